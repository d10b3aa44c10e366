//! Induction, for the eventualities that a cycle of frames puts off for ever.
//!
//! "A closure leads to C" and "a recursive shape fails" are eventualities: each needs a finite reason. If some
//! node meets Γ and such a formula, then one does with the shortest reason, and the nodes further along that
//! reason do not meet Γ. If that is contradictory, no node meets both.

use lsh_rdf::Path;
use lsh_shacl::logic::NodeKind;
use lsh_shacl::{Form, Formula};
use rustc_hash::FxHashMap;

use super::{Core, FrameId, Satisfiability, Search};
use crate::OutOfSteps;

const MAX_NESTED_INDUCTIONS: usize = 2;

impl Search<'_> {
    /// Whether the solver has learnt that the frame's label is impossible.
    pub(super) fn refute_by_induction(&mut self, id: FrameId) -> Result<bool, OutOfSteps> {
        if self.blocker_depth.is_none() || self.nested_inductions == MAX_NESTED_INDUCTIONS {
            return Ok(false);
        }
        let link = self.frames[id].link;
        for eventuality in self.frames[id].label.clone() {
            let mut context = self.frames[id].required.clone();
            context.retain(|&formula| formula != eventuality && Some(formula) != link);
            // Every node further along is a subject. If this one is too, that is part of what they have in common.
            let not_literal = !self.logic.kind(NodeKind::Literal);
            if self.leads_to_subjects(eventuality) && self.frames[id].label.contains(&not_literal) {
                context.push(not_literal);
            }
            let Some(shortest) = self.with_shortest_reason(eventuality, &context) else { continue };
            if !self.is_put_off(eventuality, id) {
                continue;
            }
            self.nested_inductions += 1;
            let outcome = self.try_node([&context[..], &[shortest]].concat(), None)?;
            self.nested_inductions -= 1;
            if let Satisfiability::Refuted(core) = outcome {
                context.push(eventuality);
                self.rule_out(Core { formulas: context, axioms: core.axioms });
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether `eventuality` repeats a step from an object to its subject.
    fn leads_to_subjects(&self, eventuality: Formula) -> bool {
        let Form::AtLeast(_, path, _) = *self.logic.form(eventuality) else { return false };
        matches!(self.logic.path(path), Path::ZeroOrMore(step) if matches!(**step, Path::Backward(_)))
    }

    fn is_put_off(&self, eventuality: Formula, id: FrameId) -> bool {
        let Form::AtLeast(_, _, goal) = self.logic.form(eventuality) else { return true };
        *goal != Formula::TRUE && !self.frames[id].label.contains(goal)
    }

    /// `eventuality` unfolded once, with its recurrences confined to nodes that do not meet `context`.
    fn with_shortest_reason(&mut self, eventuality: Formula, context: &[Formula]) -> Option<Formula> {
        match *self.logic.form(eventuality) {
            Form::AtLeast(1, path, goal) if !eventuality.is_negated() => {
                let Path::ZeroOrMore(step) = self.logic.path(path).clone() else { return None };
                let step = self.logic.intern_path(*step);
                let later = self.outside_context(eventuality, context);
                let further = self.logic.some(step, later);
                Some(self.logic.or([goal, further]))
            }
            Form::Recursive(id) if eventuality.is_negated() && self.logic.definition(id).is_stratified => {
                let own = self.logic.definition(id).clone();
                let shape = !eventuality;
                let mut others = Vec::new();
                for formula in self.logic.subformulas([own.body]) {
                    if let Some(other) = self.logic.definition_of(formula)
                        && other.group == own.group
                        && formula != shape
                    {
                        others.push((formula, other.body));
                    }
                }
                let mut replaced =
                    FxHashMap::from_iter([(shape, !self.outside_context(eventuality, context))]);
                // The other shapes of the cycle are unfolded too, the furthest first, so that the
                // hypothesis reaches through them.
                for (other, body) in others.into_iter().rev() {
                    let unfolded = self.logic.substitute(body, &mut replaced.clone());
                    replaced.insert(other, unfolded);
                }
                Some(!self.logic.substitute(own.body, &mut replaced))
            }
            _ => None,
        }
    }

    /// The formula that says that a node meets `eventuality`, but not all of `context`.
    fn outside_context(&mut self, eventuality: Formula, context: &[Formula]) -> Formula {
        let context = self.logic.and(context.iter().copied());
        self.logic.and([eventuality, !context])
    }
}
