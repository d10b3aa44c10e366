//! The class hierarchy of a graph, as pairs of IRIs.

use std::hash::{DefaultHasher, Hash, Hasher};

use oxrdf::vocab::rdfs;
use oxrdf::{NamedNode, TermRef};
use rustc_hash::FxHashSet;

use crate::{Graph, Index, TermId, is_resource};

/// Joining chains may take this many steps, and `STEPS_PER_LINK` more for each triple of the hierarchy.
const BASE_STEPS: usize = 100_000;
const STEPS_PER_LINK: usize = 8;

#[derive(Clone, Copy)]
struct Link {
    subclass: TermId,
    superclass: TermId,
}

impl Index {
    /// Pairs of subclass and superclass, such that a chain of pairs leads from one IRI of the graph to another
    /// exactly when a chain of `rdfs:subClassOf` triples does.
    ///
    /// Chains through blank nodes are joined into one pair. Where that would take more than linear work, as
    /// with a blank node between a thousand subclasses and a thousand superclasses, the blank nodes get Skolem
    /// IRIs instead.
    pub fn subclass_links(&self) -> Vec<(NamedNode, NamedNode)> {
        let subclass_of = self.id(rdfs::SUB_CLASS_OF.into());
        let mut links = Vec::new();
        for [subclass, _, superclass] in self.matching([None, Some(subclass_of), None]) {
            if is_resource(self.term(superclass)) {
                links.push(Link { subclass, superclass });
            }
        }
        let links = self.join_across_blank_nodes(&links, subclass_of).unwrap_or(links);

        // Another hierarchy may use the same labels, and must not get the same IRIs.
        let mut hasher = DefaultHasher::new();
        for link in &links {
            [self.term(link.subclass), self.term(link.superclass)].hash(&mut hasher);
        }
        let fingerprint = hasher.finish();
        let iri = |id: TermId| match self.term(id) {
            TermRef::NamedNode(iri) => iri.into_owned(),
            _ => NamedNode::new_unchecked(format!("urn:lsh:class:{fingerprint:016x}:{}", id.index())),
        };
        links.iter().map(|link| (iri(link.subclass), iri(link.superclass))).collect()
    }

    /// `None` if it takes too many steps.
    fn join_across_blank_nodes(&self, links: &[Link], subclass_of: TermId) -> Option<Vec<Link>> {
        let mut steps_left = BASE_STEPS + STEPS_PER_LINK * links.len();
        let mut joined = Vec::new();
        let mut visited = FxHashSet::default();
        for link in links {
            if !self.term(link.subclass).is_named_node() {
                continue;
            }
            let mut pending = vec![link.superclass];
            while let Some(superclass) = pending.pop() {
                if !visited.insert((link.subclass, superclass)) {
                    continue;
                }
                match self.term(superclass) {
                    TermRef::NamedNode(_) => joined.push(Link { superclass, ..*link }),
                    TermRef::BlankNode(_) => {
                        let above = self.values(superclass, subclass_of);
                        steps_left = steps_left.checked_sub(above.len())?;
                        pending.extend(above);
                    }
                    _ => {}
                }
            }
        }
        Some(joined)
    }
}
