//! Prefixes, which expand names, and which show terms the way their authors wrote them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use oxrdf::{LiteralRef, TermRef};

use crate::vocab::{self, xsd};
use crate::{as_triple_term, triple_parts};

/// A set of prefix declarations. It is cheap to clone.
#[derive(Clone, Debug, Default)]
pub struct Prefixes {
    table: Arc<Table>,
}

#[derive(Clone, Debug, Default)]
struct Table {
    namespaces: BTreeMap<String, String>,
    /// The prefixes of each namespace. Each is paired with its length, so that the shortest sorts first.
    by_namespace: BTreeMap<String, BTreeSet<(usize, String)>>,
    /// An IRI can be abbreviated only at these offsets.
    namespace_lengths: BTreeSet<usize>,
}

/// The part of an IRI after its last `#`, `/` or `:`.
pub fn local_name(iri: &str) -> &str {
    iri.rsplit(['#', '/', ':']).next().unwrap_or(iri)
}

/// A local name may follow a prefix in Turtle, SPARQL and programs alike if it is made of these characters,
/// with hyphens between them.
fn is_name_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

impl Prefixes {
    /// The prefixes `rdf`, `rdfs`, `xsd`, `sh` and `owl`.
    pub fn standard() -> Self {
        let pairs = [
            ("rdf", vocab::RDF),
            ("rdfs", vocab::RDFS),
            ("xsd", vocab::XSD),
            ("sh", vocab::SH),
            ("owl", vocab::OWL),
        ];
        let mut prefixes = Self::default();
        for (prefix, namespace) in pairs {
            prefixes.declare(prefix, namespace);
        }
        prefixes
    }

    /// Declares `prefix`, in place of any earlier meaning.
    pub fn declare(&mut self, prefix: &str, namespace: &str) {
        let table = Arc::make_mut(&mut self.table);
        let ranked = (prefix.len(), prefix.to_owned());
        if let Some(earlier) = table.namespaces.insert(prefix.into(), namespace.into())
            && let Some(prefixes) = table.by_namespace.get_mut(&earlier)
        {
            prefixes.remove(&ranked);
        }
        table.by_namespace.entry(namespace.into()).or_default().insert(ranked);
        table.namespace_lengths.insert(namespace.len());
    }

    /// Adds the prefixes of `other` that have no meaning yet.
    pub fn fill_from(&mut self, other: &Prefixes) {
        if self.table.namespaces.is_empty() {
            self.clone_from(other);
            return;
        }
        for (prefix, namespace) in other.iter() {
            if self.namespace(prefix).is_none() {
                self.declare(prefix, namespace);
            }
        }
    }

    pub fn namespace(&self, prefix: &str) -> Option<&str> {
        self.table.namespaces.get(prefix).map(String::as_str)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.table.namespaces.iter().map(|(prefix, namespace)| (prefix.as_str(), namespace.as_str()))
    }

    /// The shortest prefix of the longest namespace that abbreviates `iri`, and the rest.
    fn abbreviate<'a>(&self, iri: &'a str) -> Option<(&str, &'a str)> {
        if !iri.ends_with(is_name_character) {
            return None;
        }
        let earliest_cut = iri.trim_end_matches(|c| is_name_character(c) || c == '-').len();
        for (prefix, cut) in self.namespaces_of(iri, earliest_cut) {
            let local = &iri[cut..];
            if local.starts_with(is_name_character) {
                return Some((prefix, local));
            }
        }
        None
    }

    /// The shortest prefix and the length of each namespace that `iri` starts with, from the longest namespace down
    /// to those of `min_length`.
    pub(crate) fn namespaces_of(&self, iri: &str, min_length: usize) -> impl Iterator<Item = (&str, usize)> {
        self.table.namespace_lengths.range(min_length..iri.len()).rev().filter_map(move |&length| {
            let (_, prefix) = self.table.by_namespace.get(iri.get(..length)?)?.first()?;
            Some((prefix.as_str(), length))
        })
    }

    /// Writes `iri` as a prefixed name if it can be one, and otherwise in angle brackets.
    pub fn show_iri(&self, iri: &str) -> String {
        match self.abbreviate(iri) {
            Some((prefix, local)) => format!("{prefix}:{local}"),
            None => format!("<{iri}>"),
        }
    }

    /// Like [`Prefixes::show_iri`], for a query or a path, where a name may have dots as `cim:Line.length` has.
    pub fn show_dotted_iri(&self, iri: &str) -> String {
        let mut stem = iri;
        while self.abbreviate(stem).is_none() {
            let Some((before_dot, piece)) = stem.rsplit_once('.') else { return format!("<{iri}>") };
            if !piece.split('-').all(|word| !word.is_empty() && word.chars().all(is_name_character)) {
                return format!("<{iri}>");
            }
            stem = before_dot;
        }
        self.show_iri(stem) + &iri[stem.len()..]
    }

    /// The prefix that [`Prefixes::show`] uses for `term`, if it uses one. For a triple term, ask about each of its
    /// [`basic_terms`](crate::basic_terms).
    pub fn used_by(&self, term: TermRef<'_>) -> Option<&str> {
        let iri = match term {
            TermRef::NamedNode(iri) => iri,
            TermRef::Literal(literal) if shows_datatype(literal) => literal.datatype(),
            _ => return None,
        };
        self.abbreviate(iri.as_str()).map(|(prefix, _)| prefix)
    }

    /// Writes `term` as in Turtle.
    pub fn show<'a>(&self, term: impl Into<TermRef<'a>>) -> String {
        match term.into() {
            TermRef::NamedNode(iri) => self.show_iri(iri.as_str()),
            TermRef::Literal(literal) if has_bare_form(literal) => literal.value().into(),
            TermRef::Literal(literal) if shows_datatype(literal) => {
                let quoted = LiteralRef::new_simple_literal(literal.value());
                format!("{quoted}^^{}", self.show_iri(literal.datatype().as_str()))
            }
            term if let Some(triple) = as_triple_term(term) => {
                let [subject, predicate, object] = triple_parts(triple).map(|part| self.show(part));
                format!("<<( {subject} {predicate} {object} )>>")
            }
            other => other.to_string(),
        }
    }
}

/// Whether Turtle writes `literal` with `^^` and its datatype.
pub(crate) fn shows_datatype(literal: LiteralRef<'_>) -> bool {
    literal.language().is_none() && literal.datatype() != xsd::STRING && !has_bare_form(literal)
}

/// Whether Turtle writes `literal` without quotes.
fn has_bare_form(literal: LiteralRef<'_>) -> bool {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = literal.value().strip_prefix('-').unwrap_or(literal.value());
    match literal.datatype() {
        xsd::BOOLEAN => matches!(literal.value(), "true" | "false"),
        xsd::INTEGER => is_digits(unsigned),
        xsd::DECIMAL => {
            unsigned.split_once('.').is_some_and(|(whole, fraction)| is_digits(whole) && is_digits(fraction))
        }
        _ => false,
    }
}
