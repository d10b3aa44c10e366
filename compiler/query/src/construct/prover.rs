//! The state of the prover, its budget of steps, and its questions about the input.

use std::rc::Rc;

use lsh_diagnostic::with_deep_stack;
use lsh_rdf::Path;
use lsh_rdf::vocab::rdf;
use lsh_reason::{Reasoner, StepBudget};
use lsh_shacl::{Const, Formula, Logic, PathId, Target, Theory};
use rustc_hash::FxHashMap;

use super::Transformation;
use super::cases::{AssuredChoices, Case, cases};
use super::copy::Copying;
use super::scenario::{Goal, Node, Scenario, TemplatePosition};
use crate::facts::{Fact, Var};
use crate::support::{Support, UNCONDITIONAL};
use crate::triple::Position;

/// The steps allowed for one claim. Goals, choices in the search and the reasoner's own steps all count.
const STEPS_PER_CLAIM: u64 = 100_000;
/// How many steps a goal or a choice counts as.
const STEPS_PER_GOAL: u64 = 10;
const MAX_OPEN_GOALS: usize = 32;

/// A scenario in which a claim could not be proved. It is where the search for a counterexample starts.
pub(super) struct OpenGoal {
    pub scenario: Scenario,
    /// Shapes that would make the claim fail if the input's nodes had them.
    pub failing: Vec<Goal>,
}

/// A path of one predicate, forward or backward.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub predicate: Const,
    /// Where the node that the step starts from stands in a triple.
    pub start: Position,
    pub end: Position,
}

impl Step {
    pub fn forward(predicate: Const) -> Self {
        Self { predicate, start: Position::Subject, end: Position::Object }
    }

    pub fn backward(predicate: Const) -> Self {
        Self { predicate, start: Position::Object, end: Position::Subject }
    }

    /// The target that has every node at which this step ends.
    pub fn ends(self) -> Target {
        if self.end == Position::Object {
            Target::ObjectsOf(self.predicate)
        } else {
            Target::SubjectsOf(self.predicate)
        }
    }
}

/// Answers questions about the outputs of one query, on the inputs that satisfy one theory.
pub struct Prover<'a> {
    pub(super) query: &'a Transformation,
    pub(super) logic: &'a mut Logic,
    pub(super) theory: &'a Theory,
    pub(super) rdf_type: Const,
    assured_choices: AssuredChoices,
    /// The cases of the solutions that bind some variables.
    cases: FxHashMap<(Vec<Var>, AssuredChoices), Rc<[Case]>>,
    /// The reasoner's answers to whether the first shape implies the second.
    containments: FxHashMap<(Formula, Formula), Support>,
    pub(super) copies: FxHashMap<Const, Copying>,
    /// Recursive shapes that are being proved of all the nodes at some position of the template.
    pub(super) hypotheses: Vec<(TemplatePosition, Formula)>,
    /// How many recursive shapes are being proved by unfolding their definitions.
    pub(super) unfoldings: usize,
    /// The steps left for the claim at hand.
    budget: StepBudget,
    /// The steps taken for all claims so far, the reasoner's included.
    pub(super) total_steps: u64,
    /// Open goals are recorded only while a counterexample is sought.
    pub(super) open_goals: Option<Vec<OpenGoal>>,
}

impl<'a> Prover<'a> {
    pub fn new(query: &'a Transformation, logic: &'a mut Logic, theory: &'a Theory) -> Self {
        Self {
            query,
            rdf_type: logic.constant(rdf::TYPE),
            logic,
            theory,
            assured_choices: AssuredChoices::RelyOnShapes,
            cases: FxHashMap::default(),
            containments: FxHashMap::default(),
            copies: FxHashMap::default(),
            hypotheses: Vec::new(),
            unfoldings: 0,
            budget: StepBudget::new(0),
            total_steps: 0,
            open_goals: None,
        }
    }

    /// Proves that every node of `target` meets `shape` in every output, from axioms about the input.
    pub fn prove(&mut self, target: Target, shape: Formula) -> Support {
        let mut axioms = self.attempt(target, shape, AssuredChoices::RelyOnShapes)?;
        // A proof that considers every branch leaves the gate less to check.
        if !axioms.is_empty()
            && let Some(fewer) = self.attempt(target, shape, AssuredChoices::Split)
        {
            axioms = fewer;
        }
        axioms.sort_unstable();
        axioms.dedup();
        Some(axioms)
    }

    pub(super) fn attempt(&mut self, target: Target, shape: Formula, assured: AssuredChoices) -> Support {
        self.assured_choices = assured;
        self.budget = StepBudget::new(STEPS_PER_CLAIM);
        let mut axioms = Vec::new();
        for focus in self.targeted(target) {
            axioms.extend(with_deep_stack(|| self.holds(&focus.scenario, focus.node, shape))?);
        }
        Some(axioms)
    }

    /// Pays for one goal or choice. Returns false if the claim's steps are used up.
    pub(super) fn spend(&mut self) -> bool {
        if self.budget.spend(STEPS_PER_GOAL).is_err() {
            return false;
        }
        self.total_steps += STEPS_PER_GOAL;
        true
    }

    pub(super) fn leave_open(&mut self, scenario: &Scenario, failing: Vec<Goal>) {
        if let Some(open_goals) = &mut self.open_goals
            && open_goals.len() < MAX_OPEN_GOALS
        {
            open_goals.push(OpenGoal { scenario: scenario.clone(), failing });
        }
    }

    /// The cases of the solutions that bind all of `bound`.
    pub(super) fn cases_binding(&mut self, bound: Vec<Var>) -> Rc<[Case]> {
        let entry = self.cases.entry((bound, self.assured_choices));
        let found = entry.or_insert_with_key(|(bound, assured)| {
            cases(&self.query.necessary, bound, *assured, self.logic).into()
        });
        Rc::clone(found)
    }

    /// `path` as a single step, unless it is compound.
    pub(super) fn as_step(&self, path: PathId) -> Option<Step> {
        match *self.logic.path(path) {
            Path::Forward(predicate) => Some(Step::forward(predicate)),
            Path::Backward(predicate) => Some(Step::backward(predicate)),
            _ => None,
        }
    }

    /// Proves that `node` meets `shape` in the input.
    pub(super) fn entails(&mut self, scenario: &Scenario, node: Node, shape: Formula) -> Support {
        let node = scenario.find(node);
        if shape == Formula::TRUE || scenario.facts.contains(&Fact::Is(node, shape)) {
            return UNCONDITIONAL;
        }
        let known = scenario.describe(node, self.logic);
        if let Some(support) = self.containments.get(&(known, shape)) {
            return support.clone();
        }
        if !self.spend() {
            return None;
        }
        let mut reasoner = Reasoner::for_programs(self.logic, self.theory);
        let support = reasoner.prove(known, shape).map(|proof| proof.axioms);
        self.total_steps += reasoner.steps();
        self.budget.charge(reasoner.steps());
        self.containments.insert((known, shape), support.clone());
        support
    }

    /// Like [`Prover::entails`], but a failure is recorded as an open goal.
    pub(super) fn require_of_input(&mut self, scenario: &Scenario, node: Node, shape: Formula) -> Support {
        let support = self.entails(scenario, node, shape);
        if support.is_none() {
            self.leave_open(scenario, vec![Goal { node, shape: !shape }]);
        }
        support
    }

    /// Proves that no input has the solutions of `scenario`.
    pub(super) fn rules_out(&mut self, scenario: &Scenario) -> Support {
        scenario.component_roots().into_iter().find_map(|root| self.entails(scenario, root, Formula::FALSE))
    }
}
