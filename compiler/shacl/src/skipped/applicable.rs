//! Which skipped parts could apply to one graph.

use lsh_rdf::{Graph, TermId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Severities, Skipped};
use crate::validate::{Evaluator, Failure, Selection};
use crate::{Logic, ShapeId, Shapes};

/// A shape that validation would check on a node.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Visit {
    shape: ShapeId,
    severities: Severities,
    node: TermId,
}

/// The skipped parts that validating `graph` would have met, in the order of the files.
pub fn applicable<'a>(
    shapes: &'a Shapes,
    logic: &Logic,
    graph: &dyn Graph,
    severities: Severities,
) -> Result<Vec<&'a Skipped>, Failure> {
    applicable_to_selection(shapes, logic, graph, severities, &Selection::default())
}

/// The skipped parts that validating a selection would have met. A skipped target counts whatever is selected.
pub fn applicable_to_selection<'a>(
    shapes: &'a Shapes,
    logic: &Logic,
    graph: &dyn Graph,
    severities: Severities,
    selection: &Selection,
) -> Result<Vec<&'a Skipped>, Failure> {
    let mut search = Search {
        shapes,
        evaluator: Evaluator::new(logic, graph),
        leading_to_skipped: leading_to_skipped(shapes),
        visited: FxHashSet::default(),
        met: FxHashSet::default(),
    };
    let mut found = shapes.skipped_everywhere(severities);
    if search.leading_to_skipped.is_empty() {
        return Ok(found);
    }
    for root in selection.roots(shapes, graph)? {
        let id = root.id;
        if !search.leading_to_skipped.contains(&id) {
            continue;
        }
        let possible = shapes.skipped_within(vec![id], severities);
        if search.has_met_all(&possible) {
            continue;
        }
        for node in selection.focus_nodes(&mut search.evaluator, &root)? {
            // Following paths from node to node would cost a server a request each.
            if graph.server().is_some() {
                search.met.extend(possible.iter().filter_map(|skipped| skipped.owner()));
            } else {
                search.run(Visit { shape: id, severities, node })?;
            }
            if search.has_met_all(&possible) {
                break;
            }
        }
    }
    found.extend(shapes.skipped.iter().filter(|skipped| search.has_met(skipped)));
    found.sort_by_key(|skipped| (skipped.span, skipped.triple));
    found.dedup();
    Ok(found)
}

struct Search<'a> {
    shapes: &'a Shapes,
    evaluator: Evaluator<'a>,
    leading_to_skipped: FxHashSet<ShapeId>,
    visited: FxHashSet<Visit>,
    /// The shapes whose own constraints count on some node.
    met: FxHashSet<ShapeId>,
}

impl Search<'_> {
    fn has_met(&self, skipped: &Skipped) -> bool {
        skipped.owner().is_some_and(|owner| self.met.contains(&owner))
    }

    fn has_met_all(&self, skipped: &[&Skipped]) -> bool {
        skipped.iter().all(|skipped| self.has_met(skipped))
    }

    fn run(&mut self, first: Visit) -> Result<(), Failure> {
        let mut pending = vec![first];
        while let Some(visit) = pending.pop() {
            if !self.visited.insert(visit) {
                continue;
            }
            let shape = &self.shapes[visit.shape];
            if visit.severities.include(shape) {
                self.met.insert(visit.shape);
            }
            for constraint in &shape.constraints {
                let Some(severities) = visit.severities.within(constraint) else {
                    continue;
                };
                for nested in constraint.referred_shapes() {
                    if !self.leading_to_skipped.contains(&nested) {
                        continue;
                    }
                    let values = self.evaluator.nested_focus_nodes(shape, constraint, visit.node)?;
                    pending.extend(values.into_iter().map(|node| Visit { shape: nested, severities, node }));
                }
            }
        }
        Ok(())
    }
}

/// The shapes that have a skipped constraint, and those that refer to one, however indirectly.
pub(super) fn leading_to_skipped(shapes: &Shapes) -> FxHashSet<ShapeId> {
    let mut pending: Vec<ShapeId> = shapes.skipped.iter().filter_map(Skipped::owner).collect();
    let mut found = FxHashSet::default();
    if pending.is_empty() {
        return found;
    }
    let mut referrers: FxHashMap<ShapeId, Vec<ShapeId>> = FxHashMap::default();
    for (id, shape) in shapes.iter() {
        for nested in shape.constraints.iter().flat_map(|constraint| constraint.referred_shapes()) {
            referrers.entry(nested).or_default().push(id);
        }
    }
    while let Some(shape) = pending.pop() {
        if found.insert(shape) {
            pending.extend(referrers.get(&shape).into_iter().flatten());
        }
    }
    found
}
