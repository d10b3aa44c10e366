//! The text format, which is meant for people. A list of records is a table, any other list has one item on
//! each line, and text stands without quotes.

use std::io::Write;

use lsh_diagnostic::{count, printable};
use lsh_rdf::xsd::Value as Literal;
use lsh_types::core::field_name;
use unicode_width::UnicodeWidthStr;

use super::{Printer, View, json, quoted_length};
use crate::buffer::Buffer;
use crate::fault::{Fault, charge_for};
use crate::layout::Layout;
use crate::list::List;
use crate::value::{Node, Value, descend};

/// A cell that is wider than this shifts the rest of its own row, and does not widen the column.
const MAX_COLUMN_WIDTH: usize = 60;
const COLUMN_GAP: usize = 2;
/// Text is escaped in pieces of this size, so that a large one is not copied whole.
const PIECE_BYTES: usize = 64 << 10;

impl Printer<'_> {
    pub fn text(&self, value: &Value, layout: &Layout, out: &mut dyn Write) -> Result<(), Fault> {
        let is_row = |item: &Value| matches!(item, Value::Record(_));
        match self.view(value, layout)? {
            View::Record(fields) if fields.is_empty() => {}
            View::Graph(triples) => write_printable(&self.turtle(triples)?, out)?,
            View::List(items, _) if items.len() == 0 => writeln!(out, "[]")?,
            View::List(rows, layout) if rows.iter().all(is_row) => self.table(&rows, layout, out)?,
            View::List(items, layout) => {
                for item in items.iter() {
                    self.line(item, layout, out)?;
                }
            }
            _ => self.line(value, layout, out)?,
        }
        Ok(())
    }

    fn line(&self, value: &Value, layout: &Layout, out: &mut dyn Write) -> Result<(), Fault> {
        write_printable(&self.plain(value, layout)?, out)?;
        Ok(writeln!(out)?)
    }

    /// Goes through the rows twice, for the widths and then to write, so that the table is never held whole.
    fn table(&self, rows: &List, layout: &Layout, out: &mut dyn Write) -> Result<(), Fault> {
        let Layout::Record(fields) = layout else { unreachable!("values have the layout of their type") };
        let header: Vec<String> =
            fields.iter().map(|(name, _)| on_one_line(self.module.name(*name))).collect();
        let mut widths: Vec<usize> = header.iter().map(|name| name.width()).collect();
        for row in rows.iter() {
            for (width, cell) in widths.iter_mut().zip(self.cells(row, layout)?) {
                *width = cell.width().min(MAX_COLUMN_WIDTH).max(*width);
            }
        }
        let rules: Vec<String> = widths.iter().map(|&width| "-".repeat(width)).collect();
        write_row(&header, &widths, out)?;
        write_row(&rules, &widths, out)?;
        for row in rows.iter() {
            write_row(&self.cells(row, layout)?, &widths, out)?;
        }
        Ok(())
    }

    fn cells(&self, row: &Value, layout: &Layout) -> Result<Vec<String>, Fault> {
        let View::Record(fields) = self.view(row, layout)? else { unreachable!("the rows are records") };
        let mut cells = Vec::new();
        for (_, value, layout) in fields {
            let mut cell = Buffer::for_document();
            for piece in pieces(&self.plain(value, layout)?) {
                cell.write_all(on_one_line(piece).as_bytes())?;
            }
            cells.push(cell.into_string());
        }
        Ok(cells)
    }

    /// Like [`Printer::inline`], but text and times stand without quotes.
    fn plain(&self, value: &Value, layout: &Layout) -> Result<String, Fault> {
        let mut text = Buffer::for_text();
        match self.view(value, layout)? {
            View::Node(node)
                if node.term().is_literal()
                    && !matches!(node.literal(), Literal::Number(_) | Literal::Boolean(_)) =>
            {
                text.write_all(node.text().as_bytes())?;
            }
            _ => self.inline(value, layout, &mut text)?,
        }
        Ok(text.into_string())
    }

    /// Writes the value as a program would.
    pub fn inline(&self, value: &Value, layout: &Layout, text: &mut Buffer) -> Result<(), Fault> {
        match self.view(value, layout)? {
            View::None => text.write_all(b"none")?,
            View::Function => text.write_all(b"<function>")?,
            View::Graph(triples) => write!(text, "<graph of {}>", count(triples.size(), "triple"))?,
            View::Node(node) => text.write_all(self.inline_node(&node)?.as_bytes())?,
            View::List(items, layout) => {
                text.write_all(b"[")?;
                for (position, item) in items.iter().enumerate() {
                    if position > 0 {
                        text.write_all(b", ")?;
                    }
                    descend(|| self.inline(item, layout, text))?;
                }
                text.write_all(b"]")?;
            }
            View::Record(fields) if fields.is_empty() => text.write_all(b"{}")?,
            View::Record(fields) => {
                for (position, (name, value, layout)) in fields.into_iter().enumerate() {
                    let name = field_name(self.module.name(name));
                    write!(text, "{} {name} = ", if position == 0 { "{" } else { "," })?;
                    descend(|| self.inline(value, layout, text))?;
                }
                text.write_all(b" }")?;
            }
        }
        Ok(())
    }

    fn inline_node(&self, node: &Node<'_>) -> Result<String, Fault> {
        if let Literal::Boolean(value) = node.literal() {
            return Ok(value.to_string());
        }
        if let Some(digits) = json::number(node) {
            return Ok(digits);
        }
        // Quoting fills a buffer that doubles, and may copy it.
        charge_for::<u8>(3 * quoted_length(node.term()))?;
        Ok(self.prefixes.show(node.term()))
    }
}

fn on_one_line(text: &str) -> String {
    printable(text).replace('\n', "\\n").replace('\t', "\\t")
}

fn pieces(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        if text.is_empty() {
            return None;
        }
        let (piece, rest) = text.split_at(text.floor_char_boundary(PIECE_BYTES));
        text = rest;
        Some(piece)
    })
}

fn write_printable(text: &str, out: &mut dyn Write) -> Result<(), Fault> {
    for piece in pieces(text) {
        out.write_all(printable(piece).as_bytes())?;
    }
    Ok(())
}

fn write_row(cells: &[String], widths: &[usize], out: &mut dyn Write) -> Result<(), Fault> {
    let mut line = Buffer::for_document();
    for (cell, width) in cells.iter().zip(widths) {
        write!(line, "{cell}{:1$}", "", width.saturating_sub(cell.width()) + COLUMN_GAP)?;
    }
    Ok(writeln!(out, "{}", line.into_string().trim_end())?)
}
