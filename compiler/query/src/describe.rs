//! The shape of one variable: the facts around it, unrolled into a tree.
//!
//! Figure 4 of the λ-SHACL paper gives each variable a shape that refers to the shapes of its neighbours, so
//! the shapes are mutually recursive. Unrolling them until a variable would repeat says the same for acyclic
//! patterns, and needs no fixpoint.

use lsh_shacl::{Formula, Logic};

use crate::facts::{Fact, Facts, Var};

/// How many variables and branches one description may visit. Past that, the description is less precise.
const MAX_VISITS: usize = 400;

/// What holds of `var` in the solutions that bind it.
pub fn necessary_shape(facts: &Facts, var: Var, logic: &mut Logic) -> Formula {
    Describer::new(logic).when_bound(facts, var)
}

/// A shape that is also sufficient: if a node meets it, the facts are true with that node as `var`. There is
/// such a shape only if the facts form a tree.
pub fn exact_shape(facts: &Facts, var: Var, logic: &mut Logic) -> Option<Formula> {
    let mut describer = Describer::new(logic);
    let shape = describer.when_bound(facts, var);
    let edges = facts.0.iter().filter(|fact| matches!(fact, Fact::Edge(..))).count();
    let visits = MAX_VISITS - describer.visits_left;
    let is_tree = facts.vars().len() == edges + 1 && visits == edges + 1;
    if !is_tree || !describer.is_exact || facts.0.iter().any(Fact::is_choice) || !facts.mentions(var) {
        return None;
    }
    Some(shape)
}

struct Describer<'a> {
    logic: &'a mut Logic,
    visits_left: usize,
    /// The variables between the root and the one being described.
    ancestors: Vec<Var>,
    /// Whether the description so far has left nothing out.
    is_exact: bool,
}

impl<'a> Describer<'a> {
    fn new(logic: &'a mut Logic) -> Self {
        Self { logic, visits_left: MAX_VISITS, ancestors: Vec::new(), is_exact: true }
    }

    fn when_bound(&mut self, facts: &Facts, var: Var) -> Formula {
        let known: Vec<&Fact> = facts.0.iter().collect();
        self.by_cases(&known, var)
    }

    /// Counts a visit, and says whether there may be more.
    fn visit(&mut self) -> bool {
        self.is_exact &= self.visits_left > 0;
        self.visits_left = self.visits_left.saturating_sub(1);
        self.visits_left > 0
    }

    /// Splits the choices of `known` until `var` is bound, and joins the descriptions of the cases.
    fn by_cases(&mut self, known: &[&Fact], var: Var) -> Formula {
        if known.iter().any(|fact| fact.always_binds(var)) {
            return self.unroll(known, known, var, None);
        }
        if !self.visit() {
            return Formula::TRUE;
        }
        let mut cases = Vec::new();
        for &fact in known {
            let Fact::Choice(choice) = fact else { continue };
            for branch in choice.branches.iter().filter(|branch| branch.mentions(var)) {
                cases.push(self.by_cases(&with_branch(known, fact, branch), var));
            }
        }
        self.logic.or(cases)
    }

    /// What `stated` says of the bound `var`, which was reached by the edge `entry`. The neighbours of `var`
    /// are described by all of `known`.
    fn unroll(&mut self, stated: &[&Fact], known: &[&Fact], var: Var, entry: Option<&Fact>) -> Formula {
        let may_descend = self.visit() && !self.ancestors.contains(&var);
        self.is_exact &= may_descend;
        let mut parts = Vec::new();
        for &fact in stated {
            if !fact.mentions(var) || entry.is_some_and(|entry| std::ptr::eq(entry, fact)) {
                continue;
            }
            match *fact {
                Fact::Is(_, shape) => parts.push(shape),
                Fact::Edge(from, path, to) if may_descend => {
                    self.ancestors.push(var);
                    if from == var {
                        let value = self.unroll(known, known, to, Some(fact));
                        parts.push(self.logic.some(path, value));
                    }
                    if to == var {
                        let owner = self.unroll(known, known, from, Some(fact));
                        parts.push(self.logic.value_of(owner, path));
                    }
                    self.ancestors.pop();
                }
                Fact::Choice(ref choice)
                    if may_descend && choice.branches.iter().all(|branch| branch.mentions(var)) =>
                {
                    let mut cases = Vec::new();
                    for branch in &choice.branches {
                        let stated: Vec<&Fact> = branch.0.iter().collect();
                        cases.push(self.unroll(&stated, &with_branch(known, fact, branch), var, None));
                    }
                    parts.push(self.logic.or(cases));
                }
                _ => {}
            }
        }
        self.logic.and(parts)
    }
}

/// The facts of `known`, with `branch` in place of the `choice` that it belongs to.
fn with_branch<'f>(known: &[&'f Fact], choice: &Fact, branch: &'f Facts) -> Vec<&'f Fact> {
    let others = known.iter().copied().filter(|&fact| !std::ptr::eq(fact, choice));
    others.chain(&branch.0).collect()
}
