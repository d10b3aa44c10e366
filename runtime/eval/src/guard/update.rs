//! SPARQL Update. The quads are written here, since Oxigraph's own updates do not tell what they changed.

use lsh_diagnostic::{Code, Diagnostic, FileId, Remedy, Span};
use lsh_rdf::sparql::scan::tokens;
use lsh_rdf::sparql::walk::pattern_of;
use lsh_rdf::sparql::{PatternView, Template, parse_update};
use lsh_rdf::{Graph, GraphError, Prefixes, TermError, TermId, triple_term};
use oxrdf::{BlankNode, GraphName, NamedOrBlankNode, Quad, Term, Triple, Variable};
use rustc_hash::FxHashMap;
use spargebra::algebra::GraphTarget;
use spargebra::term::{
    GraphNamePattern, GroundQuad, GroundQuadPattern, NamedNodePattern, QuadPattern, TermPattern,
};
use spargebra::{GraphUpdateOperation as Operation, Query};

use super::edit::Edit;
use super::storage;

const MAX_QUADS: usize = 50_000_000;
/// About what the text of a quad's terms takes.
const TEXT_BYTES_PER_QUAD: usize = 256;

/// The text of an update, for placing errors.
struct Source<'a> {
    text: &'a str,
    file: FileId,
}

impl Source<'_> {
    /// An error at the first of `keywords` that the update has.
    fn error(&self, keywords: &[&str], code: Code, message: String) -> Diagnostic {
        let token = tokens(self.text).find(|token| keywords.iter().any(|keyword| token.is_keyword(keyword)));
        let place = token.map_or(0..0, |token| token.range);
        Diagnostic::new(code, message).at(Span::new(self.file, place), "in this update")
    }
}

#[derive(Default)]
struct Changes {
    removed: Vec<Quad>,
    inserted: Vec<Quad>,
}

pub fn run(
    text: &str,
    file: FileId,
    prefixes: &Prefixes,
    edit: &mut Edit<'_>,
) -> Result<(), Box<Diagnostic>> {
    let update = parse_update(text, prefixes).map_err(|error| {
        Diagnostic::new(Code::QuerySyntax, "this update is not valid")
            .at(Span::new(file, error.range.clone()), error.to_string())
    })?;
    let source = Source { text, file };
    for operation in update.operations {
        let mut changes = Changes::default();
        match operation {
            Operation::InsertData { data } => {
                let mut filler = Filler::default();
                changes.inserted.extend(data.into_iter().filter_map(|quad| filler.quad(&as_pattern(quad))));
            }
            Operation::DeleteData { data } => {
                let mut filler = Filler::default();
                changes
                    .removed
                    .extend(data.into_iter().filter_map(|quad| filler.quad(&ground_as_pattern(quad))));
            }
            Operation::DeleteInsert { delete, insert, using, pattern } => {
                let query =
                    Query::Select { dataset: using, pattern: *pattern, base_iri: update.base_iri.clone() };
                let delete: Vec<QuadPattern> = delete.into_iter().map(widen).collect();
                changes = matched(query, &delete, &insert, edit).map_err(|cause| {
                    let code = if cause.is_limit { Code::Limit } else { Code::UnsupportedQuery };
                    source.error(&["WHERE"], code, format!("the update cannot be evaluated: {cause}"))
                })?;
            }
            Operation::Load { .. } => {
                let error = source.error(&["LOAD"], Code::UnsupportedQuery, "LOAD is not supported".into());
                return Err(error
                    .remedy(Remedy::LoadFile, "read the file, and add its data to the store")
                    .into());
            }
            Operation::Create { silent, graph } => {
                if !silent && edit.transaction().contains_named_graph(&graph).map_err(storage)? {
                    let message = format!("the graph {graph} exists already");
                    return Err(source.error(&["CREATE"], Code::UnsupportedQuery, message).into());
                }
                edit.transaction().insert_named_graph(&graph);
            }
            Operation::Clear { silent, ref graph } | Operation::Drop { silent, ref graph } => {
                if let GraphTarget::NamedNode(name) = graph
                    && !silent
                    && !edit.transaction().contains_named_graph(name).map_err(storage)?
                {
                    let message = format!("there is no graph {name}");
                    return Err(source
                        .error(&["CLEAR", "DROP", "MOVE"], Code::UnsupportedQuery, message)
                        .into());
                }
                let cleared = clear(graph, edit)?;
                if matches!(operation, Operation::Drop { .. }) {
                    for name in &cleared {
                        edit.transaction().remove_named_graph(name).map_err(storage)?;
                    }
                }
            }
        }
        for quad in &changes.removed {
            edit.remove(quad)?;
        }
        edit.insert_all(changes.inserted)?;
    }
    Ok(())
}

fn as_pattern(quad: spargebra::term::Quad) -> QuadPattern {
    QuadPattern {
        subject: Term::from(quad.subject).into(),
        predicate: quad.predicate.into(),
        object: quad.object.into(),
        graph_name: quad.graph_name.into(),
    }
}

fn ground_as_pattern(quad: GroundQuad) -> QuadPattern {
    QuadPattern {
        subject: quad.subject.into(),
        predicate: quad.predicate.into(),
        object: Term::from(quad.object).into(),
        graph_name: quad.graph_name.into(),
    }
}

fn widen(pattern: GroundQuadPattern) -> QuadPattern {
    QuadPattern {
        subject: pattern.subject.into(),
        predicate: pattern.predicate,
        object: pattern.object.into(),
        graph_name: pattern.graph_name,
    }
}

struct Solution<'a> {
    graph: &'a dyn Graph,
    columns: &'a [Variable],
    cells: &'a [Option<TermId>],
}

/// Fills in the patterns of a template for one solution.
#[derive(Default)]
struct Filler<'a> {
    solution: Option<Solution<'a>>,
    /// The new blank node for each label.
    blank_nodes: FxHashMap<BlankNode, BlankNode>,
    /// Why a triple term could not be made. The grammar has checked those that have no variable.
    failure: Option<TermError>,
}

impl Filler<'_> {
    /// `None` if a variable is unbound, or a term cannot stand in its place.
    fn quad(&mut self, pattern: &QuadPattern) -> Option<Quad> {
        let graph: GraphName = match &pattern.graph_name {
            GraphNamePattern::DefaultGraph => GraphName::DefaultGraph,
            GraphNamePattern::NamedNode(name) => name.clone().into(),
            GraphNamePattern::Variable(name) => NamedOrBlankNode::try_from(self.variable(name)?).ok()?.into(),
        };
        Some(self.triple(&pattern.subject, &pattern.predicate, &pattern.object)?.in_graph(graph))
    }

    fn triple(
        &mut self,
        subject: &TermPattern,
        predicate: &NamedNodePattern,
        object: &TermPattern,
    ) -> Option<Triple> {
        let subject = NamedOrBlankNode::try_from(self.term(subject)?).ok()?;
        let Term::NamedNode(predicate) = self.term(&predicate.clone().into())? else { return None };
        Some(Triple::new(subject, predicate, self.term(object)?))
    }

    fn term(&mut self, pattern: &TermPattern) -> Option<Term> {
        match PatternView::of(pattern) {
            PatternView::Variable(variable) => self.variable(variable),
            PatternView::BlankNode(label) => {
                Some(self.blank_nodes.entry(label.clone()).or_default().clone().into())
            }
            PatternView::NamedNode(iri) => Some(iri.clone().into()),
            PatternView::Literal(literal) => Some(literal.clone().into()),
            PatternView::Triple(inner) => {
                let term = triple_term(self.triple(&inner.subject, &inner.predicate, &inner.object)?);
                term.map_err(|cause| self.failure = Some(cause)).ok()
            }
        }
    }

    fn variable(&self, variable: &Variable) -> Option<Term> {
        let solution = self.solution.as_ref()?;
        let column = solution.columns.iter().position(|column| column == variable)?;
        Some(solution.graph.term(solution.cells[column]?).into_owned())
    }
}

/// The quads to remove and to insert, for all solutions of `query`.
fn matched(
    query: Query,
    delete: &[QuadPattern],
    insert: &[QuadPattern],
    edit: &mut Edit<'_>,
) -> Result<Changes, GraphError> {
    let mut columns = Vec::new();
    pattern_of(&query).on_in_scope_variable(|variable| {
        if !columns.contains(variable) {
            columns.push(variable.clone());
        }
    });
    let template = Template { query, columns };
    let columns = &template.columns;
    let graph = edit.dataset();
    let answers = template.run(&graph, &[], None)?;
    let mut changes = Changes::default();
    for row in 0..answers.rows {
        let cells = &answers.cells[row * columns.len()..];
        let mut filler =
            Filler { solution: Some(Solution { graph: &graph, columns, cells }), ..Filler::default() };
        lsh_memory::reserve(&mut changes.removed, delete.len())?;
        lsh_memory::reserve(&mut changes.inserted, insert.len())?;
        lsh_memory::charge((delete.len() + insert.len()) * TEXT_BYTES_PER_QUAD)?;
        changes.removed.extend(delete.iter().filter_map(|pattern| filler.quad(pattern)));
        changes.inserted.extend(insert.iter().filter_map(|pattern| filler.quad(pattern)));
        if let Some(cause) = filler.failure {
            return Err(GraphError::limit(cause));
        }
        if changes.removed.len() + changes.inserted.len() > MAX_QUADS {
            return Err(GraphError::limit(format!("it changes more than {MAX_QUADS} quads")));
        }
    }
    Ok(changes)
}

/// Empties the graphs of `target`, and returns the names of those that have one.
fn clear(target: &GraphTarget, edit: &mut Edit<'_>) -> Result<Vec<NamedOrBlankNode>, Box<Diagnostic>> {
    let named: Vec<NamedOrBlankNode> = match target {
        GraphTarget::NamedNode(name) => vec![name.clone().into()],
        GraphTarget::DefaultGraph => vec![],
        GraphTarget::NamedGraphs | GraphTarget::AllGraphs => {
            edit.transaction().named_graphs().collect::<Result<_, _>>().map_err(storage)?
        }
    };
    let mut graphs: Vec<GraphName> = named.iter().cloned().map(GraphName::from).collect();
    if matches!(target, GraphTarget::DefaultGraph | GraphTarget::AllGraphs) {
        graphs.push(GraphName::DefaultGraph);
    }
    for graph in graphs {
        let quads = edit.transaction().quads_for_pattern(None, None, None, Some(graph.as_ref()));
        for quad in quads.collect::<Result<Vec<Quad>, _>>().map_err(storage)? {
            edit.remove(&quad)?;
        }
    }
    Ok(named)
}
