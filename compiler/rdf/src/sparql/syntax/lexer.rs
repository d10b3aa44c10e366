//! The terminals of the SPARQL grammar.
//!
//! The lexer never fails. Text that is no terminal becomes a token that no rule accepts, and the parser reports it.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// `<…>`
    Iri,
    /// `ex:name`, `:name` or `ex:`
    PrefixedName,
    /// `_:name`
    BlankLabel,
    /// `?x` or `$x`
    Variable,
    String,
    UnclosedString,
    /// `@en` or `@ar--rtl`
    LanguageTag,
    /// A number has no sign. The parser attaches one where it is not an operator.
    Integer,
    Decimal,
    Double,
    /// A name without a colon. It is valid only if it is a keyword.
    Word,
    /// An operator, a bracket, or any other character.
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: usize,
}

impl Token<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn range(&self) -> Range<usize> {
        self.start..self.end()
    }

    pub fn is_number(&self) -> bool {
        matches!(self.kind, Kind::Integer | Kind::Decimal | Kind::Double)
    }
}

/// The symbols of more than one character. Each comes before those that it starts with.
const LONG_SYMBOLS: [&str; 12] = ["<<(", ")>>", "<<", ">>", "{|", "|}", "^^", "||", "&&", "!=", "<=", ">="];
/// The characters that a local name may have after a backslash.
const LOCAL_ESCAPES: &[u8] = b"_~.-!$&'()*+,;=/?#@%";

/// The first token of `text` that starts at or after `offset`.
pub fn token_at(text: &str, offset: usize) -> Token<'_> {
    let rest = skip_space(&text[offset..]);
    let (kind, length) = first_token(rest);
    Token { kind, text: &rest[..length], start: text.len() - rest.len() }
}

/// `text` without the white space and the comments that it starts with.
fn skip_space(mut text: &str) -> &str {
    loop {
        text = text.trim_start_matches([' ', '\t', '\n', '\r']);
        if !text.starts_with('#') {
            return text;
        }
        text = text.trim_start_matches(|c| c != '\n' && c != '\r');
    }
}

fn first_token(text: &str) -> (Kind, usize) {
    let Some(first) = text.chars().next() else { return (Kind::End, 0) };
    let token = match first {
        '<' => iri(text),
        '?' | '$' => variable(text),
        '"' | '\'' => Some(string(text)),
        '@' => language_tag(text),
        '_' => blank_label(text),
        '0'..='9' | '.' => number(text),
        _ if first == ':' || is_letter(first) => Some(name(text)),
        _ => None,
    };
    if let Some(token) = token {
        return token;
    }
    if let Some(symbol) = LONG_SYMBOLS.iter().find(|symbol| text.starts_with(*symbol)) {
        return (Kind::Symbol, symbol.len());
    }
    (Kind::Symbol, first.len_utf8())
}

/// The length of the longest start of `text` whose characters are all `wanted`.
fn run_length(text: &str, wanted: impl Fn(char) -> bool) -> usize {
    text.find(|c| !wanted(c)).unwrap_or(text.len())
}

fn iri(text: &str) -> Option<(Kind, usize)> {
    let end = 1 + run_length(&text[1..], is_iri_character);
    if text[end..].starts_with('>') { Some((Kind::Iri, end + 1)) } else { None }
}

fn variable(text: &str) -> Option<(Kind, usize)> {
    if !text[1..].starts_with(starts_label) {
        return None;
    }
    Some((Kind::Variable, 1 + run_length(&text[1..], |c| c != '-' && continues_name(c))))
}

fn blank_label(text: &str) -> Option<(Kind, usize)> {
    let label = text.strip_prefix("_:")?;
    if !label.starts_with(starts_label) {
        return None;
    }
    Some((Kind::BlankLabel, 2 + dotted_name_length(label)))
}

fn language_tag(text: &str) -> Option<(Kind, usize)> {
    let mut end = 1 + run_length(&text[1..], |c| c.is_ascii_alphabetic());
    if end == 1 {
        return None;
    }
    while let Some(subtag) = text[end..].strip_prefix('-')
        && subtag.starts_with(|c: char| c.is_ascii_alphanumeric())
    {
        end += 1 + run_length(subtag, |c| c.is_ascii_alphanumeric());
    }
    if let Some(direction) = text[end..].strip_prefix("--")
        && direction.starts_with(|c: char| c.is_ascii_alphabetic())
    {
        end += 2 + run_length(direction, |c| c.is_ascii_alphabetic());
    }
    Some((Kind::LanguageTag, end))
}

/// The quotes that open and close the string at the start of `text`.
pub fn quotes(text: &str) -> &str {
    if text.starts_with("\"\"\"") || text.starts_with("'''") { &text[..3] } else { &text[..1] }
}

fn string(text: &str) -> (Kind, usize) {
    let quotes = quotes(text);
    let mut characters = text.char_indices().skip(quotes.len());
    while let Some((offset, character)) = characters.next() {
        match character {
            '\\' => {
                characters.next();
            }
            '\n' | '\r' if quotes.len() == 1 => return (Kind::UnclosedString, offset),
            _ if text[offset..].starts_with(quotes) => return (Kind::String, offset + quotes.len()),
            _ => {}
        }
    }
    (Kind::UnclosedString, text.len())
}

fn digits(text: &str) -> usize {
    run_length(text, |c| c.is_ascii_digit())
}

fn number(text: &str) -> Option<(Kind, usize)> {
    let whole = digits(text);
    let has_point = text[whole..].starts_with('.');
    let fraction = if has_point { digits(&text[whole + 1..]) } else { 0 };
    if whole + fraction == 0 {
        return None;
    }
    let mantissa = whole + usize::from(has_point) + fraction;
    if let Some(exponent) = exponent_length(&text[mantissa..]) {
        return Some((Kind::Double, mantissa + exponent));
    }
    // A point that no digit follows ends a triple.
    Some(if fraction > 0 { (Kind::Decimal, mantissa) } else { (Kind::Integer, whole) })
}

fn exponent_length(text: &str) -> Option<usize> {
    let signed = text.strip_prefix(['e', 'E'])?;
    let unsigned = signed.strip_prefix(['+', '-']).unwrap_or(signed);
    match digits(unsigned) {
        0 => None,
        count => Some(text.len() - unsigned.len() + count),
    }
}

fn name(text: &str) -> (Kind, usize) {
    let prefix = dotted_name_length(text);
    match text[prefix..].strip_prefix(':') {
        Some(local) => (Kind::PrefixedName, prefix + 1 + local_name_length(local)),
        None => (Kind::Word, prefix),
    }
}

/// The length of a name that may have dots in it, but not at its end.
fn dotted_name_length(text: &str) -> usize {
    text[..run_length(text, |c| c == '.' || continues_name(c))].trim_end_matches('.').len()
}

fn local_name_length(text: &str) -> usize {
    let mut offset = 0;
    // The name cannot end with a dot, so its end lags behind `offset` while dots are read.
    let mut end = 0;
    while let Some(character) = text[offset..].chars().next() {
        offset += match text.as_bytes()[offset..] {
            [b'%', high, low, ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => 3,
            [b'\\', escaped, ..] if LOCAL_ESCAPES.contains(&escaped) => 2,
            _ if character == ':' || starts_label(character) => character.len_utf8(),
            _ if offset > 0 && (character == '.' || continues_name(character)) => character.len_utf8(),
            _ => break,
        };
        if character != '.' {
            end = offset;
        }
    }
    end
}

pub fn is_iri_character(character: char) -> bool {
    character > ' ' && !matches!(character, '<' | '>' | '"' | '{' | '}' | '|' | '^' | '`')
}

/// `PN_CHARS_BASE`
fn is_letter(character: char) -> bool {
    matches!(character,
        'A'..='Z' | 'a'..='z' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}'
        | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
        | '\u{10000}'..='\u{EFFFF}')
}

/// Whether a variable's name, a blank node's label or a local name may start with `character`.
fn starts_label(character: char) -> bool {
    is_letter(character) || character == '_' || character.is_ascii_digit()
}

/// `PN_CHARS`
fn continues_name(character: char) -> bool {
    starts_label(character)
        || matches!(character, '-' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}
