//! Conditions that are enough for a pattern to have a solution. [`Facts`] are the converse: conditions that
//! every solution meets.

use lsh_rdf::sparql::walk::walk_path;
use lsh_rdf::sparql::{basic_patterns, positions};
use lsh_shacl::Formula;
use lsh_shacl::logic::Base;
use oxrdf::{Term, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern, PropertyPathExpression};
use spargebra::term::{GroundTerm, TermPattern};

use crate::analysis::{Analysis, names};
use crate::facts::{Computation, Fact, Facts, Var};
use crate::provenance::{Body, conjuncts};
use crate::sparql12::{is_open_triple_term, tested_shape};

const MAX_WITNESSES: usize = 16;

/// A pattern, reduced to the parts for which a sufficient condition is known.
#[derive(Clone, Debug)]
pub enum Sufficient {
    /// Facts that bind their variables.
    Match(Vec<Fact>),
    Join(Box<Sufficient>, Box<Sufficient>),
    /// If there are no options, nothing is known to be enough.
    Either(Vec<Sufficient>),
    Optional {
        required: Box<Sufficient>,
        optional: Box<Sufficient>,
        /// Facts that make the OPTIONAL's filter true, if any are known.
        tests: Option<Vec<Fact>>,
        optional_vars: Vec<Var>,
    },
    /// The tests are facts about variables that are bound already.
    Filter {
        inner: Box<Sufficient>,
        tests: Vec<Fact>,
    },
    /// There is no computation if the expression is not a function of the solution.
    Bind {
        inner: Box<Sufficient>,
        var: Var,
        computation: Option<Computation>,
    },
}

/// If `facts` are true of some terms, a solution gives those terms to the variables in `bound`.
#[derive(Clone, Debug, Default)]
pub struct Witness {
    pub facts: Vec<Fact>,
    pub bound: Vec<Var>,
    /// The solution may bind these variables too, to any terms.
    uncertain: Vec<Var>,
}

impl Witness {
    fn may_clash_with(&self, other: &Witness) -> bool {
        self.uncertain.iter().any(|var| other.bound.contains(var) || other.uncertain.contains(var))
    }

    fn join(&self, other: &Witness) -> Option<Witness> {
        if self.may_clash_with(other) || other.may_clash_with(self) {
            return None;
        }
        let mut joined = self.clone();
        joined.facts.extend_from_slice(&other.facts);
        joined.bound.extend(&other.bound);
        joined.uncertain.extend(&other.uncertain);
        Some(joined)
    }

    fn binds_all(&self, vars: &[Var]) -> bool {
        vars.iter().all(|var| self.bound.contains(var))
    }

    /// This witness with `tests` added, provided that it binds all their variables.
    fn passing(mut self, tests: &[Fact]) -> Option<Witness> {
        if !tests.iter().all(|test| self.binds_all(&test.arguments())) {
            return None;
        }
        self.facts.extend_from_slice(tests);
        Some(self)
    }
}

fn join_all(left: &[Witness], right: &[Witness]) -> Vec<Witness> {
    left.iter().flat_map(|a| right.iter().filter_map(|b| a.join(b))).collect()
}

impl Sufficient {
    const UNKNOWN: Sufficient = Sufficient::Either(Vec::new());

    /// Witnesses of a solution. An optional part is included only where it binds a variable of `wanted`.
    pub fn witnesses(&self, wanted: &[Var]) -> Vec<Witness> {
        let mut witnesses = match self {
            Sufficient::Match(facts) => {
                let bound = facts.iter().flat_map(Fact::arguments).collect();
                vec![Witness { facts: facts.clone(), bound, uncertain: Vec::new() }]
            }
            Sufficient::Join(left, right) => join_all(&left.witnesses(wanted), &right.witnesses(wanted)),
            Sufficient::Either(options) => {
                options.iter().flat_map(|option| option.witnesses(wanted)).collect()
            }
            Sufficient::Optional { required, optional, tests, optional_vars } => {
                let mut witnesses = Vec::new();
                for mut witness in required.witnesses(wanted) {
                    let mut added = optional_vars.clone();
                    added.retain(|var| !witness.bound.contains(var));
                    if let Some(tests) = tests
                        && added.iter().any(|var| wanted.contains(var))
                    {
                        let matched = join_all(std::slice::from_ref(&witness), &optional.witnesses(wanted));
                        witnesses.extend(matched.into_iter().filter_map(|both| both.passing(tests)));
                    }
                    witness.uncertain.extend(added);
                    witnesses.push(witness);
                }
                witnesses
            }
            Sufficient::Filter { inner, tests } => {
                inner.witnesses(wanted).into_iter().filter_map(|witness| witness.passing(tests)).collect()
            }
            Sufficient::Bind { inner, var, computation } => {
                let needed = if wanted.contains(var) { computation.as_ref() } else { None };
                inner.witnesses_binding(*var, needed, wanted)
            }
        };
        witnesses.truncate(MAX_WITNESSES);
        witnesses
    }

    /// The witnesses of this pattern after a BIND of `var`, whose value is known if `computation` is given.
    fn witnesses_binding(&self, var: Var, computation: Option<&Computation>, wanted: &[Var]) -> Vec<Witness> {
        let mut wanted = wanted.to_vec();
        if let Some(computation) = computation {
            wanted.extend_from_slice(&computation.arguments);
        }
        let mut witnesses = self.witnesses(&wanted);
        for witness in &mut witnesses {
            match computation {
                Some(computation) if witness.binds_all(&computation.arguments) => {
                    witness.facts.push(Fact::Computed(computation.clone()));
                    witness.bound.push(var);
                }
                _ => witness.uncertain.push(var),
            }
        }
        witnesses
    }
}

/// Whether `path` matches in SPARQL exactly where it does in a shape. A path of length zero does not: SPARQL
/// lets it reach only the nodes of the graph. Shapes have no negated property sets.
fn means_the_same_in_shapes(path: &PropertyPathExpression) -> bool {
    use PropertyPathExpression::*;
    match path {
        NamedNode(_) => true,
        ZeroOrMore(_) | ZeroOrOne(_) | NegatedPropertySet(_) => false,
        Reverse(inner) | OneOrMore(inner) => means_the_same_in_shapes(inner),
        Sequence(a, b) | Alternative(a, b) => means_the_same_in_shapes(a) && means_the_same_in_shapes(b),
    }
}

impl Analysis<'_> {
    pub fn sufficient(&mut self, pattern: &GraphPattern) -> Sufficient {
        if !self.scope.sees_whole_graph {
            return Sufficient::UNKNOWN;
        }
        match pattern {
            GraphPattern::Bgp { patterns }
                if patterns.iter().flat_map(positions).any(|term| is_open_triple_term(&term)) =>
            {
                Sufficient::UNKNOWN
            }
            GraphPattern::Path { subject, object, .. }
                if is_open_triple_term(subject) || is_open_triple_term(object) =>
            {
                Sufficient::UNKNOWN
            }
            GraphPattern::Bgp { .. } => Sufficient::Match(self.pattern(pattern).0),
            GraphPattern::Path { path, .. }
                if means_the_same_in_shapes(path) && !self.has_parameter(path) =>
            {
                Sufficient::Match(self.pattern(pattern).0)
            }
            GraphPattern::Join { left, right } => {
                Sufficient::Join(self.sufficient(left).into(), self.sufficient(right).into())
            }
            GraphPattern::Union { left, right } => {
                Sufficient::Either(vec![self.sufficient(left), self.sufficient(right)])
            }
            GraphPattern::LeftJoin { left, right, expression } => {
                let tests = match expression {
                    Some(condition) => self.tests(condition, &[left, right]),
                    None => Some(Vec::new()),
                };
                let optional_vars = self.vars_in_scope(right);
                let required = self.sufficient(left).into();
                let optional = self.sufficient(right).into();
                Sufficient::Optional { required, optional, tests, optional_vars }
            }
            GraphPattern::Filter { expr, inner } => match self.tests(expr, &[inner]) {
                Some(tests) => Sufficient::Filter { inner: self.sufficient(inner).into(), tests },
                None => Sufficient::UNKNOWN,
            },
            GraphPattern::Minus { left, right } => match self.computation(Body::minus(right), &[left]) {
                Some(test) => Sufficient::Filter {
                    inner: self.sufficient(left).into(),
                    tests: vec![Fact::Computed(test)],
                },
                None => Sufficient::UNKNOWN,
            },
            GraphPattern::Extend { inner, variable, expression } => {
                let var = self.variable(variable.as_str());
                let mut computation = self.computation(Body::expression(expression), &[inner]);
                if let Some(computation) = &mut computation {
                    computation.result = Some(var);
                }
                Sufficient::Bind { inner: self.sufficient(inner).into(), var, computation }
            }
            GraphPattern::Values { variables, bindings } => {
                let rows = bindings.iter().take(MAX_WITNESSES);
                Sufficient::Either(rows.filter_map(|row| self.constant_row(variables, row)).collect())
            }
            GraphPattern::Project { inner, variables } => {
                self.nested(&names(variables), |analysis| analysis.sufficient(inner))
            }
            GraphPattern::OrderBy { inner, .. }
            | GraphPattern::Distinct { inner }
            | GraphPattern::Reduced { inner } => self.sufficient(inner),
            _ => Sufficient::UNKNOWN,
        }
    }

    /// The condition for one row of VALUES, if every cell of it is a constant.
    fn constant_row(&mut self, variables: &[Variable], row: &[Option<GroundTerm>]) -> Option<Sufficient> {
        let mut facts = Vec::new();
        for (variable, cell) in variables.iter().zip(row) {
            let term = cell.clone()?;
            if matches!(&term, GroundTerm::NamedNode(iri) if self.is_parameter(iri)) {
                return None;
            }
            facts.push(Fact::Is(self.variable(variable.as_str()), self.logic.is(&Term::from(term))));
        }
        Some(Sufficient::Match(facts))
    }

    fn has_parameter(&self, path: &PropertyPathExpression) -> bool {
        let mut found = false;
        walk_path(&mut path.clone(), &mut |iri| found |= self.is_parameter(iri));
        found
    }

    /// Facts that make `condition` true on a solution of `inputs`.
    fn tests(&mut self, condition: &Expression, inputs: &[&GraphPattern]) -> Option<Vec<Fact>> {
        let mut tests = Vec::new();
        for part in conjuncts(condition) {
            tests.push(match self.exact_test(part, inputs) {
                Some((var, shape)) => Fact::Is(var, shape),
                None => Fact::Computed(self.computation(Body::expression(part), inputs)?),
            });
        }
        Some(tests)
    }

    /// A variable and a shape such that `condition` is true if the variable has the shape, and false if not.
    fn exact_test(&mut self, condition: &Expression, inputs: &[&GraphPattern]) -> Option<(Var, Formula)> {
        let (subject, shape) = match condition {
            Expression::Not(inner) => {
                let (var, shape) = self.exact_test(inner, inputs)?;
                return Some((var, !shape));
            }
            Expression::Exists(pattern) => {
                let vars = inputs.iter().flat_map(|input| self.vars_in_scope(input));
                let all_bound = Facts(vars.map(|var| Fact::Is(var, Formula::TRUE)).collect());
                return self.equivalent_shape(&all_bound, pattern);
            }
            Expression::Bound(variable) => return Some((self.variable(variable.as_str()), Formula::TRUE)),
            Expression::FunctionCall(function, arguments)
                if let Some(tested) = tested_shape(function, self.logic) =>
            {
                (&arguments[0], tested)
            }
            Expression::FunctionCall(function, arguments) => {
                let kind = match function {
                    Function::IsIri => Base::Iri,
                    Function::IsBlank => Base::Blank,
                    Function::IsLiteral => Base::Literal,
                    _ => return None,
                };
                (&arguments[0], self.logic.base(kind))
            }
            Expression::Equal(subject, other) | Expression::SameTerm(subject, other) => {
                (&**subject, self.one_of_iris(std::slice::from_ref(other))?)
            }
            Expression::In(subject, options) => (&**subject, self.one_of_iris(options)?),
            _ => return None,
        };
        let Expression::Variable(variable) = subject else { return None };
        Some((self.variable(variable.as_str()), shape))
    }

    /// The shape that lists `options`, if they are all constant IRIs.
    fn one_of_iris(&mut self, options: &[Expression]) -> Option<Formula> {
        let mut members = Vec::new();
        for option in options {
            match option {
                Expression::NamedNode(iri) if !self.is_parameter(iri) => {
                    members.push(self.logic.constant(iri))
                }
                _ => return None,
            }
        }
        Some(self.logic.one_of(members))
    }

    /// Variables that identify a solution of a whole query's pattern: two solutions disagree on one of them.
    pub fn key(&mut self, mut pattern: &GraphPattern) -> Option<Vec<Var>> {
        while let GraphPattern::Project { inner, .. } | GraphPattern::Slice { inner, .. } = pattern {
            pattern = inner;
        }
        self.matched_vars(pattern)
    }

    /// The variables and blank nodes of the triple patterns, unless something else can multiply solutions.
    fn matched_vars(&mut self, pattern: &GraphPattern) -> Option<Vec<Var>> {
        match pattern {
            GraphPattern::Bgp { patterns } => {
                let mut vars = Vec::new();
                for term in patterns.iter().flat_map(basic_patterns) {
                    if matches!(term, TermPattern::Variable(_) | TermPattern::BlankNode(_)) {
                        let (var, _) = self.term(&term);
                        vars.push(var);
                    }
                }
                Some(vars)
            }
            GraphPattern::Join { left, right } | GraphPattern::LeftJoin { left, right, .. } => {
                Some([self.matched_vars(left)?, self.matched_vars(right)?].concat())
            }
            GraphPattern::Filter { inner, .. }
            | GraphPattern::Extend { inner, .. }
            | GraphPattern::OrderBy { inner, .. }
            | GraphPattern::Minus { left: inner, .. } => self.matched_vars(inner),
            _ => None,
        }
    }
}
