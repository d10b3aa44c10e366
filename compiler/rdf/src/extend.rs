//! Growing an index, which is itself read-only, and looking into one that is still being built.

use lsh_memory::OutOfMemory;
use oxrdf::{NamedNode, NamedNodeRef, TermRef};

use crate::{Graph, Index, IndexBuilder, TermId, TripleSet};

impl Index {
    /// A copy with `added` in its default graph. Its terms are in the same order, and so reports are too.
    pub fn extended(&self, added: &TripleSet) -> Result<Index, OutOfMemory> {
        let quads = || self.each_quad().chain(added.matching([None; 3]).map(|triple| (triple, None)));
        let mut is_used = Vec::new();
        for (triple, graph) in quads() {
            for id in triple.into_iter().chain(graph) {
                if id.index() >= is_used.len() {
                    is_used.resize(id.index() + 1, false);
                }
                is_used[id.index()] = true;
            }
        }
        let mut builder = IndexBuilder::default();
        let mut new_ids = vec![TermId::default(); is_used.len()];
        for (index, new_id) in new_ids.iter_mut().enumerate() {
            if is_used[index] {
                *new_id = builder.dictionary.try_intern(self.term(TermId(index as u32)))?;
            }
        }
        lsh_memory::reserve(&mut builder.triples, self.size() + added.size())?;
        for (triple, graph) in quads() {
            let [subject, predicate, object] = triple.map(|id| new_ids[id.index()]);
            builder.triples.push([subject, predicate, object]);
            if let Some(graph) = graph {
                lsh_memory::reserve(&mut builder.named, 1)?;
                builder.named.push([subject, predicate, object, new_ids[graph.index()]]);
            }
        }
        builder.check_room_to_build()?;
        Ok(builder.build())
    }
}

impl IndexBuilder {
    /// The IRIs that are objects of `predicate` in `triples`, which this builder has numbered.
    pub fn iris_of(&self, predicate: NamedNodeRef<'_>, triples: &[[TermId; 3]]) -> Vec<NamedNode> {
        let wanted = self.dictionary.find(predicate.into());
        let mut iris = Vec::new();
        for &[_, predicate, object] in triples {
            if Some(predicate) == wanted
                && let TermRef::NamedNode(iri) = self.dictionary.term(object)
            {
                iris.push(iri.into_owned());
            }
        }
        iris
    }
}
