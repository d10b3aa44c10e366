//! Equality and order. Numbers, booleans and times compare by value, and other nodes as terms.

use std::cmp::Ordering;
use std::mem::discriminant;

use lsh_rdf::xsd::Value as Literal;
use lsh_rdf::{Graph, owned_triples, term_order};
use lsh_types::core::Operator;

use crate::code::Layout;
use crate::fault::Fault;
use crate::value::{Node, Value, descend};

/// `<`, `<=`, `>` or `>=`.
pub fn is_ordered(operator: Operator, left: &Value, right: &Value, graph: &dyn Graph) -> Result<bool, Fault> {
    let ordering = match (left, right) {
        (Value::Int(a), Value::Int(b)) => Some(a.cmp(b)),
        _ => match (left.node(graph)?.literal(), right.node(graph)?.literal()) {
            (Literal::Number(a), Literal::Number(b)) => a.compare(&b),
            (
                a @ (Literal::String(_) | Literal::Tagged(_)),
                b @ (Literal::String(_) | Literal::Tagged(_)),
            ) => Some(a.total_cmp(&b)),
            (a, b) if has_value(&a) && discriminant(&a) == discriminant(&b) => Some(a.total_cmp(&b)),
            _ => return Err(Fault::Unexpected("two values of one kind")),
        },
    };
    Ok(ordering.is_some_and(match operator {
        Operator::Less => Ordering::is_lt,
        Operator::LessOrEqual => Ordering::is_le,
        Operator::Greater => Ordering::is_gt,
        _ => Ordering::is_ge,
    }))
}

fn has_value(literal: &Literal<'_>) -> bool {
    matches!(literal, Literal::Number(_) | Literal::Boolean(_) | Literal::Date(_) | Literal::DateTime(_))
}

/// Records are compared on the fields of their type.
pub fn are_equal(left: &Value, right: &Value, layout: &Layout, graph: &dyn Graph) -> Result<bool, Fault> {
    let all = |mut pairs: &mut dyn Iterator<Item = Result<bool, Fault>>| {
        (&mut pairs).find(|it| !matches!(it, Ok(true))).unwrap_or(Ok(true))
    };
    match (left, right, layout) {
        (Value::Int(a), Value::Int(b), _) => Ok(a == b),
        (Value::Record(a), Value::Record(b), Layout::Record(fields)) => all(&mut fields
            .iter()
            .map(|(name, layout)| are_equal(a.get(*name)?, b.get(*name)?, layout, graph))),
        (Value::List(a), Value::List(b), Layout::List(item)) if a.len() == b.len() => {
            all(&mut a.iter().zip(b.iter()).map(|(a, b)| are_equal(a, b, item, graph)))
        }
        _ => Ok(match &(left.node(graph), right.node(graph)) {
            (Ok(a), Ok(b)) if let (Literal::Number(a), Literal::Number(b)) = (a.literal(), b.literal()) => {
                a.compare(&b) == Some(Ordering::Equal)
            }
            _ => order(left, right, graph).is_eq(),
        }),
    }
}

/// A total order on all values, for sorting and grouping. Functions are all alike to it.
pub fn order(left: &Value, right: &Value, graph: &dyn Graph) -> Ordering {
    let rank = |value: &Value| match value {
        Value::None(depth) => (0, *depth),
        Value::Record(_) => (2, 0),
        Value::Function(_) => (3, 0),
        Value::Graph(_) => (4, 0),
        _ => (1, 0),
    };
    let first_difference = |pairs: &mut dyn Iterator<Item = (&Value, &Value)>| {
        descend(|| pairs.map(|(a, b)| order(a, b, graph)).find(|it| it.is_ne()))
    };
    match (left, right) {
        (Value::Int(a), Value::Int(b)) => a.cmp(b),
        (Value::Term(a), Value::Term(b)) if a == b => Ordering::Equal,
        (Value::Graph(a), Value::Graph(b)) => {
            let [a, b] = [a, b].map(|it| owned_triples(graph, it.matching([None; 3])));
            a.iter().map(ToString::to_string).cmp(b.iter().map(ToString::to_string))
        }
        (Value::Record(a), Value::Record(b)) => {
            first_difference(&mut a.0.iter().zip(b.0.iter()).map(|(a, b)| (&a.1, &b.1)))
                .unwrap_or(a.0.len().cmp(&b.0.len()))
        }
        _ if let (Ok(a), Ok(b)) = (left.node(graph), right.node(graph)) => node_order(&a, &b),
        _ if let (Ok(a), Ok(b)) = (left.list(), right.list()) => {
            first_difference(&mut a.iter().zip(b.iter())).unwrap_or(a.len().cmp(&b.len()))
        }
        _ => rank(left).cmp(&rank(right)),
    }
}

fn node_order(left: &Node<'_>, right: &Node<'_>) -> Ordering {
    let (a, b) = (left.literal(), right.literal());
    match has_value(&a) && has_value(&b) {
        true => a
            .total_cmp(&b)
            .then_with(|| matches!(a, Literal::DateTime(_)).cmp(&matches!(b, Literal::DateTime(_)))),
        false => term_order(left.term(), right.term()),
    }
}
