//! Which values were computed from which. Only the analysis of CONSTRUCT needs to know.
//!
//! An expression is treated as an uninterpreted function of the variables that it reads: all that the prover
//! uses is that equal arguments give equal results. So an expression that can give different results for the
//! same solution has no provenance.

use std::collections::BTreeSet;
use std::sync::Arc;

use lsh_rdf::sparql::walk::{Part, walk};
use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function, GraphPattern};

use crate::analysis::Analysis;
use crate::facts::{Computation, Fact, Facts, Var};

/// A function of some variables of a solution. Two are the same function if their algebra is the same.
#[derive(Debug, PartialEq, Eq)]
pub struct SolutionFunction {
    parameters: Vec<Variable>,
    body: Body,
}

/// What is computed, wrapped in the algebra that computes it.
#[derive(Debug, PartialEq, Eq)]
pub struct Body(GraphPattern);

impl Body {
    pub fn expression(expression: &Expression) -> Self {
        Self(GraphPattern::Filter { expr: expression.clone(), inner: Box::default() })
    }

    /// The test that `subtracted` does not remove the solution.
    pub fn minus(subtracted: &GraphPattern) -> Self {
        Self(GraphPattern::Minus { left: Box::default(), right: subtracted.clone().into() })
    }
}

/// What the result of a [`Body`] depends on.
#[derive(Default)]
struct Dependencies {
    variables: BTreeSet<Variable>,
    reads_graph: bool,
    /// Whether the result depends on chance, on the clock or on the order of solutions.
    is_unrepeatable: bool,
}

impl Dependencies {
    fn of(body: &mut Body) -> Self {
        let mut dependencies = Self::default();
        walk(&mut body.0, &mut |part| match part {
            Part::Pattern(pattern) => dependencies.add_pattern(pattern),
            Part::Expression(expression) => dependencies.add_expression(expression),
        });
        dependencies
    }

    fn add_pattern(&mut self, pattern: &GraphPattern) {
        match pattern {
            GraphPattern::Minus { .. } => self.reads_graph = true,
            GraphPattern::Slice { .. } | GraphPattern::Reduced { .. } | GraphPattern::Service { .. } => {
                self.is_unrepeatable = true
            }
            GraphPattern::Group { aggregates, .. } => {
                self.is_unrepeatable |= aggregates.iter().any(|(_, aggregate)| !is_repeatable(aggregate))
            }
            _ => {}
        }
        pattern.on_in_scope_variable(|variable| {
            if !self.variables.contains(variable) {
                self.variables.insert(variable.clone());
            }
        });
    }

    fn add_expression(&mut self, expression: &Expression) {
        match expression {
            Expression::Variable(variable) | Expression::Bound(variable) => {
                self.variables.insert(variable.clone());
            }
            Expression::Exists(_) => self.reads_graph = true,
            Expression::FunctionCall(function, _) => self.is_unrepeatable |= is_nondeterministic(function),
            _ => {}
        }
    }
}

/// Whether two calls of `function` with the same arguments can give different results.
pub fn is_nondeterministic(function: &Function) -> bool {
    matches!(function, Function::Rand | Function::Now | Function::Uuid | Function::StrUuid | Function::BNode)
}

fn is_repeatable(aggregate: &AggregateExpression) -> bool {
    use AggregateFunction::{Custom, GroupConcat, Sample};
    !matches!(
        aggregate,
        AggregateExpression::FunctionCall { name: Sample | GroupConcat { .. } | Custom(_), .. }
    )
}

/// The operands of a conjunction.
pub fn conjuncts(condition: &Expression) -> Vec<&Expression> {
    match condition {
        Expression::And(first, second) => [conjuncts(first), conjuncts(second)].concat(),
        _ => vec![condition],
    }
}

impl Analysis<'_> {
    /// `body`, evaluated on a solution of `inputs`, as a function of that solution's variables.
    pub fn computation(&mut self, mut body: Body, inputs: &[&GraphPattern]) -> Option<Computation> {
        let dependencies = Dependencies::of(&mut body);
        // The same text reads different triples in different named graphs.
        let reads_other_graph = dependencies.reads_graph && !self.scope.sees_whole_graph;
        if self.scope.is_correlated || dependencies.is_unrepeatable || reads_other_graph {
            return None;
        }
        let mut in_scope = BTreeSet::new();
        for input in inputs {
            input.on_in_scope_variable(|variable| {
                in_scope.insert(variable);
            });
        }
        let parameters: Vec<Variable> =
            dependencies.variables.into_iter().filter(|variable| in_scope.contains(variable)).collect();
        let arguments = parameters.iter().map(|variable| self.variable(variable.as_str())).collect();
        Some(Computation {
            function: Arc::new(SolutionFunction { parameters, body }),
            arguments,
            result: None,
        })
    }

    /// The fact that `body` gave `result`, or without a result that it was true. `context` are the facts of
    /// `inputs`.
    pub fn provenance(
        &mut self,
        body: impl FnOnce() -> Body,
        result: Option<&Variable>,
        inputs: &[&GraphPattern],
        context: &Facts,
    ) -> Facts {
        if !self.keeps_provenance {
            return Facts::default();
        }
        let result = result.map(|variable| self.variable(variable.as_str()));
        match self.computation(body(), inputs) {
            Some(computation) if computation.arguments.iter().all(|&var| context.always_binds(var)) => {
                Fact::Computed(Computation { result, ..computation }).into()
            }
            _ => Facts::default(),
        }
    }

    /// The facts that each conjunct of `condition` was true.
    pub fn test_provenance(
        &mut self,
        condition: &Expression,
        inputs: &[&GraphPattern],
        context: &Facts,
    ) -> Facts {
        let mut facts = Facts::default();
        for conjunct in conjuncts(condition) {
            facts = facts.and(self.provenance(|| Body::expression(conjunct), None, inputs, context));
        }
        facts
    }

    /// The fact that `result`, the `aggregate` over `inner`, is a function of the group's `keys`. `inside` are
    /// the facts of `inner`.
    pub fn aggregate_provenance(
        &mut self,
        result: &Variable,
        aggregate: &AggregateExpression,
        keys: &[Variable],
        inner: &GraphPattern,
        inside: &Facts,
    ) -> Facts {
        let arguments: Arc<[Var]> = keys.iter().map(|key| self.variable(key.as_str())).collect();
        if !self.keeps_provenance
            || !self.scope.sees_whole_graph
            || !arguments.iter().all(|&var| inside.always_binds(var))
        {
            return Facts::default();
        }
        let aggregates = vec![(result.clone(), aggregate.clone())];
        let group = GraphPattern::Group { inner: inner.clone().into(), variables: keys.into(), aggregates };
        let Some(Computation { function, .. }) = self.computation(Body(group), &[]) else {
            return Facts::default();
        };
        Fact::Computed(Computation { function, arguments, result: Some(self.variable(result.as_str())) })
            .into()
    }
}
