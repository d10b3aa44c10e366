//! The parts of a shapes graph that lsh does not evaluate, and the verdicts that they put in doubt.
//!
//! The reader leaves a skipped constraint out, which makes its shape weaker. So a node that passes the shape
//! may not conform to it, and neither may a node that passes `sh:not` of it be said to fail.

mod applicable;
mod caveats;
mod difference;
mod reach;
mod rule;

pub use applicable::{applicable, applicable_to_selection};
pub use caveats::{Caveats, Tolerance, summary};
pub use difference::differences;
use lsh_diagnostic::Span;
use lsh_rdf::TermId;
pub use reach::Severities;
pub use rule::{Regime, shortfall_of_rule, skipped_for_rule};

use crate::ShapeId;

/// A constraint, a target or an entailment regime that is not evaluated.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Skipped {
    pub span: Span,
    /// What is skipped, and why.
    pub description: String,
    pub(crate) effect: Effect,
    /// The triple of the shapes graph that declares it.
    pub(crate) triple: [TermId; 3],
}

/// What a skipped part would do if it were evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effect {
    /// The shape would accept fewer nodes.
    Constrains(ShapeId),
    /// The shape would see other value nodes, and so accept more nodes or fewer.
    ChangesValues(ShapeId),
    /// The shape would have more focus nodes.
    Targets(ShapeId),
    /// The data would have more triples.
    Entails,
}

impl Skipped {
    pub fn is_entailment(&self) -> bool {
        self.effect == Effect::Entails
    }

    /// The shape whose meaning lacks this part, if there is one.
    fn owner(&self) -> Option<ShapeId> {
        match self.effect {
            Effect::Constrains(shape) | Effect::ChangesValues(shape) => Some(shape),
            Effect::Targets(_) | Effect::Entails => None,
        }
    }
}
