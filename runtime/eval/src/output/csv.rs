//! Values as CSV: a row for each item of a list, a column for each field of a record.

use std::io::{self, Write};

use lsh_rdf::is_triple_term;
use lsh_rdf::xsd::Value as Literal;

use super::{Printer, View, json};
use crate::buffer::Buffer;
use crate::fault::Fault;
use crate::layout::Layout;
use crate::list::List;
use crate::value::Value;

/// Keeps the kind of a failed write, so that a closed pipe or a full budget is recognised.
fn io_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        _ => io::Error::other("the rows differ in length"),
    }
}

/// Whether a spreadsheet would run `text` as a formula.
fn looks_like_formula(text: &str) -> bool {
    text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@'])
}

fn heading(field: &str) -> String {
    if looks_like_formula(field) { format!("'{field}") } else { field.into() }
}

impl Printer<'_> {
    pub(super) fn csv(&self, value: &Value, layout: &Layout, out: &mut dyn Write) -> Result<(), Fault> {
        let (rows, layout) = match self.view(value, layout)? {
            View::List(rows, layout) => (rows, layout),
            _ => (List::from(vec![value.clone()]), layout),
        };
        let header: Vec<String> = if let Layout::Record(fields) = layout {
            fields.iter().map(|(name, _)| heading(self.module.name(*name))).collect()
        } else {
            vec!["value".into()]
        };
        if header.is_empty() {
            return Ok(());
        }
        let mut writer = csv::Writer::from_writer(out);

        writer.write_record(&header).map_err(io_error)?;
        let mut cell = Buffer::for_document();
        for row in rows.iter() {
            let cells = match (self.view(row, layout)?, layout) {
                (View::Record(fields), Layout::Record(_)) => {
                    fields.into_iter().map(|(_, value, layout)| (value, layout)).collect()
                }
                _ => vec![(row, layout); header.len()],
            };
            for (value, layout) in cells {
                cell.clear();
                self.cell(value, layout, &mut cell)?;
                writer.write_field(cell.bytes()).map_err(io_error)?;
            }
            writer.write_record(None::<&[u8]>).map_err(io_error)?;
        }
        Ok(writer.flush()?)
    }

    fn cell(&self, value: &Value, layout: &Layout, cell: &mut Buffer) -> Result<(), Fault> {
        match self.view(value, layout)? {
            View::None => {}
            View::Node(node) if node.term().is_blank_node() || is_triple_term(node.term()) => {
                write!(cell, "{}", node.term())?
            }
            View::Node(node) if let Literal::Boolean(value) = node.literal() => write!(cell, "{value}")?,
            View::Node(node) if let Some(digits) = json::number(&node) => {
                cell.write_all(digits.as_bytes())?
            }
            View::Node(node) => {
                if looks_like_formula(node.text()) {
                    cell.write_all(b"'")?;
                }
                cell.write_all(node.text().as_bytes())?;
            }
            _ => self.json(value, layout, cell)?,
        }
        Ok(())
    }
}
