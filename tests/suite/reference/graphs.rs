//! Queries and graph values. A graph is its triples, and a node that came from one carries it along.

use std::rc::Rc;

use lsh_rdf::sparql::walk::{Part, pattern_of_mut, walk};
use lsh_rdf::sparql::{Template, parameter_index, parameter_iri, positions};
use lsh_rdf::{Graph, Index, term_order};
use lsh_shacl::PathId;
use lsh_shacl::validate::Evaluator;
use lsh_types::core::Read;
use oxrdf::{BlankNode, NamedOrBlankNode, Term, Triple};
use spargebra::algebra::GraphPattern;
use spargebra::term::{GroundTerm, TermPattern};

use super::{Reference, Stuck, Value, counted, stuck};
use crate::random::algebra;

pub struct GraphValue {
    triples: Vec<Triple>,
    pub index: Index,
}

impl std::fmt::Debug for GraphValue {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "a graph of {} triples", self.index.size())
    }
}

pub fn graph_of(triples: Vec<Triple>) -> Value {
    Value::Graph(GraphValue { index: Index::from_triples(&triples), triples }.into())
}

pub fn union(graphs: &Value) -> Result<Value, Stuck> {
    let mut triples = Vec::new();
    for graph in graphs.items()? {
        triples.extend_from_slice(&graph.graph()?.triples);
    }
    Ok(graph_of(triples))
}

impl Value {
    fn graph(&self) -> Result<&Rc<GraphValue>, Stuck> {
        if let Value::Graph(graph) = self { Ok(graph) } else { stuck(("not a graph", self)) }
    }

    pub fn own_graph(&self) -> Option<&Rc<GraphValue>> {
        if let Value::Member(_, graph) = self { Some(graph) } else { None }
    }

    pub(super) fn node_of(term: Term, graph: Option<&Rc<GraphValue>>) -> Value {
        match graph {
            Some(graph) => Value::Member(term, Rc::clone(graph)),
            None => Value::Node(term),
        }
    }
}

/// The query with a row of VALUES for each item of a list, and the term of each of its parameters.
fn without_lists(template: &Template, arguments: &[Value]) -> (spargebra::Query, Vec<Option<Term>>) {
    let mut terms: Vec<Option<Term>> =
        arguments.iter().map(|argument| argument.node().ok().cloned()).collect();
    let mut query = template.query.clone();
    walk(pattern_of_mut(&mut query), &mut |part| {
        let Part::Pattern(GraphPattern::Values { variables, bindings }) = part else { return };
        for row in std::mem::take(bindings) {
            let number = match row.first() {
                Some(Some(GroundTerm::NamedNode(iri))) => parameter_index(iri.as_str()),
                _ => None,
            };
            let Some(Value::List(items)) = number.map(|number| &arguments[number]) else {
                bindings.push(row);
                continue;
            };
            for item in items {
                let mut cells = Vec::new();
                for variable in variables.iter() {
                    let value = match item {
                        Value::Record(fields) => {
                            &fields.iter().find(|(name, _)| name == variable.as_str()).expect("a field").1
                        }
                        node => node,
                    };
                    let term = value.node().ok().cloned();
                    cells.push(if term.is_some() { Some(parameter_iri(terms.len()).into()) } else { None });
                    terms.push(term);
                }
                bindings.push(cells);
            }
        }
    });
    (query, terms)
}

impl Reference<'_> {
    pub(super) fn index_of<'g>(&'g self, graph: Option<&'g Rc<GraphValue>>) -> &'g Index {
        graph.map_or(self.index, |graph| &graph.index)
    }

    /// E-QUERY, on the graph value `from` or else on the data.
    pub(super) fn answer(
        &self,
        template: &Template,
        arguments: &[Value],
        from: Option<&Value>,
    ) -> Result<Value, Stuck> {
        let graph = from.map(Value::graph).transpose()?;
        let index = self.index_of(graph);
        let (query, terms) = without_lists(template, arguments);
        // A parameter without a term is no longer in the query.
        let unused = Term::from(parameter_iri(0));
        let ids: Vec<_> =
            terms.iter().map(|term| index.id(term.as_ref().unwrap_or(&unused).as_ref())).collect();
        let Some(evaluation) = algebra::evaluate(&query, &template.columns, index, &ids) else {
            return stuck("too many solutions");
        };
        if template.is_ask() {
            return Ok(Value::from(!evaluation.rows.is_empty()));
        }
        let mut records = Vec::new();
        for row in evaluation.rows {
            let mut fields = Vec::new();
            for (column, cell) in template.columns.iter().zip(row) {
                let value = cell.map(|id| Value::node_of(index.term(id).into_owned(), graph));
                fields.push((column.as_str().to_owned(), value.unwrap_or(Value::Option(None))));
            }
            records.push(fields);
        }
        let spargebra::Query::Construct { template, .. } = &query else {
            return Ok(Value::List(records.into_iter().map(Value::Record).collect()));
        };
        let mut triples = Vec::new();
        for solution in records {
            self.solutions.update(|number| number + 1);
            for triple in template {
                let [subject, predicate, object] =
                    positions(triple).map(|term| self.fill(term, &solution, &terms));
                if let (Some(subject), Some(Term::NamedNode(predicate)), Some(object)) =
                    (subject, predicate, object)
                    && let Ok(subject) = NamedOrBlankNode::try_from(subject)
                {
                    triples.push(Triple::new(subject, predicate, object));
                }
            }
        }
        Ok(graph_of(triples))
    }

    /// The term that `solution` puts at a position of a template.
    fn fill(
        &self,
        term: TermPattern,
        solution: &[(String, Value)],
        arguments: &[Option<Term>],
    ) -> Option<Term> {
        match term {
            TermPattern::Variable(variable) => {
                let (_, value) = solution.iter().find(|(name, _)| name == variable.as_str())?;
                value.node().ok().cloned()
            }
            TermPattern::BlankNode(label) => Some(
                BlankNode::new_unchecked(format!("made{}_{}", self.solutions.get(), label.as_str())).into(),
            ),
            TermPattern::NamedNode(iri) if let Some(number) = parameter_index(iri.as_str()) => {
                arguments[number].clone()
            }
            constant => Term::try_from(constant).ok(),
        }
    }

    /// The values of `path` at each of the owners, in the graph that it came from.
    pub(super) fn read_in_own_graph(&self, owner: &Value, path: PathId, read: Read) -> Result<Value, Stuck> {
        let owners = if let Value::Option(None) = owner { vec![] } else { owner.items()? };
        let mut values: Vec<(Term, Option<&Rc<GraphValue>>)> = Vec::new();
        for owner in &owners {
            let graph = owner.own_graph();
            let index = self.index_of(graph);
            let start = index.id(owner.node()?.as_ref());
            for &id in Evaluator::new(&self.program.logic, index).values(path, start).or_else(stuck)?.iter() {
                let term = index.term(id).into_owned();
                if !values
                    .iter()
                    .any(|(known, its)| *known == term && its.map(Rc::as_ptr) == graph.map(Rc::as_ptr))
                {
                    values.push((term, graph));
                }
            }
        }
        values.sort_by(|a, b| term_order(a.0.as_ref(), b.0.as_ref()));
        counted(values.into_iter().map(|(term, graph)| Value::node_of(term, graph)).collect(), read)
    }
}
