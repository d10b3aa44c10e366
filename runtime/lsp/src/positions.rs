//! The protocol's UTF-16 positions, to and from byte offsets.

use lsh_diagnostic::{Sources, Span};
use lsp_types::{Location, Position, Range};

use super::uris;

/// The byte offset of a position. One that lies beyond its line means the end of that line.
pub fn offset(text: &str, Position { line, character }: Position) -> usize {
    let line_start: usize = text.split_inclusive('\n').take(line as usize).map(str::len).sum();
    let content = text[line_start..].lines().next().unwrap_or_default();
    let mut units = 0;
    for (offset, c) in content.char_indices() {
        units += c.len_utf16();
        if units > character as usize {
            return line_start + offset;
        }
    }
    line_start + content.len()
}

pub fn position(text: &str, offset: usize) -> Position {
    let before = &text[..text.floor_char_boundary(offset)];
    let line = before.rsplit('\n').next().unwrap_or_default();
    Position::new(before.matches('\n').count() as u32, line.encode_utf16().count() as u32)
}

pub fn range(span: Span, sources: &Sources) -> Range {
    // A source may be an excerpt of its file, which starts at this line and column.
    let origin = sources.locate(Span { start: 0, ..span });
    let position_in_file = |offset| {
        let Position { line, mut character } = position(sources.text(span.file), offset);
        if line == 0 {
            character += origin.column as u32 - 1;
        }
        Position::new(line + origin.line as u32 - 1, character)
    };
    Range::new(position_in_file(span.start), position_in_file(span.end))
}

/// A span of the standard library has no location, since the library has no files.
pub fn location(span: Span, sources: &Sources) -> Option<Location> {
    Some(Location::new(uris::of_path(sources.name(span.file).as_ref())?, range(span, sources)))
}
