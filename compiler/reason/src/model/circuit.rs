//! Boolean gates as clauses, with constants folded.

use crate::sat::{Lit, Solver};

pub(super) struct Circuit {
    pub solver: Solver,
    /// The literal that is true in every model.
    pub yes: Lit,
}

impl Circuit {
    pub fn new(steps: u64) -> Self {
        let mut solver = Solver::new(steps);
        let yes = solver.fresh();
        solver.add([yes]);
        Self { solver, yes }
    }

    pub fn constant(&self, value: bool) -> Lit {
        if value { self.yes } else { !self.yes }
    }

    pub fn and(&mut self, inputs: impl IntoIterator<Item = Lit>) -> Lit {
        let mut inputs: Vec<Lit> = inputs.into_iter().filter(|&input| input != self.yes).collect();
        inputs.sort_unstable();
        inputs.dedup();
        match inputs[..] {
            [] => self.yes,
            [only] => only,
            _ if inputs.contains(&!self.yes) => !self.yes,
            _ => {
                let output = self.solver.fresh();
                for &input in &inputs {
                    self.solver.add([!output, input]);
                }
                self.solver.add(inputs.into_iter().map(|input| !input).chain([output]));
                output
            }
        }
    }

    pub fn or(&mut self, inputs: impl IntoIterator<Item = Lit>) -> Lit {
        !self.and(inputs.into_iter().map(|input| !input))
    }

    /// A literal that says that at least `count` of `inputs` are true. It is encoded as a sequential counter.
    pub fn at_least(&mut self, count: u64, mut inputs: Vec<Lit>) -> Lit {
        inputs.retain(|&input| input != !self.yes);
        if count == 1 {
            return self.or(inputs);
        }
        if count > inputs.len() as u64 {
            return !self.yes;
        }
        let mut reached = vec![!self.yes; count as usize + 1];
        reached[0] = self.yes;
        for input in inputs {
            for level in (1..reached.len()).rev() {
                let raised = self.and([reached[level - 1], input]);
                reached[level] = self.or([reached[level], raised]);
            }
        }
        reached[count as usize]
    }
}
