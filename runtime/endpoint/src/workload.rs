//! What is known beforehand of the work that an endpoint is opened for.

use oxrdf::{NamedNode, NamedNodeRef};

#[derive(Clone, Debug, PartialEq)]
pub enum Predicates {
    Only(Vec<NamedNode>),
    Any,
}

impl Predicates {
    pub fn contains(&self, predicate: NamedNodeRef<'_>) -> bool {
        match self {
            Predicates::Only(predicates) => predicates.iter().any(|own| *own == predicate),
            Predicates::Any => true,
        }
    }
}

pub struct Workload {
    /// Whether the shapes were read for a store, so that literals must be rewritten as a store would.
    pub normalizes: bool,
    /// The predicates whose triples may be read.
    pub read: Predicates,
    /// Those at whose values the server's rewriting of literals can change the outcome.
    pub surveyed: Predicates,
    /// Whether queries that the user wrote will be sent.
    pub has_queries: bool,
    /// Whether some of those may go beyond the forms that every server gets right.
    pub has_intricate_queries: bool,
    /// Whether the work is one query, and nothing that it gives is read from afterwards.
    pub is_one_query: bool,
}
