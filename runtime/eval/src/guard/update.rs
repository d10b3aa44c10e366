//! SPARQL Update. Oxigraph matches the patterns; the quads are written here, since its own updates do not
//! tell what they changed.

use lsh_diagnostic::{Code, Diagnostic, FileId, Remedy, Span};
use lsh_rdf::Prefixes;
use lsh_rdf::sparql::parse_update;
use lsh_rdf::sparql::scan::tokens;
use oxigraph::sparql::{QueryResults, QuerySolution, SparqlEvaluator};
use oxrdf::{BlankNode, GraphName, NamedOrBlankNode, Quad, Term};
use rustc_hash::FxHashMap;
use spargebra::algebra::GraphTarget;
use spargebra::term::{GraphNamePattern, GroundQuad, QuadPattern, TermPattern};
use spargebra::{GraphUpdateOperation as Operation, Query};

use super::edit::Edit;
use super::storage;

const MAX_QUADS: usize = 50_000_000;

/// The new blank node for each label.
type Blanks = FxHashMap<BlankNode, BlankNode>;

pub fn run(
    text: &str,
    file: FileId,
    prefixes: &Prefixes,
    edit: &mut Edit<'_>,
) -> Result<(), Box<Diagnostic>> {
    let update = parse_update(text, prefixes).map_err(|error| {
        Diagnostic::new(Code::QuerySyntax, "this update is not valid")
            .at(Span::new(file, error.range), error.message)
    })?;
    let failure = |keywords: &[&str], code, message: String| {
        let place = tokens(text)
            .find(|token| keywords.iter().any(|it| token.is_keyword(it)))
            .map_or(0..0, |it| it.range);
        Box::new(Diagnostic::new(code, message).at(Span::new(file, place), "in this update"))
    };
    for operation in update.operations {
        let (removed, inserted) = match operation {
            Operation::InsertData { data } => {
                let mut blanks = Blanks::default();
                let pattern = |it: spargebra::term::Quad| {
                    (Term::from(it.subject), it.predicate, it.object, it.graph_name)
                };
                (
                    vec![],
                    data.into_iter()
                        .map(pattern)
                        .filter_map(|(s, p, o, g)| filled(&ground(s, p, o, g), None, &mut blanks))
                        .collect(),
                )
            }
            Operation::DeleteData { data } => {
                let pattern =
                    |it: GroundQuad| ground(it.subject.into(), it.predicate, it.object.into(), it.graph_name);
                (
                    data.into_iter()
                        .filter_map(|it| filled(&pattern(it), None, &mut Blanks::default()))
                        .collect(),
                    vec![],
                )
            }
            Operation::DeleteInsert { delete, insert, using, pattern } => {
                let query =
                    Query::Select { dataset: using, pattern: *pattern, base_iri: update.base_iri.clone() };
                let widen = |it: spargebra::term::GroundQuadPattern| QuadPattern {
                    subject: it.subject.into(),
                    predicate: it.predicate,
                    object: it.object.into(),
                    graph_name: it.graph_name,
                };
                matched(query, &delete.into_iter().map(widen).collect::<Vec<_>>(), &insert, edit).map_err(
                    |cause| {
                        failure(
                            &["WHERE"],
                            Code::UnsupportedQuery,
                            format!("the update cannot be evaluated: {cause}"),
                        )
                    },
                )?
            }
            Operation::Load { .. } => {
                let error = failure(&["LOAD"], Code::UnsupportedQuery, "LOAD is not supported".into());
                return Err(error
                    .remedy(Remedy::LoadFile, "read the file, and add its data to the store")
                    .into());
            }
            Operation::Create { silent, graph } => {
                if !silent && edit.transaction.contains_named_graph(&graph).map_err(storage)? {
                    return Err(failure(
                        &["CREATE"],
                        Code::UnsupportedQuery,
                        format!("the graph {graph} exists already"),
                    ));
                }
                edit.transaction.insert_named_graph(&graph);
                continue;
            }
            Operation::Clear { silent, ref graph } | Operation::Drop { silent, ref graph } => {
                if let GraphTarget::NamedNode(name) = graph
                    && !silent
                    && !edit.transaction.contains_named_graph(name).map_err(storage)?
                {
                    return Err(failure(
                        &["CLEAR", "DROP", "MOVE"],
                        Code::UnsupportedQuery,
                        format!("there is no graph {name}"),
                    ));
                }
                clear(graph, matches!(operation, Operation::Drop { .. }), edit).map_err(storage)?;
                continue;
            }
        };
        removed.iter().try_for_each(|quad| edit.remove(quad)).map_err(storage)?;
        inserted.iter().try_for_each(|quad| edit.insert(quad)).map_err(storage)?;
    }
    Ok(())
}

fn ground(
    subject: Term,
    predicate: oxrdf::NamedNode,
    object: Term,
    graph: spargebra::term::GraphName,
) -> QuadPattern {
    QuadPattern {
        subject: subject.into(),
        predicate: predicate.into(),
        object: object.into(),
        graph_name: graph.into(),
    }
}

/// `None` if a variable is unbound, or a term cannot stand in its place.
fn filled(pattern: &QuadPattern, solution: Option<&QuerySolution>, blanks: &mut Blanks) -> Option<Quad> {
    let mut term = |pattern: TermPattern| match pattern {
        TermPattern::Variable(it) => solution?.get(&it).cloned(),
        TermPattern::BlankNode(label) => Some(blanks.entry(label).or_default().clone().into()),
        TermPattern::NamedNode(it) => Some(it.into()),
        TermPattern::Literal(it) => Some(it.into()),
    };
    let graph: GraphName = match pattern.graph_name.clone() {
        GraphNamePattern::DefaultGraph => GraphName::DefaultGraph,
        GraphNamePattern::NamedNode(name) => name.into(),
        GraphNamePattern::Variable(it) => NamedOrBlankNode::try_from(term(it.into())?).ok()?.into(),
    };
    let Term::NamedNode(predicate) = term(pattern.predicate.clone().into())? else { return None };
    Some(Quad::new(
        NamedOrBlankNode::try_from(term(pattern.subject.clone())?).ok()?,
        predicate,
        term(pattern.object.clone())?,
        graph,
    ))
}

/// The quads to remove and to insert, for all solutions of `query`.
fn matched(
    query: Query,
    delete: &[QuadPattern],
    insert: &[QuadPattern],
    edit: &Edit<'_>,
) -> Result<(Vec<Quad>, Vec<Quad>), String> {
    let (mut removed, mut inserted) = (Vec::new(), Vec::new());
    let results = SparqlEvaluator::new().for_query(query).on_transaction(&edit.transaction).execute();
    let QueryResults::Solutions(solutions) = results.map_err(|it| it.to_string())? else {
        return Ok((removed, inserted));
    };
    for (solution, number) in solutions.zip(1..) {
        let (solution, mut blanks) = (solution.map_err(|it| it.to_string())?, Blanks::default());
        removed.extend(delete.iter().filter_map(|it| filled(it, Some(&solution), &mut blanks)));
        inserted.extend(insert.iter().filter_map(|it| filled(it, Some(&solution), &mut blanks)));
        if MAX_QUADS < (removed.len() + inserted.len()).max(number) {
            return Err(format!("it has more than {MAX_QUADS} solutions or quads"));
        }
    }
    Ok((removed, inserted))
}

fn clear(
    target: &GraphTarget,
    drops: bool,
    edit: &mut Edit<'_>,
) -> Result<(), oxigraph::store::StorageError> {
    let named: Vec<NamedOrBlankNode> = match target {
        GraphTarget::NamedNode(name) => vec![name.clone().into()],
        GraphTarget::DefaultGraph => vec![],
        GraphTarget::NamedGraphs | GraphTarget::AllGraphs => {
            edit.transaction.named_graphs().collect::<Result<_, _>>()?
        }
    };
    let default = matches!(target, GraphTarget::DefaultGraph | GraphTarget::AllGraphs)
        .then_some(GraphName::DefaultGraph);
    for graph in named.iter().cloned().map(GraphName::from).chain(default) {
        let quads: Vec<Quad> = edit
            .transaction
            .quads_for_pattern(None, None, None, Some(graph.as_ref()))
            .collect::<Result<_, _>>()?;
        quads.iter().try_for_each(|quad| edit.remove(quad))?;
    }
    named.iter().filter(|_| drops).try_for_each(|name| edit.transaction.remove_named_graph(name))
}
