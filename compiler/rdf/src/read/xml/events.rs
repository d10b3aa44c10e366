//! From quick-xml's tokens to the elements and texts that they stand for.

use std::borrow::Cow;
use std::io::{BufRead, Read};

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event as Token};

use super::dtd::{self, Dtd, MAX_DOCTYPE_BYTES};
use super::entities::{Context, normalize_line_ends};
use super::is_blank;
use super::namespaces::{Name, Namespaces};
use super::source::Source;
use crate::Prefixes;
use crate::read::declare_if_usable;
use crate::read::error::{NOT_UTF8, ParseError};
use crate::read::position::{Cursor, Position};

pub(super) struct Attribute<'a> {
    pub name: Name<'a>,
    pub value: &'a str,
}

pub(super) struct Element<'a> {
    pub name: Name<'a>,
    /// Without the declarations of namespaces.
    pub attributes: Vec<Attribute<'a>>,
    pub start: Position,
}

pub(super) enum Event<'a> {
    Start(Element<'a>),
    /// An end tag, with its name as it is written.
    End(&'a str),
    /// One text may come in several pieces.
    Text(&'a str),
    Comment(&'a str),
    Instruction(&'a str),
}

pub(super) trait Handler {
    /// Receives what the outermost element consists of. The event ends at `end`.
    fn handle(&mut self, event: Event<'_>, end: Cursor) -> Result<(), ParseError>;
}

/// Reads a whole document, and returns the prefixes of its outermost element and its end.
pub(super) fn read(input: impl Read, handler: &mut impl Handler) -> Result<(Prefixes, Position), ParseError> {
    let mut tokens = Reader::from_reader(Source::new(input));
    let mut processor = Processor::default();
    let mut buffer = Vec::new();
    let mut start = Cursor::START;
    loop {
        if !processor.has_root {
            let skipped = processor.skip_to_token(tokens.get_mut());
            start = tokens.get_mut().cursor();
            skipped.map_err(|error| error.or_at(start.position))?;
        }
        buffer.clear();
        tokens.get_mut().start_token();
        let token =
            tokens.read_event_into(&mut buffer).map_err(|error| convert(error).or_at(start.position))?;
        let (position, end) = match &token {
            Token::Eof => break,
            // The tokenizer has read on, past the `<` that ends the text.
            Token::Text(text) => {
                let (space, visible) = text.split_at(text.len() - text.trim_ascii_start().len());
                let visible_start = start.after(space);
                (visible_start.position, visible_start.after(visible))
            }
            _ => (start.position, tokens.get_mut().cursor()),
        };
        processor.process(token, position, end, handler).map_err(|error| error.or_at(position))?;
        start = end;
    }
    if let Some(opened) = processor.open_elements.last() {
        let cause =
            format!("it is cut short: the element that starts on line {} is never closed", opened.line);
        return Err(ParseError::malformed(cause).or_at(start.position));
    }
    if !processor.has_root {
        return Err(ParseError::malformed("it is cut short: the XML has no element").or_at(start.position));
    }
    Ok((processor.prefixes, start.position))
}

/// An attribute whose prefix is not resolved yet.
struct WrittenAttribute<'a> {
    name: &'a str,
    value: Cow<'a, str>,
}

#[derive(Default)]
struct Processor {
    dtd: Dtd,
    has_doctype: bool,
    namespaces: Namespaces,
    prefixes: Prefixes,
    open_elements: Vec<Position>,
    has_root: bool,
}

impl Processor {
    /// Before the first element, passes over white space and the DOCTYPE.
    fn skip_to_token(&mut self, source: &mut Source<impl Read>) -> Result<(), ParseError> {
        loop {
            let ahead = source.peek("<!DOCTYPE".len())?;
            let mut length = ahead.len() - ahead.trim_ascii_start().len();
            if !self.has_doctype && ahead.starts_with(b"<!DOCTYPE") {
                let start = source.cursor();
                let ahead = source.peek(MAX_DOCTYPE_BYTES)?;
                let ahead = &ahead[..ahead.len().min(MAX_DOCTYPE_BYTES)];
                let text = ahead.utf8_chunks().next().map_or("", |chunk| chunk.valid());
                (self.dtd, length) = dtd::parse(text, start)?;
                self.has_doctype = true;
            }
            if length == 0 {
                return Ok(());
            }
            source.consume(length);
        }
    }

    fn process(
        &mut self,
        token: Token<'_>,
        start: Position,
        end: Cursor,
        handler: &mut impl Handler,
    ) -> Result<(), ParseError> {
        let is_outside = self.open_elements.is_empty();
        match token {
            Token::Start(tag) => self.start_element(&tag, start, end, handler),
            Token::End(tag) => self.end_element(tag.name().as_ref(), end, handler),
            Token::Empty(tag) => {
                self.start_element(&tag, start, end, handler)?;
                self.end_element(tag.name().as_ref(), end, handler)
            }
            Token::Text(text) if is_outside && is_blank(utf8(&text)?) => Ok(()),
            Token::Text(_) | Token::CData(_) if is_outside => {
                Err(ParseError::malformed("there is text outside the outermost element"))
            }
            // Most texts are indentation, which needs no search for entities.
            Token::Text(text) if text.iter().all(|byte| matches!(byte, b' ' | b'\n' | b'\t')) => {
                handler.handle(Event::Text(utf8(&text)?), end)
            }
            Token::Text(text) => {
                let entities = &self.dtd.entities;
                handler.handle(Event::Text(&entities.expand(utf8(&text)?, Context::Text)?), end)
            }
            Token::CData(text) => handler.handle(Event::Text(&normalize_line_ends(utf8(&text)?)?), end),
            Token::Comment(_) | Token::PI(_) if is_outside => Ok(()),
            Token::Comment(text) => handler.handle(Event::Comment(&normalize_line_ends(utf8(&text)?)?), end),
            Token::PI(text) => handler.handle(Event::Instruction(&normalize_line_ends(utf8(&text)?)?), end),
            // The encoding that it names has been applied already.
            Token::Decl(_) if !self.has_root => Ok(()),
            Token::Decl(_) => Err(second_document()),
            Token::DocType(_) => {
                Err(ParseError::malformed("`<!DOCTYPE` may come once, before the first element"))
            }
            Token::Eof => Ok(()),
        }
    }

    fn start_element(
        &mut self,
        tag: &BytesStart<'_>,
        start: Position,
        end: Cursor,
        handler: &mut impl Handler,
    ) -> Result<(), ParseError> {
        let is_root = self.open_elements.is_empty();
        if is_root && self.has_root {
            return Err(second_document());
        }
        self.has_root = true;
        // The tokenizer keeps the names of the open elements.
        lsh_memory::charge(tag.len())?;
        lsh_memory::reserve(&mut self.open_elements, 1)?;
        self.open_elements.push(start);

        let (name, attributes) = utf8(tag)?.split_at(tag.name().as_ref().len());
        let written = written_attributes(name, attributes, &self.dtd)?;
        for attribute in &written {
            if let Some(prefix) = declared_prefix(attribute.name) {
                self.namespaces.bind(prefix, &attribute.value, self.open_elements.len())?;
                if is_root {
                    declare_if_usable(&mut self.prefixes, prefix, &attribute.value)?;
                }
            }
        }
        let mut attributes = Vec::new();
        lsh_memory::reserve(&mut attributes, written.len())?;
        for attribute in &written {
            if declared_prefix(attribute.name).is_none() {
                let name = self.namespaces.attribute_name(attribute.name)?;
                attributes.push(Attribute { name, value: &attribute.value });
            }
        }
        let name = self.namespaces.element_name(name)?;
        handler.handle(Event::Start(Element { name, attributes, start }), end)
    }

    fn end_element(
        &mut self,
        name: &[u8],
        end: Cursor,
        handler: &mut impl Handler,
    ) -> Result<(), ParseError> {
        self.namespaces.leave(self.open_elements.len());
        self.open_elements.pop();
        handler.handle(Event::End(utf8(name)?), end)
    }
}

/// Takes `name="value"` off the start of `text`, and returns the name and the value.
fn take_attribute<'a>(text: &mut &'a str) -> Option<(&'a str, &'a str)> {
    let equals = text.bytes().position(|byte| byte == b'=')?;
    let quoted = text[equals + 1..].trim_ascii_start();
    let quote = quoted.bytes().next().filter(|quote| matches!(quote, b'"' | b'\''))?;
    let (value, rest) = quoted[1..].split_at(memchr::memchr(quote, &quoted.as_bytes()[1..])?);
    let name = text[..equals].trim_ascii();
    *text = &rest[1..];
    if name.bytes().any(|byte| byte.is_ascii_whitespace()) {
        return None;
    }
    Some((name, value))
}

/// The attributes in `text` with their final values, and the defaults of those that the `element` lacks.
fn written_attributes<'a>(
    element: &str,
    mut text: &'a str,
    dtd: &'a Dtd,
) -> Result<Vec<WrittenAttribute<'a>>, ParseError> {
    let mut attributes = Vec::new();
    while !is_blank(text) {
        let Some((name, value)) = take_attribute(&mut text) else {
            return Err(ParseError::malformed("an attribute must be written as `name=\"value\"`"));
        };
        lsh_memory::reserve(&mut attributes, 1)?;
        attributes.push(WrittenAttribute { name, value: dtd.entities.expand(value, Context::Attribute)? });
    }
    let rules = dtd.attribute_rules.get(element);
    if attributes.len() < 2 && rules.is_none() {
        return Ok(attributes);
    }

    let mut names: Vec<&str> = attributes.iter().map(|attribute| attribute.name).collect();
    names.sort_unstable();
    if let Some(pair) = names.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(ParseError::malformed(format!("the attribute `{}` is given twice", pair[0])));
    }
    let Some(rules) = rules else { return Ok(attributes) };
    for (name, rule) in rules {
        if let Some(default) = &rule.default
            && names.binary_search(&name.as_str()).is_err()
        {
            attributes
                .push(WrittenAttribute { name, value: dtd.entities.expand(default, Context::Attribute)? });
        }
    }
    for attribute in &mut attributes {
        if rules.get(attribute.name).is_some_and(|rule| rule.is_tokenized) {
            let words: Vec<&str> = attribute.value.split(' ').filter(|word| !word.is_empty()).collect();
            attribute.value = words.join(" ").into();
        }
    }
    Ok(attributes)
}

/// The prefix that an attribute of this name binds.
fn declared_prefix(attribute: &str) -> Option<&str> {
    if attribute == "xmlns" { Some("") } else { attribute.strip_prefix("xmlns:") }
}

fn utf8(bytes: &[u8]) -> Result<&str, ParseError> {
    str::from_utf8(bytes).map_err(|_| ParseError::malformed(NOT_UTF8))
}

fn second_document() -> ParseError {
    ParseError::malformed("a second XML document starts here; give each its own file")
}

fn convert(error: quick_xml::Error) -> ParseError {
    match error {
        quick_xml::Error::Io(cause) => ParseError::from(&*cause),
        quick_xml::Error::IllFormed(cause) => ParseError::malformed(cause.to_string()),
        quick_xml::Error::Syntax(quick_xml::errors::SyntaxError::InvalidBangMarkup) => {
            ParseError::malformed("`<!` starts no comment or CDATA section")
        }
        quick_xml::Error::Syntax(cause) => ParseError::malformed(format!("it may be cut short: {cause}")),
        other => ParseError::malformed(other.to_string()),
    }
}
