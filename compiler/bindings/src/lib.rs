//! Programs as a host language sees them.
//!
//! [`for_host`] makes a program whose gate guarantees all that its [`Type`]s say. An [`Interface`] lists what a host
//! can call in it, and [`python`] and [`rust`] write that as code.

mod host;
mod interface;
mod names;
pub mod python;
pub mod rust;
mod types;

pub use host::for_host;
pub use interface::Interface;
pub use types::{Field, NodeKind, NodeType, Type};
