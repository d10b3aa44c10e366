//! Bounded model finding: the search for an example among all graphs over a small set of terms.
//!
//! Only the axioms known to matter are encoded. If the validator finds another one broken, that axiom joins them.
//! If there is no graph over the terms, more terms are tried.

use indexmap::IndexSet;
use lsh_shacl::{AxiomId, Formula};
use oxrdf::Term;

use super::encoding::{Encoding, Solution};
use super::signature::Signature;
use super::{Finder, Rejection};
use crate::Example;

/// How many interchangeable terms of each kind are tried, in turn.
const COPIES: [usize; 5] = [1, 2, 3, 5, 8];
const MAX_ROUNDS: usize = 24;

impl Finder<'_> {
    /// Looks for an example, beginning with the `triggered` axioms. `hints` are terms that may be of use.
    pub fn bounded(&mut self, triggered: &[AxiomId], hints: &[Term]) -> Option<Example> {
        let mut active: IndexSet<AxiomId> = triggered.iter().copied().collect();
        let mut size = 0;
        for _ in 0..MAX_ROUNDS {
            let everywhere = self.as_one_formula(&active);
            let copies = *COPIES.get(size)?;
            let signature = Signature::new(self.logic, self.theory, [self.goal, everywhere], hints, copies);
            match Encoding::new(self.logic, self.theory, signature).solve(self.goal, everywhere) {
                Solution::GaveUp => return None,
                Solution::NoGraph => size += 1,
                Solution::Graph { triples, focus } => match self.confirm(triples, focus) {
                    Ok(example) => return Some(example),
                    Err(Rejection(violated)) if violated.iter().any(|axiom| !active.contains(axiom)) => {
                        active.extend(violated);
                    }
                    Err(_) => size += 1,
                },
            }
        }
        None
    }

    /// The formula that holds of every node of a graph exactly if the graph satisfies `axioms`.
    fn as_one_formula(&mut self, axioms: &IndexSet<AxiomId>) -> Formula {
        let mut implications = Vec::new();
        for &id in axioms {
            let targeted = self.theory[id].target.formula(self.logic);
            implications.push(self.logic.or([!targeted, self.theory[id].formula]));
        }
        self.logic.and(implications)
    }
}
