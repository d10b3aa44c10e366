//! XPath's regular expressions, for `sh:pattern` and for SPARQL's `REGEX` and `REPLACE`.
//!
//! A pattern is parsed once into a tree, which is compiled to one program. The validator and the reasoner both
//! run that program as an [`Automaton`]. Back-references and look-around are beyond automata: for those the
//! validator backtracks, and the reasoner assumes nothing.
//!
//! The regex crates will not do here. They unroll counts, which fails at `\w{1,255}`, and they differ from XPath
//! on line anchors, on case, and on a reference to a group that took no part in the match.

mod alphabet;
mod automaton;
mod backtrack;
mod charset;
mod parse;
mod portable;
mod program;
mod replace;
mod tree;

use std::hash::{Hash, Hasher};
use std::sync::OnceLock;

use automaton::Cache;
pub use automaton::{Automaton, State};
use program::Program;
use regex_automata::util::pool::Pool;
pub use replace::ReplaceError;
use tree::Tree;

/// Matching one text may take this many steps, and `STEPS_PER_BYTE` more for each of its bytes.
const BASE_STEPS: usize = 10_000_000;
const STEPS_PER_BYTE: usize = 1000;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum PatternError {
    /// The text is no regular expression.
    #[error("{0}")]
    Invalid(String),
    /// The pattern may be valid, but it passes one of lsh's limits.
    #[error("{0}")]
    TooLarge(String),
}

/// Two patterns are equal if they have the same tree, however they were written.
pub struct Pattern {
    source: String,
    flags: String,
    tree: Tree,
    program: OnceLock<Program>,
    /// Each thread that matches builds its own part of the automaton.
    caches: Pool<Cache>,
}

impl Pattern {
    pub fn parse(source: &str, flags: &str) -> Result<Self, PatternError> {
        Ok(Self {
            tree: parse::parse(source, flags)?,
            source: source.into(),
            flags: flags.into(),
            program: OnceLock::new(),
            caches: Pool::new(Cache::default),
        })
    }

    /// Like [`Pattern::parse`], for callers that treat all errors alike.
    pub fn new(source: &str, flags: &str) -> Result<Self, String> {
        Self::parse(source, flags).map_err(|error| error.to_string())
    }

    pub fn source(&self) -> &str {
        &self.source
    }

    pub fn flags(&self) -> &str {
        &self.flags
    }

    /// Whether the pattern matches some part of `text`. `None` if result out takes too many steps.
    pub fn is_match(&self, text: &str) -> Option<bool> {
        let program = self.program();
        let steps = allowed_steps(text);
        if program.is_regular {
            self.caches.get().is_match(program, text, steps)
        } else {
            let found = backtrack::Matcher::new(program, text, steps).find(0).ok()?;
            Some(found.is_some())
        }
    }

    /// The automaton that accepts the texts which match. `None` for a pattern that needs backtracking.
    pub fn automaton(&self) -> Option<Automaton<'_>> {
        let program = self.program();
        if program.is_regular { Some(Automaton::new(program)) } else { None }
    }

    /// A pattern without flags that matches the same texts of printable ASCII in any common dialect, if there is one.
    pub fn for_printable_ascii(&self) -> Option<String> {
        portable::for_printable_ascii(&self.tree)
    }

    fn program(&self) -> &Program {
        self.program.get_or_init(|| Program::compile(&self.tree))
    }
}

fn allowed_steps(text: &str) -> usize {
    BASE_STEPS.saturating_add(text.len().saturating_mul(STEPS_PER_BYTE))
}

impl std::fmt::Debug for Pattern {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Pattern").field(&self.source).field(&self.flags).finish()
    }
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.tree == other.tree
    }
}

impl Eq for Pattern {}

impl Hash for Pattern {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.tree.hash(state);
    }
}
