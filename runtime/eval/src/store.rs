//! An Oxigraph store as a [`Graph`].

use lsh_rdf::vocab::rdfs;
use lsh_rdf::xsd::normalize;
use lsh_rdf::{
    ActiveGraph, Graph, GraphError, Index, QuadIter, TermId, Terms, TripleSet, as_resource, is_resource,
};
use oxigraph::store::{Store, Transaction};
use oxrdf::{GraphName, GraphNameRef, NamedNodeRef, NamedOrBlankNodeRef, Quad, QuadRef, TermRef};
use rustc_hash::FxHashSet;

/// The union of a store's graphs, with ids for the terms that have been read.
pub struct StoreGraph<S = Store> {
    store: S,
    terms: Terms,
    has_named_graphs: bool,
    /// Whether [`ActiveGraph::Union`] stands for the store's default graph alone.
    hides_named_graphs: bool,
    /// Subclass triples that the default graph is read with, and that the store lacks.
    hierarchy: TripleSet,
}

/// A store, or a transaction on one.
pub trait Quads: Sync {
    /// The quads that have this subject, predicate, object and graph.
    fn matching(&self, pattern: Pattern<'_>) -> oxigraph::store::QuadIter<'_>;

    /// Whether there is any named graph.
    fn has_named_graphs(&self) -> bool;
}

type Pattern<'a> = (
    Option<NamedOrBlankNodeRef<'a>>,
    Option<NamedNodeRef<'a>>,
    Option<TermRef<'a>>,
    Option<GraphNameRef<'a>>,
);

impl Quads for Store {
    fn matching(&self, (subject, predicate, object, graph): Pattern<'_>) -> oxigraph::store::QuadIter<'_> {
        self.quads_for_pattern(subject, predicate, object, graph)
    }

    fn has_named_graphs(&self) -> bool {
        self.named_graphs().next().is_some()
    }
}

impl Quads for &Transaction<'_> {
    fn matching(&self, (subject, predicate, object, graph): Pattern<'_>) -> oxigraph::store::QuadIter<'_> {
        self.quads_for_pattern(subject, predicate, object, graph)
    }

    fn has_named_graphs(&self) -> bool {
        self.named_graphs().next().is_some()
    }
}

impl StoreGraph {
    /// The graph shares the store, and only reads it.
    pub fn new(store: Store) -> Self {
        Self::of(store)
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

impl<S: Quads> StoreGraph<S> {
    pub(crate) fn of(store: S) -> Self {
        Self {
            has_named_graphs: store.has_named_graphs(),
            hides_named_graphs: false,
            store,
            terms: Terms::default(),
            hierarchy: TripleSet::default(),
        }
    }

    /// The dataset as an update sees it: the default graph is the store's own, and no union.
    pub(crate) fn for_update(store: S) -> Self {
        Self { hides_named_graphs: true, ..Self::of(store) }
    }

    /// Adds each subclass and superclass of `links` to the graph, and not to the store.
    pub fn with_hierarchy<'a>(self, links: impl Iterator<Item = [TermRef<'a>; 2]>) -> Self {
        let triples = links.map(|[sub, sup]| [sub, rdfs::SUB_CLASS_OF.into(), sup].map(|term| self.id(term)));
        let lacking: Vec<_> =
            triples.filter(|it| self.quads(it.map(Some), ActiveGraph::Union).next().is_none()).collect();
        Self { hierarchy: lacking.into(), ..self }
    }

    /// Whether the graph has no triple beyond the store's.
    pub fn is_as_stored(&self) -> bool {
        self.hierarchy.size() == 0
    }

    fn ids(&self, quad: Quad) -> ([TermId; 3], Option<TermId>) {
        let graph = match &quad.graph_name {
            GraphName::NamedNode(name) => Some(name.as_ref().into()),
            GraphName::BlankNode(name) => Some(name.as_ref().into()),
            GraphName::DefaultGraph => None,
        };
        let triple = [quad.subject.as_ref().into(), quad.predicate.as_ref().into(), quad.object.as_ref()];
        (triple.map(|term| self.terms.intern(term)), graph.map(|name| self.terms.intern(name)))
    }

    /// `None` if the pattern asks for what no triple can have, such as a literal subject.
    fn matching(
        &self,
        [subject, predicate, object]: [Option<TermId>; 3],
        scope: ActiveGraph,
    ) -> Option<QuadIter<'_>> {
        let subject = match subject {
            Some(id) => Some(as_resource(self.term(id))?),
            None => None,
        };
        let predicate = match predicate.map(|id| self.term(id)) {
            Some(TermRef::NamedNode(iri)) => Some(iri),
            Some(_) => return None,
            None => None,
        };
        let graph = match scope {
            ActiveGraph::Named(name) => Some(as_resource(self.term(name))?.into()),
            ActiveGraph::EachNamed if !self.has_named_graphs => return None,
            // Without named graphs, naming the default one spares the store a second index.
            ActiveGraph::Union if !self.is_merge() => Some(GraphNameRef::DefaultGraph),
            ActiveGraph::Union | ActiveGraph::EachNamed => None,
        };
        let quads = self.store.matching((subject, predicate, object.map(|id| self.term(id)), graph));
        Some(Box::new(quads.map(|quad| quad.map(|quad| self.ids(quad)).map_err(GraphError::new))))
    }

    /// Whether the union is made of several graphs, and so can meet a triple twice.
    fn is_merge(&self) -> bool {
        self.has_named_graphs && !self.hides_named_graphs
    }
}

impl<S: Quads> Graph for StoreGraph<S> {
    fn id(&self, term: TermRef<'_>) -> TermId {
        if is_resource(term) { self.terms.intern(term) } else { self.terms.intern(normalize(term).as_ref()) }
    }

    fn term(&self, id: TermId) -> TermRef<'_> {
        self.terms.get(id)
    }

    fn quads(&self, pattern: [Option<TermId>; 3], scope: ActiveGraph) -> QuadIter<'_> {
        let quads = self.matching(pattern, scope).into_iter().flatten();
        if scope != ActiveGraph::Union {
            return Box::new(quads.filter(|quad| !matches!(quad, Ok((_, None)))));
        }
        let added = self.hierarchy.matching(pattern).map(|triple| Ok((triple, None)));
        let triples = quads.map(|quad| Ok((quad?.0, None))).chain(added);
        if !self.is_merge() {
            return Box::new(triples);
        }
        let mut seen = FxHashSet::default();
        Box::new(triples.filter(move |found| match found {
            Ok((triple, _)) => seen.insert(*triple),
            Err(_) => true,
        }))
    }
}
