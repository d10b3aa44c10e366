//! References, line ends and white space in texts and attribute values (XML 1.0, sections 2.11, 3.3.3 and 4.4).

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::append;
use crate::read::error::ParseError;
use crate::xml_name::is_name;

/// Entities that are defined by one another can grow exponentially.
const MAX_ENTITY_BYTES: usize = 64 << 10;
const MAX_ENTITY_DEPTH: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Context {
    Text,
    Attribute,
}

pub(super) enum Entity {
    /// It has this replacement text.
    Internal(String),
    /// It stands for another file.
    External,
}

/// What expanding an entity takes.
#[derive(Clone, Copy)]
struct Extent {
    bytes: usize,
    depth: usize,
}

#[derive(Default)]
pub(super) struct Entities {
    declared: FxHashMap<String, Entity>,
    names_in_order: Vec<String>,
}

impl Entities {
    /// The first declaration of a name is the one that counts.
    pub fn declare(&mut self, name: &str, entity: Entity) {
        if !self.declared.contains_key(name) {
            self.declared.insert(name.into(), entity);
            self.names_in_order.push(name.into());
        }
    }

    /// Refuses entities that are too large or circular. This must pass before anything is expanded.
    pub fn check_limits(&self) -> Result<(), ParseError> {
        let mut known = FxHashMap::default();
        for name in &self.names_in_order {
            self.measure(name, 0, &mut known)?;
        }
        Ok(())
    }

    fn measure<'a>(
        &'a self,
        name: &'a str,
        depth: usize,
        known: &mut FxHashMap<&'a str, Extent>,
    ) -> Result<Extent, ParseError> {
        let Some(Entity::Internal(text)) = self.declared.get(name) else {
            return Ok(Extent { bytes: 0, depth: 0 });
        };
        if depth + known.get(name).map_or(0, |extent| extent.depth) > MAX_ENTITY_DEPTH {
            return Err(ParseError::malformed(format!(
                "the XML entity `{name}` refers to itself, or entities nest more than {MAX_ENTITY_DEPTH} deep"
            )));
        }
        if let Some(&extent) = known.get(name) {
            return Ok(extent);
        }
        let mut extent = Extent { bytes: text.len(), depth: 1 };
        for reference in text.split('&').skip(1) {
            let Some((inner_name, _)) = reference.split_once(';') else { continue };
            if predefined(inner_name).is_none() {
                let inner = self.measure(inner_name, depth + 1, known)?;
                extent.bytes = extent.bytes.saturating_add(inner.bytes);
                extent.depth = extent.depth.max(inner.depth + 1);
            }
        }
        if extent.bytes > MAX_ENTITY_BYTES {
            let limit = MAX_ENTITY_BYTES >> 10;
            let cause = format!("the XML entity `{name}` expands to more than {limit} KB");
            return Err(ParseError::malformed(cause));
        }
        known.insert(name, extent);
        Ok(extent)
    }

    /// What `written` stands for.
    pub fn expand<'a>(&self, written: &'a str, context: Context) -> Result<Cow<'a, str>, ParseError> {
        if has_only_ordinary_bytes(written) {
            return Ok(written.into());
        }
        let text = normalize_line_ends(written)?;
        if find_special(&text, context).is_none() {
            return Ok(text);
        }
        let mut expanded = String::new();
        self.expand_into(&mut expanded, &text, context)?;
        Ok(expanded.into())
    }

    fn expand_into(&self, expanded: &mut String, mut text: &str, context: Context) -> Result<(), ParseError> {
        while let Some(at) = find_special(text, context) {
            append(expanded, &text[..at])?;
            let special = text.as_bytes()[at];
            text = &text[at + 1..];
            match special {
                b'&' => {
                    let name = take_reference(&mut text)?;
                    self.expand_reference(expanded, name, context)?;
                }
                b'<' if context == Context::Attribute => {
                    let cause = "an attribute's value has a `<`; close the value, or write `&lt;`";
                    return Err(ParseError::malformed(cause));
                }
                b'<' => {
                    return Err(ParseError::malformed("an XML entity holds markup, which lsh does not read"));
                }
                _ => append(expanded, " ")?,
            }
        }
        append(expanded, text)
    }

    fn expand_reference(
        &self,
        expanded: &mut String,
        name: &str,
        context: Context,
    ) -> Result<(), ParseError> {
        if let Some(number) = name.strip_prefix('#') {
            return append(expanded, character(number)?.encode_utf8(&mut [0; 4]));
        }
        if let Some(text) = predefined(name) {
            return append(expanded, text);
        }
        match self.declared.get(name) {
            Some(Entity::Internal(text)) => self.expand_into(expanded, text, context),
            Some(Entity::External) => Err(ParseError::malformed(format!(
                "the XML entity `{name}` stands for another file, and lsh never fetches"
            ))),
            None => {
                Err(ParseError::malformed(format!("the XML entity `{name}` is not declared in this file")))
            }
        }
    }
}

fn find_special(text: &str, context: Context) -> Option<usize> {
    match context {
        Context::Text => memchr::memchr2(b'&', b'<', text.as_bytes()),
        Context::Attribute => {
            text.bytes().position(|byte| matches!(byte, b'&' | b'<' | b'\t' | b'\n' | b'\r'))
        }
    }
}

fn predefined(name: &str) -> Option<&'static str> {
    match name {
        "lt" => Some("<"),
        "gt" => Some(">"),
        "amp" => Some("&"),
        "apos" => Some("'"),
        "quot" => Some("\""),
        _ => None,
    }
}

/// Takes what follows an `&`, and returns it without its `;`.
fn take_reference<'a>(text: &mut &'a str) -> Result<&'a str, ParseError> {
    match text.split_once(';') {
        Some((name, rest)) if name.starts_with('#') || is_name(name) => {
            *text = rest;
            Ok(name)
        }
        _ => Err(ParseError::malformed("an `&` starts no reference; write it as `&amp;`")),
    }
}

/// The character of a reference such as `&#233;` or `&#xE9;`.
fn character(number: &str) -> Result<char, ParseError> {
    let (digits, radix) = number.strip_prefix('x').map_or((number, 10), |digits| (digits, 16));
    let code = u32::from_str_radix(digits, radix).ok().and_then(char::from_u32);
    match code {
        Some(character) if character != '\0' && !digits.starts_with('+') => Ok(character),
        _ => Err(ParseError::malformed(format!("`&#{number};` is not a character"))),
    }
}

/// The replacement text of an entity: characters are resolved when it is declared, and entities when it is used.
pub(super) fn replacement_text(written: &str) -> Result<String, ParseError> {
    let normalized = normalize_line_ends(written)?;
    let mut rest = &*normalized;
    let mut text = String::new();
    while let Some((before, after)) = rest.split_once('&') {
        text.push_str(before);
        rest = after;
        let name = take_reference(&mut rest)?;
        match name.strip_prefix('#') {
            Some(number) => text.push(character(number)?),
            None => text.extend(["&", name, ";"]),
        }
    }
    text.push_str(rest);
    Ok(text)
}

/// CRLF and a lone CR become LF.
pub(super) fn normalize_line_ends(text: &str) -> Result<Cow<'_, str>, ParseError> {
    if memchr::memchr(b'\r', text.as_bytes()).is_none() {
        return Ok(text.into());
    }
    lsh_memory::charge(3 * text.len())?;
    Ok(text.replace("\r\n", "\n").replace('\r', "\n").into())
}

/// Whether `text` stands for itself in any context. The loop has no early exit, so that it is vectorised.
fn has_only_ordinary_bytes(text: &str) -> bool {
    let mut has_special = false;
    for byte in text.bytes() {
        has_special |= (byte < b' ') | (byte == b'&') | (byte == b'<');
    }
    !has_special
}
