//! The Rust examples. They run here, so that each need not be linked a second time as a test.

#[path = "../../examples/check.rs"]
mod check;
#[path = "../../examples/embed.rs"]
mod embed;
#[path = "../../examples/guard.rs"]
mod guard;
#[cfg(feature = "disk")]
#[path = "../../examples/store.rs"]
mod store;
#[path = "../../examples/validate.rs"]
mod validate;
