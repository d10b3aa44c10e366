//! The endpoint as something that answers queries.

use lsh_rdf::sparql::walk::{pattern_of, predicates_of};
use lsh_rdf::sparql::{Answers, Server, Template};
use lsh_rdf::vocab::rdfs;
use lsh_rdf::xsd::normalize;
use lsh_rdf::{Graph, GraphError};
use oxrdf::Variable;
use spargebra::Query;

use crate::Endpoint;
use crate::graph::WithoutServer;
use crate::portable::{
    computed_variables, with_lower_case_tags, with_portable_counts, with_strict_iri_tests,
    with_variables_in_paths,
};
use crate::read::unmatched_blank_nodes;
use crate::request::{Select, Table, in_parallel};
use crate::spelling::respelt;
use crate::vocabulary::Blanks;

/// What the server has said to a query.
enum Reply {
    Boolean(bool),
    Rows { select: Box<Select>, table: Box<Table> },
}

fn can_match_subclass_triples(query: &Query) -> bool {
    match predicates_of(pattern_of(query)) {
        Some(predicates) => predicates.iter().any(|predicate| *predicate == rdfs::SUB_CLASS_OF),
        None => true,
    }
}

impl Endpoint {
    /// `query` as the server is to get it.
    fn for_server(&self, query: &Query) -> Result<Query, GraphError> {
        if !self.has_everything() && can_match_subclass_triples(query) {
            return Err(GraphError::refusal(
                "this query can match rdfs:subClassOf triples, and the endpoint lacks some of the `hierarchy`; load it there",
            ));
        }
        let mut query = with_portable_counts(query.clone());
        query = with_variables_in_paths(query);
        query = with_strict_iri_tests(query);
        if self.connection.dialect.keeps_tag_case {
            query = with_lower_case_tags(query);
        }
        respelt(query, &self.connection, &self.vocabulary)
    }

    fn send(&self, query: &Query, columns: &[Variable]) -> Result<Reply, GraphError> {
        if matches!(query, Query::Ask { .. }) {
            return Ok(Reply::Boolean(self.connection.ask(query)?));
        }
        let select = Box::new(Select::of(query, columns));
        let table = Box::new(self.connection.rows(&select)?);
        Ok(Reply::Rows { select, table })
    }

    fn receive(&self, query: &Query, reply: Reply) -> Result<Answers, GraphError> {
        let (select, table) = match reply {
            Reply::Boolean(holds) => return Ok(Answers { rows: holds.into(), cells: Vec::new() }),
            Reply::Rows { select, table } => (*select, table),
        };
        let mut answers = if table.has_blank_nodes() {
            self.receive_blank_nodes(query, &select.columns, &table)?
        } else {
            self.vocabulary.receive(&table, Blanks::Keep)?
        };
        if self.vocabulary.is_exact() {
            self.respell_computed_values(query, &select.columns, &mut answers);
        }
        self.reader().note_columns(select, &answers);
        Ok(answers)
    }

    fn receive_blank_nodes(
        &self,
        query: &Query,
        columns: &[Variable],
        table: &Table,
    ) -> Result<Answers, GraphError> {
        let can_stand_alone = !table.is_paged && !self.reader().has_met_blank_nodes();
        if self.workload.is_one_query && can_stand_alone {
            return self.reader().receive_loose_nodes(table);
        }
        if self.reader().are_labels_stable()? {
            return self.vocabulary.receive(table, Blanks::Keep);
        }
        match self.evaluate_here(query, columns, table.rows) {
            Err(error) if error.is_refusal && can_stand_alone => self.reader().receive_loose_nodes(table),
            Err(error) if error.is_refusal => Err(unmatched_blank_nodes(&error)),
            outcome => outcome,
        }
    }

    /// The answers to `query` from the endpoint's triples, whose blank nodes are those of the snapshot. The server has
    /// found `rows` rows, and another number shows that it has functions or inferences which lsh lacks.
    fn evaluate_here(&self, query: &Query, columns: &[Variable], rows: usize) -> Result<Answers, GraphError> {
        let template = Template { query: query.clone(), columns: columns.into() };
        let answers = template.run(&WithoutServer(self), &[], None)?;
        // The validator's own queries use neither, and spellings that lsh merges can make their rows fewer.
        if answers.rows != rows && self.workload.has_queries {
            return Err(GraphError::refusal(format!(
                "it finds {} rows, and the endpoint {rows}",
                answers.rows
            )));
        }
        Ok(answers)
    }

    /// Spells the values that the server has computed as lsh does when it computes them.
    fn respell_computed_values(&self, query: &Query, columns: &[Variable], answers: &mut Answers) {
        let computed = computed_variables(query);
        for (column, variable) in columns.iter().enumerate() {
            if computed.contains(variable) {
                for id in answers.cells.iter_mut().skip(column).step_by(columns.len()).flatten() {
                    *id = self.id(normalize(self.term(*id)).as_ref());
                }
            }
        }
    }
}

impl Server for Endpoint {
    fn answer(&self, query: &Query, columns: &[Variable]) -> Result<Answers, GraphError> {
        let reply = self.send(&self.for_server(query)?, columns)?;
        self.receive(query, reply)
    }

    fn answer_all(&self, queries: &[Query], columns: &[Variable]) -> Vec<Result<Answers, GraphError>> {
        let prepared: Vec<_> = queries.iter().map(|query| self.for_server(query)).collect();
        let replies =
            in_parallel(&prepared, |query| self.send(query.as_ref().map_err(Clone::clone)?, columns));
        queries.iter().zip(replies).map(|(query, reply)| self.receive(query, reply?)).collect()
    }

    /// These habits are the marks of Virtuoso.
    fn is_fragile(&self) -> bool {
        self.connection.dialect.rounds_doubles || self.connection.dialect.has_two_kinds_of_string
    }

    fn has_everything(&self) -> bool {
        self.hierarchy.size() == 0
    }

    fn forget(&self) {
        self.reader().known.forget();
    }
}
