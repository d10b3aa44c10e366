//! Some solutions that are supposed to exist, and what they say of the input.
//!
//! A node stands for a term. Two nodes may well be one term, unless they are different constants.

use lsh_rdf::Path;
use lsh_rdf::vocab::rdf;
use lsh_shacl::{AxiomId, Const, Form, Formula, Logic, PathId};
use rustc_hash::FxHashMap;

use super::Slot;
use crate::facts::{Fact, Var};
use crate::triple::Position;

/// How many edges a description follows. Only a cycle or a long chain reaches this depth.
const MAX_DESCRIBED_DEPTH: usize = 7;

/// Facts are about variables in a pattern, and about nodes in a scenario.
pub type Node = Var;

/// The claim that a node has a shape.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub node: Node,
    pub shape: Formula,
}

/// What was supposed cannot be true.
pub struct Contradiction;

/// An edge that was followed to a node, by its index among the facts.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Followed {
    Forward(usize),
    Backward(usize),
}

/// One position of one triple of the template.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TemplatePosition {
    pub triple: usize,
    pub position: Position,
}

/// The solution, by its index, and the blank node of the template that a new node was created for.
#[derive(Clone, Copy)]
pub struct Creator {
    pub solution: usize,
    pub slot: Slot,
}

/// The nodes that one solution gives to variables and to the template's blank nodes.
#[derive(Clone, Debug, Default)]
pub struct Solution(Vec<(Slot, Node)>);

impl Solution {
    pub fn get(&self, wanted: Slot) -> Option<Node> {
        self.bindings().find(|&(slot, _)| slot == wanted).map(|(_, node)| node)
    }

    pub fn bind(&mut self, slot: Slot, node: Node) {
        self.0.push((slot, node));
    }

    pub fn bindings(&self) -> impl Iterator<Item = (Slot, Node)> {
        self.0.iter().copied()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Scenario {
    /// For each node, the node that it has been replaced by, or else the node itself.
    replacements: Vec<Node>,
    /// None of these facts is a choice, and every edge is forward unless its path is compound.
    pub facts: Vec<Fact>,
    /// The nodes of constants and parameters, which all solutions share.
    shared: Solution,
    pub solutions: Vec<Solution>,
    /// The nodes that are known to stand in the output, each with the position that put it there.
    pub origins: Vec<(Node, TemplatePosition)>,
    /// The axioms on which the facts rely.
    pub axioms: Vec<AxiomId>,
}

/// The descriptions made so far, by the edge that was followed and the depth that was left.
type Descriptions = FxHashMap<(Option<Followed>, usize), Formula>;

impl Scenario {
    pub fn fresh(&mut self) -> Node {
        let node = Var(self.replacements.len());
        self.replacements.push(node);
        node
    }

    /// The node that now stands for `node`.
    pub fn find(&self, mut node: Node) -> Node {
        while self.replacements[node.0] != node {
            node = self.replacements[node.0];
        }
        node
    }

    /// Whether the two nodes have been merged.
    pub fn are_merged(&self, a: Node, b: Node) -> bool {
        self.find(a) == self.find(b)
    }

    /// The nodes that have not been replaced.
    pub fn nodes(&self) -> impl Iterator<Item = Node> {
        (0..self.replacements.len()).map(Var).filter(|&node| self.replacements[node.0] == node)
    }

    /// The node of a constant or a parameter.
    pub fn shared(&mut self, slot: Slot, logic: &mut Logic) -> Node {
        if let Some(node) = self.shared.get(slot) {
            return self.find(node);
        }
        let node = self.fresh();
        self.shared.bind(slot, node);
        if let Slot::Const(constant) = slot {
            self.facts.push(Fact::Is(node, logic.one_of([constant])));
        }
        node
    }

    /// The constant that `node` is known to be.
    pub fn constant(&self, node: Node) -> Option<Const> {
        self.shared.bindings().find_map(|(slot, shared)| match slot {
            Slot::Const(constant) if self.are_merged(shared, node) => Some(constant),
            _ => None,
        })
    }

    /// Where `node` comes from, if it is a blank node that the query creates.
    pub fn creator(&self, node: Node) -> Option<Creator> {
        for (index, solution) in self.solutions.iter().enumerate() {
            for (slot, bound) in solution.bindings() {
                if slot.is_blank() && self.are_merged(bound, node) {
                    return Some(Creator { solution: index, slot });
                }
            }
        }
        None
    }

    /// Supposes that two nodes are one term.
    pub fn merge(&mut self, a: Node, b: Node) -> Result<(), Contradiction> {
        let a = self.find(a);
        let b = self.find(b);
        if a != b && self.constant(a).is_some() && self.constant(b).is_some() {
            return Err(Contradiction);
        }
        self.replace(a.max(b), a.min(b));
        Ok(())
    }

    /// Puts `new` in place of `old`. Neither of them may have been replaced before.
    pub fn replace(&mut self, old: Node, new: Node) {
        self.replacements[old.0] = new;
        for fact in &mut self.facts {
            *fact = fact.substituted(old, new);
        }
    }

    /// Supposes a fact about nodes. Only a clash between constants is noticed as a contradiction.
    pub fn add(&mut self, fact: Fact, logic: &mut Logic) -> Result<(), Contradiction> {
        let fact = forward(fact.renamed(&mut |node| self.find(node)), logic);
        if let Fact::Is(node, shape) = fact {
            if let Some(constant) = logic.single(shape) {
                let constant = self.shared(Slot::Const(constant), logic);
                return self.merge(node, constant);
            }
            // As an edge, the fact says something about the constant's node too.
            if let Some((path, constant)) = as_edge_to_constant(shape, logic) {
                let constant = self.shared(Slot::Const(constant), logic);
                return self.add(Fact::Edge(node, path, constant), logic);
            }
        }
        if !self.facts.contains(&fact) && !matches!(fact, Fact::Is(_, Formula::TRUE)) {
            self.facts.push(fact);
        }
        Ok(())
    }

    /// Adds an edge for each triple whose predicate has become known.
    pub fn resolve_predicates(&mut self, logic: &mut Logic) -> Result<(), Contradiction> {
        for index in 0..self.facts.len() {
            if let Fact::Triple(triple) = self.facts[index]
                && let Some(predicate) = self.constant(triple.predicate)
            {
                self.add(Fact::Edge(triple.subject, logic.step(predicate), triple.object), logic)?;
            }
        }
        Ok(())
    }

    /// What the facts say of `node` in the input.
    pub fn describe(&self, node: Node, logic: &mut Logic) -> Formula {
        self.unroll(self.find(node), None, MAX_DESCRIBED_DEPTH, logic, &mut Descriptions::default())
    }

    /// What the facts say of `node`, which `entry` leads to, without going back along that edge.
    pub fn describe_beyond(&self, node: Node, entry: Followed, logic: &mut Logic) -> Formula {
        self.unroll(node, Some(entry), MAX_DESCRIBED_DEPTH, logic, &mut Descriptions::default())
    }

    fn unroll(
        &self,
        node: Node,
        entry: Option<Followed>,
        depth: usize,
        logic: &mut Logic,
        known: &mut Descriptions,
    ) -> Formula {
        if let Some(&shape) = known.get(&(entry, depth)) {
            return shape;
        }
        let mut parts = Vec::new();
        for (index, fact) in self.facts.iter().enumerate() {
            match *fact {
                Fact::Is(subject, shape) if subject == node => parts.push(shape),
                // Merging nodes can make an edge a repeat of an earlier one.
                Fact::Edge(from, path, to)
                    if depth > 0 && fact.mentions(node) && !self.facts[..index].contains(fact) =>
                {
                    let forward = Some(Followed::Forward(index));
                    let backward = Some(Followed::Backward(index));
                    if from == node && entry != backward {
                        let value = self.unroll(to, forward, depth - 1, logic, known);
                        parts.push(logic.some(path, value));
                    }
                    if to == node && entry != forward {
                        let owner = self.unroll(from, backward, depth - 1, logic, known);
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

    /// One node of each connected component of the edges.
    pub fn component_roots(&self) -> Vec<Node> {
        let mut components: Vec<Vec<Node>> = Vec::new();
        for node in self.nodes() {
            let (adjacent, apart): (Vec<_>, Vec<_>) =
                components.into_iter().partition(|component| self.is_adjacent(node, component));
            let mut joined = adjacent.concat();
            joined.push(node);
            components = apart;
            components.push(joined);
        }
        components.iter().map(|component| component[0]).collect()
    }

    fn is_adjacent(&self, node: Node, others: &[Node]) -> bool {
        self.facts.iter().any(|fact| {
            let Fact::Edge(from, _, to) = *fact else { return false };
            (from == node && others.contains(&to)) || (to == node && others.contains(&from))
        })
    }
}

/// The path and the constant of a shape that says "the path leads to this constant". `rdf:type` is left out,
/// since nothing needs to be known about a class's own node.
fn as_edge_to_constant(shape: Formula, logic: &Logic) -> Option<(PathId, Const)> {
    let Form::AtLeast(1, path, value) = *logic.form(shape) else { return None };
    let is_type = matches!(logic.path(path), Path::Forward(step) if logic.term(*step) == rdf::TYPE.into());
    if shape.is_negated() || is_type {
        return None;
    }
    Some((path, logic.single(value)?))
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
