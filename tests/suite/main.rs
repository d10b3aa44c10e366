//! The integration tests, as one binary so that they link once.

mod acceptance;
mod commands;
mod compiled;
mod construct;
mod containment;
mod explain;
mod files;
mod fuzz;
mod library;
mod limits;
mod lsp;
mod manifest;
mod manual;
mod programs;
mod query_types;
mod random;
mod real_shapes;
mod reference;
mod repl;
mod rules;
mod shapes_to_shapes;
mod soundness;
mod support;
mod tightening;
mod w3c_shacl;
