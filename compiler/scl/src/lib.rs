//! SCL, the first-order reading of SHACL by Pareti, Konstantinidis, Mogavero and Norman: written from
//! shapes, read back into SHACL, and written for theorem provers. `spec/scl.md` gives the syntax.

mod first_order;
mod outline;
mod prover;
mod read;
mod write;

pub use first_order::Problem;
pub use read::to_shacl;
pub use write::to_scl;
