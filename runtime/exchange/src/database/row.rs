//! A row, with each value in the lexical form of its natural RDF datatype (R2RML, section 10).

use std::fmt::Write;

use lsh_rdf::vocab::xsd;
use lsh_rdf::xsd::is_well_formed;
use oxrdf::{LiteralRef, NamedNodeRef};

/// The XSD datatype that R2RML gives to the values of an SQL type. Those with fewer values are ordered first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum NaturalType {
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

impl NaturalType {
    pub fn datatype(self) -> NamedNodeRef<'static> {
        match self {
            NaturalType::Boolean => xsd::BOOLEAN,
            NaturalType::Date => xsd::DATE,
            NaturalType::Time => xsd::TIME,
            NaturalType::DateTime => xsd::DATE_TIME,
            NaturalType::Binary => xsd::HEX_BINARY,
            NaturalType::Integer => xsd::INTEGER,
            NaturalType::Decimal => xsd::DECIMAL,
            NaturalType::Double => xsd::DOUBLE,
            NaturalType::String => xsd::STRING,
        }
    }

    /// Writes the lexical form `text` as a standard SQL literal.
    pub fn sql_literal(self, text: &str) -> String {
        match self {
            NaturalType::Boolean => text.to_uppercase(),
            NaturalType::Integer | NaturalType::Decimal | NaturalType::Double => text.into(),
            NaturalType::Binary => format!("X'{text}'"),
            _ => format!("'{}'", text.replace('\'', "''")),
        }
    }
}

/// The values of a row share one buffer, which is reused for every row of a query.
#[derive(Default)]
pub struct Row {
    text: String,
    cells: Vec<Cell>,
}

#[derive(Clone, Copy)]
struct Cell {
    /// The offset in the buffer at which the value ends, and the next one starts.
    end: usize,
    /// This is `None` if the value is NULL.
    natural_type: Option<NaturalType>,
}

impl Row {
    pub fn clear(&mut self) {
        self.text.clear();
        self.cells.clear();
    }

    /// The lexical form and the type of the value in `column`, unless the value is NULL.
    pub fn get(&self, column: usize) -> Option<(&str, NaturalType)> {
        let start = if column == 0 { 0 } else { self.cells[column - 1].end };
        let cell = self.cells[column];
        Some((&self.text[start..cell.end], cell.natural_type?))
    }

    pub fn push_null(&mut self) {
        self.cells.push(Cell { end: self.text.len(), natural_type: None });
    }

    /// `value` must be displayed in its lexical form.
    pub fn push(&mut self, value: impl std::fmt::Display, natural_type: NaturalType) {
        let _ = write!(self.text, "{value}");
        self.cells.push(Cell { end: self.text.len(), natural_type: Some(natural_type) });
    }

    /// Adds `value` in the canonical form of `xsd:double`, whose mantissa always has a point.
    pub fn push_double(&mut self, value: f64) {
        let mut lexical = format!("{value:E}").replace("inf", "INF");
        if !lexical.contains('.') {
            lexical = lexical.replace('E', ".0E");
        }
        self.push(lexical, NaturalType::Double);
    }

    /// Adds a value that is written as SQL writes it. One that XSD lacks, such as the date `infinity`, is a string.
    pub fn push_sql(&mut self, text: &str, natural_type: NaturalType) {
        let lexical = match natural_type {
            NaturalType::Double if let Ok(value) = text.parse() => return self.push_double(value),
            NaturalType::Decimal if text.contains('.') => {
                text.trim_end_matches('0').trim_end_matches('.').to_owned()
            }
            NaturalType::Decimal | NaturalType::Date => text.to_owned(),
            NaturalType::Time | NaturalType::DateTime => xsd_time(text),
            _ => return self.push(text, NaturalType::String),
        };
        if is_well_formed(LiteralRef::new_typed_literal(&lexical, natural_type.datatype())) {
            self.push(lexical, natural_type);
        } else {
            self.push(text, NaturalType::String);
        }
    }
}

/// Rewrites an SQL time or timestamp for XSD, which has a `T` after the date and minutes in the time zone.
fn xsd_time(text: &str) -> String {
    let time = text.replacen(' ', "T", 1);
    if let Some(utc) = time.strip_suffix("+00") {
        return format!("{utc}Z");
    }
    let zone_lacks_minutes = matches!(time.as_bytes(), [.., b'+' | b'-', _, _]);
    if zone_lacks_minutes { time + ":00" } else { time }
}
