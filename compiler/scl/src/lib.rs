//! SCL is the first-order reading of SHACL by Pareti, Konstantinidis, Mogavero and Norman. This crate translates
//! shapes to SCL and back, and writes problems for theorem provers. `spec/scl.md` gives the syntax.

mod first_order;
mod outline;
mod prover;
mod read;
mod sentence;
mod write;

pub use first_order::Problem;
pub use read::to_shacl;
pub use write::to_scl;
