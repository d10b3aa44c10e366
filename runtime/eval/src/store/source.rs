//! The two ways to read from Oxigraph.
//!
//! On disk, nearly all the time goes into the text of terms, each of which is a search in a table of strings. An
//! iterator over quads starts quickly, but fetches all the terms of each quad. A SPARQL query takes longer to start,
//! fetches only the terms that it selects, and counts without fetching any.

use lsh_rdf::GraphError;
use oxigraph::sparql::{
    PreparedSparqlQuery, QueryEvaluationError, QueryResults, QuerySolutionIter, SparqlEvaluator,
};
use oxigraph::store::{QuadIter, Store, Transaction};
use oxrdf::{GraphName, GraphNameRef, NamedNodeRef, NamedOrBlankNodeRef, Quad, Term, TermRef, Variable};
use rustc_hash::FxHashSet;
use spargebra::Query;
use spargebra::algebra::{AggregateExpression, GraphPattern};
use spargebra::term::{TermPattern, TriplePattern};

/// A store in memory has its strings at hand. Builds that have no other are spared compiling Oxigraph's evaluator.
const USES_SPARQL: bool = cfg!(feature = "disk");

/// A store, or a transaction on one.
pub trait Source: Sync {
    /// At least the quads that match `pattern`.
    fn quads(&self, pattern: Pattern<'_>) -> QuadIter<'_>;

    fn execute(&self, query: PreparedSparqlQuery) -> Result<QueryResults<'_>, QueryEvaluationError>;

    /// Whether there is any named graph.
    fn has_named_graphs(&self) -> bool;
}

#[derive(Clone, Copy)]
pub struct Pattern<'a> {
    pub subject: Option<NamedOrBlankNodeRef<'a>>,
    pub predicate: Option<NamedNodeRef<'a>>,
    pub object: Option<TermRef<'a>>,
    pub graph: Option<GraphNameRef<'a>>,
}

/// A match of a pattern. It may leave out the terms that the pattern gives.
pub struct Row {
    pub subject: Option<Term>,
    pub predicate: Option<Term>,
    pub object: Option<Term>,
    /// The default graph has no name.
    pub graph: Option<Term>,
}

pub type Rows<'a> = Box<dyn Iterator<Item = Result<Row, GraphError>> + 'a>;

impl Source for Store {
    fn quads(&self, Pattern { subject, predicate, object, graph }: Pattern<'_>) -> QuadIter<'_> {
        self.quads_for_pattern(subject, predicate, object, graph)
    }

    // Inlining keeps the evaluator from being compiled unless this is called.
    #[inline]
    fn execute(&self, query: PreparedSparqlQuery) -> Result<QueryResults<'_>, QueryEvaluationError> {
        query.on_store(self).execute()
    }

    fn has_named_graphs(&self) -> bool {
        self.named_graphs().next().is_some()
    }
}

impl Source for &Transaction<'_> {
    fn quads(&self, Pattern { subject, predicate, object, graph }: Pattern<'_>) -> QuadIter<'_> {
        self.quads_for_pattern(subject, predicate, object, graph)
    }

    #[inline]
    fn execute(&self, query: PreparedSparqlQuery) -> Result<QueryResults<'_>, QueryEvaluationError> {
        query.on_transaction(self).execute()
    }

    fn has_named_graphs(&self) -> bool {
        self.named_graphs().next().is_some()
    }
}

impl Row {
    fn of(quad: Quad) -> Self {
        let graph = match quad.graph_name {
            GraphName::NamedNode(name) => Some(name.into()),
            GraphName::BlankNode(name) => Some(name.into()),
            GraphName::DefaultGraph => None,
        };
        Self {
            subject: Some(quad.subject.into()),
            predicate: Some(quad.predicate.into()),
            object: Some(quad.object),
            graph,
        }
    }
}

impl<'a> Pattern<'a> {
    /// The matches, by the way that is quickest for a few.
    pub fn look_up(self, source: &'a impl Source) -> Rows<'a> {
        // On disk, Oxigraph 0.5 reads too far after a key that ends in the byte 255: for 255 it also gives 256 to 510.
        let quads = source.quads(self).filter(move |quad| quad.as_ref().map_or(true, |quad| self.fits(quad)));
        Box::new(quads.map(|quad| quad.map(Row::of).map_err(GraphError::new)))
    }

    fn fits(self, quad: &Quad) -> bool {
        self.subject.is_none_or(|subject| subject == quad.subject.as_ref())
            && self.predicate.is_none_or(|predicate| predicate == quad.predicate.as_ref())
            && self.object.is_none_or(|object| object == quad.object.as_ref())
            && self.graph.is_none_or(|graph| graph == quad.graph_name.as_ref())
    }

    /// The matches without their graphs, if there is a way that is quicker for many.
    pub fn select(self, source: &'a impl Source) -> Result<Option<Rows<'a>>, GraphError> {
        if !USES_SPARQL || self.predicate.is_none() {
            return Ok(None);
        }
        let Some(inner) = self.algebra() else { return Ok(None) };
        let mut variables = vec![Variable::new_unchecked("s")];
        if self.object.is_none() {
            variables.push(Variable::new_unchecked("o"));
        }
        let solutions = self.solutions(source, inner, variables)?;
        Ok(Some(Box::new(solutions.map(|solution| {
            let solution = solution.map_err(GraphError::new)?;
            let subject = solution.get(0).cloned();
            let object = solution.get(1).cloned();
            Ok(Row { subject, predicate: None, object, graph: None })
        }))))
    }

    /// The number of matches, or `limit` if that is less.
    pub fn count(self, source: &impl Source, limit: usize) -> Result<usize, GraphError> {
        if USES_SPARQL && let Some(inner) = self.algebra() {
            let number = Variable::new_unchecked("n");
            let counted = GraphPattern::Group {
                inner: GraphPattern::Slice { inner: inner.into(), start: 0, length: Some(limit) }.into(),
                variables: Vec::new(),
                aggregates: vec![(number.clone(), AggregateExpression::CountSolutions { distinct: false })],
            };
            let Some(solution) = self.solutions(source, counted, vec![number])?.next() else { return Ok(0) };
            let solution = solution.map_err(GraphError::new)?;
            let Some(Term::Literal(number)) = solution.get(0) else { unreachable!("a count is a literal") };
            return number.value().parse().map_err(GraphError::new);
        }
        Ok(source.quads(self).take(limit).count())
    }

    /// The different predicates of the matches, up to `limit` of them.
    pub fn predicates(self, source: &impl Source, limit: usize) -> Result<Vec<Term>, GraphError> {
        if USES_SPARQL && let Some(inner) = self.algebra() {
            return self.distinct(source, inner, "p")?.take(limit).collect();
        }
        let mut seen = FxHashSet::default();
        for quad in source.quads(self) {
            seen.insert(quad.map_err(GraphError::new)?.predicate);
            if seen.len() == limit {
                break;
            }
        }
        Ok(seen.into_iter().map(Term::from).collect())
    }

    /// The different objects of the matches. This is `None` if there are more than `limit`, or
    /// if one is no IRI.
    pub fn few_objects(self, source: &impl Source, limit: usize) -> Result<Option<Vec<Term>>, GraphError> {
        if !USES_SPARQL {
            return Ok(None);
        }
        let Some(inner) = self.algebra() else { return Ok(None) };
        let mut objects = Vec::new();
        for object in self.distinct(source, inner, "o")? {
            let object = object?;
            if objects.len() == limit || !object.is_named_node() {
                return Ok(None);
            }
            objects.push(object);
        }
        Ok(Some(objects))
    }

    /// The different values of `variable` in `inner`, in the order of their first appearance.
    fn distinct<'s>(
        self,
        source: &'s impl Source,
        inner: GraphPattern,
        variable: &str,
    ) -> Result<Box<dyn Iterator<Item = Result<Term, GraphError>> + 's>, GraphError> {
        let variables = vec![Variable::new_unchecked(variable)];
        let each = GraphPattern::Project { inner: inner.into(), variables: variables.clone() };
        let solutions = self.solutions(source, GraphPattern::Distinct { inner: each.into() }, variables)?;
        Ok(Box::new(solutions.map(|solution| {
            Ok(solution
                .map_err(GraphError::new)?
                .get(0)
                .expect("a triple pattern binds its variables")
                .clone())
        })))
    }

    /// The pattern over `?s`, `?p` and `?o`, if it has no subject and no named graph, and its object is at most an IRI.
    fn algebra(self) -> Option<GraphPattern> {
        if self.subject.is_some() || self.graph.is_some_and(|graph| !graph.is_default_graph()) {
            return None;
        }
        let object: TermPattern = match self.object {
            None => Variable::new_unchecked("o").into(),
            Some(TermRef::NamedNode(iri)) => iri.into_owned().into(),
            Some(_) => return None,
        };
        let predicate = match self.predicate {
            None => Variable::new_unchecked("p").into(),
            Some(iri) => iri.into_owned().into(),
        };
        let triple = TriplePattern { subject: Variable::new_unchecked("s").into(), predicate, object };
        Some(GraphPattern::Bgp { patterns: vec![triple] })
    }

    fn solutions<'s>(
        self,
        source: &'s impl Source,
        inner: GraphPattern,
        variables: Vec<Variable>,
    ) -> Result<QuerySolutionIter<'s>, GraphError> {
        let pattern = GraphPattern::Project { inner: inner.into(), variables };
        let mut query =
            SparqlEvaluator::new().for_query(Query::Select { dataset: None, pattern, base_iri: None });
        if self.graph.is_none() {
            query.dataset_mut().set_default_graph_as_union();
        }
        match source.execute(query).map_err(GraphError::new)? {
            QueryResults::Solutions(solutions) => Ok(solutions),
            _ => unreachable!("a SELECT has solutions"),
        }
    }
}
