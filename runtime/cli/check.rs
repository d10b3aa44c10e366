//! `lsh check`

use std::path::PathBuf;

use clap::ValueEnum;
use lsh_compiler::internal::{self, emit};
use lsh_diagnostic::count;

use crate::console::{Outcome, Status, Stop, TextOrJson, conclude, say, show};
use crate::files::Disk;
use crate::setting::Checking;

#[derive(clap::Args)]
pub struct Arguments {
    /// The programs; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print what the checker worked out
    #[arg(long)]
    emit: Option<Emit>,
    #[command(flatten)]
    checking: Checking,
    /// With json, one diagnostic a line on standard output
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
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
}

pub fn check(arguments: &Arguments, disk: &Disk) -> Outcome {
    if arguments.emit.is_some() && arguments.format == TextOrJson::Json {
        return Err(Stop::Usage("--emit prints text, and cannot be combined with --format json".into()));
    }
    let compiler = arguments.checking.compiler(disk);
    let (mut status, mut errors, mut output) = (Status::Yes, 0, String::new());
    for file in &arguments.files {
        let checked = compiler.check(file);
        let diagnostics = checked.as_ref().map_or_else(Clone::clone, |program| program.warnings());
        match arguments.format {
            TextOrJson::Text => show(diagnostics.iter(), diagnostics.sources()),
            TextOrJson::Json => {
                output.extend(diagnostics.iter().map(|it| it.to_json(diagnostics.sources()) + "\n"))
            }
        }
        if let (Ok(program), Some(what)) = (&checked, arguments.emit) {
            output += &emit(program.parts(), what.into());
        }
        errors += diagnostics.iter().filter(|it| it.is_error()).count();
        status = status.max(Status::of(&diagnostics));
    }
    if errors > 1 && arguments.format == TextOrJson::Text {
        say(&count(errors, "error"));
    }
    conclude(status, |out| out.write_all(output.as_bytes()))
}

impl From<Emit> for internal::Emit {
    fn from(what: Emit) -> Self {
        match what {
            Emit::Types => Self::Types,
            Emit::Core => Self::Core,
            Emit::Shapes => Self::Shapes,
            Emit::Relied => Self::Relied,
        }
    }
}
