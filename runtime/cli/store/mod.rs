//! `lsh store`

pub mod folder;
mod load;

use std::path::{Path, PathBuf};

use clap::{Subcommand, ValueEnum};
use folder::Folder;
use lsh_compiler::{Compiler, Schema};
use lsh_diagnostic::{Sources, count};
use lsh_rdf::read::read_text;
use lsh_runtime::oxigraph::io::{RdfFormat, RdfSerializer};
use lsh_runtime::{Change, Error, Guard};

use crate::console::{Outcome, Status, Stop, conclude, show, stdout};
use crate::files::Disk;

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

pub fn store(arguments: &Arguments, disk: &Disk) -> Outcome {
    match &arguments.command {
        Command::Load(arguments) => load::load(arguments, disk),
        Command::Update { store, updates } => update(store, updates, disk),
        Command::Dump { store, format } => dump(store, *format),
    }
}

fn read_schema(shapes: &[PathBuf], disk: &Disk) -> Result<Schema, Stop> {
    Ok(Compiler::new(disk.clone()).for_store().schema(shapes)?)
}

fn remembered(folder: &Folder, disk: &Disk) -> Result<Schema, Stop> {
    let shapes = folder.shapes().ok_or_else(|| {
        folder.failure("it has no shapes yet; give it some with `lsh store load --shapes FILE`")
    })?;
    read_schema(&[shapes], disk)
}

/// Makes one change to the store. `conforms` is whether it is known to meet `schema` beforehand.
fn guarded(
    folder: &Folder,
    schema: &Schema,
    conforms: bool,
    change: impl FnOnce(&Guard) -> Result<Change, Error>,
) -> Result<Change, Stop> {
    let outcome = Guard::new(schema, &folder.open(true)?).and_then(|guard| change(&guard.trusting(conforms)));
    // Merely opening the store has changed its files.
    if outcome.is_ok() || folder.is_sealed() {
        folder.seal()?;
    }
    outcome.map_err(
        |error| if let Error::Failed(errors) = error { errors.into() } else { folder.failure(error) },
    )
}

fn committed(change: &Change) -> Outcome {
    show(change.warnings.iter(), change.warnings.sources());
    conclude(Status::Yes, |out| {
        writeln!(out, "committed: {} inserted, {} removed", count(change.inserted, "quad"), change.removed)
    })
}

fn update(store: &Path, files: &[PathBuf], disk: &Disk) -> Outcome {
    let folder = Folder::write(store, false)?;
    let mut updates = Vec::new();
    for file in files {
        let mut sources = Sources::default();
        let text = read_text(disk, file)
            .map_err(|error| Stop::at(error.diagnostic(&mut sources, None), &sources))?;
        updates.push((file.display().to_string(), text));
    }
    let updates: Vec<(&str, &str)> = updates.iter().map(|(name, text)| (&**name, &**text)).collect();
    committed(&guarded(&folder, &remembered(&folder, disk)?, folder.is_sealed(), |guard| {
        Ok(guard.update_all(&updates)?)
    })?)
}

fn dump(store: &Path, format: Format) -> Outcome {
    let folder = Folder::read(store)?;
    let format = match format {
        Format::Nquads => RdfFormat::NQuads,
        Format::Trig => RdfFormat::TriG,
    };
    let mut serializer = RdfSerializer::from_format(format).for_writer(stdout());
    for quad in &folder.open(false)? {
        serializer.serialize_quad(&quad.map_err(|cause| folder.failure(cause))?)?;
    }
    std::io::Write::flush(&mut serializer.finish()?)?;
    folder.confirm_unchanged().map(|()| Status::Yes)
}
