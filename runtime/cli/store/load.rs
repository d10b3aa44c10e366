//! `lsh store load`

use std::path::PathBuf;

use lambda_shacl::Data;

use super::{committed, committed_as};
use crate::console::{Outcome, show, usage};
use crate::files::{Files, read_shapes};
use crate::flags::{ToleranceFlags, store_folder};

#[derive(clap::Args)]
pub struct Arguments {
    /// The store's folder; it is made if there is none
    #[arg(long, value_name = "DIR")]
    store: PathBuf,
    /// The shapes for the store to remember; a new store needs them
    #[arg(long, value_name = "FILE")]
    shapes: Vec<PathBuf>,
    /// A file whose rdfs:subClassOf triples join the data
    #[arg(long, value_name = "FILE")]
    hierarchy: Vec<PathBuf>,
    /// A data file; `-` is standard input
    #[arg(long, value_name = "FILE")]
    data: Vec<PathBuf>,
    #[command(flatten)]
    tolerance: ToleranceFlags,
}

pub fn load(arguments: &Arguments, files: &Files) -> Outcome {
    let has_shapes = !arguments.shapes.is_empty();
    let has_data = !arguments.data.is_empty() || !arguments.hierarchy.is_empty();
    if !has_shapes && !has_data {
        return Err(usage("give --data to add, or --shapes to remember"));
    }
    let tolerance = arguments.tolerance.tolerance();
    let compiler = files.compiler().for_store().with_hierarchy(&arguments.hierarchy);
    let shapes = read_shapes(&compiler, &arguments.shapes, tolerance)?;
    let data = Data::from_files(files.clone(), &arguments.data);
    let folder = store_folder(&arguments.store).with_tolerance(tolerance);
    if !folder.exists()? {
        if !has_shapes {
            return Err(usage("a new store needs --shapes"));
        }
        show(&data.load()?);
        return committed(&folder.create(&shapes, &data)?);
    }
    let writer = folder.writer()?;
    if !has_data {
        return committed_as("the store has these shapes now", &writer.replace_shapes(&shapes)?);
    }
    if has_shapes && !writer.remembers(&shapes)? {
        return Err(usage(
            "these are not the shapes that the store remembers; load the data and the shapes one after the other",
        ));
    }
    show(&data.load()?);
    committed(&writer.add(&data, Some(&shapes))?)
}
