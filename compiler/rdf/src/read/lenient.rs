//! The triples that a lenient reading skips.

use std::fmt::Display;
use std::path::Path;

use lsh_diagnostic::{Code, Diagnostic, SkippedTerm, count};

use super::dropped::shortened;
use super::position::Position;

/// How many invalid terms of one file the verdict has.
const MAX_KEPT: usize = 1000;
/// How many of those the warning lists.
const MAX_LISTED: usize = 10;

/// A bad IRI, a literal with a bad language tag, or a literal that is used as a subject.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct InvalidTerm {
    pub position: Position,
    pub cause: String,
}

impl InvalidTerm {
    pub fn iri_cause(iri: &str, fault: &dyn Display) -> String {
        let iri_shown = shortened(iri);
        if iri.contains(' ') {
            return format!("`{iri_shown}` is not a valid IRI; write a space as `%20`");
        }
        if iri.matches('#').count() > 1 {
            return format!("`{iri_shown}` is not a valid IRI; write the second `#` as `%23`");
        }
        format!("`{iri_shown}` is not a valid IRI: {}", shortened(&fault.to_string()))
    }

    pub fn language_cause(tag: &str) -> String {
        format!("`{}` is not a valid language tag; one looks like `en` or `en-GB`", shortened(tag))
    }
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct SkippedTriples {
    count: usize,
    /// The first terms that were to blame. A subject may be to blame for many triples.
    terms: Vec<InvalidTerm>,
}

impl SkippedTriples {
    /// Counts a triple that has `term`.
    #[cold]
    pub fn add(&mut self, term: &InvalidTerm) {
        self.count += 1;
        if self.terms.len() < MAX_KEPT
            && let Err(place) = self.terms.binary_search_by_key(&term.position, |kept| kept.position)
        {
            self.terms.insert(place, term.clone());
        }
    }

    pub fn warning(&self, path: &Path) -> Option<Diagnostic> {
        let file = path.display().to_string();
        let message = match self.count {
            0 => return None,
            1 => format!("`{file}` has 1 triple that is not valid RDF, and it is skipped"),
            number => format!("`{file}` has {number} triples that are not valid RDF, and they are skipped"),
        };
        let mut warning = Diagnostic::new(Code::DroppedData, message);
        let mut terms = Vec::new();
        for InvalidTerm { position: Position { line, column }, cause } in &self.terms {
            if terms.len() < MAX_LISTED {
                warning = warning.note(format!("{file}:{line}:{column}: {cause}"));
            }
            terms.push(SkippedTerm { line: *line, column: *column, cause: cause.clone() });
        }
        if terms.len() > MAX_LISTED {
            let at_least = if terms.len() == MAX_KEPT { "at least " } else { "" };
            warning =
                warning.note(format!("and {at_least}{}", count(terms.len() - MAX_LISTED, "more place")));
        }
        Some(warning.with_skipped_triples(lsh_diagnostic::SkippedTriples { file, count: self.count, terms }))
    }
}
