//! Shapes as the paper's deterministic shape schemas: a set of types, each with its constraints.
//!
//! A constraint is about the node's own term, or about the values of one forward predicate. Whatever else the
//! shapes say is outside the paper's setting, and is recorded as left out.

use indexmap::{IndexMap, IndexSet};
use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::Path;
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_shacl::logic::Base;
use lsh_shacl::{AxiomId, Const, Form, Formula, Logic, PathId, Shapes, Target};

/// A type in the paper's sense: a reason for constraints to apply to a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum NodeType {
    Instance(Const),
    SubjectOf(Const),
    ObjectOf(Const),
    /// The node is a value that must meet this shape, because of this axiom.
    Value(Formula, AxiomId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Requirement {
    /// The node meets a shape that its term alone decides.
    Test(Formula),
    /// The node is an instance of the class.
    Class(Const),
    /// The node has at least one value of the predicate.
    AtLeastOne(Const),
    /// The node has at most one value of the predicate.
    AtMostOne(Const),
    /// Each value of the predicate meets the shape.
    Every(Const, Formula),
}

/// A requirement that a type makes of its nodes, with the axiom that states it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TypeConstraint {
    pub requirement: Requirement,
    pub axiom: AxiomId,
}

impl TypeConstraint {
    /// The type that this constraint gives to the values of its predicate, if it gives one.
    pub fn value_type(&self) -> Option<NodeType> {
        match self.requirement {
            Requirement::Every(_, shape) => Some(NodeType::Value(shape, self.axiom)),
            _ => None,
        }
    }

    /// The type that this constraint gives to the values of `predicate`, if it gives one.
    pub fn value_type_along(&self, predicate: Const) -> Option<NodeType> {
        match self.requirement {
            Requirement::Every(own, _) if own == predicate => self.value_type(),
            _ => None,
        }
    }
}

pub struct ShapeSchema<'a> {
    pub shapes: &'a Shapes,
    /// For each type, all the constraints that follow from it for the node itself.
    constraints: IndexMap<NodeType, Vec<TypeConstraint>>,
    /// The axioms that are wholly or partly left out.
    left_out: Vec<AxiomId>,
    pub(crate) rdf_type: Const,
    pub(crate) subclass_of: Const,
}

impl<'a> ShapeSchema<'a> {
    pub fn new(shapes: &'a Shapes, logic: &mut Logic) -> Self {
        let mut schema = Self {
            shapes,
            constraints: IndexMap::new(),
            left_out: Vec::new(),
            rdf_type: logic.constant(rdf::TYPE),
            subclass_of: logic.constant(rdfs::SUB_CLASS_OF),
        };
        let mut pending = Vec::new();
        for (id, axiom) in shapes.theory.axioms() {
            match axiom.target {
                Target::Class(class) => pending.push(NodeType::Instance(class)),
                Target::SubjectsOf(predicate) if schema.is_ordinary(predicate) => {
                    pending.push(NodeType::SubjectOf(predicate));
                }
                Target::ObjectsOf(predicate) if schema.is_ordinary(predicate) => {
                    pending.push(NodeType::ObjectOf(predicate));
                }
                _ => schema.left_out.push(id),
            }
        }
        pending.reverse();
        while let Some(node_type) = pending.pop() {
            if !schema.has_type(node_type) {
                let constraints = schema.derive_constraints(node_type, logic);
                pending.extend(constraints.iter().filter_map(TypeConstraint::value_type));
                schema.constraints.insert(node_type, constraints);
            }
        }
        schema.left_out.sort_unstable();
        schema.left_out.dedup();
        schema
    }

    /// Whether `predicate` is neither of the two that define class membership.
    fn is_ordinary(&self, predicate: Const) -> bool {
        predicate != self.rdf_type && predicate != self.subclass_of
    }

    /// The predicate of `path`, if the path is one ordinary forward edge.
    fn ordinary_predicate(&self, path: PathId, logic: &Logic) -> Option<Const> {
        match *logic.path(path) {
            Path::Forward(predicate) if self.is_ordinary(predicate) => Some(predicate),
            _ => None,
        }
    }

    /// The shapes that the nodes of `target` must meet, each with its axiom.
    fn shapes_targeting(&self, target: Target) -> IndexSet<(Formula, AxiomId)> {
        let theory = &self.shapes.theory;
        theory.about(target).iter().map(|&id| (theory[id].formula, id)).collect()
    }

    /// Takes the shapes of `node_type` apart. Meeting one shape can make the node the target of others.
    fn derive_constraints(&mut self, node_type: NodeType, logic: &Logic) -> Vec<TypeConstraint> {
        let mut shapes = match node_type {
            NodeType::Instance(class) => self.shapes_targeting(Target::Class(class)),
            NodeType::SubjectOf(predicate) => self.shapes_targeting(Target::SubjectsOf(predicate)),
            NodeType::ObjectOf(predicate) => self.shapes_targeting(Target::ObjectsOf(predicate)),
            NodeType::Value(shape, axiom) => IndexSet::from([(shape, axiom)]),
        };
        let not_literal = !logic.base(Base::Literal);
        let mut constraints = Vec::new();
        let mut next = 0;
        while let Some(&(shape, axiom)) = shapes.get_index(next) {
            next += 1;
            if let Some(requirement) = self.as_requirement(shape, logic) {
                constraints.push(TypeConstraint { requirement, axiom });
                let target = match requirement {
                    Requirement::Class(class) => Target::Class(class),
                    Requirement::AtLeastOne(predicate) => Target::SubjectsOf(predicate),
                    _ => continue,
                };
                // The node is the subject of a triple, which a literal cannot be.
                shapes.insert((not_literal, axiom));
                shapes.extend(self.shapes_targeting(target));
                continue;
            }
            match *logic.form(shape) {
                _ if shape.is_negated() => self.left_out.push(axiom),
                Form::And(ref parts) => shapes.extend(parts.iter().map(|&part| (part, axiom))),
                Form::Recursive(id) if logic.definition(id).is_stratified => {
                    shapes.insert((logic.definition(id).body, axiom));
                }
                _ => self.left_out.push(axiom),
            }
        }
        constraints
    }

    /// The single requirement that `shape` amounts to, if there is one.
    fn as_requirement(&self, shape: Formula, logic: &Logic) -> Option<Requirement> {
        if logic.is_about_term(shape) {
            return Some(Requirement::Test(shape));
        }
        match *logic.form(shape) {
            Form::Class(class) if !shape.is_negated() => Some(Requirement::Class(class)),
            Form::AtLeast(count, path, counted) => {
                let predicate = self.ordinary_predicate(path, logic)?;
                match (count, counted) {
                    (1, Formula::TRUE) if !shape.is_negated() => Some(Requirement::AtLeastOne(predicate)),
                    (2, Formula::TRUE) if shape.is_negated() => Some(Requirement::AtMostOne(predicate)),
                    (1, unwanted) if shape.is_negated() => Some(Requirement::Every(predicate, !unwanted)),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    pub(crate) fn types(&self) -> impl Iterator<Item = NodeType> {
        self.constraints.keys().copied()
    }

    pub(crate) fn has_type(&self, node_type: NodeType) -> bool {
        self.constraints.contains_key(&node_type)
    }

    /// A type that no shape mentions has no constraints.
    pub(crate) fn constraints_of(&self, node_type: NodeType) -> &[TypeConstraint] {
        self.constraints.get(&node_type).map_or(&[], Vec::as_slice)
    }

    /// The types of any value of `predicate` at a node that has `constraints`. This is the paper's Δ.
    pub(crate) fn value_types(&self, constraints: &[TypeConstraint], predicate: Const) -> Vec<NodeType> {
        let mut types: Vec<NodeType> =
            constraints.iter().filter_map(|constraint| constraint.value_type_along(predicate)).collect();
        types.push(NodeType::ObjectOf(predicate));
        types.retain(|&node_type| self.has_type(node_type));
        types.sort_unstable();
        types.dedup();
        types
    }

    /// A warning for each axiom that is left out.
    pub fn left_out(&self, logic: &Logic) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        for &id in &self.left_out {
            let axiom = &self.shapes.theory[id];
            let description = axiom.describe(self.shapes, logic, &self.shapes.prefixes);
            let warning =
                Diagnostic::new(Code::OutsideSetting, format!("outside the setting: {description}"));
            warnings.push(warning.at(axiom.span, "this is not a deterministic shape"));
        }
        warnings
    }
}
