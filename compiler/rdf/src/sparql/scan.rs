//! A lenient tokenizer for SPARQL and the notations that borrow its terms.
//!
//! It splits any text, valid or not, and knows `${parameters}`. That makes it the way to find the end of a
//! query in a program, or the place of a term in a query. The [grammar](super::syntax) has its own exact lexer.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// `<…>`
    Iri,
    /// `ex:name`, `:name` or `ex:`
    PrefixedName,
    /// `?x` or `$x`
    Variable,
    /// `${name}` or `${name.field}`
    Parameter,
    String,
    /// A keyword, a number or a blank node label.
    Word,
    /// Any other single character, or the `<<` of a triple term.
    Mark,
}

#[derive(Clone, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub range: Range<usize>,
}

impl Token<'_> {
    pub fn is_keyword(&self, keyword: &str) -> bool {
        self.kind == Kind::Word && self.text.eq_ignore_ascii_case(keyword)
    }
}

/// The tokens of `text`, without white space and comments. No text is an error.
pub fn tokens(text: &str) -> impl Iterator<Item = Token<'_>> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        while rest.starts_with('#') {
            rest = rest.trim_start_matches(|c| c != '\n' && c != '\r').trim_start();
        }
        let (kind, length) = first_token(rest)?;
        let start = text.len() - rest.len();
        let token = Token { kind, text: &rest[..length], range: start..start + length };
        rest = &rest[length..];
        Some(token)
    })
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The length of the letters, digits and underscores that `text` starts with.
fn word_length(text: &str) -> usize {
    text.find(|c| !is_word(c)).unwrap_or(text.len())
}

/// The kind and the length of the token that `text` starts with, unless `text` is empty.
fn first_token(text: &str) -> Option<(Kind, usize)> {
    let first = text.chars().next()?;
    Some(match first {
        // Otherwise `<<(?s?p?o)>>` would seem to have an IRI.
        '<' if text.starts_with("<<(") => (Kind::Mark, 2),
        '<' if let Some(length) = iri_length(text) => (Kind::Iri, length),
        '$' if let Some(length) = parameter_length(text) => (Kind::Parameter, length),
        '?' | '$' if text[1..].starts_with(is_word) => (Kind::Variable, 1 + word_length(&text[1..])),
        '"' | '\'' => (Kind::String, string_length(text)),
        _ if is_word(first) || first == ':' => name(text),
        _ => (Kind::Mark, first.len_utf8()),
    })
}

fn iri_length(text: &str) -> Option<usize> {
    let end = 1 + text[1..].find(|c: char| c <= ' ' || "<>\"{}|^`".contains(c))?;
    if text[end..].starts_with('>') { Some(end + 1) } else { None }
}

fn parameter_length(text: &str) -> Option<usize> {
    let mut rest = text.strip_prefix("${")?;
    loop {
        rest = &rest[rest.find(['}', '{', '"', '\n', '\r'])?..];
        if !rest.starts_with('"') {
            let after = rest.strip_prefix('}')?;
            return Some(text.len() - after.len());
        }
        // The name of a field may be quoted, and may then have a brace.
        rest = &rest[string_length(rest)..];
    }
}

/// A string that is never closed ends with its line, or with the text if it is a long one.
fn string_length(text: &str) -> usize {
    let quote = if text.starts_with("\"\"\"") || text.starts_with("'''") { &text[..3] } else { &text[..1] };
    let mut chars = text.char_indices().skip(quote.len());
    while let Some((offset, c)) = chars.next() {
        match c {
            '\\' => {
                chars.next();
            }
            '\n' | '\r' if quote.len() == 1 => return offset,
            _ if text[offset..].starts_with(quote) => return offset + quote.len(),
            _ => {}
        }
    }
    text.len()
}

/// A prefixed name or a word. Dots count only where more of the name follows them.
fn name(text: &str) -> (Kind, usize) {
    let mut chars = text.char_indices();
    let mut end = 0;
    while let Some((offset, c)) = chars.next() {
        match c {
            '\\' => end = chars.next().map_or(text.len(), |(offset, escaped)| offset + escaped.len_utf8()),
            '.' => {}
            '-' if text.starts_with(|c: char| c.is_ascii_digit()) => break,
            _ if is_word(c) || matches!(c, ':' | '-' | '%') => end = offset + c.len_utf8(),
            _ => break,
        }
    }
    let is_prefixed = text[..end].contains(':') && !text.starts_with("_:");
    (if is_prefixed { Kind::PrefixedName } else { Kind::Word }, end)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_carriage_return_ends_a_comment_and_an_unclosed_string() {
        let texts: Vec<&str> = tokens("# comment\r?a 'open\r?b").map(|token| token.text).collect();
        assert_eq!(texts, ["?a", "'open", "?b"]);
    }
}
