//! Reads of a whole property.

use std::sync::Arc;

use lsh_rdf::{GraphError, TermId, TripleSet};
use spargebra::algebra::{Expression, Function, GraphPattern};

use super::{Reader, Step, grouped, select, variable};

impl Reader<'_> {
    /// The triples of `predicate`, perhaps with repeats.
    pub fn triples_of(&mut self, predicate: TermId) -> Result<Vec<[TermId; 3]>, GraphError> {
        if !self.vocabulary.term(predicate).is_named_node() {
            return Ok(Vec::new());
        }
        let pattern = [None, Some(predicate), None];
        let mut triples: Vec<[TermId; 3]> = self.scan(predicate)?.matching(pattern).collect();
        if let Some(snapshot) = self.known.blanks.snapshot() {
            triples.extend(snapshot.matching(pattern));
        }
        Ok(triples)
    }

    /// The triples of `predicate`, apart from some that the snapshot has.
    pub(super) fn scan(&mut self, predicate: TermId) -> Result<Arc<TripleSet>, GraphError> {
        if let Some(triples) = self.known.cache.scans.get(&predicate) {
            return Ok(Arc::clone(triples));
        }
        let step = Step::Objects(predicate);
        let columns = [variable("subject"), variable("object")];
        let query = select(self.edge(&columns[0], step, &columns[1]), &columns, step);
        let answers = self.receive_values(&self.connection.rows(&query)?, &[step])?;
        let mut triples = Vec::new();
        for row in answers.cells.chunks(2) {
            if let [Some(subject), Some(object)] = *row {
                triples.push([subject, predicate, object]);
            }
        }
        let triples = Arc::new(TripleSet::from(triples));
        self.known.cache.scans.insert(predicate, Arc::clone(&triples));
        self.known.cache.add_columns(query, &answers, 0, 0);
        Ok(triples)
    }

    /// Fetches `step` for every triple term at once. No query can name one that has a blank node, and a server
    /// that knows only SPARQL 1.1 can answer this one.
    pub(super) fn fetch_triple_terms(&mut self, step: Step) -> Result<(), GraphError> {
        let key = variable("key");
        let value = variable("value");
        let mut pattern = self.edge(&key, step, &value);
        for test in [Function::IsIri, Function::IsBlank, Function::IsLiteral] {
            let fails = Expression::Not(Expression::FunctionCall(test, vec![key.clone().into()]).into());
            pattern = GraphPattern::Filter { expr: fails, inner: pattern.into() };
        }
        let query = select(pattern, &[key, value], step);
        let answers = self.receive_values(&self.connection.rows(&query)?, &[step])?;
        let reached = answers.cells.iter().step_by(2).flatten().copied();
        self.known.cache.keep(step, grouped(reached, &answers, 2, 1));
        self.known.cache.add_columns(query, &answers, 1, 0);
        self.known.cache.steps_of_triple_terms.insert(step);
        Ok(())
    }
}
