//! What a verdict did not check, and how much of that its user accepts.

use lsh_diagnostic::{Code, Diagnostic, Remedy, SkippedTriples, Sources, count};

use super::Skipped;

/// How many skipped parts a diagnostic lists.
const LISTED: usize = 5;

/// What may go unchecked behind a yes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tolerance {
    /// A skipped constraint does not make the answer unknown.
    pub allow_skipped: bool,
    /// A slip makes the answer unknown.
    pub strict: bool,
}

impl Tolerance {
    /// Whether so many skipped constraints and slips turn a yes into unknown.
    pub fn forbids_yes(self, skipped: usize, slips: usize) -> bool {
        (skipped > 0 && !self.allow_skipped) || (slips > 0 && self.strict)
    }
}

/// What one verdict did not check.
#[derive(Clone, Debug, Default)]
pub struct Caveats {
    /// The skipped parts that could matter to it, in the order of the files.
    skipped: Vec<Skipped>,
    /// How many mistakes in its input got a warning, and were passed over.
    pub slips: usize,
    /// What a lenient reading skipped, for each file. Each file is a slip too.
    skipped_triples: Vec<SkippedTriples>,
}

impl Caveats {
    pub fn new<'a>(skipped: impl IntoIterator<Item = &'a Skipped>, slips: usize) -> Self {
        let mut skipped: Vec<Skipped> = skipped.into_iter().cloned().collect();
        skipped.sort_by_key(|skipped| (skipped.span, skipped.triple));
        skipped.dedup();
        Self { skipped, slips, skipped_triples: Vec::new() }
    }

    pub fn with_skipped_triples(mut self, files: &[SkippedTriples]) -> Self {
        for file in files {
            self.add_skipped_triples(file);
        }
        self
    }

    /// A file may be both shapes and data, and then counts once.
    fn add_skipped_triples(&mut self, file: &SkippedTriples) {
        if !self.skipped_triples.contains(file) {
            self.skipped_triples.push(file.clone());
        }
    }

    pub fn skipped_triples(&self) -> &[SkippedTriples] {
        &self.skipped_triples
    }

    pub fn skipped_triple_count(&self) -> usize {
        self.skipped_triples.iter().map(|file| file.count).sum()
    }

    pub fn skipped(&self) -> &[Skipped] {
        &self.skipped
    }

    /// Counts those of `warnings` about data that are slips.
    pub fn count_slips<'a>(&mut self, warnings: impl IntoIterator<Item = &'a Diagnostic>) {
        for warning in warnings {
            if matches!(
                warning.code,
                Code::NothingTargeted | Code::EmptyData | Code::DroppedData | Code::PassedOver
            ) {
                self.slips += 1;
            }
            if let Some(file) = warning.skipped_triples() {
                self.add_skipped_triples(file);
            }
        }
    }

    /// Whether they turn a yes into unknown.
    pub fn forbid_yes(&self, tolerance: Tolerance) -> bool {
        tolerance.forbids_yes(self.skipped.len(), self.slips)
    }

    /// Such as "2 constraints skipped, 1 slip in the input". `None` if there are no caveats.
    pub fn summary(&self) -> Option<String> {
        summary(self.skipped.len(), self.skipped_triple_count(), self.slips)
    }

    /// A line for each of the first `shown` skipped parts, and likewise for the invalid terms of each file.
    pub fn lines(&self, shown: usize, sources: &Sources) -> String {
        let mut lines = String::new();
        for skipped in self.skipped.iter().take(shown) {
            lines += &format!("skipped: {}: {}\n", sources.locate(skipped.span), skipped.description);
        }
        if self.skipped.len() > shown {
            lines += &format!("skipped: {} more\n", self.skipped.len() - shown);
        }
        for SkippedTriples { file, terms, .. } in &self.skipped_triples {
            for term in terms.iter().take(shown) {
                lines += &format!("skipped: {file}:{}:{}: {}\n", term.line, term.column, term.cause);
            }
            if terms.len() > shown {
                lines += &format!("skipped: more in {file}\n");
            }
        }
        lsh_diagnostic::printable(&lines).into_owned()
    }

    /// Fails if they forbid a yes, with an error that says `consequence` and points at the skipped parts.
    pub fn require_yes(&self, tolerance: Tolerance, consequence: &str) -> Result<(), Box<Diagnostic>> {
        if !self.forbid_yes(tolerance) {
            return Ok(());
        }
        let summary = self.summary().unwrap_or_default();
        let mut error = Diagnostic::new(Code::Unchecked, format!("{consequence}: {summary}"));
        for skipped in self.skipped.iter().take(LISTED) {
            error = error.at(skipped.span, &skipped.description);
        }
        if !self.skipped.is_empty() && !tolerance.allow_skipped {
            error =
                error.remedy(Remedy::AllowSkipped, "allow skipped constraints, to go ahead with the others");
        }
        Err(error.into())
    }
}

/// Such as "2 constraints skipped, 1 slip in the input". `None` if all the numbers are zero.
pub fn summary(skipped: usize, skipped_triples: usize, slips: usize) -> Option<String> {
    let mut parts = Vec::new();
    if skipped > 0 {
        parts.push(format!("{} skipped", count(skipped, "constraint")));
    }
    if skipped_triples > 0 {
        parts.push(format!("{} skipped", count(skipped_triples, "invalid triple")));
    }
    if slips > 0 {
        parts.push(format!("{} in the input", count(slips, "slip")));
    }
    if parts.is_empty() { None } else { Some(parts.join(", ")) }
}
