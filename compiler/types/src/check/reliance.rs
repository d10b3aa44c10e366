//! Relying on no constraint that a use can do without.
//!
//! After `if x is number`, the shapes may well say that `x` is an `int`, but `x * 2` does not need that. So the
//! product is a `number`, and an `int` *given* those constraints. The program relies on them only if it goes on to
//! use the product as an `int`.

use lsh_diagnostic::Span;
use lsh_shacl::{AxiomId, Formula};

use super::Checker;
use crate::{Scheme, Type};

/// A shape that a result has on the graphs that satisfy some constraints.
pub(super) struct Outcome {
    pub shape: Formula,
    /// These are sorted, and have no repeats.
    pub premises: Vec<AxiomId>,
}

impl Outcome {
    fn needs_more_than(&self, other: &Outcome) -> bool {
        self.premises.len() > other.premises.len()
            && other.premises.iter().all(|premise| self.premises.contains(premise))
    }
}

impl Checker<'_> {
    /// The outcome `shape`, if each type that is found is a subtype of the one expected. Nothing is relied on yet.
    pub(super) fn outcome(
        &mut self,
        shape: Formula,
        subtypings: &[[&Type; 2]],
        span: Span,
    ) -> Option<Outcome> {
        let checkpoint = self.checkpoint();
        let all_hold = subtypings.iter().all(|[found, expected]| self.subtype(found, expected, span).is_ok());
        let mut premises: Vec<AxiomId> =
            self.output.reliances[checkpoint.reliances..].iter().map(|reliance| reliance.axiom).collect();
        self.roll_back(checkpoint);
        premises.sort_unstable();
        premises.dedup();
        if all_hold { Some(Outcome { shape, premises }) } else { None }
    }

    /// Chooses the first of `candidates` whose outcome needs no more than the `widest` one does. It gives that
    /// candidate, or `None` for the widest, and the shape of the result, in which the earlier outcomes are given.
    pub(super) fn least_reliant<C: Copy>(
        &mut self,
        candidates: impl IntoIterator<Item = C>,
        widest: &Outcome,
        mut outcome_of: impl FnMut(&mut Self, C) -> Option<Outcome>,
    ) -> (Option<C>, Formula) {
        let mut parts = Vec::new();
        for candidate in candidates {
            let Some(outcome) = outcome_of(self, candidate) else { continue };
            if !outcome.needs_more_than(widest) {
                parts.push(outcome.shape);
                return (Some(candidate), self.logic.and(parts));
            }
            parts.push(self.logic.given(&outcome.premises, outcome.shape));
        }
        parts.push(widest.shape);
        (None, self.logic.and(parts))
    }

    /// Whether a shape within `ty` holds only given some constraints.
    pub(super) fn takes_as_given(&self, ty: &Type) -> bool {
        ty.any(&mut |part| part.as_node().is_some_and(|(_, shape)| self.logic.mentions_given(shape)))
    }

    /// The type of a call of a function such as `abs`, if its narrowest signature that fits the `known` arguments
    /// would rely on more than the call needs.
    pub(super) fn least_reliant_signature(
        &mut self,
        schemes: &[Scheme],
        known: &[Option<Type>],
        span: Span,
    ) -> Option<Type> {
        let (general, refinements) = schemes.split_last()?;
        if refinements.is_empty() || schemes.iter().any(|scheme| !scheme.variables.is_empty()) {
            return None;
        }
        let arguments: Vec<&Type> =
            known.get(..general.ty.parameters().len())?.iter().map(Option::as_ref).collect::<Option<_>>()?;
        let outcome_of = |checker: &mut Self, scheme: &Scheme| {
            let &Type::Node(shape) = scheme.ty.final_result() else { return None };
            let subtypings: Vec<[&Type; 2]> = arguments
                .iter()
                .zip(scheme.ty.parameters())
                .map(|(found, expected)| [*found, expected])
                .collect();
            checker.outcome(shape, &subtypings, span)
        };
        let widest = outcome_of(self, general)?;
        let (chosen, result) = self.least_reliant(refinements, &widest, outcome_of);
        if !self.logic.mentions_given(result) {
            return None;
        }
        let relied = outcome_of(self, chosen.unwrap_or(general))?;
        self.rely(&relied.premises, span);
        // What is given of the result holds only for arguments of these very types.
        Some(Type::function(arguments.into_iter().cloned(), Type::Node(result)))
    }
}
