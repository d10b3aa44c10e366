//! All the rows of a query, from a server that may silently cut its replies short.
//!
//! A query is sent with a closing row, and a reply that ends in that row is complete. A closing row would undo an
//! ORDER BY or hide a capped OFFSET, so for such a query the server is asked to count the rows. If some rows are
//! missing, the query is given a total order and read again, page by page.

use std::sync::atomic::Ordering;

use lsh_rdf::{GraphError, has_blank_node};

use super::{Connection, Select, Slice, Table};

const MAX_ROWS: usize = 50_000_000;
/// The size of a page, if the server has refused a slice and has not shown how many rows it gives at a time.
const GUESSED_PAGE_SIZE: usize = 10_000;

/// The rows of one reply.
pub struct Page {
    pub table: Table,
    /// Whether the query is known to have no other rows.
    pub is_complete: bool,
}

/// Where a reply has its closing row.
#[derive(PartialEq)]
enum Closing {
    Last,
    /// The row shows nothing, since it came early or the server says that it has left rows out.
    Unreliable,
    Missing,
}

fn cut_short() -> GraphError {
    GraphError::new("the endpoint cuts its replies short without saying so; it may be running out of time")
}

impl Connection {
    /// The most rows that the server puts in one reply, if it has shown such a limit.
    pub fn row_cap(&self) -> Option<usize> {
        match self.row_cap.load(Ordering::Relaxed) {
            0 => None,
            cap => Some(cap),
        }
    }

    /// All the rows of `query`.
    pub fn rows(&self, query: &Select) -> Result<Table, GraphError> {
        self.check_inner_offsets(query)?;
        if query.is_ordered() || query.slice().offset > 0 {
            return self.counted_rows(query);
        }
        let (table, closing) = match self.fetch_with_closing_row(query) {
            Err(error) if error.is_refusal => return self.counted_rows(query),
            outcome => outcome?,
        };
        if closing == Closing::Last || Some(table.rows) == query.slice().limit {
            return Ok(table);
        }
        let total = self.count(query)?;
        if total > table.rows {
            return self.read_pages(query, total, table.rows);
        }
        if closing == Closing::Missing {
            self.require_end_at(query, table.rows)?;
        }
        Ok(table)
    }

    /// One reply to `query`, which has neither an order nor an offset.
    pub fn first_page(&self, query: &Select) -> Result<Page, GraphError> {
        let (table, closing) = self.fetch_with_closing_row(query)?;
        let is_complete = match closing {
            Closing::Last => true,
            Closing::Unreliable => self.count(query)? <= table.rows,
            Closing::Missing => false,
        };
        Ok(Page { table, is_complete })
    }

    /// One reply to `query`, for a caller to whom a missing row is no harm.
    pub fn unchecked_rows(&self, query: &Select) -> Result<Table, GraphError> {
        Ok(self.fetch(query)?.table)
    }

    fn with_closing_row(&self, query: &Select) -> Select {
        let closed = query.with_closing_row();
        if self.dialect.keeps_union_order {
            return closed;
        }
        let end = closed.columns[query.columns.len()..].to_vec();
        closed.ordered_by(&end)
    }

    fn fetch_with_closing_row(&self, query: &Select) -> Result<(Table, Closing), GraphError> {
        let reply = self.fetch(&self.with_closing_row(query))?;
        let mut table = reply.table;
        let width = query.columns.len();
        let closing_row = (0..table.rows).rfind(|&row| table.get(row, width).is_some());
        let closing = match closing_row {
            Some(row) if row + 1 == table.rows && !reply.is_capped => Closing::Last,
            Some(_) => Closing::Unreliable,
            None => Closing::Missing,
        };
        if closing == Closing::Missing {
            self.row_cap.fetch_max(table.rows, Ordering::Relaxed);
        }
        table.retain(width, |row| Some(row) != closing_row);
        Ok((table, closing))
    }

    /// Fails unless the closing row is all that follows the first `rows` rows. The count alone does not show that,
    /// since a server that runs out of time may stop counting at the same row.
    fn require_end_at(&self, query: &Select, rows: usize) -> Result<(), GraphError> {
        let rest = self.with_closing_row(query);
        let rest = rest
            .with(Slice { offset: rows, limit: Some(2) }.of(rest.pattern().clone()), rest.columns.clone());
        let table = self.fetch(&rest)?.table;
        if table.rows == 1 && table.get(0, query.columns.len()).is_some() { Ok(()) } else { Err(cut_short()) }
    }

    fn counted_rows(&self, query: &Select) -> Result<Table, GraphError> {
        let slice = query.slice();
        let table = match self.fetch(query) {
            // Virtuoso refuses to sort more rows for a slice than it puts in one reply.
            Err(error) if error.is_refusal && slice != Slice::default() => {
                let page_size = self.row_cap().unwrap_or(GUESSED_PAGE_SIZE);
                return self.read_pages(query, self.count(query).or(Err(error))?, page_size);
            }
            outcome => outcome?.table,
        };
        if Some(table.rows) == slice.limit {
            return Ok(table);
        }
        let total = self.count(query)?;
        if total <= table.rows { Ok(table) } else { self.read_pages(query, total, table.rows) }
    }

    /// How many rows `query` has. Virtuoso caps the rows from which it takes an offset, even in a count, so the
    /// offset is not left to the server.
    fn count(&self, query: &Select) -> Result<usize, GraphError> {
        let slice = query.slice();
        if slice.offset == 0 && !query.is_ordered() {
            return self.count_on_server(query);
        }
        Ok(slice.rows_of(self.count_on_server(&query.unsliced())?))
    }

    fn count_on_server(&self, query: &Select) -> Result<usize, GraphError> {
        let counted = query.counted();
        let table = self.send(&counted.text(), &counted.columns)?.table;
        if table.rows == 0 {
            return Err(cut_short());
        }
        let count = table.text(0, 0).and_then(|text| text.parse().ok());
        count.ok_or_else(|| GraphError::new("the endpoint does not say how many rows a query has"))
    }

    /// Fails if the server caps the rows of a subquery with an OFFSET, which no paging can make up for.
    fn check_inner_offsets(&self, query: &Select) -> Result<(), GraphError> {
        for subquery in query.open_ended_subqueries() {
            let given = self.count_on_server(&subquery)?;
            let total = self.count(&subquery)?;
            if given < total {
                return Err(GraphError::new(format!(
                    "the endpoint gives a subquery with an OFFSET only {given} of its {total} rows"
                )));
            }
        }
        Ok(())
    }

    /// Reads the `total` rows of `query`, at most `page_size` at a time.
    fn read_pages(&self, query: &Select, total: usize, page_size: usize) -> Result<Table, GraphError> {
        if total > MAX_ROWS {
            return Err(GraphError::limit(format!("the query has more than {MAX_ROWS} solutions")));
        }
        // An OFFSET beyond the server's cap gives no rows at first.
        let page_size = if page_size == 0 { self.row_cap().unwrap_or(GUESSED_PAGE_SIZE) } else { page_size };
        // Virtuoso refuses to sort beyond its limit, unless the offset is outside the query that sorts.
        let sorted = query.unsliced().ordered_by(&query.columns);
        let mut all = Table::with_width(query.columns.len());
        all.is_paged = total > page_size;
        while all.rows < total {
            // Each page repeats the last row of the one before, which shows whether the rows have shifted.
            let repeated_rows = usize::from(all.rows > 0 && page_size > 1);
            let offset = query.slice().offset + all.rows - repeated_rows;
            let length = page_size.min(total - all.rows + repeated_rows);
            let page = self.fetch(&sorted.sliced(Slice { offset, limit: Some(length) }))?.table;
            if page.rows == 0 {
                return Err(cut_short());
            }
            if page.rows != length || (repeated_rows > 0 && !starts_with_last_row(&page, &all)) {
                return Err(GraphError::new(format!(
                    "the endpoint gives {page_size} rows at a time, and its pages do not fit together; the data may have changed meanwhile"
                )));
            }
            all.append(&page, repeated_rows)?;
        }
        Ok(all)
    }
}

/// Blank nodes are not compared, since a server may label them anew in each reply.
fn starts_with_last_row(page: &Table, earlier: &Table) -> bool {
    (0..page.width).all(|column| match (page.get(0, column), earlier.get(earlier.rows - 1, column)) {
        (Some(first), Some(last)) if has_blank_node(first) => has_blank_node(last),
        (first, last) => first == last,
    })
}
