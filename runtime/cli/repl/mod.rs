//! `lsh repl`

mod editor;

use std::io::{self, BufRead, IsTerminal};
use std::path::PathBuf;

use lambda_shacl::unstable::repl::{Console, DataSource, Next, Repl, is_unfinished};
use lambda_shacl::{Answer, Cancellation, Error};

use crate::arguments::ArgumentFlags;
use crate::console::{Outcome, Status, is_pipe_closed, report, say, show, stdout, usage};
use crate::files::Files;
use crate::flags::{CheckingFlags, SourceFlags};

#[derive(clap::Args)]
pub struct Arguments {
    /// A program whose definitions, shapes and data to start with
    file: Option<PathBuf>,
    /// A data file, in place of those that the program names
    #[arg(long, value_name = "FILE")]
    data: Vec<PathBuf>,
    #[command(flatten)]
    inputs: ArgumentFlags,
    #[command(flatten)]
    checking: CheckingFlags,
    #[command(flatten)]
    source: SourceFlags,
}

pub fn repl(arguments: &Arguments, files: &Files) -> Outcome {
    let data = arguments.source.open()?;
    let compiler = arguments.checking.compiler(files, data.as_ref());
    let source = match data {
        Some(data) => DataSource::Fixed(data),
        None => DataSource::Files {
            paths: arguments.data.clone(),
            in_store: arguments.checking.holds_files_in_store(),
        },
    };
    let cancellation = Cancellation::new();
    let mut repl = with_console(|console| {
        Repl::start(
            compiler,
            source,
            arguments.file.as_deref(),
            arguments.inputs.arguments(),
            cancellation.clone(),
            console,
        )
    })?;
    if io::stdin().is_terminal() { editor::converse(repl, cancellation) } else { read_piped(&mut repl) }
}

fn with_console<R>(work: impl FnOnce(&mut Console<'_>) -> R) -> R {
    work(&mut Console { out: &mut stdout(), warn: &mut |warnings| show(warnings) })
}

/// The exit status is the worst of any input, so that a script notices a failure.
fn read_piped(repl: &mut Repl) -> Outcome {
    let mut worst = Status::SUCCESS;
    let mut input = String::new();
    let mut lines = io::stdin().lock().lines().peekable();
    while let Some(line) = lines.next() {
        input += &line.map_err(|cause| usage(format!("the input cannot be read: {cause}")))?;
        if is_unfinished(&input) && lines.peek().is_some() {
            input.push('\n');
            continue;
        }
        let Some(status) = respond(repl, &input) else {
            break;
        };
        worst = worst.max(status);
        input.clear();
    }
    Ok(worst)
}

/// `None` when it is time to leave.
fn respond(repl: &mut Repl, input: &str) -> Option<Status> {
    let status = match with_console(|console| repl.respond(input, console)) {
        Ok(Next::Quit) => return None,
        Ok(Next::Continue) => Status::SUCCESS,
        Err(Error::Cancelled) => {
            say("\ninterrupted");
            Answer::No.into()
        }
        Err(error) => report(&error),
    };
    if is_pipe_closed() { None } else { Some(status) }
}
