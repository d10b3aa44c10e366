//! Blank node labels that are distinct between files and the same on every reading.

use std::borrow::Cow;

use oxrdf::BlankNodeRef;
use rustc_hash::FxHashMap;

/// Which file a blank node belongs to. A file read as both shapes and data keeps one scope.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlankScope {
    Data(usize),
    Shapes(usize),
}

impl BlankScope {
    fn prefix(self) -> String {
        match self {
            BlankScope::Data(file) => format!("d{file}"),
            BlankScope::Shapes(file) => format!("s{file}"),
        }
    }

    /// The first data file keeps its labels, unless one could be taken for another file's or a made-up one.
    pub(super) fn label(self, written: &str) -> Cow<'_, str> {
        let could_clash = matches!(written.as_bytes(), [b'd' | b's', b'0'..=b'9', ..] | [b'_', ..]);
        if self == BlankScope::Data(0) && !could_clash {
            written.into()
        } else {
            format!("{}_{written}", self.prefix()).into()
        }
    }
}

pub(super) struct Relabeller {
    scope: BlankScope,
    /// `None` where the syntax has no unlabelled blank nodes.
    anonymous: Option<FxHashMap<u128, usize>>,
}

impl Relabeller {
    pub fn new(scope: BlankScope, has_anonymous_nodes: bool) -> Self {
        Self { scope, anonymous: has_anonymous_nodes.then(FxHashMap::default) }
    }

    /// The parsers name an unlabelled node by a random 128-bit number; it is numbered by appearance instead.
    pub fn label(&mut self, node: BlankNodeRef<'_>) -> String {
        match (&mut self.anonymous, node.unique_id()) {
            (Some(numbers), Some(id)) if id > u128::from(u64::MAX) => {
                let next = numbers.len();
                format!("{}-{}", self.scope.prefix(), numbers.entry(id).or_insert(next))
            }
            _ => self.scope.label(node.as_str()).into_owned(),
        }
    }
}
