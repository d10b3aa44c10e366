//! Runs checked λ-SHACL programs on an Oxigraph store, and keeps a store conforming with a [`Guard`].
//!
//! ```
//! use lsh_compiler::{Compiler, MemoryLoader};
//! use lsh_runtime::{Instance, oxigraph::store::Store};
//!
//! let files = MemoryLoader::new().with("main.lsh", "let twice (n : int) = 2 * n; twice 4");
//! let program = Compiler::new(files).for_store().check("main.lsh")?;
//! let mut instance = Instance::new(&program, &Store::new()?)?;
//! assert_eq!(instance.result::<i64>()?, 8);
//! assert_eq!(instance.call::<i64>("twice", &[21.into()])?, 42);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![warn(missing_docs)]

mod argument;
mod arithmetic;
mod buffer;
mod cancel;
mod code;
mod compare;
mod fault;
mod gate;
mod generic;
mod guard;
mod host;
mod instance;
mod layout;
mod list;
mod load;
mod lower;
mod machine;
mod native;
mod output;
mod parameter;
mod read;
mod release;
mod run;
mod store;
mod value;
mod values_clause;

pub use argument::Argument;
pub use guard::{Change, Guard};
pub use instance::{Error, Instance};
/// The version of Oxigraph whose stores and terms this crate takes.
pub use oxigraph;

/// What the crate `lambda-shacl` needs. None of it is covered by any promise of stability.
#[doc(hidden)]
pub mod internal {
    pub use crate::cancel::{Cancellable, Cancellation};
    pub use crate::gate::{Admission, Rejection, Validate, admit, admit_change, caveats};
    pub use crate::guard::Rewrites;
    pub use crate::host::{CallError, ValueBuilder};
    pub use crate::load::load;
    pub use crate::output::Format;
    pub use crate::parameter::{Input, check_argument_names};
    pub use crate::run::{EvaluationState, Run};
    pub use crate::store::{Cache as StoreCache, StoreGraph, Thresholds};
}
