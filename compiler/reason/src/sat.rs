//! The SAT solver, with a budget that counts steps.

pub use batsat::Lit;
use batsat::{Callbacks, ClauseKind, SolverInterface, SolverOpts, lbool};

use crate::{OutOfSteps, StepBudget};

/// Charges a step for each conflict, and stops the solver when none is left.
struct ConflictCounter {
    budget: StepBudget,
}

impl Callbacks for ConflictCounter {
    fn on_new_clause(&mut self, _: &[Lit], kind: ClauseKind) {
        if kind == ClauseKind::Learnt {
            self.budget.charge(1);
        }
    }

    fn stop(&self) -> bool {
        self.budget.is_exhausted()
    }
}

pub struct Solver {
    inner: batsat::Solver<ConflictCounter>,
    scratch: Vec<Lit>,
}

impl Solver {
    pub fn new(steps: u64) -> Self {
        let counter = ConflictCounter { budget: StepBudget::new(steps) };
        Self { inner: batsat::Solver::new(SolverOpts::default(), counter), scratch: Vec::new() }
    }

    pub fn renew_budget(&mut self, steps: u64) {
        self.inner.cb_mut().budget = StepBudget::new(steps);
    }

    pub fn steps_spent(&self) -> u64 {
        self.inner.cb().budget.spent()
    }

    /// Charges `steps`, and fails if that leaves the solver none.
    pub fn spend(&mut self, steps: u64) -> Result<(), OutOfSteps> {
        let budget = &mut self.inner.cb_mut().budget;
        budget.charge(steps);
        if budget.is_exhausted() { Err(OutOfSteps) } else { Ok(()) }
    }

    pub fn variables(&self) -> usize {
        self.inner.num_vars() as usize
    }

    /// A new variable, which the solver first tries to make false.
    pub fn fresh(&mut self) -> Lit {
        Lit::new(self.inner.new_var_default(), true)
    }

    pub fn add(&mut self, clause: impl IntoIterator<Item = Lit>) {
        self.scratch.clear();
        self.scratch.extend(clause);
        self.inner.add_clause_reuse(&mut self.scratch);
    }

    /// Whether the clauses have a model in which all of `assumptions` are true.
    pub fn solve(&mut self, assumptions: &[Lit]) -> Result<bool, OutOfSteps> {
        self.spend(1)?;
        let answer = self.inner.solve_limited(assumptions);
        if answer == lbool::UNDEF {
            return Err(OutOfSteps);
        }
        Ok(answer == lbool::TRUE)
    }

    /// The value of `literal` in the last model, or `None` if its variable is newer than that model.
    pub fn value(&self, literal: Lit) -> Option<bool> {
        let value = *self.inner.get_model().get(literal.var().idx() as usize)?;
        Some((value == lbool::TRUE) == literal.sign())
    }

    /// Whether `assumption` is among those that made the last call unsatisfiable.
    pub fn is_in_core(&self, assumption: Lit) -> bool {
        self.inner.unsat_core().contains(&!assumption)
    }
}
