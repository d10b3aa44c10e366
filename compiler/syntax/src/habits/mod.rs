//! Syntax errors that come from the habits of another language.
//!
//! The parser often stops some way after the foreign form began, and then stumbles over the rest of it. So each
//! error is looked at again with all the tokens at hand. If a habit explains it, the error says what lsh has
//! in its place, and the later errors within the same form are dropped.

mod calls;
mod marks;
mod words;

use lsh_diagnostic::{Code, Diagnostic};

use crate::lexer::Spanned;
use crate::token::Token;

struct Habit {
    help: String,
    /// The offset at which the foreign form ends, if it is known to reach past the error.
    end: usize,
}

impl Habit {
    fn new(help: impl Into<String>) -> Self {
        Self { help: help.into(), end: 0 }
    }

    fn reaching(self, end: usize) -> Self {
        Self { end, ..self }
    }
}

/// The place of one syntax error.
struct Site<'a> {
    text: &'a str,
    tokens: &'a [Spanned<'a>],
    /// The tokens between the last `;` and the error.
    before: &'a [Spanned<'a>],
    /// The tokens from the error to the end of the text. There is at least one.
    rest: &'a [Spanned<'a>],
}

/// The first `limit` of `errors`, which are in the order of the text, with the help that their habits call for.
pub fn explain(errors: Vec<Diagnostic>, text: &str, limit: usize) -> Vec<Diagnostic> {
    if errors.is_empty() {
        return errors;
    }
    let tokens = crate::tokens(text);
    let mut explained = Vec::new();
    let mut explained_to = 0;
    for mut error in errors {
        let start = error.span().expect("a syntax error has a place").start;
        if start < explained_to {
            continue;
        }
        if matches!(error.code, Code::Syntax | Code::BadLiteral)
            && let Some(site) = Site::at(start, text, &tokens)
            && let Some(habit) = site.habit(error.code)
        {
            error.helps = vec![habit.help];
            explained_to = habit.end;
        }
        explained.push(error);
        if explained.len() == limit {
            break;
        }
    }
    explained
}

impl<'a> Site<'a> {
    fn at(offset: usize, text: &'a str, tokens: &'a [Spanned<'a>]) -> Option<Self> {
        let (earlier, rest) = tokens.split_at(tokens.partition_point(|(.., end)| *end <= offset));
        let before = earlier.rsplit(|(_, token, _)| *token == Token::Semicolon).next()?;
        if rest.is_empty() { None } else { Some(Self { text, tokens, before, rest }) }
    }

    fn habit(&self, code: Code) -> Option<Habit> {
        if code == Code::BadLiteral {
            return marks::long_string(self);
        }
        marks::comment(self)
            .or_else(|| words::sparql(self))
            .or_else(|| words::keyword(self))
            .or_else(|| marks::operator(self))
            .or_else(|| calls::parentheses(self))
            .or_else(|| marks::misplaced(self))
    }

    fn found(&self) -> &Token<'a> {
        &self.rest[0].1
    }

    fn start(&self) -> usize {
        self.rest[0].0
    }

    fn previous(&self) -> Option<&Token<'a>> {
        self.before.last().map(|(_, token, _)| token)
    }

    /// Where `mark` starts, if it is written at the error. The parser may have taken its first characters.
    fn mark_start(&self, mark: &str) -> Option<usize> {
        let earliest = self.start().saturating_sub(mark.len() - 1);
        (earliest..=self.start()).find(|&start| self.text.as_bytes()[start..].starts_with(mark.as_bytes()))
    }

    fn line_end(&self) -> usize {
        let rest = &self.text[self.start()..];
        self.start() + rest.find(['\n', '\r']).unwrap_or(rest.len())
    }

    /// The position in `before` of the innermost bracket that is open at the error.
    fn open_bracket(&self) -> Option<usize> {
        let mut depth = 0;
        for (index, (_, token, _)) in self.before.iter().enumerate().rev() {
            depth += nesting(token);
            if depth > 0 {
                return Some(index);
            }
        }
        None
    }

    /// The position in `rest` of what closes the innermost bracket that is open at the error.
    fn closing_bracket(&self) -> Option<usize> {
        let mut depth = 0;
        for (index, (_, token, _)) in self.rest.iter().enumerate() {
            depth += nesting(token);
            if depth < 0 {
                return Some(index);
            }
        }
        None
    }
}

/// By how much `token` changes the number of open brackets.
fn nesting(token: &Token<'_>) -> isize {
    use Token::*;
    match token {
        OpenParen | OpenBracket | OpenBrace | TypedNil | TemplateStart(_) => 1,
        CloseParen | CloseBracket | CloseBrace | TemplateEnd(_) => -1,
        _ => 0,
    }
}
