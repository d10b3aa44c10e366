//! Whether the validator can tell which nodes a rule applies to.

use super::{Effect, Severities, Skipped};
use crate::{ShapeRule, Shapes};

/// The skipped parts on which the focus nodes of `rule` depend: targets, entailment, and what its conditions lack.
pub fn skipped_for_rule<'a>(shapes: &'a Shapes, rule: &ShapeRule) -> Vec<&'a Skipped> {
    if shapes.skipped.is_empty() {
        return Vec::new();
    }
    let conditions = shapes.iter().filter(|(_, shape)| rule.conditions.contains(&shape.node));
    let mut found = shapes.skipped_within(conditions.map(|(id, _)| id).collect(), Severities::All);
    for skipped in &shapes.skipped {
        if skipped.effect == Effect::Targets(rule.shape) || skipped.is_entailment() {
            found.push(skipped);
        }
    }
    found
}
