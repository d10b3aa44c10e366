//! `lsh check`

use std::path::PathBuf;

use clap::ValueEnum;
use lambda_shacl::Error;
use lambda_shacl::unstable::{self, Sarif, count};

use crate::console::{
    Outcome, Status, TextJsonOrSarif, add_to_sarif, conclude, conclude_with_text, say, show, usage,
};
use crate::files::Files;
use crate::flags::CheckingFlags;
use crate::hints::with_hints;

#[derive(clap::Args)]
pub struct Arguments {
    /// The programs; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print what the checker worked out
    #[arg(long)]
    emit: Option<Emit>,
    #[command(flatten)]
    checking: CheckingFlags,
    /// With json, one diagnostic a line on standard output
    #[arg(long, value_enum, default_value_t)]
    format: TextJsonOrSarif,
}

#[derive(Clone, Copy, ValueEnum)]
enum Emit {
    /// The type of each definition and of the result
    Types,
    /// The elaborated program
    Core,
    /// Every guarantee of the shapes
    Shapes,
    /// The constraints that `lsh run` will validate
    Relied,
    /// The steps by which each query would be evaluated
    Plans,
}

pub fn check(arguments: &Arguments, files: &Files) -> Outcome {
    if arguments.emit.is_some() && arguments.format != TextJsonOrSarif::Text {
        return Err(usage("--emit prints text, and cannot be combined with --format json or sarif"));
    }
    let compiler = arguments.checking.compiler(files, None);
    let mut status = Status::SUCCESS;
    let mut errors = 0;
    let mut output = String::new();
    let mut sarif = Sarif::default();
    for file in &arguments.files {
        let diagnostics = match compiler.check(file) {
            Ok(program) => {
                output.extend(arguments.emit.map(|what| unstable::emit(&program, what.into())));
                program.warnings()
            }
            Err(Error::Failed(diagnostics)) => diagnostics,
            Err(other) => return Err(other),
        };
        match arguments.format {
            TextJsonOrSarif::Text => show(&diagnostics),
            TextJsonOrSarif::Sarif => add_to_sarif(&diagnostics, &mut sarif),
            TextJsonOrSarif::Json => {
                for diagnostic in diagnostics.iter() {
                    output += &(with_hints(diagnostic).to_json(diagnostics.sources()) + "\n");
                }
            }
        }
        errors += diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).count();
        status = status.max(Status::of(&diagnostics));
    }
    if errors > 1 && arguments.format == TextJsonOrSarif::Text {
        say(&count(errors, "error"));
    }
    if arguments.format == TextJsonOrSarif::Sarif {
        return conclude(status, |out| sarif.write(out));
    }
    conclude_with_text(status, &output)
}

impl From<Emit> for unstable::Emit {
    fn from(what: Emit) -> Self {
        match what {
            Emit::Types => Self::Types,
            Emit::Core => Self::Core,
            Emit::Shapes => Self::Shapes,
            Emit::Relied => Self::Relied,
            Emit::Plans => Self::Plans,
        }
    }
}
