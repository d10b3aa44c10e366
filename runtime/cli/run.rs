//! `lsh run`

use std::io::{self, Write};
use std::path::PathBuf;

use clap::ValueEnum;
use lambda_shacl::{Data, Program, Validation};

use crate::arguments::ArgumentFlags;
use crate::console::{Outcome, Status, say, show, show_each, stdout};
use crate::evidence::unchecked_lines;
use crate::files::Files;
use crate::flags::{CheckingFlags, SourceFlags, ToleranceFlags};

#[derive(clap::Args)]
pub struct Arguments {
    /// The program, as source or as `lsh build` wrote it, or a SPARQL query in a .rq file; `-` is standard input
    file: PathBuf,
    /// A data file, in place of those that the program names; `-` is standard input
    #[arg(long, value_name = "FILE")]
    data: Vec<PathBuf>,
    #[command(flatten)]
    inputs: ArgumentFlags,
    /// How to write the result
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Which constraints the data must meet before the program runs
    #[arg(long, value_enum, default_value_t)]
    validate: Validate,
    #[command(flatten)]
    checking: CheckingFlags,
    #[command(flatten)]
    source: SourceFlags,
    #[command(flatten)]
    tolerance: ToleranceFlags,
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
    /// For a program that gives a graph
    #[value(alias = "json-ld")]
    Jsonld,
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

impl From<Format> for lambda_shacl::Format {
    fn from(format: Format) -> Self {
        match format {
            Format::Text => Self::Text,
            Format::Json => Self::Json,
            Format::Csv => Self::Csv,
            Format::Turtle => Self::Turtle,
            Format::Ntriples => Self::NTriples,
            Format::Jsonld => Self::JsonLd,
        }
    }
}

impl From<Validate> for Validation {
    fn from(validate: Validate) -> Self {
        match validate {
            Validate::Relied => Self::ReliedOn,
            Validate::All => Self::All,
            Validate::None => Self::TrustData,
        }
    }
}

pub fn run(arguments: &Arguments, files: &Files) -> Outcome {
    let source = arguments.source.open()?;
    let program = arguments.checking.compiler(files, source.as_ref()).check(&arguments.file)?;
    // Warnings about the shapes are for their authors, and `lsh check` shows them.
    let validates_all = matches!(arguments.validate, Validate::All);
    let warnings = program.warnings();
    show_each(
        warnings.iter().filter(|warning| validates_all || !warning.code.is_about_shapes()),
        warnings.sources(),
    );
    let format = lambda_shacl::Format::from(arguments.format);
    format.check_fits(&program)?;
    let inputs = arguments.inputs.arguments();
    program.check_argument_names(&inputs)?;

    let data = source.unwrap_or_else(|| data_files(arguments, &program, files));
    show(&data.load()?);
    // What is printed must not mix with a result that another program will read.
    let printed: Box<dyn Write> =
        if arguments.format == Format::Text { Box::new(stdout()) } else { Box::new(io::stderr()) };
    let gate =
        program.gate(&data).with_arguments(inputs).on_warnings(show).validating(arguments.validate.into());
    let mut instance = gate.with_tolerance(arguments.tolerance.tolerance()).printing_to(printed).pass()?;
    let mut out = stdout();
    instance.write_result(format, &mut out)?;
    out.flush()?;
    if validates_all && instance.unchecked().summary().is_some() {
        say(unchecked_lines(instance.unchecked()).trim_end());
    }
    // The process is about to end, which frees a large result faster than dropping it would.
    std::mem::forget(instance);
    Ok(Status::SUCCESS)
}

fn data_files(arguments: &Arguments, program: &Program, files: &Files) -> Data {
    let data = match program.data() {
        Some(declared) if arguments.data.is_empty() => declared,
        _ => {
            if arguments.data.is_empty() && program.has_queries() {
                say(
                    "note: the graph is empty; give data with --data FILE, or in a program declare `data \"FILE\";`",
                );
            }
            Data::from_files(files.clone(), &arguments.data)
        }
    };
    if arguments.checking.holds_files_in_store() { data.in_store() } else { data }
}
