//! The classes of characters that a pattern does not tell apart. An automaton has one transition for each.

use rustc_hash::FxHashMap;

use super::charset::CharSet;

/// The Basic Multilingual Plane is indexed in pages of this many characters.
const PAGE_SIZE: u32 = 256;
const PAGES: u32 = 256;

pub struct Alphabet {
    /// The first character of each interval, in order. No set has only a part of an interval.
    starts: Vec<char>,
    /// The class of each interval.
    classes: Vec<u32>,
    ascii_classes: [u32; 128],
    /// For each page, and for what follows them, how many intervals start before it.
    intervals_before: Vec<u32>,
    size: usize,
}

impl Alphabet {
    pub fn new(sets: &[CharSet]) -> Self {
        let mut starts = vec!['\0'];
        for (first, last) in sets.iter().flat_map(CharSet::ranges) {
            starts.push(first);
            starts.extend((last..=char::MAX).nth(1));
        }
        starts.sort_unstable();
        starts.dedup();

        // Each set splits each class in two, by giving a new label to the part that it contains.
        let mut labels = vec![0_usize; starts.len()];
        let mut next_label = 1;
        for set in sets {
            let mut new_labels = FxHashMap::default();
            for (first, last) in set.ranges() {
                let covered = starts.partition_point(|&c| c < first)..starts.partition_point(|&c| c <= last);
                for label in &mut labels[covered] {
                    let unused = next_label + new_labels.len();
                    *label = *new_labels.entry(*label).or_insert(unused);
                }
            }
            next_label += new_labels.len();
        }

        let mut numbers = FxHashMap::default();
        let mut classes = Vec::new();
        for label in labels {
            let unused = numbers.len() as u32;
            classes.push(*numbers.entry(label).or_insert(unused));
        }
        let ascii_classes = std::array::from_fn(|code| classes[interval_of(&starts, char::from(code as u8))]);
        let starting_before = |page| starts.partition_point(|&c| u32::from(c) < page * PAGE_SIZE) as u32;
        let intervals_before = (0..=PAGES).map(starting_before).collect();
        Self { starts, classes, ascii_classes, intervals_before, size: numbers.len() }
    }

    /// The number of classes.
    pub fn size(&self) -> usize {
        self.size
    }

    #[inline]
    pub fn class_of(&self, c: char) -> usize {
        match self.ascii_classes.get(c as usize) {
            Some(&class) => class as usize,
            None => self.class_beyond_ascii(c),
        }
    }

    fn class_beyond_ascii(&self, c: char) -> usize {
        let page = (u32::from(c) / PAGE_SIZE).min(PAGES) as usize;
        let first = self.intervals_before[page] as usize;
        let end = self.intervals_before.get(page + 1).map_or(self.starts.len(), |&end| end as usize);
        let started = first + self.starts[first..end].partition_point(|&start| start <= c);
        self.classes[started - 1] as usize
    }

    pub fn interval_starts(&self) -> &[char] {
        &self.starts
    }
}

fn interval_of(starts: &[char], c: char) -> usize {
    starts.partition_point(|&start| start <= c) - 1
}
