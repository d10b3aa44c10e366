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
mod false_proofs;
mod files;
mod fuzz;
mod guard;
mod layouts;
mod library;
mod limits;
mod lsp;
mod manifest;
mod manual;
mod memory_data;
mod memory_programs;
mod memory_queries;
mod mock;
mod patterns;
mod programs;
mod query_types;
mod r2rml;
mod random;
mod readers;
mod real_shapes;
mod reference;
#[path = "../released/mod.rs"]
mod released;
mod repl;
mod rules;
mod servers;
mod shapes_to_shapes;
mod skipped;
mod soundness;
mod support;
mod tightening;
mod w3c_rdf;
mod w3c_shacl;
