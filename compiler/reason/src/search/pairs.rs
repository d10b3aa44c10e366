//! Lemmas about property pairs, which carry what is known of one side of a pair over to the other.

use lsh_shacl::logic::{Comparison, NodeKind, Pair, Test};
use lsh_shacl::{Form, Formula, PathId};

use super::lemmas::{Lemma, Restriction};
use super::{Label, Search};
use crate::values;

/// Between compound paths, no higher formula is carried over.
const MAX_CARRIED_HEIGHT: usize = 3;

/// A property pair or its negation, seen from one of its two sides.
#[derive(Clone, Copy)]
pub(super) struct PairSide {
    pub literal: Formula,
    pub relation: Pair,
    pub own: PathId,
    pub opposite: PathId,
    /// Whether `own` is the left side of the relation.
    pub is_left: bool,
}

impl Search<'_> {
    /// What follows from a pair alone if it `holds`, and otherwise from its negation.
    pub(super) fn pair_consequences(
        &mut self,
        relation: Pair,
        path: PathId,
        other: PathId,
        holds: bool,
    ) -> Vec<Formula> {
        let has_left = self.logic.some(path, Formula::TRUE);
        let has_right = self.logic.some(other, Formula::TRUE);
        let disjoint = self.logic.pair(Pair::Disjoint, path, other);
        match relation {
            Pair::Equals if holds => {
                vec![self.logic.or([!has_left, !disjoint]), self.logic.or([has_left, !has_right])]
            }
            Pair::Equals => vec![self.logic.or([has_left, has_right])],
            Pair::SubsetOf if holds => {
                let is_superset = self.logic.pair(Pair::SubsetOf, other, path);
                let equals = self.logic.pair(Pair::Equals, path, other);
                vec![self.logic.or([!has_left, !disjoint]), self.logic.or([!is_superset, equals])]
            }
            Pair::SubsetOf => {
                vec![
                    has_left,
                    !self.logic.pair(Pair::Equals, path, other),
                    !self.logic.pair(Pair::Equals, other, path),
                ]
            }
            _ if !holds => vec![has_left, has_right],
            Pair::LessThan => vec![disjoint, self.logic.pair(Pair::LessThanOrEquals, path, other)],
            Pair::Disjoint | Pair::LessThanOrEquals => vec![],
        }
    }

    /// What the restrictions on one side of a property pair say about the opposite side.
    pub(super) fn pair_lemmas(
        &mut self,
        side: PairSide,
        label: &Label,
        restrictions: &[Restriction],
    ) -> Vec<Lemma> {
        if self.logic.path(side.own).is_identity() {
            return self.identity_lemmas(side, label);
        }
        let mut known: Vec<Restriction> =
            restrictions.iter().copied().filter(|restriction| restriction.path == side.own).collect();
        // Between a path and one of its own steps, each lemma would give rise to a deeper one.
        if !self.logic.path(side.own).is_step() || !self.logic.path(side.opposite).is_step() {
            known.retain(|restriction| {
                self.logic.height(restriction.shape) <= MAX_CARRIED_HEIGHT
                    && !matches!(self.logic.form(restriction.shape), Form::AtLeast(..))
            });
        }
        let universals: Vec<Restriction> = known.iter().copied().filter(Restriction::is_universal).collect();
        if universals.len() > 1 && side.relation == Pair::Disjoint && side.literal.is_negated() {
            // The value that both sides share meets all of the universal restrictions at once.
            let shared = self.logic.and(universals.iter().map(|universal| !universal.shape));
            let premises = universals.iter().map(|universal| universal.literal).chain([side.literal]);
            return vec![Lemma::new(premises, self.logic.some(side.opposite, shared))];
        }
        let mut lemmas = Vec::new();
        for restriction in known {
            if let Some(conclusion) = self.carry_over(side, restriction) {
                lemmas.push(Lemma::new([side.literal, restriction.literal], conclusion));
            }
        }
        lemmas
    }

    /// The node is the one value of the identity path. What the label says of the node therefore holds of some
    /// value and of every value, and there is no second value.
    fn identity_lemmas(&mut self, side: PairSide, label: &Label) -> Vec<Lemma> {
        // These restrictions are in no label, so their `literal` only gives the sign.
        let at_least = |count, shape| Restriction { literal: Formula::TRUE, count, path: side.own, shape };
        let fewer_than = |count, shape| Restriction { literal: Formula::FALSE, count, path: side.own, shape };
        let mut implied = Vec::new();
        for &fact in label {
            if values::is_about_value(self.logic, fact) || matches!(self.logic.form(fact), Form::Class(_)) {
                implied.push((fact, at_least(1, fact)));
                implied.push((fact, fewer_than(1, !fact)));
            }
        }
        implied.push((Formula::TRUE, fewer_than(2, Formula::TRUE)));
        let mut lemmas = Vec::new();
        for (fact, restriction) in implied {
            if let Some(conclusion) = self.carry_over(side, restriction) {
                lemmas.push(Lemma::new([side.literal, fact], conclusion));
            }
        }
        lemmas
    }

    /// What `known`, a restriction on the side's own path, says about the opposite path.
    fn carry_over(&mut self, side: PairSide, known: Restriction) -> Option<Formula> {
        let holds = !side.literal.is_negated();
        match side.relation {
            Pair::Equals if holds => {
                Some(self.logic.at_least(known.count, side.opposite, known.shape).signed(known.is_at_least()))
            }
            // The superset has the values of the subset, and the subset lacks those that the superset lacks.
            Pair::SubsetOf if holds && known.is_at_least() == side.is_left => {
                Some(self.logic.at_least(known.count, side.opposite, known.shape).signed(known.is_at_least()))
            }
            Pair::Disjoint if holds && known.is_at_least() && self.logic.single(known.shape).is_some() => {
                Some(!self.logic.some(side.opposite, known.shape))
            }
            Pair::Disjoint if !holds && known.is_universal() => {
                Some(self.logic.some(side.opposite, !known.shape))
            }
            Pair::LessThan | Pair::LessThanOrEquals if holds && known.is_at_least() => {
                let comparison = match (side.relation, side.is_left) {
                    (Pair::LessThan, true) => Comparison::Above,
                    (Pair::LessThan, false) => Comparison::Below,
                    (_, true) => Comparison::AtLeast,
                    (_, false) => Comparison::AtMost,
                };
                let each = match self.logic.single(known.shape) {
                    Some(bound) => self.logic.test(Test::Range(comparison, bound)),
                    None => self.logic.kind(NodeKind::Literal),
                };
                Some(self.logic.every(side.opposite, each))
            }
            _ => None,
        }
    }
}
