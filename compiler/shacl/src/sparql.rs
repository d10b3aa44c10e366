//! The conditions that the validator evaluates and the reasoner does not look into: SPARQL-based constraints,
//! expression constraints, and being selected by a custom target.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use lsh_diagnostic::Span;
use lsh_rdf::Index;
use lsh_rdf::sparql::walk::{Part, pattern_of, predicates_of, walk};
use lsh_rdf::sparql::{Template, parameter_index};
use oxrdf::{NamedNode, Term};
use spargebra::Query;
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::TermPattern;

use crate::function::FunctionSet;
use crate::{Const, NodeExpression, PathId};

/// A query of the shapes graph, with its pre-bound variables turned into parameters.
#[derive(Clone)]
pub struct ShapeQuery {
    /// Equal for queries that mean the same.
    pub(crate) key: String,
    pub template: Template,
    /// Whether the query may answer differently when it is run again on the same data.
    pub is_volatile: bool,
    /// The value of `$currentShape`.
    pub(crate) shape: Term,
    pub(crate) parameters: Vec<(String, Term)>,
    /// Set when the query mentions `$shapesGraph`.
    pub(crate) shapes_graph: Option<Arc<Index>>,
    /// Set when the query calls functions of the shapes graph.
    pub(crate) functions: Option<Arc<FunctionSet>>,
}

impl ShapeQuery {
    /// The only predicates whose triples can matter to it; `None` if any can.
    pub fn predicates(&self) -> Option<Vec<NamedNode>> {
        let mut predicates = predicates_in_data(&self.template.query)?;
        if let Some(functions) = &self.functions {
            predicates.extend(functions.predicates()?);
        }
        Some(predicates)
    }
}

impl fmt::Debug for ShapeQuery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.key.fmt(f)
    }
}

#[derive(Debug)]
pub struct SparqlConstraint {
    /// Equal for constraints that mean the same.
    pub(crate) key: String,
    pub(crate) check: Check,
    /// Whether it may answer differently when it is evaluated again on the same data.
    pub(crate) is_volatile: bool,
    /// The only predicates whose triples can matter to it; `None` if any can.
    pub(crate) predicates: Option<Vec<NamedNode>>,
    pub(crate) span: Span,
}

/// What a [`SparqlConstraint`] demands of a node.
#[derive(Debug)]
pub(crate) enum Check {
    /// The query has no solutions.
    Select(ShapeQuery),
    /// The query holds of each value of the path, or without a path of the node.
    Ask(ShapeQuery, Option<PathId>),
    /// SHACL forbids the query, for this reason.
    Forbidden(String),
    /// The expression gives `true`, and nothing else.
    Expression(NodeExpression),
    /// The node is among those that the expression of a target gives.
    Selected { expression: NodeExpression, focus: Option<Const> },
}

impl SparqlConstraint {
    /// The pattern of a SELECT query, in which the focus node is parameter 0.
    pub fn pattern(&self) -> Option<&GraphPattern> {
        match &self.check {
            Check::Select(query) => Some(pattern_of(&query.template.query)),
            _ => None,
        }
    }

    /// The query that selects the nodes, if this stands for a target that is one query.
    pub fn target_query(&self) -> Option<&Template> {
        match &self.check {
            Check::Selected { expression: NodeExpression::Query { query, .. }, focus: None } => {
                Some(&query.template)
            }
            _ => None,
        }
    }

    pub fn span(&self) -> Span {
        self.span
    }

    pub(crate) fn predicates(&self) -> Option<&[NamedNode]> {
        self.predicates.as_deref()
    }
}

impl PartialEq for SparqlConstraint {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl Eq for SparqlConstraint {}

impl Hash for SparqlConstraint {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key.hash(state);
    }
}

/// The only predicates of the data whose triples can matter to `query`; `None` if any can.
pub(crate) fn predicates_in_data(query: &Query) -> Option<Vec<NamedNode>> {
    let pattern = pattern_of(query);
    // A path of no steps, and the list of graphs, depend on every triple.
    let mut sees_all = is_volatile(query);
    walk(&mut pattern.clone(), &mut |part| {
        sees_all |= matches!(part, Part::Pattern(GraphPattern::Path { .. } | GraphPattern::Graph { .. }))
    });
    let predicates = predicates_of(pattern)?;
    if sees_all || predicates.iter().any(|iri| parameter_index(iri.as_str()).is_some()) {
        return None;
    }
    Some(predicates)
}

/// Whether `query` calls a function that may give another value the next time.
pub(crate) fn is_volatile(query: &Query) -> bool {
    let mut is_volatile = false;
    walk(&mut pattern_of(query).clone(), &mut |part| {
        if let Part::Expression(Expression::FunctionCall(function, _)) = part {
            is_volatile |= matches!(
                function,
                Function::Rand | Function::Now | Function::Uuid | Function::StrUuid | Function::BNode
            );
        }
    });
    is_volatile
}

/// The only predicates of the shapes graph whose triples can matter to `query`; `None` if any can.
pub(crate) fn predicates_read(query: &Query) -> Option<Vec<NamedNode>> {
    let pattern = pattern_of(query);
    let mut has_open_path = false;
    walk(&mut pattern.clone(), &mut |part| {
        // A path of no steps between two variables matches every term of the graph.
        if let Part::Pattern(GraphPattern::Path { subject, object, .. }) = part {
            has_open_path |= is_free(subject) && is_free(object);
        }
    });
    if has_open_path { None } else { predicates_of(pattern) }
}

fn is_free(term: &TermPattern) -> bool {
    match term {
        TermPattern::Variable(variable) => variable.as_str() != "currentShape",
        TermPattern::BlankNode(_) => true,
        _ => false,
    }
}
