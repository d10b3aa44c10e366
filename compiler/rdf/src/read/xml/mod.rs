//! RDF/XML, in layers over quick-xml's tokens.
//!
//! [`events`] does what XML asks of a processor and a tokenizer leaves out: line ends, entities, attribute
//! values, namespaces, and the check that the document is complete. [`grammar`] turns its events into triples.
//! Nothing recurses along the elements.

mod attributes;
mod dtd;
mod entities;
mod events;
mod grammar;
mod literal;
mod namespaces;
mod output;
mod placeholders;
mod source;

use std::io::Read;

use super::error::ParseError;
use super::{Document, Sink, Summary};

/// The most that one tag, comment or text may hold.
const MAX_PART_BYTES: usize = 256 << 20;

pub(super) fn parse(document: &Document, input: impl Read, sink: Sink<'_>) -> Result<Summary, ParseError> {
    let mut grammar = grammar::Grammar::new(document, sink);
    let (prefixes, end) = events::read(input, &mut grammar)?;
    Ok(Summary { prefixes, dropped: grammar.into_dropped(), end })
}

fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\n' | '\r')
}

fn is_blank(text: &str) -> bool {
    text.trim_ascii_start().is_empty()
}

/// Appends to a text whose length the file controls.
fn append(text: &mut String, more: &str) -> Result<(), ParseError> {
    if text.len() + more.len() > MAX_PART_BYTES {
        return Err(ParseError::too_long("one text", MAX_PART_BYTES));
    }
    if text.capacity() - text.len() < more.len() {
        lsh_memory::charge(text.capacity().max(more.len()))?;
    }
    text.push_str(more);
    Ok(())
}
