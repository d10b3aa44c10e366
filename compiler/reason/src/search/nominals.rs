//! Case splits on nominals: a term that the shapes name is one node, wherever it turns up.
//!
//! The search tries each place separately. When a term is asked for something in one place that it lacks
//! in another, the whole problem is split on whether it has that, and both cases must be refuted.

use lsh_shacl::{AxiomId, Const, Formula, Logic};

use super::{Assumptions, Frame, FrameId, Outcome, Scope, Search};
use crate::PROOF_STEPS;

const MAX_CASES: u64 = 64;

/// The hypothesis, in one case of a split, that `term` meets `fact`.
#[derive(Clone, Copy)]
pub struct Hypothesis {
    pub term: Const,
    pub fact: Formula,
}

/// The axioms by which no node meets all of `goal`, if that can be shown.
pub fn refute(
    logic: &mut Logic,
    assumptions: Assumptions<'_>,
    goal: &[Formula],
    scope: Scope,
) -> Option<Vec<AxiomId>> {
    let mut cases: Vec<Vec<Hypothesis>> = vec![vec![]];
    let mut used = Vec::new();
    // Each case has a budget of its own. Their sum only decides whether another case is begun.
    let mut total_steps = 0;
    while let Some(hypotheses) = cases.pop() {
        let mut search = Search::new(logic, assumptions, &hypotheses);
        let outcome = search.run(goal, scope);
        let steps = search.solver.steps_spent();
        assumptions.steps_taken.update(|sum| sum + steps);
        match outcome {
            Outcome::Refuted(axioms) => used.extend(axioms),
            Outcome::OutOfSteps => return None,
            Outcome::Open(roots) => {
                let split = disagreement(&search.frames, roots, &hypotheses)?;
                for fact in [!split.fact, split.fact] {
                    let mut case = hypotheses.clone();
                    case.push(Hypothesis { term: split.term, fact });
                    cases.push(case);
                }
            }
        }
        total_steps += steps.max(PROOF_STEPS / MAX_CASES);
        if total_steps > PROOF_STEPS && !cases.is_empty() {
            return None;
        }
    }
    used.sort_unstable();
    used.dedup();
    Some(used)
}

/// A term, and a fact on which two of its frames differ and on which the problem has not yet been split.
fn disagreement(frames: &[Frame], roots: Vec<FrameId>, hypotheses: &[Hypothesis]) -> Option<Hypothesis> {
    let nominals = nominal_frames(frames, roots);
    let is_undecided = |term: Const, fact: Formula| {
        fact != Formula::TRUE
            && !hypotheses.iter().any(|known| known.term == term && known.fact.positive() == fact.positive())
    };
    // A fact that one frame has and another denies is the better split, so those are looked for first.
    for &(term, frame) in &nominals {
        for (_, other) in nominals.iter().filter(|(other_term, _)| *other_term == term) {
            for &fact in &frame.label {
                if other.label.contains(&!fact) && is_undecided(term, fact) {
                    return Some(Hypothesis { term, fact });
                }
            }
        }
    }
    for &(term, frame) in &nominals {
        for (_, other) in nominals.iter().filter(|(other_term, _)| *other_term == term) {
            for &fact in &frame.required {
                if !other.label.contains(&fact) && is_undecided(term, fact) {
                    return Some(Hypothesis { term, fact });
                }
            }
        }
    }
    None
}

/// The frames reachable from `roots` that can be only one term, each with that term.
fn nominal_frames(frames: &[Frame], roots: Vec<FrameId>) -> Vec<(Const, &Frame)> {
    let mut pending = roots;
    let mut seen = vec![false; frames.len()];
    let mut nominals = Vec::new();
    while let Some(id) = pending.pop() {
        if seen[id] {
            continue;
        }
        seen[id] = true;
        let frame = &frames[id];
        pending.extend(frame.edges.iter().filter(|edge| edge.count > 0).map(|edge| edge.frame));
        if let Some(&[term]) = frame.domain.as_deref() {
            nominals.push((term, frame));
        }
    }
    nominals
}
