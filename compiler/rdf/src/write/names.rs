//! The prefixed names of a written graph.

use std::collections::BTreeMap;

use oxrdf::{TermRef, Triple};
use rustc_hash::FxHashSet;

use crate::xml_name::{is_name, is_name_char};
use crate::{Prefixes, basic_terms, triple_parts};

/// An IRI as a prefix and a local name.
pub(super) struct PrefixedName<'a> {
    pub prefix: &'a str,
    pub local: &'a str,
}

/// Abbreviates IRIs as far as Turtle allows without escapes, and remembers the prefixes that it has used.
pub(super) struct Names<'a> {
    pub prefixes: &'a Prefixes,
    /// The namespace of each prefix that has been used.
    pub used: BTreeMap<&'a str, &'a str>,
}

impl<'a> Names<'a> {
    pub fn new(prefixes: &'a Prefixes) -> Self {
        Self { prefixes, used: BTreeMap::new() }
    }

    /// `iri` by the shortest prefix of the longest namespace that abbreviates it.
    pub fn abbreviate(&mut self, iri: &'a str) -> Option<PrefixedName<'a>> {
        let earliest_cut = iri.trim_end_matches(|c| is_name_char(c) || c == '%').len();
        for (prefix, cut) in self.prefixes.namespaces_of(iri, earliest_cut) {
            let (namespace, local) = iri.split_at(cut);
            if is_prefix(prefix) && is_local_name(local) {
                self.used.insert(prefix, namespace);
                return Some(PrefixedName { prefix, local });
            }
        }
        None
    }
}

fn is_prefix(prefix: &str) -> bool {
    prefix.is_empty() || (is_name(prefix) && !prefix.starts_with('_') && !prefix.ends_with('.'))
}

/// Whether Turtle takes `local`, which is made of name characters and `%`, after a prefix.
fn is_local_name(local: &str) -> bool {
    let Some(first) = local.chars().next() else { return false };
    let starts_well = first.is_ascii_digit() || first == '%' || is_name(&local[..first.len_utf8()]);
    let starts_with_hex =
        |text: &str| text.as_bytes().get(..2).is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit));
    starts_well && !local.ends_with('.') && local.split('%').skip(1).all(starts_with_hex)
}

/// Every IRI of `triples`, datatypes included, with repeats.
pub(super) fn iris(triples: &[Triple]) -> impl Iterator<Item = &str> {
    let terms = triples.iter().flat_map(triple_parts).flat_map(basic_terms);
    terms.filter_map(|term| match term {
        TermRef::NamedNode(iri) => Some(iri.as_str()),
        TermRef::Literal(literal) => Some(literal.datatype().as_str()),
        _ => None,
    })
}

/// The prefixes to write `triples` with: those of `own`, and those of `data` for every other namespace.
///
/// If the two give one prefix different meanings, and `triples` need the meaning that it has in `own`, the prefix
/// of `data` gets a number.
pub fn merge_prefixes(own: &Prefixes, data: &Prefixes, triples: &[Triple]) -> Prefixes {
    let named: FxHashSet<&str> = own.iter().map(|(_, namespace)| namespace).collect();
    let mut merged = own.clone();
    let mut clashes = Vec::new();
    for (prefix, namespace) in data.iter() {
        if named.contains(namespace) {
            continue;
        }
        if own.namespace(prefix).is_none() {
            merged.declare(prefix, namespace);
        } else {
            clashes.push((prefix, namespace));
        }
    }
    if clashes.is_empty() {
        return merged;
    }

    let mut names = Names::new(own);
    for iri in iris(triples) {
        names.abbreviate(iri);
    }
    for (prefix, namespace) in clashes {
        if names.used.contains_key(prefix) {
            merged.declare(&numbered(prefix, &merged), namespace);
        } else {
            merged.declare(prefix, namespace);
        }
    }
    merged
}

/// A prefix like `prefix` that is not among `taken`.
fn numbered(prefix: &str, taken: &Prefixes) -> String {
    let stem = if prefix.is_empty() { "ns" } else { prefix };
    let mut number = 2;
    while taken.namespace(&format!("{stem}{number}")).is_some() {
        number += 1;
    }
    format!("{stem}{number}")
}
