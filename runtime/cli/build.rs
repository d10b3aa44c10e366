//! `lsh build`

use std::path::PathBuf;

use lsh_compiler::Compiler;

use crate::console::{Outcome, Status, Stop, conclude, show};
use crate::draft::Draft;
use crate::files::Disk;

#[derive(clap::Args)]
pub struct Arguments {
    /// The program
    file: PathBuf,
    /// Where to write; `-` is standard output [default: FILE, ending in .lshc]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// A shapes file, in place of those that the program names
    #[arg(long, value_name = "FILE")]
    shapes: Vec<PathBuf>,
}

pub fn build(arguments: &Arguments, disk: &Disk) -> Outcome {
    let compiler = Compiler::new(disk.clone());
    let compiler =
        if arguments.shapes.is_empty() { compiler } else { compiler.with_shapes(&arguments.shapes) };
    let program = compiler.check(&arguments.file)?;
    let parts = program.parts();
    show(&parts.warnings, &parts.sources);
    let bytes = compiler.build(&arguments.file)?;
    let output = arguments.output.clone().unwrap_or_else(|| arguments.file.with_extension("lshc"));
    if output == *"-" {
        return conclude(Status::Yes, |out| out.write_all(&bytes));
    }
    let is_precious =
        output.metadata().is_ok_and(|it| it.len() > 0) && output.extension().is_none_or(|it| it != "lshc");
    if is_precious {
        return Err(Stop::Usage(format!(
            "`{}` exists and is no .lshc file; remove it, or name another",
            output.display()
        )));
    }
    let written = Draft::new(&output).and_then(|mut draft| draft.write(&bytes).and_then(|()| draft.finish()));
    written
        .map(|()| Status::Yes)
        .map_err(|cause| Stop::Usage(format!("cannot write `{}`: {cause}", output.display())))
}
