//! Checks λ-SHACL programs against SHACL shapes. It opens no file, terminal or connection of its own:
//! every file comes through a [`Loader`].
//!
//! ```
//! use lsh_compiler::{Compiler, MemoryLoader};
//!
//! let files = MemoryLoader::new().with("main.lsh", "let twice (n : int) = 2 * n; twice 21");
//! let program = Compiler::new(files).check("main.lsh")?;
//! assert_eq!(program.result_type().to_string(), "int");
//! # Ok::<(), lsh_compiler::Diagnostics>(())
//! ```
#![warn(missing_docs)]

mod archive;
mod compiler;
mod diagnostics;
#[doc(hidden)]
pub mod internal;
mod modules;
mod program;
mod query_module;
mod rdf11;
mod schema;
mod shapes_cache;

pub use compiler::Compiler;
pub use diagnostics::Diagnostics;
pub use lsh_diagnostic::{Code, Diagnostic, FileId, Fix, Label, Location, Severity, Sources, Span};
pub use lsh_rdf::read::{Loader, MemoryLoader, ReadOptions};
pub use lsh_types::Description as Type;
pub use program::Program;
pub use schema::{Containment, QueryType, Schema};
