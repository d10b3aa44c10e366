//! The validator: evaluates the formula of each targeted constraint, and explains those that fail.

mod affected;
mod closure;
mod evaluate;
mod explain;
mod expression;
mod fixpoint;
mod foresight;
mod hubs;
mod pairs;
mod pushdown;
mod rdf12;
mod relations;
mod selection;
mod sparql;
mod targets;

pub use affected::affected;
pub use evaluate::Evaluator;
use foresight::announce_reads;
use lsh_diagnostic::{Code, DEEP_STACK_BYTES, Diagnostic, Span};
use lsh_memory::OutOfMemory;
use lsh_rdf::{Graph, GraphError, TermId};
use oxrdf::Literal;
use pushdown::Demand;
pub use rdf12::find_rdf_12_term;
pub(crate) use rdf12::{Reifiers, find_reifiers};
pub(crate) use relations::{list_members, repeated};
pub use selection::Selection;

use crate::{AxiomId, ConstraintId, Formula, Logic, Shapes, Theory};

/// Below this many focus nodes, one thread is quicker.
const PARALLEL_FOCUS_NODES: usize = 20_000;
const MAX_WORKERS: usize = 8;

/// Validation could not be carried out: what the standard calls a failure.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Failure {
    #[error("the graph cannot be read: {0}")]
    Graph(GraphError),
    #[error("{cause}")]
    Limit { cause: Box<str>, span: Option<Span> },
    #[error("whether {node} conforms depends on its own negation")]
    NegationCycle { node: Box<str>, span: Option<Span> },
    #[error("{cause}")]
    Constraint { cause: Box<str>, span: Option<Span> },
}

impl From<GraphError> for Failure {
    fn from(error: GraphError) -> Self {
        if error.is_limit { Failure::limit(error) } else { Failure::Graph(error) }
    }
}

impl From<OutOfMemory> for Failure {
    fn from(error: OutOfMemory) -> Self {
        Failure::limit(error)
    }
}

impl Failure {
    fn limit(cause: impl ToString) -> Self {
        Failure::Limit { cause: cause.to_string().into(), span: None }
    }

    fn or_at(mut self, place: Span) -> Self {
        if let Failure::NegationCycle { span, .. }
        | Failure::Constraint { span, .. }
        | Failure::Limit { span, .. } = &mut self
        {
            span.get_or_insert(place);
        }
        self
    }

    pub fn diagnostic(&self) -> Diagnostic {
        let (code, span) = match self {
            Failure::Graph(error) => return error.advise(Diagnostic::new(Code::Io, self.to_string())),
            Failure::Limit { span, .. } => (Code::Limit, *span),
            Failure::NegationCycle { span, .. } => (Code::NegationCycle, *span),
            Failure::Constraint { span, .. } => (Code::UnusableShapes, *span),
        };
        let mut diagnostic = Diagnostic::new(code, self.to_string());
        if let Some(span) = span {
            diagnostic = diagnostic.at(span, "while checking this constraint");
        }
        match code {
            Code::NegationCycle => diagnostic.note("a shape refers to itself through sh:not, sh:xone or a qualified count, and the data closes that cycle"),
            _ => diagnostic,
        }
    }
}

/// One validation result.
#[derive(Clone, Debug)]
pub struct InternedResult {
    pub constraint: ConstraintId,
    pub focus: TermId,
    pub value: Option<TermId>,
    /// The result's path, where that is not the shape's: for `sh:closed`, and `?path` in SPARQL.
    pub predicate: Option<TermId>,
    /// What a SPARQL-based constraint said of this result.
    pub messages: Vec<Literal>,
    /// Why the value fails the nested shapes: the first few results, a few levels deep.
    pub causes: Vec<InternedResult>,
}

#[derive(Debug, Default)]
pub struct Validation {
    pub results: Vec<InternedResult>,
    /// How many pairs of a shape and a focus node were validated.
    pub focus_nodes: usize,
    /// The nodes of the selection that no shape targets.
    pub untargeted: Vec<TermId>,
    /// Whether some result affects conformance, as all do but those of severity `sh:Debug` and `sh:Trace`.
    pub has_failures: bool,
}

pub fn validate(shapes: &Shapes, logic: &Logic, graph: &dyn Graph) -> Result<Validation, Failure> {
    validate_selection(shapes, logic, graph, &Selection::default())
}

/// The results are in the order of their severities, then of the shapes, and then of the data.
pub fn validate_selection(
    shapes: &Shapes,
    logic: &Logic,
    graph: &dyn Graph,
    selection: &Selection,
) -> Result<Validation, Failure> {
    let mut evaluator = Evaluator::new(logic, graph);
    let mut jobs = Vec::new();
    let mut focus_nodes = 0;
    let mut untargeted = selection.nodes.clone();
    let mut demands = Vec::new();
    let mut jobs_of_demands = Vec::new();
    for root in selection.roots(shapes, graph)? {
        let shape = root.shape;
        let mut nodes = Vec::new();
        if graph.server().is_some() && selection.nodes.is_empty() && root.named.is_empty() {
            let without_results = if shape.has_remarks { Formula::FALSE } else { shape.conforms };
            demands.push(Demand { targets: &shape.targets, formula: without_results });
            jobs_of_demands.push(jobs.len());
        } else {
            nodes = selection.focus_nodes(&mut evaluator, &root)?;
            focus_nodes += nodes.len();
            untargeted.retain(|node| nodes.binary_search(node).is_err());
        }
        jobs.push((root.id, nodes));
    }
    for (job, candidates) in jobs_of_demands.into_iter().zip(evaluator.candidates(&demands)?) {
        focus_nodes += candidates.targeted;
        jobs[job].1 = candidates.nodes;
    }
    announce_reads(logic, graph, jobs.iter().map(|(shape, nodes)| (shapes[*shape].conforms, nodes.len())));
    let mut results = in_parallel(logic, graph, &jobs, &|evaluator, shape, focus, out| {
        evaluator.validate_node(shapes, shape, focus, out)
    })?;
    let rank = |result: &InternedResult| shapes.severity_rank(result.constraint);
    if !results.is_sorted_by_key(rank) {
        lsh_memory::charge(results.len() * 2 * size_of::<usize>())?;
        results.sort_by_cached_key(rank);
    }
    let has_failures = results.iter().any(|result| shapes[result.constraint].affects_conformance());
    Ok(Validation { results, focus_nodes, untargeted, has_failures })
}

/// Whether a small `graph` is seen to meet every axiom of `theory`.
pub fn satisfies(theory: &Theory, logic: &Logic, graph: &dyn Graph) -> bool {
    let mut evaluator = Evaluator::new(logic, graph);
    for (_, axiom) in theory.axioms() {
        let Ok(nodes) = evaluator.targeted(&[axiom.target]) else { return false };
        if !nodes.into_iter().all(|node| matches!(evaluator.holds(axiom.formula, node), Ok(true))) {
            return false;
        }
    }
    true
}

/// Validates only `axioms`, which belong to the theory of `shapes`.
pub fn validate_axioms(
    shapes: &Shapes,
    logic: &Logic,
    graph: &dyn Graph,
    axioms: &[AxiomId],
) -> Result<Vec<(AxiomId, InternedResult)>, Failure> {
    validate_nodes(shapes, logic, graph, &nodes_of(shapes, logic, graph, axioms)?)
}

/// Each of `axioms` with the nodes at which it may fail.
pub fn nodes_of(
    shapes: &Shapes,
    logic: &Logic,
    graph: &dyn Graph,
    axioms: &[AxiomId],
) -> Result<Vec<(AxiomId, Vec<TermId>)>, Failure> {
    let mut demands = Vec::new();
    for &id in axioms {
        let axiom = &shapes.theory[id];
        demands.push(Demand { targets: std::slice::from_ref(&axiom.target), formula: axiom.formula });
    }
    let candidates = Evaluator::new(logic, graph).candidates(&demands)?;
    Ok(axioms.iter().zip(candidates).map(|(&id, candidates)| (id, candidates.nodes)).collect())
}

/// Validates each axiom at the nodes given with it.
pub fn validate_nodes(
    shapes: &Shapes,
    logic: &Logic,
    graph: &dyn Graph,
    jobs: &[(AxiomId, Vec<TermId>)],
) -> Result<Vec<(AxiomId, InternedResult)>, Failure> {
    announce_reads(logic, graph, jobs.iter().map(|(id, nodes)| (shapes.theory[*id].formula, nodes.len())));
    in_parallel(logic, graph, jobs, &|evaluator, id, focus, out| {
        let results = evaluator.validate_axiom(shapes, &shapes.theory[id], focus)?;
        lsh_memory::reserve(out, results.len())
            .map_err(|error| Failure::from(error).or_at(shapes.theory[id].span))?;
        out.extend(results.into_iter().map(|result| (id, result)));
        Ok(())
    })
}

type Check<'a, J, R> = &'a (dyn Fn(&mut Evaluator<'_>, J, TermId, &mut Vec<R>) -> Result<(), Failure> + Sync);

/// Runs `check` on each job's nodes, with results in the order that one thread would give.
///
/// A worker takes one slice of every job, and keeps one evaluator throughout: a recursive shape is
/// solved for a whole region of the graph at once, and finer tasks would each repeat that.
fn in_parallel<J: Copy + Sync, R: Send>(
    logic: &Logic,
    graph: &dyn Graph,
    jobs: &[(J, Vec<TermId>)],
    check: Check<'_, J, R>,
) -> Result<Vec<R>, Failure> {
    let focus_nodes: usize = jobs.iter().map(|(_, nodes)| nodes.len()).sum();
    let mut workers = 1;
    if graph.server().is_none() && focus_nodes >= PARALLEL_FOCUS_NODES {
        workers = std::thread::available_parallelism().map_or(1, |cores| cores.get().min(MAX_WORKERS));
    }
    let work = |worker: usize| -> Result<Vec<Vec<R>>, Failure> {
        let mut evaluator = Evaluator::new(logic, graph);
        let mut by_job = Vec::new();
        for (job, nodes) in jobs {
            let slice = &nodes[nodes.len() * worker / workers..nodes.len() * (worker + 1) / workers];
            by_job.push(evaluator.in_batches(|evaluator| {
                let mut results = Vec::new();
                for &node in slice {
                    check(evaluator, *job, node, &mut results)?;
                }
                Ok::<_, Failure>(results)
            })?);
        }
        Ok(by_job)
    };
    let mut by_worker = std::thread::scope(|scope| {
        let mut threads = Vec::new();
        for worker in 1..workers {
            let builder = std::thread::Builder::new().stack_size(DEEP_STACK_BYTES);
            threads.push((worker, builder.spawn_scoped(scope, move || work(worker))));
        }
        let mut by_worker = vec![lsh_diagnostic::with_deep_stack(|| work(0))?];
        for (worker, thread) in threads {
            by_worker.push(match thread {
                Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?,
                // The system has refused a thread, so this one does its share.
                Err(_) => work(worker)?,
            });
        }
        Ok::<_, Failure>(by_worker)
    })?;
    let mut results = Vec::new();
    for job in 0..jobs.len() {
        for slices in &mut by_worker {
            let slice = std::mem::take(&mut slices[job]);
            if results.is_empty() {
                results = slice;
            } else {
                lsh_memory::reserve(&mut results, slice.len())?;
                results.extend(slice);
            }
        }
    }
    Ok(results)
}
