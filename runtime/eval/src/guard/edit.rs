//! A transaction that knows what it has changed.
//!
//! A large change is mostly about new subjects. One look-up shows that a subject is new, and from then on the edit
//! knows all its quads, so neither it nor the validator has to ask the store about them.

use std::sync::Arc;

use lsh_diagnostic::{Code, Diagnostic, count};
use lsh_memory::OutOfMemory;
use lsh_rdf::xsd::normalize;
use lsh_rdf::{GraphError, PagedTerms, Prefixes, TermId, basic_terms};
use oxigraph::store::Transaction;
use oxrdf::{GraphName, Quad, Term, TermRef};
use rustc_hash::{FxHashMap, FxHashSet};

use super::storage;
use crate::store::{IdQuad, KnownSubjects, StoreGraph, Thresholds, stored_id};

const SHOWN_REWRITES: usize = 3;
/// New subjects are looked for among this many quads at a time.
const QUADS_PER_BATCH: usize = 1 << 14;
/// About what a transaction and an edit take for one quad.
const BYTES_PER_QUAD: usize = 1024;

pub struct Edit<'a> {
    pub transaction: Transaction<'a>,
    thresholds: Thresholds,
    terms: Arc<PagedTerms>,
    /// The triple of each quad that was inserted or removed.
    pub changed: Vec<[TermId; 3]>,
    /// Subjects that were found to have no quad.
    new_subjects: FxHashSet<TermId>,
    /// The quads that they have now.
    quads_of_new_subjects: FxHashSet<IdQuad>,
    pub inserted: usize,
    pub removed: usize,
    pub rewrites: Rewrites,
}

fn too_large(cause: OutOfMemory) -> Box<Diagnostic> {
    GraphError::limit(format!("the change is too large: {cause}")).diagnostic().into()
}

impl<'a> Edit<'a> {
    pub fn new(transaction: Transaction<'a>, thresholds: Thresholds) -> Self {
        Self {
            transaction,
            thresholds,
            terms: Arc::default(),
            changed: Vec::new(),
            new_subjects: FxHashSet::default(),
            quads_of_new_subjects: FxHashSet::default(),
            inserted: 0,
            removed: 0,
            rewrites: Rewrites::default(),
        }
    }

    /// The store as the edit has left it so far, in the ids of [`Edit::changed`].
    pub fn union(&self) -> StoreGraph<&Transaction<'a>> {
        let triples: Vec<[TermId; 3]> =
            self.quads_of_new_subjects.iter().map(|&(triple, _)| triple).collect();
        let known = KnownSubjects { subjects: self.new_subjects.clone(), triples: triples.into() };
        StoreGraph::of(&self.transaction, Arc::clone(&self.terms), self.thresholds).knowing(known)
    }

    /// The store as the `WHERE` of the next update sees it.
    pub fn dataset(&self) -> StoreGraph<&Transaction<'a>> {
        StoreGraph::of(&self.transaction, Arc::default(), self.thresholds).for_update()
    }

    pub fn insert_all(&mut self, quads: impl IntoIterator<Item = Quad>) -> Result<(), Box<Diagnostic>> {
        let mut quads = quads.into_iter().peekable();
        while quads.peek().is_some() {
            let batch: Vec<Quad> = quads.by_ref().take(QUADS_PER_BATCH).collect();
            let ids: Vec<IdQuad> = batch.iter().map(|quad| self.ids(quad)).collect();
            let mut quads_per_subject: FxHashMap<TermId, usize> = FxHashMap::default();
            for &([subject, ..], _) in &ids {
                *quads_per_subject.entry(subject).or_default() += 1;
            }
            for (quad, ids @ ([subject, ..], _)) in batch.iter().zip(ids) {
                // The question is asked before the subject's first quad, and only if it can save look-ups.
                if let Some(number) = quads_per_subject.remove(&subject)
                    && number >= self.thresholds.quads_of_new_subject
                {
                    self.note_if_new(quad, subject)?;
                }
                self.insert(quad, ids)?;
            }
        }
        Ok(())
    }

    /// `subject` is that of `quad`.
    fn note_if_new(&mut self, quad: &Quad, subject: TermId) -> Result<(), Box<Diagnostic>> {
        let mut present = self.transaction.quads_for_pattern(Some(quad.subject.as_ref()), None, None, None);
        if present.next().transpose().map_err(storage)?.is_none() {
            self.new_subjects.insert(subject);
        }
        Ok(())
    }

    fn insert(&mut self, quad: &Quad, ids: IdQuad) -> Result<(), Box<Diagnostic>> {
        let (triple @ [subject, ..], _) = ids;
        self.rewrites.note(quad.object.as_ref());
        let is_absent = if self.new_subjects.contains(&subject) {
            self.quads_of_new_subjects.insert(ids)
        } else {
            !self.transaction.contains(quad).map_err(storage)?
        };
        if is_absent {
            self.note_change(triple)?;
            self.transaction.insert(quad);
            self.inserted += 1;
        }
        Ok(())
    }

    pub fn remove(&mut self, quad: &Quad) -> Result<(), Box<Diagnostic>> {
        if self.transaction.contains(quad).map_err(storage)? {
            let ids @ (triple, _) = self.ids(quad);
            self.quads_of_new_subjects.remove(&ids);
            self.note_change(triple)?;
            self.transaction.remove(quad);
            self.removed += 1;
        }
        Ok(())
    }

    fn note_change(&mut self, triple: [TermId; 3]) -> Result<(), Box<Diagnostic>> {
        lsh_memory::charge(BYTES_PER_QUAD).map_err(too_large)?;
        self.changed.push(triple);
        Ok(())
    }

    fn ids(&self, quad: &Quad) -> IdQuad {
        let graph = match &quad.graph_name {
            GraphName::NamedNode(name) => Some(name.as_ref().into()),
            GraphName::BlankNode(name) => Some(name.as_ref().into()),
            GraphName::DefaultGraph => None,
        };
        let triple = [quad.subject.as_ref().into(), quad.predicate.as_ref().into(), quad.object.as_ref()];
        let id = |term| stored_id(&self.terms, term);
        (triple.map(id), graph.map(id))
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
