//! The limit on a search. It counts steps instead of time, so that every machine gives the same answer.

/// A search needed more steps than its [`StepBudget`] had left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfSteps;

/// The steps that a search may still take. Each search defines what one step is.
#[derive(Clone, Copy, Debug)]
pub struct StepBudget {
    limit: u64,
    left: u64,
}

impl StepBudget {
    pub const fn new(limit: u64) -> Self {
        Self { limit, left: limit }
    }

    /// Pays for work that is about to be done. If too few steps are left, none are taken.
    pub fn spend(&mut self, steps: u64) -> Result<(), OutOfSteps> {
        self.left = self.left.checked_sub(steps).ok_or(OutOfSteps)?;
        Ok(())
    }

    /// Pays for work that is already done. If too few steps are left, all of them are taken.
    pub fn charge(&mut self, steps: u64) {
        self.left = self.left.saturating_sub(steps);
    }

    pub fn is_exhausted(&self) -> bool {
        self.left == 0
    }

    /// The steps taken so far, which never exceed the limit.
    pub fn spent(&self) -> u64 {
        self.limit - self.left
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spending_too_much_takes_nothing() {
        let mut budget = StepBudget::new(5);
        assert_eq!(budget.spend(3), Ok(()));
        assert_eq!(budget.spend(3), Err(OutOfSteps));
        assert_eq!(budget.spent(), 3);
        assert_eq!(budget.spend(2), Ok(()));
        assert!(budget.is_exhausted());
    }

    #[test]
    fn charging_too_much_takes_what_is_left() {
        let mut budget = StepBudget::new(5);
        budget.charge(9);
        assert!(budget.is_exhausted());
        assert_eq!(budget.spent(), 5);
    }
}
