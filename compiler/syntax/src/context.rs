//! Tokens that mean different things in different places, settled here so that the grammar stays LR(1).
//!
//! - `data`, `shape` and the like are keywords only where they begin a declaration.
//! - Any keyword is a name after a dot, or as the field of a record.
//! - In `(x:int)` and `{x:int}`, what looks like a prefixed name is a name and its type.
//! - A `|` before a pattern separates the arms of a `match`.
//! - In a path that is in parentheses or follows `has`, a name may contain dots.
//! - `λx. t` is `fun x -> t`.

use logos::Logos;
use lsh_diagnostic::{Code, Diagnostic};

use crate::ast::FileKind;
use crate::builder::Builder;
use crate::dotted;
use crate::lexer::Spanned;
use crate::token::Token;

pub const MAX_BRACKET_DEPTH: usize = 256;

/// A form that has been opened and not yet closed.
#[derive(Clone, Copy, PartialEq)]
enum OpenForm {
    Brackets,
    /// The parentheses after the dot of a projection, and any within them.
    Path,
    Braces,
    Arms,
    /// Between `fun` or `let` and the body.
    Parameters,
}

/// Gives each token its meaning in its place. The result is `None` if the brackets nest too deeply to go on.
pub fn resolve<'a>(tokens: Vec<Spanned<'a>>, builder: &mut Builder<'a>) -> Option<Vec<Spanned<'a>>> {
    let mut resolved: Vec<Spanned<'a>> = Vec::with_capacity(tokens.len());
    let mut open: Vec<OpenForm> = Vec::new();
    let counted_paths = dotted::counted_paths(&tokens);
    for (index, (start, token, end)) in tokens.iter().cloned().enumerate() {
        // The token may have become a part of a name with dots.
        if resolved.last().is_some_and(|(.., resolved_end)| start < *resolved_end) {
            continue;
        }
        if (open.last() == Some(&OpenForm::Path) || counted_paths[index])
            && let Some(name) = dotted::name(&tokens[index..], builder.text)
        {
            resolved.push(name);
            continue;
        }
        let text = &builder.text[start..end];
        let previous = resolved.last().map(|(_, token, _)| token);
        let ahead = |distance: usize| tokens.get(index + distance).map(|(_, token, _)| token);
        let begins_field = open.last() == Some(&OpenForm::Braces)
            && matches!(previous, Some(Token::OpenBrace | Token::Comma));
        let begins_parameter = previous == Some(&Token::OpenParen)
            && open.ends_with(&[OpenForm::Parameters, OpenForm::Brackets])
            && !is_in_result_type(&resolved);
        let follows_dot = matches!(previous, Some(Token::Dot | Token::QuestionDot | Token::StarDot));
        let is_label = follows_dot || begins_field;
        let follows_quoted_field = open.last() == Some(&OpenForm::Braces)
            && matches!(
                resolved[..],
                [.., (_, Token::OpenBrace | Token::Comma, _), (_, Token::String(_), _)]
            );
        let token = match token {
            Token::Name(word) if matches!(previous, None | Some(Token::Semicolon)) => {
                declaration(word, ahead(1), ahead(2))
            }
            Token::Name("shapes") if matches!(resolved[..], [.., (_, Token::Graph, _), _, _]) => {
                Token::File(FileKind::Shapes)
            }
            _ if is_label && text != "λ" && text.chars().all(char::is_alphabetic) => Token::Name(text),
            Token::PrefixedName(_) if (begins_field || begins_parameter) && !text.starts_with(':') => {
                resolved.extend(split_annotation(text, start));
                continue;
            }
            Token::PrefixedName(_) if follows_quoted_field && text.starts_with(':') => {
                let [_, colon, annotation] = split_annotation(text, start);
                resolved.extend([colon, annotation]);
                continue;
            }
            Token::Bar
                if open.last() == Some(&OpenForm::Arms)
                    && (previous == Some(&Token::With) || begins_pattern(ahead(1), ahead(2))) =>
            {
                Token::ArmBar
            }
            Token::Dot if open.last() == Some(&OpenForm::Parameters) => Token::Arrow,
            Token::Lambda => Token::Fun,
            token => token,
        };
        track_open_forms(&token, follows_dot, &mut open);
        if open.len() > MAX_BRACKET_DEPTH {
            let error = Diagnostic::new(
                Code::TooDeep,
                format!("brackets are nested more than {MAX_BRACKET_DEPTH} deep"),
            );
            builder.diagnostics.push(
                error
                    .at(builder.span(start, end), "the limit is passed here")
                    .help("name the inner parts with `let`"),
            );
            return None;
        }
        resolved.push((start, token, end));
    }
    Some(resolved)
}

/// Splits `x:int`, which starts at `start`, into a name, a colon and a type.
fn split_annotation(text: &str, start: usize) -> [Spanned<'_>; 3] {
    let (name, annotation) = text.split_once(':').expect("a prefixed name has a colon");
    let colon = start + name.len();
    let annotation_token = match Token::lexer(annotation).next() {
        Some(Ok(token)) if !annotation.contains('-') => token,
        _ => Token::Name(annotation),
    };
    [
        (start, Token::Name(name), colon),
        (colon, Token::Colon, colon + 1),
        (colon + 1, annotation_token, start + text.len()),
    ]
}

fn track_open_forms(token: &Token<'_>, follows_dot: bool, open: &mut Vec<OpenForm>) {
    match token {
        Token::OpenParen if follows_dot || open.last() == Some(&OpenForm::Path) => open.push(OpenForm::Path),
        Token::OpenParen | Token::OpenBracket | Token::TypedNil | Token::TemplateStart(_) => {
            open.push(OpenForm::Brackets)
        }
        Token::OpenBrace => open.push(OpenForm::Braces),
        Token::With => open.push(OpenForm::Arms),
        Token::Fun | Token::Let => open.push(OpenForm::Parameters),
        Token::Arrow | Token::Assign if open.last() == Some(&OpenForm::Parameters) => {
            open.pop();
        }
        Token::CloseParen | Token::CloseBracket | Token::CloseBrace | Token::End | Token::TemplateEnd(_) => {
            open.pop();
        }
        Token::Semicolon => open.clear(),
        _ => {}
    }
}

/// Whether the `(` just read follows the colon or the operators of a type, and so opens no parameter.
fn is_in_result_type(resolved: &[Spanned<'_>]) -> bool {
    let [.., (_, before_parenthesis, _), _] = resolved else { return false };
    matches!(
        before_parenthesis,
        Token::Colon
            | Token::Bar
            | Token::Ampersand
            | Token::Bang
            | Token::CloseBracket
            | Token::Has
            | Token::Count
    )
}

/// The keyword that `word` is at the start of an item, given the two tokens that follow it, or else a name.
fn declaration<'a>(word: &'a str, next: Option<&Token<'_>>, after: Option<&Token<'_>>) -> Token<'a> {
    match (word, next, after) {
        ("shapes", Some(Token::String(_)), _) => Token::File(FileKind::Shapes),
        ("hierarchy", Some(Token::String(_)), _) => Token::File(FileKind::Hierarchy),
        ("data", Some(Token::String(_)), _) => Token::File(FileKind::Data),
        ("import", Some(Token::String(_)), _) => Token::File(FileKind::Import),
        ("shape", _, Some(Token::Assign)) => Token::Shape,
        ("graph", _, Some(Token::Assign)) => Token::Graph,
        ("param", _, Some(Token::Colon)) => Token::Param,
        ("native", _, Some(Token::Colon)) => Token::Native,
        ("refine", _, Some(Token::Colon)) => Token::Refine,
        _ => Token::Name(word),
    }
}

/// Whether the two tokens after a `|` begin a pattern, and not the second shape of a union.
fn begins_pattern(next: Option<&Token<'_>>, after: Option<&Token<'_>>) -> bool {
    match next {
        _ if after == Some(&Token::Arrow) => true,
        Some(Token::Name(word)) => matches!(*word, "some" | "cons"),
        Some(Token::OpenParen) => matches!(after, Some(Token::Name("some" | "none" | "cons"))),
        Some(
            Token::PrefixedName(_)
            | Token::Iri(_)
            | Token::Bang
            | Token::Has
            | Token::Count
            | Token::Class
            | Token::Value
            | Token::Datatype,
        ) => false,
        _ => true,
    }
}
