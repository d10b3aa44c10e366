//! A shapes graph, read: each constraint with its meaning and its place.

use std::sync::Arc;

use lsh_diagnostic::{Diagnostic, SkippedTriples, Span};
use lsh_rdf::vocab::SH;
use lsh_rdf::{Index, Prefixes};
use oxrdf::{Literal, NamedNode, Term};
use rustc_hash::FxHashMap;

use crate::logic::{Const, Form, Formula, Logic, Pair, PathId};
use crate::skipped::Skipped;
use crate::sparql::SparqlConstraint;
use crate::{Axiom, Component, SeverityRank, ShapeRule, Theory};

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
    /// The subjects and objects of the graph that meet the formula.
    Where(Formula),
    /// The nodes that a query or a node expression gives, which need not be in the graph. The formula holds of
    /// just those, and is opaque to the reasoner.
    Selected(Formula),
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
            Target::Where(shape) => logic.in_graph_with(shape),
            Target::Selected(selected) => selected,
        }
    }

    /// The targeted nodes, in words.
    pub fn describe(self, logic: &Logic, prefixes: &Prefixes) -> String {
        let show = |constant| prefixes.show(logic.term(constant));
        match self {
            Target::Node(node) => show(node),
            Target::Class(class) => format!("every {}", show(class)),
            Target::SubjectsOf(predicate) => format!("every subject of {}", show(predicate)),
            Target::ObjectsOf(predicate) => format!("every object of {}", show(predicate)),
            Target::Where(shape) => format!("every node that is `{}`", logic.show(shape, prefixes)),
            Target::Selected(_) => "every node of a custom target".into(),
        }
    }

    /// The node, class or predicate that the target names, if it names one.
    pub(crate) fn constant(self) -> Option<Const> {
        match self {
            Target::Node(term) | Target::Class(term) | Target::SubjectsOf(term) | Target::ObjectsOf(term) => {
                Some(term)
            }
            Target::Where(_) | Target::Selected(_) => None,
        }
    }

    /// The shape by which the target chooses its nodes, if it does.
    pub fn condition(self) -> Option<Formula> {
        if let Target::Where(shape) | Target::Selected(shape) = self { Some(shape) } else { None }
    }
}

/// The predicates that a closed shape allows.
#[derive(Clone, Debug, Default)]
pub struct AllowedPredicates {
    pub(crate) always: Vec<Const>,
    /// For `sh:ByTypes`, the further predicates that each value of `rdf:type` allows.
    pub(crate) by_type: Option<Arc<PredicatesByType>>,
}

pub(crate) type PredicatesByType = FxHashMap<Const, Vec<Const>>;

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
    Pair(Pair, PathId, PathId),
    /// There is one result for each repeated language.
    UniqueLang(PathId),
    /// There is one result for each solution.
    Sparql(Arc<SparqlConstraint>),
    /// There is one result for each triple of a value node with none of these predicates.
    Closed(AllowedPredicates),
    /// There is one result for each value node that meets this formula, which says that another node has its key.
    SharedKey(Formula),
    /// There is one result for each reifier of a triple with this predicate that does not meet the formula.
    EachReifier(Const, Formula),
    /// There is one result for each value of this predicate whose triple has no reifier.
    Unreified(Const),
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
    /// The severity of its results, which is that of its shape unless it has one of its own.
    pub severity: NamedNode,
    /// The shapes that it refers to.
    pub nested: Vec<ShapeId>,
    /// The shapes that a node gains by failing: the siblings of a qualified count, and the values of
    /// `sh:targetWhere` among whose nodes a key is unique.
    pub(crate) disjoint_from: Vec<ShapeId>,
    /// Its own messages, which take precedence over those of the shape.
    pub(crate) messages: Vec<Literal>,
}

impl Constraint {
    pub fn is_violation(&self) -> bool {
        SeverityRank::of(&self.severity) == SeverityRank::Violation
    }

    /// Whether a node with a result of this constraint fails its shape. It does not for `sh:Debug` and `sh:Trace`.
    pub fn affects_conformance(&self) -> bool {
        self.component == Component::Property || SeverityRank::of(&self.severity) < SeverityRank::Debug
    }

    /// Whether the constraint itself, and not only a shape within it, is stated by a [`Form::Related`].
    pub fn needs_relation(&self, logic: &Logic) -> bool {
        matches!(
            self.component,
            Component::UniqueMembers
                | Component::UniqueValuesFor
                | Component::ReifierShape
                | Component::ReificationRequired
        ) && logic
            .subformulas([self.formula])
            .into_iter()
            .any(|part| matches!(logic.form(part), Form::Related(..)))
    }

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
    /// The node has no results that affect conformance: the shape's meaning inside `sh:node` and the like.
    pub conforms: Formula,
    /// The node has no results of severity Violation: the shape's meaning as a type.
    pub no_violation: Formula,
    pub(crate) is_recursive: bool,
    /// Whether a node that conforms may still have results, from this shape or from its property shapes.
    pub(crate) has_remarks: bool,
    /// Whether the severity Violation is that of the shape or of any of its constraints, even a skipped one.
    pub(crate) may_violate: bool,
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
    /// The values of `owl:imports` whose files are part of the graph.
    pub imports: Vec<NamedNode>,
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
    /// What a lenient reading of the files skipped.
    pub skipped_triples: Vec<SkippedTriples>,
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
            has_remarks: false,
            may_violate: true,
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
