//! Terms packed into one string, so that a term costs its text and a few words.

use std::borrow::Cow;
use std::hash::BuildHasher;

use hashbrown::HashTable;
use lsh_memory::OutOfMemory;
use oxrdf::vocab::xsd;
use oxrdf::{BlankNodeRef, LiteralRef, NamedNodeRef, Term, TermRef};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::{Direction, Language, TermView, heap_size};

/// A term of one graph. Two ids of that graph are equal exactly when their terms are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TermId(pub(crate) u32);

impl TermId {
    /// A dense number, for tables indexed by term.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a term is apart from its text: one of three plain kinds, a datatype or language, or a triple term.
type Tag = u32;
const IRI: Tag = 0;
const BLANK: Tag = 1;
const STRING: Tag = 2;
const FIRST_ANNOTATION: Tag = 3;
/// A triple term has no text. Its tag is this plus its place in [`Dictionary::triple_terms`].
const FIRST_TRIPLE_TERM: Tag = 1 << 31;

#[derive(Clone, Copy, Debug)]
struct Entry {
    end: usize,
    tag: Tag,
    /// Kept so that growing the table never reads the text.
    text_hash: u32,
}

#[derive(Debug, Default)]
pub(crate) struct Dictionary {
    text: String,
    entries: Vec<Entry>,
    table: HashTable<TermId>,
    /// Datatype IRIs and language tags. Only the former hold a colon.
    annotations: Vec<Annotation>,
    tags: FxHashMap<Box<str>, Tag>,
    /// These are kept whole, since a [`TermRef`] can only borrow a whole triple.
    triple_terms: Vec<Term>,
    triple_term_ids: HashTable<TermId>,
}

#[derive(Debug)]
struct Annotation {
    /// For a language, this includes the direction, as in `ar--rtl`.
    text: Box<str>,
    is_language: bool,
    direction: Option<Direction>,
}

impl Annotation {
    fn new(text: &str) -> Self {
        let is_language = !text.contains(':');
        let direction = if is_language {
            Language::split(text).ok().and_then(|language| language.direction)
        } else {
            None
        };
        Self { text: text.into(), is_language, direction }
    }

    fn literal<'a>(&'a self, text: &'a str) -> LiteralRef<'a> {
        if !self.is_language {
            return LiteralRef::new_typed_literal(text, NamedNodeRef::new_unchecked(&self.text));
        }
        let suffix_length = if self.direction.is_some() { "--ltr".len() } else { 0 };
        Language { tag: &self.text[..self.text.len() - suffix_length], direction: self.direction }
            .literal(text)
    }
}

fn hash_text(text: &str) -> u32 {
    (FxBuildHasher.hash_one(text.as_bytes()) >> 16) as u32
}

fn hash_term(term: TermRef<'_>) -> u32 {
    (FxBuildHasher.hash_one(term) >> 16) as u32
}

fn table_hash(text_hash: u32, tag: Tag) -> u64 {
    let mixed = (u64::from(text_hash) | u64::from(tag) << 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    mixed ^ mixed >> 32
}

fn text_of<'a>(text: &'a str, entries: &[Entry], id: TermId) -> &'a str {
    let start = id.index().checked_sub(1).map_or(0, |previous| entries[previous].end);
    &text[start..entries[id.index()].end]
}

/// What a term is apart from its text.
enum Kind<'a> {
    Plain(Tag),
    /// A datatype IRI or a language tag, which each dictionary numbers for itself.
    Annotated(Cow<'a, str>),
    TripleTerm,
}

fn split(term: TermRef<'_>) -> (&str, Kind<'_>) {
    match TermView::of(term) {
        TermView::NamedNode(iri) => (iri.as_str(), Kind::Plain(IRI)),
        TermView::BlankNode(blank) => (blank.as_str(), Kind::Plain(BLANK)),
        TermView::Triple(_) => ("", Kind::TripleTerm),
        TermView::Literal(literal) => match Language::of(literal) {
            Some(Language { tag, direction: None }) => (literal.value(), Kind::Annotated(tag.into())),
            Some(language) => (literal.value(), Kind::Annotated(language.to_string().into())),
            None if literal.datatype() == xsd::STRING => (literal.value(), Kind::Plain(STRING)),
            None => (literal.value(), Kind::Annotated(literal.datatype().as_str().into())),
        },
    }
}

impl Dictionary {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn term(&self, id: TermId) -> TermRef<'_> {
        let text = text_of(&self.text, &self.entries, id);
        match self.entries[id.index()].tag {
            IRI => NamedNodeRef::new_unchecked(text).into(),
            BLANK => BlankNodeRef::new_unchecked(text).into(),
            STRING => LiteralRef::new_simple_literal(text).into(),
            tag @ FIRST_TRIPLE_TERM.. => self.triple_terms[(tag - FIRST_TRIPLE_TERM) as usize].as_ref(),
            tag => self.annotations[(tag - FIRST_ANNOTATION) as usize].literal(text).into(),
        }
    }

    /// The dictionary in the least room, for which only [`Dictionary::term`] still works.
    pub fn without_search(mut self) -> Self {
        self.text.shrink_to_fit();
        self.entries.shrink_to_fit();
        let Self { text, entries, annotations, triple_terms, .. } = self;
        Self { text, entries, annotations, triple_terms, ..Self::default() }
    }

    pub fn find(&self, term: TermRef<'_>) -> Option<TermId> {
        let (text, kind) = split(term);
        let tag = match kind {
            Kind::Plain(tag) => tag,
            Kind::Annotated(annotation) => *self.tags.get(&*annotation)?,
            Kind::TripleTerm => return self.find_triple_term(term),
        };
        self.lookup(text, hash_text(text), tag)
    }

    pub fn intern(&mut self, term: TermRef<'_>) -> TermId {
        let (text, kind) = split(term);
        let tag = match kind {
            Kind::Plain(tag) => tag,
            Kind::Annotated(annotation) => self.tag(&annotation),
            Kind::TripleTerm => return self.intern_triple_term(term),
        };
        self.insert(text, hash_text(text), tag)
    }

    /// [`Dictionary::intern`] within the memory budget.
    pub fn try_intern(&mut self, term: TermRef<'_>) -> Result<TermId, OutOfMemory> {
        let (text, kind) = split(term);
        let tag = match kind {
            Kind::Plain(tag) => tag,
            Kind::Annotated(annotation) => self.try_tag(&annotation)?,
            Kind::TripleTerm => return self.try_intern_triple_term(term),
        };
        self.try_insert(text, hash_text(text), tag)
    }

    fn try_tag(&mut self, annotation: &str) -> Result<Tag, OutOfMemory> {
        if let Some(&tag) = self.tags.get(annotation) {
            return Ok(tag);
        }
        if self.tags.len() == self.tags.capacity() {
            lsh_memory::charge(3 * self.tags.len() * size_of::<(Box<str>, Tag)>())?;
        }
        lsh_memory::reserve(&mut self.annotations, 1)?;
        lsh_memory::charge(2 * annotation.len() + size_of::<Annotation>())?;
        Ok(self.tag(annotation))
    }

    fn tag(&mut self, annotation: &str) -> Tag {
        if let Some(&tag) = self.tags.get(annotation) {
            return tag;
        }
        let tag = FIRST_ANNOTATION + self.annotations.len() as Tag;
        self.annotations.push(Annotation::new(annotation));
        self.tags.insert(annotation.into(), tag);
        tag
    }

    fn find_triple_term(&self, term: TermRef<'_>) -> Option<TermId> {
        self.triple_term_ids.find(table_hash(hash_term(term), IRI), |&id| self.term(id) == term).copied()
    }

    fn intern_triple_term(&mut self, term: TermRef<'_>) -> TermId {
        self.find_triple_term(term).unwrap_or_else(|| self.push_triple_term(term))
    }

    fn try_intern_triple_term(&mut self, term: TermRef<'_>) -> Result<TermId, OutOfMemory> {
        if let Some(id) = self.find_triple_term(term) {
            return Ok(id);
        }
        lsh_memory::reserve(&mut self.entries, 1)?;
        lsh_memory::reserve(&mut self.triple_terms, 1)?;
        lsh_memory::charge(2 * heap_size(term))?;
        Ok(self.push_triple_term(term))
    }

    fn push_triple_term(&mut self, term: TermRef<'_>) -> TermId {
        let id = TermId(self.entries.len() as u32);
        let tag = FIRST_TRIPLE_TERM + self.triple_terms.len() as Tag;
        self.entries.push(Entry { end: self.text.len(), tag, text_hash: hash_term(term) });
        self.triple_terms.push(term.into_owned());
        let hash_of = |id: &TermId| table_hash(self.entries[id.index()].text_hash, IRI);
        self.triple_term_ids.insert_unique(hash_of(&id), id, hash_of);
        id
    }

    fn lookup(&self, text: &str, text_hash: u32, tag: Tag) -> Option<TermId> {
        let is_same = |&id: &TermId| {
            self.entries[id.index()].tag == tag && text_of(&self.text, &self.entries, id) == text
        };
        self.table.find(table_hash(text_hash, tag), is_same).copied()
    }

    fn insert(&mut self, text: &str, text_hash: u32, tag: Tag) -> TermId {
        if let Some(id) = self.lookup(text, text_hash, tag) {
            return id;
        }
        self.push(text, text_hash, tag)
    }

    fn try_insert(&mut self, text: &str, text_hash: u32, tag: Tag) -> Result<TermId, OutOfMemory> {
        if let Some(id) = self.lookup(text, text_hash, tag) {
            return Ok(id);
        }
        lsh_memory::reserve(&mut self.entries, 1)?;
        let mut bytes = text.len() + size_of::<Entry>();
        if self.text.capacity() - self.text.len() < text.len() {
            // Doubling would refuse data that needs little more than half of the memory.
            let growth = text.len() + self.text.capacity() / 2;
            lsh_memory::charge(growth)?;
            self.text.reserve_exact(growth);
        }
        if self.table.len() == self.table.capacity() {
            bytes += 2 * self.table.allocation_size();
        }
        lsh_memory::charge(bytes)?;
        Ok(self.push(text, text_hash, tag))
    }

    fn push(&mut self, text: &str, text_hash: u32, tag: Tag) -> TermId {
        let id = TermId(self.entries.len() as u32);
        self.text.push_str(text);
        self.entries.push(Entry { end: self.text.len(), tag, text_hash });
        let entries = &self.entries;
        let rehash = |id: &TermId| table_hash(entries[id.index()].text_hash, entries[id.index()].tag);
        self.table.insert_unique(table_hash(text_hash, tag), id, rehash);
        id
    }
}
