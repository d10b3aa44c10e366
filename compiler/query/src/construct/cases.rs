//! The solutions that bind some variables, split into cases without choices.

use lsh_shacl::{AxiomId, Logic};

use crate::describe::Describer;
use crate::facts::{Choice, Fact, Facts, Var};

/// Past this many cases, a choice is summed up by the shapes of its variables.
const MAX_CASES: usize = 16;

#[derive(Clone, Debug, Default)]
pub struct Case {
    /// None is a choice.
    pub facts: Vec<Fact>,
    /// The guarantees by which an OPTIONAL was taken to match, or a BIND to succeed.
    pub axioms: Vec<AxiomId>,
}

impl Case {
    fn choices(&self) -> impl Iterator<Item = (usize, &Choice)> {
        self.facts.iter().enumerate().filter_map(|(at, fact)| match fact {
            Fact::Choice(choice) => Some((at, choice)),
            _ => None,
        })
    }

    fn binds(&self, var: Var) -> bool {
        self.facts.iter().any(|fact| !matches!(fact, Fact::Choice(_)) && fact.mentions(var))
    }

    fn picking(&self, at: usize, branch: &Facts) -> Case {
        let mut case = self.clone();
        case.facts.splice(at..=at, branch.0.iter().cloned());
        case
    }

    /// The cases that this one falls into next, or `None` if it needs no splitting.
    fn split(&self, bound: &[Var], trusts_shapes: bool) -> Option<Vec<Case>> {
        if let Some(&var) = bound.iter().find(|&&var| !self.binds(var)) {
            let branches =
                self.choices().flat_map(|(at, it)| it.branches.iter().map(move |branch| (at, branch)));
            return Some(
                branches.filter(|(_, it)| it.mentions(var)).map(|(at, it)| self.picking(at, it)).collect(),
            );
        }
        self.choices().find_map(|(at, choice)| match &choice.assured_by {
            Some(axioms) if trusts_shapes => {
                let mut case = self.picking(at, &choice.branches[0]);
                case.axioms.extend(axioms);
                Some(vec![case])
            }
            _ if choice.branches.iter().any(|branch| branch.0.is_empty()) => None,
            _ => Some(choice.branches.iter().map(|branch| self.picking(at, branch)).collect()),
        })
    }

    fn without_choices(mut self, bound: &[Var], logic: &mut Logic) -> Case {
        let (choices, plain) = self.facts.into_iter().partition(|fact| matches!(fact, Fact::Choice(_)));
        let choices = Facts(choices);
        self.facts = plain;
        for var in choices.vars() {
            if choices.always_binds(var) || bound.contains(&var) && !self.binds(var) {
                self.facts.push(Fact::Is(var, Describer::new(logic).when_bound(&choices, var)));
            }
        }
        self
    }
}

/// Every solution that binds all of `bound` is of one of these cases.
pub fn cases(facts: &Facts, bound: &[Var], trusts_shapes: bool, logic: &mut Logic) -> Vec<Case> {
    let (mut pending, mut done) = (vec![Case { facts: facts.0.clone(), axioms: vec![] }], Vec::new());
    while let Some(case) = pending.pop() {
        match case.split(bound, trusts_shapes) {
            Some(parts) if parts.len() <= 1 || done.len() + pending.len() + parts.len() <= MAX_CASES => {
                pending.extend(parts.into_iter().rev())
            }
            _ => done.push(case.without_choices(bound, logic)),
        }
    }
    done
}
