//! Reads backwards from literals, which a server may spell or match otherwise than lsh does.

use lsh_rdf::vocab::xsd;
use lsh_rdf::xsd::is_well_formed;
use lsh_rdf::{GraphError, TermId};
use oxrdf::{LiteralRef, TermRef};
use rustc_hash::FxHashMap;
use spargebra::algebra::GraphPattern;

use super::cohort::LARGEST_BATCH;
use super::{Reader, Step, batch, select, variable};
use crate::request::{Rewriting, Select};
use crate::spelling::{numbered_item, numbered_values};

/// The columns of a batch's reply, after the number of a literal.
const SUBJECT: usize = 1;
const STORED_VALUE: usize = 2;

impl Reader<'_> {
    /// Fetches `step` for a batch of literals that starts at `node`, unless that is too large for the server.
    pub(super) fn fetch_literals(&mut self, node: TermId, step: Step) -> Result<(), GraphError> {
        let Step::Subjects(predicate) = step else { unreachable!("a literal is no subject") };
        let Some(literal) = self.findable_literal(node) else { return self.scan(predicate).map(drop) };
        let datatype = literal.datatype().into_owned();
        let is_alike = |other| self.findable_literal(other).is_some_and(|other| other.datatype() == datatype);
        let nodes = self.known.cache.next_batch(node, step, LARGEST_BATCH, is_alike);

        let mut subjects: FxHashMap<TermId, Vec<TermId>> =
            nodes.iter().map(|&node| (node, Vec::new())).collect();
        for query in self.literal_queries(&nodes, predicate) {
            let reply = batch::send(self.connection, &query, nodes.len());
            let table = match self.whole_or_shrink(reply, step, nodes.len()) {
                Ok(Some(table)) => table,
                Ok(None) => return Ok(()),
                // Virtuoso cannot read some literals that it has stored, such as durations.
                Err(error) if error.is_refusal => return self.scan(predicate).map(drop),
                Err(error) => return Err(error),
            };
            let answers = self.receive_values(&table, &[step])?;
            for (row, cells) in answers.cells.chunks(table.width).enumerate() {
                let node = numbered_item(&nodes, &table, row)?;
                if let Some(subject) = cells[SUBJECT]
                    && cells.get(STORED_VALUE).is_none_or(|&stored| stored == Some(node))
                {
                    subjects.entry(node).or_default().push(subject);
                }
            }
            self.known.cache.add_columns(query, &answers, SUBJECT, 0);
        }
        self.known.cache.keep(step, subjects);
        Ok(())
    }

    /// `node`, if it is a literal by which the server finds every triple that has it.
    fn findable_literal(&self, node: TermId) -> Option<LiteralRef<'_>> {
        let TermRef::Literal(literal) = self.vocabulary.term(node) else { return None };
        let is_special = matches!(literal.datatype(), xsd::DOUBLE | xsd::FLOAT)
            && !literal.value().parse().is_ok_and(f64::is_finite);
        let has_own_ways = self.connection.dialect.rewriting == Rewriting::Other;
        if self.vocabulary.merges_spellings_of(literal)
            || (has_own_ways && (is_special || !is_well_formed(literal)))
        {
            return None;
        }
        Some(literal)
    }

    /// The queries for the subjects that have one of `nodes` as their value of `predicate`.
    fn literal_queries(&self, nodes: &[TermId], predicate: TermId) -> Vec<Select> {
        let mut spellings = Vec::new();
        let mut are_strings = true;
        for (number, &node) in nodes.iter().enumerate() {
            let literal = self.findable_literal(node).expect("the batch has only such literals");
            are_strings &= literal.datatype() == xsd::STRING || literal.language().is_some();
            spellings
                .extend(self.vocabulary.possible_spellings(literal).into_iter().map(|spelt| (number, spelt)));
        }
        let [key, sent, subject, stored] = ["key", "sent", "subject", "stored"].map(variable);
        let step = Step::Subjects(predicate);
        let mut queries = Vec::new();
        for listed in numbered_values(spellings.into_iter(), &key, &sent) {
            let mut columns = vec![key.clone(), subject.clone()];
            let mut pattern =
                GraphPattern::Join { left: listed.into(), right: self.edge(&sent, step, &subject).into() };
            // Some servers find `1.0` and `true` for `1`, so the values that they have stored are compared here.
            if !are_strings {
                let values = self.edge(&subject, Step::Objects(predicate), &stored);
                pattern = GraphPattern::Join { left: pattern.into(), right: values.into() };
                columns.push(stored.clone());
            }
            queries.push(select(pattern, &columns, step));
        }
        queries
    }
}
