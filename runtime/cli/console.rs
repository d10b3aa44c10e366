//! Standard output for results, standard error for messages, and the exit status.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use clap::ValueEnum;
use lsh_compiler::Diagnostics;
use lsh_diagnostic::{Code, Diagnostic, Sources};

/// From the best to the worst, so that the status of several things is their maximum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Yes,
    Unknown,
    No,
    Unusable,
}

impl Status {
    pub fn code(self) -> u8 {
        match self {
            Status::Yes => 0,
            Status::No => 1,
            Status::Unusable => 2,
            Status::Unknown => 3,
        }
    }

    pub fn of(diagnostics: &Diagnostics) -> Self {
        let status = |error: &Diagnostic| match error.code {
            Code::Unchecked => Status::Unknown,
            code if code.is_unreadable_input() => Status::Unusable,
            _ => Status::No,
        };
        diagnostics.iter().filter(|it| it.is_error()).map(status).max().unwrap_or(Status::Yes)
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum TextOrJson {
    #[default]
    Text,
    Json,
}

/// Why a command ended early.
pub enum Stop {
    Failed(Diagnostics),
    Usage(String),
    Output(io::Error),
}

pub type Outcome = Result<Status, Stop>;

impl From<Diagnostics> for Stop {
    fn from(diagnostics: Diagnostics) -> Self {
        Stop::Failed(diagnostics)
    }
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Stop::Output(error)
    }
}

impl Stop {
    pub fn at(error: Diagnostic, sources: &Sources) -> Self {
        Stop::Failed(Diagnostics::new(vec![error], sources.clone()))
    }

    pub fn report(self) -> Status {
        match self {
            // Whoever closed the pipe has read all they want.
            _ if is_pipe_closed() => return Status::Yes,
            Stop::Failed(diagnostics) => {
                show(diagnostics.iter(), diagnostics.sources());
                if diagnostics.iter().any(|error| error.code == Code::Unchecked && error.span().is_some()) {
                    say("help: --allow-skipped goes ahead with the constraints that lsh can check");
                }
                return Status::of(&diagnostics);
            }
            Stop::Usage(message) => say(&format!("error: {message}")),
            Stop::Output(error) => say(&format!("error: the output cannot be written: {error}")),
        }
        Status::Unusable
    }
}

static IS_PIPE_CLOSED: AtomicBool = AtomicBool::new(false);

struct Stdout;

impl Stdout {
    fn watch<T>(result: io::Result<T>) -> io::Result<T> {
        result.inspect_err(|error| {
            IS_PIPE_CLOSED.store(error.kind() == io::ErrorKind::BrokenPipe, Ordering::Relaxed)
        })
    }
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Self::watch(io::stdout().write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Self::watch(io::stdout().flush())
    }
}

/// Standard output, buffered unless it is a terminal. The caller flushes it.
pub fn stdout() -> impl Write {
    BufWriter::with_capacity(if io::stdout().is_terminal() { 0 } else { 64 << 10 }, Stdout)
}

/// Writes a verdict. A closed pipe does not change what the verdict is.
pub fn conclude(status: Status, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
    let mut out = stdout();
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(status),
    }
}

/// A line on standard error. If that is closed, there is nobody left to tell.
pub fn say(message: &str) {
    let _ = writeln!(io::stderr(), "{message}");
}

pub fn is_pipe_closed() -> bool {
    IS_PIPE_CLOSED.load(Ordering::Relaxed)
}

pub fn wants_color() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

pub fn show<'a>(diagnostics: impl IntoIterator<Item = &'a Diagnostic>, sources: &Sources) {
    let color = io::stderr().is_terminal() && wants_color();
    diagnostics.into_iter().for_each(|diagnostic| say(&diagnostic.render(sources, color)));
}
