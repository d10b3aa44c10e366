//! What a solution of a pattern says about the graph.
//!
//! For every solution there is a way to pick one branch of each choice such that all the facts picked are
//! true, and the variables that they mention are exactly the bound ones.

use std::sync::Arc;

use lsh_shacl::{AxiomId, Formula, PathId};

/// A variable, a blank node, a constant or a parameter. Equal names in different scopes are different vars.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(pub usize);

#[derive(Clone, Debug, PartialEq)]
pub enum Fact {
    Is(Var, Formula),
    Edge(Var, PathId, Var),
    Choice(Choice),
    /// A triple whose predicate is not known. Like the next, it only adds to what other facts say, and
    /// does not count as mentioning its variables.
    Triple([Var; 3]),
    Computed(Computation),
}

/// A function of the solution gave `result`, or without one came out true.
#[derive(Clone, Debug, PartialEq)]
pub struct Computation {
    /// Equal for equal functions.
    pub function: Arc<str>,
    pub arguments: Arc<[Var]>,
    pub result: Option<Var>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Choice {
    pub branches: Vec<Facts>,
    /// Set when the first branch can always be picked on graphs that satisfy these axioms.
    pub assured_by: Option<Vec<AxiomId>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Facts(pub Vec<Fact>);

impl Fact {
    pub fn mentions(&self, var: Var) -> bool {
        match self {
            Fact::Is(it, _) => *it == var,
            Fact::Edge(from, _, to) => *from == var || *to == var,
            Fact::Choice(choice) => choice.branches.iter().any(|branch| branch.mentions(var)),
            Fact::Triple(_) | Fact::Computed(_) => false,
        }
    }

    /// The variables of a fact that is no choice.
    pub fn ends(&self) -> Vec<Var> {
        let mut ends = Vec::new();
        self.renamed(&mut |var| {
            ends.push(var);
            var
        });
        ends
    }

    /// A fact that is no choice, about other variables.
    pub fn renamed(&self, rename: &mut dyn FnMut(Var) -> Var) -> Fact {
        match self {
            Fact::Is(var, shape) => Fact::Is(rename(*var), *shape),
            Fact::Edge(from, path, to) => Fact::Edge(rename(*from), *path, rename(*to)),
            Fact::Triple(ends) => Fact::Triple(ends.map(rename)),
            Fact::Computed(it) => Fact::Computed(Computation {
                function: it.function.clone(),
                arguments: it.arguments.iter().map(|&var| rename(var)).collect(),
                result: it.result.map(rename),
            }),
            Fact::Choice(_) => self.clone(),
        }
    }

    /// Whether the two differ at most in their variables.
    pub fn is_like(&self, other: &Fact) -> bool {
        self.renamed(&mut |_| Var(0)) == other.renamed(&mut |_| Var(0))
    }

    /// The axioms by which this fact binds `var` in every solution.
    fn presence(&self, var: Var) -> Option<Vec<AxiomId>> {
        let Fact::Choice(choice) = self else { return self.mentions(var).then(Vec::new) };
        let in_all = choice.branches.iter().map(|branch| branch.presence(var)).collect::<Option<Vec<_>>>();
        in_all
            .map(|it| it.concat())
            .or_else(|| Some([choice.assured_by.clone()?, choice.branches[0].presence(var)?].concat()))
    }

    pub fn always_binds(&self, var: Var) -> bool {
        self.presence(var).is_some_and(|axioms| axioms.is_empty())
    }
}

impl Facts {
    pub fn is(var: Var, shape: Formula) -> Self {
        Self(vec![Fact::Is(var, shape)])
    }

    /// The facts of a pattern without solutions.
    pub fn impossible() -> Self {
        Self::either([])
    }

    pub fn is_impossible(&self) -> bool {
        self.0.iter().any(|fact| matches!(fact, Fact::Choice(choice) if choice.branches.is_empty()))
    }

    pub fn either(branches: impl IntoIterator<Item = Facts>) -> Self {
        let flatten = |branch: Facts| match <[Fact; 1]>::try_from(branch.0) {
            Ok([Fact::Choice(Choice { branches, assured_by: None })]) => branches,
            Ok(only) => vec![Facts(only.into())],
            Err(several) => vec![Facts(several)],
        };
        let branches: Vec<Facts> =
            branches.into_iter().filter(|branch| !branch.is_impossible()).flat_map(flatten).collect();
        <[Facts; 1]>::try_from(branches).map_or_else(
            |branches| Self(vec![Fact::Choice(Choice { branches, assured_by: None })]),
            |[only]| only,
        )
    }

    /// These facts or none, unless `assured_by` says that it is always these.
    pub fn optional(self, assured_by: Option<Vec<AxiomId>>) -> Self {
        match assured_by {
            _ if self.is_impossible() => Facts::default(),
            Some(axioms) if axioms.is_empty() => self,
            assured_by => {
                Self(vec![Fact::Choice(Choice { branches: vec![self, Facts::default()], assured_by })])
            }
        }
    }

    pub fn and(mut self, other: Facts) -> Self {
        self.0.extend(other.0);
        self
    }

    pub fn mentions(&self, var: Var) -> bool {
        self.0.iter().any(|fact| fact.mentions(var))
    }

    /// The axioms by which `var` is bound in every solution.
    pub fn presence(&self, var: Var) -> Option<Vec<AxiomId>> {
        self.0.iter().filter_map(|fact| fact.presence(var)).min_by_key(Vec::len)
    }

    pub fn always_binds(&self, var: Var) -> bool {
        self.0.iter().any(|fact| fact.always_binds(var))
    }

    pub fn vars(&self) -> Vec<Var> {
        let vars = |fact: &Fact| match fact {
            Fact::Is(var, _) => vec![*var],
            Fact::Edge(from, _, to) => vec![*from, *to],
            Fact::Choice(choice) => choice.branches.iter().flat_map(Facts::vars).collect(),
            Fact::Triple(_) | Fact::Computed(_) => vec![],
        };
        let mut all: Vec<Var> = self.0.iter().flat_map(vars).collect();
        all.sort_unstable();
        all.dedup();
        all
    }

    /// Every shape that some variable is said to have.
    pub fn shapes(&self) -> Vec<Formula> {
        let shapes = |fact: &Fact| match fact {
            Fact::Is(_, shape) => vec![*shape],
            Fact::Choice(choice) => choice.branches.iter().flat_map(Facts::shapes).collect(),
            _ => vec![],
        };
        self.0.iter().flat_map(shapes).collect()
    }

    /// Keeps the solutions in which `var` is bound.
    pub fn with_bound(mut self, var: Var) -> Self {
        let binders: Vec<usize> = (0..self.0.len()).filter(|&at| self.0[at].mentions(var)).collect();
        match binders[..] {
            [] => Facts::impossible(),
            [only] if !self.0[only].always_binds(var) => match self.0.remove(only) {
                Fact::Choice(choice) => {
                    self.and(Facts::either(choice.branches.into_iter().map(|branch| branch.with_bound(var))))
                }
                fact => self.and(Facts(vec![fact])),
            },
            _ => self,
        }
    }

    /// Keeps the solutions in which `var` is unbound.
    pub fn with_unbound(self, var: Var) -> Self {
        let keep = |fact: Fact| match fact {
            _ if !fact.mentions(var) => Facts(vec![fact]),
            Fact::Choice(choice) => {
                Facts::either(choice.branches.into_iter().map(|branch| branch.with_unbound(var)))
            }
            _ => Facts::impossible(),
        };
        self.0.into_iter().map(keep).fold(Facts::default(), Facts::and)
    }
}
