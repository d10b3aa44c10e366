//! Following the ledger's advice: counting, and reading predicates into tables.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, TryLockError};
use std::thread;

use lsh_rdf::{ActiveGraph, ExpectedReads, GraphError};
use oxrdf::Term;
use rustc_hash::FxHashMap;

use super::StoreGraph;
use super::ledger::{Advice, COST_PER_LISTED_NODE, Size, Topic};
use super::question::{Extent, Graphs, Question};
use super::source::Source;
use super::table::Table;

/// With more predicates than this, asking each one's table about a node takes longer than asking the store.
const MAX_PREDICATES: usize = 128;
/// All scans add their new terms under one lock, so more threads than this would only wait.
const MAX_SCANS_AT_ONCE: usize = 4;

/// For each topic, the lock that a thread holds while it counts or scans it.
#[derive(Default)]
pub(super) struct ScanLocks(Mutex<FxHashMap<Topic, Arc<Mutex<()>>>>);

impl ScanLocks {
    fn of(&self, topic: Topic) -> Arc<Mutex<()>> {
        Arc::clone(self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(topic).or_default())
    }
}

/// Does `work` for each of `jobs`, which are begun in their order.
fn on_all_cores<J: Sync>(jobs: &[J], work: impl Fn(&J) + Sync) {
    let next = AtomicUsize::new(0);
    let take_jobs = || {
        while let Some(job) = jobs.get(next.fetch_add(1, Ordering::Relaxed)) {
            work(job);
        }
    };
    let cores = thread::available_parallelism().map_or(1, usize::from);
    thread::scope(|scope| {
        for _ in 1..cores.min(jobs.len()).min(MAX_SCANS_AT_ONCE) {
            // If the system refuses a thread, the others do its share.
            let _ = thread::Builder::new().spawn_scoped(scope, take_jobs);
        }
        take_jobs();
    });
}

impl<S: Source> StoreGraph<S> {
    /// Scans `topic` if the time has come, and tells whether there may be new tables.
    pub(super) fn scan_if_due(&self, topic: Topic) -> Result<bool, GraphError> {
        let advice = self.cache.advise(topic);
        if matches!(advice, Advice::LookUp) {
            return Ok(false);
        }
        // While one thread counts or scans, the others go on with look-ups, and so come to scan other predicates.
        // They wait only once those look-ups would pay for a second scan.
        let lock = self.scan_locks.of(topic);
        let _scanning = match lock.try_lock() {
            Ok(held) => held,
            Err(TryLockError::WouldBlock) if matches!(advice, Advice::Count { .. }) => return Ok(false),
            Err(_) => lock.lock().unwrap_or_else(PoisonError::into_inner),
        };
        loop {
            match self.cache.advise(topic) {
                Advice::LookUp => return Ok(true),
                Advice::Count { limit } => {
                    self.measure(topic, limit)?;
                }
                Advice::Scan { rows } => {
                    let since = self.cache.ledger().settle(topic);
                    match topic {
                        Topic::Predicate(extent) => self.scan(extent, rows, since)?,
                        Topic::AnyPredicate => self.scan_all(since)?,
                    }
                    return Ok(true);
                }
            }
        }
    }

    /// Counts the quads of `topic` up to `limit`, and tells the ledger. Gives their number if it is below the limit.
    fn measure(&self, topic: Topic, limit: usize) -> Result<Option<usize>, GraphError> {
        let rows = self.count(topic, limit)?;
        let size = if rows < limit { Size::Exactly(rows) } else { Size::AtLeast(rows) };
        self.cache.ledger().note_size(topic, size);
        Ok(if rows < limit { Some(rows) } else { None })
    }

    /// Scans those predicates whose expected look-ups would cost more. The largest come first, so that no core is
    /// left with one at the end. A failure is left for the read that meets it again.
    pub(super) fn scan_ahead(&self, reads: &[ExpectedReads], is_wanted: &(dyn Fn() -> bool + Sync)) {
        let due = Mutex::new(Vec::new());
        on_all_cores(reads, |&ExpectedReads { predicate, nodes }| {
            let extent = Extent { predicate, graphs: Graphs::Union };
            if is_wanted()
                && self.cache.table(extent).is_none()
                && let Ok(Some(rows)) = self.measure(Topic::Predicate(extent), COST_PER_LISTED_NODE * nodes)
            {
                due.lock().unwrap_or_else(PoisonError::into_inner).push((extent, rows));
            }
        });
        let mut due = due.into_inner().unwrap_or_else(PoisonError::into_inner);
        due.sort_by_key(|&(_, rows)| Reverse(rows));
        on_all_cores(&due, |&(extent, rows)| {
            if is_wanted() {
                // With a time of zero, no table has to give way.
                let _ = self.scan(extent, rows, 0);
            }
        });
    }

    /// Tables with all the triples of the union, if there are such or it has become worthwhile to make them.
    pub(super) fn all_tables(&self) -> Result<Option<Vec<Arc<Table>>>, GraphError> {
        if let Some(tables) = self.cache.all_tables() {
            return Ok(Some(tables));
        }
        Ok(if self.scan_if_due(Topic::AnyPredicate)? { self.cache.all_tables() } else { None })
    }

    /// At least the number of rows that a scan gives, or `limit` if that is less.
    fn count(&self, topic: Topic, limit: usize) -> Result<usize, GraphError> {
        let question = match topic {
            Topic::Predicate(extent) => extent.question(),
            Topic::AnyPredicate => Question::new([None; 3], ActiveGraph::Union),
        };
        match self.pattern(question) {
            Some(pattern) => pattern.count(&self.source, limit),
            None => Ok(0),
        }
    }

    /// Tables that have not been used `since` then may have to give way.
    fn scan(&self, extent: Extent, rows: usize, since: usize) -> Result<(), GraphError> {
        if self.cache.table(extent).is_some() || !self.cache.make_room(Table::bytes_for(extent, rows), since)
        {
            return Ok(());
        }
        let is_kept = match self.read_table(extent, rows) {
            Ok(Some(table)) => self.cache.add_table(table),
            Ok(None) => false,
            Err(error) if error.is_limit => false,
            Err(error) => return Err(error),
        };
        if !is_kept {
            self.cache.ledger().note_size(Topic::Predicate(extent), Size::TooLarge);
        }
        Ok(())
    }

    /// `None` if memory runs short. The table will have about this many `rows`.
    fn read_table(&self, extent: Extent, rows: usize) -> Result<Option<Table>, GraphError> {
        let mut table = Table::new(extent);
        for part in self.parts(extent, rows)? {
            if let Some(quads) = self.cache.answer(part) {
                table.extend(&quads)?;
                continue;
            }
            let Some(mut reading) = self.reading(part, 0) else { continue };
            while !reading.is_finished {
                table.extend(&reading.next_batch()?)?;
                // Terms are never dropped, so they must leave memory for the work that they were read for.
                if !reading.is_finished && !lsh_memory::can_spare(reading.bytes_read) {
                    return Ok(None);
                }
            }
        }
        Ok(Some(table))
    }

    /// Questions whose answers, one after the other, are the quads of `extent` in the store's order.
    ///
    /// A predicate with few objects, as `rdf:type` has, is read object by object, which fetches each one's text once.
    fn parts(&self, extent: Extent, rows: usize) -> Result<Vec<Question>, GraphError> {
        let whole = extent.question();
        if self.is_sorted_by_object
            && extent.graphs == Graphs::Union
            && let Some(pattern) = self.pattern(whole)
            && let Some(objects) =
                pattern.few_objects(&self.source, rows / self.cache.thresholds.long_answer)?
        {
            let with_object =
                |object: &Term| Question { object: Some(self.terms.intern(object.as_ref())), ..whole };
            return Ok(objects.iter().map(with_object).collect());
        }
        Ok(vec![whole])
    }

    fn scan_all(&self, since: usize) -> Result<(), GraphError> {
        // This is tried once. If the tables do not all fit or stay, another try would fare no better.
        self.cache.ledger().note_size(Topic::AnyPredicate, Size::TooLarge);
        let everything = self.pattern(Question::new([None; 3], ActiveGraph::Union));
        let predicates =
            everything.expect("any triple matches").predicates(&self.source, MAX_PREDICATES + 1)?;
        if predicates.len() > MAX_PREDICATES {
            return Ok(());
        }
        let predicates: Vec<_> = predicates.iter().map(|iri| self.terms.intern(iri.as_ref())).collect();
        for &predicate in &predicates {
            let extent = Extent { predicate, graphs: Graphs::Union };
            if self.cache.table(extent).is_none() {
                self.scan(extent, self.count(Topic::Predicate(extent), usize::MAX)?, since)?;
            }
            if self.cache.table(extent).is_none() {
                return Ok(());
            }
        }
        self.cache.note_predicates(predicates);
        Ok(())
    }
}
