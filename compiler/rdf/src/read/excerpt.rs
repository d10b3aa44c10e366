//! The text around an error, found in constant memory however long its line is.

use std::io::Read;

use super::position::{Cursor, Position, starts_character};

/// How many characters are shown on each side of the error.
const REACH: usize = 80;
/// How much of the line is searched for bytes that are not UTF-8, which a parser may report from far before.
const WINDOW_BYTES: usize = 64 << 10;

#[derive(Clone, Debug, Default)]
pub(super) struct Excerpt {
    pub before: String,
    pub after: String,
    pub has_invalid_bytes: bool,
}

impl Excerpt {
    pub fn read(input: impl Read, position: Position) -> Self {
        let first_column = position.column.saturating_sub(REACH).max(1);
        let window = rest_of_line(input, Position { column: first_column, ..position });
        let has_invalid_bytes = match str::from_utf8(&window) {
            Ok(_) => false,
            // The end of a full window may cut a character.
            Err(error) => error.error_len().is_some() || window.len() < WINDOW_BYTES,
        };
        let text = String::from_utf8_lossy(&window);
        let mut characters = text.chars();
        let before = characters.by_ref().take(position.column - first_column).collect();
        let after: String = characters.take(REACH).collect();
        Self { before, after: after.trim_end().into(), has_invalid_bytes }
    }
}

/// The start of what the line has from `start` on. An error in reading ends it, as that is what is being reported.
fn rest_of_line(mut input: impl Read, start: Position) -> Vec<u8> {
    let mut cursor = Cursor::START;
    let mut buffer = vec![0; WINDOW_BYTES];
    let mut line = Vec::new();
    while let Ok(length @ 1..) = input.read(&mut buffer) {
        let piece = &buffer[..length];
        let piece_end = cursor.after(piece);
        if piece_end.position < start {
            cursor = piece_end;
            continue;
        }
        for &byte in piece {
            let here = cursor.position;
            cursor.advance(&[byte]);
            if cursor.position.line > start.line || line.len() == WINDOW_BYTES {
                return line;
            }
            let has_started =
                !line.is_empty() || here >= start && (starts_character(byte) || here.column == 1);
            if has_started && byte != b'\n' {
                line.push(byte);
            }
        }
    }
    line
}
