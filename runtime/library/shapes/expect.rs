//! Whether every output of a CONSTRUCT conforms to some shapes.

use lsh_diagnostic::Verdict;
use lsh_diagnostic::{Code, Diagnostic, with_deep_stack};
use lsh_query::QueryForm;
use lsh_query::construct::{Prover, Transformation};
use lsh_shacl::Formula;
use lsh_shacl::skipped::{Caveats, Severities};
use serde::Serialize;

use super::{Pair, Query, Shapes};
use crate::{Answer, Constraint, Decision, Diagnostics, Error, Example, Graph, Result, Unchecked};

/// Whether a CONSTRUCT gives a graph with the expected shapes, on every input that conforms.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Expectation {
    /// The answer. A no has the input that breaks the first constraint.
    #[serde(flatten)]
    pub decision: Decision,
    /// What the query makes of that input.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<Graph>,
    /// The expected constraints that are not proved, with those that can be broken first.
    pub constraints: Vec<UnprovedConstraint>,
}

/// An expected constraint that is not proved.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct UnprovedConstraint {
    /// It is unknown, or no with a conforming input. The focus of that example fails in the output.
    #[serde(flatten)]
    pub decision: Decision,
    /// What the query makes of that input.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<Graph>,
    /// The constraint.
    #[serde(flatten)]
    pub constraint: Constraint,
}

impl Shapes {
    /// Decides whether, on every graph that conforms to these shapes, the output of the CONSTRUCT `query`
    /// conforms to `expected`, whose files are read again for it. The query may use the prefixes of both.
    pub fn expect(&self, query: Query<'_>, expected: &Shapes) -> Result<Expectation> {
        let mut pair = self.beside(expected)?;
        with_deep_stack(|| self.expect_with(query, &mut pair))
    }

    /// The warning that these shapes demand nothing of a CONSTRUCT's output, if that is so. It counts as a slip.
    pub fn warnings_as_expected(&self) -> Diagnostics {
        let mut warnings = Vec::new();
        if demands_nothing(&self.checked().shapes) {
            let warning = Diagnostic::new(Code::NothingTargeted, "the expected shapes demand nothing");
            warnings
                .push(warning.help("only constraints of severity Violation, in shapes with a target, count"));
        }
        Diagnostics::new(warnings, self.checked().sources.clone())
    }

    fn expect_with(&self, written: Query<'_>, pair: &mut Pair) -> Result<Expectation> {
        let Pair { logic, sources, other: expected } = pair;
        let given = &self.checked().shapes;
        let mut prefixes = given.prefixes.clone();
        prefixes.fill_from(&expected.prefixes);
        let query = written.parse(&self.compiler, &prefixes, sources)?;
        if query.form() != QueryForm::Construct {
            return Err(Error::Usage(format!(
                "only the graph of a CONSTRUCT can be expected to have shapes, and `{}` is none",
                written.name()
            )));
        }

        let parameters = vec![Formula::TRUE; query.parameters.len()];
        let transformation = Transformation::new(&query, &parameters, logic, &given.theory);
        let mut prover = Prover::new(&transformation, logic, &given.theory);
        let verdicts: Vec<_> =
            expected.theory.axioms().map(|(_, axiom)| prover.decide(axiom.target, axiom.formula)).collect();

        let mut skipped = expected.skipped_in_force(Severities::OnlyViolations);
        // The query sees the data as it is, and the shapes would see what it entails.
        skipped.extend(given.skipped.iter().filter(|skipped| skipped.is_entailment()));
        let mut constraints = Vec::new();
        for ((_, axiom), verdict) in expected.theory.axioms().zip(verdicts) {
            let (decision, output) = match verdict {
                Verdict::Yes(used) => {
                    skipped.extend(given.skipped_against_axioms(&used));
                    continue;
                }
                Verdict::No(breach) => (
                    Decision::shown(Answer::No, Example::new(&breach.input, &query.prefixes)),
                    Some(Graph::new(breach.output, &query.prefixes)),
                ),
                Verdict::Unknown(()) => (Decision::unknown(lsh_reason::Unknown::NoSmallExample), None),
            };
            let constraint =
                Constraint::new(axiom.span, axiom.describe(expected, logic, &query.prefixes), sources);
            constraints.push(UnprovedConstraint { decision, output, constraint });
        }
        constraints.sort_by_key(|constraint| constraint.decision.answer != Answer::No);

        let caveats =
            Caveats::new(skipped, given.slips + expected.slips + usize::from(demands_nothing(expected)))
                .with_skipped_triples(&given.skipped_triples)
                .with_skipped_triples(&expected.skipped_triples);
        let (decision, output) = match constraints.first() {
            Some(worst) => (worst.decision.clone(), worst.output.clone()),
            None => (Decision::plain(Answer::Yes), None),
        };
        let is_in_doubt = decision.answer == Answer::Yes && caveats.forbid_yes(self.tolerance.0);
        Ok(Expectation {
            decision: decision.qualified(Unchecked::new(&caveats, sources), is_in_doubt),
            output,
            constraints,
        })
    }
}

fn demands_nothing(shapes: &lsh_shacl::Shapes) -> bool {
    shapes.theory.axioms().next().is_none() && shapes.skipped_in_force(Severities::OnlyViolations).is_empty()
}
