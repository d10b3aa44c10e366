//! Counting lines and columns in text that arrives in pieces.

/// Up to this length, a loop over the bytes is quicker than starting a search.
const SHORT_BYTES: usize = 12;

/// A line and a column in characters, both from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position {
    pub line: usize,
    pub column: usize,
}

impl Position {
    pub const START: Self = Self::start_of_line(1);

    pub const fn start_of_line(line: usize) -> Self {
        Self { line, column: 1 }
    }
}

/// The end of the text that has been read. LF, CRLF and a lone CR each end one line.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cursor {
    /// In bytes of UTF-8.
    pub offset: usize,
    pub position: Position,
    is_after_carriage_return: bool,
}

impl Cursor {
    pub const START: Self = Self { offset: 0, position: Position::START, is_after_carriage_return: false };

    pub fn advance(&mut self, text: &[u8]) {
        let Some(&last) = text.last() else { return };
        if text.len() <= SHORT_BYTES {
            for &byte in text {
                self.step(byte);
            }
            return;
        }
        let mut last_line = text;
        if let Some(last_break) = memchr::memrchr2(b'\n', b'\r', text) {
            let mut breaks = count_line_breaks(&text[..=last_break]);
            if self.is_after_carriage_return && text[0] == b'\n' {
                breaks -= 1;
            }
            self.position = Position::start_of_line(self.position.line + breaks);
            last_line = &text[last_break + 1..];
        }
        self.position.column += count_characters(last_line);
        self.offset += text.len();
        self.is_after_carriage_return = last == b'\r';
    }

    fn step(&mut self, byte: u8) {
        match byte {
            b'\n' if self.is_after_carriage_return => {}
            b'\n' | b'\r' => self.position = Position::start_of_line(self.position.line + 1),
            _ => self.position.column += usize::from(starts_character(byte)),
        }
        self.offset += 1;
        self.is_after_carriage_return = byte == b'\r';
    }

    pub fn after(mut self, text: &[u8]) -> Self {
        self.advance(text);
        self
    }
}

pub(super) fn count_line_breaks(text: &[u8]) -> usize {
    let line_feeds = memchr::memchr_iter(b'\n', text).count();
    let lone_returns = memchr::memchr_iter(b'\r', text).filter(|&at| text.get(at + 1) != Some(&b'\n'));
    line_feeds + lone_returns.count()
}

pub(super) fn starts_character(byte: u8) -> bool {
    byte & 0xC0 != 0x80
}

fn count_characters(text: &[u8]) -> usize {
    if text.is_ascii() {
        return text.len();
    }
    text.iter().filter(|&&byte| starts_character(byte)).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_position_does_not_depend_on_the_pieces() {
        let text = "a\r\nb\rc\n\r\r\néé".as_bytes();
        for cut in 0..=text.len() {
            let cursor = Cursor::START.after(&text[..cut]).after(&text[cut..]);
            assert_eq!(cursor.position, Position { line: 6, column: 3 }, "cut at {cut}");
        }
    }
}
