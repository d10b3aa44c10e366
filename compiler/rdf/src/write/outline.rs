//! Arranges triples as statements, with blank nodes and lists in the one place that refers to them.

use std::collections::VecDeque;

use oxrdf::{NamedNodeRef, TermRef, Triple};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::basic_terms;
use crate::vocab::rdf;

/// Deeper blank nodes get labels, which bounds both the stack and the indentation.
const MAX_NESTING: usize = 12;

/// Which blank nodes are written with their labels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlankLabels {
    /// Every label that lsh did not make up is kept, since some text beside the graph may refer to it.
    Kept,
    /// A blank node has a label only if the graph cannot be written without it.
    WhereNeeded,
}

pub(super) struct Statement<'a> {
    /// `None` is a blank node that nothing refers to.
    pub subject: Option<TermRef<'a>>,
    pub properties: Vec<Property<'a>>,
}

pub(super) struct Property<'a> {
    pub predicate: NamedNodeRef<'a>,
    pub objects: Vec<Object<'a>>,
}

pub(super) enum Object<'a> {
    Term(TermRef<'a>),
    /// A blank node without a label.
    Nested(Vec<Property<'a>>),
    List(Vec<Object<'a>>),
}

/// Where a blank node occurs, other than as a subject.
#[derive(Clone, Copy)]
enum References<'a> {
    /// It is the object of one triple, which has this subject.
    One(TermRef<'a>),
    Several,
}

struct ListCell<'a> {
    node: TermRef<'a>,
    first: TermRef<'a>,
    rest: TermRef<'a>,
}

/// The statements of a graph, one at a time.
pub(super) struct Outline<'a> {
    labels: BlankLabels,
    by_subject: FxHashMap<TermRef<'a>, Vec<&'a Triple>>,
    references: FxHashMap<TermRef<'a>, References<'a>>,
    /// The subjects that may still need a statement, in order.
    pending: VecDeque<TermRef<'a>>,
    /// The subjects whose triples have been written, or are being written.
    written: FxHashSet<TermRef<'a>>,
    /// The cells that are known to start no list that can be written in brackets. Each is followed only once.
    broken_lists: FxHashSet<TermRef<'a>>,
    /// The nodes that were too deep to be nested. Their statements come next.
    too_deep: VecDeque<TermRef<'a>>,
}

impl<'a> Outline<'a> {
    pub fn new(triples: &'a [Triple], labels: BlankLabels) -> Self {
        let mut outline = Self {
            labels,
            by_subject: FxHashMap::default(),
            references: FxHashMap::default(),
            pending: VecDeque::new(),
            written: FxHashSet::default(),
            broken_lists: FxHashSet::default(),
            too_deep: VecDeque::new(),
        };
        let mut subjects = Vec::new();
        for triple in triples {
            let subject = TermRef::from(triple.subject.as_ref());
            let own_triples = outline.by_subject.entry(subject).or_default();
            if own_triples.is_empty() {
                subjects.push(subject);
            }
            own_triples.push(triple);
            if triple.object.is_blank_node() {
                let entry = outline.references.entry(triple.object.as_ref());
                entry.and_modify(|known| *known = References::Several).or_insert(References::One(subject));
            } else {
                // Nothing can be nested in a triple term, so its blank nodes need their labels.
                for node in basic_terms(triple.object.as_ref()).filter(TermRef::is_blank_node) {
                    outline.references.insert(node, References::Several);
                }
            }
        }
        // A subject that can be nested, and is still unwritten after the others, lies on a cycle or below one.
        let (nestable, roots): (Vec<_>, Vec<_>) =
            subjects.into_iter().partition(|&subject| outline.can_nest(subject));
        outline.pending = roots.into_iter().chain(nestable).collect();
        outline
    }

    fn can_lose_label(&self, term: TermRef<'_>) -> bool {
        let TermRef::BlankNode(node) = term else { return false };
        // The labels that lsh makes up start with `_`.
        self.labels == BlankLabels::WhereNeeded || node.as_str().starts_with('_')
    }

    /// Whether `node` can be written without a label, in the one place that refers to it.
    fn can_nest(&self, node: TermRef<'a>) -> bool {
        self.can_lose_label(node)
            && matches!(self.references.get(&node), Some(References::One(_)))
            && !self.written.contains(&node)
    }

    fn next_subject(&mut self) -> Option<TermRef<'a>> {
        if let Some(subject) = self.too_deep.pop_front() {
            return Some(subject);
        }
        loop {
            let subject = self.pending.pop_front()?;
            if !self.written.contains(&subject) {
                return Some(self.cycle_above(subject));
            }
        }
    }

    /// The first node on a cycle that is met by going up from `node`, or `node` itself if it cannot be nested.
    fn cycle_above(&self, mut node: TermRef<'a>) -> TermRef<'a> {
        let mut seen = FxHashSet::default();
        while self.can_nest(node)
            && let Some(&References::One(owner)) = self.references.get(&node)
            && seen.insert(node)
        {
            node = owner;
        }
        node
    }

    fn properties(&mut self, subject: TermRef<'a>, depth: usize) -> Vec<Property<'a>> {
        let triples = self.by_subject.get(&subject).cloned().unwrap_or_default();
        let mut properties = Vec::new();
        for group in triples.chunk_by(|left, right| left.predicate == right.predicate) {
            let objects = group.iter().map(|triple| self.object(triple.object.as_ref(), depth + 1)).collect();
            properties.push(Property { predicate: group[0].predicate.as_ref(), objects });
        }
        properties
    }

    fn object(&mut self, node: TermRef<'a>, depth: usize) -> Object<'a> {
        if node == rdf::NIL.into() {
            return Object::List(Vec::new());
        }
        if !self.can_nest(node) {
            return Object::Term(node);
        }
        if depth > MAX_NESTING && self.by_subject.contains_key(&node) {
            self.too_deep.push_back(node);
            return Object::Term(node);
        }
        if let Some(cells) = self.list(node) {
            self.written.extend(cells.iter().map(|cell| cell.node));
            return Object::List(cells.iter().map(|cell| self.object(cell.first, depth + 1)).collect());
        }
        self.written.insert(node);
        Object::Nested(self.properties(node, depth))
    }

    /// The cells of the list that starts at `node`, if it is a list that nothing else refers into.
    fn list(&mut self, mut node: TermRef<'a>) -> Option<Vec<ListCell<'a>>> {
        let mut cells: Vec<ListCell<'a>> = Vec::new();
        while node != rdf::NIL.into() {
            let Some(cell) = self.list_cell(node) else {
                self.broken_lists.extend(cells.iter().map(|cell| cell.node));
                return None;
            };
            node = cell.rest;
            cells.push(cell);
        }
        Some(cells)
    }

    fn list_cell(&self, node: TermRef<'a>) -> Option<ListCell<'a>> {
        if !self.can_nest(node) || self.broken_lists.contains(&node) {
            return None;
        }
        match self.by_subject.get(&node)?[..] {
            [first, rest] if first.predicate == rdf::FIRST && rest.predicate == rdf::REST => {
                Some(ListCell { node, first: first.object.as_ref(), rest: rest.object.as_ref() })
            }
            _ => None,
        }
    }
}

impl<'a> Iterator for Outline<'a> {
    type Item = Statement<'a>;

    fn next(&mut self) -> Option<Statement<'a>> {
        let subject = self.next_subject()?;
        self.written.insert(subject);
        let properties = self.properties(subject, 1);
        let is_anonymous = self.can_lose_label(subject) && !self.references.contains_key(&subject);
        Some(Statement { subject: if is_anonymous { None } else { Some(subject) }, properties })
    }
}
