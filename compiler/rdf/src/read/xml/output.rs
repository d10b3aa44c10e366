//! Makes the nodes of an RDF/XML file, and passes its triples on.

use oxrdf::{BlankNode, NamedNode, NamedNodeRef, NamedOrBlankNode, Term, TermRef, Triple};
use rustc_hash::FxHashSet;

use super::attributes::Scope;
use super::placeholders::Placeholders;
use crate::read::dropped::Dropped;
use crate::read::error::ParseError;
use crate::read::position::Cursor;
use crate::read::{BlankScope, Document, Sink};
use crate::vocab::{REIFIES, rdf};
use crate::{triple_of, triple_term};

const NOT_ONE_TRIPLE: &str = "an element with `rdf:parseType=\"Triple\"` must hold exactly one triple";

/// A triple that waits for its object.
pub(super) struct Statement {
    pub subject: NamedOrBlankNode,
    pub predicate: NamedNode,
    /// The IRI that `rdf:ID` gives to the triple.
    pub name: Option<NamedNode>,
    /// The node of `rdf:annotation` or `rdf:annotationNodeID`.
    pub reifier: Option<NamedOrBlankNode>,
}

pub(super) struct Output<'a> {
    sink: Sink<'a>,
    pub cursor: Cursor,
    pub dropped: Dropped,
    pub placeholders: Placeholders,
    blank_scope: BlankScope,
    anonymous_nodes: usize,
    used_ids: FxHashSet<NamedNode>,
    /// For each open element with `rdf:parseType="Triple"`, its triple so far. That triple is not asserted.
    open_triple_terms: Vec<Option<Triple>>,
}

fn term_of(triple: Triple) -> Result<Term, ParseError> {
    triple_term(triple).map_err(|cause| ParseError::malformed(cause.to_string()))
}

impl<'a> Output<'a> {
    pub fn new(document: &Document, sink: Sink<'a>) -> Self {
        Self {
            sink,
            cursor: Cursor::START,
            dropped: Dropped::default(),
            placeholders: Placeholders::new(document.loader.options().is_lenient()),
            blank_scope: document.scope,
            anonymous_nodes: 0,
            used_ids: FxHashSet::default(),
            open_triple_terms: Vec::new(),
        }
    }

    pub fn new_id(&mut self, id: &str, scope: &Scope) -> Result<NamedNode, ParseError> {
        let iri = scope.resolve(&["#", id].concat(), &mut self.placeholders)?;
        if self.used_ids.len() == self.used_ids.capacity() {
            lsh_memory::charge(3 * self.used_ids.len() * size_of::<NamedNode>())?;
        }
        if !self.used_ids.insert(iri.clone()) {
            let cause = format!("`rdf:ID=\"{id}\"` is used twice; use `rdf:about=\"#{id}\"` to refer to it");
            return Err(ParseError::malformed(cause));
        }
        Ok(iri)
    }

    pub fn blank_node(&mut self, label: Option<&str>) -> NamedOrBlankNode {
        match label {
            Some(label) => BlankNode::new_unchecked(self.blank_scope.label(label)).into(),
            None => self.anonymous_node(),
        }
    }

    pub fn anonymous_node(&mut self) -> NamedOrBlankNode {
        let label = self.blank_scope.anonymous_label(self.anonymous_nodes);
        self.anonymous_nodes += 1;
        BlankNode::new_unchecked(label).into()
    }

    pub fn start_triple_term(&mut self) -> Result<(), ParseError> {
        lsh_memory::reserve(&mut self.open_triple_terms, 1)?;
        self.open_triple_terms.push(None);
        Ok(())
    }

    pub fn end_triple_term(&mut self) -> Result<Term, ParseError> {
        match self.open_triple_terms.pop().expect("a triple term has been started") {
            Some(triple) => term_of(triple),
            None => Err(ParseError::malformed(format!("{NOT_ONE_TRIPLE}, and this one has none"))),
        }
    }

    /// Emits the statement, and what its name and its reifier say about it.
    pub fn complete(&mut self, statement: &Statement, object: TermRef<'_>) -> Result<(), ParseError> {
        let subject = statement.subject.as_ref().into();
        self.emit(subject, statement.predicate.as_ref(), object)?;
        if let Some(name) = &statement.name {
            self.emit(name.into(), rdf::TYPE, rdf::STATEMENT.into())?;
            self.emit(name.into(), rdf::SUBJECT, subject)?;
            self.emit(name.into(), rdf::PREDICATE, statement.predicate.as_ref().into())?;
            self.emit(name.into(), rdf::OBJECT, object)?;
        }
        if let Some(reifier) = &statement.reifier {
            let term = term_of(Triple::new(statement.subject.clone(), statement.predicate.clone(), object))?;
            self.emit(reifier.as_ref().into(), REIFIES, term.as_ref())?;
        }
        Ok(())
    }

    pub fn emit(
        &mut self,
        subject: TermRef<'_>,
        predicate: NamedNodeRef<'_>,
        object: TermRef<'_>,
    ) -> Result<(), ParseError> {
        let triple = [subject, predicate.into(), object];
        match self.open_triple_terms.last_mut() {
            None if let Some(term) = self.placeholders.blamed(triple) => {
                self.dropped.skipped.add(term);
                Ok(())
            }
            None => (self.sink)(triple, None, self.cursor),
            Some(Some(_)) => Err(ParseError::malformed(format!("{NOT_ONE_TRIPLE}, and this is a second"))),
            Some(content) => {
                *content = triple_of(triple);
                Ok(())
            }
        }
    }
}
