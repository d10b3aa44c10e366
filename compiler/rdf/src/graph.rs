//! The one interface through which shapes and programs read data.

use std::borrow::Cow;

use oxrdf::TermRef;

use crate::TermId;

/// Distinct nodes. An index lends them; other back ends collect them.
pub type Nodes<'a> = Cow<'a, [TermId]>;

/// Triples, each with its graph's name unless the union was asked for.
pub type QuadIter<'a> = Box<dyn Iterator<Item = Result<([TermId; 3], Option<TermId>), GraphError>> + 'a>;

/// The back end failed to answer.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct GraphError(Box<str>);

impl GraphError {
    pub fn new(cause: impl ToString) -> Self {
        Self(cause.to_string().into())
    }
}

/// Which graphs of the input a pattern is matched in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GraphScope {
    /// The data graph: every triple of every graph, once.
    Union,
    Named(TermId),
    EachNamed,
}

/// An RDF dataset, read as the union of its graphs except through [`Graph::quads`].
pub trait Graph: Sync {
    /// The id of `term` as this back end stores it, whether or not it occurs.
    fn id(&self, term: TermRef<'_>) -> TermId;

    fn term(&self, id: TermId) -> TermRef<'_>;

    /// The triples that match `pattern`, whose positions are subject, predicate and object.
    fn quads(&self, pattern: [Option<TermId>; 3], scope: GraphScope) -> QuadIter<'_>;

    fn objects(&self, subject: TermId, predicate: TermId) -> Result<Nodes<'_>, GraphError> {
        self.distinct([Some(subject), Some(predicate), None], 2)
    }

    fn subjects(&self, predicate: TermId, object: TermId) -> Result<Nodes<'_>, GraphError> {
        self.distinct([None, Some(predicate), Some(object)], 0)
    }

    /// The distinct terms at `position` of the triples that match `pattern`.
    fn distinct(&self, pattern: [Option<TermId>; 3], position: usize) -> Result<Nodes<'_>, GraphError> {
        let found = self.quads(pattern, GraphScope::Union).map(|quad| Ok(quad?.0[position]));
        let mut nodes = found.collect::<Result<Vec<_>, GraphError>>()?;
        nodes.sort_unstable();
        nodes.dedup();
        Ok(nodes.into())
    }
}
