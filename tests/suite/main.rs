//! The integration tests, as one binary so that they link once.

mod acceptance;
mod commands;
mod containment;
mod files;
mod fuzz;
mod limits;
mod manifest;
mod manual;
mod programs;
mod query_types;
mod random;
mod real_shapes;
mod reference;
mod soundness;
mod support;
mod tightening;
mod w3c_shacl;
