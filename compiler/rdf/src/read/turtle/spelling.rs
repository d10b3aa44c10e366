//! The characters that names may have, and the escapes of strings, IRIs and names.

use std::borrow::Cow;

use crate::xml_name::{is_name_char, is_name_start};

/// What may follow a backslash in a local name.
const ESCAPABLE_IN_NAME: &str = "_~.-!$&'()*+,;=/?#@%";

/// A backslash that starts no valid escape.
pub(super) struct BadEscape {
    pub offset: usize,
    pub cause: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Escapes {
    /// `\u` and `\U`, as in an IRI.
    Numeric,
    /// Also `\n` and the like, as in a string.
    All,
}

pub(super) fn unescape(text: &str, escapes: Escapes) -> Result<Cow<'_, str>, BadEscape> {
    let mut unescaped = String::new();
    let mut rest = text;
    while let Some(length) = memchr::memchr(b'\\', rest.as_bytes()) {
        unescaped.push_str(&rest[..length]);
        rest = &rest[length..];
        let (character, length) =
            escape(rest, escapes).map_err(|cause| BadEscape { offset: text.len() - rest.len(), cause })?;
        unescaped.push(character);
        rest = &rest[length..];
    }
    if unescaped.is_empty() {
        return Ok(text.into());
    }
    unescaped.push_str(rest);
    Ok(unescaped.into())
}

/// The character that the escape at the start of `text` stands for, and the length of the escape.
fn escape(text: &str, escapes: Escapes) -> Result<(char, usize), String> {
    let character = match text[1..].chars().next() {
        Some('u') => return numeric_escape(text, 4),
        Some('U') => return numeric_escape(text, 8),
        _ if escapes == Escapes::Numeric => return Err("an IRI writes a backslash as `%5C`".into()),
        Some('t') => '\t',
        Some('b') => '\u{8}',
        Some('n') => '\n',
        Some('r') => '\r',
        Some('f') => '\u{c}',
        Some(same @ ('"' | '\'' | '\\')) => same,
        _ => return Err("this backslash starts no escape; write a backslash itself as `\\\\`".into()),
    };
    Ok((character, 2))
}

fn numeric_escape(text: &str, digits: usize) -> Result<(char, usize), String> {
    let length = 2 + digits;
    let number = match text.get(2..length) {
        // `from_str_radix` would take a sign.
        Some(hexadecimal) if !hexadecimal.starts_with('+') => u32::from_str_radix(hexadecimal, 16).ok(),
        _ => None,
    };
    let Some(number) = number else {
        return Err(format!("`{}` needs {digits} hexadecimal digits after it", &text[..2]));
    };
    match char::from_u32(number) {
        Some(character) => Ok((character, length)),
        None => Err(format!(
            "`{}` is not a Unicode character; write one beyond U+FFFF as `\\U` and 8 digits",
            &text[..length]
        )),
    }
}

/// Turtle's names have the characters of XML's names. The lexer has already dealt with colons and dots.
fn is_name(text: &str, may_start_with_digit: bool) -> bool {
    let is_start = |first: char| is_name_start(first) || (may_start_with_digit && first.is_ascii_digit());
    text.starts_with(is_start) && (text.is_ascii() || text.chars().all(is_name_char))
}

pub(super) fn is_prefix(text: &str) -> bool {
    text.is_empty() || (is_name(text, false) && !text.ends_with('.'))
}

pub(super) fn is_blank_label(text: &str) -> bool {
    is_name(text, true)
}

/// The local name without its backslashes. It is `None` if it has a character that no name may have.
pub(super) fn local_name(written: &str) -> Option<String> {
    let mut name = String::new();
    let mut characters = written.chars();
    while let Some(mut character) = characters.next() {
        let is_allowed = match character {
            '\\' => {
                character = characters.next()?;
                ESCAPABLE_IN_NAME.contains(character)
            }
            '%' | '0'..='9' => true,
            _ if name.is_empty() => is_name_start(character),
            _ => is_name_char(character),
        };
        if !is_allowed {
            return None;
        }
        name.push(character);
    }
    Some(name)
}

/// Whether each `%` that has no backslash before it has two hexadecimal digits after it.
pub(super) fn has_whole_percent_escapes(local_name: &str) -> bool {
    local_name.match_indices('%').all(|(offset, _)| match local_name.as_bytes()[offset + 1..] {
        [high, low, ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => true,
        _ => local_name[..offset].ends_with('\\'),
    })
}
