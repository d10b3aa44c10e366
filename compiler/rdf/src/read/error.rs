//! Why a file could not be read, and where.

use std::io::{self, BufRead, BufReader};
use std::path::Path;

use lsh_diagnostic::{Code, Diagnostic, Sources, Span};

use super::{Document, decode};

/// How many characters are shown on each side of the fault.
const EXCERPT_REACH: usize = 80;
const NOT_UTF8: &str =
    "the text is not UTF-8; if the file is in Latin-1 or a Windows code page, save it as UTF-8";

/// A file is missing, unreadable or malformed.
#[derive(Clone, Debug, thiserror::Error)]
#[error("cannot read {file}{}: {cause}", .position.map(|(line, _)| format!(":{line}")).unwrap_or_default())]
pub struct ReadError {
    code: Code,
    file: String,
    cause: String,
    /// The line and column, from 1.
    position: Option<(usize, usize)>,
    /// The text of that line before and after the fault.
    excerpt: Option<Box<(String, String)>>,
}

impl ReadError {
    pub(super) fn unreadable(path: &Path, cause: &io::Error) -> Self {
        let cause = match cause.kind() {
            io::ErrorKind::NotFound => "there is no such file".into(),
            io::ErrorKind::IsADirectory => "it is a folder".into(),
            io::ErrorKind::UnexpectedEof => "it is cut short".into(),
            io::ErrorKind::OutOfMemory => "one term is longer than 16 MB, or a string is never closed".into(),
            _ => cause.to_string(),
        };
        Self {
            code: Code::Unreadable,
            file: path.display().to_string(),
            cause,
            position: None,
            excerpt: None,
        }
    }

    pub(super) fn not_utf8(path: &Path, bytes: &[u8], valid: usize) -> Self {
        let before = String::from_utf8_lossy(&bytes[..valid]);
        let line = before.rsplit('\n').next().unwrap_or_default();
        let position = Some((before.matches('\n').count() + 1, line.chars().count() + 1));
        let error = Self { position, ..Self::unreadable(path, &io::Error::other(NOT_UTF8)) };
        error.showing(bytes[valid - line.len()..].split(|&byte| byte == b'\n').next().unwrap_or_default())
    }

    pub(super) fn malformed(
        document: &Document,
        cause: impl Into<String>,
        position: Option<(usize, usize)>,
    ) -> Self {
        Self {
            code: Code::MalformedRdf,
            file: document.path.display().to_string(),
            cause: cause.into(),
            position,
            excerpt: None,
        }
    }

    pub(super) fn lines_later(self, lines: usize) -> Self {
        Self { position: self.position.map(|(line, column)| (line + lines, column)), ..self }
    }

    pub(super) fn or_at_line(self, line: usize) -> Self {
        let is_placeless = self.code == Code::MalformedRdf && self.position.is_none();
        if is_placeless { Self { position: Some((line, 1)), ..self } } else { self }
    }

    pub(super) fn has_position(&self) -> bool {
        self.position.is_some()
    }

    /// Of two readings that failed, the one that got further is more likely the intended one.
    pub(super) fn further(self, other: Self) -> Self {
        if other.position > self.position { other } else { self }
    }

    /// Reads the faulty line again, so that a clean run keeps nothing.
    pub(super) fn with_excerpt(self, document: &Document) -> Self {
        let line = self.position.and_then(|(line, _)| {
            BufReader::new(decode::open(&*document.loader, &document.path).ok()?)
                .split(b'\n')
                .nth(line - 1)?
                .ok()
        });
        line.map_or(self.clone(), |line| self.showing(&line))
    }

    fn showing(mut self, line: &[u8]) -> Self {
        if str::from_utf8(line).is_err() {
            self.cause = NOT_UTF8.into();
        }
        let line = String::from_utf8_lossy(line);
        let before = self.position.map_or(0, |(_, column)| column - 1);
        let start = before.saturating_sub(EXCERPT_REACH);
        let mut chars = line.trim_end().chars().skip(start);
        self.excerpt = Some(Box::new((
            chars.by_ref().take(before - start).collect(),
            chars.take(EXCERPT_REACH).collect(),
        )));
        self
    }

    /// The error as a diagnostic. `named_at` is where a program asked for the file.
    pub fn diagnostic(&self, sources: &mut Sources, named_at: Option<Span>) -> Diagnostic {
        let mut diagnostic =
            Diagnostic::new(self.code, format!("cannot read `{}`: {}", self.file, self.cause));
        if let Some((line, column)) = self.position {
            let (before, after) = self.excerpt.as_deref().cloned().unwrap_or_default();
            let file = sources.add_excerpt(
                &self.file,
                format!("{before}{after} "),
                line,
                column - before.chars().count(),
            );
            let width = after.find(char::is_whitespace).unwrap_or(after.len()).max(1);
            diagnostic =
                diagnostic.at(Span::new(file, before.len()..before.len() + width), "reading stopped here");
        }
        match named_at {
            Some(span) => diagnostic.at(span, "the file is named here"),
            None => diagnostic,
        }
    }
}
