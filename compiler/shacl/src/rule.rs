//! The rules of SHACL's Advanced Features.

use std::sync::Arc;

use lsh_diagnostic::Span;
use spargebra::Query;

use crate::{NodeExpression, ShapeId, ShapeQuery};

/// A value of `sh:rule`.
#[derive(Clone, Debug)]
pub struct ShapeRule {
    pub shape: ShapeId,
    pub span: Span,
    /// The shapes that a focus node must conform to.
    pub conditions: Vec<ShapeId>,
    /// What the rule derives, or why it cannot be applied. Only whoever applies the rules reports that.
    pub body: Result<RuleBody, String>,
    /// The triple of the shapes graph that declares it.
    pub(crate) triple: [lsh_rdf::TermId; 3],
}

#[derive(Clone, Debug)]
pub enum RuleBody {
    Construct(Arc<ConstructRule>),
    Triple(Arc<TripleRule>),
}

/// An `sh:SPARQLRule`.
#[derive(Debug)]
pub struct ConstructRule {
    /// The query before pre-binding.
    pub written: Query,
    pub query: ShapeQuery,
    /// Whether it mentions `$shapesGraph` or `$currentShape`.
    pub reads_shapes: bool,
}

/// An `sh:TripleRule`, which derives a triple for each combination of the nodes of its three expressions.
#[derive(Debug)]
pub struct TripleRule {
    pub subject: NodeExpression,
    pub predicate: NodeExpression,
    pub object: NodeExpression,
}

impl TripleRule {
    pub fn expressions(&self) -> [&NodeExpression; 3] {
        [&self.subject, &self.predicate, &self.object]
    }
}
