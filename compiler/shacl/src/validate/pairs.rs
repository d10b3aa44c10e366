//! The constraints that compare the values of a path with those of another path, or with each other.

use lsh_rdf::xsd::Value;
use lsh_rdf::{Language, TermId};
use rustc_hash::FxHashSet;

use super::hubs::{Selection, greatest, language};
use super::{Evaluator, Failure};
use crate::logic::{Comparison, Formula, Pair, PathId};

/// How each value must compare with each bound, if the relation is an order.
fn comparison(relation: Pair) -> Option<Comparison> {
    match relation {
        Pair::LessThan => Some(Comparison::Below),
        Pair::LessThanOrEquals => Some(Comparison::AtMost),
        Pair::Equals | Pair::Disjoint | Pair::SubsetOf => None,
    }
}

impl Evaluator<'_> {
    pub(super) fn pair_holds(
        &mut self,
        relation: Pair,
        path: PathId,
        other_path: PathId,
        node: TermId,
    ) -> Result<bool, Failure> {
        let graph = self.graph;
        let others = self.values(other_path, node)?;
        self.note_size(node, others.len());
        if relation == Pair::Equals {
            let limit = (others.len() + 1).next_power_of_two();
            let own = self.select(path, node, Selection::Meeting { shape: Formula::TRUE, limit })?;
            return Ok(!own.has_at_least(others.len() + 1) && others.iter().all(|&other| own.contains(other)));
        }
        if relation == Pair::SubsetOf {
            let limit = (others.len() + 1).next_power_of_two();
            let own = self.select(path, node, Selection::Meeting { shape: Formula::TRUE, limit })?;
            let shared = others.iter().filter(|&&other| own.contains(other)).count();
            return Ok(!own.has_at_least(shared + 1));
        }
        if others.is_empty() {
            return Ok(true);
        }
        let Some(comparison) = comparison(relation) else {
            let own = self.select(path, node, Selection::ALL)?;
            return Ok(!others.iter().any(|&other| own.contains(other)));
        };
        let mut own = self.select(path, node, Selection::Greatest)?.into_values();
        if own.len() > 1 && others.len() > 1 {
            own = greatest(graph, own);
        }
        for &other in others.iter() {
            let bound = Value::of_term(graph.term(other));
            if !own.iter().all(|&id| comparison.accepts(Value::of_term(graph.term(id)).compare(&bound))) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The values to report for a property pair, one for each result.
    pub(super) fn values_breaking_pair(
        &mut self,
        relation: Pair,
        path: PathId,
        other_path: PathId,
        node: TermId,
    ) -> Result<Vec<TermId>, Failure> {
        let graph = self.graph;
        let own = self.select(path, node, Selection::ALL)?;
        let others = self.values(other_path, node)?;
        if relation == Pair::Disjoint {
            return Ok(others.iter().copied().filter(|&other| own.contains(other)).collect());
        }
        let Some(comparison) = comparison(relation) else {
            let missing: Vec<TermId> = others.iter().copied().filter(|&other| !own.contains(other)).collect();
            let expected: FxHashSet<TermId> = others.iter().copied().collect();
            let mut reported = own.into_values();
            reported.retain(|value| !expected.contains(value));
            if relation == Pair::Equals {
                reported.extend(missing);
            }
            return Ok(reported);
        };
        let bounds: Vec<Value<'_>> = others.iter().map(|&other| Value::of_term(graph.term(other))).collect();
        let mut reported = Vec::new();
        for id in own.into_values() {
            let value = Value::of_term(graph.term(id));
            let broken = bounds.iter().filter(|bound| !comparison.accepts(value.compare(bound))).count();
            lsh_memory::reserve(&mut reported, broken)?;
            reported.extend(std::iter::repeat_n(id, broken));
        }
        Ok(reported)
    }

    /// How many languages occur on more than one value. A direction makes a language of its own.
    pub(super) fn repeated_languages(&mut self, path: PathId, node: TermId) -> Result<usize, Failure> {
        let graph = self.graph;
        let values = self.select(path, node, Selection::Tagged)?.into_values();
        let mut tags: Vec<Language<'_>> =
            values.into_iter().filter_map(|value| language(graph, value)).collect();
        tags.sort_unstable();
        Ok(tags.chunk_by(|a, b| a == b).filter(|run| run.len() > 1).count())
    }
}
