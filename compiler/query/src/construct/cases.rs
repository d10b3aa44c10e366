//! The solutions that bind some variables, split into cases without choices.

use lsh_shacl::{AxiomId, Logic};

use crate::describe::necessary_shape;
use crate::facts::{Choice, Fact, Facts, Var};

/// Past this many cases, a choice is summed up by the shapes of its variables.
const MAX_CASES: usize = 16;

/// How to treat an OPTIONAL that always matches, or a BIND that always succeeds, on conforming input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AssuredChoices {
    /// Only the successful branch is considered. That proves more, and relies on more axioms.
    RelyOnShapes,
    /// Both branches are considered.
    Split,
}

#[derive(Clone, Debug, Default)]
pub struct Case {
    /// In a finished case, none of these facts is a choice.
    pub facts: Vec<Fact>,
    /// The axioms by which an OPTIONAL was taken to match, or a BIND to succeed.
    pub axioms: Vec<AxiomId>,
}

impl Case {
    /// The choices among the facts, each with its index.
    fn choices(&self) -> impl Iterator<Item = (usize, &Choice)> {
        self.facts.iter().enumerate().filter_map(|(index, fact)| match fact {
            Fact::Choice(choice) => Some((index, choice)),
            _ => None,
        })
    }

    fn binds(&self, var: Var) -> bool {
        self.facts.iter().any(|fact| !fact.is_choice() && fact.mentions(var))
    }

    /// This case with `branch` in place of the choice at `index`.
    fn with_branch(&self, index: usize, branch: &Facts) -> Case {
        let mut case = self.clone();
        case.facts.splice(index..=index, branch.0.iter().cloned());
        case
    }

    /// The cases that this one falls into next, or `None` if it needs no splitting.
    fn split(&self, bound: &[Var], assured: AssuredChoices) -> Option<Vec<Case>> {
        if let Some(&var) = bound.iter().find(|&&var| !self.binds(var)) {
            return Some(self.cases_that_bind(var));
        }
        for (index, choice) in self.choices() {
            if let Some(axioms) = &choice.assured_by
                && assured == AssuredChoices::RelyOnShapes
            {
                let mut case = self.with_branch(index, &choice.branches[0]);
                case.axioms.extend(axioms);
                return Some(vec![case]);
            }
            // The case of an empty branch would cover the other branches too, so splitting gains nothing.
            if choice.branches.iter().all(|branch| !branch.0.is_empty()) {
                return Some(choice.branches.iter().map(|branch| self.with_branch(index, branch)).collect());
            }
        }
        None
    }

    fn cases_that_bind(&self, var: Var) -> Vec<Case> {
        let mut cases = Vec::new();
        for (index, choice) in self.choices() {
            for branch in choice.branches.iter().filter(|branch| branch.mentions(var)) {
                cases.push(self.with_branch(index, branch));
            }
        }
        cases
    }

    /// Replaces the remaining choices by what they say of the variables that are known to be bound.
    fn without_choices(mut self, bound: &[Var], logic: &mut Logic) -> Case {
        let (choices, plain) = self.facts.into_iter().partition(Fact::is_choice);
        let choices = Facts(choices);
        self.facts = plain;
        for var in choices.vars() {
            if choices.always_binds(var) || (bound.contains(&var) && !self.binds(var)) {
                self.facts.push(Fact::Is(var, necessary_shape(&choices, var, logic)));
            }
        }
        self
    }
}

/// Every solution that binds all of `bound` falls under one of the cases returned.
pub fn cases(facts: &Facts, bound: &[Var], assured: AssuredChoices, logic: &mut Logic) -> Vec<Case> {
    let mut pending = vec![Case { facts: facts.0.clone(), axioms: Vec::new() }];
    let mut finished = Vec::new();
    while let Some(case) = pending.pop() {
        match case.split(bound, assured) {
            Some(parts) if parts.len() <= 1 || finished.len() + pending.len() + parts.len() <= MAX_CASES => {
                pending.extend(parts.into_iter().rev())
            }
            _ => finished.push(case.without_choices(bound, logic)),
        }
    }
    finished
}
