//! A set of triples in two sorted orders, each a few flat arrays.

use std::ops::Range;

use rayon::prelude::*;

use crate::{Statistics, TermId, threads};

/// Below this many triples, starting threads costs more than it saves.
const PARALLEL_TRIPLES: usize = 100_000;
/// Once the threads run, they repay sorting a group of this size.
const PARALLEL_GROUP: usize = 10_000;

/// A set with more ids than this for each triple lists its keys, so that its size does not depend on the number of terms.
const MAX_IDS_PER_TRIPLE: usize = 16;

/// The statistics of a predicate come from this many of its triples, evenly spread.
const SAMPLED_TRIPLES: usize = 32;

/// Pairs grouped by a key, each group sorted. The columns are apart so that a look-up can lend a slice.
#[derive(Debug, Default)]
struct Grouped {
    /// The keys in order, if they are few for their ids. If this is empty, a key's id is its position in `starts`.
    listed_keys: Vec<TermId>,
    /// Where each key's group starts, with one more entry for the end.
    starts: Vec<u32>,
    firsts: Vec<TermId>,
    seconds: Vec<TermId>,
}

/// The part of `range` in which `column`, which is sorted there, has the `wanted` term.
#[inline]
fn narrow(column: &[TermId], range: Range<usize>, wanted: Option<TermId>) -> Range<usize> {
    let Some(wanted) = wanted else { return range };
    let start = range.start + column[range.clone()].partition_point(|&id| id < wanted);
    start..start + column[start..range.end].partition_point(|&id| id == wanted)
}

impl Grouped {
    fn new<I: Iterator<Item = [TermId; 3]>>(rows: impl Fn() -> I) -> Self {
        let mut count = 0;
        let mut ids = 0;
        rows().for_each(|[key, ..]| {
            count += 1;
            ids = ids.max(key.index() + 1);
        });
        if ids <= count * MAX_IDS_PER_TRIPLE {
            return Self::by_position(rows, ids);
        }
        let mut listed_keys: Vec<TermId> = rows().map(|[key, ..]| key).collect();
        listed_keys.sort_unstable();
        listed_keys.dedup();
        let position = |key| TermId(listed_keys.partition_point(|&listed| listed < key) as u32);
        let renumbered = || rows().map(|[key, first, second]| [position(key), first, second]);
        let grouped = Self::by_position(renumbered, listed_keys.len());
        Self { listed_keys, ..grouped }
    }

    /// A counting sort of rows whose keys are below `keys`, which keeps building linear, then a sort of each group.
    fn by_position<I: Iterator<Item = [TermId; 3]>>(rows: impl Fn() -> I, keys: usize) -> Self {
        let mut starts = vec![0u32; keys + 1];
        rows().for_each(|[key, ..]| starts[key.index()] += 1);
        let mut total = 0;
        for start in &mut starts {
            let size = *start;
            *start = total;
            total += size;
        }
        let may_use_threads = total as usize >= PARALLEL_TRIPLES
            && threads::have_room(2 * Triples::building_cost(total as usize, keys));
        let mut pairs = vec![0u64; total as usize];
        let mut ends = starts.clone();
        rows().for_each(|[key, first, second]| {
            pairs[ends[key.index()] as usize] = u64::from(first.0) << 32 | u64::from(second.0);
            ends[key.index()] += 1;
        });
        let mut firsts = Vec::with_capacity(pairs.len());
        let mut seconds = Vec::with_capacity(pairs.len());
        for (start, end) in starts.iter_mut().zip(ends) {
            let group = &mut pairs[*start as usize..end as usize];
            if may_use_threads && group.len() >= PARALLEL_GROUP {
                group.par_sort_unstable();
            } else {
                group.sort_unstable();
            }
            *start = firsts.len() as u32;
            for run in group.chunk_by(|a, b| a == b) {
                firsts.push(TermId((run[0] >> 32) as u32));
                seconds.push(TermId(run[0] as u32));
            }
        }
        Self { listed_keys: Vec::new(), starts, firsts, seconds }
    }

    fn group(&self, key: TermId) -> Range<usize> {
        let mut position = key.index();
        if !self.listed_keys.is_empty() {
            let Ok(found) = self.listed_keys.binary_search(&key) else { return 0..0 };
            position = found;
        }
        match self.starts.get(position..position + 2) {
            Some(&[start, end]) => start as usize..end as usize,
            _ => 0..0,
        }
    }

    fn range(&self, key: TermId, first: Option<TermId>, second: Option<TermId>) -> Range<usize> {
        let with_first = narrow(&self.firsts, self.group(key), first);
        narrow(&self.seconds, with_first, second)
    }

    fn rows(&self, key: TermId, range: Range<usize>) -> impl Iterator<Item = [TermId; 3]> {
        range.map(move |at| [key, self.firsts[at], self.seconds[at]])
    }

    fn keys(&self) -> impl Iterator<Item = TermId> {
        let positions = 0..self.starts.len().saturating_sub(1);
        positions
            .filter(|&position| self.starts[position] < self.starts[position + 1])
            .map(|position| self.listed_keys.get(position).copied().unwrap_or(TermId(position as u32)))
    }

    fn all(&self) -> impl Iterator<Item = [TermId; 3]> {
        self.keys().flat_map(|key| self.rows(key, self.group(key)))
    }
}

#[derive(Debug, Default)]
pub(crate) struct Triples {
    /// Subject, predicate, object.
    by_subject: Grouped,
    /// Predicate, object, subject.
    by_predicate: Grouped,
    predicates: Vec<TermId>,
}

impl Triples {
    pub fn new(triples: Vec<[TermId; 3]>) -> Self {
        let by_subject = Grouped::new(|| triples.iter().copied());
        drop(triples);
        let by_predicate = Grouped::new(|| by_subject.all().map(|[s, p, o]| [p, o, s]));
        let predicates = by_predicate.keys().collect();
        Self { by_subject, by_predicate, predicates }
    }

    /// The most memory that [`Triples::new`] takes beyond its argument: for each triple a pair to sort and its
    /// two columns, and for each term up to three offsets.
    pub fn building_cost(triples: usize, terms: usize) -> usize {
        triples * 2 * size_of::<u64>() + terms * 3 * size_of::<u32>()
    }

    pub fn len(&self) -> usize {
        self.by_subject.firsts.len()
    }

    pub fn predicates(&self) -> &[TermId] {
        &self.predicates
    }

    pub fn objects(&self, subject: TermId, predicate: TermId) -> &[TermId] {
        &self.by_subject.seconds[self.by_subject.range(subject, Some(predicate), None)]
    }

    pub fn subjects(&self, predicate: TermId, object: TermId) -> &[TermId] {
        &self.by_predicate.seconds[self.by_predicate.range(predicate, Some(object), None)]
    }

    pub fn statistics(&self, pattern: [Option<TermId>; 3]) -> Statistics {
        let [None, Some(predicate), None] = pattern else {
            let matches = self.matching(pattern).map(|triple| Ok((triple, None)));
            return Statistics::sample(Box::new(matches)).expect("reading memory cannot fail");
        };
        // A term that has n of the triples is met n times as often, so each counts for one nth of a term.
        let range = self.by_predicate.group(predicate);
        let stride = range.len().div_ceil(SAMPLED_TRIPLES).max(1);
        let weight = range.len() as f64 / range.len().div_ceil(stride).max(1) as f64;
        let mut statistics = Statistics { triples: range.len() as f64, subjects: 0.0, objects: 0.0 };
        for position in range.step_by(stride) {
            let object = self.by_predicate.firsts[position];
            let subject = self.by_predicate.seconds[position];
            statistics.subjects += weight / self.objects(subject, predicate).len() as f64;
            statistics.objects += weight / self.subjects(predicate, object).len() as f64;
        }
        statistics
    }

    pub fn matching(&self, pattern: [Option<TermId>; 3]) -> Box<dyn Iterator<Item = [TermId; 3]> + '_> {
        let of_predicate = move |p: TermId, object: Option<TermId>, subject: Option<TermId>| {
            self.by_predicate.rows(p, self.by_predicate.range(p, object, subject)).map(|[p, o, s]| [s, p, o])
        };
        match pattern {
            [Some(s), p @ Some(_), o] | [Some(s), p, o @ None] => {
                Box::new(self.by_subject.rows(s, self.by_subject.range(s, p, o)))
            }
            [None, Some(p), o] => Box::new(of_predicate(p, o, None)),
            [s, None, o @ Some(_)] => {
                Box::new(self.predicates.iter().flat_map(move |&p| of_predicate(p, o, s)))
            }
            [None, None, None] => Box::new(self.by_subject.all()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_set_does_not_grow_with_its_ids() {
        let triples = Triples::new(vec![[1_000_000, 2_000_000, 3].map(TermId)]);
        assert_eq!([triples.by_subject.starts.len(), triples.by_predicate.starts.len()], [2, 2]);
    }

    #[test]
    fn every_pattern_agrees_with_a_scan() {
        agrees_with_a_scan(TermId);
        agrees_with_a_scan(|n| TermId(n * 1000));
    }

    fn agrees_with_a_scan(id: fn(u32) -> TermId) {
        let input: Vec<[TermId; 3]> = (0..60u32).map(|n| [n * 7 % 5, n % 3 + 1, n * n % 4].map(id)).collect();
        let triples = Triples::new(input.clone());
        let choices = || std::iter::once(None).chain((0..7).map(move |n| Some(id(n))));
        for pattern in choices().flat_map(|s| choices().flat_map(move |p| choices().map(move |o| [s, p, o])))
        {
            let fits = |triple: &&[TermId; 3]| {
                pattern.iter().zip(*triple).all(|(want, got)| want.is_none_or(|it| it == *got))
            };
            let mut expected: Vec<_> = input.iter().filter(fits).copied().collect();
            expected.sort();
            expected.dedup();
            let mut found: Vec<_> = triples.matching(pattern).collect();
            found.sort();
            assert_eq!(found, expected, "{pattern:?}");
        }
    }
}
