//! Running SPARQL-based constraints.

use std::sync::Arc;

use lsh_rdf::sparql::ExtraGraph;
use lsh_rdf::{Graph, Index, TermId};
use oxrdf::{Literal, NamedNodeRef, TermRef};

use super::{Evaluator, Failure, InternedResult};
use crate::sparql::SparqlConstraint;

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

impl Evaluator<'_> {
    pub(super) fn solutions(
        &mut self,
        constraint: &SparqlConstraint,
        focus: TermId,
    ) -> Result<Vec<Solution>, Failure> {
        let graph = self.graph;
        let failure =
            |cause: String| Failure::Constraint { cause: cause.into(), span: Some(constraint.span) };
        let template = constraint
            .template
            .as_ref()
            .map_err(|cause| failure(format!("SHACL does not allow the query of a constraint: {cause}")))?;
        let values = match constraint.path {
            Some(path) if constraint.is_ask => self.values(path, focus)?.into_owned(),
            _ => vec![focus],
        };
        let parameters: Vec<(String, TermId)> = constraint
            .parameters
            .iter()
            .map(|(name, term)| (name.clone(), graph.id(term.as_ref())))
            .collect();
        let mut arguments =
            vec![focus, focus, graph.id(SHAPES_GRAPH.into()), graph.id(constraint.shape.as_ref())];
        arguments.extend(parameters.iter().map(|(_, value)| value));
        let shapes_graph = constraint.shapes_graph.as_ref().map(|shapes| self.shapes_graph(shapes));
        let solution = |own: Vec<(String, TermId)>| {
            Solution([own, vec![("this".into(), focus)], parameters.clone()].concat())
        };
        let mut solutions = Vec::new();
        for value in values {
            arguments[1] = value;
            let answers = template.run(graph, &arguments, shapes_graph).map_err(|error| {
                if error.is_limit {
                    Failure::from(error).or_at(constraint.span)
                } else {
                    failure(format!("the query of a constraint failed: {error}"))
                }
            })?;
            if constraint.is_ask {
                solutions.extend((answers.rows == 0).then(|| solution(vec![("value".into(), value)])));
                continue;
            }
            lsh_memory::reserve(&mut solutions, answers.rows)?;
            for row in 0..answers.rows {
                lsh_memory::charge(BYTES_PER_BINDING * (template.columns.len() + arguments.len()))?;
                let cells = template.columns.iter().zip(&answers.cells[row * template.columns.len()..]);
                solutions.push(solution(
                    cells.filter_map(|(name, cell)| Some((name.as_str().into(), (*cell)?))).collect(),
                ));
            }
        }
        if solutions.iter().any(|it| {
            it.get("failure").is_some_and(|flag| graph.term(flag) == Literal::from(true).as_ref().into())
        }) {
            return Err(failure(format!(
                "the query of a constraint reported a failure for {}",
                graph.term(focus)
            )));
        }
        Ok(solutions)
    }

    fn shapes_graph(&mut self, shapes: &Arc<Index>) -> &ExtraGraph {
        let (graph, address) = (self.graph, Arc::as_ptr(shapes).addr());
        self.shapes_graph.take_if(|(known, _)| *known != address);
        let translate = || {
            let triples = shapes.matching([None; 3]).map(|triple| triple.map(|id| graph.id(shapes.term(id))));
            (address, ExtraGraph::new(graph.id(SHAPES_GRAPH.into()), triples.collect()))
        };
        &self.shapes_graph.get_or_insert_with(translate).1
    }
}
