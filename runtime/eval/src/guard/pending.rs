//! The quads that an edit holds back, and how they are written.

use lsh_diagnostic::Diagnostic;
use lsh_rdf::{PagedTerms, TermId, as_resource, has_blank_node};
use oxigraph::sparql::SparqlEvaluator;
use oxigraph::store::{Store, Transaction};
use oxrdf::{GraphName, GraphNameRef, Quad, QuadRef, TermRef};
use rustc_hash::FxHashSet;
use spargebra::term::GroundQuad;
use spargebra::{GraphUpdateOperation as Operation, Update};

use super::storage;
use crate::store::{IdQuad, stored_id};

/// The difference between a transaction and the state that is wanted.
#[derive(Default)]
pub struct Pending {
    added: FxHashSet<IdQuad>,
    /// The same quads as they came, which is the order in which a store in memory keeps them.
    added_in_order: Vec<IdQuad>,
    removed: FxHashSet<IdQuad>,
    /// Subjects of which the transaction is known to have no quad.
    pub new_subjects: FxHashSet<TermId>,
}

pub fn ids_of(quad: &Quad, terms: &PagedTerms) -> IdQuad {
    let graph = match &quad.graph_name {
        GraphName::NamedNode(name) => Some(name.as_ref().into()),
        GraphName::BlankNode(name) => Some(name.as_ref().into()),
        GraphName::DefaultGraph => None,
    };
    let triple = [quad.subject.as_ref().into(), quad.predicate.as_ref().into(), quad.object.as_ref()];
    let id = |term| stored_id(terms, term);
    (triple.map(id), graph.map(id))
}

/// The ids must be those of a quad.
pub fn quad_of(([subject, predicate, object], graph): IdQuad, terms: &PagedTerms) -> QuadRef<'_> {
    let resource = |id| as_resource(terms.get(id)).expect("a subject or a graph's name is a resource");
    let TermRef::NamedNode(predicate) = terms.get(predicate) else { unreachable!("a predicate is an IRI") };
    let graph = graph.map_or(GraphNameRef::DefaultGraph, |name| resource(name).into());
    QuadRef::new(resource(subject), predicate, terms.get(object), graph)
}

impl Pending {
    pub fn is_empty(&self) -> bool {
        self.added.is_empty() && self.removed.is_empty()
    }

    pub fn added(&self) -> &[IdQuad] {
        &self.added_in_order
    }

    pub fn removed(&self) -> impl Iterator<Item = IdQuad> {
        self.removed.iter().copied()
    }

    pub fn adds(&self, quad: IdQuad) -> bool {
        self.added.contains(&quad)
    }

    pub fn removes(&self, quad: IdQuad) -> bool {
        self.removed.contains(&quad)
    }

    /// The wanted state must lack `quad`.
    pub fn insert(&mut self, quad: IdQuad) {
        if !self.removed.remove(&quad) {
            self.added.insert(quad);
            self.added_in_order.push(quad);
        }
    }

    /// The transaction must have `quad`.
    pub fn remove(&mut self, quad: IdQuad) {
        self.removed.insert(quad);
    }

    pub fn write_to(self, transaction: &mut Transaction<'_>, terms: &PagedTerms) {
        for quad in self.removed() {
            transaction.remove(quad_of(quad, terms));
        }
        for &quad in self.added() {
            transaction.insert(quad_of(quad, terms));
        }
    }

    /// Without a readable transaction, Oxigraph removes quads only by an update, which cannot name a blank node.
    /// A build without stores on disk would gain nothing by one, and need not link the code for it.
    pub fn can_be_written_alone(&self, terms: &PagedTerms) -> bool {
        if self.removed.is_empty() {
            return true;
        }
        let has_blank =
            |(triple, graph): IdQuad| triple.into_iter().chain(graph).any(|id| has_blank_node(terms.get(id)));
        cfg!(feature = "disk") && !self.removed().chain(self.added().iter().copied()).any(has_blank)
    }

    /// Writes all or nothing to `store`.
    pub fn write_alone(self, store: &Store, terms: &PagedTerms) -> Result<(), Box<Diagnostic>> {
        if cfg!(feature = "disk") && !self.removed.is_empty() {
            let ground = |quad| GroundQuad::try_from(as_data(quad, terms)).expect("it has no blank node");
            let delete = Operation::DeleteData { data: self.removed().map(ground).collect() };
            let insert = Operation::InsertData {
                data: self.added().iter().map(|&quad| as_data(quad, terms)).collect(),
            };
            let update = Update { base_iri: None, operations: vec![delete, insert] };
            return SparqlEvaluator::new().for_update(update).on_store(store).execute().map_err(storage);
        }
        store.extend(self.added().iter().map(|&quad| quad_of(quad, terms))).map_err(storage)
    }
}

fn as_data(quad: IdQuad, terms: &PagedTerms) -> spargebra::term::Quad {
    let Quad { subject, predicate, object, graph_name } = quad_of(quad, terms).into_owned();
    let graph_name = match graph_name {
        GraphName::NamedNode(name) => name.into(),
        GraphName::DefaultGraph => spargebra::term::GraphName::DefaultGraph,
        GraphName::BlankNode(_) => unreachable!("a change with a blank node goes through a transaction"),
    };
    spargebra::term::Quad { subject, predicate, object, graph_name }
}
