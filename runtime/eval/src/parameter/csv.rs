//! Splits CSV into rows and cells.
//!
//! The crate `csv` accepts any text, so a quote that is never closed would swallow the rest of a file unnoticed.
//! It also does not say where a cell is.

use std::borrow::Cow;
use std::ops::Range;

use super::misfit::{Misfit, Problem};

pub struct Cell<'a> {
    pub text: Cow<'a, str>,
    pub is_quoted: bool,
    pub range: Range<usize>,
}

pub struct Row<'a> {
    /// The number that a spreadsheet shows, which counts from 1.
    pub number: usize,
    /// There is at least one.
    pub cells: Vec<Cell<'a>>,
}

impl Cell<'_> {
    /// The text without the spaces around it, unless quotes protect them.
    pub fn trimmed(&self) -> &str {
        if self.is_quoted { &self.text } else { self.text.trim() }
    }

    pub fn is_blank(&self) -> bool {
        self.text.trim().is_empty()
    }
}

impl Row<'_> {
    pub fn is_blank_line(&self) -> bool {
        matches!(&self.cells[..], [only] if only.is_blank() && !only.is_quoted)
    }

    pub fn range(&self) -> Range<usize> {
        self.cells[0].range.start..self.cells[self.cells.len() - 1].range.end
    }
}

/// The rows of a text. They end at the first error.
pub struct Rows<'a> {
    text: &'a str,
    offset: usize,
    delimiter: u8,
    rows_read: usize,
}

impl<'a> Rows<'a> {
    /// The rows from `offset` on. `delimiter` is an ASCII character.
    pub fn new(text: &'a str, offset: usize, delimiter: u8) -> Self {
        Self { text, offset, delimiter, rows_read: 0 }
    }

    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.offset).copied()
    }

    fn is_at_end_of_cell(&self) -> bool {
        self.peek().is_none_or(|byte| byte == self.delimiter || byte == b'\n' || byte == b'\r')
    }

    fn skip_spaces(&mut self) {
        while self.peek() == Some(b' ') && !self.is_at_end_of_cell() {
            self.offset += 1;
        }
    }

    fn row(&mut self) -> Result<Row<'a>, Problem> {
        self.rows_read += 1;
        let mut cells = Vec::new();
        loop {
            let cell = self.cell().map_err(|problem| {
                problem.within(format!("row {}, column {}", self.rows_read, cells.len() + 1))
            })?;
            lsh_memory::reserve(&mut cells, 1)?;
            cells.push(cell);
            if self.peek() != Some(self.delimiter) {
                break;
            }
            self.offset += 1;
        }
        for line_break in [b'\r', b'\n'] {
            if self.peek() == Some(line_break) {
                self.offset += 1;
            }
        }
        Ok(Row { number: self.rows_read, cells })
    }

    fn cell(&mut self) -> Result<Cell<'a>, Problem> {
        let start = self.offset;
        self.skip_spaces();
        if self.peek() == Some(b'"') {
            return self.quoted_cell();
        }
        while !self.is_at_end_of_cell() {
            self.offset += 1;
        }
        Ok(Cell { text: self.text[start..self.offset].into(), is_quoted: false, range: start..self.offset })
    }

    fn quoted_cell(&mut self) -> Result<Cell<'a>, Problem> {
        const HELP: &str = "put the whole cell in quotes, and write each quote within it twice";
        let start = self.offset;
        // Each round starts at a quote, which is the opening one or the second of a pair.
        while self.peek() == Some(b'"') {
            let Some(length) = self.text[self.offset + 1..].find('"') else {
                return Err(Misfit::malformed("a quote is never closed")
                    .at(start..start + 1)
                    .help(HELP)
                    .into());
            };
            self.offset += length + 2;
        }
        let range = start..self.offset;
        self.skip_spaces();
        if !self.is_at_end_of_cell() {
            return Err(Misfit::malformed("the cell goes on after its closing quote")
                .at(range)
                .help(HELP)
                .into());
        }
        let content = &self.text[range.start + 1..range.end - 1];
        let text = if content.contains(['"', '\r']) {
            content.replace("\"\"", "\"").replace("\r\n", "\n").into()
        } else {
            content.into()
        };
        Ok(Cell { text, is_quoted: true, range })
    }
}

impl<'a> Iterator for Rows<'a> {
    type Item = Result<Row<'a>, Problem>;

    fn next(&mut self) -> Option<Self::Item> {
        self.peek()?;
        let row = self.row();
        if row.is_err() {
            self.offset = self.text.len();
        }
        Some(row)
    }
}
