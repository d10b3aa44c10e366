//! One search for many goals. Its clauses hold of every node, so each goal can build on those before it.

use lsh_diagnostic::with_deep_stack;
use lsh_shacl::{Formula, Logic};

use super::{FrameId, Label, Outcome, Scope, Search};
use crate::PROOF_STEPS;

impl Search<'_> {
    /// Tries one more node that meets all of `goal`, with a budget of its own.
    pub fn run_again(&mut self, goal: &[Formula]) -> Outcome {
        self.solver.renew_budget(PROOF_STEPS);
        let outcome = with_deep_stack(|| self.run(goal, Scope::GoalOnly));
        if let Outcome::OutOfSteps = outcome {
            // The frames that were being expanded are left unfinished.
            self.cache.clear();
            self.depth = 0;
            self.blocker_depth = None;
            self.nested_inductions = 0;
        }
        outcome
    }

    pub fn label_of(&self, frame: FrameId) -> &Label {
        &self.frames[frame].label
    }

    pub fn logic(&self) -> &Logic {
        self.logic
    }

    pub fn logic_mut(&mut self) -> &mut Logic {
        self.logic
    }
}
