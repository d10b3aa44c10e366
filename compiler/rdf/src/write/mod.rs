//! Writes graphs for people to read. Only the prefixes in use are declared, and blank nodes and lists are written
//! in place. Oxigraph's writers stream, so they can do neither.

mod json_ld;
mod names;
mod outline;
mod turtle;

pub use json_ld::write_json_ld;
pub use names::merge_prefixes;
pub use outline::BlankLabels;
pub use turtle::{write_turtle, write_turtle_with};
