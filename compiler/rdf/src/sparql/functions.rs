//! Functions that are defined by queries, such as those of SHACL's Advanced Features.

use std::fmt::Debug;

use oxrdf::NamedNode;

use super::Template;

/// The functions that a query may call, beyond those of SPARQL.
pub trait Functions: Debug + Send + Sync {
    fn defines(&self, name: &NamedNode) -> bool;

    /// The query that computes a call, with the arguments as its parameters. `is_given` tells which of them have
    /// a value. The result is `None` if the call lacks an argument that the function needs.
    ///
    /// The value of the call is the answer of an ASK, or the first cell of a SELECT.
    fn body(&self, name: &NamedNode, is_given: &[bool]) -> Option<Template>;
}
