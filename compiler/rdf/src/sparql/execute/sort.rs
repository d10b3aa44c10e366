//! `ORDER BY`.
//!
//! Each distinct term of a key is read once and given a rank, and the rows are then sorted by those numbers. Under a
//! limit, the rows are cut down to the best ones from time to time.

use std::cmp::Ordering;

use super::rows::{RowSet, Rows};
use super::{Cell, Executor, Flow, Row, Sink, finish};
use crate::order::OrderKey;
use crate::sparql::expression::Operand;
use crate::sparql::plan::Sort;
use crate::{GraphError, TermId};

/// Under a limit, at least this many rows are gathered before the worst are dropped.
const MIN_ROWS_BETWEEN_CUTS: usize = 1024;

impl<'a> Executor<'a> {
    pub(super) fn sort(&mut self, sort: &'a Sort, row: &mut Row, next: Sink<'_, 'a>) -> Flow {
        // Each has the keys, and then the columns.
        let mut rows = Rows::new(sort.keys.len() + sort.columns.len());
        // The keys of the last row that is wanted, once that many have been seen.
        let mut cutoff: Option<Vec<Cell>> = None;
        let mut values = Vec::new();
        let mut keys = Vec::new();
        finish(self.run(&sort.input, row, &mut |executor, row| {
            values.clear();
            for key in &sort.keys {
                values.push(executor.evaluate(&key.expression, row)?);
            }
            if cutoff.as_ref().is_some_and(|cutoff| !executor.comes_before(sort, &values, cutoff)) {
                return Ok(());
            }
            keys.clear();
            for value in &values {
                keys.push(executor.intern(value.as_ref())?);
            }
            rows.push(keys.iter().copied().chain(sort.columns.iter().map(|&slot| row[slot])))?;
            if let Some(limit) = sort.limit
                && rows.len() >= limit.saturating_mul(2).max(MIN_ROWS_BETWEEN_CUTS)
            {
                rows = executor.best_rows(sort, &rows, limit)?;
                if limit > 0 && rows.len() == limit {
                    cutoff = Some(rows.get(limit - 1)[..sort.keys.len()].to_vec());
                }
            }
            Ok(())
        }))?;
        for number in self.sorted_numbers(sort, &rows)? {
            self.merge_stored(&sort.columns, &rows.get(number)[sort.keys.len()..], row, next)?;
        }
        Ok(())
    }

    fn comes_before(&self, sort: &Sort, values: &[Option<Operand<'_>>], cutoff: &[Cell]) -> bool {
        for ((key, value), cutoff) in sort.keys.iter().zip(values).zip(cutoff) {
            let ordering = match (value, cutoff) {
                (Some(value), Some(cutoff)) => value
                    .with_term(|term| OrderKey::of(term).compare(&OrderKey::of(self.graph.term(*cutoff)))),
                _ => value.is_some().cmp(&cutoff.is_some()),
            };
            if ordering.is_ne() {
                return ordering.is_gt() == key.is_descending;
            }
        }
        false
    }

    fn best_rows(&mut self, sort: &Sort, rows: &Rows, limit: usize) -> Result<Rows, GraphError> {
        let mut best = Rows::new(sort.keys.len() + sort.columns.len());
        let mut seen = RowSet::new(sort.columns.len());
        for number in self.sorted_numbers(sort, rows)? {
            if best.len() == limit {
                break;
            }
            let cells = rows.get(number);
            if !sort.is_distinct || seen.insert(cells[sort.keys.len()..].iter().copied())?.is_new {
                best.push(cells.iter().copied())?;
            }
        }
        Ok(best)
    }

    /// The numbers of the rows in sorted order. Rows that tie stay in the order in which they came.
    fn sorted_numbers(&mut self, sort: &Sort, rows: &Rows) -> Result<Vec<usize>, GraphError> {
        lsh_memory::charge(rows.len() * 4 * size_of::<usize>())?;
        let mut numbers: Vec<usize> = (0..rows.len()).collect();
        // A stable sort by each key, from the last to the first, sorts by all of them.
        for (position, key) in sort.keys.iter().enumerate().rev() {
            let ranks = self.ranks(rows, position)?;
            if key.is_descending {
                numbers.sort_by_key(|&number| std::cmp::Reverse(ranks[number]));
            } else {
                numbers.sort_by_key(|&number| ranks[number]);
            }
        }
        Ok(numbers)
    }

    /// For each row, the rank of its term at `position`. Terms that tie share a rank.
    fn ranks(&mut self, rows: &Rows, position: usize) -> Result<Vec<usize>, GraphError> {
        let mut terms = RowSet::new(1);
        let mut term_numbers = Vec::with_capacity(rows.len());
        for cells in rows.iter() {
            self.count_step()?;
            term_numbers.push(terms.insert([cells[position]])?.number);
        }
        let term_count = terms.rows().len();
        lsh_memory::charge(term_count * (size_of::<Option<OrderKey<'_>>>() + 3 * size_of::<usize>()))?;
        let order_key = |id: TermId| OrderKey::of(self.graph.term(id));
        let keys: Vec<Option<OrderKey<'_>>> =
            terms.rows().iter().map(|cells| cells[0].map(order_key)).collect();
        let compare = |left: usize, right: usize| match (&keys[left], &keys[right]) {
            (Some(left), Some(right)) => left.compare(right),
            (left, right) => left.is_some().cmp(&right.is_some()),
        };
        let mut ascending: Vec<usize> = (0..term_count).collect();
        ascending.sort_by(|&left, &right| compare(left, right));
        let mut term_ranks = vec![0; term_count];
        for pair in ascending.windows(2) {
            let is_tie = compare(pair[0], pair[1]) == Ordering::Equal;
            term_ranks[pair[1]] = term_ranks[pair[0]] + usize::from(!is_tie);
        }
        for number in &mut term_numbers {
            *number = term_ranks[*number];
        }
        Ok(term_numbers)
    }
}
