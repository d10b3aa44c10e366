//! A limit on the nesting of JSON, whose parser takes time quadratic in it.

use std::io::{self, Read};

const MAX_JSON_DEPTH: usize = 500;

#[derive(Debug, thiserror::Error)]
#[error("the JSON is nested more than {MAX_JSON_DEPTH} deep")]
pub(super) struct TooDeep;

pub(super) struct NestingLimit<R> {
    input: R,
    is_json: bool,
    depth: usize,
    in_string: bool,
    is_escaped: bool,
}

impl<R> NestingLimit<R> {
    pub fn new(input: R, is_json: bool) -> Self {
        Self { input, is_json, depth: 0, in_string: false, is_escaped: false }
    }
}

impl<R: Read> Read for NestingLimit<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.input.read(buffer)?;
        for &byte in buffer[..length].iter().take_while(|_| self.is_json) {
            match byte {
                _ if std::mem::take(&mut self.is_escaped) => {}
                b'\\' => self.is_escaped = true,
                b'"' => self.in_string = !self.in_string,
                _ if self.in_string => {}
                b'{' | b'[' if self.depth == MAX_JSON_DEPTH => return Err(io::Error::other(TooDeep)),
                b'{' | b'[' => self.depth += 1,
                b'}' | b']' => self.depth = self.depth.saturating_sub(1),
                _ => {}
            }
        }
        Ok(length)
    }
}
