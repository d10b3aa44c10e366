//! A batch as a UNION, with a copy of the query for each call.

use spargebra::algebra::{Expression, GraphPattern, OrderExpression};

use super::combine::{Arguments, Names, Select, Slice, call_number};
use crate::sparql::remote::substitute;
use crate::sparql::walk::{Part, walk_expression};

/// A SELECT with the rows of each call in their order. There is none if a DISTINCT hides a key of that order.
pub(super) fn copies(mut select: Select, arguments: &Arguments<'_>, names: &Names) -> Option<GraphPattern> {
    let mut projection = select.projection.clone();
    projection.push(names.call());
    let order = select_keys(&mut select, names)?;
    if select.slice.is_whole() {
        select.order.clear();
    }
    select.projection.push(names.call());

    let mut branches = Vec::new();
    for call in 0..arguments.rows.len() {
        let mut copy = select.clone();
        copy.body = GraphPattern::Extend {
            inner: copy.body.into(),
            variable: names.call(),
            expression: call_number(call).into(),
        };
        let mut branch = copy.into_pattern();
        substitute(&mut branch, &mut |parameter| Some(arguments.get(call, parameter).clone()));
        branches.push(branch);
    }
    let body = branches
        .into_iter()
        .reduce(|left, right| GraphPattern::Union { left: left.into(), right: right.into() })?;
    Some(Select { slice: Slice::WHOLE, is_distinct: false, projection, order, body }.into_pattern())
}

/// A UNION does not keep the order of its branches. So this makes `select` give its keys as columns, and returns the
/// order of the whole by those.
fn select_keys(select: &mut Select, names: &Names) -> Option<Vec<OrderExpression>> {
    if select.order.is_empty() {
        return Some(Vec::new());
    }
    let mut order = vec![OrderExpression::Asc(names.call().into())];
    for (number, mut key) in select.order.clone().into_iter().enumerate() {
        let (OrderExpression::Asc(expression) | OrderExpression::Desc(expression)) = &mut key;
        if !matches!(expression, Expression::Variable(variable) if select.projection.contains(variable)) {
            if select.is_distinct && !depends_only_on(expression, select) {
                return None;
            }
            let variable = names.numbered("key", number);
            select.projection.push(variable.clone());
            let expression = std::mem::replace(expression, variable.clone().into());
            select.body =
                GraphPattern::Extend { inner: std::mem::take(&mut select.body).into(), variable, expression };
        }
        order.push(key);
    }
    Some(order)
}

/// Whether the value of `expression` follows from the columns of `select`.
fn depends_only_on(expression: &Expression, select: &Select) -> bool {
    let mut depends_on_more = false;
    walk_expression(&mut expression.clone(), &mut |part| {
        depends_on_more |= match part {
            Part::Expression(Expression::Variable(variable) | Expression::Bound(variable)) => {
                !select.projection.contains(variable)
            }
            Part::Expression(_) => false,
            Part::Pattern(_) => true,
        }
    });
    !depends_on_more
}
