//! XPath's `fn:replace`.

use lsh_memory::OutOfMemory;

use super::backtrack::Matcher;
use super::{Pattern, allowed_steps};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReplaceError {
    /// The replacement has a `$` without a digit, or a `\` before anything but `$` and `\`.
    InvalidReplacement,
    TooManySteps,
    OutOfMemory(OutOfMemory),
}

/// A part of a replacement.
enum Piece<'a> {
    Text(&'a str),
    /// The text of a group. Group 0 is the whole match.
    Group(usize),
}

impl Pattern {
    /// Replaces each match in `text`, from left to right. In `replacement`, `$1` stands for the first group.
    ///
    /// XPath refuses a pattern that can match the empty text. Here such a match is replaced too, unless it directly
    /// follows another.
    pub fn replace(&self, text: &str, replacement: &str) -> Result<String, ReplaceError> {
        let program = self.program();
        let pieces = if self.flags.contains('q') {
            vec![Piece::Text(replacement)]
        } else {
            parse_replacement(replacement, program.groups)?
        };
        let mut result = String::new();
        let mut matcher = Matcher::new(program, text, allowed_steps(text));
        let mut previous_end = None;
        let mut position = 0;
        // The automaton rules out a match in linear time, which backtracking may not.
        let may_match = !program.is_regular || self.is_match(text) != Some(false);
        while may_match && let Some(found) = matcher.find(position).map_err(|_| ReplaceError::TooManySteps)? {
            if previous_end != Some(found.end) {
                append(&mut result, &text[previous_end.unwrap_or(0)..found.start])?;
                for piece in &pieces {
                    let part = match *piece {
                        Piece::Text(part) => part,
                        Piece::Group(0) => &text[found.clone()],
                        Piece::Group(number) => matcher.group(number),
                    };
                    append(&mut result, part)?;
                }
                previous_end = Some(found.end);
            }
            position = if found.is_empty() { found.end + 1 } else { found.end };
        }
        append(&mut result, &text[previous_end.unwrap_or(0)..])?;
        Ok(result)
    }
}

fn append(result: &mut String, part: &str) -> Result<(), ReplaceError> {
    if result.capacity() - result.len() < part.len() {
        lsh_memory::charge(result.capacity() + part.len()).map_err(ReplaceError::OutOfMemory)?;
    }
    result.push_str(part);
    Ok(())
}

fn parse_replacement(mut rest: &str, groups: usize) -> Result<Vec<Piece<'_>>, ReplaceError> {
    let mut pieces = Vec::new();
    while let Some(special) = rest.find(['$', '\\']) {
        pieces.push(Piece::Text(&rest[..special]));
        let is_escape = rest[special..].starts_with('\\');
        rest = &rest[special + 1..];
        if is_escape {
            if !rest.starts_with(['$', '\\']) {
                return Err(ReplaceError::InvalidReplacement);
            }
            pieces.push(Piece::Text(&rest[..1]));
            rest = &rest[1..];
            continue;
        }
        // A reference takes as many digits as still name a group. One digit may name a group that does not exist.
        let mut number = 0;
        let mut length = 0;
        for digit in rest.bytes().take_while(u8::is_ascii_digit) {
            let longer = number * 10 + usize::from(digit - b'0');
            if longer > groups.max(9) {
                break;
            }
            number = longer;
            length += 1;
        }
        if length == 0 {
            return Err(ReplaceError::InvalidReplacement);
        }
        if number <= groups {
            pieces.push(Piece::Group(number));
        }
        rest = &rest[length..];
    }
    pieces.push(Piece::Text(rest));
    Ok(pieces)
}
