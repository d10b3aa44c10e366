//! Proofs that the output has some triples: a plan says which solutions would give them.

use lsh_rdf::Path;
use lsh_shacl::logic::Base;
use lsh_shacl::{AxiomId, Const, Form, Formula};

use super::embed::Wanted;
use super::prove::{Prover, Step};
use super::scenario::{Node, Scenario, Solution};
use super::{Slot, Transformation};
use crate::expression::{Support, all};
use crate::facts::Fact;

#[derive(Clone)]
struct Plan {
    /// The scenario, with nodes for the terms that the plan calls for, and no facts about those yet.
    world: Scenario,
    wanted: Wanted,
    solutions: Vec<Solution>,
    /// What nodes must meet in the output, and has not been planned for.
    goals: Vec<(Node, Formula)>,
    /// Goals that no further solution can bring about. They are proved once the plan is known to work.
    later: Vec<(Node, Formula)>,
}

impl Plan {
    fn new(scenario: &Scenario, goals: Vec<(Node, Formula)>) -> Self {
        Self { world: scenario.clone(), wanted: Wanted::default(), solutions: vec![], goals, later: vec![] }
    }
}

/// A plan that lacked only some shape at one node, with what the rest of it relied on.
type NearMiss = (Node, Formula, Vec<AxiomId>);

impl Prover<'_> {
    /// Why the output has the triple `subject predicate object`.
    pub(super) fn has_triple(
        &mut self,
        scenario: &Scenario,
        subject: Node,
        predicate: Const,
        object: Node,
    ) -> Support {
        let plans =
            self.with_values(&Plan::new(scenario, vec![]), subject, 1, (predicate, 0, 2), Formula::TRUE);
        plans.into_iter().find_map(|mut plan| {
            let (value, _) = plan.goals.pop()?;
            plan.wanted.same.push((value, object));
            self.carry_out(plan, &mut vec![])
        })
    }

    pub(super) fn exists(&mut self, scenario: &Scenario, node: Node, shape: Formula) -> Support {
        let plan = Plan::new(scenario, vec![(node, shape)]);
        let mut misses = Vec::new();
        if let Some(axioms) = self.extend(plan, &mut misses) {
            return Some(axioms);
        }
        misses.retain(|(node, ..)| scenario.nodes().any(|it| it == *node));
        // The shapes may guarantee that one of several plans works, without saying which.
        let mut failing = Vec::new();
        misses.sort_by_key(|(node, ..)| *node);
        for group in misses.chunk_by(|a, b| a.0 == b.0) {
            let one = self.logic.or(group.iter().map(|(_, lacking, _)| *lacking));
            if let Some(axioms) = self.entails(scenario, group[0].0, one) {
                return Some(group.iter().flat_map(|(.., used)| used).copied().chain(axioms).collect());
            }
            failing.push((group[0].0, !one));
        }
        self.doubt(scenario, failing);
        None
    }

    fn extend(&mut self, mut plan: Plan, misses: &mut Vec<NearMiss>) -> Support {
        self.spend()?;
        let Some((node, shape)) = plan.goals.pop() else { return self.carry_out(plan, misses) };
        let is_unborn = plan
            .solutions
            .iter()
            .flat_map(|it| &it.0)
            .any(|&(slot, it)| it == node && matches!(slot, Slot::Minted(_)));
        let mut with = |prover: &mut Self, goal| {
            let mut plan = plan.clone();
            plan.goals.push((node, goal));
            prover.extend(plan, misses)
        };
        match (self.logic.form(shape).clone(), !shape.is_negated()) {
            _ if is_unborn => plan.later.push((node, shape)),
            _ if self.logic.is_about_term(shape) => plan.wanted.facts.push(Fact::Is(node, shape)),
            (Form::And(parts), true) => plan.goals.extend(parts.iter().map(|&part| (node, part))),
            (Form::And(parts), false) => return parts.iter().find_map(|&part| with(self, !part)),
            (_, true) if let Some(simpler) = self.unfolded(shape) => plan.goals.push((node, simpler)),
            (Form::AtLeast(count, path, value), true) => {
                match (self.step(path), self.logic.path(path).clone()) {
                    (Some(step), _) => {
                        let plans = self.with_values(&plan, node, count, step, value);
                        return plans.into_iter().find_map(|plan| self.extend(plan, misses));
                    }
                    (_, Path::ZeroOrMore(inner)) if count == 1 => {
                        let inner = self.logic.intern_path(*inner);
                        let nearby = [value, self.logic.some(inner, value)];
                        return nearby.into_iter().find_map(|goal| with(self, goal));
                    }
                    _ => return None,
                }
            }
            _ => plan.later.push((node, shape)),
        }
        self.extend(plan, misses)
    }

    /// The ways to give `node` that many values of `step`, each of which is then to meet `value`.
    fn with_values(
        &mut self,
        plan: &Plan,
        node: Node,
        count: u64,
        (predicate, near, far): Step,
        value: Formula,
    ) -> Vec<Plan> {
        let (mut known, mut new) = (Vec::new(), Vec::new());
        for triple in self.query.emitting(predicate) {
            let slots = self.query.triples[triple];
            if matches!((slots[far], self.logic.single(value)), (Slot::Const(a), Some(b)) if a != b) {
                continue;
            }
            let vars = Transformation::vars(&slots);
            let finish = |prover: &mut Self, mut plan: Plan, nodes: [Node; 3]| {
                let [subject, named] = [!prover.logic.base(Base::Literal), prover.logic.one_of([predicate])];
                plan.wanted.facts.push(Fact::Is(nodes[1], named));
                plan.wanted.facts.extend(prover.is_term(slots[0]).then_some(Fact::Is(nodes[0], subject)));
                plan.wanted.same.push((nodes[near], node));
                plan.goals.push((nodes[far], value));
                plan
            };
            for at in (0..plan.world.solutions.len()).filter(|_| count == 1) {
                let (mut plan, mut solution) = (plan.clone(), plan.world.solutions[at].clone());
                if vars
                    .iter()
                    .all(|&var| !self.is_free(Slot::Var(var)) || solution.get(Slot::Var(var)).is_some())
                {
                    let nodes = slots.map(|slot| self.node(&mut plan.world, &mut solution, slot));
                    plan.world.solutions[at] = solution;
                    if plan.wanted.open.contains(&node)
                        || plan.world.find(nodes[near]) == plan.world.find(node)
                    {
                        known.push(finish(self, plan, nodes));
                    }
                }
            }
            let is_countable = count == 1 || self.is_free(slots[far]) && slots[far] != slots[near];
            if !self.is_term(slots[near]) || plan.world.minter(node).is_some() || !is_countable {
                continue;
            }
            // The other triples of a new blank node may be wanted next, and must come from the same solution.
            let siblings =
                self.query.triples.iter().filter(|it| !self.is_term(slots[far]) && it.contains(&slots[far]));
            let wanted = Transformation::vars(
                &[&slots[..], &siblings.flatten().copied().collect::<Vec<_>>()].concat(),
            );
            for way in self.query.recipe.ways(&wanted) {
                if !vars.iter().all(|&var| !self.is_free(Slot::Var(var)) || way.bound.contains(&var)) {
                    continue;
                }
                let (mut plan, mut solution) = (plan.clone(), Solution::default());
                for fact in &way.facts {
                    plan.wanted.facts.push(
                        fact.renamed(&mut |it| self.node(&mut plan.world, &mut solution, Slot::Var(it))),
                    );
                }
                let nodes = slots.map(|slot| self.node(&mut plan.world, &mut solution, slot));
                plan.wanted
                    .open
                    .extend(solution.0.iter().filter(|(slot, _)| self.is_term(*slot)).map(|(_, it)| *it));
                plan.wanted.counted.extend((count > 1).then_some((nodes[far], nodes[near], count)));
                plan.solutions.push(solution);
                new.push(finish(self, plan, nodes));
            }
        }
        known.extend(new);
        known
    }

    /// Whether `slot` is a term that exists apart from the query.
    fn is_term(&self, slot: Slot) -> bool {
        !matches!(slot, Slot::Minted(_))
    }

    fn carry_out(&mut self, plan: Plan, misses: &mut Vec<NearMiss>) -> Support {
        let Plan { mut world, wanted, solutions, later, .. } = plan;
        let wanted = self.simplified(&mut world, wanted)?;
        let (mut axioms, lacking) = self.embed(&world, &wanted)?;
        if let Some(&(node, _)) = lacking.first() {
            if later.is_empty() && lacking.iter().all(|(it, _)| *it == node) {
                misses.push((node, self.logic.and(lacking.iter().map(|(_, shape)| *shape)), axioms));
            }
            return None;
        }
        if !later.is_empty() {
            wanted.facts.into_iter().try_for_each(|fact| world.add(fact, self.logic))?;
            world.solutions.extend(solutions);
            axioms.extend(all(later.into_iter().map(|(node, shape)| self.holds(&world, node, shape)))?);
        }
        Some(axioms)
    }
}
