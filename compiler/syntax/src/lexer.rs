//! Text to tokens. Strings, queries and the name in a prefix declaration are read by hand.

use logos::{Lexer, Logos};
use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::sparql::scan;

use crate::builder::Builder;
use crate::token::Token;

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
        let token = token.unwrap_or_else(|Fault { code, message, label }| {
            let first_line = start + text[start..end].find(['\n', '\r']).unwrap_or(end - start);
            builder
                .diagnostics
                .push(Diagnostic::new(code, message).at(builder.span(start, first_line), label));
            stand_in
        });
        tokens.push((start, token, end));
    }
    tokens
}

struct Fault {
    code: Code,
    message: String,
    label: &'static str,
}

fn stray(text: &str) -> Fault {
    let character = text.chars().next().unwrap_or_default();
    let label = match character {
        '\'' | '“' | '”' | '‘' | '’' => "strings are written in straight double quotes",
        '$' => "`${name}` belongs inside a query",
        '%' => "the remainder of a division is `mod a b`",
        '\u{a0}' => "this is a no-break space; type an ordinary one",
        _ => "this is not part of the language",
    };
    Fault { code: Code::Syntax, message: format!("unexpected character {character:?}"), label }
}

fn prefix<'a>(lexer: &mut Lexer<'a, Token<'a>>) -> Token<'a> {
    let rest = lexer.remainder();
    let name = rest
        .trim_start()
        .split(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '-')
        .next()
        .unwrap_or_default();
    match rest.trim_start()[name.len()..].trim_start().strip_prefix(':') {
        Some(after) => {
            lexer.bump(rest.len() - after.len());
            Token::Prefix(name)
        }
        None => Token::Name("prefix"),
    }
}

/// The token holds the SPARQL between the braces, and ends with the closing one.
fn query<'a>(lexer: &mut Lexer<'a, Token<'a>>) -> Result<Token<'a>, Fault> {
    let rest = lexer.remainder();
    let mut depth = 0;
    let closing = scan::tokens(rest).find(|token| {
        depth += i32::from(token.text == "{") - i32::from(token.text == "}");
        depth == 0
    });
    lexer.bump(closing.as_ref().map_or(rest.len(), |it| it.range.end));
    let unclosed = || Fault {
        code: Code::Syntax,
        message: "this query is never closed".into(),
        label: "a `}` is missing",
    };
    Ok(Token::Query(
        &rest[rest.len() - rest.trim_start().len() + 1..closing.ok_or_else(unclosed)?.range.start],
    ))
}

fn string<'a>(lexer: &mut Lexer<'a, Token<'a>>) -> Result<Token<'a>, Fault> {
    let rest = lexer.remainder();
    let mut chars = rest.char_indices();
    let (mut text, mut fault) = (String::new(), None);
    loop {
        match chars.next().unwrap_or((rest.len(), '\n')) {
            (at, '"') => {
                lexer.bump(at + 1);
                return fault.map_or(Ok(Token::String(text)), Err);
            }
            (at, '\n') => {
                lexer.bump(at);
                return Err(Fault {
                    code: Code::BadLiteral,
                    message: "this string is never closed".into(),
                    label: "a string ends on its line; write a line break as \\n",
                });
            }
            (at, '\\') => match unescape(&rest[at + 1..]) {
                Some((character, length)) => {
                    text.push(character);
                    chars.nth(length - 1);
                }
                None => {
                    let message = format!(
                        "`{}` is not a valid escape",
                        rest[at..].chars().take(2).collect::<String>().trim_end()
                    );
                    fault = Some(Fault {
                        code: Code::BadLiteral,
                        message,
                        label: r#"the escapes are \n \r \t \" \\ \u00E9 and \U0001F600"#,
                    });
                }
            },
            (_, character) => text.push(character),
        }
    }
}

/// The character that follows a backslash stands for, and how many bytes spell it.
fn unescape(text: &str) -> Option<(char, usize)> {
    let code = |digits: usize| {
        let hex = text.get(1..=digits).filter(|hex| hex.bytes().all(|byte| byte.is_ascii_hexdigit()))?;
        Some((char::from_u32(u32::from_str_radix(hex, 16).ok()?)?, digits + 1))
    };
    match text.chars().next()? {
        'u' => code(4),
        'U' => code(8),
        other => Some((['\n', '\r', '\t', '\x08', '\x0c', '"', '\'', '\\']["nrtbf\"'\\".find(other)?], 1)),
    }
}
