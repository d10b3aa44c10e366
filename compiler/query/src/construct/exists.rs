//! Proofs that the output has some triples.
//!
//! The search works backwards from the goal. For each triple that the goal calls for, it picks a triple of the
//! template and a solution that would give it: one that the scenario has already, or a new one. The conditions
//! for the new solutions add up to a conjunctive query. When no goal is left, that query is embedded in the
//! input. If that fails, the search backtracks.

use lsh_rdf::Path;
use lsh_shacl::{AxiomId, Const, Form, Formula, PathId};

use super::embed::{ConjunctiveQuery, Embedding, Multiple};
use super::prover::{Prover, Step};
use super::scenario::{Goal, Node, Scenario, Solution};
use super::sufficient::Witness;
use super::{Slot, vars_of};
use crate::facts::{Fact, Var};
use crate::support::Support;
use crate::triple::TripleOf;

/// One branch of the search.
#[derive(Clone)]
struct PartialProof {
    /// The scenario, with nodes for the terms that the proof calls for, but no facts about those yet.
    scenario: Scenario,
    /// What the input must have for the new solutions to exist.
    required: ConjunctiveQuery,
    new_solutions: Vec<Solution>,
    /// What nodes must still be shown to meet in the output.
    goals: Vec<Goal>,
    /// Goals that no further solution can bring about. They are proved once the new solutions are known to exist.
    deferred: Vec<Goal>,
}

impl PartialProof {
    fn new(scenario: &Scenario, goals: Vec<Goal>) -> Self {
        Self {
            scenario: scenario.clone(),
            required: ConjunctiveQuery::default(),
            new_solutions: Vec::new(),
            goals,
            deferred: Vec::new(),
        }
    }

    /// Whether `node` is a blank node that one of the new solutions would create.
    fn would_create(&self, node: Node) -> bool {
        let mut bindings = self.new_solutions.iter().flat_map(Solution::bindings);
        bindings.any(|(slot, bound)| slot.is_blank() && bound == node)
    }
}

/// A branch that lacked only some shape at one node.
struct NearMiss {
    lacking: Goal,
    /// The axioms on which the rest of the branch relied.
    axioms: Vec<AxiomId>,
}

/// The goal that `node` has `count` values of `step`, each of which meets `shape`.
#[derive(Clone, Copy)]
struct WantedValues {
    node: Node,
    count: u64,
    step: Step,
    shape: Formula,
}

impl Prover<'_> {
    /// Proves that the output has the triple `subject predicate object`.
    pub(super) fn has_triple(
        &mut self,
        scenario: &Scenario,
        subject: Node,
        predicate: Const,
        object: Node,
    ) -> Support {
        let wanted =
            WantedValues { node: subject, count: 1, step: Step::forward(predicate), shape: Formula::TRUE };
        for mut proof in self.branches_with_values(&PartialProof::new(scenario, Vec::new()), wanted) {
            let value = proof.goals.pop().expect("each branch ends with the goal for its value").node;
            proof.required.equalities.push((value, object));
            if let Some(axioms) = self.conclude(proof, &mut Vec::new()) {
                return Some(axioms);
            }
        }
        None
    }

    /// Proves that `node` meets `shape` in the output, by finding the solutions that give the triples for it.
    pub(super) fn exists(&mut self, scenario: &Scenario, node: Node, shape: Formula) -> Support {
        let mut misses = Vec::new();
        if let Some(axioms) =
            self.search(PartialProof::new(scenario, vec![Goal { node, shape }]), &mut misses)
        {
            return Some(axioms);
        }
        // The shapes may guarantee that one of several branches works, without saying which.
        misses.retain(|miss| scenario.nodes().any(|known| known == miss.lacking.node));
        misses.sort_by_key(|miss| miss.lacking.node);
        let mut failing = Vec::new();
        for group in misses.chunk_by(|a, b| a.lacking.node == b.lacking.node) {
            let node = group[0].lacking.node;
            let one_works = self.logic.or(group.iter().map(|miss| miss.lacking.shape));
            if let Some(axioms) = self.entails(scenario, node, one_works) {
                return Some(group.iter().flat_map(|miss| &miss.axioms).copied().chain(axioms).collect());
            }
            failing.push(Goal { node, shape: !one_works });
        }
        self.leave_open(scenario, failing);
        None
    }

    /// Works off the goals of `proof`, the last one first.
    fn search(&mut self, mut proof: PartialProof, misses: &mut Vec<NearMiss>) -> Support {
        if !self.spend() {
            return None;
        }
        let Some(goal) = proof.goals.pop() else { return self.conclude(proof, misses) };
        let Goal { node, shape } = goal;
        match self.logic.form(shape).clone() {
            _ if proof.would_create(node) => proof.deferred.push(goal),
            _ if self.logic.is_about_term(shape) => proof.required.facts.push(Fact::Is(node, shape)),
            Form::And(parts) if shape.is_negated() => {
                let options: Vec<Formula> = parts.iter().map(|&part| !part).collect();
                return self.search_options(&proof, node, &options, misses);
            }
            Form::And(parts) => proof.goals.extend(parts.iter().map(|&part| Goal { node, shape: part })),
            _ if shape.is_negated() => proof.deferred.push(goal),
            _ if let Some(simpler) = self.unfolded(shape) => proof.goals.push(Goal { node, shape: simpler }),
            Form::AtLeast(count, path, value) => {
                return self.search_values(&proof, node, count, path, value, misses);
            }
            _ => proof.deferred.push(goal),
        }
        self.search(proof, misses)
    }

    /// Continues `proof` with each of `options` in turn as a goal for `node`.
    fn search_options(
        &mut self,
        proof: &PartialProof,
        node: Node,
        options: &[Formula],
        misses: &mut Vec<NearMiss>,
    ) -> Support {
        options.iter().find_map(|&shape| {
            let mut branch = proof.clone();
            branch.goals.push(Goal { node, shape });
            self.search(branch, misses)
        })
    }

    /// Continues `proof` with the goal that `node` has `count` values of `path` that meet `shape`.
    fn search_values(
        &mut self,
        proof: &PartialProof,
        node: Node,
        count: u64,
        path: PathId,
        shape: Formula,
        misses: &mut Vec<NearMiss>,
    ) -> Support {
        if let Some(step) = self.as_step(path) {
            let branches = self.branches_with_values(proof, WantedValues { node, count, step, shape });
            return branches.into_iter().find_map(|branch| self.search(branch, misses));
        }
        match self.logic.path(path).clone() {
            // A closure is searched only as far as its first step.
            Path::ZeroOrMore(inner) if count == 1 => {
                let inner = self.logic.intern_path(*inner);
                let after_one_step = self.logic.some(inner, shape);
                self.search_options(proof, node, &[shape, after_one_step], misses)
            }
            _ => None,
        }
    }

    /// The ways to continue `proof` so that the output has the `wanted` values. Those that need no new
    /// solution come first.
    fn branches_with_values(&mut self, proof: &PartialProof, wanted: WantedValues) -> Vec<PartialProof> {
        let mut by_known_solutions = Vec::new();
        let mut by_new_solutions = Vec::new();
        for triple in self.query.emitting(wanted.step.predicate) {
            let slots = self.query.triples[triple];
            let start = slots[wanted.step.start];
            let end = slots[wanted.step.end];
            if let Slot::Const(given) = end
                && self.logic.single(wanted.shape).is_some_and(|constant| constant != given)
            {
                continue;
            }
            if wanted.count == 1 {
                let solutions = 0..proof.scenario.solutions.len();
                by_known_solutions.extend(
                    solutions.filter_map(|index| self.with_known_solution(proof, wanted, slots, index)),
                );
            }
            // A new solution cannot add to a blank node that another solution created.
            let starts_at_created_node = start.is_blank() || proof.scenario.creator(wanted.node).is_some();
            let can_give_enough = wanted.count == 1 || (self.query.is_free(end) && end != start);
            if starts_at_created_node || !can_give_enough {
                continue;
            }
            for witness in self.query.sufficient.witnesses(&self.vars_worth_binding(slots, end)) {
                if self.free_vars(slots).iter().all(|var| witness.bound.contains(var)) {
                    by_new_solutions.push(self.with_new_solution(proof, wanted, slots, &witness));
                }
            }
        }
        by_known_solutions.extend(by_new_solutions);
        by_known_solutions
    }

    fn free_vars(&self, slots: TripleOf<Slot>) -> Vec<Var> {
        vars_of(slots.into_array().into_iter().filter(|&slot| self.query.is_free(slot)))
    }

    /// The variables of a triple whose value is `end`. If that is a blank node, its other triples may be wanted
    /// next and must come from the same solution, so their variables are included.
    fn vars_worth_binding(&self, slots: TripleOf<Slot>, end: Slot) -> Vec<Var> {
        let mut all_slots = slots.into_array().to_vec();
        if end.is_blank() {
            let triples = self.query.triples.iter().map(|triple| triple.into_array());
            all_slots.extend(triples.filter(|triple| triple.contains(&end)).flatten());
        }
        vars_of(all_slots)
    }

    /// Continues `proof` with the triple that the scenario's solution number `index` gives for `slots`.
    fn with_known_solution(
        &mut self,
        proof: &PartialProof,
        wanted: WantedValues,
        slots: TripleOf<Slot>,
        index: usize,
    ) -> Option<PartialProof> {
        let mut solution = proof.scenario.solutions[index].clone();
        if self.free_vars(slots).into_iter().any(|var| solution.get(Slot::Var(var)).is_none()) {
            return None;
        }
        let mut proof = proof.clone();
        let nodes = slots.map(|slot| self.node(&mut proof.scenario, &mut solution, slot));
        proof.scenario.solutions[index] = solution;
        let can_start_there = proof.required.existential.contains(&wanted.node)
            || proof.scenario.are_merged(nodes[wanted.step.start], wanted.node);
        if !can_start_there {
            return None;
        }
        self.use_triple(&mut proof, wanted, slots, nodes);
        Some(proof)
    }

    /// Continues `proof` with the triple that a new solution, as described by `witness`, gives for `slots`.
    fn with_new_solution(
        &mut self,
        proof: &PartialProof,
        wanted: WantedValues,
        slots: TripleOf<Slot>,
        witness: &Witness,
    ) -> PartialProof {
        let mut proof = proof.clone();
        let mut solution = Solution::default();
        for fact in &witness.facts {
            let fact = fact.renamed(&mut |var| self.node(&mut proof.scenario, &mut solution, Slot::Var(var)));
            proof.required.facts.push(fact);
        }
        let nodes = slots.map(|slot| self.node(&mut proof.scenario, &mut solution, slot));
        for (slot, node) in solution.bindings() {
            if !slot.is_blank() {
                proof.required.existential.push(node);
            }
        }
        if wanted.count > 1 {
            let node = nodes[wanted.step.end];
            let neighbour = nodes[wanted.step.start];
            proof.required.multiples.push(Multiple { node, neighbour, count: wanted.count });
        }
        proof.new_solutions.push(solution);
        self.use_triple(&mut proof, wanted, slots, nodes);
        proof
    }

    /// Requires that `nodes` form a valid triple which gives a wanted value, and adds the goal for that value.
    fn use_triple(
        &mut self,
        proof: &mut PartialProof,
        wanted: WantedValues,
        slots: TripleOf<Slot>,
        nodes: TripleOf<Node>,
    ) {
        proof.required.facts.push(Fact::Is(nodes.predicate, self.logic.one_of([wanted.step.predicate])));
        if !slots.subject.is_blank() {
            proof.required.facts.push(Fact::Is(nodes.subject, self.logic.resource()));
        }
        proof.required.equalities.push((nodes[wanted.step.start], wanted.node));
        proof.goals.push(Goal { node: nodes[wanted.step.end], shape: wanted.shape });
    }

    /// Finishes a proof that has no goals left: shows that its new solutions exist, and then proves what was
    /// deferred.
    fn conclude(&mut self, proof: PartialProof, misses: &mut Vec<NearMiss>) -> Support {
        let PartialProof { mut scenario, required, new_solutions, deferred, .. } = proof;
        let required = self.simplified(&mut scenario, required)?;
        let Embedding { mut axioms, unproved } = self.embed(&scenario, &required)?;
        if let Some(&Goal { node, .. }) = unproved.first() {
            if deferred.is_empty() && unproved.iter().all(|goal| goal.node == node) {
                let shape = self.logic.and(unproved.iter().map(|goal| goal.shape));
                misses.push(NearMiss { lacking: Goal { node, shape }, axioms });
            }
            return None;
        }
        if deferred.is_empty() {
            return Some(axioms);
        }
        for fact in required.facts {
            scenario.add(fact, self.logic).ok()?;
        }
        scenario.solutions.extend(new_solutions);
        for goal in deferred {
            axioms.extend(self.holds(&scenario, goal.node, goal.shape)?);
        }
        Some(axioms)
    }
}
