//! The prefixes in scope. A look-up takes constant time, however many there are.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::read::error::{ParseError, invisible_character};
use crate::xml_name::is_name;

pub(super) const XML: &str = "http://www.w3.org/XML/1998/namespace";

/// The name of an element or an attribute.
#[derive(Clone, Copy)]
pub(super) struct Name<'a> {
    pub written: &'a str,
    pub prefix: &'a str,
    pub local: &'a str,
    /// Empty if the name is in no namespace.
    pub namespace: &'a str,
}

struct Binding {
    prefix: Rc<str>,
    /// What the prefix meant outside the element.
    shadowed: Option<Rc<str>>,
    depth: usize,
}

#[derive(Default)]
pub(super) struct Namespaces {
    current: FxHashMap<Rc<str>, Rc<str>>,
    bindings: Vec<Binding>,
}

impl Namespaces {
    /// Binds `prefix` within the element at `depth`. The default namespace has the empty prefix.
    pub fn bind(&mut self, prefix: &str, namespace: &str, depth: usize) -> Result<(), ParseError> {
        lsh_memory::reserve(&mut self.bindings, 1)?;
        lsh_memory::charge(prefix.len() + namespace.len() + 128)?;
        let prefix: Rc<str> = prefix.into();
        let shadowed = self.current.insert(Rc::clone(&prefix), namespace.into());
        self.bindings.push(Binding { prefix, shadowed, depth });
        Ok(())
    }

    /// Undoes the bindings of the element at `depth`.
    pub fn leave(&mut self, depth: usize) {
        while let Some(binding) = self.bindings.pop_if(|binding| binding.depth == depth) {
            match binding.shadowed {
                Some(namespace) => self.current.insert(binding.prefix, namespace),
                None => self.current.remove(&binding.prefix),
            };
        }
    }

    /// Empty if `prefix` is not bound.
    pub fn get(&self, prefix: &str) -> &str {
        if prefix == "xml" {
            return XML;
        }
        self.current.get(prefix).map_or("", |namespace| namespace)
    }

    pub fn element_name<'a>(&'a self, written: &'a str) -> Result<Name<'a>, ParseError> {
        let name = self.attribute_name(written)?;
        if name.prefix.is_empty() {
            return Ok(Name { namespace: self.get(""), ..name });
        }
        Ok(name)
    }

    /// The default namespace does not apply to attributes.
    pub fn attribute_name<'a>(&'a self, written: &'a str) -> Result<Name<'a>, ParseError> {
        if !is_name(written) {
            let cause = written.chars().find_map(invisible_character);
            return Err(ParseError::malformed(cause.unwrap_or(format!("`{written}` is not an XML name"))));
        }
        let Some(colon) = written.bytes().position(|byte| byte == b':') else {
            return Ok(Name { written, prefix: "", local: written, namespace: "" });
        };
        let prefix = &written[..colon];
        let local = &written[colon + 1..];
        let namespace = self.get(prefix);
        if prefix.is_empty() || namespace.is_empty() {
            let cause = format!("the prefix of `{written}` is not declared; add `xmlns:{prefix}=\"…\"`");
            return Err(ParseError::malformed(cause));
        }
        Ok(Name { written, prefix, local, namespace })
    }
}
