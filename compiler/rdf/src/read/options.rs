//! The choices about how RDF files are read.

use oxrdf::{NamedNode, NamedNodeRef};

/// How the RDF files of one [`Loader`](super::Loader) are read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ReadOptions {
    is_lenient: bool,
    base: Option<NamedNode>,
}

impl ReadOptions {
    /// Whether to skip a triple with a bad IRI, a bad language tag or a literal subject. A warning and the
    /// verdict then say how many were skipped, and where. By default, such a triple is an error.
    pub fn lenient(self, is_lenient: bool) -> Self {
        Self { is_lenient, ..self }
    }

    /// Resolves the relative IRIs of every file against `base`, in place of the file's own location. A base
    /// that a file declares still counts.
    pub fn with_base(self, base: NamedNode) -> Self {
        Self { base: Some(base), ..self }
    }

    /// Whether invalid triples are skipped.
    pub fn is_lenient(&self) -> bool {
        self.is_lenient
    }

    /// The base, if one was given.
    pub fn base(&self) -> Option<NamedNodeRef<'_>> {
        self.base.as_ref().map(NamedNode::as_ref)
    }
}
