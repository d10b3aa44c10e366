//! Text to tokens. Strings, queries and the name in a prefix declaration are read by hand.

use logos::{Lexer, Logos};
use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::sparql::scan;

use crate::builder::Builder;
use crate::token::Token;

/// A token between its start and end offsets, in the form that lalrpop takes.
pub type Spanned<'a> = (usize, Token<'a>, usize);

pub fn lex<'a>(text: &'a str, builder: &mut Builder<'_>) -> Vec<Spanned<'a>> {
    let mut lexer = Token::lexer(text);
    let mut tokens: Vec<Spanned<'a>> = Vec::new();
    while let Some(next) = lexer.next() {
        let start = lexer.span().start;
        let previous = tokens.last().map(|(_, token, _)| token);
        let stand_in = if next.is_ok() { Token::Invalid } else { Token::Stray };
        let token = match next {
            Ok(Token::Quote) => string(&mut lexer),
            Ok(Token::Name("query")) if lexer.remainder().trim_start().starts_with('{') => query(&mut lexer),
            Ok(Token::Name("prefix")) if matches!(previous, None | Some(Token::Semicolon)) => {
                Ok(prefix(&mut lexer))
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
        tokens.push((start, token, end));
    }
    tokens
}

struct LexError {
    code: Code,
    message: String,
    label: &'static str,
}

fn stray(text: &str) -> LexError {
    let character = text.chars().next().unwrap_or_default();
    let label = match character {
        '\'' | '“' | '”' | '‘' | '’' => "strings are written in straight double quotes",
        '$' => "`${name}` belongs inside a query",
        '%' => "the remainder of a division is `mod a b`",
        '\u{a0}' => "this is a no-break space; type an ordinary one",
        _ => "this is not part of the language",
    };
    LexError { code: Code::Syntax, message: format!("unexpected character {character:?}"), label }
}

/// Reads `name:` after the word `prefix`. If no such thing follows, the word is an ordinary name.
fn prefix<'a>(lexer: &mut Lexer<'a, Token<'a>>) -> Token<'a> {
    let rest = lexer.remainder();
    let trimmed = rest.trim_start();
    let after_name = trimmed.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-');
    let name = &trimmed[..trimmed.len() - after_name.len()];
    match after_name.trim_start().strip_prefix(':') {
        Some(after) => {
            lexer.bump(rest.len() - after.len());
            Token::Prefix(name)
        }
        None => Token::Name("prefix"),
    }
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

/// Reads the rest of a string. It reads on after a bad escape, so that the next token starts in the right
/// place.
fn string<'a>(lexer: &mut Lexer<'a, Token<'a>>) -> Result<Token<'a>, LexError> {
    let rest = lexer.remainder();
    let mut text = String::new();
    let mut bad_escape = None;
    let mut offset = 0;
    while let Some(character) = rest[offset..].chars().next()
        && character != '\n'
    {
        offset += character.len_utf8();
        if character == '"' {
            lexer.bump(offset);
            return match bad_escape {
                Some(error) => Err(error),
                None => Ok(Token::String(text)),
            };
        }
        if character != '\\' {
            text.push(character);
        } else if let Some((escaped, length)) = unescape(&rest[offset..]) {
            text.push(escaped);
            offset += length;
        } else {
            bad_escape = Some(invalid_escape(&rest[offset - 1..]));
        }
    }
    lexer.bump(offset);
    Err(LexError {
        code: Code::BadLiteral,
        message: "this string is never closed".into(),
        label: "a string ends on its line; write a line break as \\n",
    })
}

/// The error for the escape that `text` starts with.
fn invalid_escape(text: &str) -> LexError {
    let escape: String = text.chars().take(2).collect();
    LexError {
        code: Code::BadLiteral,
        message: format!("`{}` is not a valid escape", escape.trim_end()),
        label: r#"the escapes are \n \r \t \" \\ \u00E9 and \U0001F600"#,
    }
}

/// Reads an escape from the `text` after its backslash. Gives the character, and how many bytes spell it.
fn unescape(text: &str) -> Option<(char, usize)> {
    let character = match text.chars().next()? {
        'u' => return unescape_code_point(text, 4),
        'U' => return unescape_code_point(text, 8),
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        'b' => '\x08',
        'f' => '\x0c',
        itself @ ('"' | '\'' | '\\') => itself,
        _ => return None,
    };
    Some((character, 1))
}

fn unescape_code_point(text: &str, digits: usize) -> Option<(char, usize)> {
    let hex = text.get(1..=digits)?;
    if !hex.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return None;
    }
    let code_point = u32::from_str_radix(hex, 16).ok()?;
    Some((char::from_u32(code_point)?, digits + 1))
}
