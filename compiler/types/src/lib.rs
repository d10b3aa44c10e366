//! Names, type checking, and elaboration to the core language.

mod check;
pub mod core;
mod explain;
mod ty;

pub use check::{Checked, Checker, Exports, Role};
pub use ty::{Scheme, Size, Type, TypePrinter};
