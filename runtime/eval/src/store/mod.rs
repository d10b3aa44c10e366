//! An Oxigraph store as a [`Graph`].
//!
//! A question is answered from the table of its predicate, from an earlier answer, or by a look-up in the store. The
//! [ledger] adds up what look-ups cost, and says when to scan a predicate into a table. So reading three nodes takes
//! three look-ups, and reading them all takes one pass over the predicates that are needed.

mod answer;
mod cache;
mod ledger;
mod question;
mod reading;
mod scan;
mod source;
mod table;

use std::sync::Arc;

use answer::Answer;
pub use cache::{Cache, Thresholds};
use ledger::Topic;
use lsh_rdf::vocab::rdfs;
use lsh_rdf::xsd::normalize;
use lsh_rdf::{
    ActiveGraph, ExpectedReads, Graph, GraphError, Index, Nodes, PagedTerms, QuadIter, TermId, TripleSet,
    as_resource, is_resource,
};
use oxigraph::store::Store;
use oxrdf::{GraphNameRef, QuadRef, TermRef};
pub(crate) use question::IdQuad;
use question::{Graphs, Question};
use reading::Reading;
use scan::ScanLocks;
use source::{Pattern, Source};
use table::Table;

/// The union of a store's graphs, with ids for the terms that have been read.
pub struct StoreGraph<S = Store> {
    source: S,
    terms: Arc<PagedTerms>,
    cache: Arc<Cache>,
    scan_locks: ScanLocks,
    has_named_graphs: bool,
    /// Whether [`ActiveGraph::Union`] stands for the store's default graph alone.
    hides_named_graphs: bool,
    /// Whether the store is known to give the union's triples of a predicate sorted by their objects.
    is_sorted_by_object: bool,
    /// Subclass triples that the default graph is read with, and that the store lacks.
    hierarchy: TripleSet,
}

/// The id of `term` as a store keeps it.
pub(crate) fn stored_id(terms: &PagedTerms, term: TermRef<'_>) -> TermId {
    if is_resource(term) { terms.intern(term) } else { terms.intern(normalize(term).as_ref()) }
}

impl StoreGraph {
    /// The graph shares the store, and only reads it.
    pub fn new(store: Store) -> Self {
        Self::of(store, Arc::default(), Cache::new(Thresholds::default()))
    }

    /// [`StoreGraph::new`] for a store that is known to be on disk, and so to keep its quads sorted.
    pub fn on_disk(store: Store) -> Self {
        let has_default_graph =
            store.quads_for_pattern(None, None, None, Some(GraphNameRef::DefaultGraph)).next().is_some();
        let graph = Self::new(store);
        // The default graph has one index, and all named graphs share another.
        Self { is_sorted_by_object: !(has_default_graph && graph.has_named_graphs), ..graph }
    }

    /// Tests use this to have small data take the ways of large data.
    pub fn with_thresholds(self, thresholds: Thresholds) -> Self {
        Self { cache: Cache::new(thresholds), ..self }
    }

    /// A store in memory with the content of `index`.
    pub fn copy_of(index: &Index) -> Result<Self, GraphError> {
        let quad = |([subject, predicate, object], graph): ([TermId; 3], Option<TermId>)| {
            let TermRef::NamedNode(predicate) = index.term(predicate) else { return None };
            let graph = graph
                .and_then(|name| as_resource(index.term(name)))
                .map_or(GraphNameRef::DefaultGraph, GraphNameRef::from);
            Some(
                QuadRef::new(as_resource(index.term(subject))?, predicate, index.term(object), graph)
                    .into_owned(),
            )
        };
        let store = Store::new().map_err(GraphError::new)?;
        let mut loader = store.bulk_loader();
        let quads = [ActiveGraph::Union, ActiveGraph::EachNamed]
            .into_iter()
            .flat_map(|scope| index.quads([None; 3], scope));
        loader
            .load_quads(quads.flatten().filter_map(quad))
            .and_then(|()| loader.commit())
            .map_err(GraphError::new)?;
        Ok(Self::new(store))
    }
}

impl<S: Source> StoreGraph<S> {
    /// `cache` must have only what was read from this state of the store, in the ids of `terms`.
    pub(crate) fn of(source: S, terms: Arc<PagedTerms>, cache: Arc<Cache>) -> Self {
        Self {
            has_named_graphs: source.has_named_graphs(),
            hides_named_graphs: false,
            source,
            terms,
            cache,
            is_sorted_by_object: false,
            scan_locks: ScanLocks::default(),
            hierarchy: TripleSet::default(),
        }
    }

    /// The dataset as an update sees it: the default graph is the store's own, and no union.
    pub(crate) fn for_update(self) -> Self {
        if !self.has_named_graphs {
            return self;
        }
        Self { hides_named_graphs: true, cache: Cache::new(self.cache.thresholds), ..self }
    }

    pub(crate) fn terms(&self) -> &PagedTerms {
        &self.terms
    }

    /// Adds each subclass and superclass of `links` to the graph, and not to the store.
    pub fn with_hierarchy<'a>(self, links: impl Iterator<Item = [TermRef<'a>; 2]>) -> Self {
        let triples = links.map(|[sub, sup]| [sub, rdfs::SUB_CLASS_OF.into(), sup].map(|term| self.id(term)));
        let lacking: Vec<_> =
            triples.filter(|it| self.quads(it.map(Some), ActiveGraph::Union).next().is_none()).collect();
        if lacking.is_empty() { self } else { Self { hierarchy: lacking.into(), ..self } }
    }

    /// Whether the graph has no triple beyond the store's.
    pub fn is_as_stored(&self) -> bool {
        self.hierarchy.size() == 0
    }

    /// What the graph has kept of the store. It must be cleared before the graph shows a change.
    pub fn cache(&self) -> &Arc<Cache> {
        &self.cache
    }

    /// `None` if the question asks for what no quad can have, such as a literal subject.
    fn pattern(&self, question: Question) -> Option<Pattern<'_>> {
        let subject = match question.subject {
            Some(id) => Some(as_resource(self.term(id))?),
            None => None,
        };
        let predicate = match question.predicate.map(|id| self.term(id)) {
            Some(TermRef::NamedNode(iri)) => Some(iri),
            Some(_) => return None,
            None => None,
        };
        let is_merge = self.has_named_graphs && !self.hides_named_graphs;
        let graph = match (question.graphs, question.graph) {
            (_, Some(name)) => Some(as_resource(self.term(name))?.into()),
            (Graphs::Named, None) if !self.has_named_graphs => return None,
            // Without named graphs, naming the default one spares the store a second index.
            (Graphs::Union, None) if !is_merge => Some(GraphNameRef::DefaultGraph),
            (_, None) => None,
        };
        Some(Pattern { subject, predicate, object: question.object.map(|id| self.term(id)), graph })
    }

    /// `None` if the answer is empty whatever the store has.
    fn reading(&self, question: Question, long_answer: usize) -> Option<Reading<'_, S>> {
        Some(Reading::new(&self.source, &self.terms, question, self.pattern(question)?, long_answer))
    }

    fn table(&self, question: Question) -> Option<Arc<Table>> {
        self.cache.table(question.extent()?)
    }

    /// The answer without the hierarchy.
    fn stored(&self, question: Question) -> Result<QuadIter<'_>, GraphError> {
        if let Some(table) = self.table(question) {
            return Ok(Box::new(Table::answer(table, question).map(Ok)));
        }
        if let Some(quads) = self.cache.answer(question) {
            return Ok(Box::new((0..quads.len()).map(move |at| Ok(quads[at]))));
        }
        if let Some(extent) = question.extent()
            && self.scan_if_due(Topic::Predicate(extent))?
            && let Some(table) = self.cache.table(extent)
        {
            return Ok(Box::new(Table::answer(table, question).map(Ok)));
        }
        Ok(match self.reading(question, self.cache.thresholds.long_answer) {
            Some(reading) => Box::new(Answer::new(&self.cache, question, reading)),
            None => Box::new(std::iter::empty()),
        })
    }

    /// [`Graph::quads`] in the union, for readers who need no particular order. They can be served from the tables
    /// even if they name no predicate.
    pub(crate) fn unordered(&self, pattern: [Option<TermId>; 3]) -> QuadIter<'_> {
        let question = Question::new(pattern, ActiveGraph::Union);
        if question.predicate.is_some() {
            return self.quads(pattern, ActiveGraph::Union);
        }
        match self.all_tables() {
            Ok(Some(tables)) => {
                let stored = tables.into_iter().flat_map(move |table| Table::answer(table, question));
                let added = self.hierarchy.matching(pattern).map(|triple| (triple, None));
                Box::new(stored.chain(added).map(Ok))
            }
            Ok(None) => self.quads(pattern, ActiveGraph::Union),
            Err(error) => Box::new(std::iter::once(Err(error))),
        }
    }

    /// The terms at `position` of the matches in the union, if a table has them. Most reads end here.
    fn column_from_table(&self, pattern: [Option<TermId>; 3], position: usize) -> Option<Vec<TermId>> {
        let question = Question::new(pattern, ActiveGraph::Union);
        let mut nodes: Vec<TermId> = self.cache.with_table(question.extent()?, |table| {
            Table::answer(&**table, question).map(|(triple, _)| triple[position]).collect()
        })?;
        if !self.is_as_stored() {
            nodes.extend(self.hierarchy.matching(pattern).map(|triple| triple[position]));
        }
        Some(nodes)
    }
}

impl<S: Source> Graph for StoreGraph<S> {
    fn id(&self, term: TermRef<'_>) -> TermId {
        stored_id(&self.terms, term)
    }

    fn term(&self, id: TermId) -> TermRef<'_> {
        self.terms.get(id)
    }

    fn quads(&self, pattern: [Option<TermId>; 3], scope: ActiveGraph) -> QuadIter<'_> {
        let stored = match self.stored(Question::new(pattern, scope)) {
            Ok(stored) => stored,
            Err(error) => return Box::new(std::iter::once(Err(error))),
        };
        if scope != ActiveGraph::Union || self.is_as_stored() {
            return stored;
        }
        Box::new(stored.chain(self.hierarchy.matching(pattern).map(|triple| Ok((triple, None)))))
    }

    fn prefetch(&self, reads: &[ExpectedReads], is_wanted: &(dyn Fn() -> bool + Sync)) {
        self.scan_ahead(reads, is_wanted);
    }

    fn has_match(&self, pattern: [Option<TermId>; 3]) -> Result<bool, GraphError> {
        Ok(self.unordered(pattern).next().transpose()?.is_some())
    }

    fn distinct(&self, pattern: [Option<TermId>; 3], position: usize) -> Result<Nodes<'_>, GraphError> {
        let mut nodes = Vec::new();
        if let Some(column) = self.column_from_table(pattern, position) {
            nodes = column;
        } else {
            for quad in self.unordered(pattern) {
                lsh_memory::reserve(&mut nodes, 1)?;
                nodes.push(quad?.0[position]);
            }
        }
        nodes.sort_unstable();
        nodes.dedup();
        Ok(nodes.into())
    }
}
