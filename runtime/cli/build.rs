//! `lsh build`

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::console::{Outcome, Status, conclude, show, usage};
use crate::draft::Draft;
use crate::files::Files;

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

pub fn build(arguments: &Arguments, files: &Files) -> Outcome {
    let mut compiler = files.compiler();
    if !arguments.shapes.is_empty() {
        compiler = compiler.with_shapes(&arguments.shapes);
    }
    show(&compiler.check(&arguments.file)?.warnings());
    let bytes = compiler.build(&arguments.file)?;
    let output = arguments.output.clone().unwrap_or_else(|| arguments.file.with_extension("lshc"));
    if output == *"-" {
        return conclude(Status::SUCCESS, |out| out.write_all(&bytes));
    }
    let has_content = output.metadata().is_ok_and(|metadata| metadata.len() > 0);
    if has_content && output.extension().is_none_or(|extension| extension != "lshc") {
        return Err(usage(format!(
            "`{}` exists and is no .lshc file; remove it, or name another",
            output.display()
        )));
    }
    write(&output, &bytes).map_err(|cause| usage(format!("cannot write `{}`: {cause}", output.display())))?;
    Ok(Status::SUCCESS)
}

fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut draft = Draft::new(path)?;
    draft.write_all(bytes)?;
    draft.finish()
}
