//! Proofs about the output, by the form of the claim.

use std::rc::Rc;

use lsh_diagnostic::with_deep_stack;
use lsh_rdf::Path;
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_reason::Reasoner;
use lsh_shacl::logic::Base;
use lsh_shacl::{Const, Form, Formula, Logic, PathId, Target, Theory};
use rustc_hash::FxHashMap;

use super::cases::{Case, cases};
use super::copy::Copying;
use super::scenario::{Node, Scenario, Solution};
use super::{Slot, Transformation};
use crate::expression::{Support, all};
use crate::facts::{Fact, Var};

/// The steps for one claim: goals, choices in the search for a solution, and the reasoner's own.
const STEPS: u64 = 100_000;
/// What a goal or a choice counts as.
const GOAL_STEPS: u64 = 10;
const MAX_UNFOLDINGS: usize = 3;
const MAX_DOUBTS: usize = 32;

/// A scenario in which a claim could not be proved, and what would make it fail there.
pub(super) type Doubt = (Scenario, Vec<(Node, Formula)>);

/// Answers questions about the outputs of one query, on the inputs that satisfy one theory.
pub struct Prover<'a> {
    pub(super) query: &'a Transformation,
    pub(super) logic: &'a mut Logic,
    pub(super) theory: &'a Theory,
    /// Whether an OPTIONAL or a BIND that the shapes make certain is taken to be so.
    trusts_shapes: bool,
    cases: FxHashMap<(Vec<Var>, bool), Rc<[Case]>>,
    proofs: FxHashMap<(Formula, Formula), Support>,
    /// Recursive shapes that are being proved of all the nodes at some place of the template.
    hypotheses: Vec<((usize, usize), Formula)>,
    unfoldings: usize,
    steps_left: u64,
    /// All steps so far, the reasoner's included.
    pub(super) work: u64,
    pub(super) copies: FxHashMap<Const, Copying>,
    pub(super) doubts: Option<Vec<Doubt>>,
    pub(super) rdf_type: Const,
}

/// A predicate, and the positions in a triple of a path's start and end.
pub(super) type Step = (Const, usize, usize);

impl<'a> Prover<'a> {
    pub fn new(query: &'a Transformation, logic: &'a mut Logic, theory: &'a Theory) -> Self {
        Self {
            query,
            rdf_type: logic.constant(rdf::TYPE),
            logic,
            theory,
            trusts_shapes: true,
            cases: FxHashMap::default(),
            proofs: FxHashMap::default(),
            hypotheses: Vec::new(),
            unfoldings: 0,
            steps_left: 0,
            work: 0,
            copies: FxHashMap::default(),
            doubts: None,
        }
    }

    /// The guarantees of the input by which every node of `target` meets `shape` in every output.
    pub fn prove(&mut self, target: Target, shape: Formula) -> Support {
        let trusting = self.attempt(target, shape, true)?;
        let wary = if trusting.is_empty() { None } else { self.attempt(target, shape, false) };
        let mut axioms = wary.unwrap_or(trusting);
        axioms.sort_unstable();
        axioms.dedup();
        Some(axioms)
    }

    pub(super) fn attempt(&mut self, target: Target, shape: Formula, trusts_shapes: bool) -> Support {
        (self.trusts_shapes, self.steps_left) = (trusts_shapes, STEPS);
        let mut axioms = Vec::new();
        for (scenario, node) in self.targeted(target) {
            axioms.extend(with_deep_stack(|| self.holds(&scenario, node, shape))?);
        }
        Some(axioms)
    }

    pub(super) fn spend(&mut self) -> Option<()> {
        self.steps_left = self.steps_left.checked_sub(GOAL_STEPS)?;
        self.work += GOAL_STEPS;
        Some(())
    }

    pub(super) fn doubt(&mut self, scenario: &Scenario, failing: Vec<(Node, Formula)>) {
        if let Some(doubts) = self.doubts.as_mut().filter(|it| it.len() < MAX_DOUBTS) {
            doubts.push((scenario.clone(), failing));
        }
    }

    /// The ways for a node to be targeted in the output.
    pub(super) fn targeted(&mut self, target: Target) -> Vec<(Scenario, Node)> {
        let mut scenario = Scenario::default();
        let (predicate, position) = match target {
            Target::Node(constant) => {
                let node = scenario.shared(Slot::Const(constant), self.logic);
                return vec![(scenario, node)];
            }
            Target::Class(_) => (self.rdf_type, 0),
            Target::SubjectsOf(predicate) => (predicate, 0),
            Target::ObjectsOf(predicate) => (predicate, 2),
        };
        // Where types and subclasses are only copied, a class has no instance that it did not have.
        let copied = [rdf::TYPE, rdfs::SUB_CLASS_OF].map(|it| {
            let it = self.logic.constant(it);
            self.copying(it).adds_nothing
        });
        if let (Target::Class(class), [Some(first), Some(second)]) = (target, copied)
            && let subclass = self.subclass(class)
            && self.logic.single(subclass).is_none()
        {
            let typed = self.targeted(Target::SubjectsOf(predicate));
            let instance = |(mut scenario, node): (Scenario, Node)| {
                scenario.axioms.extend(first.iter().chain(&second));
                scenario.add(Fact::Is(node, self.logic.class(class)), self.logic).map(|()| (scenario, node))
            };
            return typed.into_iter().filter_map(instance).collect();
        }
        let mut found = Vec::new();
        for triple in self.query.emitting(predicate) {
            for (scenario, nodes) in self.emitted(&scenario, triple, Some(predicate), None, &[]) {
                let classed =
                    if let Target::Class(class) = target { self.subclass(class) } else { Formula::TRUE };
                found.extend(
                    self.assume(scenario, nodes[2], classed).into_iter().map(|it| (it, nodes[position])),
                );
            }
        }
        found
    }

    /// The ways for one more solution, which also binds `bound`, to put `triple` into the output. Each comes
    /// with the triple's nodes, of which `at` fixes one.
    pub(super) fn emitted(
        &mut self,
        scenario: &Scenario,
        triple: usize,
        predicate: Option<Const>,
        at: Option<(usize, Node)>,
        bound: &[Var],
    ) -> Vec<(Scenario, [Node; 3])> {
        let slots = self.query.triples[triple];
        // A blank node of the template is one term only within one solution.
        let minter = at.and_then(|(_, node)| scenario.minter(node));
        if let Some((position, _)) = at
            && minter.map(|(_, slot)| slot)
                != Some(slots[position]).filter(|it| matches!(it, Slot::Minted(_)))
        {
            return vec![];
        }
        let key = ([&Transformation::vars(&slots), bound].concat(), self.trusts_shapes);
        let split = || cases(&self.query.facts, &key.0, key.1, self.logic).into();
        let cases = Rc::clone(self.cases.entry(key.clone()).or_insert_with(split));
        let mut instantiate = |case: &Case| {
            let mut scenario = scenario.clone();
            let mut solution = minter.map(|(at, _)| scenario.solutions[at].clone()).unwrap_or_default();
            if let Some((position, node)) = at.filter(|&(position, _)| self.is_free(slots[position])) {
                solution.0.push((slots[position], node));
            }
            for fact in &case.facts {
                let fact = fact.renamed(&mut |var| self.node(&mut scenario, &mut solution, Slot::Var(var)));
                scenario.add(fact, self.logic)?;
            }
            let nodes = slots.map(|slot| self.node(&mut scenario, &mut solution, slot));
            at.into_iter().try_for_each(|(position, node)| scenario.merge(nodes[position], node))?;
            let named = predicate.map_or(self.logic.base(Base::Iri), |it| self.logic.one_of([it]));
            scenario.add(Fact::Is(nodes[1], named), self.logic)?;
            scenario.add(Fact::Is(nodes[0], !self.logic.base(Base::Literal)), self.logic)?;
            scenario.settle(self.logic)?;
            scenario.axioms.extend(&case.axioms);
            scenario.origins.extend([0, 2].map(|position| (nodes[position], (triple, position))));
            match minter {
                Some((at, _)) => scenario.solutions[at] = solution,
                None => scenario.solutions.push(solution),
            }
            Some((scenario, nodes))
        };
        cases.iter().filter_map(&mut instantiate).collect()
    }

    /// Whether `slot` is a variable, and so differs between solutions.
    pub(super) fn is_free(&self, slot: Slot) -> bool {
        matches!(slot, Slot::Var(var) if !self.query.parameters.contains(&var))
    }

    /// The node that `solution` gives to `slot`, which is made if there is none yet.
    pub(super) fn node(&mut self, scenario: &mut Scenario, solution: &mut Solution, slot: Slot) -> Node {
        if !self.is_free(slot) && !matches!(slot, Slot::Minted(_)) {
            return scenario.shared(slot, self.logic);
        }
        solution.get(slot).unwrap_or_else(|| {
            let node = scenario.fresh();
            solution.0.push((slot, node));
            if matches!(slot, Slot::Minted(_)) {
                scenario.facts.push(Fact::Is(node, self.logic.base(Base::Blank)));
            }
            node
        })
    }

    pub(super) fn step(&self, path: PathId) -> Option<Step> {
        match *self.logic.path(path) {
            Path::Forward(predicate) => Some((predicate, 0, 2)),
            Path::Backward(predicate) => Some((predicate, 2, 0)),
            _ => None,
        }
    }

    /// The ways for `node` to have a value of `step` in the output, each with that value.
    pub(super) fn values(
        &mut self,
        scenario: &Scenario,
        node: Node,
        (predicate, near, far): Step,
    ) -> Vec<(Scenario, Node)> {
        let ways = self
            .query
            .emitting(predicate)
            .flat_map(|it| self.emitted(scenario, it, Some(predicate), Some((near, node)), &[]));
        ways.map(|(scenario, nodes)| (scenario, nodes[far])).collect()
    }

    /// What a node's type must be, in the output, for the node to be of `class`.
    fn subclass(&mut self, class: Const) -> Formula {
        let (itself, subclass_of) = (self.logic.one_of([class]), self.logic.constant(rdfs::SUB_CLASS_OF));
        if self.query.emitting(subclass_of).next().is_none() {
            return itself;
        }
        let up = self.logic.intern_path(Path::ZeroOrMore(Path::Forward(subclass_of).into()));
        self.logic.some(up, itself)
    }

    /// `shape` in terms of single steps, if it is a class or about a compound path.
    pub(super) fn unfolded(&mut self, shape: Formula) -> Option<Formula> {
        let Form::Class(class) = *self.logic.form(shape) else { return self.logic.expansion(shape) };
        let (types, subclass) = (self.logic.step(self.rdf_type), self.subclass(class));
        Some(self.logic.some(types, subclass).signed(!shape.is_negated()))
    }

    /// Scenarios that cover `scenario` where `node` meets `shape` in the output. What cannot be used is dropped.
    fn assume(&mut self, mut scenario: Scenario, node: Node, shape: Formula) -> Vec<Scenario> {
        if self.logic.is_about_term(shape) {
            let added =
                scenario.add(Fact::Is(node, shape), self.logic).and_then(|()| scenario.settle(self.logic));
            return added.map(|()| scenario).into_iter().collect();
        }
        if self.spend().is_none() {
            return vec![scenario];
        }
        if let Some(simpler) = self.unfolded(shape) {
            return self.assume(scenario, node, simpler);
        }
        match (self.logic.form(shape).clone(), !shape.is_negated()) {
            (Form::And(parts), true) => parts.iter().fold(vec![scenario], |ways, &part| {
                ways.into_iter().flat_map(|it| self.assume(it, node, part)).collect()
            }),
            (Form::And(parts), false) => {
                parts.iter().flat_map(|&it| self.assume(scenario.clone(), node, !it)).collect()
            }
            (Form::AtLeast(_, path, value), true) => match (self.step(path), self.logic.path(path).clone()) {
                (Some(step), _) => self
                    .values(&scenario, node, step)
                    .into_iter()
                    .flat_map(|(it, far)| self.assume(it, far, value))
                    .collect(),
                (_, Path::ZeroOrMore(inner)) => {
                    let inner = self.logic.intern_path(*inner);
                    let cases = [value, self.logic.some(inner, Formula::TRUE)];
                    cases.into_iter().flat_map(|case| self.assume(scenario.clone(), node, case)).collect()
                }
                _ => vec![scenario],
            },
            _ => vec![scenario],
        }
    }

    /// Why `node` meets `shape` in the input.
    pub(super) fn entails(&mut self, scenario: &Scenario, node: Node, shape: Formula) -> Support {
        let node = scenario.find(node);
        if shape == Formula::TRUE || scenario.facts.contains(&Fact::Is(node, shape)) {
            return Some(vec![]);
        }
        let known = scenario.describe(node, self.logic);
        if let Some(found) = self.proofs.get(&(known, shape)) {
            return found.clone();
        }
        self.spend()?;
        let mut reasoner = Reasoner::for_programs(self.logic, self.theory);
        let found = reasoner.prove(known, shape).map(|proof| proof.axioms);
        (self.work, self.steps_left) =
            (self.work + reasoner.steps(), self.steps_left.saturating_sub(reasoner.steps()));
        self.proofs.insert((known, shape), found.clone());
        found
    }

    /// Like [`Prover::entails`], and a failure is a doubt.
    pub(super) fn inherits(&mut self, scenario: &Scenario, node: Node, shape: Formula) -> Support {
        let found = self.entails(scenario, node, shape);
        if found.is_none() {
            self.doubt(scenario, vec![(node, !shape)]);
        }
        found
    }

    /// Why `node` meets `shape` in the output.
    pub(super) fn holds(&mut self, scenario: &Scenario, node: Node, shape: Formula) -> Support {
        self.spend()?;
        let found = self.by_form(scenario, node, shape).or_else(|| self.rules_out(scenario))?;
        Some([&found[..], &scenario.axioms].concat())
    }

    /// Why no input has the solutions of `scenario`.
    pub(super) fn rules_out(&mut self, scenario: &Scenario) -> Support {
        scenario.parts().into_iter().find_map(|part| self.entails(scenario, part[0], Formula::FALSE))
    }

    /// Why `shape` holds in each of `ways`.
    fn in_each(&mut self, ways: Vec<(Scenario, Node)>, shape: Formula) -> Support {
        all(ways.into_iter().map(|(scenario, node)| self.holds(&scenario, node, shape)))
    }

    fn by_form(&mut self, scenario: &Scenario, node: Node, shape: Formula) -> Support {
        if self.logic.is_about_term(shape) {
            return self.inherits(scenario, node, shape);
        }
        if let Some(axioms) = self.is_unchanged(shape) {
            return all([Some(axioms), self.inherits(scenario, node, shape)]);
        }
        match (self.logic.form(shape).clone(), !shape.is_negated()) {
            (Form::And(parts), true) => all(parts.iter().map(|&part| self.by_form(scenario, node, part))),
            (Form::And(parts), false) => self.either(scenario, node, parts.iter().map(|&it| !it).collect()),
            (Form::Class(_) | Form::AtLeast(..), true) => self.exists(scenario, node, shape),
            _ if let Some(simpler) = self.unfolded(shape) => self.by_form(scenario, node, simpler),
            (Form::AtLeast(1, path, value), false) => match self.step(path) {
                Some(step) => {
                    let values = self.values(scenario, node, step);
                    self.in_each(values, !value)
                }
                None => self.along_closure(scenario, node, path, !value),
            },
            (Form::AtLeast(count, path, value), false) => {
                self.at_most(scenario, node, count - 1, path, value)
            }
            (Form::Closed(allowed), true) => self.closed(scenario, node, &allowed),
            (Form::UniqueLang(path), true) => self.unique_lang(scenario, node, path),
            (Form::Pair(relation, path, other), true) => self.pair(scenario, node, relation, path, other),
            (Form::Recursive(_), _) => self.recursive(scenario, node, shape),
            _ => {
                self.doubt(scenario, vec![]);
                None
            }
        }
    }

    /// Proves one option on the supposition that the others fail, or else all of them together.
    fn either(&mut self, scenario: &Scenario, node: Node, options: Vec<Formula>) -> Support {
        let one = (0..options.len()).filter(|&at| !self.logic.is_about_term(options[at])).collect::<Vec<_>>();
        let alone = one.into_iter().find_map(|at| {
            let others = self.logic.and(options.iter().filter(|&&it| it != options[at]).map(|&it| !it));
            let ways = self.assume(scenario.clone(), node, others);
            self.in_each(ways.into_iter().map(|it| (it, node)).collect(), options[at])
        });
        let whole = self.logic.or(options);
        alone.or_else(|| self.exists(scenario, node, whole))
    }

    /// Whatever a closure reaches is the node itself, or an end of one of its steps.
    fn along_closure(&mut self, scenario: &Scenario, node: Node, path: PathId, shape: Formula) -> Support {
        let mut axioms = self.by_form(scenario, node, shape)?;
        let Path::ZeroOrMore(inner) = self.logic.path(path).clone() else { return None };
        let step = self.logic.intern_path((*inner).clone());
        let stuck = self.logic.every(step, Formula::FALSE);
        let further = self.by_form(scenario, node, stuck).or_else(|| {
            let targets = match *inner {
                Path::Forward(predicate) => vec![Target::ObjectsOf(predicate)],
                Path::Backward(predicate) => vec![Target::SubjectsOf(predicate)],
                _ if inner.has_closure() => return None,
                _ => inner
                    .predicates()
                    .into_iter()
                    .flat_map(|it| [Target::SubjectsOf(it), Target::ObjectsOf(it)])
                    .collect(),
            };
            let ends = targets.into_iter().flat_map(|target| self.targeted(target)).collect();
            self.in_each(ends, shape)
        });
        axioms.extend(further?);
        Some(axioms)
    }

    fn closed(&mut self, scenario: &Scenario, node: Node, allowed: &[Const]) -> Support {
        let listed = self.logic.one_of(allowed.iter().copied());
        let mut predicates = Vec::new();
        for (triple, slots) in self.query.triples.iter().enumerate() {
            if !matches!(slots[1], Slot::Const(it) if allowed.contains(&it)) {
                let ways = self.emitted(scenario, triple, None, Some((0, node)), &[]);
                predicates.extend(ways.into_iter().map(|(scenario, nodes)| (scenario, nodes[1])));
            }
        }
        self.in_each(predicates, listed)
    }

    /// A recursive shape is a greatest fixpoint, so it may be assumed of the nodes that it is being proved of.
    fn recursive(&mut self, scenario: &Scenario, node: Node, shape: Formula) -> Support {
        let body = self.logic.definition_of(shape).filter(|it| it.is_stratified)?.body;
        let origins = scenario
            .origins
            .iter()
            .filter(|(it, _)| !shape.is_negated() && scenario.find(*it) == scenario.find(node));
        let origins: Vec<(usize, usize)> = origins.map(|(_, origin)| *origin).collect();
        if origins.iter().any(|&origin| self.hypotheses.contains(&(origin, shape))) {
            return Some(vec![]);
        }
        let of_all = origins.into_iter().find_map(|(triple, position)| {
            let ways = self.emitted(&Scenario::default(), triple, None, None, &[]);
            self.hypotheses.push(((triple, position), shape));
            let found =
                self.in_each(ways.into_iter().map(|(it, nodes)| (it, nodes[position])).collect(), body);
            self.hypotheses.pop();
            found
        });
        of_all.or_else(|| {
            self.unfoldings += 1;
            let may_unfold = self.unfoldings <= MAX_UNFOLDINGS;
            let found = may_unfold.then(|| self.holds(scenario, node, body.signed(!shape.is_negated())));
            self.unfoldings -= 1;
            found?
        })
    }
}
