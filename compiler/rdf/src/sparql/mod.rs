//! SPARQL over any [`Graph`](crate::Graph): reading queries, planning them and running them.

mod algebra12;
mod batch;
mod construct;
mod describe;
mod execute;
mod expression;
mod extra_graph;
mod functions;
mod parse;
mod plan;
mod remote;
pub mod scan;
pub mod syntax;
mod template;
pub mod walk;

pub use algebra12::{
    Function12, PatternView, as_triple_pattern, as_triple_pattern_mut, basic_patterns, constant_of,
    expression_of, triple_term_pattern,
};
pub use batch::{Batches, Guess, Outlook};
pub use construct::{Mint, positions, variables_of};
pub use expression::{evaluate_closed, is_cast};
pub use extra_graph::ExtraGraph;
pub use functions::Functions;
pub use parse::{MAX_QUERY_NESTING, MAX_QUERY_TOKENS, QuerySyntaxError, parse_query, parse_update};
pub use remote::Server;
pub use template::{Answers, PlanCache, Prepared, Template, parameter_index, parameter_iri};
