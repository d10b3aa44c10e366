//! A SPARQL endpoint as a [`Graph`]. A query is sent to the server as it is, and the reads of single nodes are
//! collected into batches.

mod adapter;
mod batch;
mod blank;
mod client;
mod counts;
mod paging;
mod reply;

use std::sync::{Mutex, MutexGuard, PoisonError};

use batch::{Cache, Step};
use blank::Blanks;
pub use client::{Client, Credentials};
pub use counts::with_portable_counts;
use lsh_rdf::sparql::syntax::print_query;
use lsh_rdf::sparql::walk::{pattern_of, predicates_of};
use lsh_rdf::sparql::{Answers, Server};
use lsh_rdf::vocab::rdfs;
use lsh_rdf::xsd::normalize;
use lsh_rdf::{ActiveGraph, Graph, GraphError, Nodes, QuadIter, TermId, Terms, TripleSet, is_resource};
use oxrdf::{TermRef, Variable};
use paging::{RowLimit, Select};
use rustc_hash::FxHashSet;
use spargebra::Query;

/// The positions in a triple, as the [`Graph`] interface numbers them.
const SUBJECT: usize = 0;
const PREDICATE: usize = 1;
const OBJECT: usize = 2;

pub struct Endpoint {
    client: Client,
    terms: Terms,
    /// Subclass triples that the graph is read with, and that the server lacks.
    hierarchy: TripleSet,
    known: Mutex<ServerKnowledge>,
}

/// What has been learnt about the server and its data.
#[derive(Default)]
struct ServerKnowledge {
    row_limit: RowLimit,
    blanks: Blanks,
    cache: Cache,
}

/// One thread's exclusive use of the endpoint.
struct Session<'a> {
    endpoint: &'a Endpoint,
    known: MutexGuard<'a, ServerKnowledge>,
}

impl Endpoint {
    /// Each item of `hierarchy` is a subclass and its superclass, which the graph is to have as a triple.
    pub fn open<'a>(
        client: Client,
        hierarchy: impl Iterator<Item = [TermRef<'a>; 2]>,
    ) -> Result<Self, GraphError> {
        let endpoint = Self {
            client,
            terms: Terms::default(),
            hierarchy: TripleSet::default(),
            known: Mutex::default(),
        };
        let subclass_of = endpoint.id(rdfs::SUB_CLASS_OF.into());
        let mut missing: Vec<[TermId; 3]> =
            hierarchy.map(|[sub, sup]| [endpoint.id(sub), subclass_of, endpoint.id(sup)]).collect();
        if !missing.is_empty() {
            let query = format!(
                "SELECT ?s ?o WHERE {{ ?s {} ?o FILTER (isIRI(?s) && isIRI(?o)) }}",
                rdfs::SUB_CLASS_OF
            );
            let cells = endpoint.session().rows(&Select::parse(&query)?)?.cells;
            let on_server: FxHashSet<&[Option<TermId>]> = cells.chunks(2).collect();
            missing.retain(|&[sub, _, sup]| !on_server.contains(&[Some(sub), Some(sup)][..]));
        }
        Ok(Self { hierarchy: missing.into(), ..endpoint })
    }

    fn session(&self) -> Session<'_> {
        Session { endpoint: self, known: self.known.lock().unwrap_or_else(PoisonError::into_inner) }
    }

    /// The values of `step` at `node`, on the server and in the hierarchy.
    fn read(&self, node: TermId, step: Step) -> Result<Nodes<'_>, GraphError> {
        let (pattern, position) = match step {
            Step::Objects(predicate) => ([Some(node), Some(predicate), None], OBJECT),
            Step::Subjects(predicate) => ([None, Some(predicate), Some(node)], SUBJECT),
            Step::Predicates => ([Some(node), None, None], PREDICATE),
        };
        let mut values = self.session().values(node, step)?;
        values.extend(self.hierarchy.matching(pattern).map(|triple| triple[position]));
        Ok(sorted(values))
    }

    fn triples(&self, pattern: [Option<TermId>; 3]) -> Result<Vec<[TermId; 3]>, GraphError> {
        let mut found = Vec::new();
        match pattern {
            [Some(subject), predicate, _] => {
                let predicates = match predicate {
                    Some(predicate) => vec![predicate].into(),
                    None => self.read(subject, Step::Predicates)?,
                };
                for &predicate in predicates.iter() {
                    for &object in self.objects(subject, predicate)?.iter() {
                        found.push([subject, predicate, object]);
                    }
                }
            }
            [None, Some(predicate), Some(object)] => {
                for &subject in self.subjects(predicate, object)?.iter() {
                    found.push([subject, predicate, object]);
                }
            }
            [None, Some(predicate), None] => {
                let query = format!("SELECT DISTINCT ?s ?o WHERE {{ ?s {} ?o }}", self.term(predicate));
                let cells = self.session().rows(&Select::parse(&query)?)?.cells;
                for row in cells.chunks(2) {
                    if let [Some(subject), Some(object)] = *row {
                        found.push([subject, predicate, object]);
                    }
                }
                found.extend(self.hierarchy.matching(pattern));
            }
            // A blank node that the server never gave is in none of its triples.
            [None, None, Some(object)] if self.session().is_foreign_blank(object) => {}
            [None, None, _] => return Err(GraphError::new("lsh does not scan a whole endpoint")),
        }
        if let Some(object) = pattern[OBJECT] {
            found.retain(|triple| triple[OBJECT] == object);
        }
        Ok(found)
    }
}

fn sorted(mut nodes: Vec<TermId>) -> Nodes<'static> {
    nodes.sort_unstable();
    nodes.dedup();
    nodes.into()
}

fn can_match_subclass_triples(query: &Query) -> bool {
    match predicates_of(pattern_of(query)) {
        Some(predicates) => predicates.iter().any(|predicate| *predicate == rdfs::SUB_CLASS_OF),
        None => true,
    }
}

impl Graph for Endpoint {
    /// Servers rewrite literals in their own ways, so all are read as a store would rewrite them.
    fn id(&self, term: TermRef<'_>) -> TermId {
        if is_resource(term) { self.terms.intern(term) } else { self.terms.intern(normalize(term).as_ref()) }
    }

    fn term(&self, id: TermId) -> TermRef<'_> {
        self.terms.get(id)
    }

    /// Only queries see the named graphs, and they do so on the server.
    fn quads(&self, pattern: [Option<TermId>; 3], _: ActiveGraph) -> QuadIter<'_> {
        match self.triples(pattern) {
            Ok(triples) => Box::new(triples.into_iter().map(|triple| Ok((triple, None)))),
            Err(error) => Box::new(std::iter::once(Err(error))),
        }
    }

    fn objects(&self, subject: TermId, predicate: TermId) -> Result<Nodes<'_>, GraphError> {
        self.read(subject, Step::Objects(predicate))
    }

    fn subjects(&self, predicate: TermId, object: TermId) -> Result<Nodes<'_>, GraphError> {
        self.read(object, Step::Subjects(predicate))
    }

    fn distinct(&self, pattern: [Option<TermId>; 3], position: usize) -> Result<Nodes<'_>, GraphError> {
        match (pattern, position) {
            ([Some(subject), None, None], PREDICATE) => self.read(subject, Step::Predicates),
            ([None, Some(predicate), None], SUBJECT | OBJECT) => {
                let selected = if position == SUBJECT { "?s" } else { "?o" };
                let query = format!("SELECT DISTINCT {selected} WHERE {{ ?s {} ?o }}", self.term(predicate));
                let answers = self.session().rows_with_cohorts(&Select::parse(&query)?)?;
                let mut nodes: Vec<TermId> = answers.cells.into_iter().flatten().collect();
                nodes.extend(self.hierarchy.matching(pattern).map(|triple| triple[position]));
                Ok(sorted(nodes))
            }
            _ => Ok(sorted(self.triples(pattern)?.iter().map(|triple| triple[position]).collect())),
        }
    }

    fn server(&self) -> Option<&dyn Server> {
        Some(self)
    }
}

impl Server for Endpoint {
    fn answer(&self, query: &Query, columns: &[Variable]) -> Result<Answers, GraphError> {
        if !self.has_everything() && can_match_subclass_triples(query) {
            return Err(GraphError::refusal(
                "this query can match rdfs:subClassOf triples, and the endpoint lacks some of the `hierarchy`; load it there",
            ));
        }
        let query = &with_portable_counts(query.clone());
        if matches!(query, Query::Ask { .. }) {
            let holds = self.client.send_for_json(&print_query(query))?.into_boolean();
            return Ok(Answers { rows: holds.into(), cells: Vec::new() });
        }
        self.session().rows_with_cohorts(&Select::of(query, columns))
    }

    fn has_everything(&self) -> bool {
        self.hierarchy.size() == 0
    }

    fn forget(&self) {
        self.session().known.cache.forget();
    }
}
