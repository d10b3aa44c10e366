//! SPARQL as text: a grammar for queries and updates, and a printer for queries.
//!
//! The parser is recursive descent with one token of lookahead and no backtracking, so its time is linear in
//! the text. It translates to the algebra as it reads, following section 18.2 of SPARQL 1.1 Query, and checks
//! the rules of scope where it still knows the place of each variable. The algebra's types are spargebra's.
//!
//! The grammar is that of SPARQL 1.2, with `LATERAL` and `ADJUST`. It also reads some text that the standard's
//! tokenizer does not: `?a<1&&?b>2` is two comparisons, and a keyword needs no space after it, as in `LIMIT10`.

mod advice;
mod call;
mod expression;
mod keywords;
pub(crate) mod lexer;
pub(crate) mod parser;
mod path;
mod pattern;
mod print;
mod query;
mod select;
mod term;
mod triple_term;
mod triples;
mod update;

use std::fmt;
use std::ops::Range;

use lsh_diagnostic::with_deep_stack;
use parser::Parser;
pub use print::{EXPLICIT_STRING, print_query};
use spargebra::{Query, Update};

use crate::Prefixes;

/// How deep brackets of all kinds may be nested.
pub const MAX_QUERY_NESTING: usize = 64;
/// How many tokens a query, or one operation of an update, may have. The rows of `VALUES` and the triples of
/// `DATA` do not count. This limits the height of the algebra, over which later passes recurse.
pub const MAX_QUERY_TOKENS: usize = 10_000;

#[derive(Clone, Debug)]
pub struct QuerySyntaxError {
    pub message: String,
    /// The bytes of the text that are at fault.
    pub range: Range<usize>,
    /// How to correct the mistake, if it is a common one.
    pub help: Option<String>,
    /// This is set if the fault is a prefix that nothing declares.
    pub unknown_prefix: Option<String>,
}

impl QuerySyntaxError {
    fn new(message: impl Into<String>, range: Range<usize>) -> Self {
        Self { message: message.into(), range, help: None, unknown_prefix: None }
    }

    pub(crate) fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

impl fmt::Display for QuerySyntaxError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.help {
            Some(help) => write!(formatter, "{}; {help}", self.message),
            None => formatter.write_str(&self.message),
        }
    }
}

impl std::error::Error for QuerySyntaxError {}

type Result<T> = std::result::Result<T, QuerySyntaxError>;

/// A query, and the places in its text that deserve a closer look.
#[derive(Clone, Debug)]
pub struct ParsedQuery {
    pub query: Query,
    pub constant_patterns: Vec<ConstantPattern>,
    /// Aggregates that stand where there are no groups yet. Such an aggregate never has a value.
    pub misplaced_aggregates: Vec<QuerySyntaxError>,
}

/// The regular expression of a `REGEX` or a `REPLACE`, where both it and its flags are written as strings.
#[derive(Clone, Debug)]
pub struct ConstantPattern {
    pub source: String,
    pub flags: String,
    /// The place of the pattern and its flags.
    pub range: Range<usize>,
}

/// Parses a query. It may use `prefixes` without declaring them, and its relative IRIs resolve against `base`.
pub fn parse_query(text: &str, prefixes: &Prefixes, base: Option<&str>) -> Result<ParsedQuery> {
    let mut parser = Parser::new(text, prefixes, base)?;
    let query = with_deep_stack(|| parser.query()).map_err(|error| parser.root_cause(error))?;
    Ok(ParsedQuery {
        query,
        constant_patterns: parser.constant_patterns,
        misplaced_aggregates: parser.misplaced_aggregates,
    })
}

/// Parses an update. It may use `prefixes` without declaring them.
pub fn parse_update(text: &str, prefixes: &Prefixes, base: Option<&str>) -> Result<Update> {
    let mut parser = Parser::new(text, prefixes, base)?;
    with_deep_stack(|| parser.update()).map_err(|error| parser.root_cause(error))
}
