//! SPARQL results in JSON. Oxigraph's parser cannot be used, because it refuses Virtuoso's labels for blank nodes.

use lsh_rdf::GraphError;
use oxrdf::{Literal, NamedNode, Term};
use rustc_hash::FxHashMap;
use serde::Deserialize;

#[derive(Deserialize)]
pub struct Reply {
    boolean: Option<bool>,
    results: Option<Results>,
}

#[derive(Deserialize)]
struct Results {
    bindings: Vec<Row>,
}

pub type Row = FxHashMap<Box<str>, Cell>;

#[derive(Deserialize)]
pub struct Cell {
    #[serde(rename = "type")]
    kind: Kind,
    pub value: String,
    datatype: Option<String>,
    #[serde(rename = "xml:lang")]
    language: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Uri,
    Bnode,
    #[serde(alias = "typed-literal")]
    Literal,
}

impl Reply {
    pub fn is_answer(&self) -> bool {
        self.boolean.is_some() || self.results.is_some()
    }

    /// Older servers answer an ASK with a row or none.
    pub fn into_boolean(self) -> bool {
        match self.boolean {
            Some(holds) => holds,
            None => self.rows().iter().flat_map(Row::values).any(|cell| cell.value != "0"),
        }
    }

    pub fn rows(self) -> Vec<Row> {
        self.results.map(|results| results.bindings).unwrap_or_default()
    }
}

/// An IRI that a server sends goes into later queries, so it must not be able to close its own brackets.
fn iri(text: &str) -> Result<NamedNode, GraphError> {
    if text.contains(|c: char| c <= ' ' || "<>\"{}|^`\\".contains(c)) {
        return Err(GraphError::new(format!("the endpoint sent {text:?} as an IRI, which it is not")));
    }
    Ok(NamedNode::new_unchecked(text))
}

impl Cell {
    /// The IRI or literal in this cell, or `None` for a blank node, whose label is the cell's `value`.
    pub fn term(&self) -> Result<Option<Term>, GraphError> {
        Ok(match self.kind {
            Kind::Bnode => None,
            Kind::Uri => Some(iri(&self.value)?.into()),
            Kind::Literal => Some(self.literal()?.into()),
        })
    }

    fn literal(&self) -> Result<Literal, GraphError> {
        if let Some(language) = &self.language
            && !language.is_empty()
        {
            return Literal::new_language_tagged_literal(&self.value, language).map_err(|_| {
                GraphError::new(format!("the endpoint sent {language:?} as a language tag, which it is not"))
            });
        }
        match &self.datatype {
            Some(datatype) => Ok(Literal::new_typed_literal(&self.value, iri(datatype)?)),
            None => Ok(Literal::from(self.value.as_str())),
        }
    }
}
