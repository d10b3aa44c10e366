//! The values that have been read, and the record of which nodes belong together.
//!
//! Nodes that arrived together, as one column of a query or as the values of one batch, form a *cohort*. A
//! program mostly asks the same of each of them, so what it asks of the first few is fetched for the rest.

use std::sync::Arc;

use lsh_rdf::sparql::Answers;
use lsh_rdf::{TermId, TripleSet};
use oxrdf::Variable;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Step;
use crate::request::Select;

pub const LARGEST_BATCH: usize = 10_000;

pub struct Cohort {
    pub nodes: Vec<TermId>,
    pub origin: Option<Origin>,
    /// The steps that have been fetched for some of the nodes.
    pub demands: Vec<Demand>,
}

/// A query that binds `variable` to each node of a cohort.
#[derive(Clone)]
pub struct Origin {
    pub query: Arc<Select>,
    pub variable: Variable,
    /// How many folded reads lie between a query of the program and this one.
    pub depth: usize,
}

/// How a step has been read on a cohort.
#[derive(Clone, Copy)]
pub struct Demand {
    pub step: Step,
    pub reads: usize,
    pub batches: usize,
    /// Whether no node has had several values.
    pub is_single_valued: bool,
    /// Whether it has been folded into the cohort's origin, which is tried only once.
    pub is_folded: bool,
}

#[derive(Clone, Copy)]
pub struct Membership {
    pub cohort: usize,
    pub position: usize,
}

#[derive(Default)]
pub struct Cache {
    pub values: FxHashMap<(Step, TermId), Box<[TermId]>>,
    /// The predicates whose triples have all been read.
    pub scans: FxHashMap<TermId, Arc<TripleSet>>,
    /// The steps whose values have been read for all triple terms.
    pub steps_of_triple_terms: FxHashSet<Step>,
    pub cohorts: Vec<Cohort>,
    /// Where each node stands in the largest cohort that has it.
    memberships: FxHashMap<TermId, Membership>,
    /// How often all batches have been halved, because the server refused one as too large.
    halvings: u32,
    /// How often the batches of a step have been halved, because one reply could not hold their values.
    halvings_of_step: FxHashMap<Step, u32>,
}

impl Cohort {
    pub fn demand(&mut self, step: Step) -> &mut Demand {
        let position = self.demands.iter().position(|demand| demand.step == step).unwrap_or_else(|| {
            self.demands.push(Demand {
                step,
                reads: 0,
                batches: 0,
                is_single_valued: true,
                is_folded: false,
            });
            self.demands.len() - 1
        });
        &mut self.demands[position]
    }
}

impl Cache {
    /// Drops the values, and keeps what has been learnt about the server.
    pub fn forget(&mut self) {
        self.values.clear();
        self.scans.clear();
        self.steps_of_triple_terms.clear();
        for cohort in &mut self.cohorts {
            cohort.demands.clear();
        }
    }

    pub fn membership(&self, node: TermId) -> Option<Membership> {
        self.memberships.get(&node).copied()
    }

    /// The values of `step` at `node`, if they have been fetched. This counts as a read.
    pub fn read(&mut self, node: TermId, step: Step) -> Option<Vec<TermId>> {
        let values = self.values.get(&(step, node))?.to_vec();
        if let Some(membership) = self.membership(node) {
            self.cohorts[membership.cohort].demand(step).reads += 1;
        }
        Some(values)
    }

    /// Keeps the values of each node. What was read before stays as it was.
    pub fn keep(&mut self, step: Step, values: FxHashMap<TermId, Vec<TermId>>) {
        self.values.reserve(values.len());
        for (node, list) in values {
            if list.len() > 1
                && let Some(membership) = self.membership(node)
            {
                self.cohorts[membership.cohort].demand(step).is_single_valued = false;
            }
            self.values.entry((step, node)).or_insert_with(|| list.into());
        }
    }

    /// `node` and the next nodes of its cohort, as far as they are alike and lack the values of `step`.
    pub fn next_batch(
        &self,
        node: TermId,
        step: Step,
        size: usize,
        is_alike: impl Fn(TermId) -> bool,
    ) -> Vec<TermId> {
        let Some(membership) = self.membership(node) else { return vec![node] };
        let (earlier, later) = self.cohorts[membership.cohort].nodes.split_at(membership.position);
        let is_due = |&other: &TermId| is_alike(other) && !self.values.contains_key(&(step, other));
        later.iter().chain(earlier).copied().filter(is_due).take(size.min(self.batch_size(step))).collect()
    }

    fn batch_size(&self, step: Step) -> usize {
        let halvings = self.halvings + self.halvings_of_step.get(&step).copied().unwrap_or(0);
        LARGEST_BATCH.checked_shr(halvings).unwrap_or(0).max(1)
    }

    /// Makes the later batches of `step` smaller than `size`.
    pub fn shrink_batches_of(&mut self, step: Step, size: usize) {
        while self.batch_size(step) >= size.max(2) {
            *self.halvings_of_step.entry(step).or_default() += 1;
        }
    }

    /// Makes all later batches smaller than `size`.
    pub fn shrink_all_batches(&mut self, size: usize) {
        while LARGEST_BATCH >> self.halvings >= size {
            self.halvings += 1;
        }
    }

    /// Makes a cohort of each column of `answers`, from the column `first` on. `query` has given them.
    pub fn add_columns(&mut self, query: Select, answers: &Answers, first: usize, depth: usize) {
        let query = Arc::new(query);
        for (column, variable) in query.columns.iter().enumerate().skip(first) {
            let mut origin = None;
            if query.reads_default_graph() {
                origin = Some(Origin { query: Arc::clone(&query), variable: variable.clone(), depth });
            }
            let cells = answers.cells.iter().skip(column).step_by(query.columns.len());
            self.add_cohort(cells.flatten().copied(), origin);
        }
    }

    /// Keeps the cohort if it is the largest one that some node of it belongs to.
    pub fn add_cohort(&mut self, nodes: impl Iterator<Item = TermId>, origin: Option<Origin>) {
        let mut seen = FxHashSet::default();
        let nodes: Vec<TermId> = nodes.filter(|&node| seen.insert(node)).collect();
        let mut is_used = false;
        for (position, &node) in nodes.iter().enumerate() {
            let former_size =
                self.membership(node).map_or(0, |former| self.cohorts[former.cohort].nodes.len());
            if former_size < nodes.len() {
                self.memberships.insert(node, Membership { cohort: self.cohorts.len(), position });
                is_used = true;
            }
        }
        if is_used {
            self.cohorts.push(Cohort { nodes, origin, demands: Vec::new() });
        }
    }
}
