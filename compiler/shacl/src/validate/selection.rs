//! Which shapes a validation checks, and on which nodes.

use lsh_rdf::{Graph, TermId};
use rustc_hash::FxHashSet;

use super::targets::targets_in_data;
use super::{Evaluator, Failure};
use crate::{Shape, ShapeId, Shapes, Target};

/// The part of a validation that is asked for. The default is all of it.
#[derive(Debug, Default)]
pub struct Selection {
    /// If there are any, only these shapes are validated.
    pub shapes: Vec<ShapeId>,
    /// If there are any, only these nodes are validated. They are sorted. Together with `shapes`, they
    /// replace the targets.
    pub nodes: Vec<TermId>,
    /// The nodes that only an ontology describes. What it says of them is consulted, and not validated.
    pub consulted: FxHashSet<TermId>,
    /// The classes that only the hierarchy describes, sorted. No custom target makes them focus nodes.
    pub from_hierarchy: Vec<TermId>,
}

/// A shape that may have focus nodes.
pub(crate) struct Root<'a> {
    pub id: ShapeId,
    pub shape: &'a Shape,
    /// The nodes of which the data itself says by `sh:shape` that they have the shape.
    pub named: Vec<TermId>,
}

impl Selection {
    pub(crate) fn roots<'a>(&self, shapes: &'a Shapes, graph: &dyn Graph) -> Result<Vec<Root<'a>>, Failure> {
        let mut named_in_data = targets_in_data(shapes, graph)?;
        let mut roots = Vec::new();
        for (id, shape) in shapes.iter() {
            let mut named = named_in_data.remove(&id).unwrap_or_default();
            if self.nodes.is_empty() {
                named.retain(|node| !self.consulted.contains(node));
            } else {
                named.retain(|node| self.nodes.binary_search(node).is_ok());
            }
            let has_targets = !shape.targets.is_empty() || !named.is_empty();
            let is_root = if self.shapes.is_empty() { has_targets } else { self.shapes.contains(&id) };
            if is_root {
                roots.push(Root { id, shape, named });
            }
        }
        Ok(roots)
    }

    /// The focus nodes of `root`, sorted.
    pub(crate) fn focus_nodes(
        &self,
        evaluator: &mut Evaluator<'_>,
        root: &Root<'_>,
    ) -> Result<Vec<TermId>, Failure> {
        let mut nodes = self.targeted(evaluator, root.shape)?;
        if !root.named.is_empty() {
            nodes.extend(&root.named);
            nodes.sort_unstable();
            nodes.dedup();
        }
        Ok(nodes)
    }

    fn targeted(&self, evaluator: &mut Evaluator<'_>, shape: &Shape) -> Result<Vec<TermId>, Failure> {
        if self.nodes.is_empty() {
            return self.targeted_in_data(evaluator, &shape.targets);
        }
        if !self.shapes.is_empty() {
            return Ok(self.nodes.clone());
        }
        let mut targeted = Vec::new();
        for &node in &self.nodes {
            for &target in &shape.targets {
                if evaluator.is_targeted(target, node)? {
                    targeted.push(node);
                    break;
                }
            }
        }
        Ok(targeted)
    }

    fn targeted_in_data(
        &self,
        evaluator: &mut Evaluator<'_>,
        targets: &[Target],
    ) -> Result<Vec<TermId>, Failure> {
        if self.consulted.is_empty() && self.from_hierarchy.is_empty() {
            return evaluator.targeted(targets);
        }
        let mut nodes = Vec::new();
        for &target in targets {
            for node in evaluator.targeted(&[target])? {
                if self.is_chosen_by_data(evaluator, target, node)? {
                    nodes.push(node);
                }
            }
        }
        nodes.sort_unstable();
        nodes.dedup();
        Ok(nodes)
    }

    /// Whether `target` selects `node` for something that is not said of the ontology's nodes.
    fn is_chosen_by_data(
        &self,
        evaluator: &mut Evaluator<'_>,
        target: Target,
        node: TermId,
    ) -> Result<bool, Failure> {
        match target {
            Target::Node(_) => Ok(true),
            Target::ObjectsOf(predicate) => {
                let subjects = evaluator.graph.subjects(evaluator.id(predicate), node)?;
                Ok(subjects.iter().any(|subject| !self.consulted.contains(subject)))
            }
            Target::Selected(_) if self.from_hierarchy.binary_search(&node).is_ok() => Ok(false),
            _ => Ok(!self.consulted.contains(&node)),
        }
    }
}
