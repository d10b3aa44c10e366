//! Rows as the server has written them.

use lsh_rdf::{GraphError, TermId, Terms, has_blank_node};
use oxrdf::TermRef;

/// Rows with terms of their own. Language tags, datatypes and the labels of blank nodes are the server's, and only
/// the [`Vocabulary`](crate::vocabulary::Vocabulary) makes them the graph's. So any thread can fill a table, and the
/// graph's ids do not depend on which reply comes first.
#[derive(Default)]
pub struct Table {
    pub terms: Terms,
    pub width: usize,
    pub rows: usize,
    /// The rows one after another.
    pub cells: Vec<Option<TermId>>,
    /// Whether the rows came in several replies.
    pub is_paged: bool,
}

impl Table {
    pub fn with_width(width: usize) -> Self {
        Self { width, ..Self::default() }
    }

    pub fn get(&self, row: usize, column: usize) -> Option<TermRef<'_>> {
        self.cells[row * self.width + column].map(|id| self.terms.get(id))
    }

    pub fn set(&mut self, row: usize, column: usize, term: TermRef<'_>) {
        self.cells[row * self.width + column] = Some(self.terms.intern(term));
    }

    /// The lexical form of a literal in the table.
    pub fn text(&self, row: usize, column: usize) -> Option<&str> {
        match self.get(row, column) {
            Some(TermRef::Literal(literal)) => Some(literal.value()),
            _ => None,
        }
    }

    pub fn has_blank_nodes(&self) -> bool {
        self.cells.iter().flatten().any(|&id| has_blank_node(self.terms.get(id)))
    }

    /// Adds the rows of `other` from the row `first` on.
    pub fn append(&mut self, other: &Table, first: usize) -> Result<(), GraphError> {
        let cells = &other.cells[first * other.width..];
        lsh_memory::reserve(&mut self.cells, cells.len())?;
        for cell in cells {
            self.cells.push(cell.map(|id| self.terms.intern(other.terms.get(id))));
        }
        self.rows += other.rows - first;
        Ok(())
    }

    /// Keeps the first `width` columns of the rows that are wanted.
    pub fn retain(&mut self, width: usize, is_wanted: impl Fn(usize) -> bool) {
        let mut kept = 0;
        for row in 0..self.rows {
            if is_wanted(row) {
                let start = row * self.width;
                self.cells.copy_within(start..start + width, kept * width);
                kept += 1;
            }
        }
        self.cells.truncate(kept * width);
        self.rows = kept;
        self.width = width;
    }
}
