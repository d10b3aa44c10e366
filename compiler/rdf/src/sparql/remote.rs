//! Queries for a server. The arguments go into the algebra as terms, and never into text.

use oxrdf::{NamedNode, Term, Variable};
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern};

use super::walk::{Part, pattern_of_mut, walk, walk_path};
use super::{Answers, as_triple_pattern_mut, expression_of, parameter_index};
use crate::{Graph, GraphError, TermId};

/// A back end that evaluates queries itself.
pub trait Server {
    /// The answer to an ASK, or these columns of a SELECT.
    fn answer(&self, query: &Query, columns: &[Variable]) -> Result<Answers, GraphError>;

    /// The answer to each of `queries`, which a server may work on at the same time.
    fn answer_all(&self, queries: &[Query], columns: &[Variable]) -> Vec<Result<Answers, GraphError>> {
        queries.iter().map(|query| self.answer(query, columns)).collect()
    }

    /// Whether the server may get an intricate query wrong, so that only plain ones are combined into batches.
    fn is_fragile(&self) -> bool {
        false
    }

    /// False if the graph has some subclass triples that the server lacks.
    fn has_everything(&self) -> bool;

    /// Drops what has been read so far, since the data may have changed.
    fn forget(&self);
}

/// `query` with each parameter replaced by its argument. A CONSTRUCT or DESCRIBE becomes a SELECT of its pattern.
/// There is no such query if one of those arguments has a blank node.
pub(super) fn with_arguments(query: &Query, graph: &dyn Graph, arguments: &[TermId]) -> Option<Query> {
    let mut query = match query.clone() {
        Query::Construct { dataset, pattern, base_iri, .. }
        | Query::Describe { dataset, pattern, base_iri } => Query::Select { dataset, pattern, base_iri },
        other => other,
    };
    let mut met_blank_node = false;
    substitute(pattern_of_mut(&mut query), &mut |parameter| {
        let argument = ground_term(graph, *arguments.get(parameter)?);
        met_blank_node |= argument.is_none();
        argument
    });
    if met_blank_node { None } else { Some(query) }
}

/// The term by which a query names `id`. There is none for a term with a blank node.
pub(super) fn ground_term(graph: &dyn Graph, id: TermId) -> Option<GroundTerm> {
    GroundTerm::try_from(graph.term(id).into_owned()).ok()
}

/// Replaces each parameter of `pattern` for whose number `argument_of` gives a term.
pub(super) fn substitute(
    pattern: &mut GraphPattern,
    argument_of: &mut dyn FnMut(usize) -> Option<GroundTerm>,
) {
    let mut substitution = Substitution { argument_of };
    walk(pattern, &mut |part| match part {
        Part::Pattern(pattern) => substitution.in_pattern(pattern),
        Part::Expression(expression) => substitution.in_expression(expression),
    });
}

/// The numbers of the parameters that occur in `pattern`, in ascending order.
pub(super) fn parameters_of(pattern: &GraphPattern) -> Vec<usize> {
    let mut parameters = Vec::new();
    substitute(&mut pattern.clone(), &mut |parameter| {
        parameters.push(parameter);
        None
    });
    parameters.sort_unstable();
    parameters.dedup();
    parameters
}

struct Substitution<'a> {
    argument_of: &'a mut dyn FnMut(usize) -> Option<GroundTerm>,
}

impl Substitution<'_> {
    /// The term for `iri`, if that is a parameter.
    fn argument(&mut self, iri: &NamedNode) -> Option<GroundTerm> {
        (self.argument_of)(parameter_index(iri.as_str())?)
    }

    fn in_pattern(&mut self, pattern: &mut GraphPattern) {
        match pattern {
            GraphPattern::Bgp { patterns } => {
                for triple in patterns {
                    self.in_triple(triple);
                }
            }
            GraphPattern::Path { subject, path, object } => {
                self.in_term(subject);
                walk_path(path, &mut |iri| self.in_iri(iri));
                self.in_term(object);
            }
            GraphPattern::Graph { name: NamedNodePattern::NamedNode(iri), .. } => self.in_iri(iri),
            GraphPattern::Values { bindings, .. } => {
                for cell in bindings.iter_mut().flatten().flatten() {
                    if let GroundTerm::NamedNode(iri) = cell
                        && let Some(argument) = self.argument(iri)
                    {
                        *cell = argument;
                    }
                }
            }
            _ => {}
        }
    }

    fn in_expression(&mut self, expression: &mut Expression) {
        let Expression::NamedNode(iri) = expression else { return };
        if let Some(argument) = self.argument(iri) {
            *expression =
                expression_of(Term::from(argument).as_ref()).expect("the argument has no blank node");
        }
    }

    fn in_triple(&mut self, triple: &mut TriplePattern) {
        let mut subject = triple.subject.clone();
        self.in_term(&mut subject);
        // No literal is a subject, but Virtuoso may find one, or crash. The reserved IRI matches nothing.
        if !matches!(subject, TermPattern::Literal(_)) {
            triple.subject = subject;
        }
        if let NamedNodePattern::NamedNode(iri) = &mut triple.predicate {
            self.in_iri(iri);
        }
        self.in_term(&mut triple.object);
    }

    fn in_term(&mut self, term: &mut TermPattern) {
        if let Some(triple) = as_triple_pattern_mut(term) {
            self.in_triple(triple);
        } else if let TermPattern::NamedNode(iri) = term
            && let Some(argument) = self.argument(iri)
        {
            *term = Term::from(argument).into();
        }
    }

    /// Where only an IRI may stand, a literal leaves the reserved IRI in place, which matches nothing.
    fn in_iri(&mut self, iri: &mut NamedNode) {
        if let Some(GroundTerm::NamedNode(argument)) = self.argument(iri) {
            *iri = argument;
        }
    }
}
