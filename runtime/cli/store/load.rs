//! `lsh store load`

use std::path::PathBuf;

use lambda_shacl::{Change, Data, Error};

use super::{committed, committed_as};
use crate::console::{Outcome, show, usage};
use crate::files::{Files, read_shapes};
use crate::flags::{ToleranceFlags, store_folder};
use crate::signals::on_termination;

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
    /// The memory for data on its way into the store [default: 1024, or less if memory is short]
    #[arg(long, value_name = "MB", value_parser = clap::value_parser!(u32).range(1..=65536))]
    buffer: Option<u32>,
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
    let mut folder = store_folder(&arguments.store).with_tolerance(tolerance).on_warnings(show);
    if let Some(megabytes) = arguments.buffer {
        folder = folder.with_buffer((megabytes as usize).saturating_mul(1 << 20));
    }
    let loading = folder.clone();
    on_termination(move || loading.abandon_load())?;
    if !folder.exists()? {
        if !has_shapes {
            return Err(usage("a new store needs --shapes"));
        }
        return conclude(folder.create(&shapes, &data));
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
    conclude(writer.add(&data, Some(&shapes)))
}

fn conclude(outcome: Result<Change, Error>) -> Outcome {
    if let Err(Error::Cancelled) = outcome {
        // The thread that caught the signal is about to end the process.
        loop {
            std::thread::park();
        }
    }
    committed(&outcome?)
}
