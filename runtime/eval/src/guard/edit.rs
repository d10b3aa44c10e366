//! A change to a store that is not committed yet.
//!
//! A transaction that can be read keeps an index of its writes, which costs more than the writes do. So quads are held
//! back, and go through the transaction only if a later operation of the same change has to read them.

use std::sync::Arc;

use lsh_diagnostic::Diagnostic;
use lsh_memory::OutOfMemory;
use lsh_rdf::{GraphError, PagedTerms, TermId};
use oxigraph::store::{Store, Transaction};
use oxrdf::{Quad, TermRef};
use rustc_hash::FxHashMap;

use super::edited::EditedGraph;
use super::pending::{Pending, ids_of};
use super::rewrites::Rewrites;
use super::storage;
use crate::store::{Cache, IdQuad, StoreGraph, Thresholds};

/// New subjects are looked for among this many quads at a time.
const QUADS_PER_BATCH: usize = 1 << 14;
/// About what one quad of a change takes until it is committed.
const BYTES_PER_QUAD: usize = 1024;

pub struct Edit<'a> {
    store: &'a Store,
    transaction: Transaction<'a>,
    /// Whether the transaction may have writes.
    is_transaction_used: bool,
    /// What has not been written to the transaction.
    pending: Pending,
    /// What has been read from the transaction since it was last written to.
    cache: Arc<Cache>,
    terms: Arc<PagedTerms>,
    /// The triple of each quad that was inserted or removed.
    pub changed: Vec<[TermId; 3]>,
    pub inserted: usize,
    pub removed: usize,
    pub rewrites: Rewrites,
}

fn too_large(cause: OutOfMemory) -> Box<Diagnostic> {
    GraphError::limit(format!("the change is too large: {cause}")).diagnostic().into()
}

impl<'a> Edit<'a> {
    pub fn start(store: &'a Store, thresholds: Thresholds) -> Result<Self, Box<Diagnostic>> {
        Ok(Self {
            store,
            transaction: store.start_transaction().map_err(storage)?,
            is_transaction_used: false,
            pending: Pending::default(),
            cache: Cache::new(thresholds),
            terms: Arc::default(),
            changed: Vec::new(),
            inserted: 0,
            removed: 0,
            rewrites: Rewrites::default(),
        })
    }

    /// The transaction, with the whole edit so far. Quads must not be written to it directly.
    pub fn transaction(&mut self) -> &mut Transaction<'a> {
        self.write_pending();
        self.note_write();
        &mut self.transaction
    }

    fn note_write(&mut self) {
        self.is_transaction_used = true;
        self.cache.clear();
    }

    fn transaction_as_graph(&self) -> StoreGraph<&Transaction<'a>> {
        StoreGraph::of(&self.transaction, Arc::clone(&self.terms), Arc::clone(&self.cache))
    }

    fn write_pending(&mut self) {
        if !self.pending.is_empty() {
            self.note_write();
        }
        std::mem::take(&mut self.pending).write_to(&mut self.transaction, &self.terms);
    }

    /// The store as the `WHERE` of the next operation sees it.
    pub fn dataset(&mut self) -> StoreGraph<&Transaction<'a>> {
        self.write_pending();
        self.transaction_as_graph().for_update()
    }

    /// The store as the edit leaves it, with the subclass links of `hierarchy`. It has the ids of [`Edit::changed`].
    pub fn result<'t>(&self, hierarchy: impl Iterator<Item = [TermRef<'t>; 2]>) -> EditedGraph<'_> {
        EditedGraph::new(self.transaction_as_graph(), &self.transaction, &self.pending, hierarchy)
    }

    pub fn insert_all(&mut self, quads: impl IntoIterator<Item = Quad>) -> Result<(), Box<Diagnostic>> {
        let mut quads = quads.into_iter().peekable();
        while quads.peek().is_some() {
            let batch: Vec<Quad> = quads.by_ref().take(QUADS_PER_BATCH).collect();
            let ids: Vec<IdQuad> = batch.iter().map(|quad| ids_of(quad, &self.terms)).collect();
            let mut quads_per_subject: FxHashMap<TermId, usize> = FxHashMap::default();
            for &([subject, ..], _) in &ids {
                *quads_per_subject.entry(subject).or_default() += 1;
            }
            for (quad, ids @ ([subject, ..], _)) in batch.iter().zip(ids) {
                if let Some(number) = quads_per_subject.remove(&subject)
                    && number >= self.cache.thresholds.quads_of_new_subject
                {
                    self.note_if_new(quad, subject)?;
                }
                self.insert(quad, ids)?;
            }
        }
        Ok(())
    }

    /// One look-up for a new `subject`, which is that of `quad`, saves one for each of its quads and its constraints.
    fn note_if_new(&mut self, quad: &Quad, subject: TermId) -> Result<(), Box<Diagnostic>> {
        let mut stored = self.transaction.quads_for_pattern(Some(quad.subject.as_ref()), None, None, None);
        if stored.next().transpose().map_err(storage)?.is_none() {
            self.pending.new_subjects.insert(subject);
        }
        Ok(())
    }

    fn insert(&mut self, quad: &Quad, ids: IdQuad) -> Result<(), Box<Diagnostic>> {
        self.rewrites.note(quad.object.as_ref());
        if !self.contains(quad, ids)? {
            self.note_change(ids)?;
            self.pending.insert(ids);
            self.inserted += 1;
        }
        Ok(())
    }

    pub fn remove(&mut self, quad: &Quad) -> Result<(), Box<Diagnostic>> {
        let ids = ids_of(quad, &self.terms);
        if self.pending.adds(ids) {
            // The two writes do not cancel out, since the quad's graph stays.
            self.write_pending();
        }
        if self.contains(quad, ids)? {
            self.note_change(ids)?;
            self.pending.remove(ids);
            self.removed += 1;
        }
        Ok(())
    }

    fn contains(&self, quad: &Quad, ids: IdQuad) -> Result<bool, Box<Diagnostic>> {
        let (triple @ [subject, ..], graph) = ids;
        if self.pending.adds(ids) {
            return Ok(true);
        }
        if self.pending.removes(ids) || self.pending.new_subjects.contains(&subject) {
            return Ok(false);
        }
        // A `WHERE` has left answers about the union only if the store has no named graph.
        if graph.is_none()
            && let Some(is_stored) = self.cache.has_triple(triple)
        {
            return Ok(is_stored);
        }
        self.transaction.contains(quad).map_err(storage)
    }

    fn note_change(&mut self, (triple, _): IdQuad) -> Result<(), Box<Diagnostic>> {
        lsh_memory::charge(BYTES_PER_QUAD).map_err(too_large)?;
        self.changed.push(triple);
        Ok(())
    }

    pub fn commit(mut self) -> Result<(), Box<Diagnostic>> {
        if !self.is_transaction_used && self.pending.can_be_written_alone(&self.terms) {
            // A store in memory allows one transaction at a time.
            drop(self.transaction);
            return self.pending.write_alone(self.store, &self.terms);
        }
        self.write_pending();
        self.transaction.commit().map_err(storage)
    }
}
