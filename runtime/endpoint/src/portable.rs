//! Rewritings that make a query mean the same on a server as on files.

use lsh_rdf::sparql::is_cast;
use lsh_rdf::sparql::walk::{Part, pattern_of, pattern_of_mut, walk};
use lsh_rdf::vocab::xsd;
use oxrdf::Variable;
use spargebra::Query;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function, GraphPattern};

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

/// lsh has every language tag in lower case, so `LANG` gives it so too.
pub fn with_lower_case_tags(mut query: Query) -> Query {
    walk(pattern_of_mut(&mut query), &mut |part| {
        if let Part::Expression(call @ Expression::FunctionCall(Function::Lang, _)) = part {
            *call = Expression::FunctionCall(Function::LCase, vec![call.clone()]);
        }
    });
    query
}

/// The variables whose values `query` computes, by arithmetic or a cast. Each server spells those in its own way.
pub fn computed_variables(query: &Query) -> Vec<Variable> {
    let mut computed = Vec::new();
    walk(&mut pattern_of(query).clone(), &mut |part| match part {
        Part::Pattern(GraphPattern::Group { aggregates, .. }) => {
            for (result, aggregate) in aggregates {
                if let AggregateExpression::FunctionCall {
                    name: AggregateFunction::Sum | AggregateFunction::Avg,
                    ..
                } = aggregate
                {
                    computed.push(result.clone());
                }
            }
        }
        Part::Pattern(GraphPattern::Extend { variable, expression, .. })
            if is_computed(expression, &computed) =>
        {
            computed.push(variable.clone());
        }
        _ => {}
    });
    computed
}

fn is_computed(expression: &Expression, computed: &[Variable]) -> bool {
    use Expression::{Add, Divide, FunctionCall, Multiply, Subtract, UnaryMinus, UnaryPlus};
    match expression {
        Expression::Variable(variable) => computed.contains(variable),
        Add(..) | Subtract(..) | Multiply(..) | Divide(..) | UnaryPlus(_) | UnaryMinus(_) => true,
        FunctionCall(Function::Custom(name), _) => is_cast(name.as_ref()) && *name != xsd::STRING,
        FunctionCall(function, _) => {
            use Function::{Abs, Ceil, Day, Floor, Hours, Minutes, Month, Round, Seconds, Year};
            matches!(function, Abs | Ceil | Floor | Round | Year | Month | Day | Hours | Minutes | Seconds)
        }
        _ => false,
    }
}
