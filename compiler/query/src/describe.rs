//! The shape of one variable: the facts around it, unrolled into a tree.
//!
//! The paper's Figure 4 gives mutually recursive shapes. Unrolling them until a variable would repeat
//! says the same for acyclic patterns, and needs no fixpoint.

use lsh_shacl::{Formula, Logic};

use crate::facts::{Fact, Facts, Var};

/// How many variables and branches one description may visit. Past that it says less.
const FUEL: usize = 400;

pub struct Describer<'a> {
    logic: &'a mut Logic,
    fuel: usize,
    /// The variables between the root and the one being described.
    trail: Vec<Var>,
    /// Whether the description so far has left nothing out.
    is_exact: bool,
}

impl<'a> Describer<'a> {
    pub fn new(logic: &'a mut Logic) -> Self {
        Self { logic, fuel: FUEL, trail: Vec::new(), is_exact: true }
    }

    /// What holds of `var` in the solutions that bind it.
    pub fn when_bound(&mut self, facts: &Facts, var: Var) -> Formula {
        self.cases(&facts.0.iter().collect::<Vec<_>>(), var)
    }

    /// A shape that is also sufficient: if a node meets it, the facts are true with that node as `var`.
    pub fn exactly(&mut self, facts: &Facts, var: Var) -> Option<Formula> {
        let edges = facts.0.iter().filter(|fact| matches!(fact, Fact::Edge(..))).count();
        let is_tree =
            edges + 1 == facts.vars().len() && !facts.0.iter().any(|fact| matches!(fact, Fact::Choice(_)));
        let shape = self.when_bound(facts, var);
        (is_tree && self.is_exact && facts.mentions(var))
            .then_some(shape)
            .filter(|_| FUEL - self.fuel == edges + 1)
    }

    fn spend(&mut self) -> bool {
        self.is_exact &= self.fuel > 0;
        self.fuel = self.fuel.saturating_sub(1);
        self.fuel > 0
    }

    fn cases(&mut self, known: &[&Fact], var: Var) -> Formula {
        if known.iter().any(|fact| fact.always_binds(var)) {
            return self.bound(known, known, var, None);
        }
        if !self.spend() {
            return Formula::TRUE;
        }
        let mut cases = Vec::new();
        for (at, fact) in known.iter().enumerate() {
            let Fact::Choice(choice) = fact else { continue };
            for branch in choice.branches.iter().filter(|branch| branch.mentions(var)) {
                let picked: Vec<&Fact> =
                    known[..at].iter().chain(&known[at + 1..]).copied().chain(&branch.0).collect();
                cases.push(self.cases(&picked, var));
            }
        }
        self.logic.or(cases)
    }

    /// What `stated` says of the bound `var`, reached by the edge `entry`. All of `known` is true too.
    fn bound(&mut self, stated: &[&Fact], known: &[&Fact], var: Var, entry: Option<&Fact>) -> Formula {
        let goes_on = self.spend() && !self.trail.contains(&var);
        self.is_exact &= goes_on;
        let mut parts = Vec::new();
        for &fact in stated
            .iter()
            .filter(|&&fact| fact.mentions(var) && !entry.is_some_and(|it| std::ptr::eq(it, fact)))
        {
            match *fact {
                Fact::Is(_, shape) => parts.push(shape),
                Fact::Edge(from, path, to) if goes_on => {
                    self.trail.push(var);
                    if from == var {
                        let value = self.bound(known, known, to, Some(fact));
                        parts.push(self.logic.some(path, value));
                    }
                    if to == var {
                        let owner = self.bound(known, known, from, Some(fact));
                        parts.push(self.logic.value_of(owner, path));
                    }
                    self.trail.pop();
                }
                Fact::Choice(ref choice)
                    if goes_on && choice.branches.iter().all(|branch| branch.mentions(var)) =>
                {
                    let mut cases = Vec::new();
                    for branch in &choice.branches {
                        let picked: Vec<&Fact> = known
                            .iter()
                            .copied()
                            .filter(|&it| !std::ptr::eq(it, fact))
                            .chain(&branch.0)
                            .collect();
                        cases.push(self.bound(&branch.0.iter().collect::<Vec<_>>(), &picked, var, None));
                    }
                    parts.push(self.logic.or(cases));
                }
                _ => {}
            }
        }
        self.logic.and(parts)
    }
}
