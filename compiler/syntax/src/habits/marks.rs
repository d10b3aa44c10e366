//! The comments, operators and other marks of other languages.

use super::{Habit, Site};
use crate::token::Token;

const COMMENT: &str = "a comment starts with `#`, and ends with its line";
const ASSIGNMENT: &str = "values never change; define a new one with `let`, or use `fold` or `sum`";

/// A mark that holds another comes before it.
const OPERATORS: [(&str, &str); 15] = [
    ("::", "`cons x xs` puts an item in front of a list, and is the pattern for that too"),
    ("===", "to compare, write `==`"),
    ("!==", "to test for a difference, write `!=`"),
    ("<>", "to test for a difference, write `!=`"),
    ("=>", "the arrow is `->`, as in `fun x -> x + 1`"),
    ("**", "a power is `pow base exponent`"),
    ("??", "`default VALUE x` gives a value in place of `none`"),
    ("+=", ASSIGNMENT),
    ("-=", ASSIGNMENT),
    (":=", ASSIGNMENT),
    ("+.", "`+` adds numbers of every kind"),
    ("-.", "`-` subtracts numbers of every kind"),
    ("/.", "`/` divides numbers of every kind"),
    (";;", "one `;` ends a declaration"),
    ("@base", "there is no base IRI; declare `prefix : <http://…>;`, and write `:name`"),
];

pub fn comment(site: &Site<'_>) -> Option<Habit> {
    if site.mark_start("://").is_some() {
        let help = "an IRI is written in angle brackets and without spaces: `<http://example.org/a>`";
        return Some(Habit::new(help).reaching(site.line_end()));
    }
    if site.mark_start("//").is_some() {
        let help = format!("{COMMENT}; to divide integers, write `div a b`");
        return Some(Habit::new(help).reaching(site.line_end()));
    }
    for (opener, closer) in [("/*", "*/"), ("(*", "*)")] {
        if let Some(start) = site.mark_start(opener)
            && let Some(length) = site.text[start + opener.len()..].find(closer)
        {
            return Some(Habit::new(COMMENT).reaching(start + opener.len() + length + closer.len()));
        }
    }
    let line = site.text[..site.start()].rsplit(['\n', '\r']).next()?;
    if line.trim_start().starts_with("-- ") {
        return Some(Habit::new(COMMENT).reaching(site.line_end()));
    }
    None
}

pub fn long_string(site: &Site<'_>) -> Option<Habit> {
    const QUOTES: &str = "\"\"\"";
    let content_start = site.mark_start(QUOTES)? + QUOTES.len();
    let end =
        site.text[content_start..].find(QUOTES).map_or(0, |length| content_start + length + QUOTES.len());
    Some(Habit::new("a string of several lines is written in backticks").reaching(end))
}

pub fn operator(site: &Site<'_>) -> Option<Habit> {
    let (_, help) = OPERATORS.into_iter().find(|(mark, _)| site.mark_start(mark).is_some())?;
    Some(Habit::new(help))
}

/// A token of lsh, in the place that another language gives it.
pub fn misplaced(site: &Site<'_>) -> Option<Habit> {
    let bracket = site.open_bracket().map(|index| &site.before[index].1);
    let follows = |wanted: Token<'_>| site.before.iter().any(|(_, token, _)| *token == wanted);
    let help = match (site.previous(), site.found()) {
        (_, Token::Semicolon) if matches!(bracket, Some(Token::OpenBracket | Token::OpenBrace)) => {
            let (.., end) = site.rest[site.closing_bracket()?];
            return Some(
                Habit::new("commas separate the items of a list, and the fields of a record").reaching(end),
            );
        }
        (_, Token::TypeVariable(_)) if site.text[site.rest[0].2..site.line_end()].contains('\'') => {
            return Some(Habit::new("strings are written in double quotes").reaching(site.line_end()));
        }
        (Some(Token::PrefixedName(name)), Token::Dot) => {
            let after_dot = &site.text[site.start() + 1..];
            let rest = after_dot.split(|c: char| !c.is_alphanumeric() && c != '_').next()?;
            if rest.is_empty() {
                return None;
            }
            format!(r"a dot that is a part of a name needs a backslash here: `{name}\.{rest}`")
        }
        _ if is_unquoted_field(site) => {
            r#"a field whose name is not a word needs quotes: `{ "@id" = 1 }` and `r."@id"`"#.into()
        }
        (_, Token::Column(name)) => {
            format!("`?{name}` belongs inside `query {{ … }}`; on a row of the result, write `row.{name}`")
        }
        (_, Token::Assign) if matches!(site.before, [(_, Token::Name(_), _)]) => {
            "a definition starts with `let`, and ends in `;`; to compare, write `==`".into()
        }
        (Some(Token::TemplateEnd(_)), Token::Language(tag)) => {
            format!("only a constant takes a tag; use `with_lang \"{tag}\" text`")
        }
        (_, Token::Stray) if site.text[site.start()..].starts_with('@') => "`++` appends two lists".into(),
        (None, Token::Pipe) => "`|>` passes on the value before it, so no `;` may come between them".into(),
        (Some(Token::With | Token::ArmBar), Token::OpenBrace) if follows(Token::Match) => {
            "a record has no pattern; read its fields with a dot".into()
        }
        (_, Token::Ampersand | Token::Bar)
            if !follows(Token::With)
                && !follows(Token::Colon)
                && !follows(Token::Is)
                && !follows(Token::Shape) =>
        {
            "conditions are joined by `&&` and `||`".into()
        }
        (_, Token::Caret) => "`++` joins two texts, and `pow` gives a power".into(),
        (_, Token::Question) => "a choice is written `if c then a else b`".into(),
        (_, Token::With) if bracket == Some(&Token::OpenBrace) && !follows(Token::Match) => {
            "a record is written with all its fields: `{ a = r.a, b = 2 }`".into()
        }
        (_, Token::In) if !follows(Token::Let) || is_in_condition(site) => {
            "`member x xs` tells whether a list has an item, and `contains part text` searches a text".into()
        }
        (_, Token::Not) if matches!(site.rest, [_, (_, Token::In, _), ..]) => {
            "write `not (member x xs)`".into()
        }
        (_, Token::Colon | Token::OpenBrace | Token::Else) if is_in_condition(site) => {
            "a choice is written `if c then a else b`".into()
        }
        (_, Token::If) if is_postfix_condition(site) => {
            "the condition comes first: `if c then a else b`".into()
        }
        _ => return None,
    };
    Some(Habit::new(help))
}

fn is_unquoted_field(site: &Site<'_>) -> bool {
    let is_in_braces = site.open_bracket().is_some_and(|index| site.before[index].1 == Token::OpenBrace);
    match (site.before, site.rest) {
        ([.., (_, Token::Dot, _)], [(_, Token::Language(_), _), ..]) => true,
        (
            [.., (_, Token::OpenBrace | Token::Comma, _)],
            [(_, Token::Language(_) | Token::Integer(_), _), ..],
        )
        | ([.., (_, Token::OpenBrace | Token::Comma, _), _], [(_, Token::Minus, _), ..])
        | (
            [.., (_, Token::OpenBrace | Token::Comma, _), _],
            [(_, Token::Colon, _), _, (_, Token::Assign, _), ..],
        ) => is_in_braces,
        _ => false,
    }
}

/// Whether the error lies between an `if` and its `then`.
fn is_in_condition(site: &Site<'_>) -> bool {
    let keyword = site.before.iter().rfind(|(_, token, _)| matches!(token, Token::If | Token::Then));
    matches!(keyword, Some((_, Token::If, _)))
}

/// Whether the `if` at the error reaches an `else` without a `then`.
fn is_postfix_condition(site: &Site<'_>) -> bool {
    let keyword = site.rest.iter().find(|(_, token, _)| matches!(token, Token::Then | Token::Else));
    matches!(keyword, Some((_, Token::Else, _)))
}
