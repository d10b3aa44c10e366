//! A rough JSON tokenizer, which knows positions as the parser does not. Errors are left to the parser.

use std::borrow::Cow;

use crate::read::position::{Position, starts_character};

/// Only this much of a string is kept.
const MAX_KEPT_BYTES: usize = 4 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Token {
    /// The end of a string, which may turn out to be a key.
    String,
    Colon,
    Comma,
    OpenObject,
    CloseObject,
    OpenArray,
    CloseArray,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Outside,
    InString,
    AfterBackslash,
}

pub(super) struct Scanner {
    state: State,
    previous_byte: u8,
    position: Position,
    /// The last string as it is written, without its quotes.
    pub string: Vec<u8>,
    pub string_start: Position,
}

impl Default for Scanner {
    fn default() -> Self {
        Self {
            state: State::Outside,
            previous_byte: 0,
            position: Position::START,
            string: Vec::new(),
            string_start: Position::START,
        }
    }
}

impl Scanner {
    /// The position after the last byte.
    pub fn position(&self) -> Position {
        self.position
    }

    /// Passes over the start of `text` that needs no closer look, and returns its length: spaces between tokens, or
    /// plain characters of a string.
    #[inline]
    pub fn skip(&mut self, text: &[u8]) -> usize {
        let end = match self.state {
            State::Outside => text.iter().position(|&byte| byte != b' '),
            State::InString => {
                text.iter().position(|&byte| !(b' '..0x80).contains(&byte) || byte == b'"' || byte == b'\\')
            }
            State::AfterBackslash => return 0,
        };
        let skipped = &text[..end.unwrap_or(text.len())];
        let Some(&last) = skipped.last() else { return 0 };
        self.previous_byte = last;
        self.position.column += skipped.len();
        if self.state == State::InString {
            let room = MAX_KEPT_BYTES - self.string.len();
            self.string.extend_from_slice(&skipped[..skipped.len().min(room)]);
        }
        skipped.len()
    }

    /// The token that `byte` ends.
    #[inline]
    pub fn next(&mut self, byte: u8) -> Option<Token> {
        let here = self.position;
        match byte {
            b'\n' if self.previous_byte == b'\r' => {}
            b'\n' | b'\r' => self.position = Position::start_of_line(here.line + 1),
            _ => self.position.column += usize::from(starts_character(byte)),
        }
        self.previous_byte = byte;
        if self.state != State::Outside {
            return self.next_in_string(byte);
        }
        match byte {
            b':' => Some(Token::Colon),
            b',' => Some(Token::Comma),
            b'{' => Some(Token::OpenObject),
            b'}' => Some(Token::CloseObject),
            b'[' => Some(Token::OpenArray),
            b']' => Some(Token::CloseArray),
            b'"' => {
                self.state = State::InString;
                self.string.clear();
                self.string_start = here;
                None
            }
            _ => None,
        }
    }

    fn next_in_string(&mut self, byte: u8) -> Option<Token> {
        self.state = match (self.state, byte) {
            (State::InString, b'"') => State::Outside,
            (State::InString, b'\\') => State::AfterBackslash,
            _ => State::InString,
        };
        if self.state == State::Outside {
            return Some(Token::String);
        }
        if self.string.len() < MAX_KEPT_BYTES {
            self.string.push(byte);
        }
        None
    }

    /// The value of the last string.
    pub fn unescaped(&self) -> Cow<'_, str> {
        let written = String::from_utf8_lossy(&self.string);
        if !written.contains('\\') {
            return written;
        }
        serde_json::from_str(&format!("\"{written}\"")).map_or(written, Cow::Owned)
    }
}
