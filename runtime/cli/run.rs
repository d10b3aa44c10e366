//! `lsh run`

use std::io::{self, Write};
use std::path::PathBuf;

use clap::ValueEnum;
use lsh_compiler::internal::{NamedFile, Parts};
use lsh_compiler::{Compiler, Type};
use lsh_rdf::Graph;
use lsh_rdf::read::{BlankScope, Document};
use lsh_runtime::internal::{self, Progress, Run, StoreGraph, load};

use crate::console::{Outcome, Status, Stop, say, show, stdout};
use crate::files::Disk;

#[derive(clap::Args)]
pub struct Arguments {
    /// The program, as source or as `lsh build` wrote it; `-` is standard input
    file: PathBuf,
    /// A data file, in place of those that the program names; `-` is standard input
    #[arg(long, value_name = "FILE")]
    data: Vec<PathBuf>,
    /// How to write the result
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Which constraints the data must meet before the program runs
    #[arg(long, value_enum, default_value_t)]
    validate: Validate,
    #[command(flatten)]
    setting: Setting,
}

/// What a program is checked against.
#[derive(clap::Args)]
pub struct Setting {
    /// A shapes file, in place of those that the program names
    #[arg(long, value_name = "FILE")]
    shapes: Vec<PathBuf>,
    /// Where the data is held
    #[arg(long, value_enum, default_value_t)]
    engine: Engine,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
    Csv,
    /// For a program that gives a graph
    Turtle,
    /// For a program that gives a graph
    Ntriples,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Validate {
    /// Those that the program's types rely on
    #[default]
    Relied,
    /// Every constraint of severity Violation
    All,
    /// Trust the data
    None,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
enum Engine {
    /// lsh's own index, which keeps every literal as written
    #[default]
    Index,
    /// An Oxigraph store in memory, which rewrites literals
    Store,
}

impl Setting {
    pub fn compiler(&self, disk: &Disk) -> Compiler {
        let compiler = Compiler::new(disk.clone());
        let compiler = if self.shapes.is_empty() { compiler } else { compiler.with_shapes(&self.shapes) };
        if self.engine == Engine::Store { compiler.for_store() } else { compiler }
    }

    /// The graph of `files` and the program's hierarchy, and the files as documents.
    pub fn load(
        &self,
        files: &[NamedFile],
        parts: &Parts,
        disk: &Disk,
    ) -> Result<(Box<dyn Graph>, Vec<Document>), Stop> {
        let documents = NamedFile::documents(files, &disk.loader(), BlankScope::Data);
        let (index, _) = load(&documents, &parts.logic, &parts.shapes.theory, &mut |warning| {
            show([&warning], &parts.sources)
        })
        .map_err(|(error, document)| {
            let mut sources = parts.sources.clone();
            Stop::at(error.diagnostic(&mut sources, NamedFile::place(files, document)), &sources)
        })?;
        let graph: Box<dyn Graph> = match self.engine {
            Engine::Index => Box::new(index),
            Engine::Store => {
                Box::new(StoreGraph::copy_of(&index).map_err(|error| Stop::Usage(error.to_string()))?)
            }
        };
        Ok((graph, documents))
    }
}

pub fn run(arguments: &Arguments, disk: &Disk) -> Outcome {
    let program = arguments.setting.compiler(disk).check(&arguments.file)?;
    let parts = program.parts();
    // Warnings about the shapes are for their authors, and `lsh check` shows them.
    show(parts.warnings.iter().filter(|it| !it.code.as_str().starts_with("W01")), &parts.sources);
    if matches!(arguments.format, Format::Turtle | Format::Ntriples)
        && !matches!(program.result_type(), Type::Graph(_))
    {
        return Err(Stop::Usage(format!(
            "this format is for a graph, and the program gives `{}`",
            program.result_type()
        )));
    }
    let files = if arguments.data.is_empty() { parts.data.clone() } else { NamedFile::all(&arguments.data) };
    if files.is_empty() && parts.has_queries {
        say("note: the graph is empty; give data with --data FILE, or declare `data \"FILE\";`");
    }
    let (graph, documents) = arguments.setting.load(&files, parts, disk)?;
    let validate = match arguments.validate {
        Validate::Relied => internal::Validate::Relied,
        Validate::All => internal::Validate::All,
        Validate::None => internal::Validate::None,
    };
    let (mut out, mut err) = (stdout(), io::stderr());
    let (format, printed): (_, &mut dyn Write) = match arguments.format {
        Format::Text => (internal::Format::Text, &mut out),
        Format::Json => (internal::Format::Json, &mut err),
        Format::Csv => (internal::Format::Csv, &mut err),
        Format::Turtle => (internal::Format::Turtle, &mut err),
        Format::Ntriples => (internal::Format::NTriples, &mut err),
    };
    let mut progress = Progress::default();
    let mut run = Run { parts, graph: &*graph, progress: &mut progress };
    run.gate(&documents, validate)?;
    run.evaluate(printed)?;
    run.write(format, &mut out)?;
    out.flush()?;
    // The process is about to end, which frees a large result faster than dropping it would.
    std::mem::forget(progress);
    Ok(Status::Yes)
}
