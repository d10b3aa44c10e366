//! Some solutions that are supposed to exist, and what they say of the input.
//!
//! A node stands for a term. Two nodes may well be one term, unless they are different constants.

use lsh_rdf::Path;
use lsh_rdf::vocab::rdf;
use lsh_shacl::{AxiomId, Const, Form, Formula, Logic};
use rustc_hash::FxHashMap;

use super::Slot;
use crate::facts::{Fact, Var};

/// How many edges a description follows. Only a cycle or a long chain reaches it.
const MAX_DESCRIBED_DEPTH: usize = 7;

pub type Node = Var;

/// The position of the edge that led to a node, and whether it was followed forwards.
type Entry = (usize, bool);

/// The nodes that one solution gives to variables and to the template's blank nodes.
#[derive(Clone, Debug, Default)]
pub struct Solution(pub Vec<(Slot, Node)>);

impl Solution {
    pub fn get(&self, slot: Slot) -> Option<Node> {
        self.0.iter().find(|(it, _)| *it == slot).map(|(_, node)| *node)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Scenario {
    /// For each node, one that it has been merged into, or itself.
    merged: Vec<Node>,
    /// None is a choice, and all edges are forward unless their path is compound.
    pub facts: Vec<Fact>,
    /// The nodes of constants and parameters, which all solutions share.
    shared: Solution,
    pub solutions: Vec<Solution>,
    /// Nodes that are known to stand in the output, each with a triple of the template and a position.
    pub origins: Vec<(Node, (usize, usize))>,
    /// What the facts rely on.
    pub axioms: Vec<AxiomId>,
}

impl Scenario {
    pub fn fresh(&mut self) -> Node {
        self.merged.push(Var(self.merged.len()));
        Var(self.merged.len() - 1)
    }

    /// The node that now stands for `node`.
    pub fn find(&self, mut node: Node) -> Node {
        while self.merged[node.0] != node {
            node = self.merged[node.0];
        }
        node
    }

    pub fn nodes(&self) -> impl Iterator<Item = Node> {
        (0..self.merged.len()).map(Var).filter(|&node| self.merged[node.0] == node)
    }

    /// The node of a constant or a parameter.
    pub fn shared(&mut self, slot: Slot, logic: &mut Logic) -> Node {
        if let Some(node) = self.shared.get(slot) {
            return self.find(node);
        }
        let node = self.fresh();
        self.shared.0.push((slot, node));
        if let Slot::Const(constant) = slot {
            self.facts.push(Fact::Is(node, logic.one_of([constant])));
        }
        node
    }

    pub fn constant(&self, node: Node) -> Option<Const> {
        self.shared.0.iter().find_map(|&(slot, it)| match slot {
            Slot::Const(constant) if self.find(it) == self.find(node) => Some(constant),
            _ => None,
        })
    }

    /// The solution and the blank node of the template that made `node`.
    pub fn minter(&self, node: Node) -> Option<(usize, Slot)> {
        self.solutions.iter().enumerate().find_map(|(at, solution)| {
            let is_it = |&&(slot, it): &&(Slot, Node)| {
                matches!(slot, Slot::Minted(_)) && self.find(it) == self.find(node)
            };
            solution.0.iter().find(is_it).map(|&(slot, _)| (at, slot))
        })
    }

    /// Supposes that two nodes are one term. `None` if they are different constants.
    pub fn merge(&mut self, a: Node, b: Node) -> Option<()> {
        let (a, b) = (self.find(a), self.find(b));
        if a != b && self.constant(a).is_some() && self.constant(b).is_some() {
            return None;
        }
        self.alias(a.max(b), a.min(b));
        Some(())
    }

    /// Has `kept` stand for `gone`. Neither has been merged into another node.
    pub fn alias(&mut self, gone: Node, kept: Node) {
        self.merged[gone.0] = kept;
        self.facts
            .iter_mut()
            .for_each(|fact| *fact = fact.renamed(&mut |it| if it == gone { kept } else { it }));
    }

    /// Adds a fact about nodes. `None` if it is plainly false.
    pub fn add(&mut self, fact: Fact, logic: &mut Logic) -> Option<()> {
        let fact = forward(fact.renamed(&mut |it| self.find(it)), logic);
        if let Fact::Is(node, shape) = fact {
            if let Some(constant) = logic.single(shape) {
                let constant = self.shared(Slot::Const(constant), logic);
                return self.merge(node, constant);
            }
            // As an edge, this tells the constant's node something too. A class needs no telling.
            if let (&Form::AtLeast(1, path, value), false) = (logic.form(shape), shape.is_negated())
                && let Some(constant) = logic.single(value)
                && !matches!(logic.path(path), Path::Forward(it) if logic.term(*it) == rdf::TYPE.into())
            {
                let constant = self.shared(Slot::Const(constant), logic);
                return self.add(Fact::Edge(node, path, constant), logic);
            }
        }
        if !self.facts.contains(&fact) && !matches!(fact, Fact::Is(_, Formula::TRUE)) {
            self.facts.push(fact);
        }
        Some(())
    }

    /// Turns each triple whose predicate has become known into an edge.
    pub fn settle(&mut self, logic: &mut Logic) -> Option<()> {
        for at in 0..self.facts.len() {
            if let Fact::Triple([from, predicate, to]) = self.facts[at]
                && let Some(predicate) = self.constant(predicate)
            {
                self.add(Fact::Edge(from, logic.step(predicate), to), logic)?;
            }
        }
        Some(())
    }

    /// What the facts say of `node` in the input.
    pub fn describe(&self, node: Node, logic: &mut Logic) -> Formula {
        self.unroll(self.find(node), None, MAX_DESCRIBED_DEPTH, logic, &mut FxHashMap::default())
    }

    /// What they say of one end of the edge `entry`, without going back along it.
    pub fn describe_beyond(&self, node: Node, entry: Entry, logic: &mut Logic) -> Formula {
        self.unroll(node, Some(entry), MAX_DESCRIBED_DEPTH, logic, &mut FxHashMap::default())
    }

    fn unroll(
        &self,
        node: Node,
        entry: Option<Entry>,
        depth: usize,
        logic: &mut Logic,
        known: &mut FxHashMap<(Option<Entry>, usize), Formula>,
    ) -> Formula {
        if let Some(&shape) = known.get(&(entry, depth)) {
            return shape;
        }
        let mut parts = Vec::new();
        for (at, fact) in self.facts.iter().enumerate() {
            match *fact {
                Fact::Is(it, shape) if it == node => parts.push(shape),
                Fact::Edge(from, _, to) if from != node && to != node => {}
                Fact::Edge(from, path, to) if depth > 0 && !self.facts[..at].contains(fact) => {
                    if from == node && entry != Some((at, false)) {
                        let value = self.unroll(to, Some((at, true)), depth - 1, logic, known);
                        parts.push(logic.some(path, value));
                    }
                    if to == node && entry != Some((at, true)) {
                        let owner = self.unroll(from, Some((at, false)), depth - 1, logic, known);
                        parts.push(logic.value_of(owner, path));
                    }
                }
                _ => {}
            }
        }
        let shape = logic.and(parts);
        known.insert((entry, depth), shape);
        shape
    }

    /// The nodes, grouped as edges connect them.
    pub fn parts(&self) -> Vec<Vec<Node>> {
        let mut parts: Vec<Vec<Node>> = Vec::new();
        for node in self.nodes() {
            let touches = |part: &Vec<Node>| {
                self.facts.iter().any(|fact| {
                    matches!(*fact, Fact::Edge(a, _, b) if a == node && part.contains(&b) || b == node && part.contains(&a))
                })
            };
            let (near, far): (Vec<_>, Vec<_>) = parts.into_iter().partition(touches);
            parts = far;
            parts.push([near.concat(), vec![node]].concat());
        }
        parts
    }
}

/// `fact`, with a backward edge turned around.
pub fn forward(fact: Fact, logic: &mut Logic) -> Fact {
    match fact {
        Fact::Edge(from, path, to) if matches!(logic.path(path), Path::Backward(_)) => {
            Fact::Edge(to, logic.inverse(path), from)
        }
        _ => fact,
    }
}
