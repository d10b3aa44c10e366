//! Strings: those in quotes, those in backticks, and the escapes that they share.
//!
//! A backtick string is cut at each `${` and `}`, and the expressions between its parts are ordinary tokens.

use logos::Lexer;
use lsh_diagnostic::{Code, Diagnostic};

use crate::builder::Builder;
use crate::lexer::{LexError, Spanned};
use crate::token::Token;

/// Reads the rest of a string in quotes. It reads on after a bad escape, so that the next token starts in the
/// right place.
pub fn quoted<'a>(lexer: &mut Lexer<'a, Token<'a>>) -> Result<Token<'a>, LexError> {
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
        label: "a string in quotes ends on its line; one in backticks may span lines",
    })
}

/// A run of text in a backtick string.
pub struct TemplateText {
    pub text: String,
    pub ending: TextEnding,
}

#[derive(Clone, Copy, PartialEq)]
pub enum TextEnding {
    Backtick,
    Interpolation,
    EndOfInput,
}

/// Reads the text after a backtick or after the `}` of an interpolation, along with what ends it.
pub fn template_text<'a>(lexer: &mut Lexer<'a, Token<'a>>, builder: &mut Builder<'_>) -> TemplateText {
    let source = lexer.source();
    let mut offset = lexer.span().end;
    let mut text = String::new();
    let ending = loop {
        let rest = &source[offset..];
        let Some(character) = rest.chars().next() else { break TextEnding::EndOfInput };
        if character == '`' {
            offset += 1;
            break TextEnding::Backtick;
        }
        if rest.starts_with("${") {
            offset += 2;
            break TextEnding::Interpolation;
        }
        // A program means the same whichever line ends its file was saved with.
        if let Some(length) = line_break_length(rest) {
            text.push('\n');
            offset += length;
        } else if character == '\\' {
            offset += template_escape(offset, &mut text, builder);
        } else {
            text.push(character);
            offset += character.len_utf8();
        }
    };
    lexer.bump(offset - lexer.span().end);
    TemplateText { text, ending }
}

fn line_break_length(text: &str) -> Option<usize> {
    ["\r\n", "\n", "\r"].into_iter().find(|line_break| text.starts_with(line_break)).map(str::len)
}

/// Adds to `text` what the escape at `offset` stands for, and gives its length with the backslash.
fn template_escape(offset: usize, text: &mut String, builder: &mut Builder<'_>) -> usize {
    let escape = &builder.text[offset + 1..];
    if let Some(length) = line_break_length(escape) {
        return 1 + length;
    }
    if escape.starts_with(['`', '$']) {
        text.push_str(&escape[..1]);
        return 2;
    }
    if let Some((character, length)) = unescape(escape) {
        text.push(character);
        return 1 + length;
    }
    let LexError { code, message, .. } = invalid_escape(&builder.text[offset..]);
    let span = builder.span(offset, offset + 1 + escape.chars().next().map_or(0, char::len_utf8));
    let label = r#"the escapes are \` \$ \n \r \t \\ \u00E9 and \U0001F600"#;
    builder.diagnostics.push(Diagnostic::new(code, message).at(span, label));
    1
}

/// Reports a backtick string that the text ends in, and makes one invalid token of it.
pub fn discard_unclosed_template(tokens: &mut Vec<Spanned<'_>>, builder: &mut Builder<'_>) {
    let mut depth = 0;
    // These are the first and the latest part of the outermost string that is open.
    let mut first = None;
    let mut latest = 0;
    for (index, (start, token, _)) in tokens.iter().enumerate() {
        let is_first_part = builder.text[*start..].starts_with('`');
        match token {
            Token::TemplateStart(_) | Token::UnclosedTemplate if is_first_part => depth += 1,
            Token::TemplateMiddle(_) | Token::UnclosedTemplate => {}
            Token::TemplateEnd(_) => {
                depth -= 1;
                if depth == 0 {
                    first = None;
                }
                continue;
            }
            _ => continue,
        }
        if depth == 1 {
            first = first.or(Some(index));
            latest = index;
        }
    }
    let Some(first) = first else { return };
    let (start, ..) = tokens[first];
    let error = match tokens[latest] {
        (_, Token::UnclosedTemplate, _) => Diagnostic::new(Code::BadLiteral, "this string is never closed")
            .at(builder.span(start, start + 1), "no backtick ends it"),
        (.., end) => Diagnostic::new(Code::BadLiteral, "this `${` is never closed")
            .at(builder.span(end - 2, end), "a `}` is missing")
            .help(r"for the characters themselves, write `\${`"),
    };
    // From here on, text has been taken for code and code for text.
    builder.diagnostics.retain(|earlier| earlier.span().is_some_and(|span| span.start < start));
    builder.diagnostics.push(error);
    tokens.truncate(first);
    tokens.push((start, Token::Invalid, builder.text.len()));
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
