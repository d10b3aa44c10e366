//! The graph's terms, and how the server spells them.

use std::collections::BTreeSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use lsh_rdf::sparql::Answers;
use lsh_rdf::sparql::syntax::EXPLICIT_STRING;
use lsh_rdf::vocab::xsd;
use lsh_rdf::xsd::{is_stored_by_value, normalize};
use lsh_rdf::{GraphError, Language, TermId, Terms, has_blank_node, is_resource, map_basic_terms};
use oxrdf::{BlankNode, Literal, LiteralRef, Term, TermRef};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::request::{Dialect, Rewriting, Table};

pub struct Vocabulary {
    terms: Terms,
    dialect: Dialect,
    /// Whether literals are read as a store would rewrite them, because the shapes have been.
    normalizes: bool,
    received: Mutex<Received>,
}

/// What has come from the server.
#[derive(Default)]
struct Received {
    blank_by_label: FxHashMap<String, TermId>,
    blanks: FxHashSet<TermId>,
    /// For each language tag in lower case, the ways in which the server has written it.
    tags: FxHashMap<String, BTreeSet<String>>,
    /// The first spelling of each literal that could have had another. `None` stands for the graph's own.
    spellings: FxHashMap<TermId, Option<Literal>>,
}

/// What becomes of the blank nodes in a reply.
#[derive(Clone, Copy, PartialEq)]
pub enum Blanks {
    /// A label stands for the node that it stood for before.
    Keep,
    /// Their cells are left unbound.
    Drop,
}

impl Vocabulary {
    pub fn new(dialect: Dialect, normalizes: bool) -> Self {
        Self { terms: Terms::default(), dialect, normalizes, received: Mutex::default() }
    }

    fn received(&self) -> MutexGuard<'_, Received> {
        self.received.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn id(&self, term: TermRef<'_>) -> TermId {
        if self.normalizes && !is_resource(term) {
            self.terms.intern(normalize(term).as_ref())
        } else {
            self.terms.intern(term)
        }
    }

    pub fn term(&self, id: TermId) -> TermRef<'_> {
        self.terms.get(id)
    }

    /// The rows of `table` with the graph's ids.
    pub fn receive(&self, table: &Table, blanks: Blanks) -> Result<Answers, GraphError> {
        let mut received = self.received();
        let mut ids: FxHashMap<TermId, TermId> = FxHashMap::default();
        let mut cells = Vec::new();
        lsh_memory::reserve(&mut cells, table.cells.len())?;
        for cell in &table.cells {
            cells.push(match *cell {
                Some(own) if blanks == Blanks::Keep || !has_blank_node(table.terms.get(own)) => Some(
                    *ids.entry(own).or_insert_with(|| self.receive_term(table.terms.get(own), &mut received)),
                ),
                _ => None,
            });
        }
        Ok(Answers { rows: table.rows, cells })
    }

    fn receive_term(&self, term: TermRef<'_>, received: &mut Received) -> TermId {
        match term {
            TermRef::NamedNode(_) => self.terms.intern(term),
            TermRef::BlankNode(node) => self.receive_blank(node.as_str(), received),
            TermRef::Literal(literal) => self.receive_literal(literal, received),
            #[allow(unreachable_patterns, reason = "triple terms exist only with the feature for RDF 1.2")]
            _ => {
                let own = map_basic_terms(term, &mut |part| {
                    self.term(self.receive_term(part, received)).into_owned()
                });
                self.terms.intern(own.as_ref())
            }
        }
    }

    fn receive_blank(&self, label: &str, received: &mut Received) -> TermId {
        if let Some(&node) = received.blank_by_label.get(label) {
            return node;
        }
        let renamed = BlankNode::new_unchecked(format!("e{}", received.blanks.len()));
        let node = self.terms.intern(renamed.as_ref().into());
        received.blank_by_label.insert(label.into(), node);
        received.blanks.insert(node);
        node
    }

    fn receive_literal(&self, spelt: LiteralRef<'_>, received: &mut Received) -> TermId {
        let has_other_spellings;
        let id = if let Some(language) = Language::of(spelt) {
            let tag = language.tag.to_ascii_lowercase();
            let id = self.id(Language { tag: &tag, ..language }.literal(spelt.value()).into());
            has_other_spellings = self.dialect.keeps_tag_case && (tag.contains('-') || tag != language.tag);
            received.tags.entry(tag).or_default().insert(language.tag.into());
            id
        } else if matches!(spelt.datatype(), EXPLICIT_STRING | xsd::STRING) {
            has_other_spellings = self.dialect.has_two_kinds_of_string;
            self.id(LiteralRef::new_simple_literal(spelt.value()).into())
        } else {
            has_other_spellings = self.merges_spellings_of(spelt);
            self.id(spelt.into())
        };
        if has_other_spellings {
            let is_own = self.term(id) == spelt.into();
            received
                .spellings
                .entry(id)
                .or_insert_with(|| if is_own { None } else { Some(spelt.into_owned()) });
        }
        id
    }

    /// Whether `literal` stands for others of the same value, which the server tells apart.
    pub fn merges_spellings_of(&self, literal: LiteralRef<'_>) -> bool {
        self.normalizes && self.dialect.echoes_literals && is_stored_by_value(literal.datatype())
    }

    /// Whether the graph has every literal as it was written.
    pub fn is_exact(&self) -> bool {
        !self.normalizes && self.dialect.rewriting == Rewriting::None
    }

    /// The spelling in which the server has sent `literal`, if it could have used another.
    pub fn received_spelling(&self, literal: LiteralRef<'_>) -> Option<Literal> {
        let id = self.id(literal.into());
        let spelling = self.received().spellings.get(&id)?.clone();
        match (spelling, self.term(id).into_owned()) {
            (Some(spelling), _) | (None, Term::Literal(spelling)) => Some(spelling),
            (None, _) => unreachable!("a literal stays a literal"),
        }
    }

    /// Notes that the server has a literal in this spelling.
    pub fn note_spelling(&self, spelt: LiteralRef<'_>) {
        self.receive_literal(spelt, &mut self.received());
    }

    /// Notes that the server has `literal` as the graph does, if at all, unless another spelling is known.
    pub fn assume_own_spelling(&self, literal: LiteralRef<'_>) {
        let id = self.id(literal.into());
        self.received().spellings.entry(id).or_insert(None);
    }

    /// The spellings in which the server may have `literal`, with that of the graph first.
    pub fn possible_spellings(&self, literal: LiteralRef<'_>) -> Vec<Literal> {
        let mut spellings = vec![literal.into_owned()];
        if literal.datatype() == xsd::STRING && self.dialect.has_two_kinds_of_string {
            spellings.push(Literal::new_typed_literal(literal.value(), EXPLICIT_STRING));
        }
        if let Some(language) = Language::of(literal)
            && self.dialect.keeps_tag_case
        {
            let mut tags = self.received().tags.get(language.tag).cloned().unwrap_or_default();
            tags.insert(conventional_case(language.tag));
            tags.remove(language.tag);
            for tag in &tags {
                spellings.push(Language { tag, ..language }.literal(literal.value()).into_owned());
            }
        }
        spellings
    }

    /// The spellings of some language tag that the server has written in several ways.
    pub fn tag_with_several_spellings(&self) -> Option<Vec<String>> {
        let received = self.received();
        let spellings = received.tags.values().filter(|spellings| spellings.len() > 1).min()?;
        Some(spellings.iter().cloned().collect())
    }

    /// Whether `node` is a blank node that did not come from the server.
    pub fn is_foreign_blank(&self, node: TermId) -> bool {
        self.term(node).is_blank_node() && !self.received().blanks.contains(&node)
    }

    /// Makes each label stand for a new node from now on, and gives the nodes that the labels stood for.
    pub fn retire_labels(&self) -> Vec<TermId> {
        self.received().blank_by_label.drain().map(|(_, node)| node).collect()
    }
}

/// `tag` as BCP 47 recommends: a region is in capitals and a script begins with one, as in `zh-Hant-TW`.
fn conventional_case(tag: &str) -> String {
    let mut subtags = Vec::new();
    let mut is_in_extension = false;
    for (position, subtag) in tag.split('-').enumerate() {
        is_in_extension |= subtag.len() == 1;
        let mut subtag = subtag.to_owned();
        if position > 0 && !is_in_extension {
            match subtag.len() {
                2 => subtag.make_ascii_uppercase(),
                4 => subtag[..1].make_ascii_uppercase(),
                _ => {}
            }
        }
        subtags.push(subtag);
    }
    subtags.join("-")
}

#[test]
fn regions_and_scripts_get_their_capitals() {
    let spelt = ["en", "en-gb", "zh-hant-tw", "de-1996", "en-ca-x-ca"].map(conventional_case);
    assert_eq!(spelt, ["en", "en-GB", "zh-Hant-TW", "de-1996", "en-CA-x-ca"]);
}
