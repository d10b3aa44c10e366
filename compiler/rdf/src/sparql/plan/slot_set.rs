//! Sets of slots, as bits.

use crate::sparql::expression::Slot;

const WORD_BITS: usize = u64::BITS as usize;

#[derive(Clone, Debug, Default)]
pub(super) struct SlotSet {
    words: Vec<u64>,
}

impl SlotSet {
    pub fn contains(&self, slot: Slot) -> bool {
        self.word(slot / WORD_BITS) >> (slot % WORD_BITS) & 1 == 1
    }

    pub fn insert(&mut self, slot: Slot) {
        if self.words.len() <= slot / WORD_BITS {
            self.words.resize(slot / WORD_BITS + 1, 0);
        }
        self.words[slot / WORD_BITS] |= 1 << (slot % WORD_BITS);
    }

    pub fn remove(&mut self, slot: Slot) {
        if let Some(word) = self.words.get_mut(slot / WORD_BITS) {
            *word &= !(1 << (slot % WORD_BITS));
        }
    }

    pub fn insert_all(&mut self, other: &Self) {
        if self.words.len() < other.words.len() {
            self.words.resize(other.words.len(), 0);
        }
        for (word, added) in self.words.iter_mut().zip(&other.words) {
            *word |= added;
        }
    }

    pub fn union(&self, other: &Self) -> Self {
        let mut union = self.clone();
        union.insert_all(other);
        union
    }

    pub fn intersection(&self, other: &Self) -> Self {
        Self { words: self.words.iter().zip(&other.words).map(|(own, its)| own & its).collect() }
    }

    pub fn intersects(&self, other: &Self) -> bool {
        self.words.iter().zip(&other.words).any(|(own, its)| own & its != 0)
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.words.iter().enumerate().all(|(index, own)| own & !other.word(index) == 0)
    }

    pub fn is_empty(&self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    pub fn iter(&self) -> impl Iterator<Item = Slot> {
        (0..self.words.len() * WORD_BITS).filter(|&slot| self.contains(slot))
    }

    fn word(&self, index: usize) -> u64 {
        self.words.get(index).copied().unwrap_or(0)
    }
}

impl FromIterator<Slot> for SlotSet {
    fn from_iter<I: IntoIterator<Item = Slot>>(slots: I) -> Self {
        let mut set = Self::default();
        for slot in slots {
            set.insert(slot);
        }
        set
    }
}
