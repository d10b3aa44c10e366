//! The two-way map between terms and ids that every graph carries.

use std::hash::BuildHasher;
use std::sync::{Mutex, PoisonError};

use hashbrown::HashTable;
use oxrdf::{Term, TermRef};
use rustc_hash::FxBuildHasher;

use crate::TermId;
use crate::dictionary::Dictionary;

/// The terms loaded with a graph, and any met since: constants of shapes, computed values.
#[derive(Debug, Default)]
pub struct Terms {
    loaded: Dictionary,
    later: boxcar::Vec<Term>,
    later_ids: Mutex<HashTable<TermId>>,
}

impl Terms {
    pub(crate) fn new(loaded: Dictionary) -> Self {
        Self { loaded, ..Self::default() }
    }

    /// The id of `term`, which need not occur in the graph.
    pub fn intern(&self, term: TermRef<'_>) -> TermId {
        if let Some(id) = self.loaded.find(term) {
            return id;
        }
        let mut ids = self.later_ids.lock().unwrap_or_else(PoisonError::into_inner);
        let hash = FxBuildHasher.hash_one(term);
        if let Some(&id) = ids.find(hash, |&id| self.get(id) == term) {
            return id;
        }
        let id = TermId((self.loaded.len() + self.later.push(term.into_owned())) as u32);
        ids.insert_unique(hash, id, |&id| FxBuildHasher.hash_one(self.get(id)));
        id
    }

    pub fn get(&self, id: TermId) -> TermRef<'_> {
        match id.index().checked_sub(self.loaded.len()) {
            None => self.loaded.term(id),
            Some(later) => self.later[later].as_ref(),
        }
    }
}
