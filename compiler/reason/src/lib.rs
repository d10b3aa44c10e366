//! Containment and satisfiability of shapes, over the graphs that satisfy a [`Theory`].
//!
//! Two procedures share the work, and each is trusted for one answer only. The [`search`] derives a
//! contradiction from facts that hold of every node of every graph, which proves containment. The
//! [`model`] finders propose graphs, and one counts only after the validator has confirmed it.

mod budget;
mod diff;
mod model;
mod reroot;
mod sat;
mod search;
mod summary;
mod survey;
mod values;

use std::cell::Cell;

pub use budget::{OutOfSteps, StepBudget};
pub use diff::{Change, diff};
use lsh_diagnostic::Verdict;
use lsh_diagnostic::with_deep_stack;
use lsh_rdf::xsd::is_well_formed;
use lsh_rdf::{Prefixes, write_turtle};
use lsh_shacl::logic::Rdf12Terms;
use lsh_shacl::{AxiomId, Form, Formula, Logic, Theory};
use oxrdf::{Term, TermRef, Triple};
use search::{Assumptions, Outcome, Scope, Search};
pub use survey::Survey;

/// The steps that one attempt at a proof may take. A step is a call of the SAT solver, a conflict within
/// one, or a pivot in solving counts.
pub const PROOF_STEPS: u64 = 20_000;

/// A proof, given as the axioms that it used. An axiom is dropped if the search finds a proof without it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Proof {
    pub axioms: Vec<AxiomId>,
}

/// A graph that satisfies the theory, and a node of interest in it.
#[derive(Clone, Debug)]
pub struct Example {
    pub triples: Vec<Triple>,
    pub focus: Term,
}

impl Example {
    /// The prefix declarations and the statements.
    pub fn turtle(&self, prefixes: &Prefixes) -> (String, String) {
        write_turtle(&self.triples, prefixes)
    }
}

/// Why a question stays open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unknown {
    OutOfSteps,
    Sparql,
    Opaque,
    NegationCycle,
    NoSmallExample,
}

impl std::fmt::Display for Unknown {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Unknown::OutOfSteps => "the search for a proof ran out of steps",
            Unknown::Sparql => "the answer may depend on a SPARQL constraint, which lsh does not look into",
            Unknown::Opaque => {
                "the answer may depend on unique values, unique members or reifiers, of which lsh's proofs know little"
            }
            Unknown::NegationCycle => {
                "the answer may depend on a shape that refers to itself through negation"
            }
            Unknown::NoSmallExample => "there is neither a proof nor a small counterexample",
        })
    }
}

/// Whether one shape is within another.
pub type ContainmentVerdict = Verdict<Proof, Example, Unknown>;

pub struct Reasoner<'a> {
    logic: &'a mut Logic,
    theory: &'a Theory,
    only_dependable: bool,
    steps_taken: Cell<u64>,
    met_rdf_12: Cell<bool>,
}

impl<'a> Reasoner<'a> {
    pub fn new(logic: &'a mut Logic, theory: &'a Theory) -> Self {
        Self {
            logic,
            theory,
            only_dependable: false,
            steps_taken: Cell::new(0),
            met_rdf_12: Cell::new(false),
        }
    }

    /// A reasoner whose proofs use only what a program may rely on.
    pub fn for_programs(logic: &'a mut Logic, theory: &'a Theory) -> Self {
        Self { logic, theory, only_dependable: true, steps_taken: Cell::new(0), met_rdf_12: Cell::new(false) }
    }

    /// Whether every node that meets `sub` meets `sup`. A no comes with an example of a node that does not.
    pub fn contains(&mut self, sub: Formula, sup: Formula) -> ContainmentVerdict {
        with_deep_stack(|| self.decide(&[sub, !sup]))
    }

    /// Like [`Reasoner::contains`], but looks only for a proof, and not for a counterexample.
    pub fn prove(&mut self, sub: Formula, sup: Formula) -> Option<Proof> {
        if sub == sup || sup == Formula::TRUE || sub == Formula::FALSE {
            return Some(Proof::default());
        }
        if let (Some(sub), Some(sup)) = (self.logic.as_base(sub), self.logic.as_base(sup)) {
            return sub.is_within(sup).then(Proof::default);
        }
        if self.lists_only_literals_of(sub, sup) {
            return Some(Proof::default());
        }
        let goal = [sub, !sup];
        with_deep_stack(|| {
            self.met_rdf_12.set(false);
            let Some(axioms) = self.refute(None, &goal, Scope::GoalOnly) else {
                let proof = self.prove_from_other_roots(sub, sup);
                if proof.is_none() && self.only_dependable && self.met_rdf_12.get() {
                    self.note_obstructing_terms(&goal);
                }
                return proof;
            };
            Some(self.minimize(axioms, &goal, Scope::GoalOnly))
        })
    }

    /// Whether `sub` is found to be within `sup` on every graph, whatever the theory says.
    pub fn holds_without_axioms(&mut self, sub: Formula, sup: Formula) -> bool {
        with_deep_stack(|| self.refute(Some(&[]), &[sub, !sup], Scope::GoalOnly)).is_some()
    }

    /// Proves a claim about the end of a closure by starting at its other end.
    fn prove_from_other_roots(&mut self, sub: Formula, sup: Formula) -> Option<Proof> {
        let mut axioms = Vec::new();
        for goals in reroot::cases(self.logic, self.theory, sub, sup)? {
            let (goal, used) =
                goals.iter().find_map(|goal| Some((goal, self.refute(None, goal, Scope::GoalOnly)?)))?;
            axioms.extend(self.minimize(used, goal, Scope::GoalOnly).axioms);
        }
        axioms.sort_unstable();
        axioms.dedup();
        Some(Proof { axioms })
    }

    /// Records in the logic the fewest sorts of RDF 1.2 without which `goal` is refuted, if there are any.
    fn note_obstructing_terms(&mut self, goal: &[Formula]) {
        if !self.is_refuted_without(Rdf12Terms::ALL, goal) {
            return;
        }
        let mut single = [Rdf12Terms::TRIPLE_TERMS, Rdf12Terms::DIRECTIONS].into_iter();
        let sorts = single.find(|&sort| self.is_refuted_without(sort, goal)).unwrap_or(Rdf12Terms::ALL);
        self.logic.rdf_12.obstructing = self.logic.rdf_12.obstructing.union(sorts);
    }

    fn is_refuted_without(&mut self, sorts: Rdf12Terms, goal: &[Formula]) -> bool {
        let absent = self.logic.rdf_12.absent;
        self.logic.rdf_12.absent = absent.union(sorts);
        let is_refuted = self.refute(None, goal, Scope::GoalOnly).is_some();
        self.logic.rdf_12.absent = absent;
        is_refuted
    }

    /// Whether `sup` is a base type made of datatypes, and `sub` is a list of valid literals of those datatypes.
    fn lists_only_literals_of(&self, sub: Formula, sup: Formula) -> bool {
        let Some(base) = self.logic.as_base(sup) else { return false };
        let datatypes = base.datatypes();
        if datatypes.is_empty() {
            return false;
        }
        let Some(members) = values::domain(self.logic, &[sub]) else { return false };
        members.into_iter().all(|member| match self.logic.term(member) {
            TermRef::Literal(literal) => datatypes.contains(&literal.datatype()) && is_well_formed(literal),
            _ => false,
        })
    }

    /// For each of `goals`, true if one graph shows that it can be met, and false if that stays open. With many
    /// target nodes, this costs far less than a question for each goal.
    pub fn satisfy_together(&mut self, goals: &[Formula]) -> Vec<bool> {
        let (logic, assumptions) = self.split(None);
        let satisfied = with_deep_stack(|| model::assemble::satisfied(logic, assumptions, goals));
        satisfied.unwrap_or_else(|| vec![false; goals.len()])
    }

    /// The only terms that can meet `shape`, if it or a constraint of the theory lists them.
    pub fn enumerate(&mut self, shape: Formula) -> Option<Vec<lsh_shacl::Const>> {
        let roots = self.theory.axioms().map(|(_, axiom)| axiom.formula).chain([shape]);
        let mut lists = Vec::new();
        for formula in self.logic.subformulas(roots) {
            if let Form::OneOf(members) = self.logic.form(formula) {
                lists.push((formula, members.to_vec()));
            }
        }
        // One proof for all the lists together settles the usual case, in which there is none.
        let any_member = self.logic.one_of(lists.iter().flat_map(|(_, members)| members).copied());
        self.prove(shape, any_member)?;
        lists.sort_by_key(|(_, members)| members.len());
        let (_, members) = lists.into_iter().find(|(list, _)| self.prove(shape, *list).is_some())?;
        Some(members)
    }

    /// The steps that this reasoner's proofs have taken, whether or not they succeeded.
    pub fn steps(&self) -> u64 {
        self.steps_taken.get()
    }

    /// Borrows the logic and the assumptions at once. With `only`, a proof may use no other axioms.
    fn split<'b>(&'b mut self, only: Option<&'b [AxiomId]>) -> (&'b mut Logic, Assumptions<'b>) {
        let assumptions = Assumptions {
            theory: self.theory,
            only_dependable: self.only_dependable,
            only,
            steps_taken: &self.steps_taken,
            met_rdf_12: &self.met_rdf_12,
        };
        (self.logic, assumptions)
    }

    fn refute(&mut self, only: Option<&[AxiomId]>, goal: &[Formula], scope: Scope) -> Option<Vec<AxiomId>> {
        let (logic, assumptions) = self.split(only);
        search::refute(logic, assumptions, goal, scope)
    }

    /// Answers yes if no node meets all of `goal`. Proofs and examples are tried in turn, the cheapest first.
    fn decide(&mut self, goal: &[Formula]) -> ContainmentVerdict {
        let (logic, assumptions) = self.split(None);
        let wanted = logic.and(goal.iter().copied());
        if let Some(example) = model::assemble::example(logic, assumptions, wanted) {
            return Verdict::No(example);
        }
        let mut search = Search::new(logic, assumptions, &[]);
        let outcome = search.run(goal, Scope::WithTargetNodes);
        let (frames, triggered) = search.finish();
        let roots = match &outcome {
            Outcome::Refuted(axioms) => {
                return Verdict::Yes(self.minimize(axioms.clone(), goal, Scope::WithTargetNodes));
            }
            Outcome::Open(roots) => roots.as_slice(),
            Outcome::OutOfSteps => &[],
        };
        let mut finder = model::Finder::new(self.logic, self.theory, wanted);
        if let Some(example) = finder.unravel(&frames, roots) {
            return Verdict::No(example);
        }
        let hints = finder.into_hints();
        // Unlike the first search, this one splits into cases on the terms that the shapes name.
        if let Some(axioms) = self.refute(None, goal, Scope::WithTargetNodes) {
            return Verdict::Yes(self.minimize(axioms, goal, Scope::WithTargetNodes));
        }
        match model::Finder::new(self.logic, self.theory, wanted).bounded(&triggered, &hints) {
            Some(example) => Verdict::No(example),
            None if matches!(outcome, Outcome::OutOfSteps) => Verdict::Unknown(Unknown::OutOfSteps),
            None => Verdict::Unknown(self.obstacle(wanted, &triggered)),
        }
    }

    /// Drops each axiom that the proof can do without, the broadest first.
    fn minimize(&mut self, mut axioms: Vec<AxiomId>, goal: &[Formula], scope: Scope) -> Proof {
        axioms.sort_by_key(|&id| (self.logic.cost(self.theory[id].formula), id));
        let mut needed = Vec::new();
        while let Some(candidate) = axioms.pop() {
            let rest = [&axioms[..], &needed].concat();
            match self.refute(Some(&rest), goal, scope) {
                Some(used) => axioms.retain(|axiom| used.contains(axiom)),
                None => needed.push(candidate),
            }
        }
        needed.sort_unstable();
        Proof { axioms: needed }
    }

    /// The likeliest reason why a search that had steps to spare decided nothing.
    fn obstacle(&self, goal: Formula, triggered: &[AxiomId]) -> Unknown {
        let axioms = triggered.iter().map(|&id| &self.theory[id]);
        let roots = axioms
            .flat_map(|axiom| axiom.target.condition().into_iter().chain([axiom.formula]))
            .chain([goal]);
        for formula in self.logic.subformulas(roots) {
            match *self.logic.form(formula) {
                Form::Sparql(_) => return Unknown::Sparql,
                Form::Related(..) => return Unknown::Opaque,
                Form::Recursive(id) if !self.logic.definition(id).is_stratified => {
                    return Unknown::NegationCycle;
                }
                _ => {}
            }
        }
        Unknown::NoSmallExample
    }
}
