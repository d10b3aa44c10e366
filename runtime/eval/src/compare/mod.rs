//! Equality and order, by the layout of the static type. Numbers, booleans, times and durations compare by
//! value, and other nodes as terms.

mod sort;

use std::cmp::Ordering;
use std::mem::discriminant;

use bigdecimal::BigDecimal;
use lsh_rdf::xsd::Value as Literal;
use lsh_rdf::{Graph, TermId, TripleSet, term_order};
use lsh_types::core::Operator;
pub use sort::sort;

use crate::fault::Fault;
use crate::layout::Layout;
use crate::value::{Node, Value, descend};

/// `==`, `<`, `<=`, `>` or `>=`, on two values whose layout is a leaf.
pub fn holds(operator: Operator, left: &Value, right: &Value, graph: &dyn Graph) -> Result<bool, Fault> {
    if operator == Operator::Equal {
        return Ok(are_equal(left, right, &Layout::Leaf, graph));
    }
    let ordering = match (left, right) {
        _ if let Some(ordering) = computed_order(left, right) => Some(ordering),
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
    Ok(ordering.is_some_and(|ordering| satisfies(operator, ordering)))
}

/// Whether a comparison holds of two values that have this order.
#[inline(always)]
pub fn satisfies(operator: Operator, ordering: Ordering) -> bool {
    // A bit for each of less, equal and greater. Looking it up takes no jump.
    let accepted: u8 = match operator {
        Operator::Less => 0b001,
        Operator::Equal => 0b010,
        Operator::LessOrEqual => 0b011,
        Operator::Greater => 0b100,
        _ => 0b110,
    };
    accepted >> (ordering as i8 + 1) & 1 == 1
}

/// The order of two computed values, where it can be had without writing them as terms. Promoting a number does not
/// change it, so it serves both `<` and sorting.
#[inline]
fn computed_order(left: &Value, right: &Value) -> Option<Ordering> {
    match (left, right) {
        (Value::Int(a), Value::Int(b)) => Some(a.cmp(b)),
        (Value::Text(a), Value::Text(b)) => Some(a.cmp(b)),
        (Value::Bool(a), Value::Bool(b)) => Some(a.cmp(b)),
        (Value::Double(a), Value::Double(b)) => a.partial_cmp(b),
        (Value::Decimal(a), Value::Decimal(b)) => Some(a.cmp(b)),
        (Value::Decimal(a), Value::Int(b)) => Some(BigDecimal::cmp(a, &b.into())),
        // An integer of 32 bits is a double exactly.
        (Value::Double(a), Value::Int(b)) => a.partial_cmp(&i32::try_from(*b).ok()?.into()),
        (Value::Int(_), Value::Decimal(_) | Value::Double(_)) => {
            computed_order(right, left).map(Ordering::reverse)
        }
        _ => None,
    }
}

/// Whether literals of this kind compare by value, and not by their spelling.
fn has_value(literal: &Literal<'_>) -> bool {
    !matches!(literal, Literal::String(_) | Literal::Tagged(_) | Literal::Other)
}

/// `==`. Unlike [`order`], it promotes numbers as arithmetic does, and finds NaN equal to nothing.
pub fn are_equal(left: &Value, right: &Value, layout: &Layout, graph: &dyn Graph) -> bool {
    match (left, right, layout) {
        _ if let Some(ordering) = computed_order(left, right) => ordering.is_eq(),
        (Value::Record(a), Value::Record(b), Layout::Record(fields)) => {
            descend(|| fields.iter().all(|(name, field)| are_equal(a.get(*name), b.get(*name), field, graph)))
        }
        (_, _, Layout::List(item)) if let (Ok(a), Ok(b)) = (left.list(), right.list()) => {
            a.len() == b.len()
                && descend(|| a.iter().zip(b.iter()).all(|(a, b)| are_equal(a, b, item, graph)))
        }
        _ => match &(left.node(graph), right.node(graph)) {
            (Ok(a), Ok(b)) if let (Literal::Number(a), Literal::Number(b)) = (a.literal(), b.literal()) => {
                a.compare(&b) == Some(Ordering::Equal)
            }
            _ => order(left, right, layout, graph).is_eq(),
        },
    }
}

/// NaN is not equal to itself, yet a pattern that names it covers it.
pub fn matches_constant(value: &Value, constant: &Value, graph: &dyn Graph) -> bool {
    are_equal(constant, value, &Layout::Leaf, graph) || is_nan(constant, graph) && is_nan(value, graph)
}

fn is_nan(value: &Value, graph: &dyn Graph) -> bool {
    match value {
        Value::Double(number) => number.is_nan(),
        Value::Term(id) | Value::Member(id, _) => {
            matches!(Literal::of_term(graph.term(*id)), Literal::Number(number) if number.to_f64().is_nan())
        }
        _ => false,
    }
}

/// A total order on the values of one type, for sorting and grouping. Functions are all alike to it.
pub fn order(left: &Value, right: &Value, layout: &Layout, graph: &dyn Graph) -> Ordering {
    match (left, right, layout) {
        _ if let Some(ordering) = computed_order(left, right) => ordering,
        (Value::Term(a), Value::Term(b), _) if a == b => Ordering::Equal,
        (Value::None(a), Value::None(b), _) => a.cmp(b),
        (Value::None(_), _, _) => Ordering::Less,
        (_, Value::None(_), _) => Ordering::Greater,
        (Value::Function(_), Value::Function(_), _) => Ordering::Equal,
        (Value::Graph(a), Value::Graph(b), _) => graph_order(a, b, graph),
        (Value::Record(a), Value::Record(b), Layout::Record(fields)) => {
            let pairs = fields.iter().map(|(name, field)| (a.get(*name), b.get(*name), field));
            first_difference(pairs, graph)
        }
        (_, _, Layout::List(item)) if let (Ok(a), Ok(b)) = (left.list(), right.list()) => {
            let pairs = a.iter().zip(b.iter()).map(|(a, b)| (a, b, &**item));
            first_difference(pairs, graph).then(a.len().cmp(&b.len()))
        }
        _ if let (Ok(a), Ok(b)) = (left.node(graph), right.node(graph)) => node_order(&a, &b),
        _ => unreachable!("values have the layout of their type"),
    }
}

fn first_difference<'v>(
    pairs: impl Iterator<Item = (&'v Value, &'v Value, &'v Layout)>,
    graph: &dyn Graph,
) -> Ordering {
    descend(|| {
        for (left, right, layout) in pairs {
            let ordering = order(left, right, layout, graph);
            if ordering.is_ne() {
                return ordering;
            }
        }
        Ordering::Equal
    })
}

fn node_order(left: &Node<'_>, right: &Node<'_>) -> Ordering {
    let (a, b) = (left.literal(), right.literal());
    if !has_value(&a) || !has_value(&b) {
        return term_order(left.term(), right.term());
    }
    value_order(&a, &b)
}

/// The order of two literals that have values.
fn value_order(a: &Literal<'_>, b: &Literal<'_>) -> Ordering {
    // A date is not equal to the dateTime at which it starts.
    a.total_cmp(b).then_with(|| matches!(a, Literal::DateTime(_)).cmp(&matches!(b, Literal::DateTime(_))))
}

/// The greater graph has the greatest triple that the other lacks. Finding that takes no copy of either.
fn graph_order(left: &TripleSet, right: &TripleSet, graph: &dyn Graph) -> Ordering {
    let triple_order = |a: &[TermId; 3], b: &[TermId; 3]| {
        let by = |position: usize| term_order(graph.term(a[position]), graph.term(b[position]));
        by(0).then_with(|| by(1)).then_with(|| by(2))
    };
    let greatest_own = |own: &TripleSet, other: &TripleSet| {
        own.matching([None; 3])
            .filter(|triple| other.matching(triple.map(Some)).next().is_none())
            .max_by(triple_order)
    };
    match (greatest_own(left, right), greatest_own(right, left)) {
        (Some(a), Some(b)) => triple_order(&a, &b),
        (a, b) => a.is_some().cmp(&b.is_some()),
    }
}
