//! Standard output for results, standard error for messages, and the exit status.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use clap::ValueEnum;
use lambda_shacl::unstable::Sarif;
use lambda_shacl::unstable::group_repeats;
use lambda_shacl::{Answer, Code, Diagnostic, Diagnostics, Error, Sources};

use crate::hints::with_hints;

/// From the best to the worst, so that the status of several things is their maximum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Answered(Answer),
    /// The usage was wrong, or an input cannot be read.
    Unusable,
}

impl Status {
    pub const SUCCESS: Status = Status::Answered(Answer::Yes);

    pub fn code(self) -> u8 {
        match self {
            Status::Answered(Answer::Yes) => 0,
            Status::Answered(Answer::No) => 1,
            Status::Unusable => 2,
            Status::Answered(Answer::Unknown) => 3,
        }
    }

    pub fn of(diagnostics: &Diagnostics) -> Self {
        let statuses =
            diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).map(|error| match error.code {
                Code::Unchecked => Status::Answered(Answer::Unknown),
                code if code.is_unreadable_input() => Status::Unusable,
                _ => Status::Answered(Answer::No),
            });
        statuses.max().unwrap_or(Status::SUCCESS)
    }
}

impl From<Answer> for Status {
    fn from(answer: Answer) -> Self {
        Status::Answered(answer)
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum TextOrJson {
    #[default]
    Text,
    Json,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum TextJsonOrSarif {
    #[default]
    Text,
    Json,
    /// SARIF 2.1.0, for code scanning
    Sarif,
}

pub fn add_to_sarif(diagnostics: &Diagnostics, sarif: &mut Sarif) {
    for diagnostic in diagnostics.iter() {
        sarif.add_diagnostic(&with_hints(diagnostic), diagnostics.sources());
    }
}

pub type Outcome = Result<Status, Error>;

pub fn usage(message: impl Into<String>) -> Error {
    Error::Usage(message.into())
}

/// Shows `error`, and gives the status that it calls for.
pub fn report(error: &Error) -> Status {
    // Whoever closed the pipe has read all they want.
    if is_pipe_closed() {
        return Status::SUCCESS;
    }
    match error.diagnostics() {
        Some(diagnostics) => {
            show(diagnostics);
            Status::of(diagnostics)
        }
        None => {
            say(&format!("error: {error}"));
            Status::Unusable
        }
    }
}

/// Shows an error after which status 1 would read as the answer no.
pub fn report_as_unusable(error: &Error) -> Outcome {
    report(error);
    Ok(Status::Unusable)
}

static IS_PIPE_CLOSED: AtomicBool = AtomicBool::new(false);

/// Standard output, which remembers whether its reader has gone.
struct Stdout;

impl Stdout {
    fn watch<T>(result: io::Result<T>) -> io::Result<T> {
        if let Err(error) = &result {
            IS_PIPE_CLOSED.store(error.kind() == io::ErrorKind::BrokenPipe, Ordering::Relaxed);
        }
        result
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
    let capacity = if io::stdout().is_terminal() { 0 } else { 64 << 10 };
    BufWriter::with_capacity(capacity, Stdout)
}

/// Writes a verdict. A closed pipe does not change what the verdict is.
pub fn conclude(status: impl Into<Status>, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
    let mut out = stdout();
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(status.into()),
    }
}

pub fn conclude_with_text(status: impl Into<Status>, text: &str) -> Outcome {
    conclude(status, |out| out.write_all(text.as_bytes()))
}

/// `value` as one line of JSON.
pub fn json_line(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("every answer has a form in JSON") + "\n"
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

pub fn show(diagnostics: &Diagnostics) {
    show_each(diagnostics.iter(), diagnostics.sources());
}

pub fn show_each<'a>(diagnostics: impl Iterator<Item = &'a Diagnostic>, sources: &'a Sources) {
    show_grouped(diagnostics.map(|diagnostic| (diagnostic, sources)));
}

/// Shows the diagnostics of several jobs. A warning that is repeated is shown once, with its other places.
pub fn show_grouped<'a>(diagnostics: impl Iterator<Item = (&'a Diagnostic, &'a Sources)>) {
    let color = io::stderr().is_terminal() && wants_color();
    for (diagnostic, sources) in group_repeats(diagnostics) {
        say(&with_hints(&diagnostic).render(sources, color));
    }
}
