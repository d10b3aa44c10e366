//! The quads of one predicate, in memory.
//!
//! A table answers in the order in which the store would. So the rows of a query come in the same order before and
//! after a scan, and paging with `OFFSET` works.

use std::ops::{Deref, Range};
use std::sync::OnceLock;

use lsh_memory::OutOfMemory;
use lsh_rdf::TermId;

use super::question::{Extent, Graphs, IdQuad, Question};

/// Filtering this many rows is quicker than asking a second index.
const FEW_ROWS: usize = 16;

pub struct Table {
    pub extent: Extent,
    subjects: Column,
    objects: Column,
    /// This is empty for the union.
    graphs: Column,
}

#[derive(Default)]
struct Column {
    terms: Vec<TermId>,
    /// This is sorted, and is made at the first use.
    index: OnceLock<Box<[Entry]>>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    term: TermId,
    row: u32,
}

/// The rows that may answer a question.
struct Candidates {
    /// The column whose index `range` refers to. Without one, it is a range of rows.
    indexed: Option<fn(&Table) -> &Column>,
    range: Range<usize>,
}

impl Column {
    fn index(&self) -> &[Entry] {
        self.index.get_or_init(|| {
            let mut index: Box<[Entry]> =
                self.terms.iter().enumerate().map(|(row, &term)| Entry { term, row: row as u32 }).collect();
            index.sort_unstable();
            index
        })
    }

    /// The part of the index that has `term`.
    fn range(&self, term: TermId) -> Range<usize> {
        let index = self.index();
        let start = index.partition_point(|entry| entry.term < term);
        let mut rest = &index[start..];
        if rest.get(FEW_ROWS).is_some_and(|entry| entry.term != term) {
            rest = &rest[..FEW_ROWS];
        }
        start..start + rest.partition_point(|entry| entry.term == term)
    }

    fn push(&mut self, term: TermId) -> Result<(), OutOfMemory> {
        lsh_memory::reserve(&mut self.terms, 1)?;
        self.terms.push(term);
        Ok(())
    }
}

impl Table {
    pub fn new(extent: Extent) -> Self {
        Self { extent, subjects: Column::default(), objects: Column::default(), graphs: Column::default() }
    }

    /// What a table of `extent` takes for `rows` quads, with all its indexes.
    pub fn bytes_for(extent: Extent, rows: usize) -> usize {
        let columns = match extent.graphs {
            Graphs::Union => 2,
            Graphs::Named => 3,
        };
        size_of::<Self>() + rows * columns * (size_of::<TermId>() + size_of::<Entry>())
    }

    pub fn rows(&self) -> usize {
        self.subjects.terms.len()
    }

    pub fn bytes(&self) -> usize {
        Self::bytes_for(self.extent, self.rows())
    }

    pub fn extend(&mut self, quads: &[IdQuad]) -> Result<(), OutOfMemory> {
        for &([subject, _, object], graph) in quads {
            self.subjects.push(subject)?;
            self.objects.push(object)?;
            if let Some(graph) = graph {
                self.graphs.push(graph)?;
            }
        }
        Ok(())
    }

    pub fn shrink_to_fit(&mut self) {
        for column in [&mut self.subjects, &mut self.objects, &mut self.graphs] {
            column.terms.shrink_to_fit();
        }
    }

    /// The answer may borrow the table, or share it.
    pub fn answer(table: impl Deref<Target = Self>, question: Question) -> impl Iterator<Item = IdQuad> {
        let Candidates { indexed, range } = table.candidates(question);
        range.filter_map(move |at| {
            let row = indexed.map_or(at, |column| column(&table).index()[at].row as usize);
            let subject = table.subjects.terms[row];
            let object = table.objects.terms[row];
            let graph = table.graphs.terms.get(row).copied();
            let fits = question.subject.is_none_or(|wanted| wanted == subject)
                && question.object.is_none_or(|wanted| wanted == object)
                && question.graph.is_none_or(|wanted| Some(wanted) == graph);
            fits.then_some(([subject, table.extent.predicate, object], graph))
        })
    }

    fn candidates(&self, question: Question) -> Candidates {
        let mut best = Candidates { indexed: None, range: 0..self.rows() };
        let mut narrow = |wanted: Option<TermId>, column: fn(&Table) -> &Column| {
            if let Some(term) = wanted
                && best.range.len() > FEW_ROWS
            {
                let range = column(self).range(term);
                if range.len() < best.range.len() {
                    best = Candidates { indexed: Some(column), range };
                }
            }
        };
        narrow(question.subject, |table| &table.subjects);
        narrow(question.object, |table| &table.objects);
        narrow(question.graph, |table| &table.graphs);
        best
    }
}
