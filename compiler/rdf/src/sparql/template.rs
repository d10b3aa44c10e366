//! Queries with parameters, which are parsed and planned once, and run with any arguments.
//!
//! A parameter is written as a reserved IRI, since an IRI may stand wherever any term may.

use std::sync::{Arc, Mutex, PoisonError};

use oxrdf::{NamedNode, Variable};
use rustc_hash::FxHashMap;
use spargebra::Query;

use super::batch::BatchedQuery;
use super::execute::{State, execute};
use super::plan::{DataSource, Plan};
use super::walk::{pattern_of, predicates_of};
use super::{Batches, ExtraGraph, Functions, Server, remote};
use crate::{Graph, GraphError, Prefixes, TermId};

const PARAMETER_SCHEME: &str = "x-lsh-parameter:";

/// The IRI that stands for the parameter number `index`.
pub fn parameter_iri(index: usize) -> NamedNode {
    NamedNode::new_unchecked(format!("{PARAMETER_SCHEME}{index}"))
}

pub fn parameter_index(iri: &str) -> Option<usize> {
    iri.strip_prefix(PARAMETER_SCHEME)?.parse().ok()
}

/// What a query returned.
#[derive(Clone, Debug, Default)]
pub struct Answers {
    /// For an ASK query, one if it holds and otherwise none.
    pub rows: usize,
    /// The rows one after another, each with a cell for every column.
    pub cells: Vec<Option<TermId>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Template {
    pub query: Query,
    /// The variables to read from each solution.
    pub columns: Vec<Variable>,
}

impl Template {
    pub fn is_ask(&self) -> bool {
        matches!(self.query, Query::Ask { .. })
    }

    /// Whether the query can match any triple. One with only `VALUES` and `BIND` cannot.
    pub fn reads_triples(&self) -> bool {
        let has_no_pattern =
            predicates_of(pattern_of(&self.query)).is_some_and(|predicates| predicates.is_empty());
        !has_no_pattern || matches!(self.query, Query::Describe { .. })
    }

    pub fn gives_graph(&self) -> bool {
        matches!(self.query, Query::Construct { .. } | Query::Describe { .. })
    }

    /// Plans the query and runs it once.
    pub fn run(
        &self,
        graph: &dyn Graph,
        arguments: &[TermId],
        extra: Option<&ExtraGraph>,
    ) -> Result<Answers, GraphError> {
        self.prepare(graph, extra)?.run(arguments, extra)
    }

    /// Plans the query for `graph`, which must not change while the result is in use.
    pub fn prepare<'g>(
        &self,
        graph: &'g dyn Graph,
        extra: Option<&ExtraGraph>,
    ) -> Result<Prepared<'g>, GraphError> {
        self.prepare_with(graph, || self.plan(graph, extra))
    }

    /// Like [`Template::prepare`], for a query that calls `functions`. No server knows those, so the query runs here.
    pub fn prepare_with_functions<'g>(
        &self,
        graph: &'g dyn Graph,
        extra: Option<&ExtraGraph>,
        functions: Arc<dyn Functions>,
    ) -> Result<Prepared<'g>, GraphError> {
        let plan = Arc::new(Plan::new(
            &self.query,
            &self.columns,
            Some(DataSource { graph, extra }),
            Some(&functions),
        )?);
        Ok(Prepared::local(graph, plan))
    }

    /// The plan as text, as it would be for data in which every predicate is as common as any other.
    pub fn show_plan(&self, prefixes: &Prefixes) -> Result<String, GraphError> {
        Ok(Plan::new(&self.query, &self.columns, None, None)?.show(prefixes))
    }

    fn plan(&self, graph: &dyn Graph, extra: Option<&ExtraGraph>) -> Result<Arc<Plan>, GraphError> {
        Plan::new(&self.query, &self.columns, Some(DataSource { graph, extra }), None).map(Arc::new)
    }

    fn prepare_with<'g>(
        &self,
        graph: &'g dyn Graph,
        make_plan: impl FnOnce() -> Result<Arc<Plan>, GraphError>,
    ) -> Result<Prepared<'g>, GraphError> {
        let Some(server) = graph.server() else { return Ok(Prepared::local(graph, make_plan()?)) };
        let remote = Remote { server, template: self.clone(), batched: None, local: None };
        Ok(Prepared { graph, engine: Engine::Remote(remote) })
    }
}

/// A query that is ready to run on one graph. What does not depend on the arguments, such as the table of a hash
/// join, is worked out in the first run and shared by the later ones.
pub struct Prepared<'g> {
    graph: &'g dyn Graph,
    engine: Engine<'g>,
}

enum Engine<'g> {
    Local { plan: Arc<Plan>, state: State },
    Remote(Remote<'g>),
}

struct Remote<'g> {
    server: &'g dyn Server,
    template: Template,
    batched: Option<BatchedQuery>,
    /// The query as it runs here, once a run has needed that.
    local: Option<Box<Prepared<'g>>>,
}

impl<'g> Remote<'g> {
    fn run(&mut self, graph: &'g dyn Graph, arguments: &[TermId]) -> Result<Answers, GraphError> {
        if let Some(batched) = &self.batched {
            if let Some(outcome) = batched.run(graph, self.server, arguments) {
                return outcome;
            }
        } else if let Some(query) = remote::with_arguments(&self.template.query, graph, arguments) {
            return self.server.answer(&query, &self.template.columns);
        }
        // A query cannot name a blank node, so it runs here, on the triples that it reads from the server.
        let local = match &mut self.local {
            Some(local) => local,
            None => self.local.insert(Prepared::local(graph, self.template.plan(graph, None)?).into()),
        };
        local.run(arguments, None)
    }
}

impl<'g> Prepared<'g> {
    fn local(graph: &'g dyn Graph, plan: Arc<Plan>) -> Self {
        Self { graph, engine: Engine::Local { state: State::new(&plan, graph), plan } }
    }

    pub(super) fn graph(&self) -> &'g dyn Graph {
        self.graph
    }

    /// Lets the runs of this query share requests, if a server evaluates it.
    pub fn in_batches(mut self, batches: Option<&Batches>) -> Self {
        if let Engine::Remote(Remote { server, template, batched, .. }) = &mut self.engine {
            *batched = batches.map(|batches| batches.query(template, *server));
        }
        self
    }

    /// For a CONSTRUCT, the solutions of its pattern. `extra` must be the graph that the query was prepared with.
    pub fn run(&mut self, arguments: &[TermId], extra: Option<&ExtraGraph>) -> Result<Answers, GraphError> {
        match &mut self.engine {
            Engine::Local { plan, state } => execute(plan, state, self.graph, arguments, extra),
            Engine::Remote(_) if extra.is_some() => {
                Err(GraphError::new("$shapesGraph cannot be sent to an endpoint"))
            }
            Engine::Remote(remote) => remote.run(self.graph, arguments),
        }
    }
}

/// The plans of a program's queries, so that a query in a loop is planned once.
#[derive(Default)]
pub struct PlanCache {
    by_address: Mutex<FxHashMap<usize, CachedPlan>>,
}

struct CachedPlan {
    /// Keeps the address from being given to another template.
    _template: Arc<Template>,
    plan: Arc<Plan>,
}

impl PlanCache {
    /// Like [`Template::prepare`], with the plan that was made when `template` was first run.
    pub fn prepare<'g>(
        &self,
        template: &Arc<Template>,
        graph: &'g dyn Graph,
    ) -> Result<Prepared<'g>, GraphError> {
        template.prepare_with(graph, || {
            let mut plans = self.by_address.lock().unwrap_or_else(PoisonError::into_inner);
            let address = Arc::as_ptr(template).addr();
            if let Some(cached) = plans.get(&address) {
                return Ok(Arc::clone(&cached.plan));
            }
            let plan = template.plan(graph, None)?;
            plans.insert(address, CachedPlan { _template: Arc::clone(template), plan: Arc::clone(&plan) });
            Ok(plan)
        })
    }
}
