//! The language of a string, with the text direction that RDF 1.2 adds.

use std::fmt;

use oxrdf::LiteralRef;

use crate::TermError;

/// The direction in which a text starts. Only a build with the feature `rdf-12` can make one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Direction {
    is_right_to_left: bool,
}

impl Direction {
    /// Reads `ltr` or `rtl`.
    pub fn parse(text: &str) -> Result<Self, TermError> {
        if !cfg!(feature = "rdf-12") {
            return Err(TermError::Unsupported);
        }
        match text {
            "ltr" => Ok(Self { is_right_to_left: false }),
            "rtl" => Ok(Self { is_right_to_left: true }),
            _ => Err(TermError::UnknownDirection),
        }
    }

    /// Both directions, or none in a build without the feature `rdf-12`.
    pub fn all() -> impl Iterator<Item = Self> {
        ["ltr", "rtl"].into_iter().filter_map(|text| Self::parse(text).ok())
    }

    #[inline]
    pub fn of(literal: LiteralRef<'_>) -> Option<Self> {
        Language::of(literal)?.direction
    }

    pub fn as_str(self) -> &'static str {
        if self.is_right_to_left { "rtl" } else { "ltr" }
    }
}

/// What follows the `@` of a string, as in `@en` or `@ar--rtl`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Language<'a> {
    /// A well-formed language tag in lower case.
    pub tag: &'a str,
    pub direction: Option<Direction>,
}

impl<'a> Language<'a> {
    #[inline]
    pub fn of(literal: LiteralRef<'a>) -> Option<Self> {
        let tag = literal.language()?;
        let direction = cfg_select! {
            feature = "rdf-12" => {
                literal.direction().map(|base| Direction { is_right_to_left: base == oxrdf::BaseDirection::Rtl })
            }
            _ => None,
        };
        Some(Self { tag, direction })
    }

    /// Splits `written` at the `--` before its direction, if it has one. The tag is not checked.
    pub fn split(written: &'a str) -> Result<Self, TermError> {
        match written.split_once("--") {
            Some((tag, direction)) => Ok(Self { tag, direction: Some(Direction::parse(direction)?) }),
            None => Ok(Self { tag: written, direction: None }),
        }
    }

    /// The literal that has `text` in this language.
    #[inline]
    pub fn literal(self, text: &'a str) -> LiteralRef<'a> {
        #[cfg(feature = "rdf-12")]
        if let Some(direction) = self.direction {
            use oxrdf::BaseDirection::{Ltr, Rtl};
            let base = if direction.is_right_to_left { Rtl } else { Ltr };
            return LiteralRef::new_directional_language_tagged_literal_unchecked(text, self.tag, base);
        }
        LiteralRef::new_language_tagged_literal_unchecked(text, self.tag)
    }
}

impl fmt::Display for Language<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.direction {
            Some(direction) => write!(formatter, "{}--{}", self.tag, direction.as_str()),
            None => formatter.write_str(self.tag),
        }
    }
}
