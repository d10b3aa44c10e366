//! The forms of SPARQL that even Virtuoso gets right: triple patterns, UNION, an OPTIONAL of triples, tests of a
//! term's kind or language, COUNT, and the solution modifiers.

use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, OrderExpression,
};

pub fn is_basic(pattern: &GraphPattern) -> bool {
    use GraphPattern::*;
    match pattern {
        Bgp { .. } => true,
        Join { left, right } | Union { left, right } => is_basic(left) && is_basic(right),
        LeftJoin { left, right, expression: None } => is_basic(left) && matches!(**right, Bgp { .. }),
        Filter { expr, inner } => matches!(**inner, Bgp { .. }) && is_basic_test(expr, inner),
        Project { inner, .. } | Distinct { inner } | Reduced { inner } | Slice { inner, .. } => {
            is_basic(inner)
        }
        Extend { inner, expression: Expression::Variable(_), .. } => is_grouped(inner) && is_basic(inner),
        OrderBy { inner, expression } => {
            let is_variable = |(OrderExpression::Asc(key) | OrderExpression::Desc(key)): &OrderExpression| {
                matches!(key, Expression::Variable(_))
            };
            is_basic(inner) && expression.iter().all(is_variable)
        }
        Group { inner, aggregates, .. } => {
            is_basic(inner) && aggregates.iter().all(|(_, aggregate)| is_basic_count(aggregate))
        }
        _ => false,
    }
}

/// Whether `pattern` is a grouping, whose aggregates may have been given names.
fn is_grouped(pattern: &GraphPattern) -> bool {
    match pattern {
        GraphPattern::Extend { inner, .. } => is_grouped(inner),
        other => matches!(other, GraphPattern::Group { .. }),
    }
}

fn is_basic_count(aggregate: &AggregateExpression) -> bool {
    match aggregate {
        AggregateExpression::CountSolutions { distinct } => !distinct,
        AggregateExpression::FunctionCall { name, expr, .. } => {
            *name == AggregateFunction::Count && matches!(expr, Expression::Variable(_))
        }
    }
}

/// Whether `test` only asks for the kind or the language of variables that `triples` bind.
fn is_basic_test(test: &Expression, triples: &GraphPattern) -> bool {
    let are_bound = |arguments: &[Expression]| {
        let mut is_bound = false;
        if let [Expression::Variable(variable)] = arguments {
            triples.on_in_scope_variable(|bound| is_bound |= bound == variable);
        }
        is_bound
    };
    let compares_language = |left: &Expression, right: &Expression| match (left, right) {
        (Expression::FunctionCall(Function::Lang, arguments), Expression::Literal(_)) => are_bound(arguments),
        _ => false,
    };
    match test {
        Expression::And(left, right) => is_basic_test(left, triples) && is_basic_test(right, triples),
        Expression::FunctionCall(Function::IsIri | Function::IsBlank | Function::IsLiteral, arguments) => {
            are_bound(arguments)
        }
        Expression::FunctionCall(Function::LangMatches, arguments) => {
            compares_language(&arguments[0], &arguments[1])
        }
        Expression::Equal(left, right) => compares_language(left, right),
        _ => false,
    }
}
