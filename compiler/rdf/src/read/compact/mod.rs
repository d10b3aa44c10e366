//! The SHACL compact syntax, as the W3C SHACL Community Group's draft report defines it.
//!
//! Its terminals are those of SPARQL, so that lexer reads them.

mod grammar;

use std::io::Read;
use std::path::Path;

use grammar::Grammar;

use super::error::ParseError;
use super::position::Cursor;
use super::{Document, MAX_TEXT_BYTES, Sink, Summary, declare_if_usable};
use crate::Prefixes;
use crate::sparql::syntax::lexer::{Kind, token_at};

/// The bytes that the triples of one byte of text may take, before they are interned.
const BYTES_PER_TEXT_BYTE: usize = 32;

/// Whether a file that starts with `head` is in the compact syntax. Its directives are also Turtle, so what
/// follows them decides. If that is in neither syntax, the name of the file does.
pub fn is_compact(head: &str, path: &Path) -> bool {
    let has_compact_name =
        path.extension().is_some_and(|extension| extension == "shaclc" || extension == "shc");
    let mut token = token_at(head, 0);
    loop {
        let operands = match token.text.to_ascii_uppercase().as_str() {
            "BASE" => 1,
            "PREFIX" => 2,
            "IMPORTS" | "SHAPE" | "SHAPECLASS" => return true,
            _ => return has_compact_name && matches!(token.kind, Kind::End | Kind::Word),
        };
        for _ in 0..=operands {
            token = token_at(head, token.end());
        }
    }
}

pub(super) fn parse(document: &Document, input: impl Read, sink: Sink<'_>) -> Result<Summary, ParseError> {
    let mut bytes = Vec::new();
    input.take(MAX_TEXT_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_TEXT_BYTES {
        return Err(ParseError::too_long("the file", MAX_TEXT_BYTES));
    }
    let position_of = |offset: usize| Cursor::START.after(&bytes[..offset]).position;
    let text = std::str::from_utf8(&bytes).map_err(|cause| {
        ParseError::malformed(super::error::NOT_UTF8).or_at(position_of(cause.valid_up_to()))
    })?;
    lsh_memory::charge(text.len() * BYTES_PER_TEXT_BYTE)?;
    let parsed = Grammar::parse(text, &document.base_iri(), document.scope)
        .map_err(|error| ParseError::malformed(error.to_string()).or_at(position_of(error.range.start)))?;

    let mut cursor = Cursor::START;
    for placed in &parsed.triples {
        cursor.advance(&bytes[cursor.offset..placed.end]);
        let triple = placed.triple.as_ref();
        sink([triple.subject.into(), triple.predicate.into(), triple.object], None, cursor)?;
    }
    let mut prefixes = Prefixes::default();
    for (prefix, namespace) in parsed.prefixes.iter() {
        declare_if_usable(&mut prefixes, prefix, namespace)?;
    }
    Ok(Summary { prefixes, dropped: Default::default(), end: position_of(bytes.len()) })
}
