//! The exact index: a read-only graph that keeps every term as it was written.

use lsh_diagnostic::Diagnostic;
use lsh_memory::OutOfMemory;
use oxrdf::{TermRef, Triple};

use crate::dictionary::Dictionary;
use crate::triples::Triples;
use crate::{ActiveGraph, Graph, GraphError, Nodes, QuadIter, Statistics, TermId, Terms};

/// Collects triples. Ids follow first appearance, so equal input gives equal ids on any machine.
#[derive(Debug, Default)]
pub struct IndexBuilder {
    pub(crate) dictionary: Dictionary,
    pub(crate) triples: Vec<[TermId; 3]>,
    /// The triples of named graphs again, with the name last.
    pub(crate) named: Vec<[TermId; 4]>,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl IndexBuilder {
    pub fn insert(&mut self, triple: [TermRef<'_>; 3], graph: Option<TermRef<'_>>) -> [TermId; 3] {
        let ids = triple.map(|term| self.dictionary.intern(term));
        self.triples.push(ids);
        if let Some(graph) = graph {
            let [subject, predicate, object] = ids;
            self.named.push([subject, predicate, object, self.dictionary.intern(graph)]);
        }
        ids
    }

    /// [`IndexBuilder::insert`] within the memory budget.
    pub(crate) fn try_insert(
        &mut self,
        triple: [TermRef<'_>; 3],
        graph: Option<TermRef<'_>>,
    ) -> Result<[TermId; 3], OutOfMemory> {
        let [subject, predicate, object] = triple;
        let ids = [
            self.dictionary.try_intern(subject)?,
            self.dictionary.try_intern(predicate)?,
            self.dictionary.try_intern(object)?,
        ];
        lsh_memory::reserve(&mut self.triples, 1)?;
        lsh_memory::charge(size_of_val(&ids))?;
        self.triples.push(ids);
        if let Some(graph) = graph {
            let [subject, predicate, object] = ids;
            lsh_memory::reserve(&mut self.named, 1)?;
            self.named.push([subject, predicate, object, self.dictionary.try_intern(graph)?]);
        }
        Ok(ids)
    }

    /// Fails if the memory budget has no room for [`IndexBuilder::build`].
    pub(crate) fn check_room_to_build(&self) -> Result<(), OutOfMemory> {
        let by_graph = size_of_val(&self.named[..]);
        lsh_memory::charge(Triples::building_cost(self.triples.len(), self.dictionary.len()) + by_graph)
    }

    /// How many triples have been added, repeats included.
    pub fn added(&self) -> usize {
        self.triples.len() + self.named.len()
    }

    /// The warnings about what the files read since the last call have lost. Each names its file and lines.
    pub fn take_warnings(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.warnings)
    }

    pub fn build(self) -> Index {
        let mut graphs_by_triple = self.named;
        graphs_by_triple.sort_unstable();
        let also_unnamed = also_unnamed(&self.triples, &graphs_by_triple);
        graphs_by_triple.dedup();
        let mut triples_by_graph: Vec<_> =
            graphs_by_triple.iter().map(|&[s, p, o, g]| [g, p, o, s]).collect();
        triples_by_graph.sort_unstable();
        Index {
            terms: Terms::new(self.dictionary),
            triples: Triples::new(self.triples),
            graphs_by_triple,
            triples_by_graph,
            also_unnamed,
        }
    }
}

/// The triples that were added more often than they were added to a named graph, and to one at least once.
fn also_unnamed(added: &[[TermId; 3]], named: &[[TermId; 4]]) -> Vec<[TermId; 3]> {
    if named.is_empty() || named.len() == added.len() {
        return vec![];
    }
    let mut added = added.to_vec();
    added.sort_unstable();
    let mut triples = Vec::new();
    for repeats in added.chunk_by(|a, b| a == b) {
        let times_named = with_prefix(named, &repeats[0].map(Some)).len();
        if times_named > 0 && times_named < repeats.len() {
            triples.push(repeats[0]);
        }
    }
    triples
}

#[derive(Debug, Default)]
pub struct Index {
    terms: Terms,
    triples: Triples,
    /// Subject, predicate, object, graph.
    graphs_by_triple: Vec<[TermId; 4]>,
    /// Graph, predicate, object, subject.
    triples_by_graph: Vec<[TermId; 4]>,
    /// The triples that are in a named graph and in the default graph too. Sorted.
    also_unnamed: Vec<[TermId; 3]>,
}

/// The rows of a sorted table that agree with the leading bound positions of `key`.
fn with_prefix<'a>(table: &'a [[TermId; 4]], key: &[Option<TermId>]) -> &'a [[TermId; 4]] {
    let prefix: Vec<TermId> = key.iter().map_while(|position| *position).collect();
    let rest = &table[table.partition_point(|row| row[..prefix.len()] < prefix[..])..];
    &rest[..rest.partition_point(|row| row.starts_with(&prefix))]
}

impl Index {
    pub fn from_triples<'a>(triples: impl IntoIterator<Item = &'a Triple>) -> Self {
        let mut builder = IndexBuilder::default();
        for Triple { subject, predicate, object } in triples {
            builder.insert([subject.as_ref().into(), predicate.as_ref().into(), object.as_ref()], None);
        }
        builder.build()
    }

    /// The number of distinct triples.
    pub fn size(&self) -> usize {
        self.triples.len()
    }

    pub fn predicates(&self) -> &[TermId] {
        self.triples.predicates()
    }

    /// [`Graph::objects`], which cannot fail here.
    pub fn values(&self, subject: TermId, predicate: TermId) -> &[TermId] {
        self.triples.objects(subject, predicate)
    }

    /// Each triple with each named graph that it is in, and without a name if it is in the default graph.
    pub fn each_quad(&self) -> impl Iterator<Item = ([TermId; 3], Option<TermId>)> {
        let is_named = |[s, p, o]: [TermId; 3]| {
            !with_prefix(&self.graphs_by_triple, &[Some(s), Some(p), Some(o)]).is_empty()
        };
        let unnamed = self
            .matching([None; 3])
            .filter(move |triple| !is_named(*triple) || self.also_unnamed.binary_search(triple).is_ok());
        unnamed
            .map(|triple| (triple, None))
            .chain(self.graphs_by_triple.iter().map(|&[s, p, o, g]| ([s, p, o], Some(g))))
    }

    /// The triples of the union that match `pattern`.
    pub fn matching(&self, pattern: [Option<TermId>; 3]) -> impl Iterator<Item = [TermId; 3]> {
        self.triples.matching(pattern)
    }
}

impl Graph for Index {
    fn id(&self, term: TermRef<'_>) -> TermId {
        self.terms.intern(term)
    }

    fn term(&self, id: TermId) -> TermRef<'_> {
        self.terms.get(id)
    }

    fn quads(&self, pattern: [Option<TermId>; 3], scope: ActiveGraph) -> QuadIter<'_> {
        let graph = match scope {
            ActiveGraph::Union => return Box::new(self.matching(pattern).map(|triple| Ok((triple, None)))),
            ActiveGraph::Named(graph) => Some(graph),
            ActiveGraph::EachNamed => None,
        };
        if let ([None, p @ Some(_), o] | [None, p, o @ None], Some(_)) = (pattern, graph) {
            let rows = with_prefix(&self.triples_by_graph, &[graph, p, o]);
            return Box::new(rows.iter().map(|&[g, p, o, s]| Ok(([s, p, o], Some(g)))));
        }
        let in_graphs = move |[s, p, o]: [TermId; 3]| {
            with_prefix(&self.graphs_by_triple, &[Some(s), Some(p), Some(o), graph])
        };
        Box::new(self.matching(pattern).flat_map(in_graphs).map(|&[s, p, o, g]| Ok(([s, p, o], Some(g)))))
    }

    fn statistics(&self, pattern: [Option<TermId>; 3]) -> Result<Statistics, GraphError> {
        Ok(self.triples.statistics(pattern))
    }

    fn objects(&self, subject: TermId, predicate: TermId) -> Result<Nodes<'_>, GraphError> {
        Ok(self.triples.objects(subject, predicate).into())
    }

    fn subjects(&self, predicate: TermId, object: TermId) -> Result<Nodes<'_>, GraphError> {
        Ok(self.triples.subjects(predicate, object).into())
    }
}
