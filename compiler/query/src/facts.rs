//! What a solution of a pattern says about the graph.
//!
//! Facts are a conjunction, in which a [`Choice`] is a disjunction. For every solution there is a way to pick
//! one branch of each choice such that all the facts picked are true, and the variables that they mention are
//! exactly the bound ones.

use std::sync::Arc;

use lsh_shacl::{Formula, PathId};

use crate::provenance::SolutionFunction;
use crate::support::{Support, all_of, is_unconditional, unconditional_if};
use crate::triple::TripleOf;

/// A variable, a blank node, a constant or a parameter. Equal names in different scopes are different vars.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(pub usize);

#[derive(Clone, Debug, PartialEq)]
pub enum Fact {
    /// The variable's value has this shape.
    Is(Var, Formula),
    /// The path leads from the first variable's value to the second's.
    Edge(Var, PathId, Var),
    Choice(Choice),
    /// The graph has this triple, whose predicate is not known. This fact only adds to what other facts say,
    /// and does not count as mentioning its variables.
    Triple(TripleOf<Var>),
    /// This fact, too, does not count as mentioning its variables.
    Computed(Computation),
}

/// A function of the solution gave `result`. If there is no `result`, the function is a test that was true.
#[derive(Clone, Debug, PartialEq)]
pub struct Computation {
    pub function: Arc<SolutionFunction>,
    pub arguments: Arc<[Var]>,
    pub result: Option<Var>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Choice {
    pub branches: Vec<Facts>,
    /// The proof, if there is one, that the first branch can always be picked.
    pub assured_by: Support,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Facts(pub Vec<Fact>);

impl Fact {
    pub fn is_choice(&self) -> bool {
        matches!(self, Fact::Choice(_))
    }

    pub fn mentions(&self, var: Var) -> bool {
        match self {
            Fact::Is(subject, _) => *subject == var,
            Fact::Edge(from, _, to) => *from == var || *to == var,
            Fact::Choice(choice) => choice.branches.iter().any(|branch| branch.mentions(var)),
            Fact::Triple(_) | Fact::Computed(_) => false,
        }
    }

    /// The variables that this fact relates, in order. A choice relates none itself.
    pub fn arguments(&self) -> Vec<Var> {
        let mut arguments = Vec::new();
        self.renamed(&mut |var| {
            arguments.push(var);
            var
        });
        arguments
    }

    /// The same fact about other variables. A choice is left as it is.
    pub fn renamed(&self, rename: &mut dyn FnMut(Var) -> Var) -> Fact {
        match self {
            Fact::Is(var, shape) => Fact::Is(rename(*var), *shape),
            Fact::Edge(from, path, to) => Fact::Edge(rename(*from), *path, rename(*to)),
            Fact::Triple(triple) => Fact::Triple(triple.map(rename)),
            Fact::Computed(computation) => Fact::Computed(Computation {
                function: computation.function.clone(),
                arguments: computation.arguments.iter().map(|&var| rename(var)).collect(),
                result: computation.result.map(rename),
            }),
            Fact::Choice(_) => self.clone(),
        }
    }

    /// The same fact with `new` in place of `old`.
    pub fn substituted(&self, old: Var, new: Var) -> Fact {
        self.renamed(&mut |var| if var == old { new } else { var })
    }

    /// Whether the two facts differ at most in their variables.
    pub fn is_like(&self, other: &Fact) -> bool {
        self.renamed(&mut |_| Var(0)) == other.renamed(&mut |_| Var(0))
    }

    /// Proves that this fact binds `var` in every solution.
    fn presence(&self, var: Var) -> Support {
        let Fact::Choice(choice) = self else { return unconditional_if(self.mentions(var)) };
        if let Some(axioms) = all_of(choice.branches.iter().map(|branch| branch.presence(var))) {
            return Some(axioms);
        }
        let mut axioms = choice.assured_by.clone()?;
        axioms.extend(choice.branches[0].presence(var)?);
        Some(axioms)
    }

    pub fn always_binds(&self, var: Var) -> bool {
        is_unconditional(&self.presence(var))
    }
}

impl From<Fact> for Facts {
    fn from(fact: Fact) -> Self {
        Self(vec![fact])
    }
}

impl Facts {
    pub fn is(var: Var, shape: Formula) -> Self {
        Fact::Is(var, shape).into()
    }

    /// The facts of a pattern without solutions.
    pub fn impossible() -> Self {
        Self::either([])
    }

    pub fn is_impossible(&self) -> bool {
        self.0.iter().any(|fact| matches!(fact, Fact::Choice(choice) if choice.branches.is_empty()))
    }

    /// The disjunction of `options`, with nested disjunctions flattened and impossible options left out.
    pub fn either(options: impl IntoIterator<Item = Facts>) -> Self {
        let mut branches = Vec::new();
        for mut option in options {
            if option.is_impossible() {
                continue;
            }
            match &mut option.0[..] {
                [Fact::Choice(Choice { branches: nested, assured_by: None })] => branches.append(nested),
                _ => branches.push(option),
            }
        }
        if branches.len() == 1 {
            return branches.remove(0);
        }
        Fact::Choice(Choice { branches, assured_by: None }).into()
    }

    /// Either these facts hold or nothing is bound. `assured_by` may prove that it is always the former.
    pub fn optional(self, assured_by: Support) -> Self {
        if self.is_impossible() {
            return Facts::default();
        }
        if is_unconditional(&assured_by) {
            return self;
        }
        Fact::Choice(Choice { branches: vec![self, Facts::default()], assured_by }).into()
    }

    pub fn and(mut self, other: Facts) -> Self {
        self.0.extend(other.0);
        self
    }

    pub fn mentions(&self, var: Var) -> bool {
        self.0.iter().any(|fact| fact.mentions(var))
    }

    /// Proves, with as few axioms as any one fact needs, that `var` is bound in every solution.
    pub fn presence(&self, var: Var) -> Support {
        self.0.iter().filter_map(|fact| fact.presence(var)).min_by_key(Vec::len)
    }

    pub fn always_binds(&self, var: Var) -> bool {
        self.0.iter().any(|fact| fact.always_binds(var))
    }

    /// The variables that the facts mention, in ascending order.
    pub fn vars(&self) -> Vec<Var> {
        let mut vars = Vec::new();
        for fact in &self.0 {
            match fact {
                Fact::Is(var, _) => vars.push(*var),
                Fact::Edge(from, _, to) => vars.extend([*from, *to]),
                Fact::Choice(choice) => vars.extend(choice.branches.iter().flat_map(Facts::vars)),
                Fact::Triple(_) | Fact::Computed(_) => {}
            }
        }
        vars.sort_unstable();
        vars.dedup();
        vars
    }

    /// Every shape that some variable is said to have.
    pub fn shapes(&self) -> Vec<Formula> {
        let mut shapes = Vec::new();
        for fact in &self.0 {
            match fact {
                Fact::Is(_, shape) => shapes.push(*shape),
                Fact::Choice(choice) => shapes.extend(choice.branches.iter().flat_map(Facts::shapes)),
                Fact::Edge(..) | Fact::Triple(_) | Fact::Computed(_) => {}
            }
        }
        shapes
    }

    /// Keeps the solutions in which `var` is bound.
    pub fn with_bound(mut self, var: Var) -> Self {
        let binders: Vec<usize> = (0..self.0.len()).filter(|&index| self.0[index].mentions(var)).collect();
        match binders[..] {
            [] => Facts::impossible(),
            [only] if !self.0[only].always_binds(var) => {
                let Fact::Choice(choice) = self.0.remove(only) else {
                    unreachable!("only a choice can mention a variable without binding it")
                };
                self.and(Facts::either(choice.branches.into_iter().map(|branch| branch.with_bound(var))))
            }
            _ => self,
        }
    }

    /// Keeps the solutions in which `var` is unbound.
    pub fn with_unbound(self, var: Var) -> Self {
        let mut kept = Facts::default();
        for fact in self.0 {
            kept = kept.and(match fact {
                _ if !fact.mentions(var) => fact.into(),
                Fact::Choice(choice) => {
                    Facts::either(choice.branches.into_iter().map(|branch| branch.with_unbound(var)))
                }
                _ => Facts::impossible(),
            });
        }
        kept
    }
}
