//! Breaking changes between two versions of some shapes.

use std::cmp::Reverse;

use lsh_diagnostic::Verdict;
use lsh_diagnostic::{Code, Diagnostic, with_deep_stack};
use lsh_rdf::{Index, local_name};
use lsh_shacl::skipped::{self, Caveats, Severities};
use lsh_shacl::{Component, Logic, Theory};
use serde::Serialize;

use super::{Pair, Shapes};
use crate::{Answer, Constraint, Decision, Diagnostics, Example, Result, Unchecked};

/// Whether every graph without a Violation of the old shapes has none of the new.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Diff {
    /// The answer. A no has the example of the first breaking change.
    #[serde(flatten)]
    pub decision: Decision,
    /// The constraints of the new shapes that the old ones do not state in the same words.
    pub changes: Vec<ConstraintChange>,
    /// The new constraints of a severity other than Violation. They do not count towards the answer.
    pub advisories: Vec<Advisory>,
    /// That a version has no shapes, if one has none.
    #[serde(skip)]
    pub warnings: Diagnostics,
}

/// A constraint that is new or changed.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ConstraintChange {
    /// It is yes if the old shapes imply the constraint, and no with a graph that conformed and now does not.
    #[serde(flatten)]
    pub decision: Decision,
    /// The constraint.
    #[serde(flatten)]
    pub constraint: Constraint,
    #[serde(skip)]
    pub(crate) component: Component,
}

/// A new constraint whose results are no Violations.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Advisory {
    /// The local name of its severity, such as `Warning` or `Info`.
    pub severity: String,
    /// The constraint.
    #[serde(flatten)]
    pub constraint: Constraint,
}

impl Shapes {
    /// Compares these shapes, as the old version, with `new`, whose files are read again for it.
    /// The answer is unknown if the versions differ in something that lsh skips.
    pub fn diff(&self, new: &Shapes) -> Result<Diff> {
        let mut pair = self.beside(new)?;
        Ok(with_deep_stack(|| self.diff_with(&mut pair)))
    }

    fn diff_with(&self, pair: &mut Pair) -> Diff {
        let Pair { logic, sources, other: new } = pair;
        let old = &*self.checked().shapes;
        let allows_skipped = self.tolerance.0.allow_skipped;
        let mut all_skipped = skipped::differences(old, new);
        let differs_in_skipped = !all_skipped.is_empty();

        let mut changes = Vec::new();
        for change in lsh_reason::diff(logic, old, new) {
            let skips = skips(&change.answer, old, logic);
            let is_proof = matches!(change.answer, Verdict::Yes(_));
            let is_overturned = is_proof && !skips.is_empty() && !allows_skipped;
            let unchecked = Unchecked::new(&Caveats::new(skips.iter().copied(), 0), sources);
            all_skipped.extend(skips);
            let decision =
                self.decision(&change.answer, Answer::Yes, logic).qualified(unchecked, is_overturned);
            changes.push((change.axiom, decision));
        }
        // One constraint can reach several targets, and its worst outcome speaks for it.
        changes.sort_by_key(|(id, decision)| {
            (new.theory[*id].span, new.theory[*id].constraint, Reverse(decision.answer))
        });
        changes.dedup_by_key(|(id, _)| new.theory[*id].constraint);
        let changes: Vec<ConstraintChange> = changes
            .into_iter()
            .map(|(id, decision)| ConstraintChange {
                decision,
                constraint: Constraint::of_axiom(id, new, logic, sources),
                component: new[new.theory[id].constraint].component.clone(),
            })
            .collect();

        let warnings: Vec<Diagnostic> = [("old", old), ("new", new)]
            .into_iter()
            .filter_map(|(side, shapes)| lacks_shapes(side, shapes))
            .collect();
        let caveats = Caveats::new(all_skipped, old.slips + new.slips + warnings.len())
            .with_skipped_triples(&old.skipped_triples)
            .with_skipped_triples(&new.skipped_triples);
        let answer = changes.iter().map(|change| change.decision.answer).max().unwrap_or(Answer::Yes);
        let is_too_lax = self.tolerance.0.strict && caveats.slips > 0;
        let is_in_doubt = answer == Answer::Yes && (is_too_lax || (differs_in_skipped && !allows_skipped));
        let example: Option<Example> = changes.iter().find_map(|change| change.decision.example.clone());
        let decision = Decision { example, ..Decision::plain(answer) }
            .qualified(Unchecked::new(&caveats, sources), is_in_doubt);

        let mut advisories = Vec::new();
        for (axiom, severity) in new_advisories(old, new, logic) {
            let description = axiom.describe(new, logic, &new.prefixes);
            advisories
                .push(Advisory { severity, constraint: Constraint::new(axiom.span, description, sources) });
        }
        Diff { decision, changes, advisories, warnings: Diagnostics::new(warnings, sources.clone()) }
    }
}

/// The skipped constraints of the old shapes that could overturn a proof, or that an example may break.
fn skips<'a>(
    verdict: &lsh_reason::ContainmentVerdict,
    old: &'a lsh_shacl::Shapes,
    logic: &Logic,
) -> Vec<&'a skipped::Skipped> {
    match verdict {
        _ if old.skipped.is_empty() => Vec::new(),
        Verdict::Yes(proof) => old.skipped_against_axioms(&proof.axioms),
        Verdict::No(example) => skipped::applicable(
            old,
            logic,
            &Index::from_triples(&example.triples),
            Severities::OnlyViolations,
        )
        .unwrap_or_else(|_| old.skipped_in_force(Severities::OnlyViolations)),
        Verdict::Unknown(_) => Vec::new(),
    }
}

fn lacks_shapes(side: &str, shapes: &lsh_shacl::Shapes) -> Option<Diagnostic> {
    let has_targets = shapes.iter().any(|(_, shape)| !shape.targets.is_empty());
    if has_targets || !shapes.skipped_in_force(Severities::All).is_empty() {
        return None;
    }
    let lack = if shapes.iter().next().is_none() { "no shapes" } else { "no shapes with a target" };
    let warning = Diagnostic::new(Code::NothingTargeted, format!("the {side} version has {lack}"));
    Some(warning.note("every graph conforms to it").help("check that this is the file that you meant"))
}

/// The constraints of `new` that give no Violation and that `old` does not state, each with its severity.
fn new_advisories(
    old: &lsh_shacl::Shapes,
    new: &lsh_shacl::Shapes,
    logic: &mut Logic,
) -> Vec<(lsh_shacl::Axiom, String)> {
    let stated = Theory::of(old, logic, true);
    let mut advisories = Vec::new();
    for (axiom, reporter) in Theory::advisories(new, logic) {
        if !stated.about(axiom.target).iter().any(|&id| stated[id].formula == axiom.formula) {
            advisories.push((axiom, local_name(new[reporter].severity.as_str()).to_owned()));
        }
    }
    advisories.sort_by_key(|(axiom, _)| (axiom.span, axiom.constraint));
    advisories.dedup_by_key(|(axiom, _)| axiom.constraint);
    advisories
}
