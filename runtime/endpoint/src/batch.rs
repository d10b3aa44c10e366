//! Reads of single nodes, made for many at once.
//!
//! Nodes that arrived together, as one column of a query or as the values of one batch, form a *cohort*. A
//! program mostly asks the same of each of them. So when a step is first read at one node, it is fetched for
//! the nodes that follow in the cohort too.

use lsh_rdf::sparql::Answers;
use lsh_rdf::{Graph, GraphError, TermId, is_resource, is_triple_term};
use oxrdf::{Literal, Term, Variable};
use rustc_hash::{FxHashMap, FxHashSet};
use spargebra::Query;
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern, TriplePattern};

use crate::Session;
use crate::paging::{Page, Select};

const LARGEST_BATCH: usize = 10_000;
/// A server that refuses a batch is offered smaller ones, down to this size.
const SMALLEST_OFFERED: usize = 100;

/// What is read at a node.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Step {
    Objects(TermId),
    Subjects(TermId),
    Predicates,
}

struct Cohort {
    nodes: Vec<TermId>,
    /// No query can name a blank node, so a cohort with blank nodes keeps the pattern that found them.
    origin: Option<Origin>,
}

/// A pattern that binds `variable` to each node of a cohort.
#[derive(Clone)]
struct Origin {
    pattern: GraphPattern,
    variable: Variable,
}

#[derive(Clone, Copy)]
struct Membership {
    cohort: usize,
    position: usize,
}

#[derive(Default)]
pub struct Cache {
    values: FxHashMap<(Step, TermId), Box<[TermId]>>,
    cohorts: Vec<Cohort>,
    /// Where each node stands in the largest cohort that has it.
    memberships: FxHashMap<TermId, Membership>,
    /// How often all batches have been halved, because the server refused one as too large.
    halvings: u32,
    /// How often the batches of a step have been halved, because one reply could not hold their values.
    halvings_of_step: FxHashMap<Step, u32>,
    /// The steps whose values have been read for all triple terms.
    steps_of_triple_terms: FxHashSet<Step>,
}

impl Cache {
    pub fn forget(&mut self) {
        self.values.clear();
    }

    fn batch_size(&self, step: Step) -> usize {
        let halvings = self.halvings + self.halvings_of_step.get(&step).copied().unwrap_or(0);
        LARGEST_BATCH.checked_shr(halvings).unwrap_or(0).max(1)
    }

    /// Keeps `cohort` if it is the largest one that some node of it belongs to.
    fn add_cohort(&mut self, cohort: Cohort) {
        let mut is_used = false;
        for (position, &node) in cohort.nodes.iter().enumerate() {
            let former_size =
                self.memberships.get(&node).map_or(0, |former| self.cohorts[former.cohort].nodes.len());
            if former_size < cohort.nodes.len() {
                self.memberships.insert(node, Membership { cohort: self.cohorts.len(), position });
                is_used = true;
            }
        }
        if is_used {
            self.cohorts.push(cohort);
        }
    }

    fn origin(&self, node: TermId) -> Option<Origin> {
        self.cohorts[self.memberships.get(&node)?.cohort].origin.clone()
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

/// The query for the `columns` of `inner`. Only predicates repeat enough to be worth DISTINCT, which Virtuoso
/// gets wrong on objects of several kinds.
fn select(inner: GraphPattern, columns: &[Variable], step: Step) -> Select {
    let pattern = match step {
        Step::Predicates => distinct(inner, columns),
        _ => GraphPattern::Project { inner: inner.into(), variables: columns.into() },
    };
    Select::of(&Query::Select { dataset: None, pattern, base_iri: None }, columns)
}

fn lost_blank_node() -> GraphError {
    GraphError::new(
        "a blank node cannot be found again on the endpoint; the data may have changed, or its query gives other rows each time",
    )
}

impl Session<'_> {
    /// The rows of `query`. Each column becomes a cohort.
    pub fn rows_with_cohorts(&mut self, query: &Select) -> Result<Answers, GraphError> {
        let answers = self.rows(query)?;
        for column in 0..query.columns.len() {
            self.note_cohort(query, &answers, column);
        }
        Ok(answers)
    }

    fn note_cohort(&mut self, query: &Select, answers: &Answers, column: usize) {
        let mut seen = FxHashSet::default();
        let cells = answers.cells.iter().skip(column).step_by(query.columns.len()).flatten();
        let nodes: Vec<TermId> = cells.copied().filter(|&node| seen.insert(node)).collect();
        let has_blanks = nodes.iter().any(|&node| self.endpoint.term(node).is_blank_node());
        let mut origin = None;
        if has_blanks && query.reads_default_graph() {
            origin = Some(Origin { pattern: query.pattern.clone(), variable: query.columns[column].clone() });
        }
        self.known.cache.add_cohort(Cohort { nodes, origin });
    }

    /// The values of `step` at `node` on the server.
    pub fn values(&mut self, node: TermId, step: Step) -> Result<Vec<TermId>, GraphError> {
        let term = self.endpoint.term(node);
        let is_impossible_subject = !is_resource(term) && !matches!(step, Step::Subjects(_));
        if is_impossible_subject || self.is_foreign_blank(node) {
            return Ok(Vec::new());
        }
        if is_triple_term(term) {
            self.fetch_triple_terms(step)?;
            return Ok(self
                .known
                .cache
                .values
                .get(&(step, node))
                .map_or_else(Vec::new, |values| values.to_vec()));
        }
        while !self.known.cache.values.contains_key(&(step, node)) {
            if term.is_blank_node() {
                self.fetch_blanks(node, step)?;
            } else {
                self.fetch_batch(node, step)?;
            }
        }
        Ok(self.known.cache.values[&(step, node)].to_vec())
    }

    /// The triple pattern that gives `value` for `node`.
    fn edge(&self, node: &Variable, step: Step, value: &Variable) -> GraphPattern {
        let (subject, predicate, object) = match step {
            Step::Objects(predicate) => (node.clone(), self.predicate(predicate), value.clone()),
            Step::Subjects(predicate) => (value.clone(), self.predicate(predicate), node.clone()),
            Step::Predicates => (node.clone(), value.clone().into(), variable("object")),
        };
        GraphPattern::Bgp {
            patterns: vec![TriplePattern { subject: subject.into(), predicate, object: object.into() }],
        }
    }

    fn predicate(&self, predicate: TermId) -> NamedNodePattern {
        match self.endpoint.term(predicate).into_owned() {
            Term::NamedNode(iri) => iri.into(),
            _ => variable("predicate").into(),
        }
    }

    /// `node`, and the next nodes of its cohort that are of its kind and have not been read yet.
    fn next_batch(&self, node: TermId, step: Step) -> Vec<TermId> {
        let cache = &self.known.cache;
        let Some(membership) = cache.memberships.get(&node) else { return vec![node] };
        let (earlier, later) = cache.cohorts[membership.cohort].nodes.split_at(membership.position);
        let is_literal = self.endpoint.term(node).is_literal();
        let is_due = |&other: &TermId| {
            let term = self.endpoint.term(other);
            !term.is_blank_node()
                && !is_triple_term(term)
                && term.is_literal() == is_literal
                && !cache.values.contains_key(&(step, other))
        };
        later.iter().chain(earlier).copied().filter(is_due).take(cache.batch_size(step)).collect()
    }

    /// The query for the values of `step` at the nodes of `batch`, and the key by which it reports each node.
    fn batch_query(&self, batch: &[TermId], step: Step) -> (Select, Vec<TermId>) {
        let key = variable("key");
        let value = variable("value");
        let mut variables = vec![key.clone()];
        let mut keys = batch.to_vec();
        let mut bindings: Vec<_> = batch.iter().map(|&node| vec![self.ground_term(node)]).collect();
        // A server may not give a literal back as it was sent, so the key of a literal is a number.
        if self.endpoint.term(batch[0]).is_literal() {
            variables.push(variable("node"));
            for (index, row) in bindings.iter_mut().enumerate() {
                keys[index] = self.endpoint.id(Literal::from(index as i64).as_ref().into());
                row.insert(0, self.ground_term(keys[index]));
            }
        }
        let edge = self.edge(&variables[variables.len() - 1], step, &value);
        let nodes = GraphPattern::Values { variables, bindings };
        let joined = GraphPattern::Join { left: nodes.into(), right: edge.into() };
        (select(joined, &[key, value], step), keys)
    }

    fn ground_term(&self, node: TermId) -> Option<GroundTerm> {
        Some(GroundTerm::try_from(self.endpoint.term(node).into_owned()).expect("a batch has no blank nodes"))
    }

    /// Fetches `step` for the batch that starts at `node`. If that batch is too large for the server, nothing
    /// is fetched, and the next batch will be smaller.
    fn fetch_batch(&mut self, node: TermId, step: Step) -> Result<(), GraphError> {
        let batch = self.next_batch(node, step);
        let (query, keys) = self.batch_query(&batch, step);
        // A batch of one node cannot be made smaller, so its values are read page by page.
        let reply = if batch.len() == 1 {
            self.rows(&query).map(|answers| Page { answers, is_complete: true })
        } else {
            self.first_page(&query)
        };
        // This many halvings take the batch size below the size of this batch.
        let halvings = (self.known.cache.batch_size(step) / batch.len()).ilog2() + 1;
        match reply {
            Ok(Page { answers, is_complete: true }) => {
                let nodes: FxHashMap<TermId, TermId> = keys.into_iter().zip(batch.iter().copied()).collect();
                self.store(step, batch, &query, &answers, |key| nodes.get(&key).copied());
            }
            Ok(_) => *self.known.cache.halvings_of_step.entry(step).or_default() += halvings,
            Err(error) if error.is_refusal && batch.len() > SMALLEST_OFFERED => {
                self.known.cache.halvings += halvings
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Fetches `step` for every blank node of `node`'s cohort, by matching the pattern that found them again.
    fn fetch_blanks(&mut self, node: TermId, step: Step) -> Result<(), GraphError> {
        self.require_stable_labels()?;
        let Origin { pattern, variable: key } = self.known.cache.origin(node).ok_or_else(lost_blank_node)?;
        let is_blank = Expression::FunctionCall(Function::IsBlank, vec![key.clone().into()]);
        let blanks = distinct(
            GraphPattern::Filter { expr: is_blank, inner: pattern.into() },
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
        if !reached.contains(&node) {
            return Err(lost_blank_node());
        }
        self.store(step, reached, &query, &answers, Some);
        Ok(())
    }

    /// Fetches `step` for every triple term at once. No query can name one that has a blank node, and a server
    /// that knows only SPARQL 1.1 can answer this one.
    fn fetch_triple_terms(&mut self, step: Step) -> Result<(), GraphError> {
        if self.known.cache.steps_of_triple_terms.contains(&step) {
            return Ok(());
        }
        let key = variable("key");
        let value = variable("value");
        let mut pattern = self.edge(&key, step, &value);
        for test in [Function::IsIri, Function::IsBlank, Function::IsLiteral] {
            let fails = Expression::Not(Expression::FunctionCall(test, vec![key.clone().into()]).into());
            pattern = GraphPattern::Filter { expr: fails, inner: pattern.into() };
        }
        let query = select(pattern, &[key, value], step);
        let answers = self.rows(&query)?;
        let reached = answers.cells.iter().step_by(2).flatten().copied().collect();
        self.store(step, reached, &query, &answers, Some);
        self.known.cache.steps_of_triple_terms.insert(step);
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
            if let [Some(key), Some(value)] = *row
                && let Some(node) = node_of(key)
                && let Some(list) = values.get_mut(&node)
            {
                list.push(value);
            }
        }
        for (node, list) in values {
            self.known.cache.values.entry((step, node)).or_insert_with(|| list.into());
        }
        self.note_cohort(query, answers, 1);
    }
}
