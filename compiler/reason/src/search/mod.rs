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
mod induction;
mod lemmas;
mod nominals;
mod paths;
mod roles;

use std::cell::Cell;

use indexmap::{IndexMap, IndexSet};
use lemmas::Lemma;
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_shacl::{AxiomId, Const, Form, Formula, Logic, PathId, Theory};
pub use nominals::refute;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::sat::{Lit, OutOfSteps, Solver};
use crate::{PROOF_STEPS, values};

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
    pub only: Option<&'a [AxiomId]>,
    /// Adds up the steps of every attempt at a proof.
    pub meter: &'a Cell<u64>,
}

impl Assumptions<'_> {
    fn allow(&self, axiom: AxiomId) -> bool {
        self.only.is_none_or(|only| only.contains(&axiom))
            && (!self.only_dependable || self.theory[axiom].is_dependable)
    }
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
    /// Its depth, while it is still being worked on.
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

/// Why no node meets a set of formulas.
#[derive(Clone, Default)]
struct Core {
    formulas: Vec<Formula>,
    axioms: Vec<AxiomId>,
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
    /// What is supposed of particular terms, in one case of a split.
    supposed: &'a [(Const, Formula)],
    solver: Solver,
    variables: FxHashMap<Formula, Lit>,
    selectors: IndexMap<AxiomId, Lit, FxBuildHasher>,
    consequences: FxHashMap<Formula, Vec<Formula>>,
    learnt: FxHashSet<Lemma>,
    possible_values: FxHashSet<Vec<Formula>>,
    frames: Vec<Frame>,
    cache: FxHashMap<(Vec<Formula>, Option<Formula>), FrameId>,
    depth: usize,
    /// The least depth of an unfinished frame that the current one leans on.
    leans_on: usize,
    inductions: usize,
    rdf_type: Const,
    subclass_of: Const,
}

impl<'a> Search<'a> {
    pub fn new(logic: &'a mut Logic, assumptions: Assumptions<'a>, supposed: &'a [(Const, Formula)]) -> Self {
        Self {
            rdf_type: logic.constant(rdf::TYPE),
            subclass_of: logic.constant(rdfs::SUB_CLASS_OF),
            logic,
            assumptions,
            supposed,
            solver: Solver::new(PROOF_STEPS),
            variables: FxHashMap::default(),
            selectors: IndexMap::default(),
            consequences: FxHashMap::default(),
            learnt: FxHashSet::default(),
            possible_values: FxHashSet::default(),
            frames: Vec::new(),
            cache: FxHashMap::default(),
            depth: 0,
            leans_on: usize::MAX,
            inductions: 0,
        }
    }

    /// Tries `goal`. A target node must exist too, so if it cannot, no graph conforms at all.
    pub fn run(&mut self, goal: &[Formula], with_target_nodes: bool) -> Outcome {
        let nodes = self.assumptions.theory.target_nodes().iter().filter(|_| with_target_nodes).copied();
        let named: Vec<Const> = nodes.chain(self.supposed.iter().map(|(node, _)| *node)).collect();
        let mut roots = Vec::new();
        for node in std::iter::once(None).chain(named.into_iter().map(Some)) {
            let required = node.map_or_else(|| goal.to_vec(), |node| vec![self.logic.one_of([node])]);
            match self.node(required, None) {
                Ok(Ok(frame)) => roots.push(frame),
                Ok(Err(core)) => return Outcome::Refuted(core.axioms),
                Err(OutOfSteps) => return Outcome::OutOfSteps,
            }
        }
        Outcome::Open(roots)
    }

    /// The frames, and the axioms that came into play.
    pub fn finish(self) -> (Vec<Frame>, Vec<AxiomId>) {
        (self.frames, self.selectors.into_keys().collect())
    }

    /// A frame for a node that meets `required` and `link`, or the reason why there is none.
    fn node(
        &mut self,
        mut required: Vec<Formula>,
        link: Option<Formula>,
    ) -> Result<Result<FrameId, Core>, OutOfSteps> {
        required.extend(link);
        required.sort_unstable();
        required.dedup();
        let key = (required.clone(), link);
        if let Some(&known) = self.cache.get(&key) {
            if let Some(depth) = self.frames[known].open_at {
                self.frames[known].is_blocker = true;
                self.leans_on = self.leans_on.min(depth);
            }
            return Ok(Ok(known));
        }
        let id = self.frames.len();
        self.frames.push(Frame { required, link, open_at: Some(self.depth), ..Frame::default() });
        self.cache.insert(key.clone(), id);
        let outer = std::mem::replace(&mut self.leans_on, usize::MAX);
        self.depth += 1;
        let refutation = if self.depth > MAX_DEPTH { None } else { self.settle(id)? };
        self.depth -= 1;
        self.leans_on = if self.leans_on < self.depth { outer.min(self.leans_on) } else { outer };
        self.frames[id].open_at = None;
        let Some(core) = refutation else { return Ok(Ok(id)) };
        self.cache.remove(&key);
        if self.frames[id].is_blocker {
            self.cache.retain(|_, frame| *frame < id);
        }
        Ok(Err(core))
    }

    /// Asks for labels until one passes every check, or none is left.
    fn settle(&mut self, id: FrameId) -> Result<Option<Core>, OutOfSteps> {
        let required = self.frames[id].required.clone();
        let mut cuts = roles::Cuts::default();
        // Literals to prefer, such as the end of a closure over another step; dropped when they clash.
        let (mut wishes, mut wished): (Vec<Formula>, FxHashSet<Formula>) = Default::default();
        loop {
            let mut assumed: Vec<Lit> =
                required.iter().chain(&wishes).map(|&formula| self.literal(formula)).collect();
            assumed.extend(self.selectors.values());
            if !self.solver.solve(&assumed)? {
                match wishes.iter().rposition(|&wish| self.is_in_core(wish) && !required.contains(&wish)) {
                    Some(clashing) => drop(wishes.remove(clashing)),
                    None => return Ok(Some(self.core(&required))),
                }
                continue;
            }
            let Some(label) = self.label(&[&required[..], &wishes].concat(), &cuts, self.frames[id].link)
            else {
                continue;
            };
            if let Some(wish) = self.wishes(&label).into_iter().find(|&wish| wished.insert(wish)) {
                wishes.push(wish);
                continue;
            }
            self.solver.spend(((label.len() + self.solver.variables() / 8) / LITERALS_PER_STEP) as u64)?;
            let tests: Vec<Formula> =
                label.iter().copied().filter(|&it| values::is_about_value(self.logic, it)).collect();
            if !self.has_value(&tests) {
                continue;
            }
            self.frames[id].domain = values::domain(self.logic, &tests);
            self.frames[id].label = label;
            if self.has_neighbours(id, &mut cuts)? && !self.refute_by_induction(id)? {
                return Ok(None);
            }
        }
    }

    fn is_in_core(&self, formula: Formula) -> bool {
        self.known_literal(formula).is_some_and(|literal| self.solver.is_in_core(literal))
    }

    fn core(&self, required: &[Formula]) -> Core {
        Core {
            formulas: required.iter().copied().filter(|&formula| self.is_in_core(formula)).collect(),
            axioms: self
                .selectors
                .iter()
                .filter(|(_, selector)| self.solver.is_in_core(**selector))
                .map(|(axiom, _)| *axiom)
                .collect(),
        }
    }

    /// Whether some term passes `tests`. If none does, the solver learns why.
    fn has_value(&mut self, tests: &[Formula]) -> bool {
        if tests.is_empty() || self.possible_values.contains(tests) {
            return true;
        }
        match values::conflict(self.logic, tests) {
            Some(conflict) => self.rule_out(Core { formulas: conflict, axioms: vec![] }),
            None => return self.possible_values.insert(tests.to_vec()),
        }
        false
    }

    fn known_literal(&self, formula: Formula) -> Option<Lit> {
        self.variables
            .get(&formula.positive())
            .map(|&variable| if formula.is_negated() { !variable } else { variable })
    }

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
                parts.iter().for_each(|&part| self.solver.add([!variable, part]));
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

    /// The literals that make `required` true in the last model, with all that they trigger. `None` if
    /// that brought in something which the model does not yet satisfy.
    fn label(&mut self, required: &[Formula], cuts: &roles::Cuts, link: Option<Formula>) -> Option<Label> {
        let mut pending = required.to_vec();
        for &cut in cuts.values().flatten() {
            self.literal(cut);
            pending.push(cut.signed(self.value(cut).unwrap_or(true)));
        }
        let (mut label, mut choices, mut is_satisfied) = (Label::default(), Vec::new(), true);
        loop {
            while let Some(formula) = pending.pop() {
                if formula == Formula::TRUE || !label.insert(formula) {
                    continue;
                }
                // What is certain is followed even so, which saves a round for each level of it.
                is_satisfied &= self.value(formula) == Some(true);
                match self.logic.form(formula) {
                    Form::And(_) if formula.is_negated() => choices.push(formula),
                    Form::And(parts) => pending.extend(parts.iter()),
                    _ => pending.extend(self.consequences(formula)),
                }
            }
            if !is_satisfied {
                return None;
            }
            if let Some(choice) = choices.pop() {
                let options = self
                    .logic
                    .parts(choice)
                    .iter()
                    .map(|&part| !part)
                    .filter(|&option| self.value(option) == Some(true));
                pending.extend(
                    options.min_by_key(|&option| (!label.contains(&option), self.logic.cost(option))),
                );
                continue;
            }
            for lemma in self
                .interactions(&label, link)
                .into_iter()
                .filter(|lemma| !label.contains(&lemma.conclusion) && lemma.conclusion != Formula::TRUE)
            {
                pending.push(lemma.conclusion);
                self.learn(lemma);
            }
            if pending.is_empty() {
                return Some(label);
            }
        }
    }
}
