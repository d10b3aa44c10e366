//! DESCRIBE, whose result the standard leaves open. lsh gives the triples that have a described node as their
//! subject, and goes on through the blank nodes among their objects.

use rustc_hash::FxHashSet;

use super::{Answers, Template};
use crate::overlay::INDEX_BYTES_PER_TRIPLE;
use crate::{ActiveGraph, Graph, GraphError, TermId};

impl Template {
    /// The description of every node in `answers`, with repeats.
    pub(super) fn describe(
        &self,
        answers: &Answers,
        graph: &dyn Graph,
    ) -> Result<Vec<[TermId; 3]>, GraphError> {
        let scopes = self.default_graphs(graph)?;
        let mut seen = FxHashSet::default();
        let mut pending: Vec<TermId> = answers.cells.iter().flatten().copied().collect();
        let mut triples = Vec::new();
        while let Some(subject) = pending.pop() {
            if graph.term(subject).is_literal() || !seen.insert(subject) {
                continue;
            }
            graph.check_cancelled()?;
            for quad in scopes.iter().flat_map(|&scope| graph.quads([Some(subject), None, None], scope)) {
                let (triple @ [_, _, object], _) = quad?;
                lsh_memory::reserve(&mut triples, 1)?;
                triples.push(triple);
                if graph.term(object).is_blank_node() {
                    pending.push(object);
                }
            }
        }
        // The caller indexes the triples.
        lsh_memory::charge(triples.len() * INDEX_BYTES_PER_TRIPLE)?;
        Ok(triples)
    }

    /// The graphs that the query's `FROM` clauses select, or else the data graph.
    fn default_graphs(&self, graph: &dyn Graph) -> Result<Vec<ActiveGraph>, GraphError> {
        let Some(dataset) = self.query.dataset() else { return Ok(vec![ActiveGraph::Union]) };
        if graph.server().is_some() {
            return Err(GraphError::new("on an endpoint, DESCRIBE takes no FROM; name the graph in the URL"));
        }
        Ok(dataset.default.iter().map(|name| ActiveGraph::Named(graph.id(name.as_ref().into()))).collect())
    }
}
