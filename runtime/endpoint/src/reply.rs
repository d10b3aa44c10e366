//! SPARQL results in JSON. Oxigraph's parser cannot be used, because it refuses Virtuoso's labels for blank nodes.

use lsh_rdf::{Direction, GraphError, Language, triple_of, triple_term};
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
    value: Content,
    datatype: Option<String>,
    #[serde(rename = "xml:lang")]
    language: Option<String>,
    #[serde(rename = "its:dir")]
    direction: Option<String>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Content {
    Text(String),
    Parts { subject: Box<Cell>, predicate: Box<Cell>, object: Box<Cell> },
}

/// Gives the blank node that a label of the server stands for.
pub type BlankNodes<'a> = &'a mut dyn FnMut(&str) -> Result<Term, GraphError>;

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Uri,
    Bnode,
    #[serde(alias = "typed-literal")]
    Literal,
    Triple,
}

impl Reply {
    pub fn is_answer(&self) -> bool {
        self.boolean.is_some() || self.results.is_some()
    }

    pub fn is_empty(&self) -> bool {
        self.results.as_ref().is_some_and(|results| results.bindings.is_empty())
    }

    /// Older servers answer an ASK with a row or none.
    pub fn into_boolean(self) -> bool {
        match self.boolean {
            Some(holds) => holds,
            None => self.rows().iter().flat_map(Row::values).any(|cell| cell.text() != Some("0")),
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
    /// The IRI, the label or the lexical form. A triple term has none.
    pub fn text(&self) -> Option<&str> {
        if let Content::Text(text) = &self.value { Some(text) } else { None }
    }

    pub fn term(&self, blank_nodes: BlankNodes<'_>) -> Result<Term, GraphError> {
        match (&self.kind, &self.value) {
            (Kind::Bnode, Content::Text(label)) => blank_nodes(label),
            (Kind::Uri, Content::Text(text)) => Ok(iri(text)?.into()),
            (Kind::Literal, Content::Text(text)) => Ok(self.literal(text)?.into()),
            (Kind::Triple, Content::Parts { subject, predicate, object }) => {
                let parts =
                    [subject.term(blank_nodes)?, predicate.term(blank_nodes)?, object.term(blank_nodes)?];
                let Some(triple) = triple_of(parts.each_ref().map(Term::as_ref)) else {
                    return Err(GraphError::new(
                        "the endpoint sent a triple term whose subject or predicate RDF 1.2 does not allow",
                    ));
                };
                triple_term(triple)
                    .map_err(|cause| GraphError::limit(format!("in the endpoint's reply, {cause}")))
            }
            _ => Err(GraphError::new("the endpoint sent a term whose value does not fit its type")),
        }
    }

    fn literal(&self, text: &str) -> Result<Literal, GraphError> {
        if let Some(language) = &self.language
            && !language.is_empty()
        {
            let tag = &language.to_ascii_lowercase();
            if Literal::new_language_tagged_literal("", tag).is_err() {
                return Err(GraphError::new(format!(
                    "the endpoint sent {language:?} as a language tag, which it is not"
                )));
            }
            let direction = self.direction.as_deref().map(Direction::parse).transpose();
            let direction =
                direction.map_err(|cause| GraphError::new(format!("in the endpoint's reply, {cause}")))?;
            return Ok(Language { tag, direction }.literal(text).into_owned());
        }
        match &self.datatype {
            Some(datatype) => Ok(Literal::new_typed_literal(text, iri(datatype)?)),
            None => Ok(Literal::from(text)),
        }
    }
}
