//! SPARQL over any [`Graph`](crate::Graph). Oxigraph parses and evaluates; this module adds limits,
//! positions and parameters.

mod budget;
mod construct;
mod dataset;
mod expression;
mod parse;
pub mod scan;
pub mod syntax;
mod template;
pub mod walk;

pub use construct::{Mint, positions, variables_of};
pub use dataset::ExtraGraph;
pub use expression::{evaluate_closed, is_cast};
pub use parse::{MAX_QUERY_NESTING, MAX_QUERY_TOKENS, QuerySyntaxError, parse_query, parse_update};
pub use template::{Answers, Server, Template, parameter_index, parameter_iri};
