//! Traversal of spargebra's algebra, which has none of its own.

use spargebra::Query;
use spargebra::algebra::{
    AggregateExpression, Expression, GraphPattern, OrderExpression, PropertyPathExpression,
};
use spargebra::term::NamedNodePattern;

pub enum Part<'a> {
    Pattern(&'a mut GraphPattern),
    Expression(&'a mut Expression),
}

pub fn pattern_of(query: &Query) -> &GraphPattern {
    let (Query::Select { pattern, .. }
    | Query::Ask { pattern, .. }
    | Query::Construct { pattern, .. }
    | Query::Describe { pattern, .. }) = query;
    pattern
}

pub fn pattern_of_mut(query: &mut Query) -> &mut GraphPattern {
    let (Query::Select { pattern, .. }
    | Query::Ask { pattern, .. }
    | Query::Construct { pattern, .. }
    | Query::Describe { pattern, .. }) = query;
    pattern
}

/// Visits every pattern and expression within `pattern`, each after its own parts.
pub fn walk(pattern: &mut GraphPattern, visit: &mut dyn FnMut(Part<'_>)) {
    use GraphPattern::*;
    match pattern {
        Bgp { .. } | Path { .. } | Values { .. } => {}
        Join { left, right } | Lateral { left, right } | Union { left, right } | Minus { left, right } => {
            walk(left, visit);
            walk(right, visit);
        }
        LeftJoin { left, right, expression } => {
            walk(left, visit);
            walk(right, visit);
            if let Some(condition) = expression {
                walk_expression(condition, visit);
            }
        }
        Filter { inner, expr: expression } | Extend { inner, expression, .. } => {
            walk(inner, visit);
            walk_expression(expression, visit);
        }
        OrderBy { inner, expression } => {
            walk(inner, visit);
            for OrderExpression::Asc(key) | OrderExpression::Desc(key) in expression {
                walk_expression(key, visit);
            }
        }
        Group { inner, aggregates, .. } => {
            walk(inner, visit);
            for (_, aggregate) in aggregates {
                if let AggregateExpression::FunctionCall { expr, .. } = aggregate {
                    walk_expression(expr, visit);
                }
            }
        }
        Graph { inner, .. }
        | Project { inner, .. }
        | Distinct { inner }
        | Reduced { inner }
        | Slice { inner, .. }
        | Service { inner, .. } => walk(inner, visit),
    }
    visit(Part::Pattern(pattern));
}

fn walk_expressions<'a>(
    expressions: impl IntoIterator<Item = &'a mut Expression>,
    visit: &mut dyn FnMut(Part<'_>),
) {
    for expression in expressions {
        walk_expression(expression, visit);
    }
}

pub(super) fn walk_expression(expression: &mut Expression, visit: &mut dyn FnMut(Part<'_>)) {
    use Expression::*;
    match expression {
        NamedNode(_) | Literal(_) | Variable(_) | Bound(_) => {}
        Or(a, b)
        | And(a, b)
        | Equal(a, b)
        | SameTerm(a, b)
        | Greater(a, b)
        | GreaterOrEqual(a, b)
        | Less(a, b)
        | LessOrEqual(a, b)
        | Add(a, b)
        | Subtract(a, b)
        | Multiply(a, b)
        | Divide(a, b) => {
            walk_expression(a, visit);
            walk_expression(b, visit);
        }
        If(condition, yes, no) => walk_expressions([&mut **condition, yes, no], visit),
        UnaryPlus(a) | UnaryMinus(a) | Not(a) => walk_expression(a, visit),
        In(subject, options) => walk_expressions(std::iter::once(&mut **subject).chain(options), visit),
        Coalesce(all) | FunctionCall(_, all) => walk_expressions(all, visit),
        Exists(pattern) => walk(pattern, visit),
    }
    visit(Part::Expression(expression));
}

/// The only predicates whose triples can matter to `pattern`; `None` if any can.
pub fn predicates_of(pattern: &GraphPattern) -> Option<Vec<oxrdf::NamedNode>> {
    let mut predicates = Vec::new();
    let mut is_closed = true;
    walk(&mut pattern.clone(), &mut |part| match part {
        Part::Pattern(GraphPattern::Bgp { patterns }) => {
            for triple in patterns {
                match &triple.predicate {
                    NamedNodePattern::NamedNode(iri) => predicates.push(iri.clone()),
                    NamedNodePattern::Variable(_) => is_closed = false,
                }
            }
        }
        Part::Pattern(GraphPattern::Path { path, .. }) => {
            // A negated property set has no such translation, and matches predicates that it does not name.
            is_closed &= crate::Path::from_sparql(path, &mut |_| Some(())).is_some();
            walk_path(path, &mut |iri| predicates.push(iri.clone()));
        }
        _ => {}
    });
    if is_closed { Some(predicates) } else { None }
}

/// Visits every predicate that `path` names.
pub fn walk_path(path: &mut PropertyPathExpression, visit: &mut dyn FnMut(&mut oxrdf::NamedNode)) {
    use PropertyPathExpression::*;
    match path {
        NamedNode(predicate) => visit(predicate),
        NegatedPropertySet(predicates) => predicates.iter_mut().for_each(visit),
        Reverse(inner) | ZeroOrMore(inner) | OneOrMore(inner) | ZeroOrOne(inner) => walk_path(inner, visit),
        Sequence(a, b) | Alternative(a, b) => {
            walk_path(a, visit);
            walk_path(b, visit);
        }
    }
}
