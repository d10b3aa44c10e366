//! The integration tests, as one binary so that they link once.

mod acceptance;
mod containment;
mod manifest;
mod random;
mod real_shapes;
mod support;
mod tightening;
mod w3c_shacl;
