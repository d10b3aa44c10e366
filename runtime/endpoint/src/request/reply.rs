//! SPARQL results in JSON. Oxigraph's parser cannot be used, because it refuses Virtuoso's labels for blank nodes, and
//! loses the spelling of language tags.

use std::borrow::Cow;
use std::fmt;
use std::io::{BufRead, ErrorKind};

use lsh_rdf::GraphError;
use oxrdf::Variable;
use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::cell::Cell;
use super::table::Table;
use crate::client::{Body, ReadFailure};

pub const MEDIA_TYPE: &str = "application/sparql-results+json";

pub struct Reply {
    pub table: Table,
    /// The answer to an ASK.
    pub boolean: Option<bool>,
    /// Whether the server says that it has left rows out.
    pub is_capped: bool,
}

/// Reads the `columns` of a reply.
pub fn read(body: Body<'_>, columns: &[Variable]) -> Result<Reply, ReadFailure> {
    let json = read_to_end(body.reader)?;
    match parse(&json, columns) {
        Ok(reply) => Ok(Reply { is_capped: body.is_capped, ..reply }),
        Err(ReadFailure::NotResults(_)) if body.media_type == "text/html" => {
            Err(ReadFailure::NotResults("it is a web page".to_owned()))
        }
        Err(failure) => Err(failure),
    }
}

fn read_to_end(reader: &mut dyn BufRead) -> Result<Vec<u8>, ReadFailure> {
    let mut bytes = Vec::new();
    loop {
        let chunk = match reader.fill_buf() {
            Ok([]) => return Ok(bytes),
            Ok(chunk) => chunk,
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            Err(error) => return Err(ReadFailure::Io(error)),
        };
        let length = chunk.len();
        lsh_memory::reserve(&mut bytes, length).map_err(|cause| ReadFailure::Other(cause.into()))?;
        bytes.extend_from_slice(chunk);
        reader.consume(length);
    }
}

fn parse(json: &[u8], columns: &[Variable]) -> Result<Reply, ReadFailure> {
    // The terms of a reply take less room than its text.
    lsh_memory::charge(json.len()).map_err(|cause| ReadFailure::Other(cause.into()))?;
    let table = Table::with_width(columns.len());
    let mut decoder = Decoder { columns, table, boolean: None, has_bindings: false, failure: None };
    let mut deserializer = serde_json::Deserializer::from_slice(json);
    let outcome = decoder.at(Level::Reply).deserialize(&mut deserializer).and_then(|()| deserializer.end());
    if let Some(failure) = decoder.failure {
        return Err(ReadFailure::Other(failure));
    }
    match outcome {
        Ok(()) if decoder.has_bindings || decoder.boolean.is_some() => {
            Ok(Reply { table: decoder.table, boolean: decoder.boolean, is_capped: false })
        }
        Ok(()) => Err(ReadFailure::NotResults("it has neither `results` nor `boolean`".to_owned())),
        Err(error) if error.is_eof() => Err(ReadFailure::BrokeOff),
        Err(error) => Err(ReadFailure::NotResults(error.to_string())),
    }
}

/// Puts each cell into the table as soon as it is parsed, since a tree of all rows would be several times as large.
struct Decoder<'a> {
    columns: &'a [Variable],
    table: Table,
    boolean: Option<bool>,
    has_bindings: bool,
    /// Why a cell that is good JSON is no term.
    failure: Option<GraphError>,
}

/// The nested parts of a reply.
#[derive(Clone, Copy)]
enum Level {
    Reply,
    Results,
    Bindings,
    Row,
}

struct Seed<'d, 'a> {
    decoder: &'d mut Decoder<'a>,
    level: Level,
}

#[derive(Deserialize)]
struct Key<'j>(#[serde(borrow)] Cow<'j, str>);

impl<'a> Decoder<'a> {
    fn at(&mut self, level: Level) -> Seed<'_, 'a> {
        Seed { decoder: self, level }
    }

    /// Puts `cell` into the row that is being read.
    fn put<E: de::Error>(&mut self, column: usize, cell: &Cell<'_>) -> Result<(), E> {
        match cell.intern(&self.table.terms) {
            Ok(id) => {
                self.table.cells[self.table.rows * self.table.width + column] = Some(id);
                Ok(())
            }
            Err(failure) => {
                self.failure = Some(failure);
                Err(E::custom("a cell is no term"))
            }
        }
    }
}

impl<'j> DeserializeSeed<'j> for Seed<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'j>>(self, deserializer: D) -> Result<(), D::Error> {
        match self.level {
            Level::Bindings => deserializer.deserialize_seq(self),
            Level::Reply | Level::Results | Level::Row => deserializer.deserialize_map(self),
        }
    }
}

impl<'j> Visitor<'j> for Seed<'_, '_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self.level {
            Level::Bindings => "an array of rows",
            Level::Reply | Level::Results | Level::Row => "an object",
        })
    }

    fn visit_seq<A: SeqAccess<'j>>(self, mut rows: A) -> Result<(), A::Error> {
        self.decoder.has_bindings = true;
        while rows.next_element_seed(self.decoder.at(Level::Row))?.is_some() {
            self.decoder.table.rows += 1;
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'j>>(self, mut entries: A) -> Result<(), A::Error> {
        let Seed { decoder, level } = self;
        if let Level::Row = level {
            let table = &mut decoder.table;
            lsh_memory::reserve(&mut table.cells, table.width).map_err(de::Error::custom)?;
            table.cells.resize((table.rows + 1) * table.width, None);
        }
        while let Some(Key(key)) = entries.next_key()? {
            match (level, &*key) {
                (Level::Reply, "boolean") => decoder.boolean = Some(entries.next_value()?),
                (Level::Reply, "results") => entries.next_value_seed(decoder.at(Level::Results))?,
                (Level::Results, "bindings") => entries.next_value_seed(decoder.at(Level::Bindings))?,
                (Level::Row, name)
                    if let Some(column) =
                        decoder.columns.iter().position(|column| column.as_str() == name) =>
                {
                    decoder.put(column, &entries.next_value()?)?;
                }
                _ => {
                    entries.next_value::<IgnoredAny>()?;
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = r#"{"head": {"vars": ["a", "b"]}, "results": {"ordered": true, "bindings": [
        {"a": {"type": "uri", "value": "http://example.org/a"}, "b": {"type": "bnode", "value": "nodeID://b1"}},
        {"b": {"type": "literal", "value": "x\n", "xml:lang": "en-GB"}, "other": 1}, {},
        {"a": {"value": "01", "type": "typed-literal", "datatype": "http://www.w3.org/2001/XMLSchema#int"}}]}}"#;

    fn columns() -> [Variable; 2] {
        ["a", "b"].map(Variable::new_unchecked)
    }

    #[test]
    fn terms_keep_the_spelling_of_the_server() {
        let Ok(Reply { table, .. }) = parse(SAMPLE.as_bytes(), &columns()) else {
            panic!("the sample is good")
        };
        let shown = |row, column| table.get(row, column).map(|term| term.to_string());
        assert_eq!(table.rows, 4);
        assert_eq!(shown(1, 0), None);
        assert_eq!(shown(1, 1).as_deref(), Some(r#""x\n"@en-GB"#));
        assert_eq!(shown(3, 0).as_deref(), Some(r#""01"^^<http://www.w3.org/2001/XMLSchema#int>"#));
    }

    #[test]
    fn a_reply_that_is_cut_short_is_never_an_answer() {
        for length in 0..SAMPLE.len() {
            assert!(parse(&SAMPLE.as_bytes()[..length], &columns()).is_err(), "{length}");
        }
    }

    #[test]
    fn a_mutated_reply_is_an_error_or_a_whole_table() {
        for seed in 0..5000 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let mut json = SAMPLE.as_bytes().to_vec();
            for _ in 0..rng.usize(1..4) {
                let start = rng.usize(..json.len());
                let end = json.len().min(start + rng.usize(..40));
                match rng.u8(..3) {
                    0 => json[start] = rng.u8(..),
                    1 => drop(json.drain(start..end)),
                    _ => drop(
                        json.splice(start..start, SAMPLE.bytes().skip(rng.usize(..SAMPLE.len())).take(40)),
                    ),
                }
            }
            if let Ok(Reply { table, .. }) = parse(&json, &columns()) {
                assert_eq!(table.cells.len(), table.rows * table.width, "seed {seed}");
            }
        }
    }
}
