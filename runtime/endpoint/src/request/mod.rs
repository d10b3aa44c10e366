//! Whole and exact answers, from a server that may cut its replies short or round their numbers.

mod cell;
mod dialect;
mod digits;
mod paging;
mod parallel;
mod reply;
mod select;
mod storage;
mod table;

use std::sync::atomic::AtomicUsize;

pub use dialect::{Dialect, Rewriting, SAMPLE_SIZE, sample_of_any_triples};
use lsh_rdf::GraphError;
use lsh_rdf::sparql::syntax::print_query;
use oxrdf::Variable;
pub use paging::Page;
pub use parallel::in_parallel;
use reply::Reply;
pub use select::{Select, Slice, distinct, project};
use spargebra::Query;
pub use table::Table;

use crate::Client;

/// Any number of threads can use a connection at once.
pub struct Connection {
    client: Client,
    pub dialect: Dialect,
    /// The most rows that a reply which was cut short has had, or zero.
    row_cap: AtomicUsize,
}

impl Connection {
    pub fn new(client: Client, dialect: Dialect) -> Self {
        Self { client, dialect, row_cap: AtomicUsize::new(0) }
    }

    /// Whether the server's storage has rewritten literals among the triples of `sample`.
    pub fn storage_rewrites(&self, sample: &str) -> Result<bool, GraphError> {
        storage::storage_rewrites(&self.client, sample)
    }

    fn send(&self, text: &str, columns: &[Variable]) -> Result<Reply, GraphError> {
        self.client.send(text, reply::MEDIA_TYPE, |body| reply::read(body, columns))
    }

    /// One reply to `query`, with exact numbers. It may lack rows.
    fn fetch(&self, query: &Select) -> Result<Reply, GraphError> {
        let mut reply = self.send(&query.text(), &query.columns)?;
        if !self.dialect.rounds_doubles {
            return Ok(reply);
        }
        let mut with_digits = Vec::new();
        loop {
            let mut rounded = digits::rounded_columns(&reply.table, query.columns.len());
            rounded.retain(|column| !with_digits.contains(column));
            if rounded.is_empty() {
                digits::restore(&mut reply.table, &with_digits)?;
                return Ok(reply);
            }
            with_digits.extend(rounded);
            let extended = digits::with_digits(query, &with_digits);
            reply = self.send(&extended.text(), &extended.columns)?;
        }
    }

    pub fn ask(&self, query: &Query) -> Result<bool, GraphError> {
        // Older versions of Virtuoso answer with a row, or with none.
        let reply = self.send(&print_query(query), &[Variable::new_unchecked("__ASK_RETVAL")])?;
        if let Some(holds) = reply.boolean {
            return Ok(holds);
        }
        if reply.table.rows == 1
            && let Some(holds @ ("0" | "1")) = reply.table.text(0, 0)
        {
            return Ok(holds == "1");
        }
        // A reply without rows could also be one that was cut short.
        let first_solution = Select::of(query, &[]).sliced(Slice { offset: 0, limit: Some(1) });
        Ok(self.rows(&first_solution)?.rows > 0)
    }
}
