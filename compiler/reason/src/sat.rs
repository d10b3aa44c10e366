//! The SAT solver, with a budget that counts steps.

pub use batsat::Lit;
use batsat::{Callbacks, ClauseKind, SolverInterface, SolverOpts, lbool};

/// The budget is spent.
#[derive(Clone, Copy, Debug)]
pub struct OutOfSteps;

struct Budget(u64);

impl Callbacks for Budget {
    fn on_new_clause(&mut self, _: &[Lit], kind: ClauseKind) {
        self.0 = self.0.saturating_sub(u64::from(kind == ClauseKind::Learnt));
    }

    fn stop(&self) -> bool {
        self.0 == 0
    }
}

pub struct Solver {
    inner: batsat::Solver<Budget>,
    scratch: Vec<Lit>,
}

impl Solver {
    pub fn new(steps: u64) -> Self {
        Self { inner: batsat::Solver::new(SolverOpts::default(), Budget(steps)), scratch: Vec::new() }
    }

    pub fn steps_left(&self) -> u64 {
        self.inner.cb().0
    }

    pub fn spend(&mut self, steps: u64) -> Result<(), OutOfSteps> {
        let left = &mut self.inner.cb_mut().0;
        *left = left.saturating_sub(steps);
        if *left == 0 { Err(OutOfSteps) } else { Ok(()) }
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

    pub fn solve(&mut self, assumptions: &[Lit]) -> Result<bool, OutOfSteps> {
        self.spend(1)?;
        match self.inner.solve_limited(assumptions) {
            answer if answer == lbool::UNDEF => Err(OutOfSteps),
            answer => Ok(answer == lbool::TRUE),
        }
    }

    /// The value in the last model; `None` for a variable made since.
    pub fn value(&self, literal: Lit) -> Option<bool> {
        let value = *self.inner.get_model().get(literal.var().idx() as usize)?;
        Some((value == lbool::TRUE) == literal.sign())
    }

    /// Whether the last call needed `assumption` to fail.
    pub fn is_in_core(&self, assumption: Lit) -> bool {
        self.inner.unsat_core().contains(&!assumption)
    }
}
