//! A transaction that knows what it has changed.

use lsh_diagnostic::{Code, Diagnostic, count};
use lsh_rdf::xsd::normalize;
use lsh_rdf::{Prefixes, basic_terms};
use oxigraph::store::{StorageError, Transaction};
use oxrdf::{Quad, Term, TermRef, Triple};

const SHOWN_REWRITES: usize = 3;

pub struct Edit<'a> {
    pub transaction: Transaction<'a>,
    /// The triple of each quad that was inserted or removed.
    pub changed: Vec<Triple>,
    pub inserted: usize,
    pub removed: usize,
    pub rewrites: Rewrites,
}

impl<'a> Edit<'a> {
    pub fn new(transaction: Transaction<'a>) -> Self {
        Self { transaction, changed: vec![], inserted: 0, removed: 0, rewrites: Rewrites::default() }
    }

    pub fn insert(&mut self, quad: &Quad) -> Result<(), StorageError> {
        self.rewrites.note(quad.object.as_ref());
        if !self.transaction.contains(quad)? {
            self.transaction.insert(quad);
            self.changed.push(quad.clone().into());
            self.inserted += 1;
        }
        Ok(())
    }

    pub fn remove(&mut self, quad: &Quad) -> Result<(), StorageError> {
        if self.transaction.contains(quad)? {
            self.transaction.remove(quad);
            self.changed.push(quad.clone().into());
            self.removed += 1;
        }
        Ok(())
    }
}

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
