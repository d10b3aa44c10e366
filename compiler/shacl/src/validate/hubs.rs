//! The values of a path, without walking through the same hub again for each focus node.
//!
//! A hub is a node with many neighbours along one step. A constraint seldom needs all the values beyond it: a
//! count needs a few that qualify, and `sh:lessThan` only the greatest. Such a [`Selection`] is made once for each
//! hub, and shared by all the walks that arrive there.

use std::collections::VecDeque;
use std::rc::Rc;

use indexmap::IndexSet;
use lsh_rdf::xsd::Value;
use lsh_rdf::{Graph, GraphError, Language, Position, TermId};
use oxrdf::TermRef;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::evaluate::{REMEMBERED_VALUE_COST, make_room};
use super::{Evaluator, Failure};
use crate::logic::{Comparison, Formula, PathId};

/// A hub has more neighbours than this.
pub(super) const HUB_DEGREE: usize = 64;

type TermSet = IndexSet<TermId, FxBuildHasher>;

/// The values that a constraint needs. Selecting from parts of the values first loses none of them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Selection {
    /// Up to `limit` values that meet `shape`.
    Meeting { shape: Formula, limit: usize },
    /// Up to two values for each language tag and direction.
    Tagged,
    /// Values that are below a bound only if all the values are.
    Greatest,
}

impl Selection {
    pub const ALL: Self = Self::all_meeting(Formula::TRUE);

    pub const fn all_meeting(shape: Formula) -> Self {
        Selection::Meeting { shape, limit: usize::MAX }
    }

    fn limit(self) -> usize {
        match self {
            Selection::Meeting { limit, .. } => limit,
            Selection::Tagged | Selection::Greatest => usize::MAX,
        }
    }
}

/// Selected values, as sets that may overlap. A large set is shared and never copied.
#[derive(Clone, Default)]
pub(super) struct Selected {
    own: TermSet,
    shared: Vec<Rc<TermSet>>,
}

impl Selected {
    pub fn contains(&self, value: TermId) -> bool {
        self.own.contains(&value) || self.shared.iter().any(|set| set.contains(&value))
    }

    /// Whether there are `count` distinct values.
    pub fn has_at_least(&self, count: usize) -> bool {
        if self.own.len() >= count || self.shared.iter().any(|set| set.len() >= count) {
            return true;
        }
        let most = self.own.len() + self.shared.iter().map(|set| set.len()).sum::<usize>();
        most >= count && self.clone().into_values().len() >= count
    }

    pub fn into_values(mut self) -> Vec<TermId> {
        for set in &self.shared {
            self.own.extend(set.iter());
        }
        self.own.into_iter().collect()
    }
}

/// What has been selected beyond each hub.
pub(super) type HubSelections = FxHashMap<(PathId, Selection, Position), Rc<[Rc<TermSet>]>>;

/// Adds the positions that are one move on from a position.
type Advance<'a> = &'a dyn Fn(Position, &mut Vec<Position>) -> Result<(), GraphError>;

/// What stays the same throughout one walk.
#[derive(Clone, Copy)]
struct Walk<'a> {
    path: PathId,
    advance: Advance<'a>,
    selection: Selection,
    shares_hubs: bool,
}

impl Evaluator<'_> {
    pub(super) fn select(
        &mut self,
        path: PathId,
        node: TermId,
        selection: Selection,
    ) -> Result<Selected, Failure> {
        let resolved = self.path(path);
        // While a fixpoint is sought, what meets a recursive shape still changes.
        let is_provisional = self.provisional.is_some()
            && matches!(selection, Selection::Meeting { shape, .. } if self.logic.mentions_recursion(shape));
        // Along a closure, one hub can lead back to itself.
        let shares_hubs = !is_provisional && !resolved.has_closure();
        if resolved.is_step() && !self.hubs.contains(&node) {
            let values = resolved.values(self.graph, node)?;
            if values.len() <= HUB_DEGREE {
                let mut selected = Selected::default();
                for &value in values.iter() {
                    self.offer(value, selection, &mut selected)?;
                }
                return Ok(selected);
            }
        }
        let graph = self.graph;
        let automaton = resolved.automaton();
        let advance =
            |from, onward: &mut Vec<Position>| automaton.advance(graph, from, &mut |next| onward.push(next));
        let walk = Walk { path, advance: &advance, selection, shares_hubs };
        self.walk(walk, vec![Position::start(node)])
    }

    /// Notes that looking at `node` goes through `size` triples or the like. What holds of a hub is remembered.
    pub(super) fn note_size(&mut self, node: TermId, size: usize) {
        if size > HUB_DEGREE {
            self.hubs.insert(node);
        }
    }

    fn offer(&mut self, value: TermId, selection: Selection, selected: &mut Selected) -> Result<(), Failure> {
        if let Selection::Meeting { shape, .. } = selection
            && !self.holds_remembering(shape, value, REMEMBERED_VALUE_COST)?
        {
            return Ok(());
        }
        selected.own.insert(value);
        Ok(())
    }

    /// A breadth-first search from `starts`, which are distinct.
    fn walk(&mut self, walk: Walk<'_>, starts: Vec<Position>) -> Result<Selected, Failure> {
        let mut selected = Selected::default();
        let mut seen: FxHashSet<Position> = starts.iter().copied().collect();
        let mut seen_sets = FxHashSet::default();
        let mut pending = VecDeque::from(starts);
        let mut onward = Vec::new();
        while let Some(position) = pending.pop_front() {
            if selected.own.len() >= walk.selection.limit() {
                break;
            }
            if position.is_end() {
                self.offer(position.node, walk.selection, &mut selected)?;
                continue;
            }
            let key = (walk.path, walk.selection, position);
            let mut beyond = if walk.shares_hubs { self.hub_selections.get(&key).cloned() } else { None };
            if beyond.is_none() {
                (walk.advance)(position, &mut onward)?;
                self.note_size(position.node, onward.len());
                if walk.shares_hubs && onward.len() > HUB_DEGREE {
                    let sets = self.select_beyond_hub(walk, std::mem::take(&mut onward))?;
                    make_room(&mut self.hub_selections, 1)?;
                    self.hub_selections.insert(key, Rc::clone(&sets));
                    beyond = Some(sets);
                }
            }
            pending.extend(onward.drain(..).filter(|&next| seen.insert(next)));
            for set in beyond.as_deref().unwrap_or_default() {
                if set.len() <= HUB_DEGREE {
                    selected.own.extend(set.iter());
                } else if seen_sets.insert(Rc::as_ptr(set)) {
                    selected.shared.push(Rc::clone(set));
                }
            }
        }
        Ok(selected)
    }

    fn select_beyond_hub(
        &mut self,
        walk: Walk<'_>,
        neighbours: Vec<Position>,
    ) -> Result<Rc<[Rc<TermSet>]>, Failure> {
        let distinct: IndexSet<Position, FxBuildHasher> = neighbours.into_iter().collect();
        let Selected { mut own, mut shared } = self.walk(walk, distinct.into_iter().collect())?;
        match walk.selection {
            Selection::Meeting { limit, .. } => own.truncate(limit),
            Selection::Tagged => keep_two_for_each_tag(self.graph, &mut own),
            Selection::Greatest => own = greatest(self.graph, own).into_iter().collect(),
        }
        own.shrink_to_fit();
        lsh_memory::charge(4 * size_of::<usize>() * (own.len() + shared.len()))?;
        shared.insert(0, Rc::new(own));
        Ok(shared.into())
    }
}

pub(super) fn language(graph: &dyn Graph, value: TermId) -> Option<Language<'_>> {
    match graph.term(value) {
        TermRef::Literal(literal) => Language::of(literal),
        _ => None,
    }
}

fn keep_two_for_each_tag(graph: &dyn Graph, values: &mut TermSet) {
    let mut counts: FxHashMap<Language<'_>, usize> = FxHashMap::default();
    values.retain(|&value| {
        let Some(tag) = language(graph, value) else { return false };
        let count = counts.entry(tag).or_default();
        *count += 1;
        *count <= 2
    });
}

/// Those of `values` that no other of their datatype exceeds. Across datatypes, rounding spoils transitivity.
pub(super) fn greatest(graph: &dyn Graph, values: impl IntoIterator<Item = TermId>) -> Vec<TermId> {
    let is_at_most = |a: TermId, b: TermId| match (graph.term(a), graph.term(b)) {
        (TermRef::Literal(a), TermRef::Literal(b)) if a.datatype() == b.datatype() => {
            Comparison::AtMost.accepts(Value::of_term(a.into()).compare(&Value::of_term(b.into())))
        }
        _ => false,
    };
    let mut kept = Vec::new();
    for value in values {
        // A value that has no order is below no bound, so it decides alone.
        if !is_at_most(value, value) {
            return vec![value];
        }
        if !kept.iter().any(|&other| is_at_most(value, other)) {
            kept.retain(|&other| !is_at_most(other, value));
            kept.push(value);
        }
    }
    kept
}
