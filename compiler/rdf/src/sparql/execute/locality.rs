//! Reordering the matches of a large scan, so that the look-ups after it find their data in the processor's cache.
//!
//! The index gives the triples of a predicate in the order of their objects. Looking up each subject in that order
//! jumps all over the index, which takes longer for each row as the graph grows.

use crate::{GraphError, QuadIter, TermId};

/// This many matches pass unsorted, so that a `LIMIT` or an `EXISTS` that stops early pays nothing.
const UNSORTED_MATCHES: usize = 1024;
const BATCH_GROWTH: usize = 8;
const MAX_BATCH_SIZE: usize = 1 << 18;

/// The matches in the default graph, in batches that grow, each sorted by subject.
pub(super) struct BySubject<'a> {
    matches: QuadIter<'a>,
    /// How many matches have been taken from `matches`.
    taken: usize,
    batch: std::vec::IntoIter<[TermId; 3]>,
}

impl<'a> BySubject<'a> {
    pub fn new(matches: QuadIter<'a>) -> Self {
        Self { matches, taken: 0, batch: Vec::new().into_iter() }
    }

    fn read_batch(&mut self) -> Result<(), GraphError> {
        let size = MAX_BATCH_SIZE.min(self.taken.saturating_mul(BATCH_GROWTH));
        let mut batch = Vec::new();
        for quad in self.matches.by_ref().take(size) {
            lsh_memory::reserve(&mut batch, 1)?;
            batch.push(quad?.0);
        }
        batch.sort_unstable_by_key(|&[subject, ..]| subject);
        self.taken += batch.len();
        self.batch = batch.into_iter();
        Ok(())
    }
}

impl Iterator for BySubject<'_> {
    type Item = Result<([TermId; 3], Option<TermId>), GraphError>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.taken < UNSORTED_MATCHES {
            self.taken += 1;
            return self.matches.next();
        }
        if self.batch.as_slice().is_empty()
            && let Err(failure) = self.read_batch()
        {
            return Some(Err(failure));
        }
        Some(Ok((self.batch.next()?, None)))
    }
}
