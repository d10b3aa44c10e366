//! `lsh store`

mod load;

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::{Subcommand, ValueEnum};
use lambda_shacl::Change;
use lambda_shacl::oxigraph::io::{RdfFormat, RdfSerializer};
use lambda_shacl::unstable::{count, read_text};

use crate::console::{Outcome, Status, conclude_with_text, show, stdout};
use crate::evidence::unchecked_lines;
use crate::files::Files;
use crate::flags::{ToleranceFlags, store_folder};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Add data to a store, or make one, if the result conforms
    Load(load::Arguments),
    /// Run SPARQL Updates on a store, if the result conforms
    Update {
        /// The store's folder
        #[arg(long, value_name = "DIR")]
        store: PathBuf,
        /// Files of updates, which run as one transaction; `-` is standard input
        #[arg(required = true, value_name = "UPDATE")]
        updates: Vec<PathBuf>,
        #[command(flatten)]
        tolerance: ToleranceFlags,
    },
    /// Print all that a store holds
    Dump {
        /// The store's folder
        #[arg(long, value_name = "DIR")]
        store: PathBuf,
        /// How to write it
        #[arg(long, value_enum, default_value_t)]
        format: Format,
    },
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Format {
    #[default]
    Nquads,
    Trig,
}

pub fn store(arguments: &Arguments, files: &Files) -> Outcome {
    match &arguments.command {
        Command::Load(arguments) => load::load(arguments, files),
        Command::Update { store, updates, tolerance } => update(store, updates, *tolerance, files),
        Command::Dump { store, format } => dump(store, *format),
    }
}

fn committed(change: &Change) -> Outcome {
    committed_as(&format!("{} inserted, {} removed", count(change.inserted, "quad"), change.removed), change)
}

fn committed_as(what: &str, change: &Change) -> Outcome {
    show(&change.warnings);
    conclude_with_text(Status::SUCCESS, &format!("committed: {what}\n{}", unchecked_lines(&change.unchecked)))
}

fn update(store: &Path, paths: &[PathBuf], tolerance: ToleranceFlags, files: &Files) -> Outcome {
    let writer = store_folder(store).with_tolerance(tolerance.tolerance()).writer()?;
    let mut updates = Vec::new();
    for path in paths {
        updates.push((path.display().to_string(), read_text(files, path)?));
    }
    let updates: Vec<(&str, &str)> =
        updates.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
    committed(&writer.update(&updates)?)
}

fn dump(store: &Path, format: Format) -> Outcome {
    let folder = store_folder(store);
    let serializer = match format {
        Format::Nquads => RdfSerializer::from_format(RdfFormat::NQuads),
        Format::Trig => {
            let mut serializer = RdfSerializer::from_format(RdfFormat::TriG);
            for (prefix, namespace) in folder.prefixes()? {
                serializer = serializer
                    .with_prefix(prefix, namespace)
                    .expect("the reader keeps only valid namespaces");
            }
            serializer
        }
    };
    let mut serializer = serializer.for_writer(stdout());
    folder.for_each_quad(|quad| serializer.serialize_quad(&quad))?;
    serializer.finish()?.flush()?;
    Ok(Status::SUCCESS)
}
