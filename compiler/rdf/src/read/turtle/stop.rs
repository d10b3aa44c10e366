//! Why the parser stops before the end of its text, and the wording of syntax errors.

use lsh_memory::OutOfMemory;

use super::lexer::{Kind, Lexer, Token};
use crate::read::error::{NOT_UTF8, ParseError, invisible_character};

const MAX_SHOWN_BYTES: usize = 60;

pub(super) enum Stop {
    /// The text ends within a step of the grammar. The step is taken again when more text has come.
    NeedsMoreText,
    Failed(Box<Failure>),
}

pub(super) struct Failure {
    pub error: ParseError,
    pub place: Place,
}

pub(super) enum Place {
    /// In bytes, from the start of the text that is being parsed.
    Offset(usize),
    /// The start of the step that is being taken.
    Step,
    /// After the last visible character of the file.
    FileEnd,
}

impl Stop {
    #[cold]
    pub fn at(offset: usize, error: ParseError) -> Self {
        Self::Failed(Box::new(Failure { error, place: Place::Offset(offset) }))
    }

    #[cold]
    pub fn malformed(offset: usize, cause: impl Into<String>) -> Self {
        Self::at(offset, ParseError::malformed(cause))
    }
}

impl From<OutOfMemory> for Stop {
    #[cold]
    fn from(cause: OutOfMemory) -> Self {
        Self::Failed(Box::new(Failure { error: cause.into(), place: Place::Step }))
    }
}

impl<'t> Lexer<'t> {
    /// The text of `token`, which must be UTF-8.
    pub fn text_of(&self, token: Token) -> Result<&'t str, Stop> {
        str::from_utf8(self.source(token))
            .map_err(|error| Stop::malformed(token.start + error.valid_up_to(), NOT_UTF8))
    }

    /// The grammar wants what `expected` describes, and has met `token`.
    #[cold]
    pub fn unexpected(&self, token: Token, expected: &str) -> Stop {
        let found = match token.kind {
            Kind::FileEnd => {
                let error = ParseError::malformed(format!("expected {expected}, but the file ends"));
                return Stop::Failed(Box::new(Failure { error, place: Place::FileEnd }));
            }
            Kind::LineEnd => "the end of the line".into(),
            Kind::String | Kind::LongString => "a string".into(),
            _ => format!("`{}`", shown(self.source(token))),
        };
        let advice = match (token.kind, self.source(token)) {
            (Kind::Word, source) if source.starts_with("“".as_bytes()) => {
                "; a string needs straight quotes"
            }
            (Kind::Stray, b"/") => "; a whole IRI needs `<` and `>`, and a prefixed name writes `/` as `\\/`",
            (Kind::Stray, b"?" | b"$") => "; only a query has variables",
            _ => "",
        };
        self.bad_token(token, format!("expected {expected}, but found {found}{advice}"))
    }

    /// `token` is wrong for `cause`, unless a character that nobody can see in it is to blame.
    #[cold]
    pub fn bad_token(&self, token: Token, cause: String) -> Stop {
        if matches!(token.kind, Kind::Word | Kind::PrefixedName | Kind::BlankLabel | Kind::Directive) {
            let text = match self.text_of(token) {
                Ok(text) => text,
                Err(not_utf8) => return not_utf8,
            };
            for (offset, character) in text.char_indices() {
                if let Some(cause) = invisible_character(character) {
                    return Stop::malformed(token.start + offset, cause);
                }
            }
        }
        Stop::malformed(token.start, cause)
    }
}

/// The start of `source`, for a message.
pub(super) fn shown(source: &[u8]) -> String {
    let text = String::from_utf8_lossy(source);
    let end = text.floor_char_boundary(MAX_SHOWN_BYTES);
    let ellipsis = if end < text.len() { "…" } else { "" };
    format!("{}{ellipsis}", text[..end].replace(char::is_control, "\u{fffd}"))
}
