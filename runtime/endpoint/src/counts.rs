//! A rewriting that makes `COUNT` mean the same on every server.

use lsh_rdf::sparql::walk::{Part, pattern_of_mut, walk};
use oxrdf::Variable;
use spargebra::Query;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, GraphPattern};

/// Oxigraph leaves `COUNT(expression)` unbound if the expression ever fails, where the standard skips that
/// solution. It does skip an unbound variable, so the expression is assigned to a variable first.
pub fn with_portable_counts(mut query: Query) -> Query {
    walk(pattern_of_mut(&mut query), &mut |part| {
        let Part::Pattern(GraphPattern::Group { inner, aggregates, .. }) = part else { return };
        for (result, aggregate) in aggregates {
            if let AggregateExpression::FunctionCall { name: AggregateFunction::Count, expr, .. } = aggregate
                && !matches!(expr, Expression::Variable(_))
            {
                let variable = Variable::new_unchecked(format!("{}_counted", result.as_str()));
                let expression = std::mem::replace(expr, variable.clone().into());
                **inner = GraphPattern::Extend { inner: std::mem::take(inner), variable, expression };
            }
        }
    });
    query
}
