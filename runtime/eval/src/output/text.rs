//! Values for people: a list of records as a table, another list an item a line, text without quotes.

use std::io::Write;

use lsh_diagnostic::{count, printable};
use lsh_rdf::xsd::Value as Literal;
use unicode_width::UnicodeWidthStr;

use super::{Printer, View, json};
use crate::code::Layout;
use crate::fault::{Fault, check_text};
use crate::list::List;
use crate::value::{Value, descend};

/// A longer cell pushes its own row out, and not the whole column.
const MAX_COLUMN_WIDTH: usize = 60;

impl Printer<'_> {
    pub fn text(&self, value: &Value, layout: &Layout, out: &mut dyn Write) -> Result<(), Fault> {
        let is_row = |item: &Value| matches!(item, Value::Record(_));
        match self.view(value, layout)? {
            View::Record(fields) if fields.is_empty() => {}
            View::Graph(triples) => write!(out, "{}", printable(&self.turtle(triples)))?,
            View::List(items, _) if items.len() == 0 => writeln!(out, "[]")?,
            View::List(rows, layout) if rows.iter().all(is_row) => self.table(&rows, layout, out)?,
            View::List(items, layout) => items.iter().try_for_each(|item| {
                Ok::<_, Fault>(writeln!(out, "{}", printable(&self.plain(item, layout)?))?)
            })?,
            _ => writeln!(out, "{}", printable(&self.plain(value, layout)?))?,
        }
        Ok(())
    }

    /// Goes through the rows twice, for the widths and then to write, so that the table is never held whole.
    fn table(&self, rows: &List, layout: &Layout, out: &mut dyn Write) -> Result<(), Fault> {
        let fields = |row| {
            if let View::Record(fields) = self.view(row, layout)? {
                Ok::<_, Fault>(fields)
            } else {
                Ok(vec![])
            }
        };
        let cell = |(_, value, layout)| {
            Ok(printable(&self.plain(value, layout)?).replace('\n', "\\n").replace('\t', "\\t"))
        };
        let cells = |row| fields(row)?.into_iter().map(cell).collect::<Result<Vec<String>, Fault>>();
        let header: Vec<String> = rows
            .iter()
            .next()
            .map_or(Ok(vec![]), fields)?
            .iter()
            .map(|(name, ..)| self.image.name(*name).into())
            .collect();
        let mut widths: Vec<usize> = header.iter().map(|name| name.width()).collect();
        for row in rows.iter() {
            widths
                .iter_mut()
                .zip(cells(row)?)
                .for_each(|(width, cell)| *width = cell.width().min(MAX_COLUMN_WIDTH).max(*width));
        }
        let mut line = |cells: Vec<String>| {
            let padded: String = cells
                .iter()
                .zip(&widths)
                .map(|(cell, width)| format!("{cell}{:1$}", "", width.saturating_sub(cell.width()) + 2))
                .collect();
            Ok::<_, Fault>(writeln!(out, "{}", padded.trim_end())?)
        };
        line(header)?;
        line(widths.iter().map(|&width| "-".repeat(width)).collect())?;
        rows.iter().try_for_each(|row| line(cells(row)?))
    }

    /// Like [`Printer::inline`], but text and times stand without quotes.
    fn plain(&self, value: &Value, layout: &Layout) -> Result<String, Fault> {
        match self.view(value, layout)? {
            View::Node(node)
                if node.term().is_literal()
                    && !matches!(node.literal(), Literal::Number(_) | Literal::Boolean(_)) =>
            {
                Ok(node.text().into())
            }
            _ => self.inline(value, layout),
        }
    }

    /// The value as a program would write it.
    pub fn inline(&self, value: &Value, layout: &Layout) -> Result<String, Fault> {
        let mut text = String::new();
        self.write_inline(value, layout, &mut text).map(|()| text)
    }

    fn write_inline(&self, value: &Value, layout: &Layout, text: &mut String) -> Result<(), Fault> {
        check_text(text.len())?;
        match self.view(value, layout)? {
            View::None => *text += "none",
            View::Function => *text += "<function>",
            View::Graph(triples) => *text += &format!("<graph of {}>", count(triples.size(), "triple")),
            View::Node(node) => {
                *text += &match node.literal() {
                    Literal::Boolean(value) => value.to_string(),
                    _ if let Some(digits) = json::number(&node) => digits,
                    _ => self.prefixes.show(node.term()),
                }
            }
            View::List(items, layout) => {
                text.push('[');
                for (at, item) in items.iter().enumerate() {
                    *text += if at == 0 { "" } else { ", " };
                    descend(|| self.write_inline(item, layout, text))?;
                }
                text.push(']');
            }
            View::Record(fields) if fields.is_empty() => *text += "{}",
            View::Record(fields) => {
                for (at, (name, value, layout)) in fields.into_iter().enumerate() {
                    *text += &format!("{} {} = ", if at == 0 { "{" } else { "," }, self.image.name(name));
                    descend(|| self.write_inline(value, layout, text))?;
                }
                *text += " }";
            }
        }
        Ok(())
    }
}
