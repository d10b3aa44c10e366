//! Triples that were computed from a graph, in that graph's term ids.

use oxrdf::TermRef;

use crate::triples::Triples;
use crate::{ActiveGraph, Graph, GraphError, Nodes, QuadIter, Statistics, TermId};

/// What building an index takes at its peak.
pub(crate) const INDEX_BYTES_PER_TRIPLE: usize = 40;

/// A set of triples that can grow. It is kept as sorted runs of halving size, so adding stays cheap.
#[derive(Debug, Default)]
pub struct TripleSet {
    runs: Vec<Triples>,
}

impl TripleSet {
    /// Adds triples, none of which is in the set yet.
    pub fn add_new(&mut self, mut triples: Vec<[TermId; 3]>) {
        while let Some(run) = self.runs.pop_if(|run| run.len() <= 2 * triples.len()) {
            triples.extend(run.matching([None; 3]));
        }
        self.runs.push(Triples::new(triples));
    }

    /// Fails if memory has no room for [`TripleSet::add_new`] of `count` triples, which may merge all the runs.
    pub fn check_room(&self, count: usize) -> Result<(), lsh_memory::OutOfMemory> {
        let mut merged = count;
        for run in self.runs.iter().rev() {
            if run.len() > 2 * merged {
                break;
            }
            merged += run.len();
        }
        lsh_memory::charge(merged * INDEX_BYTES_PER_TRIPLE)
    }

    pub fn size(&self) -> usize {
        self.runs.iter().map(Triples::len).sum()
    }

    pub fn matching(&self, pattern: [Option<TermId>; 3]) -> impl Iterator<Item = [TermId; 3]> {
        self.runs.iter().flat_map(move |run| run.matching(pattern))
    }
}

impl From<Vec<[TermId; 3]>> for TripleSet {
    fn from(triples: Vec<[TermId; 3]>) -> Self {
        Self { runs: vec![Triples::new(triples)] }
    }
}

/// A [`TripleSet`] as a graph, alone or on top of the graph whose ids it uses.
#[derive(Clone, Copy)]
pub struct Overlay<'a> {
    base: &'a dyn Graph,
    triples: &'a TripleSet,
    shows_base: bool,
}

impl<'a> Overlay<'a> {
    pub fn alone(base: &'a dyn Graph, triples: &'a TripleSet) -> Self {
        Self { base, triples, shows_base: false }
    }

    /// `triples` must have none of the triples of `base`.
    pub fn on(base: &'a dyn Graph, triples: &'a TripleSet) -> Self {
        Self { base, triples, shows_base: true }
    }
}

impl Graph for Overlay<'_> {
    fn id(&self, term: TermRef<'_>) -> TermId {
        self.base.id(term)
    }

    fn term(&self, id: TermId) -> TermRef<'_> {
        self.base.term(id)
    }

    fn check_cancelled(&self) -> Result<(), GraphError> {
        self.base.check_cancelled()
    }

    fn quads(&self, pattern: [Option<TermId>; 3], scope: ActiveGraph) -> QuadIter<'_> {
        let below: QuadIter<'_> =
            if self.shows_base { self.base.quads(pattern, scope) } else { Box::new(std::iter::empty()) };
        if scope != ActiveGraph::Union {
            return below;
        }
        Box::new(below.chain(self.triples.matching(pattern).map(|triple| Ok((triple, None)))))
    }

    fn objects(&self, subject: TermId, predicate: TermId) -> Result<Nodes<'_>, GraphError> {
        if self.shows_base && self.triples.runs.iter().all(|run| run.objects(subject, predicate).is_empty()) {
            return self.base.objects(subject, predicate);
        }
        self.distinct([Some(subject), Some(predicate), None], 2)
    }

    fn subjects(&self, predicate: TermId, object: TermId) -> Result<Nodes<'_>, GraphError> {
        if self.shows_base && self.triples.runs.iter().all(|run| run.subjects(predicate, object).is_empty()) {
            return self.base.subjects(predicate, object);
        }
        self.distinct([None, Some(predicate), Some(object)], 0)
    }

    fn statistics(&self, pattern: [Option<TermId>; 3]) -> Result<Statistics, GraphError> {
        let mut total = if self.shows_base { self.base.statistics(pattern)? } else { Statistics::default() };
        for run in &self.triples.runs {
            total = total.plus(run.statistics(pattern));
        }
        Ok(total)
    }
}
