//! The parser of patterns, by recursive descent.
//!
//! It reads the syntax of XPath 3.1. Published shapes also use forms from Java and Perl, which it accepts where
//! XPath gives the same text no meaning.

mod class;
mod escape;
mod group;

use escape::Escape;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::PatternError;
use super::charset::CharSet;
use super::tree::{Assertion, Node, Quantifier, Subsearch, Tree};

const MAX_LENGTH: usize = 1_000_000;
const MAX_NESTING: usize = 100;
const MAX_SETS: usize = 10_000;

type Parsed<T> = Result<T, PatternError>;

#[derive(Clone, Copy, Default)]
struct Flags {
    dot_matches_all: bool,
    is_multiline: bool,
    ignores_case: bool,
    ignores_whitespace: bool,
    /// Only Perl's `(?x)` allows comments; XPath's flag `x` does not.
    allows_comments: bool,
}

struct Parser {
    chars: Vec<char>,
    position: usize,
    flags: Flags,
    depth: usize,
    is_in_class: bool,
    sets: IndexSet<CharSet, FxBuildHasher>,
    /// For each capturing group so far, whether it has been closed.
    closed_groups: Vec<bool>,
    group_names: FxHashMap<String, usize>,
}

pub fn parse(source: &str, flag_letters: &str) -> Parsed<Tree> {
    let mut flags = Flags::default();
    let mut is_literal = false;
    for letter in flag_letters.chars() {
        match letter {
            's' => flags.dot_matches_all = true,
            'm' => flags.is_multiline = true,
            'i' => flags.ignores_case = true,
            'x' => flags.ignores_whitespace = true,
            'q' => is_literal = true,
            _ => {
                let cause = format!("`{letter}` is not a flag; the flags are s, m, i, x and q");
                return Err(PatternError::Invalid(cause));
            }
        }
    }
    if source.chars().count() > MAX_LENGTH {
        return Err(PatternError::TooLarge(format!("the pattern has more than {MAX_LENGTH} characters")));
    }
    let mut parser = Parser {
        chars: source.chars().collect(),
        position: 0,
        flags,
        depth: 0,
        is_in_class: false,
        sets: IndexSet::default(),
        closed_groups: Vec::new(),
        group_names: FxHashMap::default(),
    };
    let root = if is_literal {
        Node::Sequence(source.chars().map(|c| parser.literal(c)).collect::<Parsed<_>>()?)
    } else {
        parser.whole_pattern()?
    };
    Ok(Tree { root, sets: parser.sets.into_iter().collect(), groups: parser.closed_groups.len() })
}

/// `start` is the index of the character at which the faulty part begins.
fn invalid<T>(start: usize, cause: &str) -> Parsed<T> {
    Err(PatternError::Invalid(format!("at character {} of the pattern, {cause}", start + 1)))
}

impl Parser {
    /// The next character, after any that the flags say to ignore.
    fn peek(&mut self) -> Option<char> {
        while self.flags.ignores_whitespace && !self.is_in_class {
            match self.chars.get(self.position)? {
                ' ' | '\t' | '\n' | '\r' => self.position += 1,
                '#' if self.flags.allows_comments => {
                    self.position += self.chars[self.position..].iter().take_while(|&&c| c != '\n').count();
                }
                _ => break,
            }
        }
        self.chars.get(self.position).copied()
    }

    fn next(&mut self) -> Option<char> {
        let c = self.peek()?;
        self.position += 1;
        Some(c)
    }

    /// Consumes `expected` if all of it comes next.
    fn eat(&mut self, expected: &str) -> bool {
        let start = self.position;
        let is_next = expected.chars().all(|c| self.next() == Some(c));
        if !is_next {
            self.position = start;
        }
        is_next
    }

    fn take_while(&mut self, is_wanted: impl Fn(char) -> bool) -> String {
        let mut taken = String::new();
        while self.peek().is_some_and(&is_wanted) {
            taken.extend(self.next());
        }
        taken
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == MAX_NESTING {
            return Err(PatternError::TooLarge(format!(
                "the pattern nests more than {MAX_NESTING} brackets"
            )));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn whole_pattern(&mut self) -> Parsed<Node> {
        let root = self.alternation()?;
        if self.peek().is_some() {
            return invalid(self.position, "`)` closes no group; write `\\)` for the character");
        }
        Ok(root)
    }

    fn alternation(&mut self) -> Parsed<Node> {
        let mut options = vec![self.sequence()?];
        while self.eat("|") {
            options.push(self.sequence()?);
        }
        Ok(if options.len() == 1 { options.remove(0) } else { Node::Alternation(options) })
    }

    fn sequence(&mut self) -> Parsed<Node> {
        let mut parts = Vec::new();
        while let Some(first) = self.peek() {
            if first == '|' || first == ')' {
                break;
            }
            let atom = self.atom(first)?;
            parts.push(self.quantified(atom)?);
        }
        Ok(Node::Sequence(parts))
    }

    fn atom(&mut self, first: char) -> Parsed<Node> {
        let start = self.position;
        if self.quantifier()?.is_some() {
            return invalid(
                start,
                &format!("`{first}` has nothing to repeat; write `\\{first}` for the character"),
            );
        }
        self.position = start + 1;
        match first {
            '(' => self.nested(|parser| parser.group(start)),
            '[' => {
                self.is_in_class = true;
                let set = self.class(start)?;
                self.is_in_class = false;
                self.one_of(set)
            }
            '.' if self.flags.dot_matches_all => self.one_of(CharSet::of_chars("").complement()),
            '.' => self.one_of(CharSet::of_chars("\n\r").complement()),
            '^' if self.flags.is_multiline => self.assertion(Assertion::LineStart),
            '^' => self.assertion(Assertion::TextStart),
            '$' if self.flags.is_multiline => self.assertion(Assertion::LineEnd),
            '$' => self.assertion(Assertion::TextEnd),
            '\\' => {
                if let Some(node) = self.escape_outside_class(start)? {
                    return Ok(node);
                }
                match self.escape(start)? {
                    Escape::Char(c) => self.literal(c),
                    Escape::Set(set) => self.one_of(set),
                }
            }
            _ => self.literal(first),
        }
    }

    fn quantified(&mut self, atom: Node) -> Parsed<Node> {
        let Some(mut quantifier) = self.quantifier()? else { return Ok(atom) };
        quantifier.is_greedy = !self.eat("?");
        let repeat = Node::Repeat(atom.into(), quantifier);
        let is_possessive = quantifier.is_greedy && self.eat("+");
        Ok(if is_possessive { Node::Subsearch(repeat.into(), Subsearch::Atomic) } else { repeat })
    }

    fn quantifier(&mut self) -> Parsed<Option<Quantifier>> {
        let (min, max) = match self.peek() {
            Some('?') => (0, Some(1)),
            Some('*') => (0, None),
            Some('+') => (1, None),
            Some('{') => return self.count(),
            _ => return Ok(None),
        };
        self.position += 1;
        Ok(Some(Quantifier { min, max, is_greedy: true }))
    }

    /// A brace that is plainly no attempt at a count is an ordinary character, and is not consumed.
    fn count(&mut self) -> Parsed<Option<Quantifier>> {
        let start = self.position;
        self.position += 1;
        let inside = self.take_while(|c| c.is_ascii_digit() || c == ',' || c == ' ');
        let closer = self.next();
        if !inside.starts_with(|c: char| c.is_ascii_digit()) || !matches!(closer, Some('}') | None) {
            self.position = start;
            return Ok(None);
        }
        if closer.is_none() || inside.contains(' ') || inside.matches(',').count() > 1 {
            return invalid(start, "a count is written `{2}`, `{2,}` or `{2,5}`, without spaces");
        }
        // No text is long enough to tell larger numbers apart.
        let number = |digits: &str| digits.parse().unwrap_or(u64::MAX);
        let (min, max) = match inside.split_once(',') {
            None => (number(&inside), Some(number(&inside))),
            Some((min, "")) => (number(min), None),
            Some((min, max)) => (number(min), Some(number(max))),
        };
        if max.is_some_and(|max| max < min) {
            return invalid(start, &format!("the count `{{{inside}}}` has its larger number first"));
        }
        Ok(Some(Quantifier { min, max, is_greedy: true }))
    }

    fn literal(&mut self, c: char) -> Parsed<Node> {
        let mut set = CharSet::of_ranges(&[(c, c)]);
        if self.flags.ignores_case {
            set.add_case_variants();
        }
        self.one_of(set)
    }

    fn one_of(&mut self, set: CharSet) -> Parsed<Node> {
        Ok(Node::Char(self.intern(set)?))
    }

    fn assertion(&mut self, assertion: Assertion) -> Parsed<Node> {
        let inspected = match assertion {
            Assertion::TextStart | Assertion::TextEnd => return Ok(Node::Assertion(assertion)),
            Assertion::LineStart | Assertion::LineEnd => CharSet::of_chars("\n"),
            Assertion::WordBoundary | Assertion::NoWordBoundary => CharSet::perl_word(),
        };
        self.intern(inspected)?;
        Ok(Node::Assertion(assertion))
    }

    fn intern(&mut self, set: CharSet) -> Parsed<usize> {
        let (index, _) = self.sets.insert_full(set);
        if index == MAX_SETS {
            let cause = format!("the pattern has more than {MAX_SETS} different characters and classes");
            return Err(PatternError::TooLarge(cause));
        }
        Ok(index)
    }
}
