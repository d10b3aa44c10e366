//! What a verdict did not check, and how much of that the caller accepts.

use lsh_diagnostic::{Location, SkippedTerm, Sources};
use lsh_shacl::skipped::{self, Caveats};
use serde::Serialize;

/// What may go unchecked behind a yes. By default a slip may, and a skipped constraint may not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tolerance(pub(crate) skipped::Tolerance);

impl Tolerance {
    /// Whether to answer for the constraints that lsh can check, even if a skipped one could change the answer.
    pub fn allow_skipped(self, allow_skipped: bool) -> Self {
        Self(skipped::Tolerance { allow_skipped, ..self.0 })
    }

    /// Whether a slip in the input turns a yes into unknown.
    pub fn strict(self, strict: bool) -> Self {
        Self(skipped::Tolerance { strict, ..self.0 })
    }
}

/// What a verdict did not check.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Unchecked {
    /// The constraints that lsh cannot evaluate, and that could matter to the verdict.
    pub skipped: Vec<Skipped>,
    /// How many mistakes in the input got a warning and were passed over, such as a misspelt `sh:` term.
    pub slips: usize,
    /// How many triples a [lenient](crate::ReadOptions::lenient) reading skipped.
    #[serde(skip_serializing_if = "is_zero")]
    pub skipped_triples: usize,
    /// The terms for which they were skipped, up to the first thousand of each file.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub invalid_terms: Vec<Skipped>,
}

fn is_zero(number: &usize) -> bool {
    *number == 0
}

/// A constraint, a target or an entailment regime that lsh does not evaluate, or a term that is not valid RDF.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Skipped {
    /// The file that has it.
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// The column, from 1.
    pub column: usize,
    /// What it is, and why it is skipped.
    pub description: String,
}

impl Unchecked {
    pub(crate) fn new(caveats: &Caveats, sources: &Sources) -> Self {
        let mut skipped = Vec::new();
        for part in caveats.skipped() {
            let Location { file, line, column, .. } = sources.locate(part.span);
            skipped.push(Skipped { file, line, column, description: part.description.clone() });
        }
        let mut unchecked = Self { skipped, ..Self::default() };
        unchecked.add_slips(caveats);
        unchecked
    }

    /// Adds the slips of `caveats`, with the triples that were skipped.
    pub(crate) fn add_slips(&mut self, caveats: &Caveats) {
        self.slips += caveats.slips;
        self.skipped_triples += caveats.skipped_triple_count();
        for triples in caveats.skipped_triples() {
            for SkippedTerm { line, column, cause } in triples.terms.iter().cloned() {
                self.invalid_terms.push(Skipped {
                    file: triples.file.clone(),
                    line,
                    column,
                    description: cause,
                });
            }
        }
    }

    /// Such as "2 constraints skipped, 1 slip in the input". It is `None` if everything was checked.
    pub fn summary(&self) -> Option<String> {
        skipped::summary(self.skipped.len(), self.skipped_triples, self.slips)
    }

    /// Why the answer is unknown, when that is because of what was not checked.
    pub(crate) fn reason(&self) -> String {
        format!("not everything was checked ({})", self.summary().unwrap_or_default())
    }
}
