//! λ-SHACL as a library: a SHACL validator, a reasoner about shapes, and a typed language over RDF.
//!
//! A [`Compiler`] reads [`Shapes`] and checks a [`Program`]. Both work on [`Data`].
//!
//! ```
//! use lambda_shacl::{Answer, Compiler, Data, MemoryLoader, Value};
//!
//! let prefixes = "@prefix : <http://example.org/> . @prefix sh: <http://www.w3.org/ns/shacl#> .";
//! let shapes = ":S sh:targetClass :Person ; sh:property [ sh:path :name ; sh:minCount 1 ; sh:maxCount 1 ] .";
//! let files = MemoryLoader::new()
//!     .with("shapes.ttl", format!("{prefixes} {shapes}"))
//!     .with("data.ttl", format!("{prefixes} :bob a :Person ; :name 'Bob' ."))
//!     .with("main.lsh", r#"shapes "shapes.ttl"; query { SELECT ?p { ?p a :Person } } |> map (fun row -> row.p.name)"#);
//! let compiler = Compiler::new(files.clone());
//! let data = Data::from_files(files, ["data.ttl"]);
//!
//! let report = compiler.shapes(["shapes.ttl"])?.validate(&data)?;
//! assert_eq!(report.answer(), Answer::Yes);
//!
//! let names = compiler.check("main.lsh")?.run(&data)?;
//! assert_eq!(names, Value::from(vec!["Bob"]));
//! # Ok::<(), lambda_shacl::Error>(())
//! ```
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `cli` (default) | the `lsh` command, and the next three |
//! | `endpoint` | data from a SPARQL server, with an HTTP client and TLS |
//! | `exchange` | relational data, with drivers for SQLite and PostgreSQL |
//! | `lsp` | the language server |
//! | `macros` | `query!`, `query_file!` and `program!`, which check at compile time |
//! | `disk` | stores on disk, with RocksDB |
#![warn(missing_docs)]

mod arguments;
mod compiler;
mod data;
mod decision;
mod error;
mod files;
mod folder;
mod generate;
mod graph;
mod instance;
#[cfg(feature = "macros")]
#[doc(hidden)]
pub mod macro_support;
#[cfg(feature = "macros")]
mod macros;
mod program;
mod report;
mod scope;
mod serialize;
mod shapes;
mod store;
mod unchecked;
pub mod unstable;
mod value;

pub use arguments::{Arguments, Parameter};
pub use compiler::Compiler;
pub use data::Data;
#[cfg(feature = "endpoint")]
pub use data::Endpoint;
pub use decision::{Constraint, Decision, Example};
pub use error::{Error, Refusal, Result};
pub use files::FileLoader;
pub use folder::RdfFiles;
pub use generate::Generated;
pub use graph::Graph;
pub use instance::{Format, Gate, Instance, Validation};
pub use lsh_bindings::{Field, NodeKind, NodeType, Type};
pub use lsh_compiler::{
    Code, Diagnostic, Diagnostics, FileId, Fix, Label, Loader, Location, MemoryLoader, ReadOptions, Severity,
    Sources, Span,
};
pub use lsh_diagnostic::Answer;
pub use lsh_runtime::internal::Cancellation;
/// The version of Oxigraph whose stores and terms this crate takes.
pub use lsh_runtime::oxigraph;
pub use lsh_shacl::report::{Message, ValidationResult};
#[cfg(feature = "macros")]
pub use macros::{program, query, query_file};
/// The decimals and dates of the code that the macros generate.
#[cfg(feature = "macros")]
pub use oxsdatatypes;
pub use program::Program;
pub use report::Report;
pub use scope::{FailOn, Scope};
pub use shapes::{
    Advisory, Column, ConstraintChange, Diff, Expectation, Query, QueryType, Satisfiability, ShapeDecision,
    Shapes, UnprovedConstraint,
};
pub use store::{Change, Guard, StoreFolder, StoreWriter};
pub use unchecked::{Skipped, Tolerance, Unchecked};
pub use value::Value;
