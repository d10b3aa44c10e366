//! Running the queries of shapes.
//!
//! A query is planned once. Its focus nodes then go through that plan one after another, and share every table
//! and every search that does not depend on the focus node. On a server, they share requests.

use std::rc::Rc;
use std::sync::Arc;

use lsh_rdf::sparql::{Answers, Batches, ExtraGraph, Mint, Prepared};
use lsh_rdf::xsd::Value;
use lsh_rdf::{Graph, GraphError, Index, TermId};
use oxrdf::{Literal, NamedNodeRef, TermRef};

use super::{Evaluator, Failure, InternedResult};
use crate::prebind::PRE_BOUND;
use crate::sparql::{Check, SparqlConstraint};
use crate::{PathId, ShapeQuery};

const SHAPES_GRAPH: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:x-lsh:shapes-graph");

const BYTES_PER_BINDING: usize = 64;

/// The variables of one result, pre-bound ones included.
pub(super) struct Solution(Vec<(String, TermId)>);

impl Solution {
    fn get(&self, name: &str) -> Option<TermId> {
        self.0.iter().find(|(it, _)| it == name).map(|(_, value)| *value)
    }

    pub fn result(
        &self,
        graph: &dyn Graph,
        blank: InternedResult,
        is_node_shape: bool,
        templates: &[Literal],
    ) -> InternedResult {
        let messages = match self.get("message").map(|it| graph.term(it)) {
            Some(TermRef::Literal(message)) => vec![message.into_owned()],
            _ => templates.iter().map(|template| self.fill(graph, template)).collect(),
        };
        let predicate = self.get("path").filter(|&it| graph.term(it).is_named_node());
        InternedResult {
            value: self.get("value").or(is_node_shape.then_some(blank.focus)),
            predicate,
            messages,
            ..blank
        }
    }

    /// Replaces each `{?name}` and `{$name}`, in one pass so that a value is never read as a template.
    fn fill(&self, graph: &dyn Graph, template: &Literal) -> Literal {
        let mut pieces = template.value().split('{');
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let slot = piece.strip_prefix(['?', '$']).and_then(|rest| rest.split_once('}'));
            text += &match slot.and_then(|(name, rest)| Some((graph.term(self.get(name)?), rest))) {
                Some((TermRef::Literal(value), rest)) => format!("{}{rest}", value.value()),
                Some((value, rest)) => format!("{value}{rest}"),
                None => format!("{{{piece}"),
            };
        }
        match template.language() {
            Some(language) => Literal::new_language_tagged_literal_unchecked(text, language),
            None => text.into(),
        }
    }
}

/// A query of a shape, ready to run on one graph.
pub(super) struct PreparedQuery<'a> {
    query: Prepared<'a>,
    /// A term for each of [`PRE_BOUND`], and then for each parameter of the component.
    arguments: Vec<TermId>,
    shapes_graph: Option<Rc<ExtraGraph>>,
}

impl PreparedQuery<'_> {
    pub(super) fn run(&mut self, focus: TermId, value: TermId) -> Result<Answers, GraphError> {
        self.arguments[..2].copy_from_slice(&[focus, value]);
        self.query.run(&self.arguments, self.shapes_graph.as_deref())
    }

    /// A solution with the query's `own` bindings, and those that it was given.
    fn solution(&self, query: &ShapeQuery, mut own: Vec<(String, TermId)>) -> Solution {
        own.push(("this".into(), self.arguments[0]));
        for ((name, _), &value) in query.parameters.iter().zip(&self.arguments[PRE_BOUND.len()..]) {
            own.push((name.clone(), value));
        }
        Solution(own)
    }
}

fn unusable(constraint: &SparqlConstraint, cause: String) -> Failure {
    Failure::Constraint { cause: cause.into(), span: Some(constraint.span) }
}

fn query_failure(constraint: &SparqlConstraint, error: GraphError) -> Failure {
    if error.is_limit {
        return Failure::from(error).or_at(constraint.span);
    }
    unusable(constraint, format!("the query of a constraint failed: {error}"))
}

impl<'a> Evaluator<'a> {
    /// The calls that have been made to the server, if the graph is on one.
    pub fn batches(&self) -> Option<&Batches> {
        self.batches.as_ref()
    }

    /// An evaluator that knows nothing yet but the server's answers.
    pub fn fresh(&self) -> Self {
        let mut fresh = Self::new(self.logic, self.graph);
        fresh.batches.clone_from(&self.batches);
        fresh
    }

    /// Does `work`, and sends the queries that it needs to a server in batches. The work may be done several times, on
    /// guessed answers, so it must have no effect. No formula may be in the middle of its evaluation.
    pub fn in_batches<R>(&mut self, mut work: impl FnMut(&mut Self) -> R) -> R {
        match self.batches.clone() {
            Some(batches) => {
                batches.in_rounds(self.graph, self, work, |evaluator| *evaluator = evaluator.fresh())
            }
            None => work(self),
        }
    }

    pub(super) fn meets(&mut self, constraint: &SparqlConstraint, node: TermId) -> Result<bool, Failure> {
        match &constraint.check {
            Check::Expression(expression) => self.gives_true(expression, node),
            Check::Selected { .. } => Ok(self.selected_nodes(constraint)?.binary_search(&node).is_ok()),
            _ => Ok(self.solutions(constraint, node)?.is_empty()),
        }
    }

    pub(super) fn solutions(
        &mut self,
        constraint: &SparqlConstraint,
        focus: TermId,
    ) -> Result<Vec<Solution>, Failure> {
        match &constraint.check {
            Check::Select(query) => self.selected(constraint, query, focus),
            Check::Ask(query, path) => self.failing_values(constraint, query, *path, focus),
            Check::Forbidden(cause) => {
                Err(unusable(constraint, format!("SHACL does not allow the query of a constraint: {cause}")))
            }
            Check::Expression(_) | Check::Selected { .. } => unreachable!("only a query has solutions"),
        }
    }

    /// The triples that the CONSTRUCT `query` gives for `focus`, from the solutions that are `is_due`.
    pub fn construct(
        &mut self,
        query: &ShapeQuery,
        focus: TermId,
        mint: &Mint,
        is_due: &mut dyn FnMut(&[Option<TermId>]) -> bool,
    ) -> Result<Vec<[TermId; 3]>, GraphError> {
        let PreparedQuery { query: prepared, arguments, shapes_graph } = self.prepared(query)?;
        arguments[0] = focus;
        query.template.construct_prepared(prepared, arguments, shapes_graph.as_deref(), mint, is_due)
    }

    /// A solution for each value of which an ASK validator does not hold.
    fn failing_values(
        &mut self,
        constraint: &SparqlConstraint,
        query: &ShapeQuery,
        path: Option<PathId>,
        focus: TermId,
    ) -> Result<Vec<Solution>, Failure> {
        let values = match path {
            Some(path) => self.values(path, focus)?,
            None => vec![focus].into(),
        };
        let mut solutions = Vec::new();
        for &value in values.iter() {
            let prepared = self.prepared(query).map_err(|error| query_failure(constraint, error))?;
            let answers = prepared.run(focus, value).map_err(|error| query_failure(constraint, error))?;
            if answers.rows == 0 {
                solutions.push(prepared.solution(query, vec![("value".into(), value)]));
            }
        }
        Ok(solutions)
    }

    fn selected(
        &mut self,
        constraint: &SparqlConstraint,
        query: &ShapeQuery,
        focus: TermId,
    ) -> Result<Vec<Solution>, Failure> {
        let graph = self.graph;
        let template = &query.template;
        let prepared = self.prepared(query).map_err(|error| query_failure(constraint, error))?;
        let answers = prepared.run(focus, focus).map_err(|error| query_failure(constraint, error))?;
        let mut solutions = Vec::new();
        lsh_memory::reserve(&mut solutions, answers.rows)?;
        for row in 0..answers.rows {
            lsh_memory::charge(BYTES_PER_BINDING * (template.columns.len() + prepared.arguments.len()))?;
            let mut bindings = Vec::new();
            for (variable, cell) in
                template.columns.iter().zip(&answers.cells[row * template.columns.len()..])
            {
                if let Some(term) = *cell {
                    bindings.push((variable.as_str().into(), term));
                }
            }
            let solution = prepared.solution(query, bindings);
            let flag = solution.get("failure").map(|flag| Value::of_term(graph.term(flag)));
            if matches!(flag, Some(Value::Boolean(true))) {
                let cause = format!("the query of a constraint reported a failure for {}", graph.term(focus));
                return Err(unusable(constraint, cause));
            }
            solutions.push(solution);
        }
        Ok(solutions)
    }

    pub(super) fn prepared(&mut self, query: &ShapeQuery) -> Result<&mut PreparedQuery<'a>, GraphError> {
        let address = std::ptr::from_ref(query).addr();
        if !self.queries.contains_key(&address) {
            let graph = self.graph;
            let shapes_graph = query.shapes_graph.as_ref().map(|shapes| self.shapes_graph(shapes));
            let extra = shapes_graph.as_deref();
            let prepared = match &query.functions {
                Some(functions) => query.template.prepare_with_functions(graph, extra, functions.clone())?,
                None => query.template.prepare(graph, extra)?.in_batches(self.batches()),
            };
            // The first two, `$this` and `$value`, are set for each run.
            let mut arguments = vec![TermId::default(); 2];
            arguments.push(graph.id(SHAPES_GRAPH.into()));
            arguments.push(graph.id(query.shape.as_ref()));
            arguments.extend(query.parameters.iter().map(|(_, term)| graph.id(term.as_ref())));
            self.queries.insert(address, PreparedQuery { query: prepared, arguments, shapes_graph });
        }
        Ok(self.queries.get_mut(&address).expect("it has just been prepared"))
    }

    fn shapes_graph(&mut self, shapes: &Arc<Index>) -> Rc<ExtraGraph> {
        let graph = self.graph;
        let translated = self.shapes_graphs.entry(Arc::as_ptr(shapes).addr()).or_insert_with(|| {
            let triples = shapes.matching([None; 3]).map(|triple| triple.map(|id| graph.id(shapes.term(id))));
            Rc::new(ExtraGraph::new(graph.id(SHAPES_GRAPH.into()), triples.collect()))
        });
        Rc::clone(translated)
    }
}
