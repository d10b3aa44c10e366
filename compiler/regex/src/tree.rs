//! A parsed pattern. The flags are already applied, so a node means the same wherever it stands.

use super::charset::CharSet;

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Tree {
    pub root: Node,
    /// Every set of characters that the pattern tells apart, its assertions included.
    pub sets: Vec<CharSet>,
    /// The capturing groups are numbered from 1 to this.
    pub groups: usize,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// One character of the set with this index.
    Char(usize),
    Sequence(Vec<Node>),
    Alternation(Vec<Node>),
    Repeat(Box<Node>, Quantifier),
    Capture(Box<Node>, usize),
    BackReference(BackReference),
    Assertion(Assertion),
    Subsearch(Box<Node>, Subsearch),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Quantifier {
    pub min: u64,
    pub max: Option<u64>,
    pub is_greedy: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BackReference {
    pub group: usize,
    pub ignores_case: bool,
}

/// A group that is matched by a search of its own, which is not resumed once it has succeeded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Subsearch {
    Ahead,
    NotAhead,
    Behind,
    NotBehind,
    Atomic,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Assertion {
    TextStart,
    TextEnd,
    LineStart,
    LineEnd,
    WordBoundary,
    NoWordBoundary,
}

impl Assertion {
    /// Whether it holds between two characters. `None` is an end of the text.
    pub fn holds(self, before: Option<char>, after: Option<char>) -> bool {
        let is_word = |side: Option<char>| side.is_some_and(regex_syntax::is_word_character);
        match self {
            Assertion::TextStart => before.is_none(),
            Assertion::TextEnd => after.is_none(),
            // In XPath, a final newline is not followed by an empty line.
            Assertion::LineStart => before.is_none() || (before == Some('\n') && after.is_some()),
            Assertion::LineEnd => after == Some('\n') || (after.is_none() && before != Some('\n')),
            Assertion::WordBoundary => is_word(before) != is_word(after),
            Assertion::NoWordBoundary => is_word(before) == is_word(after),
        }
    }
}

impl Tree {
    /// The characters that the pattern begins with, before anything else.
    pub fn literal_prefix(&self) -> String {
        let mut prefix = String::new();
        let Node::Sequence(parts) = &self.root else { return prefix };
        for part in parts {
            let Node::Char(set) = part else { break };
            let Some(c) = self.sets[*set].only_member() else { break };
            prefix.push(c);
        }
        prefix
    }
}

impl Node {
    /// Whether it matches the empty text wherever it stands. False if in doubt.
    pub fn always_matches_empty(&self) -> bool {
        match self {
            Node::Sequence(parts) => parts.iter().all(Node::always_matches_empty),
            Node::Alternation(options) => options.iter().any(Node::always_matches_empty),
            Node::Repeat(body, quantifier) => quantifier.min == 0 || body.always_matches_empty(),
            Node::Capture(body, _) => body.always_matches_empty(),
            Node::Char(_) | Node::BackReference(_) | Node::Assertion(_) | Node::Subsearch(..) => false,
        }
    }

    /// Whether every match begins at the start of the text. False if in doubt.
    pub fn is_anchored(&self) -> bool {
        match self {
            Node::Assertion(assertion) => *assertion == Assertion::TextStart,
            Node::Sequence(parts) => parts.iter().any(Node::is_anchored),
            Node::Alternation(options) => options.iter().all(Node::is_anchored),
            Node::Capture(body, _) => body.is_anchored(),
            Node::Char(_) | Node::Repeat(..) | Node::BackReference(_) | Node::Subsearch(..) => false,
        }
    }

    /// No match has more characters than this.
    pub fn max_length(&self) -> u64 {
        match self {
            Node::Char(_) => 1,
            Node::Sequence(parts) => parts.iter().map(Node::max_length).fold(0, u64::saturating_add),
            Node::Alternation(options) => options.iter().map(Node::max_length).max().unwrap_or(0),
            Node::Repeat(body, quantifier) => {
                body.max_length().saturating_mul(quantifier.max.unwrap_or(u64::MAX))
            }
            Node::Capture(body, _) | Node::Subsearch(body, Subsearch::Atomic) => body.max_length(),
            Node::BackReference(_) => u64::MAX,
            Node::Assertion(_) | Node::Subsearch(..) => 0,
        }
    }
}
