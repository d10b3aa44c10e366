//! Targeted shapes cut into the smallest guarantees, so that a proof can rely on few of them.

use lsh_diagnostic::Span;
use lsh_rdf::vocab::rdfs;
use oxrdf::{NamedNode, TermRef, Triple};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::{Const, Form, Formula, Logic, PathId};
use crate::{Component, ConstraintId, ResultKind, ShapeId, Shapes, Target};

/// How far `sh:node` and `sh:and` are opened. Past that a nested shape is one guarantee.
const MAX_OPENED_DEPTH: usize = 8;
const MAX_AXIOMS_PER_SHAPE: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct AxiomId(u32);

/// "Every node of `target` meets `formula`."
#[derive(Clone, Debug)]
pub struct Axiom {
    pub target: Target,
    pub formula: Formula,
    pub constraint: ConstraintId,
    /// Where that constraint stands.
    pub span: Span,
    /// The paths that lead from a targeted node to the constraint's focus nodes.
    pub route: Vec<PathId>,
    /// False if the constraint negates a shape that lacks a part, meets a cycle through negation, or is volatile.
    pub is_dependable: bool,
}

/// What the reasoner may assume of every graph.
#[derive(Clone, Debug, Default)]
pub struct Theory {
    axioms: Vec<Axiom>,
    by_target: FxHashMap<Target, Vec<AxiomId>>,
    target_nodes: Vec<Const>,
    hierarchy: Vec<(Const, Const)>,
    superclasses: FxHashMap<Const, Vec<Const>>,
}

impl Theory {
    pub fn axioms(&self) -> impl Iterator<Item = (AxiomId, &Axiom)> {
        self.axioms.iter().enumerate().map(|(at, axiom)| (AxiomId(at as u32), axiom))
    }

    pub fn about(&self, target: Target) -> &[AxiomId] {
        self.by_target.get(&target).map_or(&[], Vec::as_slice)
    }

    /// Whether some axiom targets the subjects or the objects of `predicate`.
    pub fn targets_predicate(&self, predicate: Const) -> bool {
        !self.about(Target::SubjectsOf(predicate)).is_empty()
            || !self.about(Target::ObjectsOf(predicate)).is_empty()
    }

    pub fn target_nodes(&self) -> &[Const] {
        &self.target_nodes
    }

    /// The `rdfs:subClassOf` triples that every graph is given.
    pub fn hierarchy(&self) -> &[(Const, Const)] {
        &self.hierarchy
    }

    /// Each subclass with its superclass.
    pub fn hierarchy_terms<'a>(&'a self, logic: &'a Logic) -> impl Iterator<Item = [TermRef<'a>; 2]> {
        self.hierarchy.iter().map(|&(sub, sup)| [logic.term(sub), logic.term(sup)])
    }

    pub fn hierarchy_triples(&self, logic: &Logic) -> Vec<Triple> {
        let iri = |class| NamedNode::new_unchecked(logic.iri(class));
        self.hierarchy.iter().map(|&(sub, sup)| Triple::new(iri(sub), rdfs::SUB_CLASS_OF, iri(sup))).collect()
    }

    pub fn direct_superclasses(&self, class: Const) -> &[Const] {
        self.superclasses.get(&class).map_or(&[], Vec::as_slice)
    }

    pub fn add_subclass(&mut self, subclass: Const, superclass: Const) {
        if !self.direct_superclasses(subclass).contains(&superclass) {
            self.superclasses.entry(subclass).or_default().push(superclass);
            self.hierarchy.push((subclass, superclass));
        }
    }

    pub fn add(&mut self, axiom: Axiom) {
        let same_target = self.by_target.entry(axiom.target).or_default();
        if let (Target::Node(node), true) = (axiom.target, same_target.is_empty()) {
            self.target_nodes.push(node);
        }
        same_target.push(AxiomId(self.axioms.len() as u32));
        self.axioms.push(axiom);
    }

    /// The guarantees of `shapes`: those of severity Violation, or with `every_severity` all.
    pub fn of(shapes: &Shapes, logic: &mut Logic, every_severity: bool) -> Self {
        let mut theory = Theory::default();
        let mut seen = FxHashSet::default();
        for (axiom, _) in cut_into_axioms(shapes, logic, every_severity) {
            if seen.insert((axiom.target, axiom.formula)) {
                theory.add(axiom);
            }
        }
        theory
    }

    /// The constraints of `shapes` whose results are no Violations, each with the shape that gives the severity.
    pub fn advisories(shapes: &Shapes, logic: &mut Logic) -> Vec<(Axiom, ShapeId)> {
        let mut axioms = cut_into_axioms(shapes, logic, true);
        axioms.retain(|&(_, reporting_shape)| !shapes[reporting_shape].is_violation());
        axioms
    }
}

/// Each axiom comes with the shape in whose name its results are reported.
fn cut_into_axioms(shapes: &Shapes, logic: &mut Logic, every_severity: bool) -> Vec<(Axiom, ShapeId)> {
    let mut axioms = Vec::new();
    for (id, shape) in shapes.iter().filter(|(_, shape)| !shape.targets.is_empty()) {
        let mut cutter = Cutter { shapes, logic, open: vec![], route: vec![], found: vec![] };
        cutter.cut(id, every_severity, None);
        for &target in &shape.targets {
            for piece in &cutter.found {
                let axiom = Axiom {
                    target,
                    formula: piece.formula,
                    constraint: piece.constraint,
                    span: shapes[piece.constraint].span,
                    route: piece.route.clone(),
                    is_dependable: piece.is_dependable,
                };
                axioms.push((axiom, piece.reporting_shape));
            }
        }
    }
    axioms
}

impl AxiomId {
    /// Its position in its theory.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl std::ops::Index<AxiomId> for Theory {
    type Output = Axiom;

    fn index(&self, id: AxiomId) -> &Axiom {
        &self.axioms[id.0 as usize]
    }
}

struct Cutter<'a> {
    shapes: &'a Shapes,
    logic: &'a mut Logic,
    open: Vec<ShapeId>,
    route: Vec<PathId>,
    found: Vec<Piece>,
}

/// An axiom without its target.
struct Piece {
    formula: Formula,
    constraint: ConstraintId,
    route: Vec<PathId>,
    is_dependable: bool,
    reporting_shape: ShapeId,
}

impl Cutter<'_> {
    /// `reporting_shape` is the enclosing shape that turns the results of this one into one of its own.
    fn cut(&mut self, id: ShapeId, every_severity: bool, reporting_shape: Option<ShapeId>) {
        let shape = &self.shapes[id];
        self.open.push(id);
        for (index, constraint) in shape.constraints.iter().enumerate() {
            let is_property = matches!(constraint.result_kind, ResultKind::Property(_));
            if !(is_property || every_severity || shape.is_violation()) {
                continue;
            }
            let has_room = self.open.len() < MAX_OPENED_DEPTH && self.found.len() < MAX_AXIOMS_PER_SHAPE
                || self.open.len() == 1;
            let is_conjunction =
                matches!(constraint.component, Component::Property | Component::Node | Component::And);
            if is_conjunction
                && has_room
                && !constraint.nested.iter().any(|nested| self.open.contains(nested))
            {
                self.route.extend(shape.path);
                let reporting_shape =
                    if is_property { reporting_shape } else { reporting_shape.or(Some(id)) };
                for &nested in &constraint.nested {
                    self.cut(nested, every_severity || !is_property, reporting_shape);
                }
                self.route.truncate(self.route.len() - usize::from(shape.path.is_some()));
                continue;
            }
            let own = match (&constraint.result_kind, shape.path) {
                (&ResultKind::Property(nested), Some(path)) if !every_severity => {
                    self.logic.every(path, self.shapes[nested].no_violation)
                }
                (&ResultKind::Property(nested), None) if !every_severity => self.shapes[nested].no_violation,
                _ => constraint.formula,
            };
            let formula = self.route.iter().rev().fold(own, |inner, &path| self.logic.every(path, inner));
            if formula != Formula::TRUE {
                let constraint = ConstraintId { shape: id, index };
                self.found.push(Piece {
                    formula,
                    constraint,
                    route: self.route.clone(),
                    is_dependable: self.is_dependable(constraint, formula),
                    reporting_shape: reporting_shape.unwrap_or(id),
                });
            }
        }
        self.open.pop();
    }

    fn is_dependable(&self, constraint: ConstraintId, formula: Formula) -> bool {
        let is_unstratified = |part: Formula| match self.logic.form(part) {
            Form::Recursive(it) => !self.logic.definition(*it).is_stratified,
            _ => false,
        };
        let meets_negation_cycle = self.logic.mentions_recursion(formula)
            && self.logic.subformulas([formula]).into_iter().any(is_unstratified);
        !meets_negation_cycle && !self.logic.is_volatile(formula) && !self.negates_incomplete(constraint)
    }

    /// Leaving a constraint out weakens its shape, and so strengthens any negation of that shape.
    fn negates_incomplete(&self, root: ConstraintId) -> bool {
        let mut pending = vec![(&self.shapes[root], false)];
        let mut seen = FxHashSet::default();
        while let Some((constraint, negated)) = pending.pop() {
            let negated = negated
                || matches!(
                    constraint.component,
                    Component::Not | Component::Xone | Component::QualifiedMaxCount
                );
            let own = constraint.nested.iter().map(|&nested| (nested, negated));
            let siblings = constraint.disjoint_from.iter().map(|&sibling| (sibling, true));
            for (nested, negated) in own.chain(siblings).filter(|&used| seen.insert(used)) {
                if negated && self.shapes[nested].is_incomplete {
                    return true;
                }
                pending.extend(self.shapes[nested].constraints.iter().map(|inner| (inner, negated)));
            }
        }
        false
    }
}
