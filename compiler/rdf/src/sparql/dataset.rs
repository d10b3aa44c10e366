//! A [`Graph`] as Oxigraph's evaluator wants to see it.

use oxrdf::{Term, TermRef};
use spareval::{ExpressionTerm, InternalQuad, QueryableDataset};

use super::parameter_index;
use crate::triples::Triples;
use crate::xsd::is_well_formed;
use crate::{Graph, GraphError, GraphScope, QuadIter, TermId};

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

#[derive(Clone, Copy)]
pub(super) struct Dataset<'a> {
    pub graph: &'a dyn Graph,
    pub arguments: &'a [TermId],
    pub extra: Option<&'a ExtraGraph>,
}

impl<'a> QueryableDataset<'a> for Dataset<'a> {
    type InternalTerm = TermId;
    type Error = GraphError;

    fn internal_quads_for_pattern(
        &self,
        subject: Option<&TermId>,
        predicate: Option<&TermId>,
        object: Option<&TermId>,
        graph_name: Option<Option<&TermId>>,
    ) -> impl Iterator<Item = Result<InternalQuad<TermId>, GraphError>> + use<'a> {
        let pattern = [subject.copied(), predicate.copied(), object.copied()];
        let quads: QuadIter<'a> = match (graph_name, self.extra) {
            (Some(Some(&name)), Some(extra)) if name == extra.name => {
                Box::new(extra.triples.matching(pattern).map(move |triple| Ok((triple, Some(name)))))
            }
            (Some(Some(&name)), _) => self.graph.quads(pattern, GraphScope::Named(name)),
            (Some(None), _) => self.graph.quads(pattern, GraphScope::Union),
            (None, _) => self.graph.quads(pattern, GraphScope::EachNamed),
        };
        quads.map(|quad| {
            quad.map(|([subject, predicate, object], graph_name)| InternalQuad {
                subject,
                predicate,
                object,
                graph_name,
            })
        })
    }

    fn internalize_term(&self, term: Term) -> Result<TermId, GraphError> {
        let argument = if let Term::NamedNode(iri) = &term { parameter_index(iri.as_str()) } else { None };
        Ok(argument
            .and_then(|at| self.arguments.get(at).copied())
            .unwrap_or_else(|| self.graph.id(term.as_ref())))
    }

    /// A computed IRI is never a parameter, whatever it looks like.
    fn internalize_expression_term(&self, term: ExpressionTerm) -> Result<TermId, GraphError> {
        Ok(self.graph.id(Term::from(term).as_ref()))
    }

    /// Oxigraph would take `"inf"^^xsd:double` or `"300"^^xsd:byte` for numbers. The standard does not, and
    /// the types that filters prove count on that.
    fn externalize_expression_term(&self, term: TermId) -> Result<ExpressionTerm, GraphError> {
        Ok(match self.graph.term(term) {
            TermRef::Literal(literal) if !is_well_formed(literal) => ExpressionTerm::OtherTypedLiteral {
                value: literal.value().into(),
                datatype: literal.datatype().into_owned(),
            },
            term => term.into_owned().into(),
        })
    }

    fn externalize_term(&self, term: TermId) -> Result<Term, GraphError> {
        Ok(self.graph.term(term).into_owned())
    }
}
