//! SPARQL over any [`Graph`](crate::Graph): reading queries, planning them and running them.

mod construct;
mod execute;
mod expression;
mod extra_graph;
mod parse;
mod plan;
mod remote;
pub mod scan;
pub mod syntax;
mod template;
pub mod walk;

pub use construct::{Mint, positions, variables_of};
pub use expression::{evaluate_closed, is_cast};
pub use extra_graph::ExtraGraph;
pub use parse::{MAX_QUERY_NESTING, MAX_QUERY_TOKENS, QuerySyntaxError, parse_query, parse_update};
pub use remote::Server;
pub use template::{Answers, PlanCache, Prepared, Template, parameter_index, parameter_iri};
