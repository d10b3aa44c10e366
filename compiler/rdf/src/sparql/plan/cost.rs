//! Estimates of how many solutions a pattern has.

use super::lower::Lowering;
use super::node::{Node, NodeKind};
use super::slot_set::SlotSet;
use super::{Scan, SlotKind, TripleTerm};
use crate::sparql::ExtraGraph;
use crate::sparql::expression::Slot;
use crate::vocab::rdf;
use crate::{Graph, GraphError, Nodes, Statistics};

/// The share of the solutions that a filter is taken to keep.
pub(super) const FILTER_SELECTIVITY: f64 = 0.5;
/// How many nodes a repeated path is taken to reach from one.
const PATH_FANOUT: f64 = 10.0;
/// How many different predicates the matches of a pattern are taken to have.
const PREDICATES: f64 = 10.0;
/// Only this many operands of a join compete for the next place, which keeps planning linear.
pub(super) const CANDIDATES: usize = 64;

/// The data for which a plan is made.
#[derive(Clone, Copy)]
pub(in crate::sparql) struct DataSource<'a> {
    pub graph: &'a dyn Graph,
    pub extra: Option<&'a ExtraGraph>,
}

impl DataSource<'_> {
    /// An index lends the nodes that it is asked for, and other back ends collect them.
    pub(super) fn is_index(&self) -> Result<bool, GraphError> {
        let any = self.graph.id(rdf::NIL.into());
        Ok(matches!(self.graph.objects(any, any)?, Nodes::Borrowed(_)))
    }
}

pub(super) struct Estimator {
    /// For each pattern of the lowering, the triples that match its constants.
    statistics: Vec<Statistics>,
    constants: SlotSet,
    parameters: SlotSet,
}

impl Estimator {
    /// Without `data`, every predicate is taken to be as common as any other.
    pub fn new(lowering: &Lowering, data: Option<DataSource<'_>>) -> Result<Self, GraphError> {
        let mut estimator =
            Self { statistics: Vec::new(), constants: SlotSet::default(), parameters: SlotSet::default() };
        for (slot, kind) in lowering.slots.iter().enumerate() {
            match kind {
                SlotKind::Constant(_) => estimator.constants.insert(slot),
                SlotKind::Parameter(_) => estimator.parameters.insert(slot),
                SlotKind::Variable(_) | SlotKind::Hidden => {}
            }
        }
        for scan in &lowering.patterns {
            let statistics = match data {
                Some(data) => measure(scan, &lowering.slots, data)?,
                None => estimator.guess(scan),
            };
            estimator.statistics.push(statistics);
        }
        Ok(estimator)
    }

    fn guess(&self, scan: &Scan) -> Statistics {
        match scan.triple.map(|slot| self.constants.contains(slot)) {
            [true, _, _] => Statistics { triples: 2.0, subjects: 1.0, objects: 2.0 },
            [_, _, true] => Statistics { triples: 100.0, subjects: 100.0, objects: 1.0 },
            [_, true, _] => Statistics { triples: 1000.0, subjects: 500.0, objects: 100.0 },
            _ => Statistics { triples: 10_000.0, subjects: 1000.0, objects: 1000.0 },
        }
    }

    /// The slots that are bound in every row.
    pub fn given(&self) -> SlotSet {
        self.constants.union(&self.parameters)
    }

    /// How many solutions `node` has for one row in which the slots `bound` are bound.
    pub fn fanout(&self, node: &Node, bound: &SlotSet) -> f64 {
        match &node.kind {
            NodeKind::Triple { triple, pattern } => {
                self.triple_fanout(*triple, self.statistics[*pattern], bound)
            }
            NodeKind::Path { subject, object, patterns, .. } => {
                match (self.is_bound(*subject, bound), self.is_bound(*object, bound)) {
                    (true, true) => FILTER_SELECTIVITY,
                    (true, false) | (false, true) => PATH_FANOUT,
                    (false, false) => {
                        let edges: f64 =
                            patterns.iter().map(|&pattern| self.statistics[pattern].triples).sum();
                        PATH_FANOUT * (edges + PATH_FANOUT)
                    }
                }
            }
            NodeKind::Unpack { inner, terms } => {
                // Few triple terms have a given subject or object.
                let mut bound = bound.clone();
                for TripleTerm { whole, parts: [subject, _, object] } in terms {
                    if self.is_bound(*subject, &bound) || self.is_bound(*object, &bound) {
                        bound.insert(*whole);
                    }
                }
                self.fanout(inner, &bound)
            }
            NodeKind::Values(_) if node.visible.intersects(bound) => FILTER_SELECTIVITY,
            NodeKind::Values(values) => values.rows.len() as f64,
            NodeKind::Join(operands) => self.join_fanout(operands, bound),
            NodeKind::Union(branches) => branches.iter().map(|branch| self.fanout(branch, bound)).sum(),
            NodeKind::LeftJoin { left, right, .. } | NodeKind::Lateral { left, right } => {
                self.fanout(left, bound) * self.fanout(right, &bound.union(&left.visible)).max(1.0)
            }
            NodeKind::Filter { inner, .. } | NodeKind::Minus { left: inner, .. } => {
                self.fanout(inner, bound) * FILTER_SELECTIVITY
            }
            NodeKind::Extend { inner, .. }
            | NodeKind::Graph { inner, .. }
            | NodeKind::OrderBy { inner, .. }
            | NodeKind::Distinct(inner) => self.fanout(inner, bound),
            NodeKind::Project(inner) => self.fanout(inner, &bound.intersection(&node.visible)),
            NodeKind::Slice { inner, length, .. } => {
                self.fanout(inner, bound).min(length.map_or(f64::INFINITY, |length| length as f64))
            }
            NodeKind::Group { keys, .. } if keys.iter().all(|&key| bound.contains(key)) => 1.0,
            NodeKind::Group { inner, .. } => self.fanout(inner, bound) * FILTER_SELECTIVITY,
        }
    }

    /// How many rows evaluating `node` goes through. Grouping and a limit make that more than its solutions.
    pub fn work(&self, node: &Node, bound: &SlotSet) -> f64 {
        match &node.kind {
            NodeKind::Project(inner) => self.work(inner, &bound.intersection(&node.visible)),
            NodeKind::Filter { inner, .. }
            | NodeKind::Extend { inner, .. }
            | NodeKind::OrderBy { inner, .. }
            | NodeKind::Slice { inner, .. }
            | NodeKind::Group { inner, .. }
            | NodeKind::Distinct(inner) => self.work(inner, bound),
            _ => self.fanout(node, bound),
        }
    }

    fn is_bound(&self, slot: Slot, bound: &SlotSet) -> bool {
        bound.contains(slot) || self.parameters.contains(slot) || self.constants.contains(slot)
    }

    fn triple_fanout(&self, triple: [Slot; 3], statistics: Statistics, bound: &SlotSet) -> f64 {
        let distinct_terms = [statistics.subjects, PREDICATES, statistics.objects];
        let mut fanout = statistics.triples;
        for (slot, distinct) in triple.into_iter().zip(distinct_terms) {
            // The statistics have taken the constants into account.
            if self.is_bound(slot, bound) && !self.constants.contains(slot) {
                fanout /= distinct.max(1.0);
            }
        }
        if triple.iter().all(|&slot| self.is_bound(slot, bound)) {
            fanout = fanout.min(FILTER_SELECTIVITY);
        }
        fanout
    }

    /// Takes the triples greedily, and then each other operand once, so that nesting does not multiply the work.
    fn join_fanout(&self, operands: &[Node], bound: &SlotSet) -> f64 {
        let (mut triples, others): (Vec<&Node>, Vec<&Node>) =
            operands.iter().partition(|operand| matches!(operand.kind, NodeKind::Triple { .. }));
        let mut bound = bound.clone();
        let mut rows = 1.0;
        while !triples.is_empty() {
            let mut best = 0;
            let mut least = f64::INFINITY;
            for (position, triple) in triples.iter().enumerate().take(CANDIDATES) {
                let fanout = self.fanout(triple, &bound);
                if fanout < least {
                    best = position;
                    least = fanout;
                }
            }
            rows *= least;
            bound.insert_all(&triples.remove(best).visible);
        }
        for operand in others {
            rows *= self.fanout(operand, &bound);
            bound.insert_all(&operand.visible);
        }
        rows
    }
}

fn measure(scan: &Scan, slots: &[SlotKind], data: DataSource<'_>) -> Result<Statistics, GraphError> {
    let constant = |slot: Slot| match &slots[slot] {
        SlotKind::Constant(term) => Some(data.graph.id(term.as_ref())),
        _ => None,
    };
    let pattern = scan.triple.map(constant);
    match data.extra {
        Some(extra) if scan.graph.and_then(constant) == Some(extra.name()) => {
            Ok(extra.triples().statistics(pattern))
        }
        _ => data.graph.statistics(pattern),
    }
}
