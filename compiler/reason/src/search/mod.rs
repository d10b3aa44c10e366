//! The search for a contradiction: a tableau driven by a SAT solver, one node at a time.
//!
//! The solver describes a single node, with a variable for each formula. To try a set of formulas, we
//! ask it for a model and keep only the *label*: the literals that make the set true. The label brings in
//! the axioms and lemmas that it triggers ([`lemmas`]), so shapes that play no part cost nothing. Then it
//! must pass the theory of values ([`crate::values`]) and, for each path, have enough possible neighbours
//! ([`roles`]), which are tried in the same way. Each failure becomes a clause, and the solver is asked
//! again.
//!
//! Every clause is true of every node of every graph, given the axioms whose selector literals it carries.
//! So a refutation is a proof, and its selectors are the guarantees that it relies on. Whatever the search
//! skips, caches or cuts short can only leave a set open, and an open set is no answer by itself.

mod counting;
mod disjoint;
mod induction;
mod lemmas;
mod nominals;
mod pairs;
mod paths;
mod relations;
mod reuse;
mod roles;

use std::cell::Cell;

use indexmap::{IndexMap, IndexSet};
use lemmas::Lemma;
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_shacl::{AxiomId, Const, Form, Formula, Logic, PathId, Theory};
use nominals::Hypothesis;
pub use nominals::refute;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::sat::{Lit, Solver};
use crate::values::Room;
use crate::{OutOfSteps, PROOF_STEPS, values};

/// Deeper nodes are taken to be possible.
const MAX_DEPTH: usize = 600;

/// A large label, or a large problem for the solver, costs more than one step.
const LITERALS_PER_STEP: usize = 64;

pub type Label = IndexSet<Formula, FxBuildHasher>;
pub type FrameId = usize;

/// What a proof may take for granted.
#[derive(Clone, Copy)]
pub struct Assumptions<'a> {
    pub theory: &'a Theory,
    pub only_dependable: bool,
    /// If this is given, no other axiom may be used.
    pub only: Option<&'a [AxiomId]>,
    /// The sum of the steps of every attempt at a proof.
    pub steps_taken: &'a Cell<u64>,
    /// This is set when the search takes a node to be possible that only a term of RDF 1.2 can be.
    pub met_rdf_12: &'a Cell<bool>,
}

impl Assumptions<'_> {
    fn allow(&self, axiom: AxiomId) -> bool {
        self.only.is_none_or(|only| only.contains(&axiom))
            && (!self.only_dependable || self.theory[axiom].is_dependable)
    }
}

/// Which nodes a search tries.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    GoalOnly,
    /// Every target node must exist too, so if one cannot, no graph conforms at all.
    WithTargetNodes,
}

/// A kind of node that the search could not rule out.
#[derive(Debug, Default)]
pub struct Frame {
    required: Vec<Formula>,
    /// The formula that says "some value of this path is my parent".
    link: Option<Formula>,
    pub label: Label,
    /// The terms that the node can be, if the label lists them.
    pub domain: Option<Vec<Const>>,
    pub edges: Vec<Edge>,
    /// The depth of the frame, for as long as the search is still expanding it.
    open_at: Option<usize>,
    /// Whether a node below it was taken to be possible because it is of this kind.
    is_blocker: bool,
}

/// Some neighbours of one kind, not counting the parent.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub path: PathId,
    pub count: u64,
    pub frame: FrameId,
}

/// An unsatisfiable core: where the axioms hold, no node meets all of the formulas.
#[derive(Clone, Default)]
struct Core {
    formulas: Vec<Formula>,
    axioms: Vec<AxiomId>,
}

/// The result of trying one node.
enum Satisfiability {
    Open(FrameId),
    Refuted(Core),
}

pub enum Outcome {
    Refuted(Vec<AxiomId>),
    /// The frame of the goal, then those of the target nodes.
    Open(Vec<FrameId>),
    OutOfSteps,
}

pub struct Search<'a> {
    logic: &'a mut Logic,
    assumptions: Assumptions<'a>,
    /// What is assumed of particular terms, in one case of a split.
    hypotheses: &'a [Hypothesis],
    solver: Solver,
    variables: FxHashMap<Formula, Lit>,
    /// For each axiom in play, the literal that switches on the clauses that depend on it.
    selectors: IndexMap<AxiomId, Lit, FxBuildHasher>,
    /// What every node meets, by some axiom.
    everywhere: Vec<Formula>,
    consequences: FxHashMap<Formula, Vec<Formula>>,
    learnt: FxHashSet<Lemma>,
    /// The sets of value tests in which the theory of values found no conflict.
    possible_values: FxHashSet<Vec<Formula>>,
    frames: Vec<Frame>,
    /// The frame for each pair of required formulas and link.
    cache: FxHashMap<(Vec<Formula>, Option<Formula>), FrameId>,
    depth: usize,
    /// The least depth of an unfinished frame that blocks a node below the current one.
    blocker_depth: Option<usize>,
    nested_inductions: usize,
    rdf_type: Const,
    subclass_of: Const,
}

impl<'a> Search<'a> {
    pub fn new(logic: &'a mut Logic, assumptions: Assumptions<'a>, hypotheses: &'a [Hypothesis]) -> Self {
        let mut search = Self {
            rdf_type: logic.constant(rdf::TYPE),
            subclass_of: logic.constant(rdfs::SUB_CLASS_OF),
            logic,
            assumptions,
            hypotheses,
            solver: Solver::new(PROOF_STEPS),
            variables: FxHashMap::default(),
            selectors: IndexMap::default(),
            everywhere: Vec::new(),
            consequences: FxHashMap::default(),
            learnt: FxHashSet::default(),
            possible_values: FxHashSet::default(),
            frames: Vec::new(),
            cache: FxHashMap::default(),
            depth: 0,
            blocker_depth: None,
            nested_inductions: 0,
        };
        search.assume_conditional_axioms();
        search
    }

    /// Tries a node that meets all of `goal`, and then each term that must exist.
    pub fn run(&mut self, goal: &[Formula], scope: Scope) -> Outcome {
        self.expand_roots(goal, scope).unwrap_or(Outcome::OutOfSteps)
    }

    fn expand_roots(&mut self, goal: &[Formula], scope: Scope) -> Result<Outcome, OutOfSteps> {
        let mut roots = match self.try_node(goal.to_vec(), None)? {
            Satisfiability::Open(frame) => vec![frame],
            Satisfiability::Refuted(core) => return Ok(Outcome::Refuted(core.axioms)),
        };
        let mut terms = Vec::new();
        if scope == Scope::WithTargetNodes {
            terms.extend(self.assumptions.theory.target_nodes());
        }
        terms.extend(self.hypotheses.iter().map(|hypothesis| hypothesis.term));
        for term in terms {
            let is_term = self.logic.one_of([term]);
            match self.try_node(vec![is_term], None)? {
                Satisfiability::Open(frame) => roots.push(frame),
                Satisfiability::Refuted(core) => return Ok(Outcome::Refuted(core.axioms)),
            }
        }
        Ok(Outcome::Open(roots))
    }

    /// The frames, and the axioms that came into play.
    pub fn finish(self) -> (Vec<Frame>, Vec<AxiomId>) {
        (self.frames, self.selectors.into_keys().collect())
    }

    /// A frame for a node that meets `required` and `link`, or the reason why there is none.
    fn try_node(
        &mut self,
        mut required: Vec<Formula>,
        link: Option<Formula>,
    ) -> Result<Satisfiability, OutOfSteps> {
        required.extend(link);
        required.sort_unstable();
        required.dedup();
        let key = (required.clone(), link);
        if let Some(&known) = self.cache.get(&key) {
            if let Some(depth) = self.frames[known].open_at {
                self.frames[known].is_blocker = true;
                self.note_blocker(depth);
            }
            return Ok(Satisfiability::Open(known));
        }
        let id = self.frames.len();
        self.frames.push(Frame { required, link, open_at: Some(self.depth), ..Frame::default() });
        self.cache.insert(key.clone(), id);

        let outer_blocker = self.blocker_depth.take();
        self.depth += 1;
        let refutation = if self.depth > MAX_DEPTH { None } else { self.expand(id)? };
        self.depth -= 1;
        // Only a blocker above this frame still matters to the frames above it.
        let inner_blocker = std::mem::replace(&mut self.blocker_depth, outer_blocker);
        if let Some(depth) = inner_blocker
            && depth < self.depth
        {
            self.note_blocker(depth);
        }
        self.frames[id].open_at = None;

        let Some(core) = refutation else { return Ok(Satisfiability::Open(id)) };
        self.cache.remove(&key);
        if self.frames[id].is_blocker {
            // The later frames may have stayed open only because this one was taken to be possible.
            self.cache.retain(|_, frame| *frame < id);
        }
        Ok(Satisfiability::Refuted(core))
    }

    fn note_blocker(&mut self, depth: usize) {
        self.blocker_depth = Some(self.blocker_depth.map_or(depth, |known| known.min(depth)));
    }

    /// Asks for labels until one passes every check. If none is left, it returns the reason.
    fn expand(&mut self, id: FrameId) -> Result<Option<Core>, OutOfSteps> {
        let required = self.frames[id].required.clone();
        let link = self.frames[id].link;
        let mut cuts = roles::Cuts::default();
        // The solver is asked to end each closure here, and not at a later node, until that clashes.
        let mut preferred: Vec<Formula> = Vec::new();
        let mut ever_preferred = FxHashSet::default();
        loop {
            let wanted = [&required[..], &preferred].concat();
            let mut assumed: Vec<Lit> = wanted.iter().map(|&formula| self.literal(formula)).collect();
            assumed.extend(self.selectors.values());
            if !self.solver.solve(&assumed)? {
                let clashing =
                    preferred.iter().rposition(|&goal| self.is_in_core(goal) && !required.contains(&goal));
                let Some(clashing) = clashing else { return Ok(Some(self.core(&required))) };
                preferred.remove(clashing);
                continue;
            }
            let Some(label) = self.label(wanted, &cuts, link) else { continue };
            if let Some(goal) =
                self.postponed_goals(&label).into_iter().find(|goal| !ever_preferred.contains(goal))
            {
                ever_preferred.insert(goal);
                preferred.push(goal);
                continue;
            }
            let size = label.len() + self.solver.variables() / 8;
            self.solver.spend((size / LITERALS_PER_STEP) as u64)?;
            let tests = values::tests_in(self.logic, &label);
            if !self.has_value(&tests) {
                continue;
            }
            self.frames[id].domain = values::domain(self.logic, &tests);
            self.frames[id].label = label;
            if self.has_neighbours(id, &mut cuts)?
                && self.has_related_nodes(id)?
                && !self.refute_by_induction(id)?
            {
                return Ok(None);
            }
        }
    }

    fn is_in_core(&self, formula: Formula) -> bool {
        self.known_literal(formula).is_some_and(|literal| self.solver.is_in_core(literal))
    }

    /// Why the last call of the solver failed.
    fn core(&self, required: &[Formula]) -> Core {
        let formulas = required.iter().copied().filter(|&formula| self.is_in_core(formula)).collect();
        let mut axioms = Vec::new();
        for (&axiom, &selector) in &self.selectors {
            if self.solver.is_in_core(selector) {
                axioms.push(axiom);
            }
        }
        Core { formulas, axioms }
    }

    /// Whether some term passes `tests`. If none does, the solver learns why.
    fn has_value(&mut self, tests: &[Formula]) -> bool {
        if tests.is_empty() || self.possible_values.contains(tests) {
            return true;
        }
        match values::room(self.logic, tests) {
            Room::None => {
                self.rule_out(Core { formulas: values::conflict(self.logic, tests), axioms: vec![] });
                return false;
            }
            Room::OnlyInRdf12 => self.assumptions.met_rdf_12.set(true),
            Room::Some => {}
        }
        self.possible_values.insert(tests.to_vec());
        true
    }

    fn known_literal(&self, formula: Formula) -> Option<Lit> {
        let variable = *self.variables.get(&formula.positive())?;
        Some(if formula.is_negated() { !variable } else { variable })
    }

    /// The solver's literal for `formula`. A new conjunction is defined by Tseitin's clauses.
    fn literal(&mut self, formula: Formula) -> Lit {
        if let Some(literal) = self.known_literal(formula) {
            return literal;
        }
        let variable = self.solver.fresh();
        self.variables.insert(formula.positive(), variable);
        match self.logic.form(formula).clone() {
            Form::True => self.solver.add([variable]),
            Form::And(parts) => {
                let parts: Vec<Lit> = parts.iter().map(|&part| self.literal(part)).collect();
                for &part in &parts {
                    self.solver.add([!variable, part]);
                }
                self.solver.add(parts.into_iter().map(|part| !part).chain([variable]));
            }
            _ => {}
        }
        if formula.is_negated() { !variable } else { variable }
    }

    /// The value of `formula` in the last model, if the solver knew the formula then.
    fn value(&self, formula: Formula) -> Option<bool> {
        self.solver.value(self.known_literal(formula)?)
    }

    /// Teaches the solver that no node meets all of `core`.
    fn rule_out(&mut self, core: Core) {
        let mut clause: Vec<Lit> = core.formulas.into_iter().map(|formula| !self.literal(formula)).collect();
        for axiom in core.axioms {
            clause.push(!*self.selectors.entry(axiom).or_insert_with(|| self.solver.fresh()));
        }
        self.solver.add(clause);
    }

    /// The literals that make `required` true in the last model, with all that they trigger. The result is
    /// `None` if that brought in something which the model does not yet satisfy.
    fn label(&mut self, required: Vec<Formula>, cuts: &roles::Cuts, link: Option<Formula>) -> Option<Label> {
        let mut pending = required;
        pending.extend(&self.everywhere);
        for &cut in cuts.values().flatten() {
            self.literal(cut);
            pending.push(cut.signed(self.value(cut).unwrap_or(true)));
        }
        let mut label = Label::default();
        let mut disjunctions = Vec::new();
        let mut is_satisfied = true;
        loop {
            while let Some(formula) = pending.pop() {
                if formula == Formula::TRUE || !label.insert(formula) {
                    continue;
                }
                // Consequences are followed even once the model has failed, which saves a call of the solver
                // for each level of them.
                is_satisfied &= self.value(formula) == Some(true);
                match self.logic.form(formula) {
                    Form::And(_) if formula.is_negated() => disjunctions.push(formula),
                    Form::And(parts) => pending.extend(parts.iter()),
                    _ => pending.extend(self.consequences(formula)),
                }
            }
            if !is_satisfied {
                return None;
            }
            if let Some(disjunction) = disjunctions.pop() {
                pending.push(self.cheapest_true_disjunct(disjunction, &label));
                continue;
            }
            for lemma in self.interactions(&label, link) {
                if !label.contains(&lemma.conclusion) && lemma.conclusion != Formula::TRUE {
                    pending.push(lemma.conclusion);
                    self.learn(lemma);
                }
            }
            if pending.is_empty() {
                return Some(label);
            }
        }
    }

    /// A disjunct that is in `label` already costs nothing, so it is chosen before any other.
    fn cheapest_true_disjunct(&self, disjunction: Formula, label: &Label) -> Formula {
        let disjuncts = self.logic.parts(disjunction).iter().map(|&part| !part);
        disjuncts
            .filter(|&disjunct| self.value(disjunct) == Some(true))
            .min_by_key(|&disjunct| (!label.contains(&disjunct), self.logic.cost(disjunct)))
            .expect("a model that satisfies a disjunction satisfies one of its disjuncts")
    }
}
