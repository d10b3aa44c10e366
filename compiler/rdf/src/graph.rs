//! The one interface through which shapes and programs read data.

use std::borrow::Cow;
use std::cmp::Ordering;

use lsh_diagnostic::{Code, Diagnostic, Remedy};
use oxrdf::{NamedOrBlankNode, Term, TermRef, Triple};

use crate::sparql::Server;
use crate::{Statistics, TermId, term_order};

/// Distinct nodes. An index lends them, in the order of their ids; other back ends collect them.
pub type Nodes<'a> = Cow<'a, [TermId]>;

/// Triples, each with its graph's name unless the union was asked for.
pub type QuadIter<'a> = Box<dyn Iterator<Item = Result<([TermId; 3], Option<TermId>), GraphError>> + 'a>;

/// The back end failed to answer.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{cause}")]
pub struct GraphError {
    cause: Box<str>,
    /// Whether it is one of lsh's limits that was passed.
    pub is_limit: bool,
    /// Whether a server turned down this one query, and may well answer another.
    pub is_refusal: bool,
    /// What the user can do about it, and that in words.
    remedy: Option<Box<(Remedy, &'static str)>>,
}

impl GraphError {
    pub fn new(cause: impl ToString) -> Self {
        Self { cause: cause.to_string().into(), is_limit: false, is_refusal: false, remedy: None }
    }

    pub fn refusal(cause: impl ToString) -> Self {
        Self { is_refusal: true, ..Self::new(cause) }
    }

    pub fn limit(cause: impl ToString) -> Self {
        Self { is_limit: true, ..Self::new(cause) }
    }

    /// The same kind of error, in other words.
    pub fn with_cause(self, cause: impl ToString) -> Self {
        Self { cause: cause.to_string().into(), ..self }
    }

    pub fn with_remedy(self, remedy: Remedy, help: &'static str) -> Self {
        Self { remedy: Some(Box::new((remedy, help))), ..self }
    }

    pub fn diagnostic(&self) -> Diagnostic {
        let code = if self.is_limit { Code::Limit } else { Code::Io };
        self.advise(Diagnostic::new(code, self.to_string()))
    }

    /// Adds the remedy to `diagnostic`, which reports this error.
    pub fn advise(&self, diagnostic: Diagnostic) -> Diagnostic {
        match self.remedy.as_deref() {
            Some((remedy, help)) => diagnostic.remedy(remedy.clone(), *help),
            None => diagnostic,
        }
    }
}

impl From<lsh_memory::OutOfMemory> for GraphError {
    fn from(error: lsh_memory::OutOfMemory) -> Self {
        Self::limit(error)
    }
}

/// Which graphs of the input a pattern is matched in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ActiveGraph {
    /// The data graph: every triple of every graph, once.
    Union,
    Named(TermId),
    EachNamed,
}

/// That a predicate is about to be read at this many nodes.
#[derive(Clone, Copy)]
pub struct ExpectedReads {
    pub predicate: TermId,
    pub nodes: usize,
}

/// An RDF dataset, read as the union of its graphs except through [`Graph::quads`].
pub trait Graph: Sync {
    /// The id of `term` as this back end stores it, whether or not it occurs.
    fn id(&self, term: TermRef<'_>) -> TermId;

    fn term(&self, id: TermId) -> TermRef<'_>;

    /// The triples that match `pattern`, whose positions are subject, predicate and object.
    fn quads(&self, pattern: [Option<TermId>; 3], scope: ActiveGraph) -> QuadIter<'_>;

    fn objects(&self, subject: TermId, predicate: TermId) -> Result<Nodes<'_>, GraphError> {
        self.distinct([Some(subject), Some(predicate), None], 2)
    }

    fn subjects(&self, predicate: TermId, object: TermId) -> Result<Nodes<'_>, GraphError> {
        self.distinct([None, Some(predicate), Some(object)], 0)
    }

    /// Whether some triple of the union matches `pattern`.
    fn has_match(&self, pattern: [Option<TermId>; 3]) -> Result<bool, GraphError> {
        Ok(self.quads(pattern, ActiveGraph::Union).next().transpose()?.is_some())
    }

    /// Estimates for the triples of the union that match `pattern`.
    fn statistics(&self, pattern: [Option<TermId>; 3]) -> Result<Statistics, GraphError> {
        Statistics::sample(self.quads(pattern, ActiveGraph::Union))
    }

    /// Lets a back end get ready for `reads`, for as long as `is_wanted` holds. This changes no answer.
    fn prefetch(&self, _reads: &[ExpectedReads], _is_wanted: &(dyn Fn() -> bool + Sync)) {}

    /// The server that holds the graph, if it is not here.
    fn server(&self) -> Option<&dyn Server> {
        None
    }

    /// Fails once the work on this graph has been cancelled. Long work that reads no triple asks now and then.
    fn check_cancelled(&self) -> Result<(), GraphError> {
        Ok(())
    }

    /// The distinct terms at `position` of the triples that match `pattern`.
    fn distinct(&self, pattern: [Option<TermId>; 3], position: usize) -> Result<Nodes<'_>, GraphError> {
        let found = self.quads(pattern, ActiveGraph::Union).map(|quad| Ok(quad?.0[position]));
        let mut nodes = found.collect::<Result<Vec<_>, GraphError>>()?;
        nodes.sort_unstable();
        nodes.dedup();
        Ok(nodes.into())
    }
}

/// `triples` with their terms, in the order in which people expect to read them.
pub fn owned_triples(graph: &dyn Graph, triples: impl Iterator<Item = [TermId; 3]>) -> Vec<Triple> {
    let mut triples: Vec<[TermRef<'_>; 3]> = triples.map(|triple| triple.map(|id| graph.term(id))).collect();
    triples.sort_by(reading_order);
    let mut owned = Vec::new();
    for triple in triples {
        if let [subject, Term::NamedNode(predicate), object] = triple.map(TermRef::into_owned)
            && let Ok(subject) = NamedOrBlankNode::try_from(subject)
        {
            owned.push(Triple::new(subject, predicate, object));
        }
    }
    owned
}

/// By subject, with its types first, and then by predicate and object.
fn reading_order(left: &[TermRef<'_>; 3], right: &[TermRef<'_>; 3]) -> Ordering {
    let [left_subject, left_predicate, left_object] = *left;
    let [right_subject, right_predicate, right_object] = *right;
    let is_type = |predicate: TermRef<'_>| predicate == oxrdf::vocab::rdf::TYPE.into();
    term_order(left_subject, right_subject)
        .then_with(|| is_type(right_predicate).cmp(&is_type(left_predicate)))
        .then_with(|| term_order(left_predicate, right_predicate))
        .then_with(|| term_order(left_object, right_object))
}
