//! Why a file could not be read, and where.

use std::io;
use std::path::Path;

use lsh_diagnostic::{Code, Diagnostic, Remedy, Sources, Span};
use lsh_memory::OutOfMemory;

use super::excerpt::Excerpt;
use super::position::Position;
use super::{Loader, decode};

pub(super) const NOT_UTF8: &str =
    "the text is not UTF-8; if the file is in Latin-1 or a Windows code page, save it as UTF-8";
const MAX_CAUSE_CHARACTERS: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ErrorKind {
    /// The bytes cannot be had, or cannot be decoded.
    Unreadable,
    Malformed,
    /// A part of the file passes a stated limit.
    TooLarge,
    OutOfMemory,
    /// Whoever receives the triples wants no more.
    Stopped,
}

/// A [`ReadError`] before it is tied to its file. It can travel inside an [`io::Error`].
#[derive(Clone, Debug, thiserror::Error)]
#[error("{cause}")]
pub(super) struct ParseError {
    pub kind: ErrorKind,
    cause: String,
    pub position: Option<Position>,
    /// The URL of a JSON-LD context that no local file stands in for, if that is the cause.
    remote_context: Option<Box<str>>,
    /// Whether a lenient reading would skip the triple, and go on.
    pub is_skippable: bool,
}

impl ParseError {
    pub fn new(kind: ErrorKind, cause: impl Into<String>) -> Self {
        let mut cause: String = cause.into();
        if let Some((end, _)) = cause.char_indices().nth(MAX_CAUSE_CHARACTERS) {
            cause.truncate(end);
            cause.push('…');
        }
        Self { kind, cause, position: None, remote_context: None, is_skippable: false }
    }

    pub fn malformed(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Malformed, cause)
    }

    /// The cause is a bad IRI, a bad language tag or a literal subject.
    pub fn skippable(cause: impl Into<String>) -> Self {
        Self { is_skippable: true, ..Self::malformed(cause) }
    }

    pub fn remote_context(url: &str) -> Self {
        let error = Self::malformed(format!("its JSON-LD context {url} is remote, and lsh never fetches"));
        Self { remote_context: Some(url.into()), ..error }
    }

    /// `what` is longer than the limit of `bytes`.
    pub fn too_long(what: &str, bytes: usize) -> Self {
        Self::new(ErrorKind::TooLarge, format!("{what} is longer than the limit of {} MB", bytes >> 20))
    }

    /// Places the error, unless it has a place.
    pub fn or_at(mut self, position: Position) -> Self {
        self.position.get_or_insert(position);
        self
    }

    /// Of two readings that failed, the one that got further is more likely the intended one.
    pub fn further(self, other: Self) -> Self {
        for error in [&self, &other] {
            if error.kind == ErrorKind::Stopped {
                return error.clone();
            }
        }
        if (other.position, other.is_skippable) > (self.position, self.is_skippable) { other } else { self }
    }
}

/// The cause of an error at `character`, if that looks like a space or like nothing. Such characters come from
/// web pages and word processors.
pub(super) fn invisible_character(character: char) -> Option<String> {
    let (name, repair) = match character {
        '\u{a0}' | '\u{2007}' | '\u{202f}' => ("a no-break space", "replace it with a plain space"),
        '\u{feff}' => ("a byte-order mark", "remove it; it is left where files were joined"),
        '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' => {
            ("an invisible character", "remove it")
        }
        _ if character.is_whitespace() && !character.is_ascii() => {
            ("a special space", "replace it with a plain space")
        }
        _ => return None,
    };
    Some(format!("there is {name} (U+{:04X}) here; {repair}", u32::from(character)))
}

impl From<OutOfMemory> for ParseError {
    fn from(cause: OutOfMemory) -> Self {
        Self::new(ErrorKind::OutOfMemory, format!("it passes the memory limit: {cause}"))
    }
}

impl From<io::Error> for ParseError {
    fn from(error: io::Error) -> Self {
        Self::from(&error)
    }
}

impl From<&io::Error> for ParseError {
    fn from(error: &io::Error) -> Self {
        if let Some(inner) = error.get_ref().and_then(|inner| inner.downcast_ref::<Self>()) {
            return inner.clone();
        }
        let cause = match error.kind() {
            io::ErrorKind::NotFound => "there is no such file".into(),
            io::ErrorKind::IsADirectory => "it is a folder".into(),
            io::ErrorKind::UnexpectedEof => "it is cut short".into(),
            // Oxigraph's parsers say this when one token fills their buffer.
            io::ErrorKind::OutOfMemory => {
                let cause = "one term is longer than the limit of 16 MB, or a string is never closed";
                return Self::new(ErrorKind::TooLarge, cause);
            }
            _ => error.to_string(),
        };
        Self::new(ErrorKind::Unreadable, cause)
    }
}

impl From<ParseError> for io::Error {
    fn from(error: ParseError) -> Self {
        io::Error::other(error)
    }
}

/// A file is missing, unreadable, malformed or too large.
#[derive(Clone, Debug, thiserror::Error)]
#[error("cannot read {file}{}: {cause}", .position.map(|position| format!(":{}", position.line)).unwrap_or_default())]
pub struct ReadError {
    code: Code,
    file: String,
    cause: String,
    position: Option<Position>,
    excerpt: Box<Excerpt>,
    remote_context: Option<Box<str>>,
    is_skippable: bool,
}

impl ReadError {
    /// Reads the faulty line again, so that a clean run keeps nothing.
    pub(super) fn new(loader: &dyn Loader, path: &Path, error: ParseError) -> Self {
        let ParseError { kind, mut cause, position, remote_context, mut is_skippable } = error;
        let mut excerpt = Excerpt::default();
        if let Some(position) = position
            && let Ok(input) = decode::open(loader, path)
        {
            excerpt = Excerpt::read(input, position);
        }
        let mut code = Code::Unreadable;
        if kind == ErrorKind::Malformed {
            code = Code::MalformedRdf;
            if excerpt.has_invalid_bytes {
                cause = NOT_UTF8.into();
                is_skippable = false;
            } else if let Some(invisible) = excerpt.after.chars().next().and_then(invisible_character) {
                cause = invisible;
            }
        }
        Self {
            code,
            file: path.display().to_string(),
            cause,
            position,
            excerpt: Box::new(excerpt),
            remote_context,
            is_skippable,
        }
    }

    /// The error as a diagnostic. `named_at` is where a program asked for the file.
    pub fn diagnostic(&self, sources: &mut Sources, named_at: Option<Span>) -> Diagnostic {
        let mut diagnostic =
            Diagnostic::new(self.code, format!("cannot read `{}`: {}", self.file, self.cause));
        if let Some(Position { line, column }) = self.position {
            let Excerpt { before, after, .. } = &*self.excerpt;
            let first_column = column.saturating_sub(before.chars().count()).max(1);
            let file = sources.add_excerpt(&self.file, format!("{before}{after} "), line, first_column);
            let word = after.find(char::is_whitespace).unwrap_or(after.len());
            let width = word.max(after.chars().next().map_or(1, char::len_utf8));
            diagnostic =
                diagnostic.at(Span::new(file, before.len()..before.len() + width), "reading stopped here");
        }
        if let Some(url) = &self.remote_context {
            let remedy = Remedy::MapContext { url: url.to_string() };
            diagnostic =
                diagnostic.remedy(remedy, "download it, and have the loader map its URL to that file");
        }
        if self.is_skippable {
            diagnostic = diagnostic.remedy(Remedy::ReadLeniently, "a lenient reading skips such triples");
        }
        match named_at {
            Some(span) => diagnostic.at(span, "the file is named here"),
            None => diagnostic,
        }
    }
}
