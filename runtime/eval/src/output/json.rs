//! Values as JSON.

use std::io::{self, Write};

use lsh_rdf::xsd::{Number, Value as Literal};
use lsh_rdf::{Direction, TermView, triple_parts};
use oxrdf::Triple;

use super::{Printer, View};
use crate::fault::Fault;
use crate::layout::Layout;
use crate::value::{Node, Value, descend};

fn string(text: &str, out: &mut dyn Write) -> io::Result<()> {
    Ok(serde_json::to_writer(out, text)?)
}

/// A finite number in JSON's syntax, with every digit kept.
pub(super) fn number(node: &Node<'_>) -> Option<String> {
    match node.literal() {
        Literal::Number(Number::Integer(value)) => Some(value.to_string()),
        Literal::Number(Number::Float(value)) if value.is_finite() => Some(format!("{value:?}")),
        Literal::Number(Number::Double(value)) if value.is_finite() => Some(format!("{value:?}")),
        Literal::Number(Number::Float(_) | Number::Double(_)) => None,
        Literal::Number(exact) => exact.canonical(),
        _ => None,
    }
}

impl Printer<'_> {
    pub(super) fn json(&self, value: &Value, layout: &Layout, out: &mut dyn Write) -> Result<(), Fault> {
        match self.view(value, layout)? {
            View::None => out.write_all(b"null")?,
            View::Function => string("<function>", out)?,
            View::Graph(triples) => string(&self.turtle(triples)?, out)?,
            View::Node(node) => json_node(&node, out)?,
            View::List(items, layout) => {
                out.write_all(b"[")?;
                for (position, item) in items.iter().enumerate() {
                    if position > 0 {
                        out.write_all(b",")?;
                    }
                    descend(|| self.json(item, layout, out))?;
                }
                out.write_all(b"]")?;
            }
            View::Record(fields) => {
                out.write_all(b"{")?;
                for (position, (name, value, layout)) in fields.into_iter().enumerate() {
                    if position > 0 {
                        out.write_all(b",")?;
                    }
                    string(self.module.name(name), out)?;
                    out.write_all(b":")?;
                    descend(|| self.json(value, layout, out))?;
                }
                out.write_all(b"}")?;
            }
        }
        Ok(())
    }
}

fn json_triple_term(triple: &Triple, out: &mut dyn Write) -> io::Result<()> {
    let before_parts = ["{\"subject\":", ",\"predicate\":", ",\"object\":"];
    for (before, part) in before_parts.into_iter().zip(triple_parts(triple)) {
        out.write_all(before.as_bytes())?;
        json_node(&Node::Borrowed(part), out)?;
    }
    out.write_all(b"}")
}

fn json_node(node: &Node<'_>, out: &mut dyn Write) -> io::Result<()> {
    let literal = match TermView::of(node.term()) {
        TermView::NamedNode(iri) => return string(iri.as_str(), out),
        TermView::BlankNode(blank) => return string(&blank.to_string(), out),
        TermView::Triple(triple) => return json_triple_term(triple, out),
        TermView::Literal(literal) => literal,
    };
    match node.literal() {
        Literal::String(text) => string(text, out),
        Literal::Boolean(value) => write!(out, "{value}"),
        _ if let Some(digits) = number(node) => out.write_all(digits.as_bytes()),
        _ => {
            let (key, annotation) = match literal.language() {
                Some(language) => ("@language", language),
                None => ("@type", literal.datatype().as_str()),
            };
            out.write_all(b"{\"@value\":")?;
            string(literal.value(), out)?;
            write!(out, ",\"{key}\":")?;
            string(annotation, out)?;
            if let Some(direction) = Direction::of(literal) {
                write!(out, ",\"@direction\":\"{}\"", direction.as_str())?;
            }
            out.write_all(b"}")
        }
    }
}
