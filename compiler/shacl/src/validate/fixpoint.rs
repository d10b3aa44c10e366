//! Recursive shapes, without recursing along the data.
//!
//! Asked about one definition at one node, we list every such pair that the answer depends on, and take
//! the strongly connected components of those dependencies from the bottom up. Within a component every
//! pair starts true and is falsified until nothing changes, which gives the greatest fixpoint. A negative
//! dependency within a component has no such meaning, and is a failure.

use std::collections::VecDeque;

use indexmap::IndexSet;
use lsh_rdf::TermId;
use petgraph::Direction;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, Edge, NodeIndex};
use petgraph::visit::EdgeRef;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::evaluate::make_room;
use super::{Evaluator, Failure};
use crate::logic::{DefinitionId, Form, Formula};

type Pairs = IndexSet<(DefinitionId, TermId), FxBuildHasher>;

/// An edge leads to what its source depends on, and says whether it does so negatively.
type Dependencies = DiGraph<(), bool>;

impl Evaluator<'_> {
    pub(super) fn recursive(&mut self, definition: DefinitionId, node: TermId) -> Result<bool, Failure> {
        if let Some(&known) = self.definitions.get(&(definition, node)) {
            return Ok(known);
        }
        let (pairs, dependencies) = self.explore(definition, node)?;
        make_room(&mut self.definitions, pairs.len())?;
        let outer = self.provisional.take();
        let solved = self.solve(&pairs, &dependencies);
        self.provisional = outer;
        if solved.is_err() {
            self.definitions.clear();
        }
        solved?;
        Ok(self.definitions[&(definition, node)])
    }

    fn explore(&mut self, root: DefinitionId, start: TermId) -> Result<(Pairs, Dependencies), Failure> {
        let logic = self.logic;
        let group = logic.definition(root).group;
        let mut pairs = Pairs::from_iter([(root, start)]);
        let mut dependencies = Dependencies::new();
        dependencies.add_node(());
        let mut next = 0;
        while let Some(&(definition, node)) = pairs.get_index(next) {
            let mut pending: Vec<(Formula, TermId)> = vec![(logic.definition(definition).body, node)];
            let mut seen = FxHashSet::default();
            while let Some((formula, node)) = pending.pop() {
                if !logic.mentions_recursion(formula) || !seen.insert((formula, node)) {
                    continue;
                }
                let parts = logic.parts(formula).iter().map(|part| part.signed(!formula.is_negated()));
                match *logic.form(formula) {
                    Form::Recursive(other)
                        if logic.definition(other).group == group
                            && !self.definitions.contains_key(&(other, node)) =>
                    {
                        let (index, is_new) = pairs.insert_full((other, node));
                        if is_new {
                            dependencies.add_node(());
                        }
                        let (_, edge_capacity) = dependencies.capacity();
                        if dependencies.edge_count() == edge_capacity {
                            lsh_memory::charge(edge_capacity * size_of::<Edge<bool>>())?;
                        }
                        dependencies.add_edge(
                            NodeIndex::new(next),
                            NodeIndex::new(index),
                            formula.is_negated(),
                        );
                    }
                    Form::AtLeast(_, path, _) => {
                        let values = self.values(path, node)?;
                        pending.extend(parts.flat_map(|part| values.iter().map(move |&value| (part, value))));
                    }
                    Form::Related(ref relation, shape) => {
                        let shape = shape.signed(!formula.is_negated());
                        pending.extend(self.related(relation, node)?.map(|other| (shape, other)));
                    }
                    _ => pending.extend(parts.map(|part| (part, node))),
                }
            }
            next += 1;
        }
        Ok((pairs, dependencies))
    }

    fn solve(&mut self, pairs: &Pairs, dependencies: &Dependencies) -> Result<(), Failure> {
        let mut component_of = vec![usize::MAX; pairs.len()];
        let mut is_queued = vec![true; pairs.len()];
        for (component, members) in kosaraju_scc(dependencies).into_iter().enumerate() {
            for member in &members {
                component_of[member.index()] = component;
                self.definitions.insert(pairs[member.index()], true);
            }
            let is_inside = |node: &NodeIndex| component_of[node.index()] == component;
            let mut edges = members.iter().flat_map(|&member| dependencies.edges(member));
            if let Some(edge) = edges.find(|edge| *edge.weight() && is_inside(&edge.target())) {
                return Err(Failure::NegationCycle {
                    node: self.graph.term(pairs[edge.source().index()].1).to_string().into(),
                    span: None,
                });
            }
            let mut queue = VecDeque::from(members);
            while let Some(member) = queue.pop_front() {
                let (definition, node) = pairs[member.index()];
                self.provisional = Some(Default::default());
                if self.holds(self.logic.definition(definition).body, node)? {
                    is_queued[member.index()] = false;
                    continue;
                }
                // A falsified pair stays marked as queued, so it is never looked at again.
                self.definitions.insert((definition, node), false);
                for dependant in dependencies.neighbors_directed(member, Direction::Incoming) {
                    if is_inside(&dependant) && !is_queued[dependant.index()] {
                        is_queued[dependant.index()] = true;
                        queue.push_back(dependant);
                    }
                }
            }
        }
        Ok(())
    }
}
