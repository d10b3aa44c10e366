//! What is kept of a store: tables of whole predicates, and the answers to look-ups.
//!
//! Both are bounded, and both are dropped when memory runs short.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crossbeam_utils::sync::{ShardedLock, ShardedLockReadGuard, ShardedLockWriteGuard};
use lsh_rdf::{ActiveGraph, TermId};
use rustc_hash::FxHashMap;

use super::ledger::{Advice, Ledger, SEEK_COST, Topic};
use super::question::{Extent, Graphs, IdQuad, Question};
use super::table::Table;

/// The sizes that decide how a store is read. Tests lower them, so that small data takes the ways of large data.
#[derive(Clone, Copy, Debug)]
pub struct Thresholds {
    /// Nothing is scanned until its look-ups have cost as much as reading this many quads. It must not be zero.
    pub spent_before_scan: usize,
    /// An answer is long from this many quads on.
    pub long_answer: usize,
    /// What all tables together may take.
    pub table_bytes: usize,
    /// What all remembered answers together may take.
    pub answer_bytes: usize,
    /// A guard asks whether a subject is new if a change inserts this many quads for it.
    pub quads_of_new_subject: usize,
}

impl Default for Thresholds {
    fn default() -> Self {
        Self {
            spent_before_scan: 256,
            long_answer: 128,
            table_bytes: 512 << 20,
            answer_bytes: 32 << 20,
            quads_of_new_subject: 3,
        }
    }
}

/// What a [`StoreGraph`](super::StoreGraph) has kept of its store.
pub struct Cache {
    pub(crate) thresholds: Thresholds,
    /// Every read takes this lock, so threads that shared one would slow each other down.
    tables: ShardedLock<Tables>,
    answers: Mutex<Answers>,
    ledger: Mutex<Ledger>,
    /// This goes up with each read from the store.
    clock: AtomicUsize,
}

#[derive(Default)]
struct Tables {
    by_extent: FxHashMap<Extent, KeptTable>,
    rows: usize,
    bytes: usize,
    /// All the predicates of the union, if they have been listed.
    predicates: Option<Vec<TermId>>,
}

struct KeptTable {
    table: Arc<Table>,
    last_used: AtomicUsize,
}

#[derive(Default)]
struct Answers {
    by_question: FxHashMap<Question, Arc<[IdQuad]>>,
    bytes: usize,
}

impl Cache {
    pub(crate) fn new(thresholds: Thresholds) -> Arc<Self> {
        let cache = Arc::new(Self {
            thresholds,
            tables: ShardedLock::default(),
            answers: Mutex::default(),
            ledger: Mutex::default(),
            clock: AtomicUsize::new(0),
        });
        lsh_memory::register(Arc::<Self>::downgrade(&cache));
        cache
    }

    /// Forgets all that has been read, for when the store may have changed.
    pub fn clear(&self) {
        lsh_memory::Cache::empty(self);
        *self.ledger() = Ledger::default();
    }

    fn tables(&self) -> ShardedLockReadGuard<'_, Tables> {
        self.tables.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn tables_mut(&self) -> ShardedLockWriteGuard<'_, Tables> {
        self.tables.write().unwrap_or_else(PoisonError::into_inner)
    }

    fn answers(&self) -> MutexGuard<'_, Answers> {
        self.answers.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Books the cost of reading these `rows` of the answer to `question`.
    pub(super) fn book(&self, question: Question, rows: Range<usize>) {
        let now = self.clock.fetch_add(1, Ordering::Relaxed) + 1;
        let cost = rows.len() + if rows.start == 0 { SEEK_COST } else { 0 };
        let mut ledger = self.ledger();
        if rows.end >= self.thresholds.long_answer {
            ledger.note_listed(rows.len());
        }
        match question.extent() {
            Some(extent) => ledger.spend(Topic::Predicate(extent), cost, now),
            None if question.graphs == Graphs::Union => ledger.spend(Topic::AnyPredicate, cost, now),
            None => {}
        }
    }

    pub(super) fn advise(&self, topic: Topic) -> Advice {
        let cached_rows = self.tables().rows;
        self.ledger().advise(topic, self.thresholds.spent_before_scan, cached_rows)
    }

    pub(super) fn answer(&self, question: Question) -> Option<Arc<[IdQuad]>> {
        self.answers().by_question.get(&question).cloned()
    }

    /// Whether the union has `triple`, if the values of its subject and predicate are at hand.
    pub(crate) fn has_triple(&self, triple @ [subject, predicate, _]: [TermId; 3]) -> Option<bool> {
        let question = Question::new(triple.map(Some), ActiveGraph::Union);
        let in_table = |table: &Arc<Table>| Table::answer(&**table, question).next().is_some();
        self.with_table(question.extent()?, in_table).or_else(|| {
            let values =
                self.answer(Question::new([Some(subject), Some(predicate), None], ActiveGraph::Union))?;
            if values.len() >= self.thresholds.long_answer {
                return None;
            }
            Some(values.contains(&(triple, None)))
        })
    }

    /// Whether an answer with this many quads is worth the room. Asking for a longer one again soon pays for a scan.
    pub(super) fn could_remember(&self, quads: usize) -> bool {
        quads * size_of::<IdQuad>() <= self.thresholds.answer_bytes / 2
    }

    pub(super) fn remember(&self, question: Question, quads: Vec<IdQuad>) {
        // A hash table has up to two slots for an entry, and the counts and the allocator take as much as a slot.
        let bytes = 3 * size_of::<(Question, Arc<[IdQuad]>)>() + size_of_val(&quads[..]);
        if lsh_memory::charge(bytes).is_err() {
            return;
        }
        let mut answers = self.answers();
        if answers.bytes + bytes > self.thresholds.answer_bytes {
            *answers = Answers::default();
        }
        answers.bytes += bytes;
        answers.by_question.insert(question, quads.into());
    }

    pub(super) fn table(&self, extent: Extent) -> Option<Arc<Table>> {
        self.with_table(extent, Arc::clone)
    }

    /// `read` must not charge for memory, since that can empty the cache.
    pub(super) fn with_table<R>(&self, extent: Extent, read: impl FnOnce(&Arc<Table>) -> R) -> Option<R> {
        self.tables().by_extent.get(&extent).map(|kept| read(self.mark_used(kept)))
    }

    /// Tables that have every triple of the union between them.
    pub(super) fn all_tables(&self) -> Option<Vec<Arc<Table>>> {
        let tables = self.tables();
        let mut all = Vec::new();
        for &predicate in tables.predicates.as_ref()? {
            let kept = tables.by_extent.get(&Extent { predicate, graphs: Graphs::Union })?;
            all.push(Arc::clone(self.mark_used(kept)));
        }
        Some(all)
    }

    fn mark_used<'t>(&self, kept: &'t KeptTable) -> &'t Arc<Table> {
        let now = self.clock.load(Ordering::Relaxed);
        // A write would take the table's entry out of the other cores' caches.
        if kept.last_used.load(Ordering::Relaxed) != now {
            kept.last_used.store(now, Ordering::Relaxed);
        }
        &kept.table
    }

    pub(super) fn note_predicates(&self, predicates: Vec<TermId>) {
        self.tables_mut().predicates = Some(predicates);
    }

    /// Tries to make room for a table of `bytes`, at the expense of tables that nobody has used `since` then.
    /// Tables in use are never dropped for each other, or work that needs more than fits would scan for ever.
    pub(super) fn make_room(&self, bytes: usize, since: usize) -> bool {
        let mut tables = self.tables_mut();
        let Some(allowed) = self.thresholds.table_bytes.checked_sub(bytes) else { return false };
        if tables.bytes > allowed {
            tables.by_extent.retain(|_, kept| kept.last_used.load(Ordering::Relaxed) >= since);
            tables.rows = tables.by_extent.values().map(|kept| kept.table.rows()).sum();
            tables.bytes = tables.by_extent.values().map(|kept| kept.table.bytes()).sum();
        }
        tables.bytes <= allowed && lsh_memory::can_spare(2 * bytes)
    }

    /// Whether `table` would fit beside the others, and leave as much memory free as it takes.
    pub(super) fn could_hold(&self, table: &Table) -> bool {
        self.tables().bytes + table.bytes() <= self.thresholds.table_bytes
            && lsh_memory::can_spare(2 * table.bytes())
    }

    /// Tells whether there was room.
    pub(super) fn add_table(&self, mut table: Table) -> bool {
        let mut tables = self.tables_mut();
        if tables.by_extent.contains_key(&table.extent) {
            return true;
        }
        if tables.bytes + table.bytes() > self.thresholds.table_bytes {
            return false;
        }
        table.shrink_to_fit();
        tables.rows += table.rows();
        tables.bytes += table.bytes();
        let last_used = AtomicUsize::new(self.clock.load(Ordering::Relaxed));
        tables.by_extent.insert(table.extent, KeptTable { table: Arc::new(table), last_used });
        true
    }
}

impl lsh_memory::Cache for Cache {
    fn empty(&self) -> bool {
        let tables = std::mem::take(&mut *self.tables_mut());
        let answers = std::mem::take(&mut *self.answers());
        tables.bytes + answers.bytes > 0
    }
}
