//! Finds where each token starts and ends.
//!
//! The lexer works on bytes and checks little. What is inside a term is checked when the term is first met.
//!
//! Any text but the last of a file ends in white space. So only a string, an IRI or a comment can be cut short.

use memchr::memchr2;

use super::Dialect;
use super::scan::{LANGUAGE_TAG, LOCAL_NAME, WORD, find_in_line};
use super::stop::Stop;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Iri,
    PrefixedName,
    BlankLabel,
    /// `[]`
    Anonymous,
    /// A string in one quote on each side, without its language tag or datatype.
    String,
    LongString,
    Integer,
    Decimal,
    Double,
    /// A word without a colon, such as `a`, `true` or `PREFIX`.
    Word,
    /// A word after `@`.
    Directive,
    Dot,
    Comma,
    Semicolon,
    Tilde,
    OpenBracket,
    CloseBracket,
    OpenList,
    CloseList,
    OpenGraph,
    CloseGraph,
    OpenAnnotation,
    CloseAnnotation,
    OpenReified,
    CloseReified,
    OpenTripleTerm,
    CloseTripleTerm,
    /// Only N-Quads has this token.
    LineEnd,
    FileEnd,
    /// A character that starts no token.
    Stray,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    pub start: usize,
    pub end: usize,
}

pub(super) struct Lexer<'t> {
    pub text: &'t [u8],
    /// The offset of the first byte that has not been read.
    pub at: usize,
    dialect: Dialect,
    /// Whether the file ends where the text does.
    is_last: bool,
}

impl<'t> Lexer<'t> {
    pub fn new(text: &'t [u8], dialect: Dialect, is_last: bool) -> Self {
        Self { text, at: 0, dialect, is_last }
    }

    #[inline]
    pub fn source(&self, token: Token) -> &'t [u8] {
        &self.text[token.start..token.end]
    }

    /// Moves past white space and comments, and gives the next byte. It is `None` at the end of the file.
    #[inline(always)]
    pub fn peek(&mut self) -> Result<Option<u8>, Stop> {
        let mut at = self.at;
        let next = loop {
            match self.byte(at) {
                Some(byte) if byte > b'#' => break Some(byte),
                Some(b' ' | b'\t') => at += 1,
                Some(b'\n' | b'\r') if self.dialect == Dialect::Trig => at += 1,
                Some(b'#') if let Some(end) = self.comment_end(at) => at = end,
                Some(b'#') => break None,
                next => break next,
            }
        };
        self.at = at;
        if next.is_none() && !self.is_last {
            return Err(Stop::NeedsMoreText);
        }
        Ok(next)
    }

    /// Consumes `mark` if it comes next, and tells whether it did.
    #[inline(always)]
    pub fn eat(&mut self, mark: u8) -> Result<bool, Stop> {
        let is_next = self.peek()? == Some(mark);
        if is_next {
            self.at += 1;
        }
        Ok(is_next)
    }

    #[inline(always)]
    pub fn next(&mut self) -> Result<Token, Stop> {
        let first = self.peek()?;
        let start = self.at;
        let (kind, end) = match first {
            Some(b'a'..=b'z' | b'A'..=b'Z' | b':' | 0x80..) => self.name(start),
            Some(b'<') if self.byte(start + 1) != Some(b'<') => self.iri(start)?,
            Some(b';') => (Kind::Semicolon, start + 1),
            Some(b',') => (Kind::Comma, start + 1),
            Some(first) => self.other_token(first, start)?,
            None => (Kind::FileEnd, start),
        };
        self.at = end;
        Ok(Token { kind, start, end })
    }

    fn other_token(&mut self, first: u8, start: usize) -> Result<(Kind, usize), Stop> {
        let (kind, length) = match &self.text[start..] {
            [b'<', b'<', b'(', ..] => (Kind::OpenTripleTerm, 3),
            [b'<', b'<', ..] => (Kind::OpenReified, 2),
            [b'"', b'"', b'"', ..] | [b'\'', b'\'', b'\'', ..] => return self.long_string(start, first),
            [b'"' | b'\'', ..] => return self.string(start, first),
            [b'_', b':', ..] => return Ok((Kind::BlankLabel, self.word_end(start + 2))),
            [b'0'..=b'9' | b'+' | b'-', ..] | [b'.', b'0'..=b'9', ..] => return Ok(self.number(start)),
            [b'@', ..] => return Ok((Kind::Directive, self.letters_end(start + 1))),
            [b'[', ..] => return self.bracket(start),
            [b'.', ..] => (Kind::Dot, 1),
            [b'~', ..] => (Kind::Tilde, 1),
            [b']', ..] => (Kind::CloseBracket, 1),
            [b'(', ..] => (Kind::OpenList, 1),
            [b')', b'>', b'>', ..] => (Kind::CloseTripleTerm, 3),
            [b')', ..] => (Kind::CloseList, 1),
            [b'{', b'|', ..] => (Kind::OpenAnnotation, 2),
            [b'{', ..] => (Kind::OpenGraph, 1),
            [b'|', b'}', ..] => (Kind::CloseAnnotation, 2),
            [b'}', ..] => (Kind::CloseGraph, 1),
            [b'>', b'>', ..] => (Kind::CloseReified, 2),
            [b'\n' | b'\r', ..] => (Kind::LineEnd, 1),
            _ => (Kind::Stray, 1),
        };
        Ok((kind, start + length))
    }

    /// Consumes the `@` that comes next and the tag after it, and gives the tag.
    ///
    /// A malformed tag such as `en_US` is taken whole, so that its triple can be skipped.
    pub fn language_tag(&mut self, is_in_list: bool) -> &'t [u8] {
        let start = self.at + 1;
        let mut tag = &self.text[start..LANGUAGE_TAG.run_end(self.text, start)];
        // The grammar needs no space before a blank node, or before the next number of a list.
        if self.byte(start + tag.len()) == Some(b':') {
            tag = tag.strip_suffix(b"_").unwrap_or(tag);
        }
        let letters = self.letters_end(start) - start;
        if is_in_list && tag.get(letters).is_some_and(u8::is_ascii_digit) {
            tag = &tag[..letters];
        }
        self.at = start + tag.len();
        tag
    }

    #[inline(always)]
    fn byte(&self, offset: usize) -> Option<u8> {
        self.text.get(offset).copied()
    }

    /// Dots at the end of a name belong to the statement.
    #[inline(always)]
    fn without_final_dots(&self, start: usize, mut end: usize) -> usize {
        while end > start && self.text[end - 1] == b'.' {
            end -= 1;
        }
        end
    }

    fn word_end(&self, start: usize) -> usize {
        self.without_final_dots(start, WORD.run_end(self.text, start))
    }

    /// It is `None` if the comment goes on in the next text.
    #[inline(never)]
    fn comment_end(&self, start: usize) -> Option<usize> {
        match memchr2(b'\n', b'\r', &self.text[start..]) {
            Some(length) => Some(start + length),
            None if self.is_last => Some(self.text.len()),
            None => None,
        }
    }

    #[inline(always)]
    fn name(&self, start: usize) -> (Kind, usize) {
        let prefix_end = WORD.run_end(self.text, start);
        if self.byte(prefix_end) != Some(b':') {
            return (Kind::Word, self.without_final_dots(start, prefix_end));
        }
        // The local name is a row of parts with an escape between each two.
        let mut part_start = prefix_end + 1;
        if matches!(self.byte(part_start), Some(b'-' | b'.')) {
            return (Kind::PrefixedName, part_start);
        }
        loop {
            let part_end = LOCAL_NAME.run_end(self.text, part_start);
            match self.text[part_end..] {
                [b'\\', escaped, ..] if escaped.is_ascii_graphic() => part_start = part_end + 2,
                _ => return (Kind::PrefixedName, self.without_final_dots(part_start, part_end)),
            }
        }
    }

    fn bracket(&mut self, start: usize) -> Result<(Kind, usize), Stop> {
        self.at = start + 1;
        if self.eat(b']')? { Ok((Kind::Anonymous, self.at)) } else { Ok((Kind::OpenBracket, start + 1)) }
    }

    #[inline(always)]
    fn iri(&self, start: usize) -> Result<(Kind, usize), Stop> {
        const UNCLOSED: &str = "this IRI has no `>` on its line";
        match find_in_line(self.text, start, [b'>']) {
            Some(end) if self.text[end] == b'>' => Ok((Kind::Iri, end + 1)),
            Some(_) => Err(Stop::malformed(start, UNCLOSED)),
            None => Err(self.cut_short(start, UNCLOSED)),
        }
    }

    fn string(&self, start: usize, quote: u8) -> Result<(Kind, usize), Stop> {
        const UNCLOSED: &str = "this string is not closed on its line; write a line break in it as `\\n`";
        let mut at = start + 1;
        while let Some(found) = find_in_line(self.text, at, [quote, b'\\']) {
            match self.text[found] {
                b'\\' => at = found + 2,
                byte if byte == quote => return Ok((Kind::String, found + 1)),
                _ => return Err(Stop::malformed(start, UNCLOSED)),
            }
        }
        Err(self.cut_short(start, UNCLOSED))
    }

    fn long_string(&self, start: usize, quote: u8) -> Result<(Kind, usize), Stop> {
        let mut at = start + 3;
        while let Some(length) = self.text.get(at..).and_then(|rest| memchr2(quote, b'\\', rest)) {
            at += length;
            if self.text[at..].starts_with(&[quote; 3]) {
                return Ok((Kind::LongString, at + 3));
            }
            at += if self.text[at] == quote { 1 } else { 2 };
        }
        Err(self.cut_short(start, "this string is never closed"))
    }

    /// The token at `start` runs to the end of the text.
    fn cut_short(&self, start: usize, cause: &str) -> Stop {
        if self.is_last { Stop::malformed(start, cause) } else { Stop::NeedsMoreText }
    }

    fn number(&self, start: usize) -> (Kind, usize) {
        let whole_start = self.after_sign(start);
        let whole_end = self.digits_end(whole_start);
        let has_whole = whole_end > whole_start;
        let mut end = whole_end;
        if self.byte(whole_end) == Some(b'.') {
            end = self.digits_end(whole_end + 1);
        }
        let has_fraction = end > whole_end + 1;
        if !has_whole && !has_fraction {
            return (Kind::Stray, start + 1);
        }
        if matches!(self.byte(end), Some(b'e' | b'E')) {
            let exponent_start = self.after_sign(end + 1);
            let exponent_end = self.digits_end(exponent_start);
            if exponent_end > exponent_start {
                return (Kind::Double, exponent_end);
            }
        }
        if has_fraction { (Kind::Decimal, end) } else { (Kind::Integer, whole_end) }
    }

    fn after_sign(&self, start: usize) -> usize {
        if matches!(self.byte(start), Some(b'+' | b'-')) { start + 1 } else { start }
    }

    fn letters_end(&self, start: usize) -> usize {
        start + self.text[start..].iter().take_while(|byte| byte.is_ascii_alphabetic()).count()
    }

    fn digits_end(&self, start: usize) -> usize {
        start + self.text[start..].iter().take_while(|byte| byte.is_ascii_digit()).count()
    }
}
