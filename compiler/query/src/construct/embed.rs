//! Whether the input of a scenario has terms that make some facts true.
//!
//! A part that hangs from one known node as a tree is a shape, which the reasoner can prove with the help of
//! the input's shapes. Any other part is taken apart by trying known nodes for its open ones.

use lsh_shacl::{AxiomId, Formula};

use super::Slot;
use super::prove::Prover;
use super::scenario::{Node, Scenario, forward};
use crate::facts::Fact;

/// Shapes that known nodes would still need.
type Lacking = Vec<(Node, Formula)>;

#[derive(Clone, Default)]
pub struct Wanted {
    pub facts: Vec<Fact>,
    /// The nodes that may be any term.
    pub open: Vec<Node>,
    pub same: Vec<(Node, Node)>,
    /// An open node, a neighbour, and how many terms there must be for the first.
    pub counted: Vec<(Node, Node, u64)>,
}

impl Wanted {
    /// `None` if `node` stands for several terms.
    fn assign(&mut self, node: Node, value: Node) -> Option<()> {
        let mut rename = |it| if it == node { value } else { it };
        self.facts.iter_mut().for_each(|fact| *fact = fact.renamed(&mut rename));
        self.counted.iter_mut().for_each(|(_, neighbour, _)| *neighbour = rename(*neighbour));
        self.open.retain(|&it| it != node);
        (!self.counted.iter().any(|(it, ..)| *it == node)).then_some(())
    }

    /// Whether the open `node` is connected to a known one by other facts than that at `skipped`.
    fn is_held_elsewhere(&self, node: Node, skipped: usize) -> bool {
        let mut rest = self.clone();
        rest.facts.remove(skipped);
        let ends = rest.parts().into_iter().map(|part| part.iter().flat_map(Fact::ends).collect::<Vec<_>>());
        ends.into_iter().any(|ends| ends.contains(&node) && ends.iter().any(|it| !self.open.contains(it)))
    }

    /// The facts, grouped as open nodes connect them.
    fn parts(&self) -> Vec<Vec<Fact>> {
        let mut parts: Vec<Vec<Fact>> = Vec::new();
        for fact in &self.facts {
            let open: Vec<Node> = fact.ends().into_iter().filter(|it| self.open.contains(it)).collect();
            let touches = |part: &Vec<Fact>| part.iter().flat_map(Fact::ends).any(|it| open.contains(&it));
            let (near, far): (Vec<_>, Vec<_>) = parts.into_iter().partition(touches);
            parts = far;
            let mut part = near.concat();
            part.extend((!part.contains(fact)).then(|| fact.clone()));
            parts.push(part);
        }
        parts
    }
}

impl Prover<'_> {
    /// `wanted` with its equalities and constants put in. `None` if they cannot be known to hold.
    pub(super) fn simplified(&mut self, world: &mut Scenario, mut wanted: Wanted) -> Option<Wanted> {
        let mut same = std::mem::take(&mut wanted.same);
        for fact in &wanted.facts {
            if let &Fact::Is(node, shape) = fact
                && let Some(constant) = self.logic.single(shape).filter(|_| wanted.open.contains(&node))
            {
                same.push((node, world.shared(Slot::Const(constant), self.logic)));
            }
        }
        wanted.facts.iter_mut().for_each(|fact| *fact = fact.renamed(&mut |it| world.find(it)));
        wanted.counted.iter_mut().for_each(|(_, neighbour, _)| *neighbour = world.find(*neighbour));
        for (a, b) in same {
            let (a, b) = (world.find(a), world.find(b));
            let (gone, kept) = if wanted.open.contains(&a) && (a > b || !wanted.open.contains(&b)) {
                (a, b)
            } else {
                (b, a)
            };
            match world.constant(gone).or(world.constant(kept)) {
                _ if a == b => {}
                _ if wanted.open.contains(&gone) => {
                    wanted.assign(gone, kept)?;
                    world.alias(gone, kept);
                }
                Some(constant) => {
                    let shape = self.logic.one_of([constant]);
                    wanted.facts.extend([a, b].map(|node| Fact::Is(node, shape)));
                }
                None => return None,
            }
        }
        for fact in &mut wanted.facts {
            *fact = match forward(fact.clone(), self.logic) {
                Fact::Triple([from, predicate, to]) if let Some(it) = world.constant(predicate) => {
                    Fact::Edge(from, self.logic.step(it), to)
                }
                other => other,
            };
        }
        Some(wanted)
    }

    /// What the facts rely on, and what they lack. `None` if more than shapes is missing.
    pub(super) fn embed(&mut self, world: &Scenario, wanted: &Wanted) -> Option<(Vec<AxiomId>, Lacking)> {
        let mut wanted = wanted.clone();
        for at in 0..wanted.facts.len() {
            let Fact::Edge(from, path, to) = wanted.facts[at] else { continue };
            // A constant can be named in a shape, so it need not be the node that a part hangs from.
            let can_name = |other| !wanted.open.contains(&other) || wanted.is_held_elsewhere(other, at);
            match [from, to].map(|it| world.constant(it).map(|it| self.logic.one_of([it]))) {
                [_, Some(end)] if can_name(from) => {
                    wanted.facts[at] = Fact::Is(from, self.logic.some(path, end))
                }
                [Some(start), _] if can_name(to) => {
                    wanted.facts[at] = Fact::Is(to, self.logic.value_of(start, path))
                }
                _ => {}
            }
        }
        let (mut axioms, mut lacking) = (Vec::new(), Vec::new());
        for facts in wanted.parts() {
            if facts.iter().all(|fact| world.facts.contains(fact)) {
                continue;
            }
            match self.as_shape(&facts, &wanted) {
                Some((node, shape)) => match self.entails(world, node, shape) {
                    Some(used) => axioms.extend(used),
                    None => lacking.push((node, shape)),
                },
                None => axioms.extend(self.by_guessing(world, &Wanted { facts, ..wanted.clone() })?),
            }
        }
        Some((axioms, lacking))
    }

    /// The one known node that `facts` are about, and what they say of it, if they form a tree.
    fn as_shape(&mut self, facts: &[Fact], wanted: &Wanted) -> Option<(Node, Formula)> {
        let mut known = facts.iter().flat_map(Fact::ends).filter(|it| !wanted.open.contains(it));
        let root = known.next().filter(|_| known.next().is_none())?;
        let (mut left, mut seen) = (facts.to_vec(), vec![]);
        let shape = self.roll_up(root, &mut left, &mut seen, wanted)?;
        left.is_empty().then_some((root, shape))
    }

    fn roll_up(
        &mut self,
        node: Node,
        left: &mut Vec<Fact>,
        seen: &mut Vec<Node>,
        wanted: &Wanted,
    ) -> Option<Formula> {
        if seen.contains(&node) {
            return None;
        }
        seen.push(node);
        let mut parts = Vec::new();
        while let Some(at) = left.iter().position(|fact| fact.mentions(node)) {
            parts.push(match left.remove(at) {
                Fact::Is(_, shape) => shape,
                Fact::Edge(from, path, to) => {
                    let (path, next) =
                        if from == node { (path, to) } else { (self.logic.inverse(path), from) };
                    let count = match wanted.counted.iter().find(|(it, ..)| *it == next) {
                        Some(&(_, neighbour, count)) => Some(count).filter(|_| neighbour == node)?,
                        None => 1,
                    };
                    let rest = self.roll_up(next, left, seen, wanted)?;
                    self.logic.at_least(count, path, rest)
                }
                _ => return None,
            });
        }
        Some(self.logic.and(parts))
    }

    /// Tries each known node that could be one of the open ones.
    fn by_guessing(&mut self, world: &Scenario, wanted: &Wanted) -> Option<Vec<AxiomId>> {
        let is_open = |node: &Node| wanted.open.contains(node);
        let is_anchored = |fact: &&Fact| !fact.ends().iter().all(is_open);
        let anchored: Vec<&Fact> = wanted.facts.iter().filter(is_anchored).collect();
        let mut guesses: Vec<(Node, Node)> = Vec::new();
        for fact in if anchored.is_empty() { wanted.facts.iter().collect() } else { anchored.clone() } {
            for known in world.facts.iter().filter(|it| it.is_like(fact)) {
                let pairs = || fact.ends().into_iter().zip(known.ends());
                if pairs().all(|(own, other)| is_open(&own) || own == other) {
                    guesses.extend(pairs().find(|(own, _)| is_open(own)));
                }
            }
        }
        if anchored.is_empty() {
            let own = wanted.facts.iter().flat_map(Fact::ends);
            guesses.extend(
                own.flat_map(|node| world.nodes().filter(|it| !is_open(it)).map(move |it| (node, it))),
            );
        }
        (0..guesses.len()).filter(|&at| !guesses[..at].contains(&guesses[at])).find_map(|at| {
            self.spend()?;
            let mut narrower = wanted.clone();
            narrower.assign(guesses[at].0, guesses[at].1)?;
            self.embed(world, &narrower).filter(|(_, lacking)| lacking.is_empty()).map(|(axioms, _)| axioms)
        })
    }
}
