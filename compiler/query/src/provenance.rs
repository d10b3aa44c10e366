//! Which values were computed from which. Only the analysis of CONSTRUCT asks.

use std::sync::Arc;

use lsh_rdf::sparql::scan::{Kind, tokens};
use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, GraphPattern};

use crate::facts::{Computation, Fact, Facts};
use crate::pattern::Analysis;

const UNREPEATABLE: [&str; 7] = ["RAND", "UUID", "STRUUID", "BNODE", "NOW", "SAMPLE", "GROUP_CONCAT"];

/// The operands of a conjunction.
pub fn conjuncts(condition: &Expression) -> Vec<&Expression> {
    match condition {
        Expression::And(first, second) => [conjuncts(first), conjuncts(second)].concat(),
        _ => vec![condition],
    }
}

fn has_keyword(sparql: &str, keywords: &[&str]) -> bool {
    tokens(sparql).any(|token| keywords.iter().any(|it| token.is_keyword(it)))
}

impl Analysis<'_> {
    /// `sparql`, evaluated on a solution of `inputs`, as a function of that solution's variables.
    pub fn computation(&mut self, sparql: String, inputs: &[&GraphPattern]) -> Option<Computation> {
        if self.scope.is_correlated
            || has_keyword(&sparql, &UNREPEATABLE)
            || has_keyword(&sparql, &["LIMIT", "OFFSET", "REDUCED", "SERVICE"])
            || !self.scope.sees_whole_graph && has_keyword(&sparql, &["EXISTS", "MINUS"])
        {
            return None;
        }
        let mut names = Vec::new();
        inputs.iter().for_each(|input| input.on_in_scope_variable(|it| names.push(it.as_str())));
        names.retain(|name| tokens(&sparql).any(|it| it.kind == Kind::Variable && it.text[1..] == **name));
        names.sort_unstable();
        names.dedup();
        Some(Computation {
            function: format!("{names:?}{sparql}").into(),
            arguments: names.into_iter().map(|name| self.variable(name)).collect(),
            result: None,
        })
    }

    /// That `expression` gave `result`, or without one that it was true. `context` are the facts of `inputs`.
    pub fn computed(
        &mut self,
        expression: &dyn ToString,
        result: Option<&Variable>,
        inputs: &[&GraphPattern],
        context: &Facts,
    ) -> Facts {
        if !self.keeps_provenance {
            return Facts::default();
        }
        let result = result.map(|it| self.variable(it.as_str()));
        let known = self
            .computation(expression.to_string(), inputs)
            .filter(|it| it.arguments.iter().all(|&var| context.always_binds(var)));
        Facts(known.map(|it| Fact::Computed(Computation { result, ..it })).into_iter().collect())
    }

    /// That each part of `condition` was true.
    pub fn passed(&mut self, condition: &Expression, inputs: &[&GraphPattern], context: &Facts) -> Facts {
        let parts = conjuncts(condition).into_iter().map(|part| self.computed(part, None, inputs, context));
        parts.fold(Facts::default(), Facts::and)
    }

    /// That `result` is a function of the group's keys.
    pub fn aggregated(
        &mut self,
        (result, aggregate): &(Variable, AggregateExpression),
        keys: &[Variable],
        (inner, inside): (&GraphPattern, &Facts),
    ) -> Facts {
        let is_custom =
            matches!(aggregate, AggregateExpression::FunctionCall { name: AggregateFunction::Custom(_), .. });
        let arguments: Arc<[_]> = keys.iter().map(|key| self.variable(key.as_str())).collect();
        let is_function = self.keeps_provenance
            && !is_custom
            && self.scope.sees_whole_graph
            && arguments.iter().all(|&var| inside.always_binds(var))
            && self.computation(format!("{aggregate} {inner}"), &[]).is_some();
        let (function, result) = (result.as_str().into(), Some(self.variable(result.as_str())));
        Facts(
            is_function
                .then_some(Fact::Computed(Computation { function, arguments, result }))
                .into_iter()
                .collect(),
        )
    }
}
