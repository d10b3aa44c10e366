//! Sorting, in the order of [`order`].
//!
//! Comparing two nodes means finding their terms and reading their values. Where all keys are of one kind, that is
//! done once for each key, and not once for each comparison.

use std::cmp::Ordering;

use lsh_rdf::Graph;
use lsh_rdf::xsd::{Number, Value as Literal};
use oxrdf::TermRef;

use super::{has_value, order, value_order};
use crate::fault::{Fault, charge_for};
use crate::layout::Layout;
use crate::value::{Node, Value};

/// The items in the order of their keys. Items with equal keys keep their order.
pub fn sort(keys: &[Value], layout: &Layout, items: &[Value], graph: &dyn Graph) -> Result<Value, Fault> {
    if matches!(layout, Layout::Leaf) {
        // Computed texts are at hand already.
        if keys.iter().all(|key| matches!(key, Value::Text(_))) {
            return select(items, keys, |left, right| string(left, graph).cmp(&string(right, graph)));
        }
        if let Some(integers) = read_all(keys, |key| integer(key, graph))? {
            return select(items, &integers, i64::cmp);
        }
        if let Some(strings) = read_all(keys, |key| string(key, graph))? {
            return select(items, &strings, <&str>::cmp);
        }
        if let Some(iris) = read_all(keys, |key| iri(key, graph))? {
            return select(items, &iris, <&str>::cmp);
        }
        if let Some(nodes) = read_all(keys, |key| key.node(graph).ok())?
            && let Some(values) = read_all(&nodes, literal_value)?
        {
            return select(items, &values, value_order);
        }
    }
    select(items, keys, |left, right| order(left, right, layout, graph))
}

/// What `read` gives for each key, if it gives something for all.
fn read_all<'k, K, T>(keys: &'k [K], read: impl Fn(&'k K) -> Option<T>) -> Result<Option<Vec<T>>, Fault> {
    if keys.first().is_some_and(|key| read(key).is_none()) {
        return Ok(None);
    }
    // A key may own about as much again.
    charge_for::<T>(2 * keys.len())?;
    let mut all = Vec::with_capacity(keys.len());
    for key in keys {
        let Some(read) = read(key) else { return Ok(None) };
        all.push(read);
    }
    Ok(Some(all))
}

fn integer(key: &Value, graph: &dyn Graph) -> Option<i64> {
    match key {
        Value::Int(number) => Some(*number),
        _ if let Literal::Number(Number::Integer(number)) = key.node(graph).ok()?.literal() => Some(number),
        _ => None,
    }
}

/// A text with a language is no such string, since its tag breaks ties.
#[inline(always)]
fn string<'v>(key: &'v Value, graph: &'v dyn Graph) -> Option<&'v str> {
    match key {
        Value::Text(text) => Some(text),
        _ if let Node::Borrowed(term) = key.node(graph).ok()?
            && let Literal::String(text) = Literal::of_term(term) =>
        {
            Some(text)
        }
        _ => None,
    }
}

fn iri<'v>(key: &'v Value, graph: &'v dyn Graph) -> Option<&'v str> {
    match key.node(graph).ok()? {
        Node::Borrowed(TermRef::NamedNode(iri)) => Some(iri.as_str()),
        _ => None,
    }
}

fn literal_value<'n>(node: &'n Node<'_>) -> Option<Literal<'n>> {
    let literal = node.literal();
    if has_value(&literal) { Some(literal) } else { None }
}

/// The items in the order of their keys, and then of their positions.
fn select<K>(items: &[Value], keys: &[K], compare: impl Fn(&K, &K) -> Ordering) -> Result<Value, Fault> {
    // A stable sort takes up to as much room again. The limit on a list's length keeps positions within 32 bits.
    charge_for::<u32>(2 * keys.len())?;
    let mut positions: Vec<u32> = (0..keys.len() as u32).collect();
    positions.sort_by(|&left, &right| compare(&keys[left as usize], &keys[right as usize]));
    Value::array(positions.len(), positions.iter().map(|&position| items[position as usize].clone()))
}
