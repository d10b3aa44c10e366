//! Which skipped parts the meaning of a shape depends on, whatever the data is.

use rustc_hash::FxHashSet;

use super::{Effect, Skipped};
use crate::{AxiomId, Component, Constraint, Shape, ShapeId, Shapes};

/// Which results a verdict counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Severities {
    All,
    OnlyViolations,
}

impl Severities {
    /// Whether the results of some of the shape's own constraints may count.
    pub(super) fn include(self, shape: &Shape) -> bool {
        self == Severities::All || shape.may_violate
    }

    /// What counts in the shapes that `constraint` refers to, or `None` if they cannot matter.
    /// A property shape has its own severity. Any other nested shape fails on a result of any severity.
    pub(super) fn within(self, constraint: &Constraint) -> Option<Self> {
        if constraint.component == Component::Property {
            Some(self)
        } else if self == Severities::All || constraint.is_violation() {
            Some(Severities::All)
        } else {
            None
        }
    }
}

/// One way in which a shape is used.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Use {
    shape: ShapeId,
    severities: Severities,
    is_negated: bool,
}

/// All the uses of shapes that follow from some first ones.
struct Uses(FxHashSet<Use>);

impl Uses {
    fn starting_from(shapes: &Shapes, mut pending: Vec<Use>) -> Self {
        let mut found = FxHashSet::default();
        while let Some(current) = pending.pop() {
            if !found.insert(current) {
                continue;
            }
            let shape = &shapes[current.shape];
            for constraint in &shape.constraints {
                if let Some(severities) = current.severities.within(constraint) {
                    push_nested(constraint, severities, current.is_negated, &mut pending);
                }
            }
        }
        Self(found)
    }

    /// Whether the constraints of `shape` count, with this sign.
    fn count(&self, shapes: &Shapes, shape: ShapeId, is_negated: bool) -> bool {
        [Severities::All, Severities::OnlyViolations].into_iter().any(|severities| {
            severities.include(&shapes[shape]) && self.0.contains(&Use { shape, severities, is_negated })
        })
    }

    /// Whether the first shapes may accept too much because `skipped` is left out.
    fn are_weakened_by(&self, shapes: &Shapes, skipped: &Skipped) -> bool {
        match skipped.effect {
            Effect::Constrains(shape) => self.count(shapes, shape, false),
            Effect::ChangesValues(_) => self.depend_on(shapes, skipped),
            Effect::Targets(_) | Effect::Entails => false,
        }
    }

    fn depend_on(&self, shapes: &Shapes, skipped: &Skipped) -> bool {
        let Some(owner) = skipped.owner() else {
            return false;
        };
        self.count(shapes, owner, false) || self.count(shapes, owner, true)
    }
}

fn push_nested(constraint: &Constraint, severities: Severities, is_negated: bool, uses: &mut Vec<Use>) {
    let flips = matches!(constraint.component, Component::Not | Component::QualifiedMaxCount);
    let is_negated = is_negated != flips;
    for &shape in &constraint.nested {
        uses.push(Use { shape, severities, is_negated });
        if constraint.component == Component::Xone {
            uses.push(Use { shape, severities, is_negated: !is_negated });
        }
    }
    for &shape in &constraint.disjoint_from {
        uses.push(Use { shape, severities, is_negated: !is_negated });
    }
}

impl Shapes {
    /// The skipped parts that could apply to some data, in the order of the files.
    pub fn skipped_in_force(&self, severities: Severities) -> Vec<&Skipped> {
        let targeted = self.iter().filter(|(_, shape)| !shape.targets.is_empty());
        let mut in_force = self.skipped_within(targeted.map(|(id, _)| id).collect(), severities);
        in_force.extend(self.skipped_everywhere(severities));
        in_force.sort_by_key(|skipped| (skipped.span, skipped.triple));
        in_force.dedup();
        in_force
    }

    /// The skipped parts that could apply to any data at all: entailment, the targets of shapes that demand
    /// something, and all that is skipped within those shapes.
    pub(super) fn skipped_everywhere(&self, severities: Severities) -> Vec<&Skipped> {
        let mut found = Vec::new();
        let mut targeted = Vec::new();
        for skipped in &self.skipped {
            match skipped.effect {
                Effect::Entails => found.push(skipped),
                Effect::Targets(shape) if self.demands_something(shape, severities) => {
                    found.push(skipped);
                    targeted.push(shape);
                }
                _ => {}
            }
        }
        found.extend(self.skipped_within(targeted, severities));
        found
    }

    pub(super) fn demands_something(&self, shape: ShapeId, severities: Severities) -> bool {
        let formula = match severities {
            Severities::All => self[shape].conforms,
            Severities::OnlyViolations => self[shape].no_violation,
        };
        formula != crate::Formula::TRUE || !self.skipped_within(vec![shape], severities).is_empty()
    }

    /// The skipped constraints of `roots`, and of the shapes that they refer to.
    pub fn skipped_within(&self, roots: Vec<ShapeId>, severities: Severities) -> Vec<&Skipped> {
        if self.skipped.is_empty() {
            return Vec::new();
        }
        let first = roots.into_iter().map(|shape| Use { shape, severities, is_negated: false });
        let uses = Uses::starting_from(self, first.collect());
        self.skipped.iter().filter(|skipped| uses.depend_on(self, skipped)).collect()
    }

    /// The skipped constraints that could overturn the result that a node conforms to `shape`, or, without
    /// `conforms`, that it does not. Only Violations count.
    pub fn skipped_against(&self, shape: ShapeId, conforms: bool) -> Vec<&Skipped> {
        self.skipped_weakening(vec![Use {
            shape,
            severities: Severities::OnlyViolations,
            is_negated: !conforms,
        }])
    }

    /// The skipped constraints because of which conforming data may break one of `axioms`.
    pub fn skipped_against_axioms(&self, axioms: &[AxiomId]) -> Vec<&Skipped> {
        let mut negated = Vec::new();
        for &axiom in axioms {
            push_nested(&self[self.theory[axiom].constraint], Severities::All, true, &mut negated);
        }
        let mut found = self.skipped_weakening(negated);
        let owners: Vec<ShapeId> = axioms.iter().map(|&axiom| self.theory[axiom].constraint.shape).collect();
        for skipped in &self.skipped {
            if matches!(skipped.effect, Effect::ChangesValues(shape) if owners.contains(&shape)) {
                found.push(skipped);
            }
        }
        found
    }

    fn skipped_weakening(&self, first: Vec<Use>) -> Vec<&Skipped> {
        if self.skipped.is_empty() {
            return Vec::new();
        }
        let uses = Uses::starting_from(self, first);
        self.skipped.iter().filter(|skipped| uses.are_weakened_by(self, skipped)).collect()
    }
}
