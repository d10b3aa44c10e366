//! `sh:targetWhere`, whose targets are known only once the shapes that it names have been read.

use lsh_diagnostic::{Code, Diagnostic};
use rustc_hash::FxHashSet;

use super::{Reader, ill_formed};
use crate::skipped::{Effect, Skipped};
use crate::{ShapeId, Target};

impl Reader<'_> {
    pub(super) fn add_conditional_targets(&mut self) {
        let graph = self.graph;
        for triple @ [node, _, value] in graph.triples_with("targetWhere") {
            let shape = self.order.id(node).expect("the subject of a target is a shape");
            if graph.is_deactivated(node) {
                continue;
            }
            let span = graph.span_of_triple(triple);
            let Some(condition) = self.order.id(value) else {
                let error =
                    ill_formed("this is not a shape", "name the shape without quotes, or write it in [ ]");
                self.ignore("this sh:targetWhere", span, error);
                continue;
            };
            if self.lacks_a_part(condition) {
                let description = "this sh:targetWhere is not evaluated: a part of its shape is left out";
                self.warnings.push(Diagnostic::new(Code::NotEvaluated, description).at(span, "used here"));
                let effect = Effect::Targets(shape);
                self.skipped.push(Skipped { span, description: description.into(), effect, triple });
                continue;
            }
            let target = Target::Where(self.shapes[condition.0].conforms);
            if !self.shapes[shape.0].targets.contains(&target) {
                self.shapes[shape.0].targets.push(target);
            }
        }
    }

    /// Whether something is left out of `root` or of a shape within it, so that it would choose the wrong nodes.
    pub(super) fn lacks_a_part(&self, root: ShapeId) -> bool {
        let mut pending = vec![root];
        let mut seen = FxHashSet::default();
        while let Some(id) = pending.pop() {
            let shape = &self.shapes[id.0];
            if shape.is_incomplete {
                return true;
            }
            if seen.insert(id) {
                pending.extend(shape.constraints.iter().flat_map(|constraint| constraint.referred_shapes()));
            }
        }
        false
    }
}
