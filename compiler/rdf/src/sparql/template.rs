//! Queries with parameters: parsed once, run with terms put into the algebra and never into text.
//!
//! A parameter is written as a reserved IRI, since an IRI may stand wherever any term may. An argument
//! that the algebra cannot hold there, such as a blank node, keeps that IRI, and the dataset resolves it.

use oxrdf::{NamedNode, Term, Variable};
use spareval::{PreparedQuery, QueryEvaluator, QueryResults};
use spargebra::Query;
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern};

use super::budget::{TextMeter, within_budget};
use super::dataset::{Dataset, ExtraGraph};
use super::walk::{Part, pattern_of_mut, walk, walk_path};
use crate::{Graph, GraphError, TermId};

pub(super) const MAX_ROWS: usize = 50_000_000;
const PARAMETER_SCHEME: &str = "x-lsh-parameter:";

/// The IRI that stands for the parameter number `index`.
pub fn parameter_iri(index: usize) -> NamedNode {
    NamedNode::new_unchecked(format!("{PARAMETER_SCHEME}{index}"))
}

pub fn parameter_index(iri: &str) -> Option<usize> {
    iri.strip_prefix(PARAMETER_SCHEME)?.parse().ok()
}

/// What a query returned.
#[derive(Debug, Default)]
pub struct Answers {
    /// For an ASK query, one if it holds and otherwise none.
    pub rows: usize,
    /// The rows one after another, each with a cell for every column.
    pub cells: Vec<Option<TermId>>,
}

/// A back end that evaluates queries itself.
pub trait Server {
    /// The answer to an ASK, or these columns of a SELECT.
    fn answer(&self, query: &Query, columns: &[Variable]) -> Result<Answers, GraphError>;

    /// False if the graph has some subclass triples that the server lacks.
    fn has_everything(&self) -> bool;

    /// Drops what has been read so far, since the data may have changed.
    fn forget(&self);
}

#[derive(Clone, Debug)]
pub struct Template {
    pub query: Query,
    /// The variables to read from each solution.
    pub columns: Vec<Variable>,
}

impl Template {
    pub fn is_ask(&self) -> bool {
        matches!(self.query, Query::Ask { .. })
    }

    pub fn is_construct(&self) -> bool {
        matches!(self.query, Query::Construct { .. })
    }

    pub fn run(
        &self,
        graph: &dyn Graph,
        arguments: &[TermId],
        extra: Option<&ExtraGraph>,
    ) -> Result<Answers, GraphError> {
        let terms: Vec<Term> = arguments.iter().map(|&id| graph.term(id).into_owned()).collect();
        if let Some(server) = graph.server() {
            return server.answer(&self.spelt_out(&terms, extra)?, &self.columns);
        }
        let mut evaluator = QueryEvaluator::new();
        for (index, term) in terms.iter().cloned().enumerate() {
            evaluator = evaluator.with_custom_function(parameter_iri(index), move |_| Some(term.clone()));
        }
        let mut query = self.fill(&terms);
        let meter = TextMeter::install(pattern_of_mut(&mut query), evaluator);
        let dataset = Dataset { graph, arguments, extra, text_copies: meter.copies, newest_term: 0.into() };
        within_budget(|| self.evaluate(meter.evaluator.prepare(&query), dataset))?
    }

    fn evaluate(&self, prepared: PreparedQuery<'_>, dataset: Dataset<'_>) -> Result<Answers, GraphError> {
        let graph = dataset.graph;
        let mut answers = Answers::default();
        match prepared.execute(dataset).map_err(GraphError::new)? {
            QueryResults::Boolean(holds) => answers.rows = holds.into(),
            QueryResults::Solutions(solutions) => {
                let positions: Vec<_> = self
                    .columns
                    .iter()
                    .map(|it| solutions.variables().iter().position(|other| other == it))
                    .collect();
                for solution in solutions {
                    let solution = solution.map_err(GraphError::new)?;
                    lsh_memory::reserve(&mut answers.cells, positions.len())?;
                    answers
                        .cells
                        .extend(positions.iter().map(|&at| Some(graph.id(solution.get(at?)?.as_ref()))));
                    answers.rows += 1;
                    if answers.rows > MAX_ROWS {
                        return Err(GraphError::limit(format!(
                            "the query has more than {MAX_ROWS} solutions; its patterns may share no variable"
                        )));
                    }
                }
            }
            QueryResults::Graph(_) => {
                return Err(GraphError::new("a CONSTRUCT or DESCRIBE query has no rows"));
            }
        }
        Ok(answers)
    }

    /// The query with every argument written into it, for a server.
    fn spelt_out(&self, arguments: &[Term], extra: Option<&ExtraGraph>) -> Result<Query, GraphError> {
        if extra.is_some() {
            return Err(GraphError::new("$shapesGraph cannot be sent to an endpoint"));
        }
        let argument = |iri: &NamedNode| arguments.get(parameter_index(iri.as_str())?);
        // Where only an IRI may stand, any other argument leaves the reserved IRI, which matches nothing.
        let mut name = |iri: &mut NamedNode| {
            if let Some(Term::NamedNode(given)) = argument(iri) {
                *iri = given.clone();
            }
        };
        let mut query = self.fill(arguments);
        walk(pattern_of_mut(&mut query), &mut |part| match part {
            Part::Pattern(GraphPattern::Bgp { patterns }) => {
                for triple in patterns {
                    if let NamedNodePattern::NamedNode(iri) = &mut triple.predicate {
                        name(iri);
                    }
                }
            }
            Part::Pattern(GraphPattern::Graph { name: NamedNodePattern::NamedNode(iri), .. }) => name(iri),
            Part::Pattern(GraphPattern::Path { path, .. }) => walk_path(path, &mut name),
            Part::Expression(expression) => {
                match if let Expression::FunctionCall(Function::Custom(iri), _) = expression {
                    argument(iri)
                } else {
                    None
                } {
                    Some(Term::NamedNode(given)) => *expression = given.clone().into(),
                    Some(Term::Literal(given)) => *expression = given.clone().into(),
                    _ => {}
                }
            }
            _ => {}
        });
        let is_left = |at: usize| {
            arguments[at].is_blank_node() && query.to_string().contains(&parameter_iri(at).to_string())
        };
        match (0..arguments.len()).any(is_left) {
            true => Err(GraphError::new(
                "a query to an endpoint cannot name a blank node, and one is passed to it",
            )),
            false => Ok(query),
        }
    }

    fn fill(&self, arguments: &[Term]) -> Query {
        let argument = |iri: &NamedNode| arguments.get(parameter_index(iri.as_str())?);
        let ground = |iri: &NamedNode| match argument(iri)? {
            Term::NamedNode(iri) if parameter_index(iri.as_str()).is_none() => {
                Some(GroundTerm::from(iri.clone()))
            }
            Term::Literal(literal) => Some(literal.clone().into()),
            _ => None,
        };
        let fill_term = |term: &mut TermPattern| {
            if let TermPattern::NamedNode(iri) = term
                && let Some(ground) = ground(iri)
            {
                *term = Term::from(ground).into();
            }
        };
        let mut query = self.query.clone();
        walk(pattern_of_mut(&mut query), &mut |part| match part {
            Part::Pattern(GraphPattern::Bgp { patterns }) => {
                patterns.iter_mut().flat_map(|it| [&mut it.subject, &mut it.object]).for_each(fill_term)
            }
            Part::Pattern(GraphPattern::Path { subject, object, .. }) => {
                [subject, object].into_iter().for_each(fill_term)
            }
            Part::Pattern(GraphPattern::Values { bindings, .. }) => {
                for cell in bindings.iter_mut().flatten().flatten() {
                    if let GroundTerm::NamedNode(iri) = cell
                        && let Some(ground) = ground(iri)
                    {
                        *cell = ground;
                    }
                }
            }
            Part::Expression(expression) => {
                if let Expression::NamedNode(iri) = expression
                    && argument(iri).is_some()
                {
                    *expression = Expression::FunctionCall(Function::Custom(iri.clone()), vec![]);
                }
            }
            Part::Pattern(_) => {}
        });
        query
    }
}
