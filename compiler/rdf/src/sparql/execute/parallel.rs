//! Running a pipeline on all cores.
//!
//! The matches of its first scan are cut into batches. Each core runs the other steps on some batches, and the results
//! are passed on in the order of the batches, so they are the very rows that one core would give.

use rayon::prelude::*;

use super::rows::Rows;
use super::{Cell, Executor, Flow, Halt, Row, Sink, State};
use crate::sparql::expression::Slot;
use crate::sparql::plan::{Scan, Step};
use crate::{GraphError, TermId, threads};

const MAX_BATCH_SIZE: usize = 8192;
const BATCHES_PER_CORE: usize = 4;
/// A batch that gives more rows than this is left to one core, which need not keep them.
const MAX_ROWS_PER_BATCH: usize = 1 << 18;

/// A scan, and the steps after it.
#[derive(Clone, Copy)]
struct Work<'a> {
    scan: &'a Scan,
    rest: &'a [Step],
}

impl<'a> Executor<'a> {
    pub(super) fn run_in_parallel(
        &mut self,
        input: &'a [Step],
        columns: &[Slot],
        row: &mut Row,
        next: Sink<'_, 'a>,
    ) -> Flow {
        let [Step::Scan(scan), rest @ ..] = input else {
            unreachable!("a parallel pipeline begins with a scan")
        };
        let cores = threads::count();
        if cores == 1 || !self.plan.is_for_index || !threads::have_room(0) {
            return self.run(input, row, next);
        }
        let work = Work { scan, rest };
        let batches_per_round = cores * BATCHES_PER_CORE;
        let mut matches = self.matches_before(scan, rest, scan.triple.map(|slot| row[slot]));
        let mut is_worthwhile = true;
        loop {
            let mut round = Vec::new();
            for quad in matches.by_ref().take(batches_per_round * MAX_BATCH_SIZE) {
                round.push(quad?.0);
            }
            if round.is_empty() {
                return Ok(());
            }
            if !is_worthwhile {
                self.run_batch(work, &round, row, next)?;
                continue;
            }
            let batch_size = round.len().div_ceil(batches_per_round);
            let results = self.collect_batches(work, &round, batch_size, columns, row)?;
            for (batch, result) in round.chunks(batch_size).zip(results) {
                let Some(rows) = result else {
                    is_worthwhile = false;
                    self.run_batch(work, batch, row, next)?;
                    continue;
                };
                for cells in rows.iter() {
                    self.merge_stored(columns, cells, row, next)?;
                }
            }
        }
    }

    fn run_batch(
        &mut self,
        work: Work<'a>,
        batch: &[[TermId; 3]],
        row: &mut Row,
        sink: Sink<'_, 'a>,
    ) -> Flow {
        for triple in batch {
            let cells: [Cell; 3] = triple.map(Some);
            self.merge_stored(&work.scan.triple, &cells, row, &mut |executor, row| {
                executor.run(work.rest, row, sink)
            })?;
        }
        Ok(())
    }

    /// The rows of each batch, or `None` if it has too many.
    fn collect_batches(
        &self,
        work: Work<'a>,
        round: &[[TermId; 3]],
        batch_size: usize,
        columns: &[Slot],
        row: &Row,
    ) -> Result<Vec<Option<Rows>>, GraphError> {
        let Executor { plan, graph, extra, .. } = *self;
        let initial_row = &self.state.initial_row;
        let listed_terms = &self.state.listed_terms;
        let collect = |batch: &[[TermId; 3]]| {
            let mut state = State::with_terms(plan, initial_row.clone(), listed_terms.clone());
            let mut executor = Executor { plan, graph, extra, state: &mut state };
            let mut rows = Rows::new(columns.len());
            let flow = executor.run_batch(work, batch, &mut row.to_vec(), &mut |_, row| {
                rows.push(columns.iter().map(|&slot| row[slot]))?;
                if rows.len() > MAX_ROWS_PER_BATCH { Err(Halt::Satisfied) } else { Ok(()) }
            });
            match flow {
                Ok(()) => Ok(Some(rows)),
                Err(Halt::Satisfied) => Ok(None),
                Err(Halt::Failure(failure)) => Err(*failure),
            }
        };
        round.par_chunks(batch_size).map(collect).collect()
    }
}
