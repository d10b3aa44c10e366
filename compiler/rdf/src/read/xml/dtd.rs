//! The DOCTYPE, for the entities and attribute defaults that it declares.
//!
//! quick-xml finds the end of a DOCTYPE by counting angle brackets, also within strings and comments, so it never
//! sees this part of the file.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::entities::{Entities, Entity, replacement_text};
use super::is_space;
use crate::read::error::ParseError;
use crate::read::position::Cursor;
use crate::xml_name::is_name_char;

pub(super) const MAX_DOCTYPE_BYTES: usize = 256 << 10;

pub(super) struct AttributeRule {
    /// Its type is not `CDATA`, so runs of spaces in its value count as one.
    pub is_tokenized: bool,
    /// As it is written.
    pub default: Option<String>,
}

#[derive(Default)]
pub(super) struct Dtd {
    pub entities: Entities,
    /// By the written names of the element and of the attribute.
    pub attribute_rules: FxHashMap<String, BTreeMap<String, AttributeRule>>,
}

/// Reads the DOCTYPE that `text` starts with, and returns it with its length. `start` is its place in the file.
pub(super) fn parse(text: &str, start: Cursor) -> Result<(Dtd, usize), ParseError> {
    let mut parser = Parser { rest: text, dtd: Dtd::default() };
    let parsed = parser.doctype();
    let length = text.len() - parser.rest.len();
    if let Err(error) = parsed {
        return Err(error.or_at(start.after(&text.as_bytes()[..length]).position));
    }
    parser.dtd.entities.check_limits().map_err(|error| error.or_at(start.position))?;
    Ok((parser.dtd, length))
}

struct Parser<'a> {
    rest: &'a str,
    dtd: Dtd,
}

impl<'a> Parser<'a> {
    fn doctype(&mut self) -> Result<(), ParseError> {
        self.expect("<!DOCTYPE")?;
        self.name()?;
        self.external_id()?;
        if self.eat("[") {
            while !self.eat("]") {
                self.declaration()?;
            }
        }
        self.expect(">")
    }

    fn declaration(&mut self) -> Result<(), ParseError> {
        if self.eat("<!--") {
            self.take_until("-->").map(drop)
        } else if self.eat("<?") {
            self.take_until("?>").map(drop)
        } else if self.eat("<!ENTITY") {
            self.entity()
        } else if self.eat("<!ATTLIST") {
            self.attribute_list()
        } else if self.eat("<!ELEMENT") {
            self.take_until(">").map(drop)
        } else if self.eat("<!NOTATION") {
            self.name()?;
            self.external_id()?;
            self.expect(">")
        } else if self.rest.starts_with('%') {
            Err(ParseError::malformed("the DOCTYPE uses a parameter entity, which lsh does not read"))
        } else {
            Err(self.expected("a declaration or `]`"))
        }
    }

    fn entity(&mut self) -> Result<(), ParseError> {
        let is_parameter = self.eat("%");
        let name = self.name()?;
        let entity = if self.external_id()? {
            if self.eat("NDATA") {
                self.name()?;
            }
            Entity::External
        } else {
            Entity::Internal(replacement_text(self.quoted()?)?)
        };
        if !is_parameter {
            self.dtd.entities.declare(name, entity);
        }
        self.expect(">")
    }

    fn attribute_list(&mut self) -> Result<(), ParseError> {
        let element = self.name()?;
        while !self.eat(">") {
            let attribute = self.name()?;
            let is_tokenized = !self.eat("CDATA");
            if is_tokenized {
                if !self.rest.starts_with('(') {
                    self.name()?;
                }
                if self.eat("(") {
                    self.take_until(")")?;
                }
            }
            let mut default = None;
            if !self.eat("#REQUIRED") && !self.eat("#IMPLIED") {
                self.eat("#FIXED");
                default = Some(self.quoted()?.into());
            }
            let rules = self.dtd.attribute_rules.entry(element.into()).or_default();
            rules.entry(attribute.into()).or_insert(AttributeRule { is_tokenized, default });
        }
        Ok(())
    }

    /// Passes over the name of another file, and tells whether there was one.
    fn external_id(&mut self) -> Result<bool, ParseError> {
        if !self.eat("SYSTEM") && !self.eat("PUBLIC") {
            return Ok(false);
        }
        self.quoted()?;
        self.skip_space();
        if self.rest.starts_with(['"', '\'']) {
            self.quoted()?;
        }
        Ok(true)
    }

    fn name(&mut self) -> Result<&'a str, ParseError> {
        self.skip_space();
        let (name, rest) =
            self.rest.split_at(self.rest.find(|c| !is_name_char(c)).unwrap_or(self.rest.len()));
        if name.is_empty() {
            return Err(self.expected("a name"));
        }
        self.rest = rest;
        Ok(name)
    }

    fn quoted(&mut self) -> Result<&'a str, ParseError> {
        for quote in ["\"", "'"] {
            if self.eat(quote) {
                return self.take_until(quote);
            }
        }
        Err(self.expected("a value in quotes"))
    }

    fn take_until(&mut self, end: &str) -> Result<&'a str, ParseError> {
        let (taken, rest) = self.rest.split_once(end).ok_or_else(unfinished)?;
        self.rest = rest;
        Ok(taken)
    }

    fn skip_space(&mut self) {
        self.rest = self.rest.trim_start_matches(is_space);
    }

    /// Passes over white space, and over `token` if it comes next.
    fn eat(&mut self, token: &str) -> bool {
        self.skip_space();
        let Some(rest) = self.rest.strip_prefix(token) else { return false };
        self.rest = rest;
        true
    }

    fn expect(&mut self, token: &str) -> Result<(), ParseError> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn expected(&self, what: &str) -> ParseError {
        if self.rest.is_empty() {
            return unfinished();
        }
        ParseError::malformed(format!("the DOCTYPE needs {what} here"))
    }
}

fn unfinished() -> ParseError {
    let limit = MAX_DOCTYPE_BYTES >> 10;
    ParseError::malformed(format!("the DOCTYPE is cut short, or is longer than {limit} KB"))
}
