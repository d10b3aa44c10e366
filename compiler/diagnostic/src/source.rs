//! The texts that diagnostics point into.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// A text in [`Sources`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(u32);

/// A range of bytes in one text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    /// The text that the bytes are in.
    pub file: FileId,
    /// The offset of the first byte.
    pub start: usize,
    /// The offset after the last byte.
    pub end: usize,
}

impl Span {
    /// The bytes `range` of `file`.
    pub fn new(file: FileId, range: Range<usize>) -> Self {
        Self { file, start: range.start, end: range.end }
    }

    /// The smallest span that covers both.
    pub fn to(self, other: Span) -> Span {
        Span { start: self.start.min(other.start), end: self.end.max(other.end), ..self }
    }
}

/// A place as people count it. Lines and columns start at 1, and a column is one character.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The name of the file.
    pub file: String,
    /// The line.
    pub line: usize,
    /// The column.
    pub column: usize,
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

#[derive(Debug)]
struct File {
    name: String,
    text: String,
    /// If `text` is an excerpt, this many whole lines of the file come before it.
    skipped_lines: usize,
    /// If `text` is an excerpt, this many characters come before it on its first line.
    skipped_columns: usize,
    line_starts: Vec<usize>,
}

impl File {
    /// The number, from 1, of the line of `text` that holds `offset`.
    fn line_number(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }
}

/// A line ends at a line feed, or at a carriage return that no line feed follows.
fn line_starts(text: &str) -> Vec<usize> {
    let bytes = text.as_bytes();
    let mut starts = vec![0];
    for (offset, &byte) in bytes.iter().enumerate() {
        if byte == b'\n' || (byte == b'\r' && bytes.get(offset + 1) != Some(&b'\n')) {
            starts.push(offset + 1);
        }
    }
    starts
}

/// Every text that a compilation or validation has read. It is cheap to clone.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<Arc<File>>,
}

impl Sources {
    /// Adds a whole file.
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> FileId {
        self.add_excerpt(name, text, 1, 1)
    }

    /// Adds a part of a file that is too large to keep. The part starts at `line` and `column`.
    pub fn add_excerpt(
        &mut self,
        name: impl Into<String>,
        text: impl Into<String>,
        line: usize,
        column: usize,
    ) -> FileId {
        let text: String = text.into();
        let line_starts = line_starts(&text);
        self.files.push(Arc::new(File {
            name: name.into(),
            text,
            skipped_lines: line - 1,
            skipped_columns: column - 1,
            line_starts,
        }));
        FileId(self.files.len() as u32 - 1)
    }

    #[doc(hidden)]
    pub fn file_count(&self) -> usize {
        self.files.len()
    }

    /// Adds the files of `other` that come after as many as there are here. They keep their ids.
    #[doc(hidden)]
    pub fn continue_with(&mut self, other: &Sources) {
        self.files.extend(other.files.iter().skip(self.files.len()).cloned());
    }

    /// The first file that was added under `name`.
    #[doc(hidden)]
    pub fn find(&self, name: &str) -> Option<FileId> {
        self.files.iter().position(|file| file.name == name).map(|index| FileId(index as u32))
    }

    fn file(&self, file: FileId) -> &File {
        &self.files[file.0 as usize]
    }

    /// The name that `file` was added under.
    pub fn name(&self, file: FileId) -> &str {
        &self.file(file).name
    }

    /// The text of `file`.
    pub fn text(&self, file: FileId) -> &str {
        &self.file(file).text
    }

    /// The text that `span` covers.
    pub fn snippet(&self, span: Span) -> &str {
        let text = self.text(span.file);
        let start = text.floor_char_boundary(span.start);
        &text[start..text.ceil_char_boundary(span.end).max(start)]
    }

    /// Where `span` starts.
    pub fn locate(&self, span: Span) -> Location {
        let file = self.file(span.file);
        let start = file.text.floor_char_boundary(span.start);
        let line = file.line_number(start);
        let column = file.text[file.line_starts[line - 1]..start].chars().count() + 1;
        let skipped_columns = if line == 1 { file.skipped_columns } else { 0 };
        Location {
            file: file.name.clone(),
            line: line + file.skipped_lines,
            column: column + skipped_columns,
        }
    }

    /// Whether `file` starts anywhere but at the beginning of the file that it was taken from.
    pub(crate) fn is_excerpt(&self, file: FileId) -> bool {
        let file = self.file(file);
        file.skipped_lines > 0 || file.skipped_columns > 0
    }

    /// The whole lines that `span` touches.
    pub(crate) fn lines_around(&self, span: Span) -> Span {
        let file = self.file(span.file);
        let end = file.line_starts.get(file.line_number(span.end)).copied().unwrap_or(file.text.len());
        Span { start: file.line_starts[file.line_number(span.start) - 1], end, ..span }
    }
}
