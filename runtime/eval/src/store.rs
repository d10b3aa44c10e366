//! An Oxigraph store as a [`Graph`].

use lsh_rdf::vocab::rdfs;
use lsh_rdf::xsd::normalize;
use lsh_rdf::{Graph, GraphError, GraphScope, Index, QuadIter, TermId, Terms};
use oxigraph::store::Store;
use oxrdf::{GraphName, GraphNameRef, NamedOrBlankNodeRef, Quad, QuadRef, TermRef};
use rustc_hash::FxHashSet;

/// The union of a store's graphs, with ids for the terms that have been read.
pub struct StoreGraph {
    store: Store,
    terms: Terms,
    /// Only then can the union meet a triple twice.
    has_named_graphs: bool,
    /// Subclass triples that the default graph is read with, and that the store lacks. Sorted.
    hierarchy: Vec<[TermId; 3]>,
}

fn resource(term: TermRef<'_>) -> Option<NamedOrBlankNodeRef<'_>> {
    match term {
        TermRef::NamedNode(iri) => Some(iri.into()),
        TermRef::BlankNode(node) => Some(node.into()),
        TermRef::Literal(_) => None,
    }
}

impl StoreGraph {
    /// The graph shares the store, and only reads it.
    pub fn new(store: Store) -> Self {
        Self {
            has_named_graphs: store.named_graphs().next().is_some(),
            store,
            terms: Terms::default(),
            hierarchy: vec![],
        }
    }

    /// Adds each subclass and superclass of `links` to the graph, and not to the store.
    pub(crate) fn with_hierarchy<'a>(self, links: impl Iterator<Item = [TermRef<'a>; 2]>) -> Self {
        let triples = links.map(|[sub, sup]| [sub, rdfs::SUB_CLASS_OF.into(), sup].map(|term| self.id(term)));
        let mut hierarchy: Vec<_> =
            triples.filter(|it| self.quads(it.map(Some), GraphScope::Union).next().is_none()).collect();
        hierarchy.sort_unstable();
        Self { hierarchy, ..self }
    }

    fn added(&self, pattern: [Option<TermId>; 3]) -> impl Iterator<Item = [TermId; 3]> {
        let [subject, predicate, _] = pattern;
        let start = self.hierarchy.partition_point(|it| Some(it[0]) < subject);
        let is_alike = |wanted: Option<TermId>, id| wanted.is_none_or(|it| it == id);
        let run = self.hierarchy[start..]
            .iter()
            .copied()
            .take_while(move |it| is_alike(subject, it[0]) && is_alike(predicate, it[1]));
        run.filter(move |it| is_alike(pattern[2], it[2]))
    }

    /// A store in memory with the content of `index`.
    pub fn copy_of(index: &Index) -> Result<Self, GraphError> {
        let quad = |([subject, predicate, object], graph): ([TermId; 3], Option<TermId>)| {
            let TermRef::NamedNode(predicate) = index.term(predicate) else { return None };
            let graph = graph
                .and_then(|name| resource(index.term(name)))
                .map_or(GraphNameRef::DefaultGraph, GraphNameRef::from);
            Some(
                QuadRef::new(resource(index.term(subject))?, predicate, index.term(object), graph)
                    .into_owned(),
            )
        };
        let store = Store::new().map_err(GraphError::new)?;
        let mut loader = store.bulk_loader();
        let quads = [GraphScope::Union, GraphScope::EachNamed]
            .into_iter()
            .flat_map(|scope| index.quads([None; 3], scope));
        loader
            .load_quads(quads.flatten().filter_map(quad))
            .and_then(|()| loader.commit())
            .map_err(GraphError::new)?;
        Ok(Self::new(store))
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
        graph: Option<TermId>,
    ) -> Option<QuadIter<'_>> {
        let as_resource = |id: Option<TermId>| id.map_or(Some(None), |id| resource(self.term(id)).map(Some));
        let predicate = match as_resource(predicate)? {
            Some(NamedOrBlankNodeRef::BlankNode(_)) => return None,
            Some(NamedOrBlankNodeRef::NamedNode(iri)) => Some(iri),
            None => None,
        };
        let quads = self.store.quads_for_pattern(
            as_resource(subject)?,
            predicate,
            object.map(|id| self.term(id)),
            as_resource(graph)?.map(GraphNameRef::from),
        );
        Some(Box::new(quads.map(|quad| quad.map(|quad| self.ids(quad)).map_err(GraphError::new))))
    }
}

impl Graph for StoreGraph {
    fn id(&self, term: TermRef<'_>) -> TermId {
        if term.is_literal() { self.terms.intern(normalize(term).as_ref()) } else { self.terms.intern(term) }
    }

    fn term(&self, id: TermId) -> TermRef<'_> {
        self.terms.get(id)
    }

    fn quads(&self, pattern: [Option<TermId>; 3], scope: GraphScope) -> QuadIter<'_> {
        let quads = self
            .matching(pattern, if let GraphScope::Named(name) = scope { Some(name) } else { None })
            .into_iter()
            .flatten();
        if scope != GraphScope::Union {
            return Box::new(quads.filter(|quad| !matches!(quad, Ok((_, None)))));
        }
        let mut seen = FxHashSet::default();
        let triples =
            quads.map(|quad| Ok((quad?.0, None))).chain(self.added(pattern).map(|it| Ok((it, None))));
        Box::new(triples.filter(move |triple| {
            !self.has_named_graphs || triple.as_ref().map_or(true, |(triple, _)| seen.insert(*triple))
        }))
    }
}
