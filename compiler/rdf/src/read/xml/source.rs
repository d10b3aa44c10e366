//! The input of the tokenizer: it can be looked into, and it bounds the size of a token.

use std::io::{self, BufRead, Read};

use super::MAX_PART_BYTES;
use crate::read::error::ParseError;
use crate::read::position::Cursor;

const BUFFER_BYTES: usize = 64 << 10;

pub(super) struct Source<R> {
    input: R,
    buffer: Vec<u8>,
    /// How much of `buffer` has been consumed.
    consumed: usize,
    /// How much of `buffer` the cursor has passed.
    counted: usize,
    cursor: Cursor,
    token_start: usize,
    last_charge: usize,
}

impl<R: Read> Source<R> {
    pub fn new(input: R) -> Self {
        Self {
            input,
            buffer: Vec::new(),
            consumed: 0,
            counted: 0,
            cursor: Cursor::START,
            token_start: 0,
            last_charge: 0,
        }
    }

    /// The end of what has been consumed.
    pub fn cursor(&mut self) -> Cursor {
        self.cursor.advance(&self.buffer[self.counted..self.consumed]);
        self.counted = self.consumed;
        self.cursor
    }

    pub fn start_token(&mut self) {
        self.token_start = self.cursor().offset;
        self.last_charge = 0;
    }

    /// At least the next `length` bytes, or all that are left.
    pub fn peek(&mut self, length: usize) -> io::Result<&[u8]> {
        if self.buffer.len() - self.consumed < length {
            self.cursor();
            self.buffer.drain(..self.consumed);
            self.consumed = 0;
            self.counted = 0;
            self.input.by_ref().take(length.max(BUFFER_BYTES) as u64).read_to_end(&mut self.buffer)?;
        }
        Ok(&self.buffer[self.consumed..])
    }

    /// The tokenizer collects a token in a vector that doubles.
    fn check_token_size(&mut self) -> Result<(), ParseError> {
        let size = self.cursor().offset - self.token_start;
        if size > MAX_PART_BYTES {
            return Err(ParseError::too_long("one tag or text", MAX_PART_BYTES));
        }
        if size > self.last_charge + self.last_charge / 8 {
            self.last_charge = size;
            lsh_memory::charge(2 * size)?;
        }
        Ok(())
    }
}

impl<R: Read> Read for Source<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}

impl<R: Read> BufRead for Source<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.consumed == self.buffer.len() {
            self.check_token_size()?;
        }
        self.peek(1)
    }

    fn consume(&mut self, length: usize) {
        self.consumed += length;
    }
}
