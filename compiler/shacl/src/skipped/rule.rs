//! What inference leaves out: entailment regimes, rules that cannot be read, and the focus nodes of other rules.

use lsh_rdf::vocab::SH;
use lsh_rdf::{Graph, Index, TermId};
use oxrdf::TermRef;

use super::{Effect, Severities, Skipped};
use crate::{ShapeId, ShapeRule, Shapes};

/// A value of `sh:entailment` that lsh can apply to data in memory. Anywhere else it counts as skipped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Regime {
    Rdfs,
    /// `sh:Rules`, which asks for the rules of the shapes.
    Rules,
}

impl Regime {
    pub const ALL: [Regime; 2] = [Regime::Rdfs, Regime::Rules];

    pub(crate) fn of(value: TermId, graph: &Index) -> Option<Self> {
        let TermRef::NamedNode(iri) = graph.term(value) else { return None };
        if iri.as_str() == "http://www.w3.org/ns/entailment/RDFS" {
            Some(Regime::Rdfs)
        } else if iri.as_str().strip_prefix(SH) == Some("Rules") {
            Some(Regime::Rules)
        } else {
            None
        }
    }
}

impl Shapes {
    /// The regime that `skipped` stands for, if it stands for one that lsh can apply.
    pub fn regime_of(&self, skipped: &Skipped) -> Option<Regime> {
        let [.., value] = skipped.triple;
        if skipped.is_entailment() { Regime::of(value, &self.graph) } else { None }
    }

    /// Whether `shape` may have focus nodes that its targets, as they are evaluated, do not give.
    pub fn may_target_more(&self, shape: ShapeId) -> bool {
        self.skipped.iter().any(|skipped| skipped.effect == Effect::Targets(shape))
    }

    pub fn asks_for(&self, regime: Regime) -> bool {
        self.skipped.iter().any(|skipped| self.regime_of(skipped) == Some(regime))
    }
}

/// The skipped parts on which the focus nodes of `rule` depend: targets, what its conditions lack, and the
/// entailment regimes that are not `applied`.
pub fn skipped_for_rule<'a>(shapes: &'a Shapes, rule: &ShapeRule, applied: &[Regime]) -> Vec<&'a Skipped> {
    if shapes.skipped.is_empty() {
        return Vec::new();
    }
    let mut found = shapes.skipped_within(rule.conditions.clone(), Severities::All);
    for skipped in &shapes.skipped {
        let is_applied = shapes.regime_of(skipped).is_some_and(|regime| applied.contains(&regime));
        if skipped.effect == Effect::Targets(rule.shape) || (skipped.is_entailment() && !is_applied) {
            found.push(skipped);
        }
    }
    found
}

/// Why `rule` may not derive all that it should, if there is a reason.
pub fn shortfall_of_rule(shapes: &Shapes, rule: &ShapeRule, applied: &[Regime]) -> Option<Skipped> {
    let description = match &rule.body {
        Err(cause) => format!("this rule is left out: {cause}"),
        Ok(_) => {
            let skipped = *skipped_for_rule(shapes, rule, applied).first()?;
            format!("the focus nodes of this rule are not known: {}", skipped.description)
        }
    };
    Some(Skipped { span: rule.span, description, effect: Effect::Entails, triple: rule.triple })
}
