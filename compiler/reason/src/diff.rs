//! Whether every graph that conforms to one shapes graph conforms to another.

use lsh_diagnostic::Verdict;
use lsh_shacl::{AxiomId, Logic, Shapes, Theory};

use crate::{ContainmentVerdict, Reasoner};

/// A guarantee of the new shapes that the old ones do not state in the same words.
pub struct Change {
    /// The guarantee, as an axiom of the new shapes.
    pub axiom: AxiomId,
    /// Whether it follows from the old shapes. The axioms of a proof are those of the old shapes.
    pub answer: ContainmentVerdict,
}

/// The guarantees that `new` adds to `old`. Both sets of shapes must have been read into `logic`.
pub fn diff(logic: &mut Logic, old: &Shapes, new: &Shapes) -> Vec<Change> {
    let mut without_warnings = Theory::of(old, logic, true);
    for &(subclass, superclass) in old.theory.hierarchy() {
        without_warnings.add_subclass(subclass, superclass);
    }
    let has_warnings =
        old.iter().flat_map(|(_, shape)| &shape.constraints).any(|constraint| !constraint.is_violation());
    let mut changes = Vec::new();
    for (id, axiom) in new.theory.axioms() {
        if old.theory.about(axiom.target).iter().any(|&same| old.theory[same].formula == axiom.formula) {
            continue;
        }
        let targeted = axiom.target.formula(logic);
        let mut answer = Reasoner::new(logic, &old.theory).contains(targeted, axiom.formula);
        // An example that drew no warning either is more convincing.
        if has_warnings && matches!(answer, Verdict::No(_)) {
            let cleaner = Reasoner::new(logic, &without_warnings).contains(targeted, axiom.formula);
            if matches!(cleaner, Verdict::No(_)) {
                answer = cleaner;
            }
        }
        changes.push(Change { axiom: id, answer });
    }
    changes
}
