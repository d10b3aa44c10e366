//! SPARQL results in JSON. Oxigraph's parser will not do: it refuses Virtuoso's labels for blank nodes.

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
        self.boolean.unwrap_or_else(|| self.rows().iter().flat_map(Row::values).any(|it| it.value != "0"))
    }

    pub fn rows(self) -> Vec<Row> {
        self.results.map(|it| it.bindings).unwrap_or_default()
    }
}

/// What a server sends goes into later queries, so it must not be able to end its own brackets.
fn iri(text: &str) -> Result<NamedNode, GraphError> {
    match text.contains(|c: char| c <= ' ' || "<>\"{}|^`\\".contains(c)) {
        true => Err(GraphError::new(format!("the endpoint sent {text:?} as an IRI, which it is not"))),
        false => Ok(NamedNode::new_unchecked(text)),
    }
}

impl Cell {
    /// `None` for a blank node.
    pub fn term(&self) -> Result<Option<Term>, GraphError> {
        Ok(Some(match (&self.kind, self.language.as_deref().filter(|it| !it.is_empty()), &self.datatype) {
            (Kind::Bnode, ..) => return Ok(None),
            (Kind::Uri, ..) => iri(&self.value)?.into(),
            (_, Some(language), _) => Literal::new_language_tagged_literal(&self.value, language)
                .map_err(|_| {
                    GraphError::new(format!(
                        "the endpoint sent {language:?} as a language tag, which it is not"
                    ))
                })?
                .into(),
            (_, _, Some(datatype)) => Literal::new_typed_literal(&self.value, iri(datatype)?).into(),
            _ => Literal::from(&*self.value).into(),
        }))
    }
}
