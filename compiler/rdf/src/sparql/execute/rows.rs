//! Rows that are kept, within the memory budget.

use std::hash::{Hash, Hasher};

use hashbrown::HashTable;
use lsh_memory::OutOfMemory;
use rustc_hash::{FxHashMap, FxHasher};

use super::Cell;

/// Rows of one width, one after another.
pub(super) struct Rows {
    width: usize,
    /// Counted apart from the cells, since rows may have no columns.
    count: usize,
    cells: Vec<Cell>,
}

impl Rows {
    pub fn new(width: usize) -> Self {
        Self { width, count: 0, cells: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[Cell] {
        &self.cells[index * self.width..][..self.width]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Cell]> {
        (0..self.count).map(|index| self.get(index))
    }

    #[inline]
    pub fn push(&mut self, cells: impl IntoIterator<Item = Cell>) -> Result<(), OutOfMemory> {
        lsh_memory::reserve(&mut self.cells, self.width)?;
        self.cells.extend(cells);
        self.count += 1;
        Ok(())
    }

    fn pop(&mut self) {
        self.count -= 1;
        self.cells.truncate(self.count * self.width);
    }
}

/// Distinct rows, numbered in the order of their arrival.
pub(super) struct RowSet {
    rows: Rows,
    numbers: HashTable<usize>,
}

pub(super) struct RowEntry {
    pub number: usize,
    pub is_new: bool,
}

impl RowSet {
    pub fn new(width: usize) -> Self {
        Self { rows: Rows::new(width), numbers: HashTable::new() }
    }

    pub fn rows(&self) -> &Rows {
        &self.rows
    }

    #[inline]
    pub fn insert(&mut self, cells: impl IntoIterator<Item = Cell>) -> Result<RowEntry, OutOfMemory> {
        let number = self.rows.len();
        self.rows.push(cells)?;
        let rows = &self.rows;
        let added = rows.get(number);
        let hash = hash_cells(added.iter().copied());
        if let Some(&known) = self.numbers.find(hash, |&known| rows.get(known) == added) {
            self.rows.pop();
            return Ok(RowEntry { number: known, is_new: false });
        }
        if self.numbers.len() == self.numbers.capacity() {
            lsh_memory::charge(2 * self.numbers.allocation_size())?;
        }
        self.numbers.insert_unique(hash, number, |&known| hash_cells(rows.get(known).iter().copied()));
        Ok(RowEntry { number, is_new: true })
    }
}

#[inline]
pub(super) fn hash_cells(cells: impl Iterator<Item = Cell>) -> u64 {
    let mut hasher = FxHasher::default();
    for cell in cells {
        hasher.write_usize(cell.map_or(usize::MAX, |id| id.index()));
    }
    hasher.finish()
}

/// Charges for one more entry of `map`, and for a larger table if it needs one.
#[inline]
pub(super) fn make_room<K: Eq + Hash, V>(map: &mut FxHashMap<K, V>) -> Result<(), OutOfMemory> {
    let entry_bytes = size_of::<(K, V)>() + 1;
    // The new table has twice the entries, and room to spare.
    let entries = if map.len() == map.capacity() { 3 * map.len() } else { 1 };
    lsh_memory::charge(entries * entry_bytes)
}
