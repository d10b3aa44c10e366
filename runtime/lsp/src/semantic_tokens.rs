//! The colours of a program, in the protocol's encoding.

use lsh_syntax::style::{Style, Styled};
use lsp_types::{Position, SemanticToken};

/// Each style with the protocol's name for it. A token's type is its position here.
pub const LEGEND: [(Style, &str); 9] = [
    (Style::Keyword, "keyword"),
    (Style::Comment, "comment"),
    (Style::String, "string"),
    (Style::Number, "number"),
    (Style::Iri, "enumMember"),
    (Style::Variable, "variable"),
    (Style::Function, "function"),
    (Style::Property, "property"),
    (Style::Type, "type"),
];

/// Each token's place is relative to the one before it. Not every editor takes a token of several lines, so
/// those are cut at each line break.
pub fn encode(text: &str, styled: &[Styled]) -> Vec<SemanticToken> {
    let mut tokens = Vec::new();
    let mut cursor = Cursor { text, offset: 0, position: Position::default() };
    let mut previous = Position::default();
    for (range, style) in styled {
        let token_type =
            LEGEND.iter().position(|(known, _)| known == style).expect("the legend has each style");
        let mut line_start = range.start;
        for line in text[range.clone()].split(['\n', '\r']) {
            if !line.is_empty() {
                let start = cursor.move_to(line_start);
                let is_on_same_line = start.line == previous.line;
                tokens.push(SemanticToken {
                    delta_line: start.line - previous.line,
                    delta_start: start.character - if is_on_same_line { previous.character } else { 0 },
                    length: line.encode_utf16().count() as u32,
                    token_type: token_type as u32,
                    token_modifiers_bitset: 0,
                });
                previous = start;
            }
            line_start += line.len() + 1;
        }
    }
    tokens
}

/// Finds the positions of ascending offsets in one pass over the text.
struct Cursor<'a> {
    text: &'a str,
    offset: usize,
    position: Position,
}

impl Cursor<'_> {
    fn move_to(&mut self, offset: usize) -> Position {
        for (index, character) in self.text[self.offset..offset].char_indices() {
            let is_lone_return = character == '\r' && !self.text[self.offset + index..].starts_with("\r\n");
            if character == '\n' || is_lone_return {
                self.position = Position::new(self.position.line + 1, 0);
            } else {
                self.position.character += character.len_utf16() as u32;
            }
        }
        self.offset = offset;
        self.position
    }
}
