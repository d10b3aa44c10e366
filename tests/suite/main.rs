//! The integration tests, as one binary so that they link once.

mod acceptance;
mod commands;
mod compiled;
mod consistency;
mod construct;
mod containment;
mod databases;
#[cfg(feature = "disk")]
mod disk;
mod endpoint;
mod exchange;
mod explain;
mod files;
mod fuzz;
mod guard;
mod library;
mod limits;
mod lsp;
mod manifest;
mod manual;
mod mock;
mod programs;
mod query_types;
mod r2rml;
mod random;
mod real_shapes;
mod reference;
mod repl;
mod rules;
mod servers;
mod shapes_to_shapes;
mod soundness;
mod support;
mod tightening;
mod w3c_shacl;
