//! Parses the strings of a mapping: the names of tables and columns, language tags and templates.

use lsh_diagnostic::Span;
use oxrdf::Literal;

use super::{TermSource, invalid};
use crate::Result;
use crate::database::Identifier;

const QUOTING_ADVICE: &str = "put an unusual name between \\\" and \\\"";
/// A table can be qualified by a catalogue and a schema.
const MAX_NAME_PARTS: usize = 3;
/// No language has been registered with a longer first subtag.
const MAX_PRIMARY_SUBTAG: usize = 3;

pub fn table_name(text: &str, span: Span) -> Result<Vec<Identifier>> {
    match Identifier::parse_qualified(text) {
        Some(name) if name.len() <= MAX_NAME_PARTS => Ok(name),
        _ => Err(invalid(span, format!("this is not the name of a table; {QUOTING_ADVICE}"))),
    }
}

pub fn column_name(text: &str, span: Span) -> Result<Identifier> {
    match Identifier::parse_qualified(text).as_deref() {
        Some([name]) => Ok(name.clone()),
        _ => Err(invalid(span, format!("`{text}` is not the name of a column; {QUOTING_ADVICE}"))),
    }
}

pub fn language_tag(text: &str, span: Span) -> Result<String> {
    let primary_length = text.find('-').unwrap_or(text.len());
    if primary_length > MAX_PRIMARY_SUBTAG || Literal::new_language_tagged_literal("", text).is_err() {
        return Err(invalid(span, format!("`{text}` is not a language tag, as `en` and `pt-BR` are")));
    }
    Ok(text.to_lowercase())
}

pub fn template(text: &str, span: Span) -> Result<TermSource<Identifier>> {
    let mut texts = Vec::new();
    let mut columns = Vec::new();
    let mut current = String::new();
    let mut is_in_braces = false;
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        match character {
            '\\' => {
                let Some(escaped @ ('\\' | '{' | '}')) = characters.next() else {
                    let cause = "in a template, a backslash comes before `{`, `}` or another backslash";
                    return Err(invalid(span, cause));
                };
                current.push(escaped);
            }
            '{' if !is_in_braces => {
                texts.push(std::mem::take(&mut current));
                is_in_braces = true;
            }
            '}' if is_in_braces => {
                columns.push(column_name(&current, span)?);
                current.clear();
                is_in_braces = false;
            }
            '{' | '}' => return Err(invalid(span, "the braces of this template do not pair up")),
            _ => current.push(character),
        }
    }
    if is_in_braces {
        return Err(invalid(span, "a `{` of this template is never closed"));
    }
    texts.push(current);
    Ok(TermSource::Template { texts, columns })
}
