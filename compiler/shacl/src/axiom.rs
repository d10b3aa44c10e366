//! Targeted shapes cut into the smallest guarantees, so that a proof can rely on few of them.

use lsh_diagnostic::Span;
use lsh_rdf::vocab::rdfs;
use oxrdf::{NamedNode, TermRef, Triple};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::{Const, Form, Formula, Logic, PathId};
use crate::skipped::Severities;
use crate::{Component, Constraint, ConstraintId, ResultKind, ShapeId, Shapes, Target};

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
    /// Whether a program may rely on the axiom. It may not if the constraint negates a shape that lacks a part,
    /// meets a cycle through negation, or is volatile.
    pub is_dependable: bool,
}

/// What the reasoner may assume of every graph.
#[derive(Clone, Debug, Default)]
pub struct Theory {
    axioms: Vec<Axiom>,
    by_target: FxHashMap<Target, Vec<AxiomId>>,
    target_nodes: Vec<Const>,
    conditional: Vec<AxiomId>,
    hierarchy: Vec<(Const, Const)>,
    superclasses: FxHashMap<Const, Vec<Const>>,
}

impl Theory {
    pub fn axioms(&self) -> impl Iterator<Item = (AxiomId, &Axiom)> {
        self.axioms.iter().enumerate().map(|(index, axiom)| (AxiomId(index as u32), axiom))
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

    /// The axioms whose targets are chosen by a shape, and which may therefore be about any node of a graph.
    pub fn conditional(&self) -> &[AxiomId] {
        &self.conditional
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
        if let Target::Node(node) = axiom.target
            && same_target.is_empty()
        {
            self.target_nodes.push(node);
        }
        let id = AxiomId(self.axioms.len() as u32);
        same_target.push(id);
        if axiom.target.condition().is_some() {
            self.conditional.push(id);
        }
        self.axioms.push(axiom);
    }

    /// The guarantees of `shapes`: those of severity Violation, or with `every_severity` all.
    pub fn of(shapes: &Shapes, logic: &mut Logic, every_severity: bool) -> Self {
        let mut theory = Theory::default();
        let mut seen = FxHashSet::default();
        let severities = if every_severity { Severities::All } else { Severities::OnlyViolations };
        for (axiom, _) in cut_into_axioms(shapes, logic, severities) {
            if seen.insert((axiom.target, axiom.formula)) {
                theory.add(axiom);
            }
        }
        theory
    }

    /// The constraints of `shapes` whose results are no Violations, each with the one that gives the severity.
    pub fn advisories(shapes: &Shapes, logic: &mut Logic) -> Vec<(Axiom, ConstraintId)> {
        let mut axioms = cut_into_axioms(shapes, logic, Severities::All);
        axioms.retain(|&(_, reporter)| !shapes[reporter].is_violation());
        axioms
    }
}

/// Each axiom comes with the constraint in whose name its results are reported.
fn cut_into_axioms(shapes: &Shapes, logic: &mut Logic, severities: Severities) -> Vec<(Axiom, ConstraintId)> {
    let mut axioms = Vec::new();
    for (id, shape) in shapes.iter().filter(|(_, shape)| !shape.targets.is_empty()) {
        let mut cutter = Cutter { shapes, logic, open: vec![], route: vec![], found: vec![] };
        cutter.cut(id, severities, None);
        for &target in &shape.targets {
            let is_steady = target.condition().is_none_or(|condition| cutter.is_steady(condition));
            for piece in &cutter.found {
                let axiom = Axiom {
                    target,
                    formula: piece.formula,
                    constraint: piece.constraint,
                    span: shapes[piece.constraint].span,
                    route: piece.route.clone(),
                    is_dependable: piece.is_dependable && is_steady,
                };
                axioms.push((axiom, piece.reporter));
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

/// Cuts one targeted shape into pieces, by opening the conjunctions within it.
struct Cutter<'a> {
    shapes: &'a Shapes,
    logic: &'a mut Logic,
    /// The shapes from the targeted one down to the one that is being cut.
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
    reporter: ConstraintId,
}

impl Cutter<'_> {
    /// `reporter` is the enclosing constraint that turns the results of this shape into one of its own.
    fn cut(&mut self, id: ShapeId, severities: Severities, reporter: Option<ConstraintId>) {
        let shape = &self.shapes[id];
        self.open.push(id);
        for (index, constraint) in shape.constraints.iter().enumerate() {
            // Only a property shape reports results of its own, with its own severity.
            let is_property = matches!(constraint.result_kind, ResultKind::Property(_));
            if !is_property && severities == Severities::OnlyViolations && !constraint.is_violation() {
                continue;
            }
            if !constraint.affects_conformance() {
                continue;
            }
            let own = ConstraintId { shape: id, index };
            if !self.may_open(constraint) {
                self.add_piece(own, severities, reporter.unwrap_or(own));
                continue;
            }
            let route_length = self.route.len();
            self.route.extend(shape.path);
            for &nested in &constraint.nested {
                if is_property {
                    self.cut(nested, severities, reporter);
                } else {
                    self.cut(nested, Severities::All, Some(reporter.unwrap_or(own)));
                }
            }
            self.route.truncate(route_length);
        }
        self.open.pop();
    }

    fn may_open(&self, constraint: &Constraint) -> bool {
        let is_conjunction =
            matches!(constraint.component, Component::Property | Component::Node | Component::And);
        let is_outermost = self.open.len() == 1;
        let has_room = self.open.len() < MAX_OPENED_DEPTH && self.found.len() < MAX_AXIOMS_PER_SHAPE;
        let closes_cycle = constraint.nested.iter().any(|nested| self.open.contains(nested));
        is_conjunction && (is_outermost || has_room) && !closes_cycle
    }

    fn add_piece(&mut self, id: ConstraintId, severities: Severities, reporter: ConstraintId) {
        let mut formula = self.shapes[id].formula;
        if let ResultKind::Property(nested) = self.shapes[id].result_kind
            && severities == Severities::OnlyViolations
        {
            formula = self.shapes[nested].no_violation;
            if let Some(path) = self.shapes[id.shape].path {
                formula = self.logic.every(path, formula);
            }
        }
        for &path in self.route.iter().rev() {
            formula = self.logic.every(path, formula);
        }
        if formula != Formula::TRUE {
            let is_dependable = self.is_steady(formula) && !self.negates_incomplete(id);
            self.found.push(Piece {
                formula,
                constraint: id,
                route: self.route.clone(),
                is_dependable,
                reporter,
            });
        }
    }

    /// Whether `formula` has one answer at each node, however often it is asked.
    fn is_steady(&self, formula: Formula) -> bool {
        let is_unstratified = |part: Formula| match self.logic.form(part) {
            Form::Recursive(definition) => !self.logic.definition(*definition).is_stratified,
            _ => false,
        };
        let meets_negation_cycle = self.logic.mentions_recursion(formula)
            && self.logic.subformulas([formula]).into_iter().any(is_unstratified);
        !meets_negation_cycle && !self.logic.is_volatile(formula)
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
            for (nested, negated) in own.chain(siblings) {
                if !seen.insert((nested, negated)) {
                    continue;
                }
                if negated && self.shapes[nested].is_incomplete {
                    return true;
                }
                pending.extend(self.shapes[nested].constraints.iter().map(|inner| (inner, negated)));
            }
        }
        false
    }
}
