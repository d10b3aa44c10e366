//! `lsh generate`

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use lambda_shacl::{Answer, Generated};

use crate::console::{Outcome, Status, conclude_with_text, say, show_each, usage};
use crate::draft::Draft;
use crate::files::Files;

#[derive(clap::Args)]
pub struct Arguments {
    /// Queries (.rq) and programs (.lsh)
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The language of the code
    #[arg(long, value_enum)]
    lang: Language,
    /// A shapes file for the queries, and in place of those that the programs name
    #[arg(long, value_name = "FILE")]
    shapes: Vec<PathBuf>,
    /// A file whose rdfs:subClassOf triples join the data
    #[arg(long, value_name = "FILE")]
    hierarchy: Vec<PathBuf>,
    /// Where to write the module [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Write nothing, and exit with 1 if OUT is not what would be written
    #[arg(long, requires = "output")]
    check: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Language {
    Python,
}

pub fn generate(arguments: &Arguments, files: &Files) -> Outcome {
    let mut compiler = files.compiler().with_hierarchy(&arguments.hierarchy);
    if !arguments.shapes.is_empty() {
        compiler = compiler.with_shapes(&arguments.shapes);
    }
    let generated = match arguments.lang {
        Language::Python => compiler.generate_python(&arguments.files)?,
    };
    // The files mostly share their shapes, and so the warnings about those.
    for (number, warnings) in generated.warnings.iter().enumerate() {
        let is_new = |warning: &&lambda_shacl::Diagnostic| {
            number == 0 || arguments.shapes.is_empty() || !warning.code.is_about_shapes()
        };
        show_each(warnings.iter().filter(is_new), warnings.sources());
    }
    match &arguments.output {
        Some(output) if arguments.check => check(&generated, output),
        Some(output) if output != "-" => write(&generated, output),
        _ => conclude_with_text(Status::SUCCESS, &generated.code),
    }
}

/// The text of `output`, with the line ends that were generated. A missing file is empty.
fn read(output: &Path) -> Result<String, lambda_shacl::Error> {
    match std::fs::read(output) {
        Ok(bytes) => Ok(String::from_utf8_lossy(&bytes).replace("\r\n", "\n")),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(String::new()),
        Err(cause) => Err(usage(format!("cannot read `{}`: {cause}", output.display()))),
    }
}

fn check(generated: &Generated, output: &Path) -> Outcome {
    let present = read(output)?;
    if present == generated.code {
        return Ok(Status::SUCCESS);
    }
    let state = if present.is_empty() { "missing" } else { "stale" };
    say(&format!("`{}` is {state}; run this command without --check to generate it", output.display()));
    Ok(Answer::No.into())
}

fn write(generated: &Generated, output: &Path) -> Outcome {
    if output.is_file() && !generated.may_replace(&read(output)?) {
        return Err(usage(format!(
            "`{}` exists and was not generated; remove it, or name another",
            output.display()
        )));
    }
    let written = Draft::new(output).and_then(|mut draft| {
        draft.write_all(generated.code.as_bytes())?;
        draft.finish()
    });
    written.map_err(|cause| usage(format!("cannot write `{}`: {cause}", output.display())))?;
    Ok(Status::SUCCESS)
}
