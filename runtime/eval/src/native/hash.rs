//! Hashing by layout. Values that [`order`](crate::compare::order) finds equal have the same hash.

use std::hash::{BuildHasher, Hash, Hasher};

use lsh_rdf::Graph;
use lsh_rdf::xsd::{Number, Value as Literal};
use rustc_hash::{FxBuildHasher, FxHasher};

use crate::fault::Fault;
use crate::layout::Layout;
use crate::value::{Node, Value, descend};

/// Below this, every integer is a double of its own.
const EXACT_INTEGERS: u64 = 1 << f64::MANTISSA_DIGITS;

pub fn hash(value: &Value, layout: &Layout, graph: &dyn Graph) -> Result<u64, Fault> {
    let mut hasher = FxHasher::default();
    write_value(value, layout, graph, &mut hasher)?;
    Ok(hasher.finish())
}

fn write_value(
    value: &Value,
    layout: &Layout,
    graph: &dyn Graph,
    hasher: &mut FxHasher,
) -> Result<(), Fault> {
    match (value, layout) {
        (Value::Int(number), Layout::Leaf) if number.unsigned_abs() < EXACT_INTEGERS => number.hash(hasher),
        (Value::None(depth), _) => depth.hash(hasher),
        (Value::Function(_), _) => {}
        (Value::Graph(triples), _) => {
            // A sum does not depend on the order of the triples.
            let mut sum = 0_u64;
            for triple in triples.matching([None; 3]) {
                sum = sum.wrapping_add(FxBuildHasher.hash_one(triple));
            }
            sum.hash(hasher);
        }
        (Value::Record(record), Layout::Record(fields)) => {
            for (name, field) in fields.iter() {
                descend(|| write_value(record.get(*name), field, graph, hasher))?;
            }
        }
        (_, Layout::List(item_layout)) => {
            let items = value.list()?;
            items.len().hash(hasher);
            for item in items.iter() {
                descend(|| write_value(item, item_layout, graph, hasher))?;
            }
        }
        _ => write_node(&value.node(graph)?, hasher),
    }
    Ok(())
}

fn write_node(node: &Node<'_>, hasher: &mut FxHasher) {
    // The stored form of a moment is its place on the time line, and then two bytes for its time zone.
    let [instant @ .., _, _] = match node.literal() {
        Literal::DateTime(moment) => moment.to_be_bytes(),
        Literal::Date(moment) => moment.to_be_bytes(),
        Literal::Time(moment) => moment.to_be_bytes(),
        Literal::Year(moment) => moment.to_be_bytes(),
        Literal::YearMonth(moment) => moment.to_be_bytes(),
        Literal::Duration(duration) => return duration.to_be_bytes().hash(hasher),
        Literal::Number(number) => return write_number(number, hasher),
        Literal::Boolean(truth) => return truth.hash(hasher),
        Literal::String(_) | Literal::Tagged(_) => return node.text().hash(hasher),
        Literal::Other => return node.term().hash(hasher),
    };
    instant.hash(hasher);
}

/// Numbers are equal by their exact values, whatever their datatypes.
fn write_number(number: Number<'_>, hasher: &mut FxHasher) {
    let nearest = number.to_f64();
    if nearest.is_nan() {
        return;
    }
    if nearest.abs() >= EXACT_INTEGERS as f64 {
        // Long identifiers would share their nearest double, so all the digits count.
        number.canonical().unwrap_or_else(|| format!("{nearest:.0}")).hash(hasher);
    } else if nearest as i64 as f64 == nearest {
        (nearest as i64).hash(hasher);
    } else {
        nearest.to_bits().hash(hasher);
    }
}
