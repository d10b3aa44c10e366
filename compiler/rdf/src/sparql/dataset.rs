//! A [`Graph`] as Oxigraph's evaluator wants to see it.

use std::cell::Cell;

use oxrdf::{Term, TermRef};
use spareval::{ExpressionTerm, InternalQuad, QueryableDataset};

use super::budget::{Counted, charge, count_stored_term};
use super::parameter_index;
use crate::triples::Triples;
use crate::xsd::is_well_formed;
use crate::{ActiveGraph, Graph, GraphError, QuadIter, TermId};

/// A named graph that a query sees only by asking for it, and that is no part of the data graph.
#[derive(Debug)]
pub struct ExtraGraph {
    name: TermId,
    triples: Triples,
}

impl ExtraGraph {
    /// The ids are those of the graph that will be queried.
    pub fn new(name: TermId, triples: Vec<[TermId; 3]>) -> Self {
        Self { name, triples: Triples::new(triples) }
    }

    pub fn name(&self) -> TermId {
        self.name
    }
}

pub(super) struct Dataset<'a> {
    pub graph: &'a dyn Graph,
    pub arguments: &'a [TermId],
    pub extra: Option<&'a ExtraGraph>,
    /// How many times a text that an expression reads may be copied.
    pub text_copies: usize,
    /// The highest index of a computed term so far.
    pub newest_term: Cell<usize>,
}

fn text_length(term: TermRef<'_>) -> usize {
    match term {
        TermRef::NamedNode(iri) => iri.as_str().len(),
        TermRef::BlankNode(node) => node.as_str().len(),
        TermRef::Literal(literal) => literal.value().len(),
    }
}

impl<'a> QueryableDataset<'a> for Dataset<'a> {
    type InternalTerm = Counted;
    type Error = GraphError;

    fn internal_quads_for_pattern(
        &self,
        subject: Option<&Counted>,
        predicate: Option<&Counted>,
        object: Option<&Counted>,
        graph_name: Option<Option<&Counted>>,
    ) -> impl Iterator<Item = Result<InternalQuad<Counted>, GraphError>> + use<'a> {
        let pattern = [subject, predicate, object].map(|term| term.map(Counted::id));
        let graph_name = graph_name.map(|name| name.map(Counted::id));
        let quads: QuadIter<'a> = match (graph_name, self.extra) {
            (Some(Some(name)), Some(extra)) if name == extra.name => {
                Box::new(extra.triples.matching(pattern).map(move |triple| Ok((triple, Some(name)))))
            }
            (Some(Some(name)), _) => self.graph.quads(pattern, ActiveGraph::Named(name)),
            (Some(None), _) => self.graph.quads(pattern, ActiveGraph::Union),
            (None, _) => self.graph.quads(pattern, ActiveGraph::EachNamed),
        };
        quads.map(|quad| {
            let (triple, graph_name) = quad?;
            let [subject, predicate, object] = triple.map(Counted::new);
            Ok(InternalQuad { subject, predicate, object, graph_name: graph_name.map(Counted::new) })
        })
    }

    fn internalize_term(&self, term: Term) -> Result<Counted, GraphError> {
        let argument = if let Term::NamedNode(iri) = &term { parameter_index(iri.as_str()) } else { None };
        let given = argument.and_then(|at| self.arguments.get(at).copied());
        Ok(Counted::new(given.unwrap_or_else(|| self.graph.id(term.as_ref()))))
    }

    /// A computed IRI is never a parameter, whatever it looks like.
    fn internalize_expression_term(&self, term: ExpressionTerm) -> Result<Counted, GraphError> {
        let term = Term::from(term);
        charge(size_of::<Term>() + text_length(term.as_ref()));
        let id = self.graph.id(term.as_ref());
        if id.index() > self.newest_term.get() {
            self.newest_term.set(id.index());
            count_stored_term();
        }
        Ok(Counted::new(id))
    }

    /// Oxigraph would take `"inf"^^xsd:double` or `"300"^^xsd:byte` for numbers. The standard does not, and
    /// the types that filters prove count on that.
    fn externalize_expression_term(&self, term: Counted) -> Result<ExpressionTerm, GraphError> {
        let term = self.graph.term(term.id());
        charge(text_length(term).saturating_mul(self.text_copies));
        Ok(match term {
            TermRef::Literal(literal) if !is_well_formed(literal) => ExpressionTerm::OtherTypedLiteral {
                value: literal.value().into(),
                datatype: literal.datatype().into_owned(),
            },
            term => term.into_owned().into(),
        })
    }

    fn externalize_term(&self, term: Counted) -> Result<Term, GraphError> {
        let term = self.graph.term(term.id());
        charge(2 * text_length(term));
        Ok(term.into_owned())
    }
}
