//! Questions about text that is still being typed: what it lacks, and what surrounds the cursor.

use std::ops::Range;

use crate::lexer::Spanned;
use crate::token::Token;
use crate::tokens;

/// What the cursor stands in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Surroundings {
    Code,
    /// The SPARQL at this range. A query that is never closed reaches the end of the text.
    Query(Range<usize>),
    /// A string or a comment.
    Prose,
}

pub fn surroundings(text: &str, offset: usize) -> Surroundings {
    let mut gap_start = 0;
    for (start, token, end) in tokens(text) {
        if start >= offset {
            break;
        }
        if let Some(sparql) = sparql_range(&(start, token.clone(), end), text)
            && (sparql.start..=sparql.end).contains(&offset)
        {
            return Surroundings::Query(sparql);
        }
        let is_in_string = match token {
            Token::String(_) | Token::TemplateStart(_) | Token::TemplateMiddle(_) | Token::TemplateEnd(_) => {
                offset < end
            }
            Token::Invalid | Token::UnclosedTemplate => offset <= end,
            _ => false,
        };
        if is_in_string {
            return Surroundings::Prose;
        }
        gap_start = end.min(offset);
    }
    let last_line = text[gap_start..offset].rsplit(['\n', '\r']).next().unwrap_or_default();
    if last_line.contains('#') { Surroundings::Prose } else { Surroundings::Code }
}

/// Where the SPARQL of a query is, whether or not the query is closed.
pub(crate) fn sparql_range((start, token, end): &Spanned<'_>, text: &str) -> Option<Range<usize>> {
    match token {
        Token::Query(sparql) => Some(end - 1 - sparql.len()..end - 1),
        Token::Invalid if text[*start..].starts_with("query") => {
            Some(start + text[*start..].find('{')? + 1..*end)
        }
        _ => None,
    }
}

/// What would close each form that is open at the end of `text`.
pub fn closers(text: &str) -> String {
    let mut open: Vec<&str> = Vec::new();
    let mut begins_item = true;
    for (start, token, _) in tokens(text) {
        if ends_part(&token) {
            open.pop();
        }
        match token {
            Token::OpenParen => open.push(")"),
            Token::OpenBracket | Token::TypedNil => open.push("]"),
            Token::OpenBrace => open.push("}"),
            Token::TemplateStart(_) => open.push("}`"),
            Token::UnclosedTemplate => {
                if text[start..].starts_with('}') {
                    open.pop();
                }
                open.push("`");
            }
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
    matches!(token, CloseParen | CloseBracket | CloseBrace | TemplateEnd(_) | Then | Else | With | End | In)
}

/// Whether `text` ends in the text of a backtick string that is still open.
pub fn ends_in_backticks(text: &str) -> bool {
    matches!(tokens(text).last(), Some((_, Token::UnclosedTemplate, _)))
}

/// Whether more lines must follow: a form, a query or a backtick string is open, or the text ends in an operator.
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
        assert_eq!(closers("[`a ${f `b ${1} c"), "`}`]");
    }

    #[test]
    fn the_cursor_is_in_code_in_a_query_or_in_prose() {
        let at_caret = |text: &str| surroundings(&text.replace('‸', ""), text.find('‸').expect("a caret"));
        assert_eq!(at_caret("query {‸}"), Surroundings::Query(7..7));
        assert_eq!(at_caret("query { ASK { ‸"), Surroundings::Query(7..14));
        for code in ["‸", "query {}‸", "`a ${‸}`", "`a ${b.‸", "\"#\" ‸", "# a\n‸"] {
            assert_eq!(at_caret(code), Surroundings::Code, "{code}");
        }
        for prose in ["\"a‸\"", "\"a‸", "`a ${1} ‸`", "`‸", "1 # a.‸"] {
            assert_eq!(at_caret(prose), Surroundings::Prose, "{prose}");
        }
    }

    #[test]
    fn a_line_is_complete_unless_something_is_open() {
        for open in [
            "let f (x : int) =",
            "xs |>",
            "query { SELECT * {",
            "[1,",
            "if a then b",
            "# sum\r1 +",
            "`a",
            "`${1",
            "`${1} ;",
        ] {
            assert!(needs_more(open), "{open}");
        }
        for complete in [
            "",
            "let x = 1",
            "let x = 1 in x",
            "\"(\" # (",
            "1)",
            "`(${ `[` }\n`",
            "PREFIX ex: <http://example.org/>",
            "\"open",
            "(1 # one\r)",
            "query { ASK { # none\r} }",
        ] {
            assert!(!needs_more(complete), "{complete}");
        }
    }
}
