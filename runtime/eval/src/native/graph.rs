//! Operations on graph values.

use std::rc::Rc;

use lsh_rdf::TermId;

use super::{Native, native};
use crate::fault::{Fault, charge_for};
use crate::value::Value;

pub static NATIVES: &[Native] = &[native("union", 1, |_, args| union(&args[0]))];

/// All graph values of a run share their term ids, so a node that is in two of them is one node in the union.
fn union(graphs: &Value) -> Result<Value, Fault> {
    let mut triples: Vec<[TermId; 3]> = Vec::new();
    for graph in graphs.list()?.iter() {
        let graph = graph.triples()?;
        lsh_memory::reserve(&mut triples, graph.size())?;
        triples.extend(graph.matching([None; 3]));
    }
    // The set keeps the triples in several orders, each with its own offsets.
    charge_for::<[TermId; 3]>(6 * triples.len() + 32)?;
    Ok(Value::Graph(Rc::new(triples.into())))
}
