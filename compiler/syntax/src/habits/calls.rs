//! Parentheses as other languages use them: `f(a, b)`, `x.method()`, tuples and `()`.

use super::{Habit, Site, nesting};
use crate::lexer::Spanned;
use crate::token::Token;

/// A call that is longer than this is not quoted in the help.
const MAX_QUOTED_BYTES: usize = 60;

pub fn parentheses(site: &Site<'_>) -> Option<Habit> {
    let is_empty = site.previous() == Some(&Token::OpenParen) && *site.found() == Token::CloseParen;
    if !is_empty && *site.found() != Token::Comma {
        return None;
    }
    let (head, [(_, Token::OpenParen, _), first_part @ ..]) = site.before.split_at(site.open_bracket()?)
    else {
        return None;
    };
    let closing = site.closing_bracket();
    let help = match head {
        [.., (_, Token::Dot | Token::QuestionDot, _), (_, Token::Name(name), _)] => format!(
            "values have no methods; a function comes before its arguments, or after `|>`: `x |> {}`",
            crate::foreign::renamed(name).unwrap_or(name)
        ),
        [.., (_, Token::Let, _)] if !is_empty => TUPLE.into(),
        [.., (_, Token::Fun, _)] | [.., (_, Token::Let | Token::Rec, _), _] if !is_empty => {
            "each parameter has its own parentheses: `(a : int) (b : int)`".into()
        }
        _ if is_empty => {
            "a function takes at least one argument; the value that holds nothing is `{}`".into()
        }
        [.., (_, Token::Name(function), _)] => {
            let arguments = [first_part, &site.rest[..closing.unwrap_or(0)]].concat();
            let mut call = spaced_call(function, &arguments, site.text);
            if closing.is_none() || call.len() > MAX_QUOTED_BYTES || call.contains('\n') {
                call = "f a (g b)".into();
            }
            format!("arguments follow the function with spaces between them, and no commas: `{call}`")
        }
        _ => TUPLE.into(),
    };
    Some(Habit::new(help).reaching(closing.map_or(0, |index| site.rest[index].2)))
}

const TUPLE: &str = "there are no tuples; use a record, as in `{ key = a, count = b }`, or a list";

/// The call as lsh writes it. `tokens` are those between its parentheses.
fn spaced_call(function: &str, tokens: &[Spanned<'_>], text: &str) -> String {
    let mut call = function.to_owned();
    let mut depth = 0;
    let is_separator = |(_, token, _): &Spanned<'_>| {
        depth += nesting(token);
        depth == 0 && *token == Token::Comma
    };
    for argument in tokens.split(is_separator) {
        let (Some((start, ..)), Some((.., end))) = (argument.first(), argument.last()) else { continue };
        let written = &text[*start..*end];
        if is_one_operand(argument) {
            call += &format!(" {written}");
        } else {
            call += &format!(" ({written})");
        }
    }
    call
}

/// Whether `tokens` are one token or one pair of brackets, followed by nothing but projections.
fn is_one_operand(tokens: &[Spanned<'_>]) -> bool {
    let mut depth = 0;
    let mut follows_dot = false;
    for (index, (_, token, _)) in tokens.iter().enumerate() {
        let is_dot = matches!(token, Token::Dot | Token::QuestionDot | Token::StarDot);
        if index > 0 && depth == 0 && !is_dot && !follows_dot {
            return false;
        }
        depth += nesting(token);
        follows_dot = is_dot;
    }
    true
}
