//! The nodes to which a [`Relation`] leads, and the members of lists.

use std::rc::Rc;

use indexmap::IndexSet;
use lsh_rdf::vocab::rdf;
use lsh_rdf::{ActiveGraph, Graph, TermId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::evaluate::{REMEMBERED_VALUE_COST, make_room};
use super::{Evaluator, Failure};
use crate::logic::{Const, Formula, Relation};
use crate::{Component, Constraint, ResultKind, Shape};

/// Each node that shares its key, with all the nodes that have that key.
pub(super) type KeyGroups = FxHashMap<TermId, Rc<[TermId]>>;

/// The members of `head` in their order, or `None` if it is not a SHACL list.
pub(crate) fn list_members(graph: &dyn Graph, head: TermId) -> Result<Option<Vec<TermId>>, Failure> {
    let [first, rest, nil] = [rdf::FIRST, rdf::REST, rdf::NIL].map(|iri| graph.id(iri.into()));
    let mut members = Vec::new();
    let mut seen = FxHashSet::default();
    let mut cell = head;
    while seen.insert(cell) {
        match (&*graph.objects(cell, first)?, &*graph.objects(cell, rest)?) {
            ([], []) if cell == nil => return Ok(Some(members)),
            (&[member], &[next]) if cell != nil => {
                lsh_memory::reserve(&mut members, 1)?;
                members.push(member);
                cell = next;
            }
            _ => break,
        }
    }
    Ok(None)
}

/// The terms that `members` has more than once.
pub(crate) fn repeated(members: &[TermId]) -> Vec<TermId> {
    let mut seen = FxHashSet::default();
    let again: IndexSet<TermId> = members.iter().copied().filter(|&member| !seen.insert(member)).collect();
    again.into_iter().collect()
}

impl Evaluator<'_> {
    pub(super) fn related(
        &mut self,
        relation: &Relation,
        node: TermId,
    ) -> Result<impl Iterator<Item = TermId> + use<>, Failure> {
        // A group is shared and not copied, since all the nodes of a graph may have one key.
        let nodes: Rc<[TermId]> = match relation {
            Relation::RepeatedMember => repeated(&list_members(self.graph, node)?.unwrap_or_default()).into(),
            Relation::SameValues(key) => {
                if !self.key_groups.contains_key(key) {
                    let groups = self.group_by_key(key)?;
                    self.key_groups.insert(key.clone(), groups);
                }
                self.key_groups[key].get(&node).cloned().unwrap_or_default()
            }
            &Relation::Reifier(predicate) => {
                self.reified_values(predicate, node)?.into_iter().flat_map(|value| value.reifiers).collect()
            }
            &Relation::UnreifiedValue(predicate) => {
                let values = self.reified_values(predicate, node)?.into_iter();
                values.filter(|value| value.reifiers.is_empty()).map(|unreified| unreified.value).collect()
            }
        };
        let excluded = if let Relation::SameValues(_) = relation { Some(node) } else { None };
        Ok((0..nodes.len()).map(move |index| nodes[index]).filter(move |&other| Some(other) != excluded))
    }

    /// The first node to which `relation` leads from `node` and that meets `shape`.
    pub(super) fn find_related(
        &mut self,
        relation: &Relation,
        shape: Formula,
        node: TermId,
    ) -> Result<Option<TermId>, Failure> {
        for other in self.related(relation, node)? {
            if self.holds_remembering(shape, other, REMEMBERED_VALUE_COST)? {
                return Ok(Some(other));
            }
        }
        Ok(None)
    }

    /// Reads each triple of the predicates of `key` once, and sorts the subjects by their values.
    fn group_by_key(&mut self, key: &[Const]) -> Result<KeyGroups, Failure> {
        let mut triples = Vec::new();
        for &predicate in key {
            for quad in self.graph.quads([None, Some(self.id(predicate)), None], ActiveGraph::Union) {
                lsh_memory::reserve(&mut triples, 1)?;
                triples.push(quad?.0);
            }
        }
        triples.sort_unstable();
        triples.dedup();
        lsh_memory::charge(triples.len() * size_of::<&[[TermId; 3]]>())?;
        let mut descriptions: Vec<&[[TermId; 3]]> = triples.chunk_by(|a, b| a[0] == b[0]).collect();
        descriptions.sort_by(|a, b| values(a).cmp(values(b)));

        let mut groups = KeyGroups::default();
        for equal in descriptions.chunk_by(|a, b| values(a).eq(values(b))) {
            if equal.len() > 1 {
                let subjects: Rc<[TermId]> = equal.iter().map(|description| description[0][0]).collect();
                make_room(&mut groups, subjects.len())?;
                groups.extend(subjects.iter().map(|&subject| (subject, Rc::clone(&subjects))));
            }
        }
        Ok(groups)
    }

    /// The nodes that `constraint`, at the focus node `focus`, checks against the shapes that it refers to.
    pub(crate) fn nested_focus_nodes(
        &mut self,
        shape: &Shape,
        constraint: &Constraint,
        focus: TermId,
    ) -> Result<Vec<TermId>, Failure> {
        if let ResultKind::EachReifier(predicate, _) = constraint.result_kind {
            return Ok(self.related(&Relation::Reifier(predicate), focus)?.collect());
        }
        let values = match shape.path {
            Some(path) => self.values(path, focus)?.into_owned(),
            None => vec![focus],
        };
        if constraint.component != Component::MemberShape {
            return Ok(values);
        }
        let mut members = Vec::new();
        for list in values {
            members.extend(list_members(self.graph, list)?.unwrap_or_default());
        }
        Ok(members)
    }
}

/// The predicate and the object of each of `triples`.
fn values(triples: &[[TermId; 3]]) -> impl Iterator<Item = &[TermId]> {
    triples.iter().map(|triple| &triple[1..])
}
