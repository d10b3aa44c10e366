//! The terms that one text has had so far, by the bytes that spell them.

use std::hash::Hasher;
use std::ops::Range;

use hashbrown::HashTable;
use lsh_memory::OutOfMemory;
use rustc_hash::FxHasher;

use super::table::Node;

/// Turtle has about one new term in this many bytes.
const BYTES_PER_NEW_TERM: usize = 64;
const MAX_EXPECTED_TERMS: usize = 1 << 14;

/// Where a term is written in the text. The numbers are small so that the table fits the processor's cache.
#[derive(Clone, Copy)]
pub(super) struct Spelling {
    start: u32,
    end: u32,
    hash: u32,
}

impl Spelling {
    #[inline(always)]
    fn table_hash(self) -> u64 {
        u64::from(self.hash) << 32 | u64::from(self.hash)
    }

    #[inline(always)]
    fn bytes(self, text: &[u8]) -> &[u8] {
        &text[self.start as usize..self.end as usize]
    }
}

pub(super) struct KnownTerms<'t> {
    text: &'t [u8],
    table: HashTable<(Spelling, Node)>,
}

impl<'t> KnownTerms<'t> {
    pub fn new(text: &'t [u8]) -> Self {
        Self {
            text,
            table: HashTable::with_capacity(MAX_EXPECTED_TERMS.min(text.len() / BYTES_PER_NEW_TERM)),
        }
    }

    #[inline(always)]
    pub fn spelling(&self, range: Range<usize>) -> Spelling {
        let mut hasher = FxHasher::default();
        hasher.write(&self.text[range.clone()]);
        Spelling { start: range.start as u32, end: range.end as u32, hash: hasher.finish() as u32 }
    }

    #[inline(always)]
    pub fn get(&self, spelling: Spelling) -> Option<Node> {
        let bytes = spelling.bytes(self.text);
        let (_, node) =
            self.table.find(spelling.table_hash(), |(other, _)| other.bytes(self.text) == bytes)?;
        Some(*node)
    }

    /// `spelling` must be new.
    #[inline]
    pub fn insert(&mut self, spelling: Spelling, node: Node) -> Result<(), OutOfMemory> {
        if self.table.len() == self.table.capacity() {
            lsh_memory::charge(2 * self.table.allocation_size())?;
        }
        self.table.insert_unique(spelling.table_hash(), (spelling, node), |(other, _)| other.table_hash());
        Ok(())
    }

    /// Emptying a large table in place would be slow in a file that declares a prefix after each statement.
    pub fn clear(&mut self) {
        if !self.table.is_empty() {
            self.table = HashTable::new();
        }
    }
}
