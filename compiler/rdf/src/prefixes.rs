//! Prefixes: for expanding names, and for showing terms the way their authors wrote them.

use std::collections::BTreeMap;

use oxrdf::{LiteralRef, TermRef};

use crate::vocab::{self, xsd};

#[derive(Clone, Debug, Default)]
pub struct Prefixes {
    namespaces: BTreeMap<String, String>,
}

/// The part of an IRI after its last `#`, `/` or `:`.
pub fn local_name(iri: &str) -> &str {
    iri.rsplit(['#', '/', ':']).next().unwrap_or(iri)
}

/// Whether `local` may follow a prefix in Turtle, SPARQL and programs alike.
fn is_plain_local(local: &str) -> bool {
    let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    local.starts_with(is_word) && local.ends_with(is_word) && local.chars().all(|c| is_word(c) || c == '-')
}

impl Prefixes {
    /// `rdf`, `rdfs`, `xsd`, `sh` and `owl`.
    pub fn standard() -> Self {
        let pairs = [
            ("rdf", vocab::RDF),
            ("rdfs", vocab::RDFS),
            ("xsd", vocab::XSD),
            ("sh", vocab::SH),
            ("owl", vocab::OWL),
        ];
        Self {
            namespaces: pairs
                .into_iter()
                .map(|(prefix, namespace)| (prefix.into(), namespace.into()))
                .collect(),
        }
    }

    /// Declares `prefix`, in place of any earlier meaning.
    pub fn declare(&mut self, prefix: &str, namespace: &str) {
        self.namespaces.insert(prefix.into(), namespace.into());
    }

    /// Adds the prefixes of `other` that have no meaning yet.
    pub fn fill_from(&mut self, other: &Prefixes) {
        for (prefix, namespace) in other.iter() {
            self.namespaces.entry(prefix.into()).or_insert_with(|| namespace.into());
        }
    }

    pub fn namespace(&self, prefix: &str) -> Option<&str> {
        self.namespaces.get(prefix).map(String::as_str)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.namespaces.iter().map(|(prefix, namespace)| (prefix.as_str(), namespace.as_str()))
    }

    /// The shortest prefix that abbreviates `iri`, and the rest.
    fn abbreviate<'a>(&self, iri: &'a str) -> Option<(&str, &'a str)> {
        self.iter()
            .filter_map(|(prefix, namespace)| Some((prefix, iri.strip_prefix(namespace)?)))
            .filter(|(_, local)| is_plain_local(local))
            .min_by_key(|(prefix, local)| (local.len(), prefix.len()))
    }

    pub fn show_iri(&self, iri: &str) -> String {
        self.abbreviate(iri).map_or_else(|| format!("<{iri}>"), |(prefix, local)| format!("{prefix}:{local}"))
    }

    /// The prefix that showing `term` uses.
    pub fn used_by(&self, term: TermRef<'_>) -> Option<&str> {
        let iri = match term {
            TermRef::NamedNode(iri) => iri,
            TermRef::Literal(it)
                if it.language().is_none() && it.datatype() != xsd::STRING && !has_bare_form(it) =>
            {
                it.datatype()
            }
            _ => return None,
        };
        self.abbreviate(iri.as_str()).map(|(prefix, _)| prefix)
    }

    /// `term` in Turtle.
    pub fn show<'a>(&self, term: impl Into<TermRef<'a>>) -> String {
        match term.into() {
            TermRef::NamedNode(iri) => self.show_iri(iri.as_str()),
            TermRef::Literal(literal) if has_bare_form(literal) => literal.value().into(),
            TermRef::Literal(literal)
                if literal.language().is_none() && literal.datatype() != xsd::STRING =>
            {
                format!(
                    "{}^^{}",
                    LiteralRef::new_simple_literal(literal.value()),
                    self.show_iri(literal.datatype().as_str())
                )
            }
            other => other.to_string(),
        }
    }
}

/// Whether Turtle writes `literal` without quotes.
fn has_bare_form(literal: LiteralRef<'_>) -> bool {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = literal.value().strip_prefix('-').unwrap_or(literal.value());
    match literal.datatype() {
        xsd::BOOLEAN => matches!(literal.value(), "true" | "false"),
        xsd::INTEGER => is_digits(unsigned),
        xsd::DECIMAL => {
            unsigned.split_once('.').is_some_and(|(whole, part)| is_digits(whole) && is_digits(part))
        }
        _ => false,
    }
}
