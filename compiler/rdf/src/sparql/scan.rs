//! A rough SPARQL tokenizer. spargebra keeps no positions, so this is how a term is found in the text.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// `<…>`
    Iri,
    /// `ex:name`, `:name` or `ex:`
    PrefixedName,
    /// `?x` or `$x`
    Variable,
    /// `${name}`
    Parameter,
    String,
    /// A keyword, a number or a blank node label.
    Word,
    /// Any other single character.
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

/// The tokens of `text`, without white space and comments. Any text has some.
pub fn tokens(text: &str) -> impl Iterator<Item = Token<'_>> {
    let mut at = 0;
    std::iter::from_fn(move || {
        loop {
            let rest = text[at..].trim_start();
            at = text.len() - rest.len();
            if rest.starts_with('#') {
                at += rest.find(['\n', '\r']).unwrap_or(rest.len());
                continue;
            }
            let (kind, length) = first_token(rest)?;
            at += length;
            return Some(Token { kind, text: &rest[..length], range: at - length..at });
        }
    })
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn first_token(text: &str) -> Option<(Kind, usize)> {
    let first = text.chars().next()?;
    let word_end = |from: usize| from + text[from..].find(|c| !is_word(c)).unwrap_or(text.len() - from);
    let found = match first {
        '<' => {
            let end = text[1..].find(|c: char| c <= ' ' || "<>\"{}|^`".contains(c));
            end.filter(|&end| text[1 + end..].starts_with('>')).map(|end| (Kind::Iri, end + 2))
        }
        '$' if text.starts_with("${") => Some(word_end(2))
            .filter(|&end| text[end..].starts_with('}'))
            .map(|end| (Kind::Parameter, end + 1)),
        '?' | '$' => Some(word_end(1)).filter(|&end| end > 1).map(|end| (Kind::Variable, end)),
        '"' | '\'' => Some((Kind::String, string_length(text))),
        _ if is_word(first) || first == ':' => Some(name(text)),
        _ => None,
    };
    Some(found.unwrap_or((Kind::Mark, first.len_utf8())))
}

/// A string that is never closed ends with its line, or with the text if it is a long one.
fn string_length(text: &str) -> usize {
    let quote = if text.starts_with("\"\"\"") || text.starts_with("'''") { &text[..3] } else { &text[..1] };
    let mut chars = text.char_indices().skip(quote.len());
    while let Some((at, c)) = chars.next() {
        match c {
            '\\' => drop(chars.next()),
            '\n' | '\r' if quote.len() == 1 => return at,
            _ if text[at..].starts_with(quote) => return at + quote.len(),
            _ => {}
        }
    }
    text.len()
}

fn name(text: &str) -> (Kind, usize) {
    let mut chars = text.char_indices();
    let mut end = 0;
    while let Some((at, c)) = chars.next() {
        match c {
            '\\' => end = chars.next().map_or(text.len(), |(at, escaped)| at + escaped.len_utf8()),
            '.' => {}
            '-' if text.starts_with(|c: char| c.is_ascii_digit()) => break,
            _ if is_word(c) || matches!(c, ':' | '-' | '%') => end = at + c.len_utf8(),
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
