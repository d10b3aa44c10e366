//! Finds a `@direction` that the parser drops. In RDF, only a string with a language has a direction.

use crate::read::position::Position;

/// The keys of the object that is being read. A value object has no other object in it.
#[derive(Default)]
struct Keys {
    direction: Option<Position>,
    has_value: bool,
    has_language: bool,
}

#[derive(Default)]
pub(super) struct Directions {
    object: Keys,
    first: Option<Position>,
    first_without_language: Option<Position>,
    is_any_kept: bool,
}

impl Directions {
    pub fn note_key(&mut self, key: &[u8], position: Position) {
        match key {
            b"@direction" => {
                self.object.direction = Some(position);
                self.first.get_or_insert(position);
            }
            b"@value" => self.object.has_value = true,
            b"@language" => self.object.has_language = true,
            _ => {}
        }
    }

    /// An object starts or ends.
    pub fn note_brace(&mut self) {
        let keys = std::mem::take(&mut self.object);
        if keys.has_value && !keys.has_language {
            self.first_without_language = self.first_without_language.or(keys.direction);
        }
    }

    /// The parser has given a string with a direction.
    pub fn note_kept(&mut self) {
        self.is_any_kept = true;
    }

    /// The place of a direction that is known to be dropped. One of a context counts only if no string has any.
    pub fn dropped(&self) -> Option<Position> {
        if self.is_any_kept { self.first_without_language } else { self.first }
    }
}
