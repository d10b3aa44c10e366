//! A row, with each value in the lexical form of its natural RDF datatype (R2RML, section 10).

use std::fmt::Write;

use lsh_rdf::vocab::xsd;
use lsh_rdf::xsd::is_well_formed;
use oxrdf::{LiteralRef, NamedNodeRef};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Natural {
    Boolean,
    Date,
    Time,
    DateTime,
    Binary,
    Integer,
    Decimal,
    Double,
    String,
}

impl Natural {
    pub fn datatype(self) -> NamedNodeRef<'static> {
        match self {
            Natural::Boolean => xsd::BOOLEAN,
            Natural::Date => xsd::DATE,
            Natural::Time => xsd::TIME,
            Natural::DateTime => xsd::DATE_TIME,
            Natural::Binary => xsd::HEX_BINARY,
            Natural::Integer => xsd::INTEGER,
            Natural::Decimal => xsd::DECIMAL,
            Natural::Double => xsd::DOUBLE,
            Natural::String => xsd::STRING,
        }
    }

    /// A value in its lexical form, as a standard SQL literal.
    pub fn literal(self, text: &str) -> String {
        match self {
            Natural::Boolean => text.to_uppercase(),
            Natural::Integer | Natural::Decimal | Natural::Double => text.into(),
            Natural::Binary => format!("X'{text}'"),
            _ => format!("'{}'", text.replace('\'', "''")),
        }
    }
}

/// One buffer serves every row of a query.
#[derive(Default)]
pub struct Row {
    text: String,
    /// Where each value ends, and its type unless it is NULL.
    cells: Vec<(usize, Option<Natural>)>,
}

impl Row {
    pub fn clear(&mut self) {
        self.text.clear();
        self.cells.clear();
    }

    pub fn get(&self, column: usize) -> Option<(&str, Natural)> {
        let (start, (end, natural)) =
            (column.checked_sub(1).map_or(0, |it| self.cells[it].0), self.cells[column]);
        Some((&self.text[start..end], natural?))
    }

    pub fn push_null(&mut self) {
        self.cells.push((self.text.len(), None));
    }

    /// `value` must be displayed in its lexical form.
    pub fn push(&mut self, value: impl std::fmt::Display, natural: Natural) {
        let _ = write!(self.text, "{value}");
        self.cells.push((self.text.len(), Some(natural)));
    }

    pub fn push_double(&mut self, value: f64) {
        let written = format!("{value:E}").replace("inf", "INF");
        self.push(if written.contains('.') { written } else { written.replace('E', ".0E") }, Natural::Double);
    }

    /// A value as SQL writes it. What XSD has no word for, such as the date `infinity`, stays a string.
    pub fn push_sql(&mut self, text: &str, natural: Natural) {
        let lexical = match natural {
            Natural::Double if let Ok(value) = text.parse() => return self.push_double(value),
            Natural::Decimal if text.contains('.') => {
                text.trim_end_matches('0').trim_end_matches('.').to_owned()
            }
            Natural::Decimal | Natural::Date => text.to_owned(),
            Natural::Time | Natural::DateTime => match text.replacen(' ', "T", 1) {
                ref time if let Some(utc) = time.strip_suffix("+00") => format!("{utc}Z"),
                time if matches!(time.as_bytes(), [.., b'+' | b'-', _, _]) => time + ":00",
                time => time,
            },
            _ => return self.push(text, Natural::String),
        };
        match is_well_formed(LiteralRef::new_typed_literal(&lexical, natural.datatype())) {
            true => self.push(lexical, natural),
            false => self.push(text, Natural::String),
        }
    }
}
