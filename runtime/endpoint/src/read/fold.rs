//! Reads that are folded into the query which found their nodes, so that the server does the join.
//!
//! Each read is OPTIONAL, so the reply names every node that the query finds this time, and only those count as
//! read. A query that gives other rows each time therefore costs a request, and changes no value.

use lsh_rdf::{GraphError, TermId, is_resource};
use oxrdf::Variable;
use spargebra::algebra::{Expression, Function, GraphPattern};

use super::cohort::{Demand, Origin};
use super::{Reader, Step, grouped, select};
use crate::request::{Page, Select, Table, distinct, in_parallel};

/// Deeper queries than this are slow to plan, and some servers refuse them.
const MAX_DEPTH: usize = 6;
/// How many steps share one query. They do only if each has had one value at most, since their values multiply.
const MAX_SHARED_STEPS: usize = 8;

struct Fold {
    steps: Vec<Step>,
    query: Select,
}

impl Reader<'_> {
    /// Fetches the steps of `demands` for a whole cohort, as far as the server goes along. Batches do the rest.
    pub(super) fn fold(&mut self, cohort: usize, demands: &[Demand]) -> Result<(), GraphError> {
        let cohort = &mut self.known.cache.cohorts[cohort];
        let size = cohort.nodes.len();
        let mut shared = Vec::new();
        let mut groups = Vec::new();
        for demand in demands {
            cohort.demand(demand.step).is_folded = true;
            if demand.is_single_valued && demand.step != Step::Predicates {
                shared.push(demand.step);
            } else {
                groups.push(vec![demand.step]);
            }
        }
        groups.extend(shared.chunks(MAX_SHARED_STEPS).map(<[Step]>::to_vec));
        let Some(origin) = cohort.origin.clone().filter(|origin| origin.depth < MAX_DEPTH) else {
            return Ok(());
        };

        let mut folds = Vec::new();
        for steps in groups {
            let mut query = self.folded_query(&origin, origin.query.pattern().clone(), &steps);
            // The other nodes may have many values after all, and then the rows would be a product of those.
            if steps.len() > 1 {
                query = query.limited_to(2 * size);
            }
            folds.push(Fold { steps, query });
        }
        let connection = self.connection;
        let replies = in_parallel(&folds, |fold| connection.first_page(&fold.query));
        for (Fold { steps, query }, reply) in folds.into_iter().zip(replies) {
            // Batches ask less of the server, and they report a failure that lasts.
            if let Ok(Page { table, is_complete: true }) = reply
                && Some(table.rows) != query.slice().limit
            {
                self.keep_folded(query.unsliced(), &table, &steps, origin.depth)?;
            }
        }
        Ok(())
    }

    /// Fetches `step` for the blank nodes in the cohort of `node`. No query can name them, so there is no batch. If
    /// their origin does not find `node` again, the snapshot must serve.
    pub(super) fn fetch_blanks(&mut self, node: TermId, step: Step) -> Result<(), GraphError> {
        let cache = &self.known.cache;
        let origin =
            cache.membership(node).and_then(|membership| cache.cohorts[membership.cohort].origin.clone());
        if let Some(origin) = origin
            && origin.depth < MAX_DEPTH
        {
            let expr = Expression::FunctionCall(Function::IsBlank, vec![origin.variable.clone().into()]);
            let blanks = GraphPattern::Filter { expr, inner: origin.query.pattern().clone().into() };
            let query = self.folded_query(&origin, blanks, &[step]);
            match self.connection.rows(&query) {
                Err(error) if error.is_refusal => {}
                outcome => self.keep_folded(query, &outcome?, &[step], origin.depth)?,
            }
        }
        if !self.known.cache.values.contains_key(&(step, node)) {
            self.take_snapshot(step)?;
        }
        Ok(())
    }

    /// The query for each node that `pattern` binds the origin's variable to, with its values of `steps`.
    fn folded_query(&self, origin: &Origin, pattern: GraphPattern, steps: &[Step]) -> Select {
        let key = &origin.variable;
        let mut columns = vec![key.clone()];
        // Without the test, OPTIONAL would match every triple in a row that leaves the variable unbound.
        let bound = GraphPattern::Filter { expr: Expression::Bound(key.clone()), inner: pattern.into() };
        let mut joined = distinct(bound, &columns);
        for (position, &step) in steps.iter().enumerate() {
            let value = Variable::new_unchecked(format!("{}_{position}", key.as_str()));
            let edge = self.edge(key, step, &value);
            joined = GraphPattern::LeftJoin { left: joined.into(), right: edge.into(), expression: None };
            columns.push(value);
        }
        let query = select(joined, &columns, steps[0]);
        origin.query.with(query.pattern().clone(), columns)
    }

    fn keep_folded(
        &mut self,
        query: Select,
        table: &Table,
        steps: &[Step],
        depth: usize,
    ) -> Result<(), GraphError> {
        let answers = self.receive_values(table, steps)?;
        let keys = answers.cells.iter().step_by(table.width).flatten().copied();
        // A server may match a literal by its value, so literals are left to their own batches.
        let nodes: Vec<TermId> = keys.filter(|&key| is_resource(self.vocabulary.term(key))).collect();
        for (position, &step) in steps.iter().enumerate() {
            self.known.cache.keep(step, grouped(nodes.iter().copied(), &answers, table.width, position + 1));
        }
        self.known.cache.add_columns(query, &answers, 1, depth + 1);
        Ok(())
    }
}
