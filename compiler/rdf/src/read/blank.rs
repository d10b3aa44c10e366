//! Blank node labels that are distinct between files and the same on every reading.

use std::borrow::Cow;

use lsh_memory::OutOfMemory;
use oxrdf::{BlankNode, BlankNodeRef, GraphName, Quad, TermRef};
use rustc_hash::FxHashMap;
use sha2::{Digest, Sha256};

use super::Sink;
use super::error::ParseError;
use super::position::Cursor;

/// Which file a blank node belongs to. A file read as both shapes and data keeps one scope.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlankScope {
    Data(usize),
    Shapes(usize),
    /// A file that is given for a program's parameter.
    Argument(usize),
    /// A data file, with the labels that its nodes got in a store.
    Stored(usize, FreshNodes),
}

/// The blank nodes of one load into a store, which no other load has.
///
/// Each is a digest of its label and of a random key, so no table of the labels has to be kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FreshNodes {
    key: [u8; 16],
}

impl FreshNodes {
    pub fn random() -> Self {
        let id = BlankNode::default().as_ref().unique_id().expect("a new blank node is a random number");
        Self { key: id.to_be_bytes() }
    }

    /// The node that stands for the label `label` of the data.
    pub fn node(&self, label: &str) -> BlankNode {
        let digest = Sha256::new_with_prefix(self.key).chain_update(label).finalize();
        let mut id: [u8; 16] = *digest.first_chunk().expect("a digest has 32 bytes");
        // The label is the number in hexadecimal, and RDF/XML needs it to start with a letter.
        id[0] |= 0xc0;
        BlankNode::new_from_unique_id(u128::from_be_bytes(id))
    }
}

impl BlankScope {
    fn prefix(self) -> String {
        match self {
            BlankScope::Data(file) | BlankScope::Stored(file, _) => format!("d{file}"),
            BlankScope::Shapes(file) => format!("s{file}"),
            BlankScope::Argument(file) => format!("_arg{file}"),
        }
    }

    /// The first data file keeps its labels, unless one could be taken for another file's or a made-up one.
    pub fn label(self, written: &str) -> Cow<'_, str> {
        if let BlankScope::Stored(file, fresh) = self {
            return fresh.node(&BlankScope::Data(file).label(written)).into_string().into();
        }
        let could_clash = matches!(written.as_bytes(), [b'd' | b's', b'0'..=b'9', ..] | [b'_', ..]);
        if self == BlankScope::Data(0) && !could_clash {
            written.into()
        } else {
            format!("{}_{written}", self.prefix()).into()
        }
    }

    /// The label of the file's `number`th node that has none of its own.
    pub(super) fn anonymous_label(self, number: usize) -> String {
        let label = format!("{}-{number}", self.prefix());
        match self {
            BlankScope::Stored(_, fresh) => fresh.node(&label).into_string(),
            _ => label,
        }
    }
}

/// Gives the blank nodes that Oxigraph's parsers return their labels in a scope.
pub(super) struct Relabeller {
    scope: BlankScope,
    /// `None` where the syntax has no unlabelled blank nodes.
    anonymous: Option<FxHashMap<u128, usize>>,
}

impl Relabeller {
    pub fn new(scope: BlankScope, has_anonymous_nodes: bool) -> Self {
        Self { scope, anonymous: has_anonymous_nodes.then(FxHashMap::default) }
    }

    /// Gives `quad`, which ends at `end`, to `sink`.
    pub fn pass_on(&mut self, quad: &Quad, end: Cursor, sink: Sink<'_>) -> Result<(), ParseError> {
        let (mut subject_label, mut object_label, mut graph_label) = Default::default();
        let subject = self.relabel(quad.subject.as_ref().into(), &mut subject_label)?;
        let object = self.relabel(quad.object.as_ref(), &mut object_label)?;
        let graph = match &quad.graph_name {
            GraphName::NamedNode(name) => Some(name.into()),
            GraphName::BlankNode(name) => Some(self.relabel(name.into(), &mut graph_label)?),
            GraphName::DefaultGraph => None,
        };
        sink([subject, quad.predicate.as_ref().into(), object], graph, end)
    }

    /// The parsers name an unlabelled node by a random 128-bit number; it is numbered by appearance instead.
    fn relabel<'a>(&mut self, term: TermRef<'a>, label: &'a mut String) -> Result<TermRef<'a>, OutOfMemory> {
        let TermRef::BlankNode(node) = term else { return Ok(term) };
        *label = match (&mut self.anonymous, node.unique_id()) {
            (Some(numbers), Some(id)) if id > u128::from(u64::MAX) => {
                let next = numbers.len();
                if next == numbers.capacity() {
                    lsh_memory::charge(next * 3 * size_of::<(u128, usize)>())?;
                }
                self.scope.anonymous_label(*numbers.entry(id).or_insert(next))
            }
            _ => self.scope.label(node.as_str()).into_owned(),
        };
        Ok(BlankNodeRef::new_unchecked(label).into())
    }
}
