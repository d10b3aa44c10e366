//! Watches the JSON on its way to the parser: for depth, for memory, and for keys that the parser skips.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read};

use super::direction::Directions;
use super::scan::{Scanner, Token};
use crate::read::dropped::{Dropped, Loss};
use crate::read::error::ParseError;
use crate::read::position::{Cursor, Position};

/// The parser takes time quadratic in the depth.
const MAX_DEPTH: usize = 500;
/// The parser keeps an outermost object until it ends, and then makes all its statements at once, without
/// charging. These are the bytes that it is expected to need for a value, and for a byte of the text.
const VALUE_COST: usize = 768;
const BYTE_COST: usize = 3;
const MAX_IGNORED_KEYS: usize = 100;

const KEYWORDS: [&str; 23] = [
    "@id",
    "@type",
    "@value",
    "@language",
    "@context",
    "@graph",
    "@direction",
    "@list",
    "@set",
    "@base",
    "@container",
    "@import",
    "@included",
    "@index",
    "@json",
    "@nest",
    "@none",
    "@prefix",
    "@propagate",
    "@protected",
    "@reverse",
    "@version",
    "@vocab",
];

struct IgnoredKey {
    position: Position,
    /// The key occurs in a JSON literal, which keeps it.
    is_excused: bool,
}

pub(super) struct Progress {
    scanner: Scanner,
    cursor: Cursor,
    depth: usize,
    open_objects: usize,
    /// The memory that the parser will need for the outermost object that is open.
    needed: usize,
    last_charge: usize,
    ignored_keys: BTreeMap<String, IgnoredKey>,
    pub directions: Directions,
}

impl Default for Progress {
    fn default() -> Self {
        Self {
            scanner: Scanner::default(),
            cursor: Cursor::START,
            depth: 0,
            open_objects: 0,
            needed: 0,
            last_charge: 0,
            ignored_keys: BTreeMap::new(),
            directions: Directions::default(),
        }
    }
}

impl Progress {
    pub fn cursor(&self) -> Cursor {
        self.cursor
    }

    pub fn excuse_keys_of(&mut self, json_literal: &str) {
        if json_literal.contains("\"@direction\":") {
            self.directions.note_kept();
        }
        for (name, key) in &mut self.ignored_keys {
            key.is_excused |= json_literal.contains(&format!("\"{name}\":"));
        }
    }

    pub fn ignored_keys(&self) -> Dropped {
        let mut dropped = Dropped::default();
        for (name, key) in &self.ignored_keys {
            if !key.is_excused {
                dropped.add(Loss::UnknownKeyword, name, Some(key.position));
            }
        }
        if let Some(position) = self.directions.dropped() {
            dropped.add(Loss::Direction, "@direction", Some(position));
        }
        dropped
    }

    /// Takes `text` up to the end of an outermost object, so that the cursor tells where statements come from.
    /// Returns how many bytes that is.
    fn take(&mut self, text: &[u8]) -> Result<usize, ParseError> {
        let mut length = 0;
        let mut has_object_ended = false;
        while length < text.len() && !has_object_ended {
            length += self.scanner.skip(&text[length..]);
            let Some(&byte) = text.get(length) else { break };
            if let Some(token) = self.scanner.next(byte) {
                self.note(token)?;
                has_object_ended = token == Token::CloseObject && self.open_objects == 0;
            }
            length += 1;
        }
        self.cursor.advance(&text[..length]);
        if self.open_objects > 0 || has_object_ended {
            self.needed += length * BYTE_COST;
        }
        if has_object_ended || self.needed > self.last_charge + self.last_charge / 16 {
            self.last_charge = self.needed;
            lsh_memory::charge(self.needed)?;
        }
        if self.open_objects == 0 {
            self.needed = 0;
            self.last_charge = 0;
        }
        Ok(length)
    }

    fn note(&mut self, token: Token) -> Result<(), ParseError> {
        if matches!(token, Token::OpenObject | Token::CloseObject) {
            self.directions.note_brace();
        }
        match token {
            Token::String => {}
            Token::Colon => self.note_key(),
            Token::Comma => self.needed += VALUE_COST,
            Token::OpenObject | Token::OpenArray => {
                if self.depth == MAX_DEPTH {
                    let cause = format!("the JSON is nested more than {MAX_DEPTH} deep");
                    return Err(ParseError::malformed(cause).or_at(self.scanner.position()));
                }
                self.depth += 1;
                self.open_objects += usize::from(token == Token::OpenObject);
                self.needed += VALUE_COST;
            }
            Token::CloseObject | Token::CloseArray => {
                self.depth = self.depth.saturating_sub(1);
                self.open_objects =
                    self.open_objects.saturating_sub(usize::from(token == Token::CloseObject));
            }
        }
        Ok(())
    }

    /// The parser skips a key of `@` and letters that is no keyword, even when it is lenient.
    fn note_key(&mut self) {
        let [b'@', letters @ ..] = &self.scanner.string[..] else { return };
        self.directions.note_key(&self.scanner.string, self.scanner.string_start);
        let has_keyword_form = !letters.is_empty() && letters.iter().all(u8::is_ascii_alphabetic);
        if !has_keyword_form || KEYWORDS.iter().any(|keyword| keyword.as_bytes() == self.scanner.string) {
            return;
        }
        if self.ignored_keys.len() < MAX_IGNORED_KEYS {
            let key = IgnoredKey { position: self.scanner.string_start, is_excused: false };
            self.ignored_keys.entry(self.scanner.unescaped().into_owned()).or_insert(key);
        }
    }
}

pub(super) struct Guard<'a, R> {
    input: BufReader<R>,
    progress: &'a RefCell<Progress>,
}

impl<'a, R: Read> Guard<'a, R> {
    pub fn new(input: R, progress: &'a RefCell<Progress>) -> Self {
        Self { input: BufReader::with_capacity(64 << 10, input), progress }
    }
}

impl<R: Read> Read for Guard<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let available = self.input.fill_buf()?;
        let available = &available[..available.len().min(buffer.len())];
        let length = self.progress.borrow_mut().take(available)?;
        buffer[..length].copy_from_slice(&available[..length]);
        self.input.consume(length);
        Ok(length)
    }
}

/// Applies the limits to a context that the parser is given whole.
pub(super) fn check(mut json: &[u8]) -> Result<(), ParseError> {
    let mut progress = Progress::default();
    while !json.is_empty() {
        json = &json[progress.take(json)?..];
    }
    Ok(())
}
