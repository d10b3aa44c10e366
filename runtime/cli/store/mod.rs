//! `lsh store`

mod load;

use std::path::{Path, PathBuf};

use clap::{Subcommand, ValueEnum};
use lsh_diagnostic::{Code, Diagnostic, Sources, count};
use lsh_rdf::read::read_text;
use lsh_runtime::Change;
use lsh_runtime::oxigraph::io::{RdfFormat, RdfSerializer};
use lsh_store::{Holder, Problem, Reader, Writer};

use crate::console::{Outcome, Status, Stop, conclude, say, show, stdout};
use crate::files::Disk;
use crate::verdict;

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
        verdict: verdict::Arguments,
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
        Command::Update { store, updates, verdict } => update(store, updates, *verdict, disk),
        Command::Dump { store, format } => dump(store, *format),
    }
}

impl From<lsh_store::Error> for Stop {
    fn from(error: lsh_store::Error) -> Self {
        let diagnostic = Diagnostic::new(Code::UnusableStore, error.to_string());
        let problem = match error {
            lsh_store::Error::Failed(diagnostics) => return diagnostics.into(),
            lsh_store::Error::Unusable { problem, .. } => problem,
        };
        let diagnostic = match problem {
            Problem::WithoutFeature => diagnostic.help(
                "install it with `cargo install --locked --path . --features disk`, which needs libclang and a C++ compiler",
            ),
            Problem::Missing => diagnostic.help("`lsh store load` makes one"),
            Problem::NoShapes | Problem::DamagedShapes(_) => {
                diagnostic.help("give it shapes with `lsh store load --shapes FILE`")
            }
            _ => diagnostic,
        };
        Stop::at(diagnostic, &Sources::default())
    }
}

pub fn tell_of_wait(holder: Holder) {
    say(&format!("waiting: {holder}"));
}

fn committed(change: &Change) -> Outcome {
    let what = format!("{} inserted, {} removed", count(change.inserted, "quad"), change.removed);
    committed_as(&what, change)
}

fn committed_as(what: &str, change: &Change) -> Outcome {
    let sources = change.warnings.sources();
    show(change.warnings.iter(), sources);
    conclude(Status::Yes, |out| {
        write!(out, "committed: {what}\n{}", verdict::lines(&change.caveats, sources))
    })
}

fn update(store: &Path, files: &[PathBuf], verdict: verdict::Arguments, disk: &Disk) -> Outcome {
    let writer = Writer::open(store, verdict.tolerance(), &tell_of_wait)?;
    let mut updates = Vec::new();
    for file in files {
        let mut sources = Sources::default();
        let text = read_text(disk, file)
            .map_err(|error| Stop::at(error.diagnostic(&mut sources, None), &sources))?;
        updates.push((file.display().to_string(), text));
    }
    let updates: Vec<(&str, &str)> = updates.iter().map(|(name, text)| (&**name, &**text)).collect();
    committed(&writer.update(&updates)?)
}

fn dump(store: &Path, format: Format) -> Outcome {
    let reader = Reader::open(store, &tell_of_wait)?;
    let format = match format {
        Format::Nquads => RdfFormat::NQuads,
        Format::Trig => RdfFormat::TriG,
    };
    let mut serializer = RdfSerializer::from_format(format).for_writer(stdout());
    for quad in &reader.database()? {
        serializer.serialize_quad(&quad.map_err(|cause| reader.error(Problem::database(cause)))?)?;
    }
    std::io::Write::flush(&mut serializer.finish()?)?;
    reader.confirm_unchanged()?;
    Ok(Status::Yes)
}
