//! `lsh scl`

use std::path::PathBuf;

use clap::ValueEnum;
use lambda_shacl::Tolerance;
use lambda_shacl::unstable::read_text;
use lambda_shacl::unstable::scl::{self, ProverFormat};

use crate::console::{Outcome, Status, conclude_with_text, usage};
use crate::files::{Files, read_shapes};

#[derive(clap::Args)]
pub struct Arguments {
    /// SCL sentences, to translate to SHACL
    #[arg(required_unless_present = "shapes", conflicts_with_all = ["shapes", "format", "contains"])]
    file: Option<PathBuf>,
    /// A shapes file, to translate to logic
    #[arg(long, value_name = "FILE")]
    shapes: Vec<PathBuf>,
    /// The logic to write
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// For a prover: ask whether one shape is within another, and not whether any graph conforms
    #[arg(long, num_args = 2, value_names = ["SUB", "SUPER"], action = clap::ArgAction::Set)]
    contains: Vec<String>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
enum Format {
    #[default]
    Scl,
    Tptp,
    Smtlib,
}

pub fn scl(arguments: &Arguments, files: &Files) -> Outcome {
    if let Some(path) = &arguments.file {
        let text = read_text(files, path)?;
        if text.contains("@prefix") {
            let file = path.display();
            return Err(usage(format!(
                "`{file}` looks like Turtle; to translate it to SCL, write `lsh scl --shapes {file}`"
            )));
        }
        return conclude_with_text(Status::SUCCESS, &scl::to_shacl(path, &text)?);
    }
    let shapes = read_shapes(&files.compiler(), &arguments.shapes, Tolerance::default())?;
    let containment = match &arguments.contains[..] {
        [sub, sup] => Some([sub.as_str(), sup.as_str()]),
        _ => None,
    };
    let format = match arguments.format {
        Format::Scl if containment.is_some() => {
            return Err(usage("--contains needs --format tptp or --format smtlib"));
        }
        Format::Scl => return conclude_with_text(Status::SUCCESS, &scl::to_scl(&shapes)?),
        Format::Tptp => ProverFormat::Tptp,
        Format::Smtlib => ProverFormat::Smtlib,
    };
    conclude_with_text(Status::SUCCESS, &scl::to_problem(&shapes, containment, format)?)
}
