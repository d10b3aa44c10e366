//! Answers to questions about shapes, with their evidence.

use lsh_diagnostic::{Sources, Span};
use lsh_rdf::Prefixes;
use lsh_shacl::{AxiomId, Logic, Shapes};
use oxrdf::Term;
use serde::Serialize;

use crate::{Answer, Graph, Unchecked, serialize};

/// An answer, with the proof, the example or the reason behind it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Decision {
    /// Yes, no or unknown.
    pub answer: Answer,
    /// For an answer that rests on a proof, the targeted constraints that the proof used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub used: Option<Vec<Constraint>>,
    /// For an answer that rests on an example, the example. The validator has confirmed it.
    #[serde(flatten)]
    pub example: Option<Example>,
    /// Why the answer is unknown, if it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// What was not checked.
    #[serde(flatten)]
    pub unchecked: Unchecked,
}

/// A graph, and the node of it that an answer is about.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Example {
    /// The graph.
    pub graph: Graph,
    /// The node.
    #[serde(serialize_with = "serialize::as_text")]
    pub focus: Term,
}

/// One constraint of a targeted shape.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Constraint {
    /// The file that declares it.
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// What it demands, and of which nodes.
    pub description: String,
}

impl Decision {
    /// An answer with no evidence of its own.
    pub(crate) fn plain(answer: Answer) -> Self {
        Self { answer, used: None, example: None, reason: None, unchecked: Unchecked::default() }
    }

    pub(crate) fn proved(answer: Answer, used: Vec<Constraint>) -> Self {
        Self { used: Some(used), ..Self::plain(answer) }
    }

    pub(crate) fn shown(answer: Answer, example: Example) -> Self {
        Self { example: Some(example), ..Self::plain(answer) }
    }

    pub(crate) fn unknown(reason: impl ToString) -> Self {
        Self { reason: Some(reason.to_string()), ..Self::plain(Answer::Unknown) }
    }

    /// The decision with what it did not check. If `is_in_doubt`, that makes the answer unknown.
    pub(crate) fn qualified(self, unchecked: Unchecked, is_in_doubt: bool) -> Self {
        let decision = if is_in_doubt { Self::unknown(unchecked.reason()) } else { self };
        Self { unchecked, ..decision }
    }
}

impl Example {
    pub(crate) fn new(example: &lsh_reason::Example, prefixes: &Prefixes) -> Self {
        Self { graph: Graph::new(example.triples.clone(), prefixes), focus: example.focus.clone() }
    }
}

impl Constraint {
    pub(crate) fn new(span: Span, description: String, sources: &Sources) -> Self {
        let place = sources.locate(span);
        Self { file: place.file, line: place.line, description }
    }

    pub(crate) fn of_axiom(id: AxiomId, shapes: &Shapes, logic: &Logic, sources: &Sources) -> Self {
        let axiom = &shapes.theory[id];
        Self::new(axiom.span, axiom.describe(shapes, logic, &shapes.prefixes), sources)
    }

    pub(crate) fn of_axioms(ids: &[AxiomId], shapes: &Shapes, logic: &Logic, sources: &Sources) -> Vec<Self> {
        ids.iter().map(|&id| Self::of_axiom(id, shapes, logic, sources)).collect()
    }
}
