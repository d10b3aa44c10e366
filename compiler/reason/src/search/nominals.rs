//! One term is one node, wherever it turns up.
//!
//! The search tries each place separately. When a term is asked for something in one place that it lacks
//! in another, the whole problem is split on whether it has that, and both cases must be refuted.

use lsh_shacl::{AxiomId, Const, Formula, Logic};

use super::{Assumptions, Frame, FrameId, Outcome, Search};
use crate::PROOF_STEPS;

const MAX_CASES: u64 = 64;

/// The axioms by which no node meets all of `goal`, if that can be shown.
pub fn refute(
    logic: &mut Logic,
    assumptions: Assumptions<'_>,
    goal: &[Formula],
    with_target_nodes: bool,
) -> Option<Vec<AxiomId>> {
    let mut cases: Vec<Vec<(Const, Formula)>> = vec![vec![]];
    let (mut used, mut steps) = (Vec::new(), 0);
    while let Some(supposed) = cases.pop() {
        let mut search = Search::new(logic, assumptions, &supposed);
        let outcome = search.run(goal, with_target_nodes);
        let taken = PROOF_STEPS - search.solver.steps_left();
        assumptions.meter.update(|sum| sum + taken);
        match outcome {
            Outcome::Refuted(axioms) => used.extend(axioms),
            Outcome::OutOfSteps => return None,
            Outcome::Open(roots) => {
                let (term, fact) = disagreement(&search.frames, roots, &supposed)?;
                cases.extend([!fact, fact].map(|fact| [&supposed[..], &[(term, fact)]].concat()));
            }
        }
        steps += taken.max(PROOF_STEPS / MAX_CASES);
        if steps > PROOF_STEPS && !cases.is_empty() {
            return None;
        }
    }
    used.sort_unstable();
    used.dedup();
    Some(used)
}

/// A term, and something that one of its frames requires and another does not have.
fn disagreement(
    frames: &[Frame],
    mut pending: Vec<FrameId>,
    supposed: &[(Const, Formula)],
) -> Option<(Const, Formula)> {
    let mut seen = vec![false; frames.len()];
    let mut named: Vec<(Const, &Frame)> = Vec::new();
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut seen[id], true) {
            pending.extend(frames[id].edges.iter().filter(|edge| edge.count > 0).map(|edge| edge.frame));
            if let Some(&[term]) = frames[id].domain.as_deref() {
                named.push((term, &frames[id]));
            }
        }
    }
    let pairs = || {
        named.iter().flat_map(|&(term, frame)| {
            named.iter().filter(move |(other, _)| *other == term).map(move |&(_, other)| (term, frame, other))
        })
    };
    let is_new = |&(term, fact): &(Const, Formula)| {
        fact != Formula::TRUE && !supposed.iter().any(|it| it.0 == term && it.1.positive() == fact.positive())
    };
    let clashing = pairs().flat_map(|(term, frame, other)| {
        frame.label.iter().filter(|&&it| other.label.contains(&!it)).map(move |&it| (term, it))
    });
    let lacking = pairs().flat_map(|(term, frame, other)| {
        frame.required.iter().filter(|it| !other.label.contains(*it)).map(move |&it| (term, it))
    });
    clashing.chain(lacking).find(is_new)
}
