//! Text to tokens. Strings, queries and the name in a prefix declaration are read by hand.

use logos::{Lexer, Logos};
use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::sparql::scan;

use crate::builder::Builder;
use crate::strings::{self, TemplateText, TextEnding};
use crate::token::Token;

/// A token between its start and end offsets, in the form that lalrpop takes.
pub type Spanned<'a> = (usize, Token<'a>, usize);

pub fn lex<'a>(text: &'a str, builder: &mut Builder<'_>) -> Vec<Spanned<'a>> {
    let mut lexer = Token::lexer(text);
    let mut tokens: Vec<Spanned<'a>> = Vec::new();
    let mut braces: Vec<Brace> = Vec::new();
    while let Some(next) = lexer.next() {
        let start = lexer.span().start;
        let previous = tokens.last().map(|(_, token, _)| token);
        let begins_item = matches!(previous, None | Some(Token::Semicolon));
        let stand_in = if next.is_ok() { Token::Invalid } else { Token::Stray };
        let token = match next {
            Ok(Token::Quote) => strings::quoted(&mut lexer),
            Ok(Token::Backtick) => Ok(first_part(strings::template_text(&mut lexer, builder))),
            Ok(Token::CloseBrace) => match braces.pop() {
                Some(Brace::Interpolation) => Ok(later_part(strings::template_text(&mut lexer, builder))),
                Some(Brace::Record) | None => Ok(Token::CloseBrace),
            },
            Ok(Token::Name("query")) if lexer.remainder().trim_start().starts_with('{') => query(&mut lexer),
            Ok(word @ (Token::Name(_) | Token::Language(_))) if begins_item => {
                Ok(prefix(&mut lexer).unwrap_or(word))
            }
            Ok(token) => Ok(token),
            Err(()) if previous == Some(&Token::Stray) => continue,
            Err(()) => Err(stray(&text[start..])),
        };
        let end = lexer.span().end;
        let token = match token {
            Ok(token) => token,
            Err(LexError { code, message, label }) => {
                let first_line_end = start + text[start..end].find(['\n', '\r']).unwrap_or(end - start);
                let span = builder.span(start, first_line_end);
                builder.diagnostics.push(Diagnostic::new(code, message).at(span, label));
                stand_in
            }
        };
        match token {
            Token::OpenBrace => braces.push(Brace::Record),
            Token::TemplateStart(_) | Token::TemplateMiddle(_) => braces.push(Brace::Interpolation),
            _ => {}
        }
        tokens.push((start, token, end));
        if matches!(tokens[..], [.., (_, Token::Prefix(_), _), (_, Token::Iri(_), _)]) {
            tokens.push(end_of_prefix(&mut lexer));
        }
    }
    tokens
}

/// What an open brace belongs to.
enum Brace {
    Record,
    Interpolation,
}

/// The token for the text after an opening backtick.
fn first_part<'a>(TemplateText { text, ending }: TemplateText) -> Token<'a> {
    match ending {
        TextEnding::Backtick => Token::String(text),
        TextEnding::Interpolation => Token::TemplateStart(text),
        TextEnding::EndOfInput => Token::UnclosedTemplate,
    }
}

/// The token for the text after an interpolation.
fn later_part<'a>(TemplateText { text, ending }: TemplateText) -> Token<'a> {
    match ending {
        TextEnding::Backtick => Token::TemplateEnd(text),
        TextEnding::Interpolation => Token::TemplateMiddle(text),
        TextEnding::EndOfInput => Token::UnclosedTemplate,
    }
}

pub struct LexError {
    pub code: Code,
    pub message: String,
    pub label: &'static str,
}

fn stray(text: &str) -> LexError {
    let character = text.chars().next().unwrap_or_default();
    let label = match character {
        '\'' | '“' | '”' | '‘' | '’' => "strings are written in straight double quotes",
        '$' => "`${name}` belongs inside a query, or a string in backticks",
        '%' => "the remainder of a division is `mod a b`",
        '\u{a0}' => "this is a no-break space; type an ordinary one",
        _ => "this is not part of the language",
    };
    LexError { code: Code::Syntax, message: format!("unexpected character {character:?}"), label }
}

/// Reads `name:`, if the word just read begins a prefix declaration as lsh, Turtle or SPARQL writes it.
fn prefix<'a>(lexer: &mut Lexer<'a, Token<'a>>) -> Option<Token<'a>> {
    let word = lexer.slice();
    if word != "@prefix" && !word.eq_ignore_ascii_case("prefix") {
        return None;
    }
    let rest = lexer.remainder();
    let trimmed = rest.trim_start();
    let after_name = trimmed.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-');
    let name = &trimmed[..trimmed.len() - after_name.len()];
    let after_colon = after_name.trim_start().strip_prefix(':')?;
    // `PREFIX :a` applies a function of that name.
    if word != "prefix" && !after_colon.trim_start().starts_with('<') {
        return None;
    }
    lexer.bump(rest.len() - after_colon.len());
    Some(Token::Prefix(name))
}

/// A prefix declaration ends in `;`, in `.` as in Turtle, or in nothing as in SPARQL.
fn end_of_prefix<'a>(lexer: &mut Lexer<'a, Token<'a>>) -> Spanned<'a> {
    let mut ahead = lexer.clone();
    if matches!(ahead.next(), Some(Ok(Token::Semicolon | Token::Dot))) {
        *lexer = ahead;
        return (lexer.span().start, Token::Semicolon, lexer.span().end);
    }
    (lexer.span().end, Token::Semicolon, lexer.span().end)
}

/// Reads the braces after the word `query`. The token holds the SPARQL between them.
fn query<'a>(lexer: &mut Lexer<'a, Token<'a>>) -> Result<Token<'a>, LexError> {
    let rest = lexer.remainder();
    let after_opening_brace = rest.len() - rest.trim_start().len() + 1;
    let mut depth = 0;
    for token in scan::tokens(rest) {
        match token.text {
            "{" => depth += 1,
            "}" => depth -= 1,
            _ => {}
        }
        if depth == 0 {
            lexer.bump(token.range.end);
            return Ok(Token::Query(&rest[after_opening_brace..token.range.start]));
        }
    }
    lexer.bump(rest.len());
    Err(LexError {
        code: Code::Syntax,
        message: "this query is never closed".into(),
        label: "a `}` is missing",
    })
}
