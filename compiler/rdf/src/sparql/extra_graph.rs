//! A graph beside the data, such as the shapes graph of a constraint.

use crate::TermId;
use crate::triples::Triples;

/// A named graph that a query sees only by asking for it, and that is no part of the data graph.
#[derive(Debug)]
pub struct ExtraGraph {
    name: TermId,
    triples: Triples,
}

impl ExtraGraph {
    /// The ids are those of the graph that will be queried.
    pub fn new(name: TermId, triples: Vec<[TermId; 3]>) -> Self {
        Self { name, triples: Triples::new(triples) }
    }

    pub fn name(&self) -> TermId {
        self.name
    }

    pub(super) fn triples(&self) -> &Triples {
        &self.triples
    }
}
