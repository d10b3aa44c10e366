//! An answer that is on its way from the store. It books its cost, and is cached if it is read to the end.

use lsh_rdf::GraphError;

use super::cache::Cache;
use super::question::{IdQuad, Question};
use super::reading::Reading;
use super::source::Source;
use super::table::Table;

pub struct Answer<'a, S> {
    cache: &'a Cache,
    question: Question,
    reading: Reading<'a, S>,
    batch: std::vec::IntoIter<IdQuad>,
    record: Record,
}

/// The answer so far.
enum Record {
    Rows(Vec<IdQuad>),
    Table(Table),
    /// It has outgrown the cache.
    Abandoned,
}

impl<'a, S: Source> Answer<'a, S> {
    pub fn new(cache: &'a Cache, question: Question, reading: Reading<'a, S>) -> Self {
        let record = match question.extent() {
            Some(extent) if extent.question() == question => Record::Table(Table::new(extent)),
            _ => Record::Rows(Vec::new()),
        };
        Self { cache, question, reading, batch: Vec::new().into_iter(), record }
    }

    fn read_batch(&mut self) -> Result<(), GraphError> {
        let batch = self.reading.next_batch()?;
        let has_room = match &mut self.record {
            Record::Rows(rows) => {
                rows.extend(&batch);
                self.cache.could_remember(rows.len())
            }
            Record::Table(table) => table.extend(&batch).is_ok() && self.cache.could_hold(table),
            Record::Abandoned => false,
        };
        if !has_room {
            self.record = Record::Abandoned;
        }
        self.batch = batch.into_iter();
        Ok(())
    }

    fn hand_to_cache(&mut self) {
        match std::mem::replace(&mut self.record, Record::Abandoned) {
            Record::Rows(rows) => self.cache.remember(self.question, rows),
            Record::Table(table) => {
                self.cache.add_table(table);
            }
            Record::Abandoned => {}
        }
    }
}

impl<S: Source> Iterator for Answer<'_, S> {
    type Item = Result<IdQuad, GraphError>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(quad) = self.batch.next() {
                return Some(Ok(quad));
            }
            if self.reading.is_finished {
                return None;
            }
            let rows_before = self.reading.rows_read;
            if let Err(error) = self.read_batch() {
                self.reading.is_finished = true;
                return Some(Err(error));
            }
            self.cache.book(self.question, rows_before..self.reading.rows_read);
            if self.reading.is_finished {
                self.hand_to_cache();
            }
        }
    }
}
