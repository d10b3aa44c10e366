//! Names that contain dots, such as `cim:Line.length`.
//!
//! In an expression a dot reads a property, so the lexer ends a name there. A path holds no projections, so in
//! a path the pieces are joined again.

use crate::lexer::Spanned;
use crate::token::Token;

/// The name with dots that `tokens` start with, if there is one.
pub fn name<'a>(tokens: &[Spanned<'a>], text: &'a str) -> Option<Spanned<'a>> {
    let [(start, first, first_end), (_, Token::Dot, _), ..] = tokens else { return None };
    let is_word = |piece: &str| piece.chars().all(|c| c.is_alphanumeric() || c == '_');
    if !matches!(first, Token::PrefixedName(_)) && !is_word(&text[*start..*first_end]) {
        return None;
    }
    let mut end = *first_end;
    let mut reached = end;
    for (piece_start, _, piece_end) in &tokens[1..] {
        let piece = &text[*piece_start..*piece_end];
        if *piece_start != reached || !piece.split(['.', '-']).all(is_word) {
            break;
        }
        reached = *piece_end;
        if !piece.ends_with(['.', '-']) {
            end = reached;
        }
    }
    if end == *first_end {
        return None;
    }
    let whole = &text[*start..end];
    let token = if whole.contains(':') { Token::PrefixedName(whole) } else { Token::Name(whole) };
    Some((*start, token, end))
}

/// Tells for each token whether it is in the path of a `has` or a `count`. Those two words are also ordinary
/// names, so the path is recognised by the bounds that follow it.
pub fn counted_paths(tokens: &[Spanned<'_>]) -> Vec<bool> {
    let mut marks = vec![false; tokens.len()];
    let mut is_in_path = false;
    for index in (1..tokens.len()).rev() {
        let follows_dot = tokens[index - 1].1 == Token::Dot;
        match tokens[index..] {
            [(_, Token::OpenBracket, _), (_, Token::Integer(_), _), (_, Token::DotDot, _), ..] => {
                is_in_path = true;
            }
            [(_, Token::Has | Token::Count, _), ..] if !follows_dot => is_in_path = false,
            _ => marks[index] = is_in_path,
        }
    }
    marks
}
