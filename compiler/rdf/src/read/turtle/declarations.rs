//! The base and the prefixes in force, and the IRIs that they give.

use std::borrow::Cow;
use std::sync::Arc;

use lsh_memory::OutOfMemory;
use oxiri::{Iri, IriParseError};
use rustc_hash::FxHashMap;

use crate::Prefixes;
use crate::read::declare_if_usable;

/// What a prefix takes besides its text, with room for the table to double.
const PREFIX_COST: usize = 256;

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Namespace {
    /// It ends after its authority, so that letters and digits can be added without a new check.
    Open(String),
    Valid(String),
    /// It is no IRI, for this reason. Only a lenient reading has such a namespace.
    Invalid(String),
}

impl Namespace {
    pub fn new(iri: String) -> Self {
        if Iri::parse_unchecked(iri.as_str()).path().is_empty() { Self::Valid(iri) } else { Self::Open(iri) }
    }
}

/// The declarations are cheap to clone, since each block of a file starts with those of the block before.
#[derive(Clone)]
pub(super) struct Declarations {
    base: Option<Arc<Iri<String>>>,
    namespaces: Arc<FxHashMap<Box<str>, Namespace>>,
    /// How often the declarations have changed since the start of the file. To repeat one is no change.
    pub changes: usize,
}

impl Declarations {
    pub fn new(base: Option<Iri<String>>) -> Self {
        Self { base: base.map(Arc::new), namespaces: Arc::default(), changes: 0 }
    }

    pub fn set_base(&mut self, iri: String) {
        if self.base.as_ref().is_none_or(|base| base.as_str() != iri) {
            self.base = Some(Arc::new(Iri::parse_unchecked(iri)));
            self.changes += 1;
        }
    }

    pub fn declare(&mut self, prefix: &str, namespace: Namespace) -> Result<(), OutOfMemory> {
        if self.namespace(prefix) == Some(&namespace) {
            return Ok(());
        }
        let (Namespace::Open(text) | Namespace::Valid(text) | Namespace::Invalid(text)) = &namespace;
        lsh_memory::charge(PREFIX_COST + prefix.len() + text.len())?;
        let is_copied = Arc::strong_count(&self.namespaces) > 1;
        if is_copied || self.namespaces.len() == self.namespaces.capacity() {
            lsh_memory::charge(self.namespaces.len() * PREFIX_COST)?;
        }
        Arc::make_mut(&mut self.namespaces).insert(prefix.into(), namespace);
        self.changes += 1;
        Ok(())
    }

    pub fn namespace(&self, prefix: &str) -> Option<&Namespace> {
        self.namespaces.get(prefix)
    }

    pub fn resolve<'a>(&self, reference: &'a str) -> Result<Cow<'a, str>, IriParseError> {
        if is_plain_web_iri(reference.as_bytes()) {
            return Ok(reference.into());
        }
        match &self.base {
            Some(base) => Ok(base.resolve(reference)?.into_inner().into()),
            None => Ok(Iri::parse(reference)?.into_inner().into()),
        }
    }

    pub fn prefixes(&self) -> Result<Prefixes, OutOfMemory> {
        let mut prefixes = Prefixes::default();
        for (prefix, namespace) in self.namespaces.iter() {
            if let Namespace::Open(iri) | Namespace::Valid(iri) = namespace {
                declare_if_usable(&mut prefixes, prefix, iri)?;
            }
        }
        Ok(prefixes)
    }
}

/// Whether `text` has only characters that are valid anywhere in the path, query or fragment of an IRI.
pub(in crate::read) fn is_plain(text: &[u8]) -> bool {
    // Without an early exit, the compiler checks many bytes at once.
    text.iter().fold(true, |is_plain, byte| {
        is_plain & matches!(byte, b'a'..=b'z' | b'A'..=b'Z' | b'-'..=b':' | b'_')
    })
}

/// Recognises most IRIs of real data as valid and resolved, in a fraction of the time that parsing them takes.
pub(in crate::read) fn is_plain_web_iri(iri: &[u8]) -> bool {
    let Some(rest) = iri.strip_prefix(b"http://").or_else(|| iri.strip_prefix(b"https://")) else {
        return false;
    };
    let host_length = rest.iter().take_while(|byte| !matches!(byte, b'/' | b':')).count();
    if rest.get(host_length) != Some(&b'/') {
        return false;
    }
    let has_dot_segment = rest.array_windows().fold(false, |found, pair| found | (pair == b"/."));
    if has_dot_segment {
        return false;
    }
    match memchr::memchr(b'#', rest) {
        Some(hash) => is_plain(&rest[..hash]) && is_plain(&rest[hash + 1..]),
        None => is_plain(rest),
    }
}
