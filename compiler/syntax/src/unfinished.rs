//! Text that is still being typed: what it lacks, and how to colour it.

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

pub fn styles(text: &str) -> Vec<(Range<usize>, Style)> {
    use Token::*;
    let style = |token| match token {
        Let | Rec | In | Fun | If | Then | Else | Match | With | End | Is | Not => Some(Style::Keyword),
        Prefix(_) | File(_) | Shape => Some(Style::Keyword),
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
    let (mut open, mut begins_item) = (Vec::new(), true);
    for (_, token, _) in tokens(text) {
        let (closes, opens) = match token {
            Token::OpenParen => (false, ")"),
            Token::OpenBracket | Token::TypedNil => (false, "]"),
            Token::OpenBrace => (false, "}"),
            Token::If => (false, " then 0 else 0"),
            Token::Then => (true, " else 0"),
            Token::Match => (false, " with _ -> 0 end"),
            Token::With => (true, " end"),
            Token::Let if !begins_item => (false, " in 0"),
            Token::CloseParen | Token::CloseBracket | Token::CloseBrace => (true, ""),
            Token::Else | Token::End | Token::In => (true, ""),
            _ => (false, ""),
        };
        open.truncate(open.len().saturating_sub(closes.into()));
        open.extend(Some(opens).filter(|it| !it.is_empty()));
        begins_item = token == Token::Semicolon;
        if begins_item {
            open.clear();
        }
    }
    open.into_iter().rev().collect()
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
