//! A store as an edit would leave it, which is what the guard validates.

use lsh_rdf::vocab::rdfs;
use lsh_rdf::{ActiveGraph, ExpectedReads, Graph, GraphError, QuadIter, TermId, TripleSet};
use oxigraph::store::Transaction;
use oxrdf::TermRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::pending::{Pending, quad_of};
use crate::store::StoreGraph;

pub struct EditedGraph<'a> {
    /// The transaction as a graph.
    before: StoreGraph<&'a Transaction<'a>>,
    transaction: &'a Transaction<'a>,
    pending: &'a Pending,
    /// The triples of the added quads and of the hierarchy, each with the named graphs to which it is added.
    added: FxHashMap<[TermId; 3], Vec<TermId>>,
    added_index: TripleSet,
    /// The triples of the removed quads. Another graph may still have them.
    removed: FxHashSet<[TermId; 3]>,
}

impl<'a> EditedGraph<'a> {
    pub fn new<'t>(
        before: StoreGraph<&'a Transaction<'a>>,
        transaction: &'a Transaction<'a>,
        pending: &'a Pending,
        hierarchy: impl Iterator<Item = [TermRef<'t>; 2]>,
    ) -> Self {
        let mut added: FxHashMap<[TermId; 3], Vec<TermId>> = FxHashMap::default();
        for &(triple, graph) in pending.added() {
            added.entry(triple).or_default().extend(graph);
        }
        for [subclass, superclass] in hierarchy {
            added
                .entry([subclass, rdfs::SUB_CLASS_OF.into(), superclass].map(|term| before.id(term)))
                .or_default();
        }
        let added_index = added.keys().copied().collect::<Vec<_>>().into();
        let removed = pending.removed().map(|(triple, _)| triple).collect();
        Self { before, transaction, pending, added, added_index, removed }
    }

    /// Whether a triple of the transaction is still in the union, and is not among the added ones.
    fn is_kept(&self, triple: [TermId; 3]) -> Result<bool, GraphError> {
        if self.added.contains_key(&triple) {
            return Ok(false);
        }
        if !self.removed.contains(&triple) {
            return Ok(true);
        }
        for quad in self.before.quads(triple.map(Some), ActiveGraph::EachNamed) {
            if !self.pending.removes(quad?) {
                return Ok(true);
            }
        }
        let unnamed = (triple, None);
        if self.pending.removes(unnamed) {
            return Ok(false);
        }
        self.transaction.contains(quad_of(unnamed, self.before.terms())).map_err(GraphError::new)
    }

    fn kept_quads(&self, pattern: [Option<TermId>; 3], scope: ActiveGraph) -> QuadIter<'_> {
        let [subject, ..] = pattern;
        if subject.is_some_and(|node| self.pending.new_subjects.contains(&node)) {
            return Box::new(std::iter::empty());
        }
        if scope != ActiveGraph::Union {
            let quads = self.before.quads(pattern, scope);
            return Box::new(quads.filter(|quad| !matches!(quad, Ok(quad) if self.pending.removes(*quad))));
        }
        Box::new(self.before.unordered(pattern).filter_map(|quad| {
            let kept = quad.and_then(|quad @ (triple, _)| Ok(self.is_kept(triple)?.then_some(quad)));
            kept.transpose()
        }))
    }
}

impl Graph for EditedGraph<'_> {
    fn id(&self, term: TermRef<'_>) -> TermId {
        self.before.id(term)
    }

    fn term(&self, id: TermId) -> TermRef<'_> {
        self.before.term(id)
    }

    fn prefetch(&self, reads: &[ExpectedReads], is_wanted: &(dyn Fn() -> bool + Sync)) {
        self.before.prefetch(reads, is_wanted);
    }

    fn quads(&self, pattern: [Option<TermId>; 3], scope: ActiveGraph) -> QuadIter<'_> {
        let kept = self.kept_quads(pattern, scope);
        let added = self.added_index.matching(pattern);
        if scope == ActiveGraph::Union {
            return Box::new(kept.chain(added.map(|triple| Ok((triple, None)))));
        }
        let in_graphs = move |triple: [TermId; 3]| {
            let is_in_scope =
                move |name: &&TermId| [ActiveGraph::EachNamed, ActiveGraph::Named(**name)].contains(&scope);
            self.added[&triple].iter().filter(is_in_scope).map(move |&name| Ok((triple, Some(name))))
        };
        Box::new(kept.chain(added.flat_map(in_graphs)))
    }
}
