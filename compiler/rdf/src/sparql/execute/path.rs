//! Repeated paths. A search goes through pairs of a node and a state of the path's automaton, so it is linear.

use rustc_hash::{FxHashMap, FxHashSet};

use super::rows::make_room;
use super::{Executor, Flow, Halt, Row, Sink, finish};
use crate::path::{Automaton, END, START};
use crate::sparql::plan::{PathSearch, Predicates, SlotKind};
use crate::{GraphError, Path, TermId};

/// Rows that ask whether they reach one constant search for it themselves, until they have taken this many steps.
const STEPS_BEFORE_SHARING: u64 = 10_000;
/// What one entry of a set of nodes takes, with the room that the set needs to grow.
const BYTES_PER_NODE: usize = 32;

/// What the rows that come to one path search share.
#[derive(Default)]
pub(super) struct Closures {
    steps_spent: u64,
    /// For the name of a graph, every node that the path joins with its constant end.
    by_graph: FxHashMap<Option<TermId>, FxHashSet<TermId>>,
}

/// A path, read in one direction, in one graph.
struct Walk<'a> {
    automaton: Automaton<'a, Predicates>,
    graph: Option<TermId>,
}

type Visit<'v, 'a> = &'v mut dyn FnMut(&mut Executor<'a>, TermId) -> Flow;

impl<'a> Executor<'a> {
    pub(super) fn search_path(&mut self, search: &'a PathSearch, row: &mut Row, next: Sink<'_, 'a>) -> Flow {
        let graph = search.graph.and_then(|slot| row[slot]);
        let is_anchored = search.anchors.iter().any(|&slot| row[slot].is_some());
        if let Some(end) = row[search.subject].or(row[search.object])
            && !is_anchored
            && !self.is_node(end, graph)?
        {
            return Ok(());
        }
        let walk = |path: &'a Path<Predicates>| Walk { automaton: path.automaton(), graph };
        match (row[search.subject], row[search.object]) {
            (Some(subject), Some(object)) => {
                if self.are_joined(search, subject, object, graph)? {
                    next(self, row)
                } else {
                    Ok(())
                }
            }
            (Some(subject), None) => self.walk(&walk(&search.path), subject, &mut |executor, object| {
                executor.merge([(search.object, Some(object))], row, next)
            }),
            (None, Some(object)) => self.walk(&walk(&search.inverse), object, &mut |executor, subject| {
                executor.merge([(search.subject, Some(subject))], row, next)
            }),
            (None, None) => {
                let walk = walk(&search.path);
                for subject in self.starting_nodes(&search.path, graph)? {
                    self.walk(&walk, subject, &mut |executor, object| {
                        executor.merge(
                            [(search.subject, Some(subject)), (search.object, Some(object))],
                            row,
                            next,
                        )
                    })?;
                }
                Ok(())
            }
        }
    }

    fn is_node(&self, term: TermId, graph: Option<TermId>) -> Result<bool, GraphError> {
        for pattern in [[Some(term), None, None], [None, None, Some(term)]] {
            if self.matches(pattern, graph).next().transpose()?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn are_joined(
        &mut self,
        search: &'a PathSearch,
        subject: TermId,
        object: TermId,
        graph: Option<TermId>,
    ) -> Result<bool, GraphError> {
        let is_constant = |slot: usize| matches!(self.plan.slots[slot], SlotKind::Constant(_));
        if self.state.closures[search.number].steps_spent > STEPS_BEFORE_SHARING && !search.has_parameters {
            if is_constant(search.object) {
                return self.closure_has(search.number, &search.inverse, object, subject, graph);
            }
            if is_constant(search.subject) {
                return self.closure_has(search.number, &search.path, subject, object, graph);
            }
        }
        let steps_before = self.state.steps;
        let mut is_reached = false;
        finish(self.walk(&Walk { automaton: search.path.automaton(), graph }, subject, &mut |_, node| {
            is_reached = node == object;
            if is_reached { Err(Halt::Satisfied) } else { Ok(()) }
        }))?;
        self.state.closures[search.number].steps_spent += self.state.steps - steps_before;
        Ok(is_reached)
    }

    /// Whether `path` leads from `constant` to `node`. Everything that it leads to is found once, and kept.
    fn closure_has(
        &mut self,
        number: usize,
        path: &'a Path<Predicates>,
        constant: TermId,
        node: TermId,
        graph: Option<TermId>,
    ) -> Result<bool, GraphError> {
        if let Some(closure) = self.state.closures[number].by_graph.get(&graph) {
            return Ok(closure.contains(&node));
        }
        let mut closure = FxHashSet::default();
        finish(self.walk(&Walk { automaton: path.automaton(), graph }, constant, &mut |_, reached| {
            closure.insert(reached);
            Ok(lsh_memory::charge(BYTES_PER_NODE)?)
        }))?;
        let has_node = closure.contains(&node);
        self.state.closures[number].by_graph.insert(graph, closure);
        Ok(has_node)
    }

    /// The nodes from which the path may lead somewhere.
    fn starting_nodes(
        &mut self,
        path: &Path<Predicates>,
        graph: Option<TermId>,
    ) -> Result<Vec<TermId>, GraphError> {
        let mut predicates = Vec::new();
        for step in path.predicates() {
            match step {
                Predicates::Only(slot) => predicates.push(self.state.initial_row[slot]),
                Predicates::AllBut(_) => predicates.push(None),
            }
        }
        if path.can_be_empty() || predicates.contains(&None) {
            predicates = vec![None];
        }
        let mut nodes = Vec::new();
        for predicate in predicates {
            for quad in self.matches([None, predicate, None], graph) {
                self.count_step()?;
                let ([subject, _, object], _) = quad?;
                lsh_memory::reserve(&mut nodes, 2)?;
                nodes.extend([subject, object]);
            }
        }
        nodes.sort_unstable();
        nodes.dedup();
        Ok(nodes)
    }

    /// Visits each node that the path leads to from `start`, once, and the nearest first.
    fn walk(&mut self, walk: &Walk<'a>, start: TermId, visit: Visit<'_, 'a>) -> Flow {
        let mut queue = vec![(start, START)];
        let mut seen = FxHashMap::default();
        let mut neighbours = Vec::new();
        let mut position = 0;
        while let Some(&(node, state)) = queue.get(position) {
            position += 1;
            if state == END {
                visit(self, node)?;
            }
            for &(step, next_state) in walk.automaton.moves_from(state) {
                neighbours.clear();
                match step {
                    Some(step) => self.follow(step, node, walk.graph, &mut neighbours)?,
                    None => neighbours.push(node),
                }
                lsh_memory::reserve(&mut queue, neighbours.len())?;
                for &neighbour in &neighbours {
                    self.count_step()?;
                    make_room(&mut seen)?;
                    if seen.insert((neighbour, next_state), ()).is_none() {
                        queue.push((neighbour, next_state));
                    }
                }
            }
        }
        Ok(())
    }

    /// Adds the nodes that one edge leads to from `node`.
    fn follow(
        &self,
        step: &Path<Predicates>,
        node: TermId,
        graph: Option<TermId>,
        neighbours: &mut Vec<TermId>,
    ) -> Result<(), GraphError> {
        let (predicates, is_forward) = match step {
            Path::Forward(predicates) => (predicates, true),
            Path::Backward(predicates) => (predicates, false),
            _ => unreachable!("a move of the automaton is one edge"),
        };
        let constants = &self.state.initial_row;
        let (predicate, excluded) = match predicates {
            Predicates::Only(slot) => (constants[*slot], &[][..]),
            Predicates::AllBut(slots) => (None, &slots[..]),
        };
        let pattern = if is_forward { [Some(node), predicate, None] } else { [None, predicate, Some(node)] };
        for quad in self.matches(pattern, graph) {
            let ([subject, predicate, object], _) = quad?;
            if !excluded.iter().any(|&slot| constants[slot] == Some(predicate)) {
                neighbours.push(if is_forward { object } else { subject });
            }
        }
        Ok(())
    }
}
