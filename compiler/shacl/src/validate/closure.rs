//! Restrictions on paths with `*` or `+`.
//!
//! In a hierarchy the values of such a path, taken over all nodes, are quadratic in number. So they are
//! never listed: a region of the graph is explored once, and what is found flows back along its edges.

use indexmap::IndexSet;
use lsh_rdf::{Path, Position, TermId};
use rustc_hash::FxBuildHasher;

use super::evaluate::make_room;
use super::{Evaluator, Failure};
use crate::logic::Formula;

/// Larger counts are checked by a search from each node, which stops once it has found enough.
pub(super) const MAX_SHARED_COUNT: usize = 64;

/// An edge between two numbered members of a region. Sorting brings the edges to one target together.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Edge {
    target: usize,
    source: usize,
}

/// The sources of those of the sorted `edges` that lead to `target`.
fn sources(edges: &[Edge], target: usize) -> impl Iterator<Item = usize> {
    let first = edges.partition_point(|edge| edge.target < target);
    edges[first..].iter().take_while(move |edge| edge.target == target).map(|edge| edge.source)
}

impl Evaluator<'_> {
    /// Whether repeating `step` leads to a node that meets `shape`.
    pub(super) fn reaches(
        &mut self,
        formula: Formula,
        step: &Path<TermId>,
        shape: Formula,
        start: TermId,
    ) -> Result<bool, Failure> {
        let mut region: IndexSet<TermId, FxBuildHasher> = IndexSet::from_iter([start]);
        let mut edges = Vec::new();
        let mut reaching = Vec::new();
        let mut next = 0;
        while let Some(&node) = region.get_index(next) {
            match self.memo(formula).get(&(formula, node)).copied() {
                Some(known) if next == 0 => return Ok(known),
                Some(false) => {}
                Some(true) => reaching.push(next),
                None if self.holds(shape, node)? => reaching.push(next),
                None => {
                    for &value in step.values(self.graph, node)?.iter() {
                        edges.push(Edge { target: region.insert_full(value).0, source: next });
                    }
                }
            }
            next += 1;
        }
        edges.sort_unstable();
        let mut reaches = vec![false; region.len()];
        while let Some(at) = reaching.pop() {
            if !reaches[at] {
                reaches[at] = true;
                reaching.extend(sources(&edges, at));
            }
        }
        make_room(self.memo(formula), region.len())?;
        self.memo(formula)
            .extend(region.iter().zip(&reaches).map(|(&node, &holds)| ((formula, node), holds)));
        Ok(reaches[0])
    }

    /// Whether `path` has `count` values that meet `shape`. Each position keeps up to that many of them.
    pub(super) fn reaches_several(
        &mut self,
        formula: Formula,
        count: usize,
        path: &Path<TermId>,
        shape: Formula,
        start: TermId,
    ) -> Result<bool, Failure> {
        let automaton = path.automaton();
        let mut region: IndexSet<Position, FxBuildHasher> = IndexSet::from_iter([Position::start(start)]);
        let mut edges = Vec::new();
        let mut arriving = Vec::new();
        let mut next = 0;
        while let Some(&position) = region.get_index(next) {
            if let Some(known) = self.witnesses.get(&(formula, position)) {
                arriving.extend(known.iter().map(|&value| (next, value)));
            } else if position.is_end() {
                if self.holds(shape, position.node)? {
                    arriving.push((next, position.node));
                }
            } else {
                automaton.advance(self.graph, position, &mut |onward| {
                    edges.push(Edge { target: region.insert_full(onward).0, source: next });
                })?;
            }
            next += 1;
        }
        edges.sort_unstable();
        make_room(&mut self.witnesses, region.len())?;
        lsh_memory::charge(region.len() * (size_of::<Vec<TermId>>() + count * size_of::<TermId>()))?;
        let mut found = vec![Vec::new(); region.len()];
        while let Some((at, value)) = arriving.pop() {
            if found[at].len() < count && !found[at].contains(&value) {
                found[at].push(value);
                arriving.extend(sources(&edges, at).map(|source| (source, value)));
            }
        }
        let holds = found[0].len() == count;
        self.witnesses.extend(
            region.into_iter().zip(found).map(|(position, values)| ((formula, position), values.into())),
        );
        Ok(holds)
    }
}
