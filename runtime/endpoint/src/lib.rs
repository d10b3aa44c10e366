//! A SPARQL endpoint as a [`Graph`]. Queries go to the server whole, and reads of single nodes in batches.

mod batch;
mod blank;
mod client;
mod paging;
mod reply;

use std::sync::{Mutex, MutexGuard, PoisonError};

use batch::{Cache, Step};
use blank::Blanks;
pub use client::{Client, Credentials};
use lsh_rdf::sparql::walk::{pattern_of, predicates_of};
use lsh_rdf::sparql::{Answers, Server};
use lsh_rdf::vocab::rdfs;
use lsh_rdf::xsd::normalize;
use lsh_rdf::{ActiveGraph, Graph, GraphError, Nodes, QuadIter, TermId, Terms, TripleSet};
use oxrdf::{TermRef, Variable};
use paging::{Caps, Select};
use spargebra::Query;

pub struct Endpoint {
    client: Client,
    terms: Terms,
    /// Subclass triples that the graph is read with, and that the server lacks.
    hierarchy: TripleSet,
    state: Mutex<State>,
}

/// What has been learnt of the server.
#[derive(Default)]
struct State {
    caps: Caps,
    blanks: Blanks,
    cache: Cache,
}

/// The endpoint, for as long as one thread talks to it.
struct Link<'a> {
    endpoint: &'a Endpoint,
    state: MutexGuard<'a, State>,
}

impl Endpoint {
    /// Each of `hierarchy` is a subclass and a superclass.
    pub fn open<'a>(
        client: Client,
        hierarchy: impl Iterator<Item = [TermRef<'a>; 2]>,
    ) -> Result<Self, GraphError> {
        let endpoint = Self {
            client,
            terms: Terms::default(),
            hierarchy: TripleSet::default(),
            state: Mutex::default(),
        };
        let subclass_of = endpoint.id(rdfs::SUB_CLASS_OF.into());
        let mut wanted: Vec<[TermId; 3]> =
            hierarchy.map(|[sub, sup]| [endpoint.id(sub), subclass_of, endpoint.id(sup)]).collect();
        if !wanted.is_empty() {
            let query = format!(
                "SELECT ?s ?o WHERE {{ ?s {} ?o FILTER (isIRI(?s) && isIRI(?o)) }}",
                rdfs::SUB_CLASS_OF
            );
            let known = endpoint.link().rows(&Select::parse(&query)?)?.cells;
            let known: rustc_hash::FxHashSet<_> = known.chunks(2).collect();
            wanted.retain(|&[sub, _, sup]| !known.contains(&[Some(sub), Some(sup)][..]));
        }
        Ok(Self { hierarchy: wanted.into(), ..endpoint })
    }

    fn link(&self) -> Link<'_> {
        Link { endpoint: self, state: self.state.lock().unwrap_or_else(PoisonError::into_inner) }
    }

    fn read(
        &self,
        node: TermId,
        step: Step,
        pattern: [Option<TermId>; 3],
        end: usize,
    ) -> Result<Nodes<'_>, GraphError> {
        let mut values = self.link().values(node, step)?;
        values.extend(self.hierarchy.matching(pattern).map(|triple| triple[end]));
        values.sort_unstable();
        values.dedup();
        Ok(values.into())
    }

    fn triples(&self, pattern: [Option<TermId>; 3]) -> Result<Vec<[TermId; 3]>, GraphError> {
        let mut found = Vec::new();
        match pattern {
            [Some(subject), predicate, _] => {
                let predicates =
                    predicate.map_or_else(|| self.distinct(pattern, 1), |it| Ok(vec![it].into()))?;
                for &predicate in predicates.iter() {
                    found.extend(
                        self.objects(subject, predicate)?.iter().map(|&object| [subject, predicate, object]),
                    );
                }
            }
            [None, Some(predicate), Some(object)] => {
                found.extend(self.subjects(predicate, object)?.iter().map(|&it| [it, predicate, object]))
            }
            [None, Some(predicate), None] => {
                let query = format!("SELECT DISTINCT ?s ?o WHERE {{ ?s {} ?o }}", self.term(predicate));
                let cells = self.link().rows(&Select::parse(&query)?)?.cells;
                found.extend(
                    cells
                        .chunks(2)
                        .filter_map(|row| Some([row[0]?, predicate, row[1]?]))
                        .chain(self.hierarchy.matching(pattern)),
                );
            }
            // A blank node that the server never gave is in none of its triples.
            [None, None, Some(object)] if self.link().is_foreign_blank(object) => {}
            [None, None, _] => return Err(GraphError::new("lsh does not scan a whole endpoint")),
        }
        found.retain(|triple| pattern[2].is_none_or(|object| object == triple[2]));
        Ok(found)
    }
}

impl Graph for Endpoint {
    /// Servers rewrite literals in their own ways, so all are read as a store would rewrite them.
    fn id(&self, term: TermRef<'_>) -> TermId {
        if term.is_literal() { self.terms.intern(normalize(term).as_ref()) } else { self.terms.intern(term) }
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
        self.read(subject, Step::Objects(predicate), [Some(subject), Some(predicate), None], 2)
    }

    fn subjects(&self, predicate: TermId, object: TermId) -> Result<Nodes<'_>, GraphError> {
        self.read(object, Step::Subjects(predicate), [None, Some(predicate), Some(object)], 0)
    }

    fn distinct(&self, pattern: [Option<TermId>; 3], position: usize) -> Result<Nodes<'_>, GraphError> {
        let mut nodes: Vec<TermId> = match (pattern, position) {
            ([Some(subject), None, _], 1) => return self.read(subject, Step::Predicates, pattern, 1),
            ([None, Some(predicate), None], 0 | 2) => {
                let query = format!(
                    "SELECT DISTINCT ?{} WHERE {{ ?s {} ?o }}",
                    if position == 0 { "s" } else { "o" },
                    self.term(predicate)
                );
                let own = self.link().cohorts(&Select::parse(&query)?)?.cells.into_iter().flatten();
                own.chain(self.hierarchy.matching(pattern).map(|it| it[position])).collect()
            }
            _ => self.triples(pattern)?.iter().map(|it| it[position]).collect(),
        };
        nodes.sort_unstable();
        nodes.dedup();
        Ok(nodes.into())
    }

    fn server(&self) -> Option<&dyn Server> {
        Some(self)
    }
}

impl Server for Endpoint {
    fn answer(&self, query: &Query, columns: &[Variable]) -> Result<Answers, GraphError> {
        let reads_hierarchy = || {
            predicates_of(pattern_of(query)).is_none_or(|all| all.iter().any(|it| *it == rdfs::SUB_CLASS_OF))
        };
        if !self.has_everything() && reads_hierarchy() {
            return Err(GraphError::refusal(
                "this query can match rdfs:subClassOf triples, and the endpoint lacks some of the `hierarchy`; load it there",
            ));
        }
        match query {
            Query::Ask { .. } => Ok(Answers {
                rows: self.client.ask(&query.to_string())?.into_boolean().into(),
                cells: vec![],
            }),
            _ => self.link().cohorts(&Select::of(query, columns)),
        }
    }

    fn has_everything(&self) -> bool {
        self.hierarchy.size() == 0
    }

    fn forget(&self) {
        self.link().state.cache.forget();
    }
}
