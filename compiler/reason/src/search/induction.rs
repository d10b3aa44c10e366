//! Induction, for what a cycle of frames promises and never delivers.
//!
//! "A closure leads to C" and "a recursive shape fails" each need a finite reason. If some node meets Γ and
//! such a formula, then one does with the shortest reason, and the nodes further along that reason do not
//! meet Γ. If that is contradictory, no node meets both.

use lsh_rdf::Path;
use lsh_shacl::{Form, Formula};
use rustc_hash::FxHashMap;

use super::{Core, FrameId, Search};
use crate::sat::OutOfSteps;

const MAX_NESTED_INDUCTIONS: usize = 2;

impl Search<'_> {
    /// Whether the solver has learnt that the frame's label is impossible.
    pub(super) fn refute_by_induction(&mut self, id: FrameId) -> Result<bool, OutOfSteps> {
        if self.leans_on == usize::MAX || self.inductions == MAX_NESTED_INDUCTIONS {
            return Ok(false);
        }
        let (label, link) = (self.frames[id].label.clone(), self.frames[id].link);
        for &promise in &label {
            let context: Vec<Formula> = self.frames[id]
                .required
                .iter()
                .copied()
                .filter(|&it| it != promise && Some(it) != link)
                .collect();
            let Some(shortest) =
                self.with_shortest_reason(promise, &context).filter(|_| self.is_put_off(promise, id))
            else {
                continue;
            };
            self.inductions += 1;
            let outcome = self.node([&context[..], &[shortest]].concat(), None)?;
            self.inductions -= 1;
            if let Err(core) = outcome {
                self.rule_out(Core { formulas: [context, vec![promise]].concat(), axioms: core.axioms });
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn is_put_off(&self, promise: Formula, id: FrameId) -> bool {
        let Form::AtLeast(_, _, goal) = self.logic.form(promise) else { return true };
        *goal != Formula::TRUE && !self.frames[id].label.contains(goal)
    }

    /// `promise` unfolded once, with its recurrences confined to nodes that do not meet `context`.
    fn with_shortest_reason(&mut self, promise: Formula, context: &[Formula]) -> Option<Formula> {
        let confined = |search: &mut Self| {
            let context = search.logic.and(context.iter().copied());
            search.logic.and([promise, !context])
        };
        match *self.logic.form(promise) {
            Form::AtLeast(1, path, goal) if !promise.is_negated() => {
                let Path::ZeroOrMore(step) = self.logic.path(path).clone() else { return None };
                let (step, later) = (self.logic.intern_path(*step), confined(self));
                let further = self.logic.some(step, later);
                Some(self.logic.or([goal, further]))
            }
            Form::Recursive(definition)
                if promise.is_negated() && self.logic.definition(definition).is_stratified =>
            {
                let own = self.logic.definition(definition).clone();
                let in_group = |it: &Formula| {
                    *it != !promise
                        && self.logic.definition_of(*it).is_some_and(|other| other.group == own.group)
                };
                let others: Vec<Formula> =
                    self.logic.subformulas([own.body]).into_iter().filter(in_group).collect();
                let mut replaced = FxHashMap::from_iter([(!promise, !confined(self))]);
                // The other shapes of the cycle are opened too, the furthest first, so that the
                // hypothesis reaches through them.
                for other in others.into_iter().rev() {
                    let body = self.logic.definition_of(other)?.body;
                    replaced.insert(other, self.logic.substitute(body, &mut replaced.clone()));
                }
                Some(!self.logic.substitute(own.body, &mut replaced))
            }
            _ => None,
        }
    }
}
