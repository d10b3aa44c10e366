//! The terms of one stretch of a file, before they join the index.
//!
//! A term may be in the table more than once. A blank node without a label gets one only when its first triple
//! is delivered, since the label counts the nodes of all the stretches before.

use std::ops::Range;

use lsh_memory::OutOfMemory;
use oxrdf::vocab::{rdf, xsd};
use oxrdf::{BlankNodeRef, LiteralRef, NamedNodeRef, NamedOrBlankNode, Term, TermRef, Triple};

use crate::read::BlankScope;
use crate::read::lenient::InvalidTerm;
use crate::{Direction, Language, triple_term, vocab};

/// About how much text a term has.
const BYTES_PER_TERM: usize = 32;

/// A term of a [`TermTable`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Node(u32);

/// Every table starts with the IRIs that the syntax has short forms for.
const VOCABULARY: [NamedNodeRef<'static>; 9] = [
    rdf::TYPE,
    rdf::FIRST,
    rdf::REST,
    rdf::NIL,
    vocab::REIFIES,
    xsd::INTEGER,
    xsd::DECIMAL,
    xsd::DOUBLE,
    xsd::BOOLEAN,
];

impl Node {
    pub const TYPE: Self = Self(0);
    pub const FIRST: Self = Self(1);
    pub const REST: Self = Self(2);
    pub const NIL: Self = Self(3);
    pub const REIFIES: Self = Self(4);
    pub const INTEGER: Self = Self(5);
    pub const DECIMAL: Self = Self(6);
    pub const DOUBLE: Self = Self(7);
    pub const BOOLEAN: Self = Self(8);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The ranges are of the table's text.
enum Entry {
    Vocabulary(NamedNodeRef<'static>),
    Iri(Range<usize>),
    Blank(Range<usize>),
    Unlabelled,
    String(Range<usize>),
    Typed { value: Range<usize>, datatype: Node },
    Tagged { value: Range<usize>, language: Range<usize>, direction: Option<Direction> },
    Triple([Node; 3]),
    Invalid(Box<InvalidTerm>),
}

/// Makes up the labels of one file's blank nodes.
pub(in crate::read) struct Labels {
    scope: BlankScope,
    used: usize,
}

impl Labels {
    pub fn new(scope: BlankScope) -> Self {
        Self { scope, used: 0 }
    }
}

pub(super) struct TermTable {
    text: String,
    entries: Vec<Entry>,
    has_invalid_terms: bool,
}

impl TermTable {
    pub fn new() -> Self {
        Self {
            text: String::new(),
            entries: VOCABULARY.map(Entry::Vocabulary).into(),
            has_invalid_terms: false,
        }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn reserve(&mut self, terms: usize) -> Result<(), OutOfMemory> {
        lsh_memory::reserve(&mut self.entries, terms)?;
        lsh_memory::charge(terms * BYTES_PER_TERM)?;
        self.text.reserve(terms * BYTES_PER_TERM);
        Ok(())
    }

    pub fn add_iri(&mut self, namespace: &str, rest: &str) -> Result<Node, OutOfMemory> {
        let start = self.store(namespace)?.start;
        let end = self.store(rest)?.end;
        self.add(Entry::Iri(start..end))
    }

    pub fn add_blank(&mut self, label: &str) -> Result<Node, OutOfMemory> {
        let label = self.store(label)?;
        self.add(Entry::Blank(label))
    }

    pub fn add_unlabelled(&mut self) -> Result<Node, OutOfMemory> {
        self.add(Entry::Unlabelled)
    }

    pub fn add_string(&mut self, value: &str) -> Result<Node, OutOfMemory> {
        let value = self.store(value)?;
        self.add(Entry::String(value))
    }

    pub fn add_typed(&mut self, value: &str, datatype: Node) -> Result<Node, OutOfMemory> {
        let value = self.store(value)?;
        self.add(Entry::Typed { value, datatype })
    }

    pub fn add_tagged(
        &mut self,
        value: &str,
        language: &str,
        direction: Option<Direction>,
    ) -> Result<Node, OutOfMemory> {
        let value = self.store(value)?;
        let language = self.store(language)?;
        self.text[language.clone()].make_ascii_lowercase();
        self.add(Entry::Tagged { value, language, direction })
    }

    /// A triple term with an invalid part is that invalid term.
    pub fn add_triple(&mut self, parts: [Node; 3]) -> Result<Node, OutOfMemory> {
        for part in parts {
            if self.invalid(part).is_some() {
                return Ok(part);
            }
        }
        self.add(Entry::Triple(parts))
    }

    pub fn add_invalid(&mut self, term: InvalidTerm) -> Result<Node, OutOfMemory> {
        lsh_memory::charge(size_of::<InvalidTerm>() + term.cause.len())?;
        self.has_invalid_terms = true;
        self.add(Entry::Invalid(term.into()))
    }

    #[inline]
    pub fn invalid(&self, node: Node) -> Option<&InvalidTerm> {
        if self.has_invalid_terms
            && let Entry::Invalid(term) = &self.entries[node.index()]
        {
            return Some(term);
        }
        None
    }

    /// How many triple terms lie within one another in `node`.
    pub fn depth(&self, mut node: Node) -> usize {
        let mut depth = 0;
        while let Entry::Triple([_, _, object]) = self.entries[node.index()] {
            depth += 1;
            node = object;
        }
        depth
    }

    /// Gives a label to each blank node in `node` that has none.
    #[inline]
    pub fn label(&mut self, node: Node, labels: &mut Labels) -> Result<(), OutOfMemory> {
        match self.entries[node.index()] {
            Entry::Unlabelled => {
                let label = self.store(&labels.scope.anonymous_label(labels.used))?;
                labels.used += 1;
                self.entries[node.index()] = Entry::Blank(label);
            }
            Entry::Triple([subject, _, object]) => {
                self.label(subject, labels)?;
                self.label(object, labels)?;
            }
            _ => {}
        }
        Ok(())
    }

    /// `node`, if it is a valid IRI or a blank node with a label.
    pub fn resource(&self, node: Node) -> Option<NamedOrBlankNode> {
        match self.entries[node.index()] {
            Entry::Vocabulary(_) | Entry::Iri(_) | Entry::Blank(_) => {
                self.get(node).into_owned().try_into().ok()
            }
            _ => None,
        }
    }

    /// Lends `node`, which is valid and has been labelled, to `receive`.
    #[inline]
    pub fn with_term<R>(&self, node: Node, receive: impl FnOnce(TermRef<'_>) -> R) -> R {
        match self.entries[node.index()] {
            Entry::Triple(_) => receive(self.owned(node).as_ref()),
            _ => receive(self.get(node)),
        }
    }

    /// `node`, which is valid, has been labelled, and is no triple term.
    #[inline]
    pub fn get(&self, node: Node) -> TermRef<'_> {
        let text = |range: &Range<usize>| &self.text[range.clone()];
        match &self.entries[node.index()] {
            Entry::Vocabulary(_) | Entry::Iri(_) => self.iri(node).into(),
            Entry::Blank(label) => BlankNodeRef::new_unchecked(text(label)).into(),
            Entry::String(value) => LiteralRef::new_simple_literal(text(value)).into(),
            Entry::Typed { value, datatype } => {
                LiteralRef::new_typed_literal(text(value), self.iri(*datatype)).into()
            }
            Entry::Tagged { value, language, direction } => {
                Language { tag: text(language), direction: *direction }.literal(text(value)).into()
            }
            Entry::Unlabelled | Entry::Triple(_) | Entry::Invalid(_) => {
                unreachable!("the term cannot be borrowed from the table")
            }
        }
    }

    /// `node`, which is a valid IRI.
    #[inline]
    pub fn iri(&self, node: Node) -> NamedNodeRef<'_> {
        match &self.entries[node.index()] {
            Entry::Vocabulary(iri) => *iri,
            Entry::Iri(range) => NamedNodeRef::new_unchecked(&self.text[range.clone()]),
            _ => unreachable!("the grammar allows only an IRI as a predicate or a datatype"),
        }
    }

    fn owned(&self, node: Node) -> Term {
        let Entry::Triple([subject, predicate, object]) = self.entries[node.index()] else {
            return self.get(node).into_owned();
        };
        let subject = self.resource(subject).expect("the grammar allows only a resource as a subject");
        let triple = Triple::new(subject, self.iri(predicate), self.owned(object));
        triple_term(triple).expect("the parser has checked the depth and the feature")
    }

    #[inline]
    fn store(&mut self, text: &str) -> Result<Range<usize>, OutOfMemory> {
        let start = self.text.len();
        if self.text.capacity() - start < text.len() {
            lsh_memory::charge(self.text.capacity() + text.len())?;
        }
        self.text.push_str(text);
        Ok(start..self.text.len())
    }

    #[inline]
    fn add(&mut self, entry: Entry) -> Result<Node, OutOfMemory> {
        let node = Node(self.entries.len() as u32);
        lsh_memory::reserve(&mut self.entries, 1)?;
        self.entries.push(entry);
        Ok(node)
    }
}
