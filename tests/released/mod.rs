//! The documented Rust interface of version 0.1.0, as its users wrote against it.
//!
//! No file in this folder is ever edited. If one stops compiling or passing, a released program has broken.

mod check;
mod compiler;
mod embed;
mod runtime;
