//! Classes in square brackets.

use super::escape::Escape;
use super::{CharSet, Parsed, Parser, invalid};

impl Parser {
    /// The class whose `[`, at `start`, has been consumed.
    pub(super) fn class(&mut self, start: usize) -> Parsed<CharSet> {
        let is_negated = self.eat("^");
        let mut set = self.class_members(start)?;
        if is_negated {
            set = set.complement();
        }
        if self.eat("-[") {
            let inner_start = self.position - 1;
            set.remove(&self.nested(|parser| parser.class(inner_start))?);
        }
        if !self.eat("]") {
            return invalid(self.position, "a class must end with `]` after its subtraction");
        }
        Ok(set)
    }

    /// The members up to a `]` or a subtraction. Neither can come first, so there they are ordinary characters.
    fn class_members(&mut self, start: usize) -> Parsed<CharSet> {
        let mut ranges = Vec::new();
        // The flag `i` does not apply to these: `\p{Lu}` still matches only capitals.
        let mut escapes = CharSet::of_chars("");
        loop {
            let member_start = self.position;
            match self.class_member(start)? {
                Escape::Set(set) => escapes.add(&set),
                Escape::Char(first) => ranges.push((first, self.range_end(first, member_start, start)?)),
            }
            if matches!(self.chars[self.position..], [']', ..] | ['-', '[', ..]) {
                break;
            }
        }
        let mut set = CharSet::of_ranges(&ranges);
        if self.flags.ignores_case {
            set.add_case_variants();
        }
        set.add(&escapes);
        Ok(set)
    }

    fn class_member(&mut self, class_start: usize) -> Parsed<Escape> {
        match self.next() {
            None => invalid(class_start, "`[` is never closed; write `\\[` for the character"),
            Some('\\') => self.escape(self.position - 1),
            Some(c) => Ok(Escape::Char(c)),
        }
    }

    /// The last character of the range that begins with `first`, which may stand alone.
    fn range_end(&mut self, first: char, range_start: usize, class_start: usize) -> Parsed<char> {
        let is_last_hyphen =
            matches!(self.chars[self.position..], ['-', ']' | '[', ..] | ['-', '-', '[', ..]);
        if is_last_hyphen || !self.eat("-") {
            return Ok(first);
        }
        match self.class_member(class_start)? {
            Escape::Char(last) if first <= last => Ok(last),
            Escape::Char(last) => {
                invalid(range_start, &format!("the range from {first:?} to {last:?} runs backwards"))
            }
            Escape::Set(_) => invalid(range_start, "a range ends in one character; write `\\-` for a hyphen"),
        }
    }
}
