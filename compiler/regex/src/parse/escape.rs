//! What follows a backslash. In each function, `start` is the place of that backslash.

use super::{Assertion, CharSet, Node, Parsed, Parser, Quantifier, Subsearch, invalid};
use crate::tree::BackReference;

pub enum Escape {
    Char(char),
    Set(CharSet),
}

impl Parser {
    /// An escape that stands for one character.
    pub(super) fn escape(&mut self, start: usize) -> Parsed<Escape> {
        let Some(letter) = self.next_escaped() else { return invalid(start, "a backslash escapes nothing") };
        if let Some(set) = CharSet::of_escape(letter) {
            return Ok(Escape::Set(set));
        }
        let c = match letter {
            'p' => return Ok(Escape::Set(self.property(start)?)),
            'P' => return Ok(Escape::Set(self.property(start)?.complement())),
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'a' => '\x07',
            'b' => '\x08',
            'v' => '\x0B',
            'f' => '\x0C',
            'e' => '\x1B',
            'x' => self.code_point(2, start)?,
            'u' => self.code_point(4, start)?,
            'U' => self.code_point(8, start)?,
            _ if letter.is_ascii_alphanumeric() => {
                return invalid(start, &format!("`\\{letter}` is no escape"));
            }
            _ => letter,
        };
        Ok(Escape::Char(c))
    }

    /// XPath's flag `x` ignores whitespace even after a backslash, where Perl's `(?x)` keeps it.
    fn next_escaped(&mut self) -> Option<char> {
        if !self.flags.allows_comments {
            return self.next();
        }
        let c = *self.chars.get(self.position)?;
        self.position += 1;
        Some(c)
    }

    /// An assertion or a back-reference. For any other escape, this consumes nothing.
    pub(super) fn escape_outside_class(&mut self, start: usize) -> Parsed<Option<Node>> {
        let node = match self.next_escaped() {
            Some(digit @ '1'..='9') => self.numbered_reference(digit, start)?,
            Some('k') if self.eat("<") => self.named_reference(">", start)?,
            Some('A') => self.assertion(Assertion::TextStart)?,
            Some('z') => self.assertion(Assertion::TextEnd)?,
            Some('b') => self.assertion(Assertion::WordBoundary)?,
            Some('B') => self.assertion(Assertion::NoWordBoundary)?,
            Some('Z') => {
                let optional = Quantifier { min: 0, max: Some(1), is_greedy: true };
                let newline = Node::Repeat(self.literal('\n')?.into(), optional);
                let rest = Node::Sequence(vec![newline, Node::Assertion(Assertion::TextEnd)]);
                Node::Subsearch(rest.into(), Subsearch::Ahead)
            }
            Some('R') => {
                let pair = Node::Sequence(vec![self.literal('\r')?, self.literal('\n')?]);
                let single = self.one_of(CharSet::of_chars("\n\x0B\x0C\r\u{85}\u{2028}\u{2029}"))?;
                Node::Subsearch(Node::Alternation(vec![pair, single]).into(), Subsearch::Atomic)
            }
            _ => {
                self.position = start + 1;
                return Ok(None);
            }
        };
        Ok(Some(node))
    }

    /// Further digits belong to the number for as long as there is such a group.
    fn numbered_reference(&mut self, first_digit: char, start: usize) -> Parsed<Node> {
        let mut group = first_digit as usize - '0' as usize;
        while let Some(digit) = self.peek().and_then(|c| c.to_digit(10)) {
            let longer = group * 10 + digit as usize;
            if longer > self.closed_groups.len() {
                break;
            }
            group = longer;
            self.position += 1;
        }
        self.reference(group, start)
    }

    pub(super) fn named_reference(&mut self, closer: &str, start: usize) -> Parsed<Node> {
        let name = self.group_name(closer, start)?;
        match self.group_names.get(&name) {
            Some(&group) => self.reference(group, start),
            None => invalid(start, &format!("no group before this is named `{name}`")),
        }
    }

    fn reference(&self, group: usize, start: usize) -> Parsed<Node> {
        if self.closed_groups.get(group - 1) != Some(&true) {
            return invalid(start, &format!("no group number {group} ends before this reference to it"));
        }
        Ok(Node::BackReference(BackReference { group, ignores_case: self.flags.ignores_case }))
    }

    fn property(&mut self, start: usize) -> Parsed<CharSet> {
        let name = if self.eat("{") {
            let name = self.take_while(|c| c != '}');
            if !self.eat("}") {
                return invalid(start, "the name of a category or a block must end with `}`");
            }
            name
        } else {
            self.next().map(String::from).unwrap_or_default()
        };
        let set = match name.strip_prefix('^') {
            Some(negated) => CharSet::of_property(negated).map(CharSet::complement),
            None => CharSet::of_property(&name),
        };
        match set {
            Some(set) => Ok(set),
            None => invalid(
                start,
                &format!("`{name}` is no Unicode category, like `Lu`, or block, like `IsBasicLatin`"),
            ),
        }
    }

    /// Hexadecimal digits: `length` of them, or any number in braces.
    fn code_point(&mut self, length: usize, start: usize) -> Parsed<char> {
        let digits: String;
        let is_complete;
        if self.eat("{") {
            digits = self.take_while(|c| c.is_ascii_hexdigit());
            is_complete = self.eat("}");
        } else {
            digits = (0..length).filter_map(|_| self.next()).filter(char::is_ascii_hexdigit).collect();
            is_complete = digits.len() == length;
        }
        match u32::from_str_radix(&digits, 16).ok().and_then(char::from_u32) {
            Some(c) if is_complete => Ok(c),
            _ => invalid(
                start,
                &format!("this escape needs the code of a character, in {length} hexadecimal digits"),
            ),
        }
    }
}
