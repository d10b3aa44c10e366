//! Names, type checking, and elaboration to the core language.

mod check;
pub mod core;
mod describe;
mod explain;
mod graph;
mod inspect;
mod parameter;
mod property_shapes;
mod ty;

pub use check::{Checked, Checker, Exports, NamedShape, Role, Scope, WrittenFormula, row_type};
pub use describe::{Description, TypePrinter};
pub use graph::{GraphId, GraphScope, Graphs};
pub use inspect::{Meaning, Mention, Property};
pub use parameter::Parameter;
pub use ty::{Scheme, Size, Type};
