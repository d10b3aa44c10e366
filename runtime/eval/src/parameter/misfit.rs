//! Why a text is no value of its type, and where in the text.

use std::ops::Range;
use std::path::Path;

use lsh_compiler::Diagnostics;
use lsh_compiler::internal::CheckedProgram;
use lsh_diagnostic::{Code, Diagnostic, Sources, Span};
use lsh_shacl::validate::Failure;
use lsh_types::Parameter;

use crate::fault::Fault;

/// How many characters of a value a message repeats.
const QUOTED_CHARACTERS: usize = 60;
/// How many bytes of a long line are shown on each side of a fault.
const CONTEXT_BYTES: usize = 100;

#[derive(Debug)]
pub struct Misfit {
    code: Code,
    cause: String,
    /// The parts that lead to the fault, such as a row and a column, from the outermost.
    within: Vec<String>,
    range: Option<Range<usize>>,
    note: Option<String>,
    help: Option<String>,
}

#[derive(Debug)]
pub enum Problem {
    Misfit(Box<Misfit>),
    /// The text may be right, but memory ran out, or the data cannot be read.
    Fault(Fault),
}

impl Misfit {
    pub fn new(cause: impl Into<String>) -> Self {
        Self {
            code: Code::BadArgument,
            cause: cause.into(),
            within: Vec::new(),
            range: None,
            note: None,
            help: None,
        }
    }

    /// The text breaks the syntax of CSV or JSON.
    pub fn malformed(cause: impl Into<String>) -> Self {
        Self { code: Code::MalformedTable, ..Self::new(cause) }
    }

    pub fn at(self, range: Range<usize>) -> Self {
        Self { range: Some(range), ..self }
    }

    pub fn note(self, note: impl Into<String>) -> Self {
        Self { note: Some(note.into()), ..self }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

/// `text` in backticks, on one line, and cut short if it is long.
pub fn quoted(text: &str) -> String {
    let start: String =
        text.chars().take_while(|&c| c != '\n' && c != '\r').take(QUOTED_CHARACTERS).collect();
    if start.len() < text.len() { format!("`{start}…`") } else { format!("`{start}`") }
}

impl Problem {
    /// Says that the fault lies in `part` of a larger value.
    pub fn within(mut self, part: String) -> Self {
        if let Problem::Misfit(misfit) = &mut self {
            misfit.within.insert(0, part);
        }
        self
    }

    /// Places the fault at `range`, instead of any place that it has.
    pub fn at(mut self, range: Range<usize>) -> Self {
        if let Problem::Misfit(misfit) = &mut self {
            misfit.range = Some(range);
        }
        self
    }

    /// The error for the argument of `parameter`. `file` has the path and the text of its file, if it has one.
    pub fn report(
        self,
        program: &CheckedProgram,
        parameter: Parameter<'_>,
        file: Option<(&Path, &str)>,
    ) -> Diagnostics {
        let mut sources = program.sources.clone();
        let Misfit { code, cause, mut within, range, note, help } = match self {
            Problem::Misfit(misfit) => *misfit,
            Problem::Fault(fault) => {
                return Diagnostics::new(vec![fault.diagnostic(parameter.span)], sources);
            }
        };
        let origin = match file {
            Some((path, _)) => format!("`{}`", path.display()),
            None => format!("the value of `{}`", parameter.name),
        };
        within.insert(0, origin);
        let mut error = Diagnostic::new(code, format!("{}: {cause}", within.join(", ")));
        if let (Some((path, text)), Some(range)) = (file, range) {
            error = error.at(add_excerpt(&mut sources, path, text, range), "here");
        }
        error = error.at(parameter.span, "the parameter");
        error.notes.extend(note);
        error.helps.extend(help);
        Diagnostics::new(vec![error], sources)
    }
}

/// Adds to `sources` the line of `text` at which `range` starts, and gives the place of `range` in it.
fn add_excerpt(sources: &mut Sources, path: &Path, text: &str, range: Range<usize>) -> Span {
    let at = text.floor_char_boundary(range.start);
    let line_start = text[..at].rfind(['\n', '\r']).map_or(0, |line_break| line_break + 1);
    let line_end = text[at..].find(['\n', '\r']).map_or(text.len(), |length| at + length);
    let start = text.floor_char_boundary(at.saturating_sub(CONTEXT_BYTES)).max(line_start);
    let end = text.ceil_char_boundary(at + CONTEXT_BYTES).min(line_end);
    let line = text[..line_start].matches('\n').count() + 1;
    let column = text[line_start..start].chars().count() + 1;
    let file = sources.add_excerpt(path.display().to_string(), &text[start..end], line, column);
    Span::new(file, at - start..text.ceil_char_boundary(range.end).clamp(at, end) - start)
}

impl From<Misfit> for Problem {
    fn from(misfit: Misfit) -> Self {
        Problem::Misfit(misfit.into())
    }
}

impl From<Fault> for Problem {
    fn from(fault: Fault) -> Self {
        Problem::Fault(fault)
    }
}

impl From<Failure> for Problem {
    fn from(failure: Failure) -> Self {
        Problem::Fault(Box::new(failure).into())
    }
}

impl From<lsh_memory::OutOfMemory> for Problem {
    fn from(cause: lsh_memory::OutOfMemory) -> Self {
        Problem::Fault(cause.into())
    }
}
