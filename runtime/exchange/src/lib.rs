//! Exports relational data to RDF that fits its shapes, after Boneva, Staworko and Lozano, "Consistency and
//! Certain Answers in Relational to RDF Data Exchange with Shape Constraints" (2020).
//!
//! A [`Mapping`] is fitted to a database, which gives a [`Plan`] of queries, and [`export`] streams the quads of
//! that plan. A [`ShapeSchema`] holds the shapes in the paper's form. With it, [`solve`] completes an export so
//! that it fits the shapes, [`check`] decides whether that is possible for every database with the same keys, and
//! a [`PathQuery`] finds the answers that all solutions share.

mod chase;
mod check;
pub mod database;
mod explain;
mod export;
mod invent;
mod mapping;
mod memory;
mod nquads;
mod nre;
mod plan;
mod schema;
mod solution;
mod term_factory;

pub use check::{Consistency, check};
pub use export::{Quad, export};
use lsh_diagnostic::Diagnostic;
pub use mapping::Mapping;
pub use nquads::write_quad;
pub use nre::PathQuery;
pub use plan::Plan;
pub use schema::ShapeSchema;
pub use solution::{Solution, solve};

pub type Result<T> = std::result::Result<T, Box<Diagnostic>>;

type Triple = [lsh_rdf::TermId; 3];
