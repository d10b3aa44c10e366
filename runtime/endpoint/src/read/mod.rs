//! Reads at single nodes, made for many nodes at once.
//!
//! A step is first fetched for a *batch* of the node's cohort, which the query lists. Once a large cohort has shown
//! which steps are read on it, those are *folded* into the query that found it, and the server joins them for all
//! its nodes. Watching the reads finds more than a look at the program could: those of shape tests, of recursive
//! functions and of the validator too, and none of a branch that is not taken.

mod batch;
mod blank;
mod cohort;
mod fold;
mod literal;
mod scan;

use std::sync::MutexGuard;

use blank::BlankNodes;
pub use blank::unmatched_blank_nodes;
use cohort::{Cache, Demand, LARGEST_BATCH};
use lsh_rdf::sparql::Answers;
use lsh_rdf::{GraphError, TermId, TripleSet, is_resource, is_triple_term};
use oxrdf::{Term, Variable};
use rustc_hash::FxHashMap;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TriplePattern};

use crate::Workload;
use crate::request::{Connection, Select, distinct, project};
use crate::vocabulary::Vocabulary;

/// A cohort of up to this many nodes is read in batches, and never folded.
const SMALL_COHORT: usize = 2000;
/// The size of the first batch of a larger cohort, which shows what is read on it.
const TRIAL_BATCH: usize = 200;

/// The positions in a triple, as the [`Graph`](lsh_rdf::Graph) interface numbers them.
pub const SUBJECT: usize = 0;
pub const PREDICATE: usize = 1;
pub const OBJECT: usize = 2;

/// What is read at a node.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Step {
    Objects(TermId),
    Subjects(TermId),
    Predicates,
}

impl Step {
    /// The values of this step at `node` in `triples`.
    pub fn values_in(self, triples: &TripleSet, node: TermId) -> impl Iterator<Item = TermId> {
        let (pattern, position) = match self {
            Step::Objects(predicate) => ([Some(node), Some(predicate), None], OBJECT),
            Step::Subjects(predicate) => ([None, Some(predicate), Some(node)], SUBJECT),
            Step::Predicates => ([Some(node), None, None], PREDICATE),
        };
        triples.matching(pattern).map(move |triple| triple[position])
    }

    fn predicate(self) -> Option<TermId> {
        match self {
            Step::Objects(predicate) | Step::Subjects(predicate) => Some(predicate),
            Step::Predicates => None,
        }
    }
}

/// What has been learnt about the server's data.
#[derive(Default)]
pub struct Knowledge {
    cache: Cache,
    blanks: BlankNodes,
}

impl Knowledge {
    pub fn forget(&mut self) {
        self.cache.forget();
        self.blanks.forget();
    }
}

/// One thread's exclusive use of that knowledge.
pub struct Reader<'a> {
    pub connection: &'a Connection,
    pub vocabulary: &'a Vocabulary,
    pub workload: &'a Workload,
    pub known: MutexGuard<'a, Knowledge>,
}

fn variable(name: &str) -> Variable {
    Variable::new_unchecked(format!("lsh_{name}"))
}

/// For each of `nodes`, the values in `column` of the rows that have it as their first cell.
fn grouped(
    nodes: impl Iterator<Item = TermId>,
    answers: &Answers,
    width: usize,
    column: usize,
) -> FxHashMap<TermId, Vec<TermId>> {
    let mut values: FxHashMap<TermId, Vec<TermId>> = nodes.map(|node| (node, Vec::new())).collect();
    for row in answers.cells.chunks(width) {
        if let (Some(node), Some(value)) = (row[0], row[column])
            && let Some(list) = values.get_mut(&node)
        {
            list.push(value);
        }
    }
    values
}

impl Reader<'_> {
    /// Makes a cohort of each column of the answers to a query.
    pub fn note_columns(&mut self, query: Select, answers: &Answers) {
        self.known.cache.add_columns(query, answers, 0, 0);
    }

    /// The values of `step` at `node` on the server, perhaps with repeats.
    pub fn values(&mut self, node: TermId, step: Step) -> Result<Vec<TermId>, GraphError> {
        let term = self.vocabulary.term(node);
        let is_impossible_subject = !is_resource(term) && !matches!(step, Step::Subjects(_));
        let is_impossible_predicate =
            step.predicate().is_some_and(|id| !self.vocabulary.term(id).is_named_node());
        if is_impossible_subject || is_impossible_predicate || self.vocabulary.is_foreign_blank(node) {
            return Ok(Vec::new());
        }
        let mut values = loop {
            if self.needs_snapshot(node)? {
                self.take_snapshot(step)?;
                self.require_not_lost(node)?;
                break Vec::new();
            }
            if let Some(values) = self.fetched_values(node, step) {
                break values;
            }
            if is_triple_term(term) {
                self.fetch_triple_terms(step)?;
            } else if term.is_literal() {
                self.fetch_literals(node, step)?;
            } else if term.is_blank_node() {
                self.fetch_blanks(node, step)?;
            } else {
                self.fetch_iris(node, step)?;
            }
        };
        if let Some(snapshot) = self.known.blanks.snapshot() {
            values.extend(step.values_in(snapshot, node));
        }
        Ok(values)
    }

    fn fetched_values(&mut self, node: TermId, step: Step) -> Option<Vec<TermId>> {
        let cache = &mut self.known.cache;
        if let Some(values) = cache.read(node, step) {
            return Some(values);
        }
        if let Some(scan) = step.predicate().and_then(|predicate| cache.scans.get(&predicate)) {
            return Some(step.values_in(scan, node).collect());
        }
        if is_triple_term(self.vocabulary.term(node)) && cache.steps_of_triple_terms.contains(&step) {
            return Some(Vec::new());
        }
        None
    }

    /// Fetches `step` at `node` together with what is likely to be read next. If the server turns that down, nothing
    /// is fetched, and the next attempt will be more modest.
    fn fetch_iris(&mut self, node: TermId, step: Step) -> Result<(), GraphError> {
        let Some(membership) = self.known.cache.membership(node) else {
            return self.fetch_batches(node, &[step], 1);
        };
        let cohort = &mut self.known.cache.cohorts[membership.cohort];
        let size = cohort.nodes.len();
        let has_origin = cohort.origin.is_some();
        let own = *cohort.demand(step);
        cohort.demand(step).batches += 1;
        if own.batches == 0 {
            return self.fetch_batches(node, &[step], if size > SMALL_COHORT { TRIAL_BATCH } else { size });
        }

        let mut due: Vec<Demand> = cohort.demands.clone();
        due.retain(|other| {
            let is_read_as_often = other.batches > 0 && 2 * other.reads >= own.reads;
            other.step == step
                || (is_read_as_often && !self.known.cache.values.contains_key(&(other.step, node)))
        });
        // A few reads here and there do not show that the whole cohort will be read.
        let is_read_throughout = 2 * own.reads >= TRIAL_BATCH;
        let fits_one_reply = self.connection.row_cap().is_none_or(|cap| size < cap);
        if has_origin && size > SMALL_COHORT && is_read_throughout && fits_one_reply && !own.is_folded {
            due.retain(|demand| !demand.is_folded);
            return self.fold(membership.cohort, &due);
        }
        let steps: Vec<Step> = due.iter().map(|demand| demand.step).collect();
        self.fetch_batches(node, &steps, LARGEST_BATCH)
    }

    /// The triple pattern that gives `value` for `node`.
    fn edge(&self, node: &Variable, step: Step, value: &Variable) -> GraphPattern {
        let named = |predicate| match self.vocabulary.term(predicate).into_owned() {
            Term::NamedNode(iri) => NamedNodePattern::from(iri),
            _ => unreachable!("only an IRI is read as a predicate"),
        };
        let (subject, predicate, object) = match step {
            Step::Objects(predicate) => (node.clone(), named(predicate), value.clone()),
            Step::Subjects(predicate) => (value.clone(), named(predicate), node.clone()),
            Step::Predicates => (
                node.clone(),
                value.clone().into(),
                Variable::new_unchecked(format!("{}_object", value.as_str())),
            ),
        };
        GraphPattern::Bgp {
            patterns: vec![TriplePattern { subject: subject.into(), predicate, object: object.into() }],
        }
    }
}

/// The query for the `columns` of `pattern`. Only predicates repeat enough to be worth DISTINCT, which Virtuoso
/// gets wrong on objects of several kinds.
fn select(pattern: GraphPattern, columns: &[Variable], step: Step) -> Select {
    match step {
        Step::Predicates => Select::new(distinct(pattern, columns), columns),
        _ => Select::new(project(pattern, columns), columns),
    }
}
