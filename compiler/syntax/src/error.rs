//! The parser's errors in the user's words.

use std::convert::Infallible;

use lalrpop_util::ParseError;
use lsh_diagnostic::{Code, Diagnostic};

use crate::builder::Builder;
use crate::token::Token;

/// Tokens worth naming when they could come next, the most telling first.
const CLOSERS: [&str; 12] = ["then", "else", "with", "end", "->", "=", ")", "]", "}", ",", ";", "in"];

impl Builder<'_> {
    pub fn syntax_error(&mut self, error: ParseError<usize, Token<'_>, Infallible>) {
        let (found, start, end, expected) = match error {
            ParseError::UnrecognizedToken { token: (start, token, end), expected } => {
                (Some(token), start, end, expected)
            }
            ParseError::ExtraToken { token: (start, token, end) } => (Some(token), start, end, vec![]),
            ParseError::UnrecognizedEof { location, expected } => {
                (None, location.saturating_sub(1), location, expected)
            }
            ParseError::InvalidToken { location } => (None, location, location, vec![]),
        };
        // A fault earlier on this line, or a string left open on the last, explains this one too.
        let before = &self.text[..self.text.floor_char_boundary(start)];
        let is_echo = |earlier: &Diagnostic| {
            let reach = if earlier.code == Code::BadLiteral {
                before.trim_end().len()
            } else {
                before.rfind(['\n', '\r']).unwrap_or(0) + 1
            };
            earlier.span().is_some_and(|span| span.end >= reach.min(start) && span.start <= end)
        };
        if self.diagnostics.iter().any(is_echo) {
            return;
        }
        let expected: Vec<&str> = expected.iter().map(|token| token.trim_matches('"')).collect();
        let what = match &found {
            Some(Token::Query(_)) => "query".into(),
            Some(Token::String(_)) => "string".into(),
            Some(_) => format!("`{}`", &self.text[start..end]),
            None => "end of the file".into(),
        };
        let error = Diagnostic::new(Code::Syntax, format!("unexpected {what}"))
            .at(self.span(start, end), format!("expected {}", describe(&expected)));
        self.diagnostics.push(advice(found.as_ref(), &expected).into_iter().fold(error, Diagnostic::help));
    }
}

fn describe(expected: &[&str]) -> String {
    let can = |token: &str| expected.contains(&token);
    let opening = match () {
        () if can("if") => Some("an expression"),
        () if can("'a") && !can("&") => Some("a type"),
        () if can("?name") && can("<iri>") => Some("a field or a property"),
        () if can("nil") && !can("match") && !can("->") => Some("a pattern"),
        () if can("name") && !can("match") && !can("'a") => Some("a name"),
        () if can("<iri>") && !can("name") => Some("an IRI, such as <http://example.org/>"),
        () => None,
    };
    let few = if expected.len() <= 3 && opening.is_none() { expected } else { &[] };
    let named = CLOSERS
        .iter()
        .filter(|it| can(it) && few.is_empty())
        .chain(few)
        .take(3)
        .map(|it| format!("`{}`", if *it == "arm" { "|" } else { it }));
    let options: Vec<String> = opening.map(String::from).into_iter().chain(named).collect();
    if options.is_empty() { "something else".into() } else { options.join(" or ") }
}

fn advice(found: Option<&Token<'_>>, expected: &[&str]) -> Option<&'static str> {
    let can = |token: &str| expected.contains(&token);
    Some(match found {
        Some(Token::Assign) if can("==") => {
            "to compare, write `==`; a declaration before this one may lack its `;`"
        }
        Some(Token::Bang) if can("not") => "to negate a condition, write `not`",
        Some(Token::PrefixedName(_)) if can(":") => "put a space after the colon of a type annotation",
        Some(Token::Colon) if can("=") && !can("name") => {
            "the fields of a record value are written `name = value`"
        }
        Some(
            Token::Let
            | Token::Shape
            | Token::Graph
            | Token::File(_)
            | Token::Prefix(_)
            | Token::Name(_)
            | Token::Query(_),
        ) if can(";") => "the declaration before this needs a `;` at its end",
        Some(Token::Fun | Token::If) if can("(") => "put it in parentheses to pass it as an argument",
        Some(Token::Less | Token::Greater | Token::LessOrEqual | Token::GreaterOrEqual | Token::Equal)
            if can("&&") =>
        {
            "comparisons do not chain; join them with `&&`"
        }
        _ if can("else") => "an `if` is a value, so it needs both branches",
        _ if can("end") => "a `match` closes with `end`",
        _ => return None,
    })
}
