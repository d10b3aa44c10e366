//! Questions about text that is still being typed: what it lacks, and how to colour it.

use std::ops::Range;

use lsh_diagnostic::Sources;

use crate::builder::Builder;
use crate::lexer::{Spanned, lex};
use crate::token::Token;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Keyword,
    Literal,
    Iri,
    Query,
}

fn tokens(text: &str) -> Vec<Spanned<'_>> {
    let mut builder = Builder::new(Sources::default().add("", ""), text);
    crate::context::resolve(lex(text, &mut builder), &mut builder).unwrap_or_default()
}

/// The parts of `text` that get a colour.
pub fn styles(text: &str) -> Vec<(Range<usize>, Style)> {
    use Token::*;
    let style = |token| match token {
        Let | Rec | In | Fun | If | Then | Else | Match | With | End | Is | Not => Some(Style::Keyword),
        Prefix(_) | File(_) | Shape | Graph | Param => Some(Style::Keyword),
        Integer(_) | Decimal(_) | Double(_) | String(_) | Language(_) | True | False | Nil => {
            Some(Style::Literal)
        }
        PrefixedName(_) | Iri(_) => Some(Style::Iri),
        Query(_) => Some(Style::Query),
        _ => None,
    };
    tokens(text).into_iter().filter_map(|(start, token, end)| Some((start..end, style(token)?))).collect()
}

/// What would close each form that is open at the end of `text`.
pub fn closers(text: &str) -> String {
    let mut open: Vec<&str> = Vec::new();
    let mut begins_item = true;
    for (_, token, _) in tokens(text) {
        if ends_part(&token) {
            open.pop();
        }
        match token {
            Token::OpenParen => open.push(")"),
            Token::OpenBracket | Token::TypedNil => open.push("]"),
            Token::OpenBrace => open.push("}"),
            Token::If => open.push(" then 0 else 0"),
            Token::Then => open.push(" else 0"),
            Token::Match => open.push(" with _ -> 0 end"),
            Token::With => open.push(" end"),
            Token::Let if !begins_item => open.push(" in 0"),
            Token::Semicolon => open.clear(),
            _ => {}
        }
        begins_item = token == Token::Semicolon;
    }
    open.into_iter().rev().collect()
}

/// Whether `token` is what the innermost open form has been waiting for.
fn ends_part(token: &Token<'_>) -> bool {
    use Token::*;
    matches!(token, CloseParen | CloseBracket | CloseBrace | Then | Else | With | End | In)
}

/// Whether more lines must follow: a form or a query is open, or the text ends in an operator.
pub fn needs_more(text: &str) -> bool {
    use Token::*;
    let is_waiting = |(start, token, _): &Spanned<'_>| match token {
        Invalid => text[*start..].starts_with("query"),
        Assign | Arrow | Pipe | In | Else | Is | Not | AndAnd | BarBar | Ampersand | Bar => true,
        Plus | PlusPlus | Minus | Star | Slash => true,
        Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual => true,
        _ => false,
    };
    tokens(text).last().is_some_and(is_waiting) || !closers(text).is_empty()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn open_forms_are_closed_from_the_inside() {
        assert_eq!(closers("let a = map (fun r -> { n = if r.end then r.x"), " else 0})");
        assert_eq!(closers("(let a = match x with _ -> 1"), " end in 0)");
    }

    #[test]
    fn a_line_is_complete_unless_something_is_open() {
        for open in ["let f (x : int) =", "xs |>", "query { SELECT * {", "[1,", "if a then b", "# sum\r1 +"] {
            assert!(needs_more(open), "{open}");
        }
        for complete in [
            "",
            "let x = 1",
            "let x = 1 in x",
            "\"(\" # (",
            "1)",
            "\"open",
            "(1 # one\r)",
            "query { ASK { # none\r} }",
        ] {
            assert!(!needs_more(complete), "{complete}");
        }
    }
}
