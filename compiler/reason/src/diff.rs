//! Whether every graph that conforms to one shapes graph conforms to another.

use lsh_diagnostic::Verdict;
use lsh_shacl::{AxiomId, Logic, Shapes, Theory};

use crate::{ContainmentVerdict, Reasoner};

/// A guarantee of the new shapes that the old ones do not state in the same words.
pub struct Change {
    /// In the theory of the new shapes.
    pub axiom: AxiomId,
    /// Whether it follows from the old shapes. A proof's axioms are theirs.
    pub answer: ContainmentVerdict,
}

/// Both sets of shapes must have been read into `logic`.
pub fn diff(logic: &mut Logic, old: &Shapes, new: &Shapes) -> Vec<Change> {
    let mut without_warnings = Theory::of(old, logic, true);
    old.theory.hierarchy().iter().for_each(|&(sub, sup)| without_warnings.add_subclass(sub, sup));
    let has_warnings = old.iter().any(|(_, shape)| !shape.is_violation());
    let mut changes = Vec::new();
    for (id, axiom) in new.theory.axioms() {
        if old.theory.about(axiom.target).iter().any(|&same| old.theory[same].formula == axiom.formula) {
            continue;
        }
        let targeted = axiom.target.formula(logic);
        let mut answer = Reasoner::new(logic, &old.theory).contains(targeted, axiom.formula);
        // An example that drew no warning either is more convincing.
        if has_warnings
            && matches!(answer, Verdict::No(_))
            && let cleaner @ Verdict::No(_) =
                Reasoner::new(logic, &without_warnings).contains(targeted, axiom.formula)
        {
            answer = cleaner;
        }
        changes.push(Change { axiom: id, answer });
    }
    changes
}
