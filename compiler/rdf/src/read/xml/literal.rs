//! The text of an XML literal, in Exclusive XML Canonicalization with comments.

use super::events::{Element, Event};
use super::namespaces::Namespaces;
use super::{append, is_space};
use crate::read::error::ParseError;

#[derive(Default)]
pub(super) struct XmlLiteral {
    pub text: String,
    /// How many elements of the literal are open.
    pub depth: usize,
    /// The namespaces that the text has declared.
    declared: Namespaces,
}

impl XmlLiteral {
    pub fn write(&mut self, event: Event<'_>) -> Result<(), ParseError> {
        match event {
            Event::Start(element) => self.write_start_tag(element),
            Event::End(name) => {
                self.declared.leave(self.depth);
                self.depth -= 1;
                self.write_all(&["</", name, ">"])
            }
            Event::Text(text) => self.write_escaped(text, &['&', '<', '>', '\r']),
            Event::Comment(text) => self.write_all(&["<!--", text, "-->"]),
            Event::Instruction(text) => {
                let (target, data) = text.split_once(is_space).unwrap_or((text, ""));
                let data = data.trim_start_matches(is_space);
                self.write_all(&["<?", target, if data.is_empty() { "" } else { " " }, data, "?>"])
            }
        }
    }

    fn write_start_tag(&mut self, mut element: Element<'_>) -> Result<(), ParseError> {
        self.depth += 1;
        self.write_all(&["<", element.name.written])?;
        let mut used = vec![element.name];
        used.extend(
            element.attributes.iter().map(|attribute| attribute.name).filter(|name| !name.prefix.is_empty()),
        );
        used.sort_by_key(|name| name.prefix);
        for name in used {
            if self.declared.get(name.prefix) != name.namespace {
                self.declared.bind(name.prefix, name.namespace, self.depth)?;
                self.write_all(&[" xmlns", if name.prefix.is_empty() { "" } else { ":" }, name.prefix])?;
                self.write_value(name.namespace)?;
            }
        }
        element.attributes.sort_by_key(|attribute| (attribute.name.namespace, attribute.name.local));
        for attribute in element.attributes {
            self.write_all(&[" ", attribute.name.written])?;
            self.write_value(attribute.value)?;
        }
        self.write_all(&[">"])
    }

    fn write_value(&mut self, value: &str) -> Result<(), ParseError> {
        self.write_all(&["=\""])?;
        self.write_escaped(value, &['&', '<', '"', '\t', '\n', '\r'])?;
        self.write_all(&["\""])
    }

    fn write_escaped(&mut self, mut text: &str, escaped: &[char]) -> Result<(), ParseError> {
        while let Some(at) = text.find(escaped) {
            let reference = match text.as_bytes()[at] {
                b'&' => "&amp;",
                b'<' => "&lt;",
                b'>' => "&gt;",
                b'"' => "&quot;",
                b'\t' => "&#x9;",
                b'\n' => "&#xA;",
                _ => "&#xD;",
            };
            self.write_all(&[&text[..at], reference])?;
            text = &text[at + 1..];
        }
        self.write_all(&[text])
    }

    fn write_all(&mut self, pieces: &[&str]) -> Result<(), ParseError> {
        for piece in pieces {
            append(&mut self.text, piece)?;
        }
        Ok(())
    }
}
