//! A transaction that knows what it has changed.

use lsh_diagnostic::{Code, Diagnostic, count};
use lsh_rdf::Prefixes;
use lsh_rdf::xsd::normalize;
use oxigraph::store::{StorageError, Transaction};
use oxrdf::{Quad, Term, TermRef, Triple};

const SHOWN_REWRITES: usize = 3;

pub struct Edit<'a> {
    pub transaction: Transaction<'a>,
    /// The triple of each quad that came or went.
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
    examples: Vec<[Term; 2]>,
}

impl Rewrites {
    /// Counts `term` if the store will rewrite it.
    pub fn note(&mut self, term: TermRef<'_>) {
        if let Some(stored) = term.is_literal().then(|| normalize(term)).filter(|it| it.as_ref() != term) {
            self.number += 1;
            let example = [term.into_owned(), stored];
            if self.examples.len() < SHOWN_REWRITES && !self.examples.contains(&example) {
                self.examples.push(example);
            }
        }
    }

    /// What to tell the user, if any were counted.
    pub fn warning(&self, prefixes: &Prefixes) -> Option<Diagnostic> {
        let warning =
            Diagnostic::new(Code::Rewritten, format!("the store rewrites {}", count(self.number, "literal")));
        let example = |[written, stored]: &[Term; 2]| {
            format!("{} becomes {}", prefixes.show(written), prefixes.show(stored))
        };
        (self.number > 0).then(|| self.examples.iter().map(example).fold(warning, Diagnostic::note))
    }
}
