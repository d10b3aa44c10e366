//! A validation result with all its terms spelt out, for hosts and for JSON.

use std::fmt::Display;

use lsh_rdf::Prefixes;
use oxrdf::{NamedNode, Term};
use serde::{Serialize, Serializer};

use super::{DataPlaces, Reporter};
use crate::validate::InternedResult;

/// One result of a SHACL validation. When it is serialised, its terms are written as in N-Triples.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct ValidationResult {
    /// The node that was validated.
    #[serde(serialize_with = "as_text")]
    pub focus_node: Term,
    /// The path from that node to the value, as in SPARQL.
    pub result_path: Option<String>,
    /// The value at fault, if the constraint is about one.
    #[serde(serialize_with = "as_optional_text")]
    pub value: Option<Term>,
    /// `sh:Violation`, `sh:Warning`, `sh:Info`, `sh:Debug`, `sh:Trace`, or a severity of the shapes' own.
    #[serde(serialize_with = "as_text")]
    pub result_severity: NamedNode,
    /// The shape that has the constraint.
    #[serde(serialize_with = "as_text")]
    pub source_shape: Term,
    /// The kind of the constraint, such as `sh:MinCountConstraintComponent`.
    #[serde(serialize_with = "as_text")]
    pub source_constraint_component: NamedNode,
    /// The value of `sh:sparql` or `sh:nodeByExpression`, for such a constraint.
    #[serde(serialize_with = "as_optional_text")]
    pub source_constraint: Option<Term>,
    /// The messages that the shapes give for it.
    pub result_messages: Vec<Message>,
    /// What the constraint demands, in words.
    pub description: String,
    /// The file that has the constraint.
    pub shapes_file: String,
    /// Its line there, from 1.
    pub shapes_line: usize,
    /// The data file that has the triple at fault, or else the focus node. Only the results of a report on files
    /// have one.
    pub data_file: Option<String>,
    /// The line there, from 1.
    pub data_line: Option<usize>,
    /// Why the value fails the shapes that the constraint refers to: the first few results, a few levels deep.
    pub causes: Vec<ValidationResult>,
}

/// A value of `sh:message`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Message {
    /// The text.
    pub text: String,
    /// Its language tag.
    pub language: Option<String>,
}

fn as_text<S: Serializer>(term: &impl Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&term.to_string())
}

fn as_optional_text<S: Serializer>(term: &Option<Term>, serializer: S) -> Result<S::Ok, S::Error> {
    term.as_ref().map(Term::to_string).serialize(serializer)
}

impl Reporter<'_> {
    /// The result without its place in the data.
    pub fn result(&self, result: &InternedResult) -> ValidationResult {
        self.placed_result(result, &DataPlaces::default())
    }

    pub fn placed_result(&self, result: &InternedResult, places: &DataPlaces) -> ValidationResult {
        let data_place = self.place(result, places);
        let shape = &self.shapes[result.constraint.shape];
        let constraint = &self.shapes[result.constraint];
        let place = self.sources.locate(constraint.span);
        let has_source = constraint.component.has_source_constraint();
        let mut result_messages = Vec::new();
        for message in self.messages(result) {
            result_messages
                .push(Message { text: message.value().into(), language: message.language().map(Into::into) });
        }
        ValidationResult {
            focus_node: self.term(result.focus),
            result_path: self.path(result).map(|path| path.show(&|term| Prefixes::default().show(term))),
            value: result.value.map(|value| self.term(value)),
            result_severity: self.shapes.severity(result.constraint).clone(),
            source_shape: shape.node.clone(),
            source_constraint_component: constraint.component.iri(),
            source_constraint: if has_source { Some(constraint.arguments[0].clone()) } else { None },
            result_messages,
            description: self.demand(result.constraint),
            shapes_file: place.file,
            shapes_line: place.line,
            data_file: data_place.map(|place| place.file.display().to_string()),
            data_line: data_place.map(|place| place.line),
            causes: result.causes.iter().map(|cause| self.placed_result(cause, places)).collect(),
        }
    }
}
