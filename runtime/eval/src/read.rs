//! Reading the graph: projections, which are look-ups, and queries.

use lsh_diagnostic::count;
use lsh_rdf::sparql::Template;
use lsh_rdf::{Graph, Nodes, Path, TermId, term_order};
use lsh_types::core::Read;

use crate::code::Symbol;
use crate::fault::Fault;
use crate::native::Context;
use crate::value::{Record, Value};

pub fn project(
    owner: &Value,
    path: &Path<TermId>,
    read: Read,
    context: &Context<'_>,
) -> Result<Value, Fault> {
    let graph = context.graph;
    let values: Nodes<'_> = match (owner, read) {
        (Value::None(_), Read::AtMostOne | Read::All) => Nodes::default(),
        (Value::List(owners), Read::All) => owners
            .iter()
            .map(|it| Ok(path.values(graph, it.id(graph)?)?))
            .collect::<Result<Vec<_>, Fault>>()?
            .concat()
            .into(),
        _ => path.values(graph, owner.id(graph)?)?,
    };
    match (read, &values[..]) {
        (Read::One | Read::AtMostOne, &[only]) => Ok(Value::Term(only)),
        (Read::AtMostOne, []) => Ok(Value::NONE),
        (Read::All, _) | (Read::AtLeastOne, [_, ..]) => {
            let mut values = values.into_owned();
            values.sort_unstable_by(|&a, &b| term_order(graph.term(a), graph.term(b)));
            values.dedup();
            Ok(values.into_iter().map(Value::Term).collect())
        }
        _ => {
            let guaranteed = match read {
                Read::One => "exactly one",
                Read::AtMostOne => "at most one",
                _ => "at least one",
            };
            let (node, path) = (
                context.prefixes.show(owner.node(graph)?.term()),
                path.show(&|&it| context.prefixes.show(graph.term(it))),
            );
            Err(Fault::BrokenRead(
                format!(
                    "{node} has {} of {path}, where the shapes guarantee {guaranteed}",
                    count(values.len(), "value")
                )
                .into(),
            ))
        }
    }
}

/// The rows of a SELECT with these `columns`, or without them the answer of an ASK.
pub fn query(
    template: &Template,
    arguments: &[Value],
    columns: Option<&[Symbol]>,
    graph: &dyn Graph,
) -> Result<Value, Fault> {
    let arguments = arguments.iter().map(|argument| argument.id(graph)).collect::<Result<Vec<_>, _>>()?;
    let answers = template.run(graph, &arguments, None)?;
    let Some(columns) = columns else { return Ok(Value::Bool(answers.rows > 0)) };
    let row = |at: usize| {
        let cells =
            answers.cells[at * columns.len()..].iter().map(|cell| cell.map_or(Value::NONE, Value::Term));
        Value::Record(Record(columns.iter().copied().zip(cells).collect()))
    };
    Ok((0..answers.rows).map(row).collect())
}
