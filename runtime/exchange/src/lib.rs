//! Relational data to RDF that fits its shapes, after Boneva, Staworko and Lozano, "Consistency and Certain
//! Answers in Relational to RDF Data Exchange with Shape Constraints" (2020).

mod chase;
mod check;
pub mod database;
mod explain;
mod export;
mod invent;
mod mapping;
mod needs;
mod nquads;
mod nre;
mod plan;
mod solution;

pub use check::{Consistency, check};
pub use export::{Quad, export};
use lsh_diagnostic::Diagnostic;
pub use mapping::Mapping;
pub use needs::Needs;
pub use nquads::write_quad;
pub use nre::Expression;
pub use plan::Plan;
pub use solution::{Solution, solve};

pub type Result<T> = std::result::Result<T, Box<Diagnostic>>;
