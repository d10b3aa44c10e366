//! Whether the input of a scenario has terms that make a conjunctive query true.
//!
//! The query is split into the components that its existential nodes connect. A component that hangs from one
//! known node as a tree is rolled up into a shape, which the reasoner can prove with the help of the input's
//! shapes. Any other component is taken apart by trying the scenario's nodes for its existential ones.

use lsh_shacl::{AxiomId, Formula};

use super::Slot;
use super::prover::Prover;
use super::scenario::{Goal, Node, Scenario, forward};
use crate::facts::Fact;
use crate::support::Support;

#[derive(Clone, Default)]
pub struct ConjunctiveQuery {
    pub facts: Vec<Fact>,
    /// The nodes that may be any term. All others are the scenario's own.
    pub existential: Vec<Node>,
    pub equalities: Vec<(Node, Node)>,
    pub multiples: Vec<Multiple>,
}

/// An existential node that stands for `count` different terms, all of them next to `neighbour`.
#[derive(Clone, Copy)]
pub struct Multiple {
    pub node: Node,
    pub neighbour: Node,
    pub count: u64,
}

/// A conjunctive query is true if the `axioms` and the `unproved` goals are.
pub struct Embedding {
    pub axioms: Vec<AxiomId>,
    pub unproved: Vec<Goal>,
}

impl ConjunctiveQuery {
    fn is_existential(&self, node: Node) -> bool {
        self.existential.contains(&node)
    }

    fn multiple(&self, node: Node) -> Option<&Multiple> {
        self.multiples.iter().find(|multiple| multiple.node == node)
    }

    /// Puts `value` in place of the existential `node`. Returns false if `node` stands for several terms.
    fn assign(&mut self, node: Node, value: Node) -> bool {
        if self.multiple(node).is_some() {
            return false;
        }
        for fact in &mut self.facts {
            *fact = fact.substituted(node, value);
        }
        for multiple in &mut self.multiples {
            if multiple.neighbour == node {
                multiple.neighbour = value;
            }
        }
        self.existential.retain(|&other| other != node);
        true
    }

    /// Whether `node` is known, or is connected to a known node without the fact at `skipped`.
    fn is_anchored_without(&self, node: Node, skipped: usize) -> bool {
        if !self.is_existential(node) {
            return true;
        }
        let mut rest = self.clone();
        rest.facts.remove(skipped);
        rest.components().iter().any(|component| {
            let nodes: Vec<Node> = component.iter().flat_map(Fact::arguments).collect();
            nodes.contains(&node) && nodes.iter().any(|&other| !self.is_existential(other))
        })
    }

    /// The facts, grouped as existential nodes connect them.
    fn components(&self) -> Vec<Vec<Fact>> {
        let mut components: Vec<Vec<Fact>> = Vec::new();
        for fact in &self.facts {
            let mut links = fact.arguments();
            links.retain(|&node| self.is_existential(node));
            let (linked, apart): (Vec<_>, Vec<_>) = components.into_iter().partition(|component| {
                component.iter().flat_map(Fact::arguments).any(|node| links.contains(&node))
            });
            let mut joined = linked.concat();
            if !joined.contains(fact) {
                joined.push(fact.clone());
            }
            components = apart;
            components.push(joined);
        }
        components
    }

    /// Pairs of an existential node and a node of `scenario` that it could be, without repeats.
    fn guesses(&self, scenario: &Scenario) -> Vec<(Node, Node)> {
        let has_known_node = |fact: &&Fact| fact.arguments().iter().any(|&node| !self.is_existential(node));
        let mut leads: Vec<&Fact> = self.facts.iter().filter(has_known_node).collect();
        let is_floating = leads.is_empty();
        if is_floating {
            leads = self.facts.iter().collect();
        }
        let mut guesses = indexmap::IndexSet::new();
        for fact in leads {
            for known in scenario.facts.iter().filter(|known| known.is_like(fact)) {
                let pairs: Vec<(Node, Node)> = fact.arguments().into_iter().zip(known.arguments()).collect();
                if pairs.iter().all(|&(own, other)| self.is_existential(own) || own == other)
                    && let Some(&guess) = pairs.iter().find(|&&(own, _)| self.is_existential(own))
                {
                    guesses.insert(guess);
                }
            }
        }
        if is_floating {
            for node in self.facts.iter().flat_map(Fact::arguments) {
                for known in scenario.nodes().filter(|&known| !self.is_existential(known)) {
                    guesses.insert((node, known));
                }
            }
        }
        guesses.into_iter().collect()
    }
}

impl Prover<'_> {
    /// `query` with its equalities and constants substituted, or `None` if they cannot be known to hold.
    pub(super) fn simplified(
        &mut self,
        scenario: &mut Scenario,
        mut query: ConjunctiveQuery,
    ) -> Option<ConjunctiveQuery> {
        let mut equalities = std::mem::take(&mut query.equalities);
        for fact in &query.facts {
            if let Fact::Is(node, shape) = *fact
                && query.is_existential(node)
                && let Some(constant) = self.logic.single(shape)
            {
                equalities.push((node, scenario.shared(Slot::Const(constant), self.logic)));
            }
        }
        for fact in &mut query.facts {
            *fact = fact.renamed(&mut |node| scenario.find(node));
        }
        for multiple in &mut query.multiples {
            multiple.neighbour = scenario.find(multiple.neighbour);
        }
        for (a, b) in equalities {
            if !self.equate(scenario, &mut query, a, b) {
                return None;
            }
        }
        for fact in &mut query.facts {
            *fact = forward(fact.clone(), self.logic);
            if let Fact::Triple(triple) = *fact
                && let Some(predicate) = scenario.constant(triple.predicate)
            {
                *fact = Fact::Edge(triple.subject, self.logic.step(predicate), triple.object);
            }
        }
        Some(query)
    }

    /// Makes `query` demand that `a` and `b` are one term. Returns false if it cannot say so.
    fn equate(&mut self, scenario: &mut Scenario, query: &mut ConjunctiveQuery, a: Node, b: Node) -> bool {
        let a = scenario.find(a);
        let b = scenario.find(b);
        if a == b {
            return true;
        }
        // An existential node gives way to a known one, and a later existential node to an earlier one.
        let replaces_a = query.is_existential(a) && (a > b || !query.is_existential(b));
        let (old, new) = if replaces_a { (a, b) } else { (b, a) };
        if query.is_existential(old) {
            if !query.assign(old, new) {
                return false;
            }
            scenario.replace(old, new);
            return true;
        }
        // Two known nodes can be proved equal only by proving that both are the same constant.
        let Some(constant) = scenario.constant(old).or(scenario.constant(new)) else { return false };
        let is_constant = self.logic.one_of([constant]);
        query.facts.extend([Fact::Is(a, is_constant), Fact::Is(b, is_constant)]);
        true
    }

    /// Embeds `query` in the input of `scenario`. Returns `None` if more is missing than shapes of known nodes.
    pub(super) fn embed(&mut self, scenario: &Scenario, query: &ConjunctiveQuery) -> Option<Embedding> {
        let query = self.with_constants_in_shapes(scenario, query.clone());
        let mut embedding = Embedding { axioms: Vec::new(), unproved: Vec::new() };
        for facts in query.components() {
            if facts.iter().all(|fact| scenario.facts.contains(fact)) {
                continue;
            }
            let Some(goal) = self.as_goal(&facts, &query) else {
                let component = ConjunctiveQuery { facts, ..query.clone() };
                embedding.axioms.extend(self.embed_by_guessing(scenario, &component)?);
                continue;
            };
            match self.entails(scenario, goal.node, goal.shape) {
                Some(axioms) => embedding.axioms.extend(axioms),
                None => embedding.unproved.push(goal),
            }
        }
        Some(embedding)
    }

    /// Turns each edge at a constant into a shape of its other end, if that end stays anchored. The constant
    /// then no longer counts as a second known node of the component.
    fn with_constants_in_shapes(
        &mut self,
        scenario: &Scenario,
        mut query: ConjunctiveQuery,
    ) -> ConjunctiveQuery {
        for index in 0..query.facts.len() {
            let Fact::Edge(from, path, to) = query.facts[index] else { continue };
            let start = scenario.constant(from).map(|constant| self.logic.one_of([constant]));
            let end = scenario.constant(to).map(|constant| self.logic.one_of([constant]));
            if let Some(end) = end
                && query.is_anchored_without(from, index)
            {
                query.facts[index] = Fact::Is(from, self.logic.some(path, end));
            } else if let Some(start) = start
                && query.is_anchored_without(to, index)
            {
                query.facts[index] = Fact::Is(to, self.logic.value_of(start, path));
            }
        }
        query
    }

    /// The one known node that `facts` are about, and what they say of it, if they form a tree.
    fn as_goal(&mut self, facts: &[Fact], query: &ConjunctiveQuery) -> Option<Goal> {
        let nodes = facts.iter().flat_map(Fact::arguments);
        let known: Vec<Node> = nodes.filter(|&node| !query.is_existential(node)).collect();
        let [root] = known[..] else { return None };
        let mut remaining = facts.to_vec();
        let shape = self.roll_up(root, &mut remaining, &mut Vec::new(), query)?;
        if !remaining.is_empty() {
            return None;
        }
        Some(Goal { node: root, shape })
    }

    /// Takes the facts that hang from `node` out of `remaining`, and returns them as a shape.
    fn roll_up(
        &mut self,
        node: Node,
        remaining: &mut Vec<Fact>,
        visited: &mut Vec<Node>,
        query: &ConjunctiveQuery,
    ) -> Option<Formula> {
        if visited.contains(&node) {
            return None;
        }
        visited.push(node);
        let mut parts = Vec::new();
        while let Some(index) = remaining.iter().position(|fact| fact.mentions(node)) {
            match remaining.remove(index) {
                Fact::Is(_, shape) => parts.push(shape),
                Fact::Edge(from, path, to) => {
                    let (path, next) =
                        if from == node { (path, to) } else { (self.logic.inverse(path), from) };
                    let count = match query.multiple(next) {
                        Some(multiple) if multiple.neighbour == node => multiple.count,
                        Some(_) => return None,
                        None => 1,
                    };
                    let beyond = self.roll_up(next, remaining, visited, query)?;
                    parts.push(self.logic.at_least(count, path, beyond));
                }
                _ => return None,
            }
        }
        Some(self.logic.and(parts))
    }

    /// Tries each node of the scenario that could be one of the existential ones.
    fn embed_by_guessing(&mut self, scenario: &Scenario, query: &ConjunctiveQuery) -> Support {
        for (node, value) in query.guesses(scenario) {
            if !self.spend() {
                return None;
            }
            let mut narrower = query.clone();
            if narrower.assign(node, value)
                && let Some(embedding) = self.embed(scenario, &narrower)
                && embedding.unproved.is_empty()
            {
                return Some(embedding.axioms);
            }
        }
        None
    }
}
