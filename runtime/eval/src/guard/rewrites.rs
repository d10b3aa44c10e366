//! The warning about literals that a store rewrites.

use lsh_diagnostic::{Code, Diagnostic, count};
use lsh_rdf::xsd::normalize;
use lsh_rdf::{Prefixes, basic_terms};
use oxrdf::{Term, TermRef};

const SHOWN_REWRITES: usize = 3;

/// The literals that a store will not keep as they were written.
#[derive(Default)]
pub struct Rewrites {
    number: usize,
    examples: Vec<Rewrite>,
}

#[derive(PartialEq)]
struct Rewrite {
    written: Term,
    stored: Term,
}

impl Rewrites {
    /// Counts each literal of `term` that the store will rewrite.
    pub fn note(&mut self, term: TermRef<'_>) {
        for literal in basic_terms(term).filter(TermRef::is_literal) {
            self.note_literal(literal);
        }
    }

    fn note_literal(&mut self, term: TermRef<'_>) {
        let stored = normalize(term);
        if stored.as_ref() == term {
            return;
        }
        self.number += 1;
        let example = Rewrite { written: term.into_owned(), stored };
        if self.examples.len() < SHOWN_REWRITES && !self.examples.contains(&example) {
            self.examples.push(example);
        }
    }

    /// The warning for the user, if any literal was counted.
    pub fn warning(&self, prefixes: &Prefixes) -> Option<Diagnostic> {
        if self.number == 0 {
            return None;
        }
        let mut warning =
            Diagnostic::new(Code::Rewritten, format!("the store rewrites {}", count(self.number, "literal")));
        for Rewrite { written, stored } in &self.examples {
            warning = warning.note(format!("{} becomes {}", prefixes.show(written), prefixes.show(stored)));
        }
        Some(warning)
    }
}
