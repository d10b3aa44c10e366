//! Reads of single nodes, made for many at once.
//!
//! Nodes that came together, as one column of a query or as the values of one batch, form a *cohort*. A program
//! mostly asks the same of each, so the first read of a step fetches it for the nodes that follow too.

use lsh_rdf::sparql::Answers;
use lsh_rdf::{Graph, GraphError, TermId};
use oxrdf::{Literal, Term, Variable};
use rustc_hash::{FxHashMap, FxHashSet};
use spargebra::Query;
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern, TriplePattern};

use crate::Link;
use crate::paging::Select;

const LARGEST_BATCH: usize = 10_000;
/// A server that refuses a batch is offered smaller ones, down to this.
const SMALLEST_OFFERED: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Step {
    Objects(TermId),
    Subjects(TermId),
    Predicates,
}

struct Cohort {
    nodes: Vec<TermId>,
    /// A pattern that binds the variable to each of them. No query can name a blank node, so this is how to
    /// get back to one.
    route: Option<(GraphPattern, Variable)>,
}

#[derive(Default)]
pub struct Cache {
    values: FxHashMap<(Step, TermId), Box<[TermId]>>,
    cohorts: Vec<Cohort>,
    /// The largest cohort of each node, and its position there.
    places: FxHashMap<TermId, (usize, usize)>,
    /// How often the server has refused a batch as too large.
    refusals: u32,
    /// For each step, how often a batch had more values than one reply holds.
    overflows: FxHashMap<Step, u32>,
}

impl Cache {
    pub fn forget(&mut self) {
        self.values.clear();
    }

    fn batch_size(&self, step: Step) -> usize {
        LARGEST_BATCH.checked_shr(self.refusals + self.overflows.get(&step).unwrap_or(&0)).unwrap_or(0).max(1)
    }
}

fn variable(name: &str) -> Variable {
    Variable::new_unchecked(format!("lsh_{name}"))
}

fn distinct(pattern: GraphPattern, variables: &[Variable]) -> GraphPattern {
    GraphPattern::Distinct {
        inner: GraphPattern::Project { inner: pattern.into(), variables: variables.into() }.into(),
    }
}

/// Only predicates repeat enough to be worth DISTINCT, which Virtuoso gets wrong on objects of several kinds.
fn select(inner: GraphPattern, columns: &[Variable], step: Step) -> Select {
    let pattern = match step {
        Step::Predicates => distinct(inner, columns),
        _ => GraphPattern::Project { inner: inner.into(), variables: columns.into() },
    };
    Select::of(&Query::Select { dataset: None, pattern, base_iri: None }, columns)
}

impl Link<'_> {
    /// The rows of `query`. Each column becomes a cohort.
    pub fn cohorts(&mut self, query: &Select) -> Result<Answers, GraphError> {
        let answers = self.rows(query)?;
        for column in 0..query.columns.len() {
            self.note_cohort(query, &answers, column);
        }
        Ok(answers)
    }

    fn note_cohort(&mut self, query: &Select, answers: &Answers, column: usize) {
        let mut seen = FxHashSet::default();
        let cells = answers.cells.iter().skip(column).step_by(query.columns.len()).flatten();
        let nodes: Vec<TermId> = cells.copied().filter(|&it| seen.insert(it)).collect();
        let has_blanks = nodes.iter().any(|&it| self.endpoint.term(it).is_blank_node());
        let route =
            (has_blanks && query.is_plain()).then(|| (query.pattern.clone(), query.columns[column].clone()));
        let Cache { cohorts, places, .. } = &mut self.state.cache;
        let is_better =
            |node: &TermId| places.get(node).is_none_or(|&(at, _)| cohorts[at].nodes.len() < nodes.len());
        let moved: Vec<usize> = (0..nodes.len()).filter(|&at| is_better(&nodes[at])).collect();
        places.extend(moved.iter().map(|&at| (nodes[at], (cohorts.len(), at))));
        cohorts.extend((!moved.is_empty()).then_some(Cohort { nodes, route }));
    }

    pub fn values(&mut self, node: TermId, step: Step) -> Result<Vec<TermId>, GraphError> {
        let term = self.endpoint.term(node);
        if term.is_literal() && !matches!(step, Step::Subjects(_)) || self.is_foreign_blank(node) {
            return Ok(vec![]);
        }
        while !self.state.cache.values.contains_key(&(step, node)) {
            if term.is_blank_node() { self.fetch_blanks(node, step)? } else { self.fetch_batch(node, step)? }
        }
        Ok(self.state.cache.values[&(step, node)].to_vec())
    }

    /// The triple that gives `value` for `node`.
    fn edge(&self, node: &Variable, step: Step, value: &Variable) -> GraphPattern {
        let named = |predicate| match self.endpoint.term(predicate).into_owned() {
            Term::NamedNode(iri) => NamedNodePattern::from(iri),
            _ => variable("predicate").into(),
        };
        let (subject, predicate, object) = match step {
            Step::Objects(predicate) => (node.clone(), named(predicate), value.clone()),
            Step::Subjects(predicate) => (value.clone(), named(predicate), node.clone()),
            Step::Predicates => (node.clone(), value.clone().into(), variable("object")),
        };
        GraphPattern::Bgp {
            patterns: vec![TriplePattern { subject: subject.into(), predicate, object: object.into() }],
        }
    }

    /// Fetches `step` for `node` and its like in its cohort, or learns to try a smaller batch.
    fn fetch_batch(&mut self, node: TermId, step: Step) -> Result<(), GraphError> {
        let (cache, endpoint) = (&self.state.cache, self.endpoint);
        let is_literal = endpoint.term(node).is_literal();
        let (cohort, at) = cache
            .places
            .get(&node)
            .map_or((std::slice::from_ref(&node), 0), |&(it, at)| (&cache.cohorts[it].nodes, at));
        let is_due = |it: &TermId| {
            let term = endpoint.term(*it);
            !term.is_blank_node()
                && term.is_literal() == is_literal
                && !cache.values.contains_key(&(step, *it))
        };
        let batch: Vec<TermId> = cohort[at..]
            .iter()
            .chain(&cohort[..at])
            .copied()
            .filter(is_due)
            .take(cache.batch_size(step))
            .collect();
        // A server may not give a literal back as it was sent, so those are told apart by a number.
        let numbers = (0..batch.len() as i64).map(|it| endpoint.id(Literal::from(it).as_ref().into()));
        let keys: Vec<TermId> = if is_literal { numbers.collect() } else { batch.clone() };
        let ground = |id: &TermId| GroundTerm::try_from(endpoint.term(*id).into_owned()).ok();
        let (variables, width) = ([variable("key"), variable("node")], 1 + usize::from(is_literal));
        let bindings = keys
            .iter()
            .zip(&batch)
            .map(|(key, node)| [ground(key), ground(node)][..width].to_vec())
            .collect();
        let (values, value) =
            (GraphPattern::Values { variables: variables[..width].into(), bindings }, variable("value"));
        let joined = GraphPattern::Join {
            left: values.into(),
            right: self.edge(&variables[width - 1], step, &value).into(),
        };
        let query = select(joined, &[variables[0].clone(), value], step);
        let reply =
            if batch.len() == 1 { self.rows(&query).map(|it| (it, true)) } else { self.first_page(&query) };
        // Enough halvings to get below the size of this batch.
        let halvings = (self.state.cache.batch_size(step) / batch.len()).ilog2() + 1;
        match reply {
            Ok((answers, true)) => {
                let nodes: FxHashMap<TermId, TermId> = keys.into_iter().zip(batch.iter().copied()).collect();
                self.store(step, batch, &query, &answers, |key| nodes.get(&key).copied());
            }
            Ok((_, false)) => *self.state.cache.overflows.entry(step).or_default() += halvings,
            Err(error) if error.is_refusal && batch.len() > SMALLEST_OFFERED => {
                self.state.cache.refusals += halvings
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Fetches `step` for every blank node of `node`'s cohort, by going along the route to them again.
    fn fetch_blanks(&mut self, node: TermId, step: Step) -> Result<(), GraphError> {
        self.require_stable_labels()?;
        let lost = || {
            GraphError::new(
                "a blank node cannot be found again on the endpoint; the data may have changed, or its query gives other rows each time",
            )
        };
        let cache = &self.state.cache;
        let (route, key) =
            cache.places.get(&node).and_then(|&(at, _)| cache.cohorts[at].route.clone()).ok_or_else(lost)?;
        let is_blank = Expression::FunctionCall(Function::IsBlank, vec![key.clone().into()]);
        let blanks = distinct(
            GraphPattern::Filter { expr: is_blank, inner: route.into() },
            std::slice::from_ref(&key),
        );
        let value = Variable::new_unchecked(format!("{}_value", key.as_str()));
        let joined = GraphPattern::LeftJoin {
            left: blanks.into(),
            right: self.edge(&key, step, &value).into(),
            expression: None,
        };
        let query = select(joined, &[key, value], step);
        let answers = self.rows(&query)?;
        let reached: Vec<TermId> = answers.cells.iter().step_by(2).flatten().copied().collect();
        reached.contains(&node).then_some(()).ok_or_else(lost)?;
        self.store(step, reached, &query, &answers, Some);
        Ok(())
    }

    /// Keeps the values of `nodes`, from rows of a key and a value. What was read before stays as it was.
    fn store(
        &mut self,
        step: Step,
        nodes: Vec<TermId>,
        query: &Select,
        answers: &Answers,
        node_of: impl Fn(TermId) -> Option<TermId>,
    ) {
        let mut values: FxHashMap<TermId, Vec<TermId>> =
            nodes.into_iter().map(|node| (node, vec![])).collect();
        for row in answers.cells.chunks(2) {
            if let Some(list) = row[0].and_then(&node_of).and_then(|node| values.get_mut(&node)) {
                list.extend(row[1]);
            }
        }
        for (node, list) in values {
            self.state.cache.values.entry((step, node)).or_insert_with(|| list.into());
        }
        self.note_cohort(query, answers, 1);
    }
}
