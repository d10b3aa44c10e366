//! Proofs, reduced to the axioms that they use.

use lsh_shacl::AxiomId;

/// The axioms on which the proof of a claim relies, or `None` if the claim was not proved.
pub type Support = Option<Vec<AxiomId>>;

/// The support of a claim that is true of every graph.
pub const UNCONDITIONAL: Support = Some(Vec::new());

/// The support of a conjunction. The iterator is not advanced past the first claim that has none.
pub fn all_of(supports: impl IntoIterator<Item = Support>) -> Support {
    let mut axioms = Vec::new();
    for support in supports {
        axioms.extend(support?);
    }
    Some(axioms)
}

/// The support of a claim that is proved, without axioms, exactly when `is_proved`.
pub fn unconditional_if(is_proved: bool) -> Support {
    if is_proved { UNCONDITIONAL } else { None }
}

pub fn is_unconditional(support: &Support) -> bool {
    support.as_ref().is_some_and(Vec::is_empty)
}

/// Of several proofs of one claim, the one that relies on the fewest axioms.
pub fn cheapest(supports: impl IntoIterator<Item = Support>) -> Support {
    let mut best: Support = None;
    for axioms in supports.into_iter().flatten() {
        if axioms.is_empty() {
            return UNCONDITIONAL;
        }
        if best.as_ref().is_none_or(|best| axioms.len() < best.len()) {
            best = Some(axioms);
        }
    }
    best
}
