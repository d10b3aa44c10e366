//! Conditions that are enough for a pattern to have a solution. [`Facts`] are the converse.

use lsh_rdf::sparql::positions;
use lsh_rdf::sparql::walk::walk_path;
use lsh_shacl::Formula;
use lsh_shacl::logic::Base;
use oxrdf::Term;
use spargebra::algebra::{Expression, Function, GraphPattern, PropertyPathExpression};
use spargebra::term::{GroundTerm, TermPattern};

use crate::facts::{Computation, Fact, Facts, Var};
use crate::pattern::{Analysis, names};
use crate::provenance::conjuncts;

const MAX_WAYS: usize = 16;

#[derive(Clone, Debug)]
pub enum Recipe {
    /// Facts that bind their variables.
    Match(Vec<Fact>),
    Join(Box<[Recipe; 2]>),
    /// With no options, nothing is known to be enough.
    Either(Vec<Recipe>),
    /// The required part, the optional part, and what the two must pass together.
    Optional(Box<[Recipe; 2]>, Option<Vec<Fact>>, Vec<Var>),
    /// Facts about variables that are bound already.
    Filter(Box<Recipe>, Vec<Fact>),
    Bind(Box<Recipe>, Var, Option<Computation>),
}

/// If `facts` are true of some terms, a solution gives those terms to the variables in `bound`.
#[derive(Clone, Debug, Default)]
pub struct Way {
    pub facts: Vec<Fact>,
    pub bound: Vec<Var>,
    /// That solution may bind these too, to anything.
    uncertain: Vec<Var>,
}

impl Way {
    fn join(&self, other: &Way) -> Option<Way> {
        let may_clash =
            |a: &Way, b: &Way| a.uncertain.iter().any(|it| b.bound.contains(it) || b.uncertain.contains(it));
        (!may_clash(self, other) && !may_clash(other, self)).then(|| Way {
            facts: [&self.facts[..], &other.facts].concat(),
            bound: [&self.bound[..], &other.bound].concat(),
            uncertain: [&self.uncertain[..], &other.uncertain].concat(),
        })
    }

    fn passing(mut self, tests: &[Fact]) -> Option<Way> {
        self.facts.extend_from_slice(tests);
        tests.iter().flat_map(Fact::ends).all(|var| self.bound.contains(&var)).then_some(self)
    }
}

impl Recipe {
    const UNKNOWN: Recipe = Recipe::Either(Vec::new());

    /// Ways to a solution. Optional parts come in only where they bind something of `wanted`.
    pub fn ways(&self, wanted: &[Var]) -> Vec<Way> {
        let product = |left: &[Way], right: &[Way]| -> Vec<Way> {
            left.iter().flat_map(|a| right.iter().filter_map(|b| a.join(b))).collect()
        };
        let mut ways = match self {
            Recipe::Match(facts) => {
                vec![Way {
                    facts: facts.clone(),
                    bound: facts.iter().flat_map(Fact::ends).collect(),
                    uncertain: vec![],
                }]
            }
            Recipe::Join(parts) => product(&parts[0].ways(wanted), &parts[1].ways(wanted)),
            Recipe::Either(options) => options.iter().flat_map(|it| it.ways(wanted)).collect(),
            Recipe::Optional(parts, tests, optional_vars) => {
                let mut ways = Vec::new();
                for mut way in parts[0].ways(wanted) {
                    let new: Vec<Var> =
                        optional_vars.iter().copied().filter(|it| !way.bound.contains(it)).collect();
                    if let Some(tests) = tests.as_ref().filter(|_| new.iter().any(|it| wanted.contains(it))) {
                        let both = product(std::slice::from_ref(&way), &parts[1].ways(wanted));
                        ways.extend(both.into_iter().filter_map(|it| it.passing(tests)));
                    }
                    way.uncertain.extend(new);
                    ways.push(way);
                }
                ways
            }
            Recipe::Filter(inner, tests) => {
                inner.ways(wanted).into_iter().filter_map(|it| it.passing(tests)).collect()
            }
            Recipe::Bind(inner, var, computation) => {
                let computation = computation.as_ref().filter(|_| wanted.contains(var));
                let wanted = [wanted, computation.map_or(&[], |it| &it.arguments)].concat();
                let extend = |mut way: Way| {
                    match computation.filter(|it| it.arguments.iter().all(|it| way.bound.contains(it))) {
                        Some(computation) => {
                            way.facts.push(Fact::Computed(computation.clone()));
                            way.bound.push(*var);
                        }
                        None => way.uncertain.push(*var),
                    }
                    way
                };
                inner.ways(&wanted).into_iter().map(extend).collect()
            }
        };
        ways.truncate(MAX_WAYS);
        ways
    }
}

/// Oxigraph lets such a path reach only the nodes of the graph, where a shape's reaches any.
fn may_stay(path: &PropertyPathExpression) -> bool {
    use PropertyPathExpression::*;
    match path {
        NamedNode(_) => false,
        ZeroOrMore(_) | ZeroOrOne(_) | NegatedPropertySet(_) => true,
        Reverse(inner) | OneOrMore(inner) => may_stay(inner),
        Sequence(a, b) | Alternative(a, b) => may_stay(a) || may_stay(b),
    }
}

impl Analysis<'_> {
    pub fn recipe(&mut self, pattern: &GraphPattern) -> Recipe {
        if !self.scope.sees_whole_graph {
            return Recipe::UNKNOWN;
        }
        match pattern {
            GraphPattern::Bgp { .. } => Recipe::Match(self.pattern(pattern).0),
            GraphPattern::Path { path, .. } if !may_stay(path) && !self.has_parameter(path) => {
                Recipe::Match(self.pattern(pattern).0)
            }
            GraphPattern::Join { left, right } => {
                Recipe::Join([self.recipe(left), self.recipe(right)].into())
            }
            GraphPattern::Union { left, right } => {
                Recipe::Either(vec![self.recipe(left), self.recipe(right)])
            }
            GraphPattern::LeftJoin { left, right, expression } => {
                let tests = expression.as_ref().map_or(Some(vec![]), |it| self.tests(it, &[left, right]));
                let mut vars = Vec::new();
                right.on_in_scope_variable(|it| vars.push(self.variable(it.as_str())));
                Recipe::Optional([self.recipe(left), self.recipe(right)].into(), tests, vars)
            }
            GraphPattern::Filter { expr, inner } => match self.tests(expr, &[inner]) {
                Some(tests) => Recipe::Filter(self.recipe(inner).into(), tests),
                None => Recipe::UNKNOWN,
            },
            GraphPattern::Minus { left, right } => {
                match self.computation(format!("MINUS {right}"), &[left]) {
                    Some(test) => Recipe::Filter(self.recipe(left).into(), vec![Fact::Computed(test)]),
                    None => Recipe::UNKNOWN,
                }
            }
            GraphPattern::Extend { inner, variable, expression } => {
                let var = self.variable(variable.as_str());
                let computation = self.computation(expression.to_string(), &[inner]);
                Recipe::Bind(
                    self.recipe(inner).into(),
                    var,
                    computation.map(|it| Computation { result: Some(var), ..it }),
                )
            }
            GraphPattern::Values { variables, bindings } => {
                let mut row = |cells: &Vec<Option<GroundTerm>>| {
                    let cell = |(variable, cell): (&oxrdf::Variable, &Option<GroundTerm>)| match cell
                        .clone()?
                    {
                        GroundTerm::NamedNode(iri) if self.argument(&iri).is_some() => None,
                        term => {
                            Some(Fact::Is(self.variable(variable.as_str()), self.logic.is(&Term::from(term))))
                        }
                    };
                    variables.iter().zip(cells).map(cell).collect::<Option<_>>().map(Recipe::Match)
                };
                Recipe::Either(bindings.iter().take(MAX_WAYS).filter_map(&mut row).collect())
            }
            GraphPattern::Project { inner, variables } => {
                self.nested(&names(variables), |it| it.recipe(inner))
            }
            GraphPattern::OrderBy { inner, .. }
            | GraphPattern::Distinct { inner }
            | GraphPattern::Reduced { inner } => self.recipe(inner),
            _ => Recipe::UNKNOWN,
        }
    }

    fn has_parameter(&self, path: &PropertyPathExpression) -> bool {
        let mut found = false;
        walk_path(&mut path.clone(), &mut |iri| found |= self.argument(iri).is_some());
        found
    }

    /// Facts that make `condition` true.
    fn tests(&mut self, condition: &Expression, inputs: &[&GraphPattern]) -> Option<Vec<Fact>> {
        let test = |part: &Expression| match self.exact_test(part, inputs) {
            Some((var, shape)) => Some(Fact::Is(var, shape)),
            None => self.computation(part.to_string(), inputs).map(Fact::Computed),
        };
        conjuncts(condition).into_iter().map(test).collect()
    }

    /// A variable and a shape such that `condition` is true when it has the shape, and false when not.
    fn exact_test(&mut self, condition: &Expression, inputs: &[&GraphPattern]) -> Option<(Var, Formula)> {
        let (subject, shape) = match condition {
            Expression::Not(inner) => {
                return self.exact_test(inner, inputs).map(|(var, shape)| (var, !shape));
            }
            Expression::Exists(pattern) => {
                let mut context = Facts::default();
                for input in inputs {
                    input.on_in_scope_variable(|it| {
                        context.0.push(Fact::Is(self.variable(it.as_str()), Formula::TRUE))
                    });
                }
                return self.test_for(&context, pattern);
            }
            Expression::Bound(variable) => return Some((self.variable(variable.as_str()), Formula::TRUE)),
            Expression::FunctionCall(Function::IsIri, it) => (&it[0], self.logic.base(Base::Iri)),
            Expression::FunctionCall(Function::IsBlank, it) => (&it[0], self.logic.base(Base::Blank)),
            Expression::FunctionCall(Function::IsLiteral, it) => (&it[0], self.logic.base(Base::Literal)),
            Expression::Equal(subject, other) | Expression::SameTerm(subject, other) => {
                (&**subject, self.one_of_iris(std::slice::from_ref(other))?)
            }
            Expression::In(subject, options) => (&**subject, self.one_of_iris(options)?),
            _ => return None,
        };
        let Expression::Variable(variable) = subject else { return None };
        Some((self.variable(variable.as_str()), shape))
    }

    fn one_of_iris(&mut self, options: &[Expression]) -> Option<Formula> {
        let iri = |option: &Expression| match option {
            Expression::NamedNode(iri) if self.argument(iri).is_none() => Some(self.logic.constant(iri)),
            _ => None,
        };
        let members = options.iter().map(iri).collect::<Option<Vec<_>>>()?;
        Some(self.logic.one_of(members))
    }

    /// Variables such that two solutions that disagree on none of them are one and the same.
    pub fn key(&mut self, mut pattern: &GraphPattern) -> Option<Vec<Var>> {
        while let GraphPattern::Project { inner, .. } | GraphPattern::Slice { inner, .. } = pattern {
            pattern = inner;
        }
        self.matched(pattern)
    }

    fn matched(&mut self, pattern: &GraphPattern) -> Option<Vec<Var>> {
        match pattern {
            GraphPattern::Bgp { patterns } => {
                let terms = patterns.iter().flat_map(positions);
                let open =
                    terms.filter(|it| matches!(it, TermPattern::Variable(_) | TermPattern::BlankNode(_)));
                Some(open.map(|term| self.end(&term).0).collect())
            }
            GraphPattern::Join { left, right } | GraphPattern::LeftJoin { left, right, .. } => {
                Some([self.matched(left)?, self.matched(right)?].concat())
            }
            GraphPattern::Filter { inner, .. }
            | GraphPattern::Extend { inner, .. }
            | GraphPattern::OrderBy { inner, .. }
            | GraphPattern::Minus { left: inner, .. } => self.matched(inner),
            _ => None,
        }
    }
}
