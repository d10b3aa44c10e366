//! `sh:uniqueValuesFor`, the one constraint whose meaning depends on the targets of its shape.

use lsh_rdf::TermId;

use super::{IllFormed, Reader};
use crate::logic::{Formula, Relation};
use crate::skipped::Effect;
use crate::{Constraint, Target};

impl Reader<'_> {
    /// The formula which says that another target of `node` has the same values for the properties `value`.
    pub(super) fn shares_key(
        &mut self,
        node: TermId,
        value: TermId,
        constraint: &mut Constraint,
    ) -> Result<Formula, IllFormed> {
        let mut key = self.iri_constants(value, constraint)?;
        key.sort_unstable();
        key.dedup();

        let shape = self.order.id(node).expect("the subject of a constraint is a shape");
        let mut targets = self.shapes[shape.0].targets.clone();
        targets.extend(self.early_custom_targets(node)?);
        for &condition in self.graph.values(node, "targetWhere") {
            if let Some(condition) = self.order.id(condition) {
                targets.push(Target::Where(self.shapes[condition.0].conforms));
                constraint.disjoint_from.push(condition);
            }
        }
        self.is_incomplete |= self.skipped.iter().any(|skipped| skipped.effect == Effect::Targets(shape));

        let targeted: Vec<Formula> = targets.into_iter().map(|target| target.formula(self.logic)).collect();
        let is_target = self.logic.union(&targeted);
        Ok(self.logic.related(Relation::SameValues(key.into()), is_target))
    }
}
