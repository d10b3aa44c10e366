//! A context of prefixes, a vocabulary, aliases, and terms with at most a type. Any other gives `None`.

use rustc_hash::FxHashMap;

use super::is_iri;
use super::json::{Json, Kind, Member};

/// What a term's type does to the strings that are its values.
#[derive(Clone)]
pub(super) enum Coercion {
    None,
    Reference,
    Datatype(String),
}

pub(super) struct Definition {
    /// An IRI, or the keyword `@id` or `@type`.
    pub iri: String,
    pub coercion: Coercion,
    pub is_prefix: bool,
}

#[derive(Default)]
pub(super) struct Context {
    pub terms: FxHashMap<String, Definition>,
    vocabulary: Option<String>,
}

fn is_namespace(text: &str) -> bool {
    (text.starts_with("http://") || text.starts_with("https://"))
        && text.ends_with(['/', '#'])
        && is_iri(text)
}

impl Context {
    pub fn of(json: &Json<'_>) -> Option<Self> {
        let members = json.members()?;
        let mut context = Self::default();
        let mut others = Vec::new();
        // A definition may use a prefix that comes after it.
        for member @ Member { key, value } in members {
            lsh_memory::charge(256 + 2 * (value.end - value.start)).ok()?;
            match (&**key, &value.kind) {
                ("@version", Kind::Number("1.1")) => {}
                ("@vocab", Kind::String(iri)) if is_namespace(iri) && context.vocabulary.is_none() => {
                    context.vocabulary = Some(iri.to_string());
                }
                (_, Kind::String(iri)) if is_namespace(iri) && !key.contains(':') => {
                    context.define(
                        key,
                        Definition { iri: iri.to_string(), coercion: Coercion::None, is_prefix: true },
                    )?;
                }
                _ => others.push(member),
            }
        }
        // The other terms are known by name first, so that no definition is taken to be independent of them.
        for Member { key, .. } in &others {
            context
                .define(key, Definition { iri: String::new(), coercion: Coercion::None, is_prefix: false })?;
        }
        for Member { key, value } in others {
            let definition = context.definition(key, value)?;
            context.terms.insert(key.to_string(), definition);
        }
        Some(context)
    }

    fn define(&mut self, term: &str, definition: Definition) -> Option<()> {
        let is_usual = term.starts_with(|c: char| c.is_alphabetic()) && !term.contains('/');
        if is_usual && self.terms.insert(term.into(), definition).is_none() { Some(()) } else { None }
    }

    fn definition(&self, term: &str, json: &Json<'_>) -> Option<Definition> {
        let mut written_iri = json.as_str();
        let mut written_type = None;
        if written_iri.is_none() {
            for Member { key, value } in json.members()? {
                match &**key {
                    "@id" if written_iri.is_none() => written_iri = Some(value.as_str()?),
                    "@type" if written_type.is_none() => written_type = Some(value.as_str()?),
                    _ => return None,
                }
            }
        }
        let iri = match written_iri {
            Some(_) if term.contains(':') => return None,
            Some(keyword @ ("@id" | "@type")) if written_type.is_none() => keyword.into(),
            Some(written) => self.in_definition(written)?,
            None => self.without_terms(term)?,
        };
        // A term for such an IRI would be a prefix.
        if iri.ends_with([':', '/', '?', '#', '[', ']', '@']) {
            return None;
        }
        let coercion = match written_type {
            None => Coercion::None,
            Some("@id") => Coercion::Reference,
            Some(written) => Coercion::Datatype(self.in_definition(written)?),
        };
        Some(Definition { iri, coercion, is_prefix: false })
    }

    fn in_definition(&self, written: &str) -> Option<String> {
        if self.terms.contains_key(written) { None } else { self.without_terms(written) }
    }

    fn without_terms(&self, written: &str) -> Option<String> {
        let iri = self.expand_by_vocabulary(written)?.concat();
        if is_iri(&iri) { Some(iri) } else { None }
    }

    /// The two halves of the IRI that a property or a type stands for.
    pub fn expand_word<'a>(&'a self, written: &'a str) -> Option<[&'a str; 2]> {
        match self.terms.get(written) {
            Some(definition) => Some([&definition.iri, ""]),
            None => self.expand_by_vocabulary(written),
        }
    }

    fn expand_by_vocabulary<'a>(&'a self, written: &'a str) -> Option<[&'a str; 2]> {
        if written.contains(':') || !written.starts_with(char::is_alphabetic) {
            return self.expand_reference(written);
        }
        Some([self.vocabulary.as_deref()?, written])
    }

    /// The two halves of the IRI that an absolute or a compact IRI stands for.
    pub fn expand_reference<'a>(&'a self, written: &'a str) -> Option<[&'a str; 2]> {
        let colon = written.bytes().position(|byte| byte == b':')?;
        let suffix = &written[colon + 1..];
        if suffix.starts_with("//") {
            return Some([written, ""]);
        }
        match self.terms.get(&written[..colon]) {
            Some(prefix) if prefix.is_prefix => Some([&prefix.iri, suffix]),
            Some(_) => None,
            None => Some([written, ""]),
        }
    }
}
