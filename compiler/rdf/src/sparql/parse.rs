//! Parsing for callers that need only the algebra.

use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, GraphPattern};
use spargebra::{Query, Update};

use super::syntax;
pub use super::syntax::{MAX_QUERY_NESTING, MAX_QUERY_TOKENS, QuerySyntaxError};
use super::walk::{Part, pattern_of_mut, walk};
use crate::Prefixes;

pub fn parse_query(text: &str, prefixes: &Prefixes, base: Option<&str>) -> Result<Query, QuerySyntaxError> {
    Ok(with_standard_counts(syntax::parse_query(text, prefixes, base)?.query))
}

pub fn parse_update(text: &str, prefixes: &Prefixes) -> Result<Update, QuerySyntaxError> {
    syntax::parse_update(text, prefixes, None)
}

/// Oxigraph leaves `COUNT(expression)` unbound if the expression ever fails, where the standard skips that
/// solution. It does skip an unbound variable, so the expression is assigned to one first.
fn with_standard_counts(mut query: Query) -> Query {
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
