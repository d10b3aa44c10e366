//! The keywords of other languages. To lsh they are names, so the parser stops only some tokens later.

use super::{Habit, Site, nesting};
use crate::foreign;
use crate::lexer::Spanned;
use crate::token::Token;

/// A query that stands without `query { … }` around it.
pub fn sparql(site: &Site<'_>) -> Option<Habit> {
    let tokens = [site.before, &site.rest[..1]].concat();
    if !tokens.windows(2).any(|pair| begins_query(&pair[0].1, &pair[1].1)) {
        return None;
    }
    // Within its braces, a query has semicolons of its own.
    let mut depth: isize = site.before.iter().map(|(_, token, _)| nesting(token)).sum();
    let mut end = site.text.len();
    for (start, token, _) in site.rest {
        depth += nesting(token);
        if depth <= 0 && *token == Token::Semicolon {
            end = *start;
            break;
        }
    }
    Some(Habit::new(foreign::BARE_QUERY).reaching(end))
}

fn begins_query(first: &Token<'_>, second: &Token<'_>) -> bool {
    let is_one_of = |token: &Token<'_>, keywords: &[&str]| matches!(token, Token::Name(word) if keywords.iter().any(|keyword| word.eq_ignore_ascii_case(keyword)));
    if is_one_of(first, &["SELECT"]) {
        let begins_columns = matches!(second, Token::Column(_) | Token::Star | Token::OpenParen);
        return begins_columns || is_one_of(second, &["DISTINCT", "REDUCED"]);
    }
    is_one_of(first, &["ASK", "CONSTRUCT", "DESCRIBE"])
        && (matches!(second, Token::OpenBrace | Token::Column(_)) || is_one_of(second, &["WHERE"]))
}

/// A foreign keyword before the error, on the same line.
pub fn keyword(site: &Site<'_>) -> Option<Habit> {
    let line_start = site.text[..site.start()].rfind(['\n', '\r']).map_or(0, |line_break| line_break + 1);
    for (index, (start, token, _)) in site.before.iter().enumerate() {
        let is_label = matches!(
            site.before[..index].last(),
            Some((_, Token::Dot | Token::QuestionDot | Token::StarDot, _))
        );
        if let Token::Name(word) = token
            && *start >= line_start
            && !is_label
            && let Some(help) = foreign::keyword_advice(word)
            && !is_defined(word, site)
        {
            return Some(Habit::new(help).reaching(site.line_end()));
        }
    }
    None
}

/// Whether the program has given the word a meaning of its own, as far as its tokens tell.
fn is_defined(word: &str, site: &Site<'_>) -> bool {
    let defines = |pair: &[Spanned<'_>]| match (&pair[0].1, &pair[1].1) {
        (Token::Let | Token::Rec | Token::Fun | Token::Param, Token::Name(name)) => *name == word,
        (Token::Name(name), Token::Assign) => *name == word,
        _ => false,
    };
    site.tokens.windows(2).any(defines)
}
