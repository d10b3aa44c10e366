//! A shapes graph, read: each constraint with its meaning and its place.

use std::sync::Arc;

use lsh_diagnostic::{Diagnostic, Span};
use lsh_rdf::vocab::SH;
use lsh_rdf::{Index, Prefixes};
use oxrdf::{Literal, NamedNode, Term};

use crate::logic::{Const, Formula, Logic, Pair, PathId};
use crate::skipped::Skipped;
use crate::sparql::SparqlConstraint;
use crate::{Axiom, Component, ShapeRule, Theory};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ShapeId(pub(crate) usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ConstraintId {
    pub shape: ShapeId,
    pub(crate) index: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Target {
    Node(Const),
    Class(Const),
    SubjectsOf(Const),
    ObjectsOf(Const),
}

impl Target {
    /// The formula that holds of exactly the targeted nodes.
    pub fn formula(self, logic: &mut Logic) -> Formula {
        match self {
            Target::Node(node) => logic.one_of([node]),
            Target::Class(class) => logic.class(class),
            Target::SubjectsOf(predicate) => {
                let path = logic.step(predicate);
                logic.some(path, Formula::TRUE)
            }
            Target::ObjectsOf(predicate) => {
                let path = logic.step(predicate);
                logic.value_of(Formula::TRUE, path)
            }
        }
    }

    /// The targeted nodes, in words.
    pub fn describe(self, logic: &Logic, prefixes: &Prefixes) -> String {
        let words = match self {
            Target::Node(_) => "",
            Target::Class(_) => "every ",
            Target::SubjectsOf(_) => "every subject of ",
            Target::ObjectsOf(_) => "every object of ",
        };
        format!("{words}{}", prefixes.show(logic.term(self.constant())))
    }

    /// The node, class or predicate that the target names.
    pub(crate) fn constant(self) -> Const {
        match self {
            Target::Node(term) | Target::Class(term) | Target::SubjectsOf(term) | Target::ObjectsOf(term) => {
                term
            }
        }
    }
}

/// How a constraint that fails turns into results.
#[derive(Clone, Debug)]
pub enum ResultKind {
    /// There is one result for each value node that does not meet the formula.
    EachValue(Formula),
    /// There is one result for the focus node.
    Focus,
    /// The results are those of the property shape, at each value node.
    Property(ShapeId),
    /// There is one result for each value, or pair of values, at fault.
    Pair(Pair, PathId, Const),
    /// There is one result for each repeated language.
    UniqueLang(PathId),
    /// There is one result for each solution.
    Sparql(Arc<SparqlConstraint>),
    /// There is one result for each triple of a value node with none of these predicates.
    Closed(Vec<Const>),
}

#[derive(Clone, Debug)]
pub struct Constraint {
    pub component: Component,
    /// The value of the component's parameter; for a list, its members.
    pub arguments: Vec<Term>,
    pub span: Span,
    /// What it demands of the focus node.
    pub formula: Formula,
    pub result_kind: ResultKind,
    /// The shapes that it refers to.
    pub nested: Vec<ShapeId>,
    /// The sibling shapes that the values of a qualified count must not conform to.
    pub(crate) disjoint_from: Vec<ShapeId>,
    /// The messages of a SPARQL-based constraint, which take precedence over those of the shape.
    pub(crate) messages: Vec<Literal>,
}

impl Constraint {
    /// Every shape that its meaning depends on directly.
    pub(crate) fn referred_shapes(&self) -> impl Iterator<Item = ShapeId> {
        self.nested.iter().chain(&self.disjoint_from).copied()
    }
}

#[derive(Clone, Debug)]
pub struct Shape {
    pub node: Term,
    pub span: Span,
    pub path: Option<PathId>,
    pub targets: Vec<Target>,
    pub severity: NamedNode,
    pub messages: Vec<Literal>,
    /// A deactivated shape has no constraints.
    pub constraints: Vec<Constraint>,
    pub is_deactivated: bool,
    /// The node has no results at all: the shape's meaning inside `sh:node`, `sh:not` and the like.
    pub conforms: Formula,
    /// The node has no results of severity Violation: the shape's meaning as a type.
    pub no_violation: Formula,
    pub(crate) is_recursive: bool,
    /// Whether some part of it was left out, so that failing it proves nothing.
    pub(crate) is_incomplete: bool,
}

impl Shape {
    pub fn is_violation(&self) -> bool {
        self.severity.as_str().strip_prefix(SH) == Some("Violation")
    }
}

#[derive(Clone, Debug, Default)]
pub struct Shapes {
    pub(crate) shapes: Vec<Shape>,
    /// The prefixes of the files; the first file to declare one wins.
    pub prefixes: Prefixes,
    pub graph: Arc<Index>,
    /// What every graph without violations satisfies.
    pub theory: Theory,
    /// The rules that are not deactivated, sorted by `sh:order`.
    pub rules: Vec<ShapeRule>,
    /// The warning that validation runs no rules, if the shapes have any. It is among the reader's warnings.
    pub rule_warning: Option<Diagnostic>,
    /// The parts that are not evaluated, in the order of the files.
    pub skipped: Vec<Skipped>,
    /// How many mistakes the reader warned of and passed over.
    pub slips: usize,
}

impl Shapes {
    pub fn iter(&self) -> impl Iterator<Item = (ShapeId, &Shape)> {
        self.shapes.iter().enumerate().map(|(index, shape)| (ShapeId(index), shape))
    }

    /// Adds a shape, which stands in no file, that demands `formula` of `target`.
    pub fn state(&mut self, target: Target, formula: Formula, span: Span) {
        let shape = ShapeId(self.shapes.len());
        let node = Term::from(oxrdf::BlankNode::default());
        self.shapes.push(Shape {
            constraints: vec![Constraint {
                formula,
                ..Constraint::blank(Component::Node, span, node.clone())
            }],
            node,
            span,
            path: None,
            targets: vec![target],
            severity: crate::write::shacl("Violation"),
            messages: vec![],
            is_deactivated: false,
            conforms: formula,
            no_violation: formula,
            is_recursive: false,
            is_incomplete: false,
        });
        let constraint = ConstraintId { shape, index: 0 };
        self.theory.add(Axiom { target, formula, constraint, span, route: vec![], is_dependable: true });
    }

    pub fn find(&self, node: &Term) -> Option<&Shape> {
        self.shapes.iter().find(|shape| shape.node == *node)
    }

    pub fn id_of(&self, node: &Term) -> Option<ShapeId> {
        self.shapes.iter().position(|shape| shape.node == *node).map(ShapeId)
    }

    /// The IRIs of the shapes that have one.
    pub fn names(&self) -> impl Iterator<Item = &NamedNode> {
        self.shapes
            .iter()
            .filter_map(|shape| if let Term::NamedNode(iri) = &shape.node { Some(iri) } else { None })
    }
}

impl std::ops::Index<ShapeId> for Shapes {
    type Output = Shape;

    fn index(&self, id: ShapeId) -> &Shape {
        &self.shapes[id.0]
    }
}

impl std::ops::Index<ConstraintId> for Shapes {
    type Output = Constraint;

    fn index(&self, id: ConstraintId) -> &Constraint {
        &self[id.shape].constraints[id.index]
    }
}
