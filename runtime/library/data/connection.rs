//! An endpoint in use: what it has shown of itself, and the graph that is made of it for some work.

use std::collections::BTreeSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use lsh_compiler::internal::CheckedProgram;
use lsh_endpoint::{Dialect, Predicates, Rewriting, Workload};
use lsh_rdf::GraphError;
use lsh_shacl::footprint::Footprint;
use lsh_shacl::logic::Literals;
use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{NamedNode, TermRef};

use super::{Endpoint, Purpose};
use crate::{Diagnostics, Error, Result};

pub(super) struct Connection {
    endpoint: Endpoint,
    /// The outcome of the probe. A failure is kept until it has been reported once.
    probed: Mutex<Option<Result<Dialect, GraphError>>>,
}

impl Connection {
    pub fn new(endpoint: Endpoint) -> Self {
        Self { endpoint, probed: Mutex::new(None) }
    }

    fn probe(&self) -> MutexGuard<'_, Option<Result<Dialect, GraphError>>> {
        let mut probed = self.probed.lock().unwrap_or_else(PoisonError::into_inner);
        if probed.is_none() {
            *probed = Some(self.endpoint.client().and_then(|client| Dialect::of(&client)));
        }
        probed
    }

    /// How the server holds its literals. If it cannot be reached, [`Connection::open`] says so.
    pub fn literals(&self) -> Literals {
        match *self.probe() {
            Some(Ok(Dialect { rewriting: Rewriting::None, .. })) => Literals::Exact,
            _ => Literals::Normalized,
        }
    }

    /// Whether shapes that were read for `literals` can be used. Any server's literals can be rewritten here.
    pub fn suits(&self, literals: Literals) -> bool {
        literals == Literals::Normalized
            || !matches!(*self.probe(), Some(Ok(dialect)) if dialect.rewriting != Rewriting::None)
    }

    fn dialect(&self) -> Result<Dialect, GraphError> {
        let mut probed = self.probe();
        let dialect = probed.take().expect("the server has been probed")?;
        *probed = Some(Ok(dialect));
        Ok(dialect)
    }

    /// The server as a graph for `checked`, and the warnings about its literals. Each of `links` is a subclass and
    /// its superclass.
    pub fn open<'a>(
        &self,
        checked: &CheckedProgram,
        purpose: Purpose,
        links: impl Iterator<Item = [TermRef<'a>; 2]>,
    ) -> Result<(lsh_endpoint::Endpoint, Diagnostics)> {
        let failed = |cause: GraphError| Error::placeless(cause.diagnostic());
        let dialect = self.dialect().map_err(failed)?;
        let client = self.endpoint.client().map_err(failed)?;
        let workload = workload(checked, purpose, dialect);
        let graph = lsh_endpoint::Endpoint::open(client, dialect, workload, links).map_err(failed)?;
        let warnings = graph.survey(&checked.prefixes).map_err(failed)?;
        Ok((graph, Diagnostics::new(warnings, checked.sources.clone())))
    }
}

fn workload(checked: &CheckedProgram, purpose: Purpose, dialect: Dialect) -> Workload {
    let mut footprint = match purpose {
        Purpose::Run | Purpose::ValidateAndRun => checked.footprint(),
        Purpose::Validate => Footprint::default(),
        Purpose::Unknown => Footprint::unknown(),
    };
    if matches!(purpose, Purpose::Validate | Purpose::ValidateAndRun) {
        footprint.add_shapes(&checked.logic, &checked.shapes);
    }
    // A server with ways of its own may change values too, which matters to every constraint.
    let surveyed = if dialect.has_own_ways() { footprint.read.clone() } else { footprint.sensitive };

    // A host's arguments are validated against the shapes too, and an error names the classes of a node.
    let mut read = footprint.read;
    if let Some(read) = &mut read {
        let followed = checked.logic.followed_predicates();
        read.extend(
            followed.into_iter().map(|predicate| NamedNode::new_unchecked(checked.logic.iri(predicate))),
        );
        read.extend([rdf::TYPE, rdfs::SUB_CLASS_OF].map(NamedNode::from));
    }
    Workload {
        normalizes: checked.logic.literals() == Literals::Normalized,
        read: predicates(read),
        surveyed: predicates(surveyed),
        has_queries: footprint.has_queries,
        has_intricate_queries: footprint.has_intricate_queries,
        is_one_query: purpose == Purpose::Run && checked.is_one_query(),
    }
}

fn predicates(set: Option<BTreeSet<NamedNode>>) -> Predicates {
    match set {
        Some(set) => Predicates::Only(set.into_iter().collect()),
        None => Predicates::Any,
    }
}
