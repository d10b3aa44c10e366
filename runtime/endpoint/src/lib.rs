//! A SPARQL endpoint as a [`Graph`](lsh_rdf::Graph). A query is sent to the server, and the reads at single nodes
//! are made for many nodes at once.
//!
//! From the bottom up, `client` speaks HTTP, `request` gets whole and exact rows, `vocabulary` turns their terms into
//! the graph's, and `read` fetches and keeps the values of nodes. `graph` and `server` are the two interfaces.

mod client;
mod graph;
mod portable;
mod read;
mod request;
mod server;
mod spelling;
mod survey;
mod vocabulary;
mod workload;

use std::sync::{Mutex, PoisonError};

pub use client::{Client, Credentials};
use lsh_diagnostic::Diagnostic;
use lsh_rdf::vocab::rdfs;
use lsh_rdf::{GraphError, Prefixes, TermId, TripleSet};
use oxrdf::TermRef;
pub use portable::with_portable_counts;
use read::{Knowledge, Reader};
use request::{Connection, Select};
pub use request::{Dialect, Rewriting};
use rustc_hash::FxHashSet;
use vocabulary::{Blanks, Vocabulary};
pub use workload::{Predicates, Workload};

pub struct Endpoint {
    connection: Connection,
    vocabulary: Vocabulary,
    workload: Workload,
    /// Subclass triples that the graph is read with, and that the server lacks.
    hierarchy: TripleSet,
    known: Mutex<Knowledge>,
}

impl Endpoint {
    /// Each item of `hierarchy` is a subclass and its superclass, which the graph is to have as a triple.
    pub fn open<'a>(
        client: Client,
        dialect: Dialect,
        workload: Workload,
        hierarchy: impl Iterator<Item = [TermRef<'a>; 2]>,
    ) -> Result<Self, GraphError> {
        let connection = Connection::new(client, dialect);
        let vocabulary = Vocabulary::new(dialect, workload.normalizes);
        let subclass_of = vocabulary.id(rdfs::SUB_CLASS_OF.into());
        let mut missing: Vec<[TermId; 3]> =
            hierarchy.map(|[sub, sup]| [vocabulary.id(sub), subclass_of, vocabulary.id(sup)]).collect();
        if !missing.is_empty() {
            let query = format!(
                "SELECT ?s ?o WHERE {{ ?s {} ?o FILTER (isIRI(?s) && isIRI(?o)) }}",
                rdfs::SUB_CLASS_OF
            );
            let cells = vocabulary.receive(&connection.rows(&Select::parse(&query)?)?, Blanks::Drop)?.cells;
            let on_server: FxHashSet<&[Option<TermId>]> = cells.chunks(2).collect();
            missing.retain(|&[sub, _, sup]| !on_server.contains(&[Some(sub), Some(sup)][..]));
        }
        Ok(Self { connection, vocabulary, workload, hierarchy: missing.into(), known: Mutex::default() })
    }

    /// Warnings that the way in which the server holds literals can matter to the workload.
    pub fn survey(&self, prefixes: &Prefixes) -> Result<Vec<Diagnostic>, GraphError> {
        survey::survey(&self.connection, &self.vocabulary, &self.workload, prefixes)
    }

    fn reader(&self) -> Reader<'_> {
        Reader {
            connection: &self.connection,
            vocabulary: &self.vocabulary,
            workload: &self.workload,
            known: self.known.lock().unwrap_or_else(PoisonError::into_inner),
        }
    }
}
