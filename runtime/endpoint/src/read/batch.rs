//! Reads at IRIs that the query lists.

use lsh_rdf::{GraphError, TermId};
use spargebra::algebra::GraphPattern;
use spargebra::term::GroundTerm;

use super::{Reader, Step, grouped, select, variable};
use crate::request::{Connection, Page, Select, Table, in_parallel};

/// A server that refuses a batch is offered smaller ones, down to this size.
const SMALLEST_OFFERED: usize = 100;

struct Batch {
    step: Step,
    nodes: Vec<TermId>,
    query: Select,
}

/// The reply to `query`, which is about `size` nodes. A batch of one node cannot be made smaller, so its values are
/// read page by page.
pub(super) fn send(connection: &Connection, query: &Select, size: usize) -> Result<Page, GraphError> {
    if size == 1 {
        return Ok(Page { table: connection.rows(query)?, is_complete: true });
    }
    match connection.first_page(query) {
        // The refusal of a small batch may be about its closing row, which `rows` can do without.
        Err(error) if error.is_refusal && size <= SMALLEST_OFFERED => {
            Ok(Page { table: connection.rows(query)?, is_complete: true })
        }
        outcome => outcome,
    }
}

impl Reader<'_> {
    /// Fetches each of `steps` for a batch of at most `size` IRIs that starts at `node`.
    pub(super) fn fetch_batches(
        &mut self,
        node: TermId,
        steps: &[Step],
        size: usize,
    ) -> Result<(), GraphError> {
        let batches: Vec<Batch> = steps.iter().map(|&step| self.batch(node, step, size)).collect();
        let connection = self.connection;
        let replies = in_parallel(&batches, |batch| send(connection, &batch.query, batch.nodes.len()));
        for (Batch { step, nodes, query }, reply) in batches.into_iter().zip(replies) {
            let Some(table) = self.whole_or_shrink(reply, step, nodes.len())? else { continue };
            let answers = self.receive_values(&table, &[step])?;
            self.known.cache.keep(step, grouped(nodes.into_iter(), &answers, 2, 1));
            self.known.cache.add_columns(query, &answers, 1, 0);
        }
        Ok(())
    }

    fn batch(&self, node: TermId, step: Step, size: usize) -> Batch {
        let nodes = self
            .known
            .cache
            .next_batch(node, step, size, |other| self.vocabulary.term(other).is_named_node());
        let mut bindings = Vec::new();
        for &node in &nodes {
            let iri =
                GroundTerm::try_from(self.vocabulary.term(node).into_owned()).expect("the node is an IRI");
            bindings.push(vec![Some(iri)]);
        }
        let key = variable("key");
        let value = variable("value");
        let listed = GraphPattern::Values { variables: vec![key.clone()], bindings };
        let joined = GraphPattern::Join { left: listed.into(), right: self.edge(&key, step, &value).into() };
        Batch { step, nodes, query: select(joined, &[key, value], step) }
    }

    /// The rows of a batch of `size` nodes. If it was too large for the server, there are none, and the next batch
    /// will be smaller.
    pub(super) fn whole_or_shrink(
        &mut self,
        reply: Result<Page, GraphError>,
        step: Step,
        size: usize,
    ) -> Result<Option<Table>, GraphError> {
        match reply {
            Ok(Page { table, is_complete: true }) => return Ok(Some(table)),
            Ok(_) => self.known.cache.shrink_batches_of(step, size),
            Err(error) if error.is_refusal && size > SMALLEST_OFFERED => {
                self.known.cache.shrink_all_batches(size)
            }
            Err(error) => return Err(error),
        }
        Ok(None)
    }
}
