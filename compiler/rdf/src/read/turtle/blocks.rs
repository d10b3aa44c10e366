//! Cuts a file into blocks, each where a statement seems to end.
//!
//! That is only a guess, since the line may be in a long string or a comment. A wrong guess costs time, and
//! changes no result. What the lexer does rely on is that each block but the last ends in white space.

use std::io::Read;
use std::mem;

use crate::read::error::ParseError;
use crate::read::position::Cursor;

pub(super) const MAX_TOKEN_BYTES: usize = 256 << 20;
/// How far from the end of a block the best cut is looked for.
const SEARCH_BYTES: usize = 16 << 10;

pub(super) struct Block {
    pub text: Vec<u8>,
    pub start: Cursor,
    /// The end of the last visible character in this block or before it.
    pub visible_end: Cursor,
    pub is_last: bool,
}

/// The sizes of the blocks in bytes. They double from the first to the largest.
#[derive(Clone, Copy)]
pub(super) struct BlockSizes {
    pub first: usize,
    pub largest: usize,
}

impl BlockSizes {
    /// The first blocks are read on one core, to learn the prefixes, so they are small.
    pub const USUAL: Self = Self { first: 64 << 10, largest: 1 << 20 };
}

enum Input<'a> {
    Open(&'a mut dyn Read),
    /// The error waits until the text before it has been handed out, which may have errors of its own.
    Failed(ParseError),
    Ended,
}

pub(super) struct Blocks<'a> {
    input: Input<'a>,
    sizes: BlockSizes,
    next_size: usize,
    /// What was read beyond the last cut.
    rest: Vec<u8>,
    cursor: Cursor,
    visible_end: Cursor,
    /// The memory of a block that has been parsed, to be filled again.
    spare: Vec<u8>,
}

impl<'a> Blocks<'a> {
    pub fn new(input: &'a mut dyn Read, sizes: BlockSizes) -> Self {
        Self {
            input: Input::Open(input),
            sizes,
            next_size: sizes.first,
            rest: Vec::new(),
            cursor: Cursor::START,
            visible_end: Cursor::START,
            spare: Vec::new(),
        }
    }

    pub fn has_more_text(&self) -> bool {
        matches!(self.input, Input::Open(_))
    }

    pub fn recycle(&mut self, block: Block) {
        self.spare = block.text;
    }

    /// The next block. This fails only once there is no more text.
    pub fn next(&mut self) -> Result<Block, ParseError> {
        if let Input::Failed(error) = &self.input {
            return Err(error.clone());
        }
        let mut text = mem::take(&mut self.spare);
        text.clear();
        text.append(&mut self.rest);
        match self.fill(&mut text) {
            Ok(Some(cut)) => self.rest.extend(text.drain(cut..)),
            Ok(None) => self.input = Input::Ended,
            Err(error) => {
                self.input = Input::Failed(error.or_at(self.cursor.after(&text).position));
                text.truncate(after_last_space(&text).unwrap_or(0));
            }
        }
        self.next_size = self.sizes.largest.min(2 * self.next_size);

        let start = self.cursor;
        let (visible, space) = text.split_at(text.trim_ascii_end().len());
        if !visible.is_empty() {
            self.cursor.advance(visible);
            self.visible_end = self.cursor;
        }
        self.cursor.advance(space);
        Ok(Block { text, start, visible_end: self.visible_end, is_last: matches!(self.input, Input::Ended) })
    }

    /// Reads until `text` can be cut, and gives the place. It is `None` at the end of the file.
    fn fill(&mut self, text: &mut Vec<u8>) -> Result<Option<usize>, ParseError> {
        let Input::Open(input) = &mut self.input else { return Ok(None) };
        loop {
            let start = text.len();
            if start >= MAX_TOKEN_BYTES {
                return Err(ParseError::too_long("one term", MAX_TOKEN_BYTES));
            }
            lsh_memory::reserve(text, self.next_size)?;
            if input.take(self.next_size as u64).read_to_end(text)? < self.next_size {
                return Ok(None);
            }
            let new = &text[start..];
            if let Some(cut) = best_line_end(new).or_else(|| after_last_space(new)) {
                return Ok(Some(start + cut));
            }
        }
    }
}

/// How likely it is that a statement ends with a line, from the least to the most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Sign {
    LineEnd,
    /// The next line is indented, as within the braces of a graph.
    FinalMark,
    /// Prose in a long string looks like this too.
    FinalMarkBeforeMargin,
    SpacedDotBeforeMargin,
}

/// The offset after the line break near the end of `text` that most likely ends a statement.
fn best_line_end(text: &[u8]) -> Option<usize> {
    let mut best: Option<(Sign, usize)> = None;
    for line_break in memchr::memrchr2_iter(b'\n', b'\r', text) {
        let (before, after) = text.split_at(line_break + 1);
        let line = &before[..line_break];
        let line = line.strip_suffix(b"\r").unwrap_or(line);
        let is_before_margin =
            !matches!(after, [] | [b' ' | b'\t' | b'}', ..]) && before[line_break..] != *b"\r";
        let sign = match line {
            [.., b' ', b'.'] if is_before_margin => Sign::SpacedDotBeforeMargin,
            [.., b'.' | b'}'] if is_before_margin => Sign::FinalMarkBeforeMargin,
            [.., b'.' | b'}'] => Sign::FinalMark,
            _ => Sign::LineEnd,
        };
        if best.is_none_or(|(best_sign, _)| sign > best_sign) {
            best = Some((sign, before.len()));
        }
        if sign == Sign::SpacedDotBeforeMargin || after.len() > SEARCH_BYTES {
            break;
        }
    }
    best.map(|(_, cut)| cut)
}

fn after_last_space(text: &[u8]) -> Option<usize> {
    let line_break = memchr::memrchr2(b'\n', b'\r', text);
    let space = memchr::memrchr2(b' ', b'\t', text);
    Some(line_break.max(space)? + 1)
}
