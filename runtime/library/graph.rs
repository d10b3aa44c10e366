//! Small graphs that the library gives out.

use std::fmt;
use std::sync::Arc;

use lsh_rdf::{BlankLabels, Prefixes, write_json_ld, write_turtle_with};
use oxrdf::{Term, Triple};
use serde::{Serialize, Serializer};

use crate::{Error, Result};

/// An RDF graph, with the prefixes to write it by. It is displayed and serialised as Turtle.
#[derive(Clone, Debug)]
pub struct Graph {
    triples: Vec<Triple>,
    prefixes: Arc<Prefixes>,
    labels: BlankLabels,
}

impl Graph {
    pub(crate) fn new(triples: Vec<Triple>, prefixes: &Prefixes) -> Self {
        Self { triples, prefixes: Arc::new(prefixes.clone()), labels: BlankLabels::Kept }
    }

    /// The same graph, written with only the labels of blank nodes that it needs.
    pub(crate) fn without_labels(self) -> Self {
        Self { labels: BlankLabels::WhereNeeded, ..self }
    }

    /// The triples.
    pub fn triples(&self) -> &[Triple] {
        &self.triples
    }

    /// Each prefix that the graph may be written with, and its namespace.
    pub fn prefixes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.prefixes.iter()
    }

    /// The graph as Turtle, without the declarations of its prefixes.
    pub fn statements(&self) -> String {
        let (_, statements) = write_turtle_with(&self.triples, &self.prefixes, self.labels);
        statements
    }

    /// The graph as a JSON-LD document. This fails if it has a triple term, for which JSON-LD has no form.
    pub fn json_ld(&self) -> Result<String> {
        write_json_ld(&self.triples, &self.prefixes).map_err(Error::Usage)
    }

    /// `term` as the statements write it.
    pub fn abbreviate(&self, term: &Term) -> String {
        self.prefixes.show(term)
    }
}

/// Graphs are equal if they list the same triples.
impl PartialEq for Graph {
    fn eq(&self, other: &Self) -> bool {
        self.triples == other.triples
    }
}

impl fmt::Display for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (declarations, statements) = write_turtle_with(&self.triples, &self.prefixes, self.labels);
        write!(f, "{declarations}{statements}")
    }
}

impl Serialize for Graph {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
