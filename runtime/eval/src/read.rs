//! Reading a graph: projections, which are look-ups, and queries.

use std::rc::Rc;
use std::sync::Arc;

use lsh_diagnostic::count;
use lsh_rdf::sparql::{Prepared, Template};
use lsh_rdf::{Graph, GraphError, Nodes, Overlay, Path, TermId, TripleSet, term_order};
use lsh_shacl::validate::Evaluator;
use lsh_shacl::{Formula, Logic};
use lsh_types::core::Read;

use crate::code::{BytecodeModule, Symbol};
use crate::fault::{Fault, charge_for};
use crate::native::Context;
use crate::value::Value;
use crate::values_clause;

/// A value of a path, and the graph value that it was found in.
type Found = (TermId, Option<Rc<TripleSet>>);

/// Runs `work` on the graph value `own_graph`, or without one on the data.
fn reading<R>(own_graph: Option<&Rc<TripleSet>>, data: &dyn Graph, work: impl FnOnce(&dyn Graph) -> R) -> R {
    match own_graph {
        Some(triples) => work(&Overlay::alone(data, triples)),
        None => work(data),
    }
}

/// The values of `path` at `owner`, in the data.
pub fn project(
    owner: &Value,
    path: &Path<TermId>,
    read: Read,
    context: &Context<'_>,
) -> Result<Value, Fault> {
    let graph = context.graph;
    let values: Nodes<'_> = match (owner, read) {
        (Value::None(_), Read::AtMostOne | Read::All) => Nodes::default(),
        (Value::List(owners), Read::All) => {
            let mut all = Vec::new();
            for owner in owners.iter() {
                let found = path.values(graph, owner.id(graph)?)?;
                lsh_memory::reserve(&mut all, found.len())?;
                all.extend_from_slice(&found);
            }
            all.into()
        }
        _ => path.values(graph, owner.id(graph)?)?,
    };
    if let (Read::One | Read::AtMostOne, &[only]) = (read, &values[..]) {
        return Ok(Value::Term(only));
    }
    charge_for::<Found>(values.len())?;
    gather(values.iter().map(|&id| (id, None)).collect(), owner, path, read, context)
}

/// The values of `path` at `owner`, in the graph that each owner came from.
pub fn project_in_own_graph(
    owner: &Value,
    path: &Path<TermId>,
    read: Read,
    context: &Context<'_>,
) -> Result<Value, Fault> {
    let mut values = Vec::new();
    if !matches!(owner, Value::None(_)) {
        for owner in owner.list()?.iter() {
            let own_graph = owner.own_graph();
            let node = owner.id(context.graph)?;
            let found =
                reading(own_graph, context.graph, |graph| path.values(graph, node).map(Nodes::into_owned))?;
            lsh_memory::reserve(&mut values, found.len())?;
            values.extend(found.into_iter().map(|id| (id, own_graph.cloned())));
        }
    }
    gather(values, owner, path, read, context)
}

fn gather(
    mut values: Vec<Found>,
    owner: &Value,
    path: &Path<TermId>,
    read: Read,
    Context { graph, prefixes, .. }: &Context<'_>,
) -> Result<Value, Fault> {
    match (read, &values[..]) {
        (Read::One | Read::AtMostOne, [(only, own_graph)]) => Ok(Value::node_of(*only, own_graph.as_ref())),
        (Read::AtMostOne, []) => Ok(Value::NONE),
        (Read::All, _) | (Read::AtLeastOne, [_, ..]) => {
            // A stable sort takes up to as much room again.
            charge_for::<Found>(values.len())?;
            values.sort_by(|a, b| term_order(graph.term(a.0), graph.term(b.0)));
            values.dedup_by_key(|(id, own_graph)| (*id, own_graph.as_ref().map(Rc::as_ptr)));
            Value::array(
                values.len(),
                values.iter().map(|(id, own_graph)| Value::node_of(*id, own_graph.as_ref())),
            )
        }
        _ => {
            let guaranteed = match read {
                Read::One => "exactly one",
                Read::AtMostOne => "at most one",
                _ => "at least one",
            };
            let node = prefixes.show(owner.node(*graph)?.term());
            let path = path.show(&|&predicate| prefixes.show(graph.term(predicate)));
            let values = count(values.len(), "value");
            Err(Fault::BrokenRead(
                format!("{node} has {values} of {path}, where the shapes guarantee {guaranteed}").into(),
            ))
        }
    }
}

/// Whether `node` meets `shape` in the graph that it came from.
pub fn conforms_in_own_graph(
    node: &Value,
    shape: Formula,
    logic: &Logic,
    data: &dyn Graph,
) -> Result<bool, Fault> {
    let id = node.id(data)?;
    Ok(reading(node.own_graph(), data, |graph| Evaluator::new(logic, graph).holds(shape, id))
        .map_err(Box::new)?)
}

/// The rows of a SELECT, whose fields are `columns`; the answer of an ASK; or the graph of a CONSTRUCT.
pub fn query(
    template: &Arc<Template>,
    columns: &[Symbol],
    arguments: &[Value],
    from: Option<&Value>,
    context: &Context<'_>,
) -> Result<Value, Fault> {
    let Context { graph: data, module, .. } = context;
    let mut expanded = None;
    let arguments = if arguments.iter().any(|argument| matches!(argument, Value::List(_))) {
        let expansion = values_clause::expand(template, arguments, context)?;
        expanded = Some(expansion.template);
        expansion.arguments
    } else {
        arguments.iter().map(|argument| argument.id(*data)).collect::<Result<Vec<_>, _>>()?
    };
    let own_graph = from.map(Value::triples).transpose()?;
    if template.gives_graph() {
        let triples = reading(own_graph, *data, |graph| {
            let mut prepared =
                prepare(template, expanded.as_ref(), module, graph)?.in_batches(context.batches);
            template.construct_prepared(&mut prepared, &arguments, None, &module.mint, &mut |_| true)
        })?;
        // The set keeps the triples in several orders, each with its own offsets.
        charge_for::<[TermId; 3]>(6 * triples.len() + 32)?;
        return Ok(Value::Graph(Rc::new(triples.into())));
    }
    let answers = reading(own_graph, *data, |graph| {
        prepare(template, expanded.as_ref(), module, graph)?.in_batches(context.batches).run(&arguments, None)
    })?;
    if template.is_ask() {
        return Ok(Value::Bool(answers.rows > 0));
    }
    let mut rows = Value::room_for(answers.rows)?;
    for row in 0..answers.rows {
        let cells = answers.cells[row * columns.len()..].iter();
        let values = cells.map(|cell| cell.map_or(Value::NONE, |id| Value::node_of(id, own_graph)));
        rows.push(Value::record(columns.iter().copied().zip(values))?);
    }
    Ok(Value::List(rows.into()))
}

/// The best plan depends on the lengths of a query's lists, so a query that was `expanded` is planned each time.
fn prepare<'g>(
    template: &Arc<Template>,
    expanded: Option<&Template>,
    module: &BytecodeModule,
    graph: &'g dyn Graph,
) -> Result<Prepared<'g>, GraphError> {
    match expanded {
        Some(expanded) => expanded.prepare(graph, None),
        None => module.plans.prepare(template, graph),
    }
}
