//! `lsh run`

use std::io::{self, Write};
use std::path::PathBuf;

use clap::ValueEnum;
use lsh_compiler::Type;
use lsh_compiler::internal::NamedFile;

use lsh_runtime::internal::{self, Progress, Run};

use crate::console::{Outcome, Status, Stop, say, show, stdout};
use crate::files::Disk;
use crate::setting::{self, Data};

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
    setting: setting::Arguments,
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

pub fn run(arguments: &Arguments, disk: &Disk) -> Outcome {
    let setting = arguments.setting.open(disk)?;
    let program = setting.compiler().check(&arguments.file)?;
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
    if files.is_empty() && parts.has_queries && setting.source.is_files() {
        say("note: the graph is empty; give data with --data FILE, or declare `data \"FILE\";`");
    }
    let Data { graph, documents, is_as_stored } = setting.load(&files, parts)?;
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
    progress.assume(setting.assured(parts, is_as_stored));
    let mut run = Run { parts, graph: &*graph, progress: &mut progress };
    let outcome = run.gate(&documents, validate).and_then(|()| run.evaluate(printed));
    setting.source.confirm()?;
    outcome?;
    run.write(format, &mut out)?;
    out.flush()?;
    // The process is about to end, which frees a large result faster than dropping it would.
    std::mem::forget(progress);
    Ok(Status::Yes)
}
