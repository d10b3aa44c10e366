//! Running SPARQL-based constraints.
//!
//! A constraint is planned once. Its focus nodes then go through that plan one after another, and share every table
//! and every search that does not depend on the focus node.

use std::rc::Rc;
use std::sync::Arc;

use lsh_rdf::sparql::{Answers, ExtraGraph, Prepared, Template};
use lsh_rdf::xsd::Value;
use lsh_rdf::{Graph, GraphError, Index, TermId};
use oxrdf::{Literal, NamedNodeRef, TermRef};

use super::{Evaluator, Failure, InternedResult};
use crate::sparql::{PRE_BOUND, SparqlConstraint};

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

/// The query of a constraint, ready to run on one graph.
pub(super) struct PreparedConstraint<'a> {
    query: Prepared<'a>,
    /// A term for each of [`PRE_BOUND`], and then for each parameter of the component.
    arguments: Vec<TermId>,
    shapes_graph: Option<Rc<ExtraGraph>>,
}

impl PreparedConstraint<'_> {
    fn run(&mut self, focus: TermId, value: TermId) -> Result<Answers, GraphError> {
        self.arguments[..2].copy_from_slice(&[focus, value]);
        self.query.run(&self.arguments, self.shapes_graph.as_deref())
    }

    /// A solution with the query's `own` bindings, and those that it was given.
    fn solution(&self, constraint: &SparqlConstraint, mut own: Vec<(String, TermId)>) -> Solution {
        own.push(("this".into(), self.arguments[0]));
        for ((name, _), &value) in constraint.parameters.iter().zip(&self.arguments[PRE_BOUND.len()..]) {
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
    pub(super) fn solutions(
        &mut self,
        constraint: &SparqlConstraint,
        focus: TermId,
    ) -> Result<Vec<Solution>, Failure> {
        let template = match &constraint.template {
            Ok(template) => template,
            Err(cause) => {
                return Err(unusable(
                    constraint,
                    format!("SHACL does not allow the query of a constraint: {cause}"),
                ));
            }
        };
        if constraint.is_ask {
            self.failing_values(constraint, template, focus)
        } else {
            self.selected(constraint, template, focus)
        }
    }

    /// A solution for each value of which an ASK validator does not hold.
    fn failing_values(
        &mut self,
        constraint: &SparqlConstraint,
        template: &Template,
        focus: TermId,
    ) -> Result<Vec<Solution>, Failure> {
        let values = match constraint.path {
            Some(path) => self.values(path, focus)?,
            None => vec![focus].into(),
        };
        let mut solutions = Vec::new();
        for &value in values.iter() {
            let prepared = self.prepared(constraint, template)?;
            let answers = prepared.run(focus, value).map_err(|error| query_failure(constraint, error))?;
            if answers.rows == 0 {
                solutions.push(prepared.solution(constraint, vec![("value".into(), value)]));
            }
        }
        Ok(solutions)
    }

    fn selected(
        &mut self,
        constraint: &SparqlConstraint,
        template: &Template,
        focus: TermId,
    ) -> Result<Vec<Solution>, Failure> {
        let graph = self.graph;
        let prepared = self.prepared(constraint, template)?;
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
            let solution = prepared.solution(constraint, bindings);
            let flag = solution.get("failure").map(|flag| Value::of_term(graph.term(flag)));
            if matches!(flag, Some(Value::Boolean(true))) {
                let cause = format!("the query of a constraint reported a failure for {}", graph.term(focus));
                return Err(unusable(constraint, cause));
            }
            solutions.push(solution);
        }
        Ok(solutions)
    }

    fn prepared(
        &mut self,
        constraint: &SparqlConstraint,
        template: &Template,
    ) -> Result<&mut PreparedConstraint<'a>, Failure> {
        let address = std::ptr::from_ref(constraint).addr();
        if !self.queries.contains_key(&address) {
            let graph = self.graph;
            let shapes_graph = constraint.shapes_graph.as_ref().map(|shapes| self.shapes_graph(shapes));
            let query = template
                .prepare(graph, shapes_graph.as_deref())
                .map_err(|error| query_failure(constraint, error))?;
            // The first two, `$this` and `$value`, are set for each run.
            let mut arguments = vec![TermId::default(); 2];
            arguments.push(graph.id(SHAPES_GRAPH.into()));
            arguments.push(graph.id(constraint.shape.as_ref()));
            arguments.extend(constraint.parameters.iter().map(|(_, term)| graph.id(term.as_ref())));
            self.queries.insert(address, PreparedConstraint { query, arguments, shapes_graph });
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
