//! The members of an RDF list.
//!
//! They are the values of `rdf:rest*/rdf:first`, in the order in which a depth-first walk meets their cells. For a
//! well-formed list that is the list's own order. For any other, no member is lost and the walk still ends.

use std::rc::Rc;

use lsh_rdf::vocab::rdf;
use lsh_rdf::{Graph, Overlay, TermId, TripleSet, term_order};
use rustc_hash::FxHashSet;

use super::{Context, Native, native};
use crate::fault::{Fault, charge_for};
use crate::value::Value;

pub static NATIVES: &[Native] = &[
    native("rdf_list", 1, |cx, args| rdf_list(cx, &args[0], args[0].own_graph())),
    // The checker calls this one where it has proved something of the members from the shapes of the data.
    native("rdf_list_in_data", 1, |cx, args| rdf_list(cx, &args[0], None)),
];

fn rdf_list(cx: &Context<'_>, head: &Value, own_graph: Option<&Rc<TripleSet>>) -> Result<Value, Fault> {
    let head = head.id(cx.graph)?;
    let members = match own_graph {
        Some(triples) => members(&Overlay::alone(cx.graph, triples), head)?,
        None => members(cx.graph, head)?,
    };
    Value::array(members.len(), members.into_iter().map(|member| Value::node_of(member, own_graph)))
}

fn members(graph: &dyn Graph, head: TermId) -> Result<Vec<TermId>, Fault> {
    let first = graph.id(rdf::FIRST.into());
    let rest = graph.id(rdf::REST.into());
    let mut members = Vec::new();
    let mut visited = FxHashSet::default();
    let mut pending = vec![head];
    while let Some(cell) = pending.pop() {
        if !visited.insert(cell) {
            continue;
        }
        members.extend(values_in_order(graph, cell, first)?);
        pending.extend(values_in_order(graph, cell, rest)?.into_iter().rev());
    }
    Ok(members)
}

/// A malformed cell has several values. Their order must not depend on the back end.
fn values_in_order(graph: &dyn Graph, cell: TermId, predicate: TermId) -> Result<Vec<TermId>, Fault> {
    let values = graph.objects(cell, predicate)?;
    // This also stands for the room that the walk takes for each value.
    charge_for::<TermId>(8 * values.len())?;
    let mut values = values.into_owned();
    values.sort_by(|&a, &b| term_order(graph.term(a), graph.term(b)));
    Ok(values)
}
