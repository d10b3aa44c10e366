//! SPARQL constraints that may answer differently when they are asked again, such as those with `RAND()`.
//!
//! That a node once passed such a constraint is no fact about the node, so no type may claim it.

use rustc_hash::FxHashMap;

use super::{Form, Formula, Logic};

impl Logic {
    /// Whether evaluating `formula` twice on one node may give different answers.
    pub fn is_volatile(&self, formula: Formula) -> bool {
        self.has_volatile_constraints
            && self.subformulas([formula]).into_iter().any(|part| match self.form(part) {
                Form::Sparql(constraint) => constraint.is_volatile,
                _ => false,
            })
    }

    /// What is still known of a node after it has once been found to meet `formula`.
    pub fn lasting_part(&mut self, formula: Formula) -> Formula {
        self.weaken(formula, &mut FxHashMap::default())
    }

    fn weaken(&mut self, formula: Formula, known: &mut FxHashMap<Formula, Formula>) -> Formula {
        if let Some(&weakened) = known.get(&formula) {
            return weakened;
        }
        if !self.is_volatile(formula) {
            return formula;
        }
        // A recursive shape is unfolded once, and says nothing where it meets itself again.
        known.insert(formula, Formula::TRUE);
        let is_positive = !formula.is_negated();
        let mut weaken_part = |logic: &mut Self, part: Formula| {
            logic.weaken(part.signed(is_positive), known).signed(is_positive)
        };
        let positive = match self.form(formula).clone() {
            Form::And(parts) => {
                let parts: Vec<Formula> = parts.iter().map(|&part| weaken_part(self, part)).collect();
                self.and(parts)
            }
            Form::AtLeast(count, path, shape) => {
                let shape = weaken_part(self, shape);
                self.at_least(count, path, shape)
            }
            Form::Related(relation, shape) => {
                let shape = weaken_part(self, shape);
                self.related(relation, shape)
            }
            Form::Given(axioms, inner) => {
                let inner = weaken_part(self, inner);
                self.given(&axioms, inner)
            }
            Form::Recursive(definition) if self.definition(definition).is_stratified => {
                let body = self.definition(definition).body;
                weaken_part(self, body)
            }
            _ => Formula::TRUE.signed(is_positive),
        };
        let weakened = positive.signed(is_positive);
        known.insert(formula, weakened);
        weakened
    }
}
