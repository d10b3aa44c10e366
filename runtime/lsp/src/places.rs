//! The protocol's URIs and UTF-16 positions, to and from paths and byte offsets.

use std::path::{Path, PathBuf};

use lsh_diagnostic::{Sources, Span};
use lsh_rdf::read::{file_iri, file_path};
use lsp_types::{Location, Position, Range, Uri};

/// A buffer that has no file, such as `untitled:1`, goes by its URI.
pub fn path(uri: &Uri) -> PathBuf {
    file_path(uri.as_str()).unwrap_or_else(|| uri.as_str().into())
}

pub fn uri(path: &Path) -> Option<Uri> {
    let escape =
        |byte: u8| if byte.is_ascii() { char::from(byte).to_string() } else { format!("%{byte:02X}") };
    file_iri(Some(path).filter(|it| it.is_absolute())?).bytes().map(escape).collect::<String>().parse().ok()
}

pub fn offset(text: &str, Position { line, character }: Position) -> usize {
    let start: usize = text.split_inclusive('\n').take(line as usize).map(str::len).sum();
    let (content, mut units) = (text[start..].lines().next().unwrap_or_default(), 0);
    let beyond = content.char_indices().find(|(_, c)| {
        units += c.len_utf16();
        units > character as usize
    });
    start + beyond.map_or(content.len(), |(at, _)| at)
}

pub fn position(text: &str, offset: usize) -> Position {
    let before = &text[..text.floor_char_boundary(offset)];
    let line = before.rsplit('\n').next().unwrap_or_default();
    Position::new(before.matches('\n').count() as u32, line.encode_utf16().count() as u32)
}

pub fn range(span: Span, sources: &Sources) -> Range {
    let skipped = sources.locate(Span { start: 0, ..span });
    let place = |offset| match position(sources.text(span.file), offset) {
        Position { line: 0, character } => {
            Position::new(skipped.line as u32 - 1, character + skipped.column as u32 - 1)
        }
        Position { line, character } => Position::new(line + skipped.line as u32 - 1, character),
    };
    Range::new(place(span.start), place(span.end))
}

/// `None` in the standard library, which has no files.
pub fn location(span: Span, sources: &Sources) -> Option<Location> {
    Some(Location::new(uri(sources.name(span.file).as_ref())?, range(span, sources)))
}
