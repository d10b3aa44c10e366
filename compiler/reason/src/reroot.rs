//! A question about the end of a closure, restated as one about its start.
//!
//! The search proves `φ ⊑ ∀π.ψ` by induction along π, since what φ says of each next node serves as the hypothesis.
//! Walking back from a value of π, it finds no such hypothesis. But the two questions are one: some node meets
//! `¬ψ ∧ ≥1 π⁻.φ` exactly when some node meets `φ ∧ ≥1 π.¬ψ`. A shape is a tree of such steps, and any node of that
//! tree can be made its root.

use lsh_shacl::{Form, Formula, Logic, Target, Theory};
use rustc_hash::FxHashMap;

const MAX_CASES: usize = 8;
const MAX_ROOTS: usize = 4;

/// Formulas that one node is to meet together.
pub type Goal = [Formula; 2];

/// Other ways to show that no node meets `sub` and fails `sup`. It is enough to refute one goal of each case.
/// The result is `None` if `sub` follows no closure.
pub fn cases(logic: &mut Logic, theory: &Theory, sub: Formula, sup: Formula) -> Option<Vec<Vec<Goal>>> {
    let mut rerooting = Rerooting { logic, theory, has_closure: FxHashMap::default() };
    // Whether a shape is empty is mostly asked for a warning, which is not worth further searches.
    if sup == Formula::FALSE || !rerooting.has_closure(sub) {
        return None;
    }
    let mut cases = Vec::new();
    for case in rerooting.without_disjunctions(sub)? {
        let mut goals = if case == sub { Vec::new() } else { vec![[case, !sup]] };
        rerooting.add_roots(case, !sup, &mut goals);
        cases.push(goals);
    }
    Some(cases)
}

struct Rerooting<'a> {
    logic: &'a mut Logic,
    theory: &'a Theory,
    has_closure: FxHashMap<Formula, bool>,
}

impl Rerooting<'_> {
    /// Whether `shape` says that a closure leads to a node of which something is known.
    fn has_closure(&mut self, shape: Formula) -> bool {
        if let Some(&known) = self.has_closure.get(&shape) {
            return known;
        }
        let found = match self.logic.form(shape).clone() {
            Form::And(parts) => parts.iter().any(|part| self.has_closure(part.signed(!shape.is_negated()))),
            Form::AtLeast(_, path, end) if !shape.is_negated() => {
                (self.logic.path(path).has_closure() && self.may_be_constrained(end)) || self.has_closure(end)
            }
            _ => false,
        };
        self.has_closure.insert(shape, found);
        found
    }

    /// A root must bring constraints into play. The class in `rdfs:subClassOf* :C` seldom does.
    fn may_be_constrained(&self, shape: Formula) -> bool {
        match self.logic.single(shape) {
            Some(term) => !self.theory.about(Target::Node(term)).is_empty(),
            None => shape != Formula::TRUE,
        }
    }

    /// Shapes that cover `shape`, and have no disjunction on the way to a closure. It is `None` if there are too many.
    fn without_disjunctions(&mut self, shape: Formula) -> Option<Vec<Formula>> {
        if !self.has_closure(shape) {
            return Some(vec![shape]);
        }
        let mut cases = Vec::new();
        match self.logic.form(shape).clone() {
            Form::And(parts) if shape.is_negated() => {
                for &part in parts.iter() {
                    cases.extend(self.without_disjunctions(!part)?);
                }
            }
            Form::And(parts) => {
                let mut conjunctions = vec![Vec::new()];
                for &part in parts.iter() {
                    let mut longer = Vec::new();
                    for option in self.without_disjunctions(part)? {
                        longer.extend(conjunctions.iter().map(|earlier| [&earlier[..], &[option]].concat()));
                    }
                    if longer.len() > MAX_CASES {
                        return None;
                    }
                    conjunctions = longer;
                }
                cases.extend(conjunctions.into_iter().map(|parts| self.logic.and(parts)));
            }
            Form::AtLeast(_, path, end) => {
                cases.extend(
                    self.without_disjunctions(end)?.into_iter().map(|end| self.logic.some(path, end)),
                );
            }
            _ => unreachable!("no other form has a closure"),
        }
        if cases.len() > MAX_CASES { None } else { Some(cases) }
    }

    /// Adds a goal for the far end of each closure in `shape`, whose node also meets `context`.
    fn add_roots(&mut self, shape: Formula, context: Formula, goals: &mut Vec<Goal>) {
        if goals.len() >= MAX_ROOTS || !self.has_closure(shape) {
            return;
        }
        match self.logic.form(shape).clone() {
            Form::And(parts) if !shape.is_negated() => {
                for &part in parts.iter() {
                    if self.has_closure(part) {
                        let others = parts.iter().copied().filter(|&other| other != part);
                        let context = self.logic.and(others.chain([context]));
                        self.add_roots(part, context, goals);
                    }
                }
            }
            Form::AtLeast(_, path, end) => {
                let way_back = self.logic.value_of(context, path);
                if self.logic.path(path).has_closure() && self.may_be_constrained(end) {
                    goals.push([end, way_back]);
                }
                self.add_roots(end, way_back, goals);
            }
            _ => {}
        }
    }
}
