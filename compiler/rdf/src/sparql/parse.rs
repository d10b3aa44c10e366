//! Parsing for callers that need only the algebra.

use spargebra::{Query, Update};

use super::syntax;
pub use super::syntax::{MAX_QUERY_NESTING, MAX_QUERY_TOKENS, QuerySyntaxError};
use crate::Prefixes;

pub fn parse_query(text: &str, prefixes: &Prefixes, base: Option<&str>) -> Result<Query, QuerySyntaxError> {
    Ok(syntax::parse_query(text, prefixes, base)?.query)
}

pub fn parse_update(text: &str, prefixes: &Prefixes) -> Result<Update, QuerySyntaxError> {
    syntax::parse_update(text, prefixes, None)
}
