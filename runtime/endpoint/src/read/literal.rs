//! Reads backwards from literals, which a server may spell or match otherwise than lsh does.
//!
//! Some servers find `1.0` and `true` for `1`. So each row names the value that its subject has on the server, and
//! counts only if that is a literal of the batch.

use lsh_rdf::vocab::xsd;
use lsh_rdf::xsd::is_well_formed;
use lsh_rdf::{GraphError, TermId};
use oxrdf::{Literal, LiteralRef, TermRef};
use rustc_hash::FxHashMap;
use spargebra::algebra::{Expression, GraphPattern};

use super::cohort::LARGEST_BATCH;
use super::{Reader, Step, batch, grouped, select, variable};
use crate::request::Select;
use crate::spelling::by_datatype;

impl Reader<'_> {
    /// Fetches `step` for a batch of literals that starts at `node`, unless that is too large for the server.
    pub(super) fn fetch_literals(&mut self, node: TermId, step: Step) -> Result<(), GraphError> {
        let Step::Subjects(predicate) = step else { unreachable!("a literal is no subject") };
        let Some(literal) = self.findable_literal(node) else { return self.scan(predicate).map(drop) };
        let datatype = literal.datatype().into_owned();
        let is_alike = |other| self.findable_literal(other).is_some_and(|other| other.datatype() == datatype);
        let nodes = self.known.cache.next_batch(node, step, LARGEST_BATCH, is_alike);
        let mut spellings = Vec::new();
        for &node in &nodes {
            let literal = self.findable_literal(node).expect("the batch has only such literals");
            spellings.extend(self.vocabulary.possible_spellings(literal));
        }

        let mut subjects: FxHashMap<TermId, Vec<TermId>> = FxHashMap::default();
        for literals in by_datatype(spellings) {
            let query = self.subjects_query(literals, predicate);
            let reply = batch::send(self.connection, &query, nodes.len());
            let table = match self.whole_or_shrink(reply, step, nodes.len()) {
                Ok(Some(table)) => table,
                Ok(None) => return Ok(()),
                // Virtuoso cannot read some literals that it has stored, such as durations.
                Err(error) if error.is_refusal => return self.scan(predicate).map(drop),
                Err(error) => return Err(error),
            };
            let answers = self.receive_values(&table, &[step])?;
            for (node, found) in grouped(nodes.iter().copied(), &answers, 2, 1) {
                subjects.entry(node).or_default().extend(found);
            }
            self.known.cache.add_columns(query, &answers, 1, 0);
        }
        self.known.cache.keep(step, subjects);
        Ok(())
    }

    /// `node`, if it is a literal by which the server finds every triple that has it.
    fn findable_literal(&self, node: TermId) -> Option<LiteralRef<'_>> {
        let TermRef::Literal(literal) = self.vocabulary.term(node) else { return None };
        if self.vocabulary.merges_spellings_of(literal) {
            return None;
        }
        let is_special = matches!(literal.datatype(), xsd::DOUBLE | xsd::FLOAT)
            && !literal.value().parse().is_ok_and(f64::is_finite);
        if self.connection.dialect.has_own_ways() && (is_special || !is_well_formed(literal)) {
            return None;
        }
        Some(literal)
    }

    /// The query for the triples of `predicate` that have one of `literals`, as rows of an object and a subject.
    fn subjects_query(&self, literals: Vec<Literal>, predicate: TermId) -> Select {
        let [sent, subject, stored] = ["sent", "subject", "stored"].map(variable);
        let step = Step::Subjects(predicate);
        // Some servers find `1.0` and `true` for `1`, so the values that they have stored are read as well.
        let is_string = literals[0].datatype() == xsd::STRING || literals[0].language().is_some();
        let listed = if is_string { stored.clone() } else { sent };
        let triples = self.edge(&listed, step, &subject);
        let mut pattern = if self.connection.dialect.has_own_ways() {
            // Virtuoso can lose the rows of VALUES that have a language tag. It uses an index for IN, as others do not.
            let options = literals.into_iter().map(Expression::from).collect();
            let expr = Expression::In(Expression::from(listed).into(), options);
            GraphPattern::Filter { expr, inner: triples.into() }
        } else {
            let bindings = literals.into_iter().map(|literal| vec![Some(literal.into())]).collect();
            join(GraphPattern::Values { variables: vec![listed], bindings }, triples)
        };
        if !is_string {
            pattern = join(pattern, self.edge(&stored, step, &subject));
        }
        select(pattern, &[stored, subject], step)
    }
}

fn join(left: GraphPattern, right: GraphPattern) -> GraphPattern {
    GraphPattern::Join { left: left.into(), right: right.into() }
}
