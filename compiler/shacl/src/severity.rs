//! How grave a validation result is.

use lsh_rdf::vocab::SH;
use oxrdf::NamedNode;

use crate::{ConstraintId, Shapes};

/// The rank of a severity, from the gravest to the mildest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SeverityRank {
    Violation,
    /// A severity that the shapes have made up. Nothing says that it is mild.
    Custom,
    Warning,
    Info,
    Debug,
    Trace,
}

impl SeverityRank {
    pub fn of(severity: &NamedNode) -> Self {
        match severity.as_str().strip_prefix(SH) {
            Some("Violation") => Self::Violation,
            Some("Warning") => Self::Warning,
            Some("Info") => Self::Info,
            Some("Debug") => Self::Debug,
            Some("Trace") => Self::Trace,
            _ => Self::Custom,
        }
    }
}

impl Shapes {
    /// The severity of the results of a constraint.
    pub fn severity(&self, constraint: ConstraintId) -> &NamedNode {
        &self[constraint].severity
    }

    pub fn severity_rank(&self, constraint: ConstraintId) -> SeverityRank {
        SeverityRank::of(self.severity(constraint))
    }
}
