//! The parser's errors in the user's words.

use std::convert::Infallible;

use lalrpop_util::ParseError;
use lsh_diagnostic::{Code, Diagnostic};

use crate::builder::Builder;
use crate::token::Token;

/// Tokens worth naming when they could come next, the most telling first.
const CLOSERS: [&str; 13] = ["then", "else", "with", "end", "->", "=", ")", "]", "}", "}`", ",", ";", "in"];

const MAX_NAMED_TOKENS: usize = 3;
impl Builder<'_> {
    pub fn syntax_error(&mut self, error: ParseError<usize, Token<'_>, Infallible>) {
        let (found, start, mut end, expected) = match error {
            ParseError::UnrecognizedToken { token: (start, token, end), expected } => {
                (Some(token), start, end, expected)
            }
            ParseError::ExtraToken { token: (start, token, end) } => (Some(token), start, end, vec![]),
            ParseError::UnrecognizedEof { location, expected } => {
                (None, location.saturating_sub(1), location, expected)
            }
            ParseError::InvalidToken { location } => (None, location, location, vec![]),
        };
        // The text after an interpolation is a part of the same token, but no part of the mistake.
        if matches!(found, Some(Token::TemplateMiddle(_) | Token::TemplateEnd(_))) {
            end = start + 1;
        }
        if self.is_echo(start, end) {
            return;
        }
        let mut expected: Vec<&str> = expected.iter().map(|token| token.trim_matches('"')).collect();
        expected.retain(|token| *token != "}${");
        let what = match &found {
            Some(Token::Query(_)) => "query".into(),
            Some(Token::String(_) | Token::TemplateStart(_)) => "string".into(),
            Some(_) => format!("`{}`", &self.text[start..end]),
            None => "end of the file".into(),
        };
        let mut error = Diagnostic::new(Code::Syntax, format!("unexpected {what}"))
            .at(self.span(start, end), format!("expected {}", describe(&expected)));
        if let Some(help) = advice(found.as_ref(), &expected) {
            error = error.help(help);
        }
        self.diagnostics.push(error);
    }

    /// Whether an earlier error on this line, or a string left open on the line before, explains the one here.
    fn is_echo(&self, start: usize, end: usize) -> bool {
        let before = &self.text[..self.text.floor_char_boundary(start)];
        self.diagnostics.iter().any(|earlier| {
            let reach = if earlier.code == Code::BadLiteral {
                before.trim_end().len()
            } else {
                before.rfind(['\n', '\r']).unwrap_or(0) + 1
            };
            earlier.span().is_some_and(|span| span.end >= reach.min(start) && span.start <= end)
        })
    }
}

/// Sums up the terminals that the parser could have taken. `expected` has their names in the grammar.
fn describe(expected: &[&str]) -> String {
    let phrase = expected_phrase(expected);
    let tokens: Vec<&str> = if phrase.is_none() && expected.len() <= MAX_NAMED_TOKENS {
        expected.to_vec()
    } else {
        CLOSERS.into_iter().filter(|closer| expected.contains(closer)).take(MAX_NAMED_TOKENS).collect()
    };
    let mut options = Vec::new();
    if let Some(phrase) = phrase {
        options.push(phrase.to_owned());
    }
    for token in tokens {
        let spelling = match token {
            "arm" => "|",
            "}`" => "}",
            _ => token,
        };
        options.push(format!("`{spelling}`"));
    }
    if options.is_empty() { "something else".into() } else { options.join(" or ") }
}

/// The kind of phrase that can come next, recognised by a terminal that begins only that kind.
fn expected_phrase(expected: &[&str]) -> Option<&'static str> {
    let can = |token: &str| expected.contains(&token);
    if can("if") {
        Some("an expression")
    } else if can("'a") && !can("&") {
        Some("a type")
    } else if can("?name") && can("<iri>") {
        Some("a field or a property")
    } else if can("nil") && !can("match") && !can("->") {
        Some("a pattern")
    } else if can("name") && !can("match") && !can("'a") {
        Some("a name")
    } else if can("<iri>") && !can("name") {
        Some("an IRI, such as <http://example.org/>")
    } else {
        None
    }
}

/// The help for a common mistake, if the error looks like one.
fn advice(found: Option<&Token<'_>>, expected: &[&str]) -> Option<&'static str> {
    let can = |token: &str| expected.contains(&token);
    Some(match found {
        Some(Token::Assign) if can("==") => {
            "to compare, write `==`; a declaration before this one may lack its `;`"
        }
        Some(Token::Bang) if can("not") => "to negate a condition, write `not`",
        Some(Token::TemplateStart(_)) if can("string") => {
            "only a constant can stand here, so the string cannot hold `${…}`"
        }
        Some(Token::PrefixedName(_)) if can(":") => "put a space after the colon of a type annotation",
        Some(Token::Colon) if can("=") && !can("name") => {
            "the fields of a record value are written `name = value`"
        }
        Some(
            Token::Let
            | Token::Shape
            | Token::Graph
            | Token::Param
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
