//! `lsh scl`

use std::path::PathBuf;

use clap::ValueEnum;
use lsh_rdf::read::read_text;
use lsh_scl::{Problem, to_scl, to_shacl};

use crate::console::{Outcome, Status, Stop, conclude};
use crate::files::Disk;
use crate::schema::{self, Workspace, find_shape};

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

pub fn scl(arguments: &Arguments, disk: &Disk) -> Outcome {
    let mut workspace = Workspace::default();
    let translated = match &arguments.file {
        Some(path) => {
            let sources = &mut workspace.sources;
            let text =
                read_text(disk, path).map_err(|error| Stop::at(error.diagnostic(sources, None), sources))?;
            if text.contains("@prefix") {
                return Err(Stop::Usage(format!(
                    "`{0}` looks like Turtle; to translate it to SCL, write `lsh scl --shapes {0}`",
                    path.display()
                )));
            }
            to_shacl(sources.add(path.display().to_string(), &text), &text)
        }
        None => {
            let shapes = workspace.read(
                &schema::Arguments { shapes: arguments.shapes.clone(), hierarchy: vec![] },
                &[],
                disk,
            )?;
            let containment = match &arguments.contains[..] {
                [_, _] if arguments.format == Format::Scl => {
                    return Err(Stop::Usage("--contains needs --format tptp or --format smtlib".into()));
                }
                [sub, sup] => Some([&find_shape(&shapes, sub)?.node, &find_shape(&shapes, sup)?.node]),
                _ => None,
            };
            match arguments.format {
                Format::Scl => to_scl(&shapes, &workspace.logic),
                Format::Tptp => Problem::new(&shapes, &mut workspace.logic, containment).map(|it| it.tptp()),
                Format::Smtlib => {
                    Problem::new(&shapes, &mut workspace.logic, containment).map(|it| it.smtlib())
                }
            }
        }
    };
    let text = translated.map_err(|error| Stop::at(*error, &workspace.sources))?;
    conclude(Status::Yes, |out| out.write_all(text.as_bytes()))
}
