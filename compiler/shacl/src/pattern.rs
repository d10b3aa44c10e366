//! The regular expressions of `sh:pattern`.

pub use lsh_regex::{Automaton, Pattern, PatternError, State};
