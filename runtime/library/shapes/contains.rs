//! Containment of one shape in another.

use lsh_compiler::internal::{Question, RelevantSkips};
use lsh_diagnostic::Verdict;
use lsh_reason::Reasoner;
use lsh_shacl::Logic;
use lsh_shacl::skipped::Caveats;

use super::Shapes;
use crate::{Answer, Constraint, Decision, Example, Result, Unchecked};

impl Shapes {
    /// Decides whether every node of the shape `sub` has the shape `sup`, in every graph that conforms.
    /// A yes comes with a proof, and a no with an example.
    ///
    /// A shape is written as in a program, such as `ex:PersonShape`, `class ex:Student` or
    /// `has ex:name [1..1] string`, with the prefixes of the shapes files. A shape's IRI without brackets, or
    /// its local name, will do too.
    pub fn contains(&self, sub: &str, sup: &str) -> Result<Decision> {
        let mut question = Question::new(&self.schema);
        let sub = question.shape("<sub>", sub)?;
        let sup = question.shape("<super>", sup)?;
        let shapes = &self.checked().shapes;
        let logic = question.logic();
        let verdict = Reasoner::new(logic, &shapes.theory).contains(sub.formula, sup.formula);
        let skips = RelevantSkips::about_containment(&verdict, &sub, &sup, shapes, logic);

        let decision = self.decision(&verdict, Answer::Yes, logic);
        let is_overturned = !skips.decisive.is_empty() && !self.tolerance.0.allow_skipped;
        Ok(self.qualify(decision, is_overturned, skips))
    }

    /// How the shape `text` is shown in an answer about it.
    pub fn display_name(&self, text: &str) -> Result<String> {
        Ok(Question::new(&self.schema).shape("<shape>", text)?.name)
    }

    /// The reasoner's verdict as a decision, in which a proof means `if_proved` and an example the opposite.
    pub(super) fn decision(
        &self,
        verdict: &lsh_reason::ContainmentVerdict,
        if_proved: Answer,
        logic: &Logic,
    ) -> Decision {
        let checked = self.checked();
        match verdict {
            Verdict::Yes(proof) => {
                let used = Constraint::of_axioms(&proof.axioms, &checked.shapes, logic, &checked.sources);
                Decision::proved(if_proved, used)
            }
            Verdict::No(example) => {
                Decision::shown(!if_proved, Example::new(example, &checked.shapes.prefixes))
            }
            Verdict::Unknown(reason) => Decision::unknown(reason),
        }
    }

    /// Adds what `decision` did not check. It becomes unknown if `is_overturned`, or if it is a yes that a slip
    /// forbids.
    pub(super) fn qualify(
        &self,
        decision: Decision,
        is_overturned: bool,
        skips: RelevantSkips<'_>,
    ) -> Decision {
        let checked = self.checked();
        let is_too_lax =
            decision.answer == Answer::Yes && self.tolerance.0.strict && checked.shapes.slips > 0;
        let caveats =
            Caveats::new(skips.decisive.into_iter().chain(skips.about_example), checked.shapes.slips)
                .with_skipped_triples(&checked.shapes.skipped_triples);
        decision.qualified(Unchecked::new(&caveats, &checked.sources), is_overturned || is_too_lax)
    }
}
