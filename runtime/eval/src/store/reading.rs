//! One pass over the matches of a pattern, in batches that grow.

use lsh_rdf::{GraphError, PagedTerms, TermId, heap_size};
use oxrdf::{Term, TermRef};
use rustc_hash::FxHashSet;

use super::question::{Graphs, IdQuad, Question};
use super::source::{Pattern, Row, Rows, Source};

/// Most answers have one row or none, and many readers want only the first.
const FIRST_BATCH: usize = 2;
const BATCH_GROWTH: usize = 4;
const MAX_BATCH: usize = 1 << 17;
/// Rows are turned into ids whenever their terms take this much memory.
const MAX_PENDING_BYTES: usize = 2 << 20;

pub struct Reading<'a, S> {
    source: &'a S,
    terms: &'a PagedTerms,
    question: Question,
    pattern: Pattern<'a>,
    /// This is `None` before the first batch.
    rows: Option<Rows<'a>>,
    /// After this many rows, it pays to start again with a query. This is `None` once that has been decided.
    restart_after: Option<usize>,
    /// Whether the rows come from several graphs, which can have the same triple.
    is_merge: bool,
    /// The triples that have been given out and may come again.
    given: FxHashSet<[TermId; 3]>,
    batch_size: usize,
    /// How many rows the store has sent.
    pub rows_read: usize,
    /// About how much memory their terms take.
    pub bytes_read: usize,
    pub is_finished: bool,
}

impl<'a, S: Source> Reading<'a, S> {
    /// `pattern` is `question` in terms. An answer counts as long after `long_answer` rows.
    pub fn new(
        source: &'a S,
        terms: &'a PagedTerms,
        question: Question,
        pattern: Pattern<'a>,
        long_answer: usize,
    ) -> Self {
        let is_union = question.graphs == Graphs::Union;
        Self {
            source,
            terms,
            question,
            pattern,
            rows: None,
            restart_after: is_union.then_some(long_answer),
            is_merge: is_union && pattern.graph.is_none(),
            given: FxHashSet::default(),
            batch_size: FIRST_BATCH,
            rows_read: 0,
            bytes_read: 0,
            is_finished: false,
        }
    }

    /// The next quads. There may be none even though the reading is not finished. An error ends the reading.
    pub fn next_batch(&mut self) -> Result<Vec<IdQuad>, GraphError> {
        if self.restart_after.take_if(|rows| self.rows_read >= *rows).is_some()
            && let Some(rows) = self.pattern.select(self.source)?
        {
            self.rows = Some(rows);
        }
        let mut rows = self.rows.take().unwrap_or_else(|| self.pattern.look_up(self.source));
        let mut batch = Vec::new();
        let mut pending = Vec::new();
        let mut pending_bytes = 0;
        for _ in 0..self.batch_size {
            let Some(row) = rows.next().transpose()? else {
                self.is_finished = true;
                break;
            };
            self.rows_read += 1;
            if self.question.graphs == Graphs::Named && row.graph.is_none() {
                continue;
            }
            let text_bytes: usize = self.unknown_terms(&row).map(heap_size).sum();
            self.bytes_read += text_bytes;
            pending_bytes += size_of::<Row>() + text_bytes;
            pending.push(row);
            if pending_bytes >= MAX_PENDING_BYTES {
                self.convert(&pending, &mut batch)?;
                pending.clear();
                pending_bytes = 0;
            }
        }
        self.convert(&pending, &mut batch)?;
        self.rows = Some(rows);
        self.batch_size = MAX_BATCH.min(self.batch_size * BATCH_GROWTH);
        Ok(batch)
    }

    /// The terms of `row` that the answer needs and the question does not give, in the order of a quad.
    fn unknown_terms<'r>(&self, row: &'r Row) -> impl Iterator<Item = TermRef<'r>> + use<'r, S> {
        let question = self.question;
        let places = [
            (question.subject.is_none(), &row.subject),
            (question.predicate.is_none(), &row.predicate),
            (question.object.is_none(), &row.object),
            (question.graph.is_none() && question.graphs == Graphs::Named, &row.graph),
        ];
        places.into_iter().filter(|(is_unknown, _)| *is_unknown).flat_map(|(_, term)| term).map(Term::as_ref)
    }

    /// Adds to `batch` those of `rows` that have not been given out before.
    fn convert(&mut self, rows: &[Row], batch: &mut Vec<IdQuad>) -> Result<(), GraphError> {
        if rows.is_empty() {
            return Ok(());
        }
        let terms: Vec<TermRef<'_>> = rows.iter().flat_map(|row| self.unknown_terms(row)).collect();
        let mut ids = self.terms.intern_all(&terms)?.into_iter();
        let mut id =
            |known: Option<TermId>| known.or_else(|| ids.next()).expect("a row has each unknown term");

        let may_come_again = self.is_merge || self.restart_after.is_some();
        if may_come_again && self.given.capacity() - self.given.len() < rows.len() {
            lsh_memory::charge(3 * self.given.len() * size_of::<[TermId; 3]>())?;
        }
        lsh_memory::reserve(batch, rows.len())?;
        let Question { subject, predicate, object, graph, graphs } = self.question;
        for _ in rows {
            let triple = [id(subject), id(predicate), id(object)];
            if graphs == Graphs::Named {
                batch.push((triple, Some(id(graph))));
                continue;
            }
            let is_new =
                if may_come_again { self.given.insert(triple) } else { !self.given.contains(&triple) };
            if is_new {
                batch.push((triple, None));
            }
        }
        Ok(())
    }
}
