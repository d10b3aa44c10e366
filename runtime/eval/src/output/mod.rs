//! Writing values. The type's layout decides what is shown: a node where a list is expected is written
//! as a list, and a record shows only the fields of its type.

mod csv;
mod graph;
mod json;
mod text;

use std::io::Write;

use lsh_rdf::{Graph, Prefixes, TripleSet};
use oxrdf::TermRef;

use crate::code::{BytecodeModule, Symbol};
use crate::fault::Fault;
use crate::layout::Layout;
use crate::list::List;
use crate::value::{Node, Value};

/// How a result is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Tables and lines, for people to read.
    Text,
    /// One JSON value.
    Json,
    /// A header, and a row for each item.
    Csv,
    /// A graph, in Turtle.
    Turtle,
    /// A graph, in N-Triples.
    NTriples,
    /// A graph, in JSON-LD.
    JsonLd,
}

#[derive(Clone, Copy)]
pub struct Printer<'a> {
    pub module: &'a BytecodeModule,
    pub graph: &'a dyn Graph,
    pub prefixes: &'a Prefixes,
    /// The prefixes that the data's files declare. Graphs are written with these too.
    pub data_prefixes: &'a Prefixes,
}

/// A value as its layout presents it.
enum View<'v> {
    None,
    Node(Node<'v>),
    List(List, &'v Layout),
    Record(Vec<(Symbol, &'v Value, &'v Layout)>),
    Function,
    Graph(&'v TripleSet),
}

/// About how many bytes `term` takes when it is written with its escapes.
fn quoted_length(term: TermRef<'_>) -> usize {
    if let Some(triple) = lsh_rdf::as_triple_term(term) {
        return lsh_rdf::triple_parts(triple).into_iter().map(quoted_length).sum();
    }
    let node = Node::Borrowed(term);
    let escapes =
        node.text().bytes().filter(|byte| byte.is_ascii_control() || b"\"\\".contains(byte)).count();
    node.text().len() + escapes * r"u0000".len()
}

impl<'a> Printer<'a> {
    pub fn write(
        &self,
        value: &Value,
        layout: &Layout,
        format: Format,
        out: &mut dyn Write,
    ) -> Result<(), Fault> {
        match format {
            Format::Text => self.text(value, layout, out),
            Format::Json => {
                self.json(value, layout, out)?;
                Ok(writeln!(out)?)
            }
            Format::Csv => self.csv(value, layout, out),
            Format::Turtle => Ok(out.write_all(self.turtle(value.triples()?)?.as_bytes())?),
            Format::JsonLd => Ok(out.write_all(self.json_ld(value.triples()?)?.as_bytes())?),
            Format::NTriples => self.ntriples(value, out),
        }
    }

    fn view<'v>(&self, value: &'v Value, layout: &'v Layout) -> Result<View<'v>, Fault>
    where
        'a: 'v,
    {
        Ok(match (value, layout) {
            (Value::None(_), _) => View::None,
            (Value::Function(_), _) => View::Function,
            (Value::Graph(triples), _) => View::Graph(triples),
            (Value::Record(record), Layout::Record(fields)) => {
                View::Record(fields.iter().map(|(name, layout)| (*name, record.get(*name), layout)).collect())
            }
            (_, Layout::List(item)) => View::List(value.list()?, item),
            (Value::List(_) | Value::Record(_), _) => unreachable!("values have the layout of their type"),
            _ => View::Node(value.node(self.graph)?),
        })
    }
}
