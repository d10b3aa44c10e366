//! What a lenient reading of a file skipped. A warning carries it to the verdict.

use crate::Diagnostic;

/// The triples of one file that are not valid RDF.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SkippedTriples {
    pub file: String,
    pub count: usize,
    /// The first terms that are to blame, in the order of the file.
    pub terms: Vec<SkippedTerm>,
}

impl SkippedTriples {
    /// Those that `warnings` tell of.
    pub fn among(warnings: &[Diagnostic]) -> Vec<Self> {
        warnings.iter().filter_map(Diagnostic::skipped_triples).cloned().collect()
    }
}

/// A term for which triples were skipped. Its line and column count from 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SkippedTerm {
    pub line: usize,
    pub column: usize,
    pub cause: String,
}
