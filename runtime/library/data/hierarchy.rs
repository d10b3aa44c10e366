//! A shared index, read with the subclass triples of one set of shapes.

use std::sync::Arc;

use lsh_rdf::vocab::rdfs;
use lsh_rdf::{ActiveGraph, Graph, GraphError, Nodes, QuadIter, Statistics, TermId, TripleSet};
use oxrdf::TermRef;

use super::Loaded;

pub struct WithHierarchy {
    data: Arc<Loaded>,
    subclass_of: TermId,
    /// The subclass triples that the data lacks.
    added: TripleSet,
}

impl WithHierarchy {
    /// Each of `links` is a subclass and its superclass.
    pub fn new<'a>(data: Arc<Loaded>, links: impl Iterator<Item = [TermRef<'a>; 2]>) -> Self {
        let index = &data.index;
        let subclass_of = index.id(rdfs::SUB_CLASS_OF.into());
        let mut added = Vec::new();
        for [subclass, superclass] in links {
            let triple = [index.id(subclass), subclass_of, index.id(superclass)];
            if index.matching(triple.map(Some)).next().is_none() {
                added.push(triple);
            }
        }
        Self { data, subclass_of, added: added.into() }
    }

    fn adds_to(&self, predicate: Option<TermId>) -> bool {
        predicate.is_none_or(|predicate| predicate == self.subclass_of) && self.added.size() > 0
    }
}

impl Graph for WithHierarchy {
    fn id(&self, term: TermRef<'_>) -> TermId {
        self.data.index.id(term)
    }

    fn term(&self, id: TermId) -> TermRef<'_> {
        self.data.index.term(id)
    }

    fn quads(&self, pattern: [Option<TermId>; 3], scope: ActiveGraph) -> QuadIter<'_> {
        let stored = self.data.index.quads(pattern, scope);
        let [_, predicate, _] = pattern;
        if scope != ActiveGraph::Union || !self.adds_to(predicate) {
            return stored;
        }
        Box::new(stored.chain(self.added.matching(pattern).map(|triple| Ok((triple, None)))))
    }

    fn statistics(&self, pattern: [Option<TermId>; 3]) -> Result<Statistics, GraphError> {
        self.data.index.statistics(pattern)
    }

    fn objects(&self, subject: TermId, predicate: TermId) -> Result<Nodes<'_>, GraphError> {
        if self.adds_to(Some(predicate)) {
            return self.distinct([Some(subject), Some(predicate), None], 2);
        }
        self.data.index.objects(subject, predicate)
    }

    fn subjects(&self, predicate: TermId, object: TermId) -> Result<Nodes<'_>, GraphError> {
        if self.adds_to(Some(predicate)) {
            return self.distinct([None, Some(predicate), Some(object)], 0);
        }
        self.data.index.subjects(predicate, object)
    }
}
