//! Instances on which a rule fires, or whose closure breaks an existential constraint.
//!
//! The search works backwards from the triple in question to triples of the instance, and then adds those that
//! the constraints demand. A branch of the search is the most general graph of its kind, and rules only add, so
//! if a branch already has what the constraint asks for, all graphs of its kind do. When every branch ends so,
//! the constraint is kept. An instance counts only once the real rules have been run on it.

use lsh_diagnostic::Verdict;
use lsh_rdf::vocab::rdfs;
use lsh_rdf::{Index, Overlay};
use lsh_reason::StepBudget;
use lsh_shacl::Logic;
use oxrdf::Triple;

use crate::apply::apply_within;
use crate::clause_index::ClauseIndex;
use crate::confirm::{Resources, ground, is_broken};
use crate::derive::fires;
use crate::rule::Derivation;
use crate::schema::{
    ANY_TRIPLE, AllowedTerms, Atom, AtomTerm, Existential, SchemaPattern, TriplestoreSchema,
};
use crate::unify::{Renaming, Sort, Substitution, Values, matches};
use crate::{Consequence, Rule};

/// How many rules, or constraints, may follow one another. Each depth is tried in turn.
const DEPTHS: [usize; 7] = [1, 2, 3, 5, 8, 16, 64];
/// The steps for one question. A step is the visit of one branch.
const STEPS: u64 = 20_000;
/// Running one query on a possible example counts as this many steps. A triple rule has nothing to plan.
const RULE_STEPS: u64 = 40;
const TRIPLE_RULES_PER_STEP: u64 = 4;
/// How often a rule may make up terms on a possible example.
const INVENTING_ROUNDS: usize = 6;

/// Whether something can happen. A yes has an instance of the schema on which it does.
pub type Possibility = Verdict<Vec<Triple>, ()>;

/// A partial derivation, with the instance that it starts from.
#[derive(Clone, Default)]
struct Branch {
    variables: Substitution,
    goals: Vec<Goal>,
    instance: Vec<Fact>,
    /// Every triple that the derivation uses.
    used: Vec<Atom>,
}

/// A triple that has yet to be derived, or to be put into the instance.
#[derive(Clone)]
struct Goal {
    triple: Atom,
    /// The triples that it serves to derive.
    ancestors: Vec<Atom>,
}

/// A triple of the instance.
#[derive(Clone, Copy)]
struct Fact {
    triple: Atom,
    /// How many constraints, one after another, led to the triple.
    generation: usize,
}

#[derive(Clone, Copy)]
enum Question<'a> {
    Fires(&'a Rule),
    /// Whether the triple, which matches the constraint's body, can lack its head.
    Breaks(&'a Existential, Atom),
    /// Whether the constraint can be broken at an instance of a subclass.
    BreaksBelow(&'a Existential),
}

pub struct Searcher<'a> {
    schema: &'a TriplestoreSchema,
    rules: &'a [Rule],
    consequence: &'a Consequence,
    logic: &'a Logic,
    /// The clauses of the rules that may fire.
    clauses: ClauseIndex<'a>,
    /// The steps that running all the rules on a possible example counts as.
    replay_steps: u64,
    /// The constraints that every closure is known to meet.
    kept: Vec<&'a Existential>,
    max_depth: usize,
    budget: StepBudget,
    /// Whether some branch was given up, so that finding no example proves nothing.
    is_incomplete: bool,
}

impl<'a> Searcher<'a> {
    pub fn new(
        schema: &'a TriplestoreSchema,
        rules: &'a [Rule],
        consequence: &'a Consequence,
        logic: &'a Logic,
    ) -> Self {
        let mut clauses = ClauseIndex::default();
        for (rule, &may_fire) in rules.iter().zip(&consequence.may_fire) {
            if may_fire {
                for clause in &rule.clauses {
                    clauses.add(clause);
                }
            }
        }
        let triple_rules =
            rules.iter().filter(|rule| matches!(rule.derivation, Derivation::Triple(..))).count() as u64;
        Self {
            replay_steps: RULE_STEPS * (rules.len() as u64 - triple_rules)
                + triple_rules.div_ceil(TRIPLE_RULES_PER_STEP),
            schema,
            rules,
            consequence,
            logic,
            clauses,
            kept: vec![],
            max_depth: 0,
            budget: StepBudget::new(STEPS),
            is_incomplete: false,
        }
    }

    /// Whether the rule at `index` derives anything from the closure of some instance.
    pub fn firing(&mut self, index: usize) -> Possibility {
        if !self.consequence.may_fire[index] {
            return Verdict::No(());
        }
        let rule = &self.rules[index];
        let mut starts = Vec::new();
        for clause in &rule.clauses {
            for &head in &clause.head {
                let mut branch = Branch::default();
                let renaming = branch.variables.fresh(clause.variables);
                if branch.variables.require_triple(renaming.apply(head), self.logic).is_ok() {
                    starts.extend(self.with_goals(branch, &clause.body, renaming, &[]));
                }
            }
        }
        self.deepen(&starts, Question::Fires(rule))
    }

    /// For each existential constraint, whether the closure of some instance breaks it.
    pub fn breaches(&mut self) -> Vec<Possibility> {
        let constraints = &self.schema.existentials;
        let mut breaches = vec![Verdict::Unknown(()); constraints.len()];
        // That one constraint is kept may be the reason why another is, so the open ones are tried again.
        let mut changed = true;
        while changed {
            changed = false;
            for (constraint, breach) in constraints.iter().zip(&mut breaches) {
                if *breach != Verdict::Unknown(()) {
                    continue;
                }
                *breach = self.direct_breach(constraint);
                if *breach == Verdict::No(()) {
                    self.kept.push(constraint);
                    changed = true;
                }
            }
        }
        for (constraint, breach) in constraints.iter().zip(&mut breaches) {
            if matches!(breach, Verdict::Yes(_)) {
                continue;
            }
            let through_subclass = self.breach_through_subclass(constraint);
            if through_subclass != Verdict::No(()) {
                *breach = through_subclass;
            }
        }
        breaches
    }

    /// Whether the rules can derive a triple that matches the body of `constraint`, without its head.
    fn direct_breach(&mut self, constraint: &'a Existential) -> Possibility {
        let mut branch = Branch::default();
        let triple = branch.variables.fresh(Existential::VARIABLES).apply(constraint.body);
        let starts = self.derivations(&branch, triple, &[]);
        self.deepen(&starts, Question::Breaks(constraint, triple))
    }

    /// A class is one triple only until the rules derive a subclass of it. The answer is no if they cannot.
    fn breach_through_subclass(&mut self, constraint: &'a Existential) -> Possibility {
        let class = constraint.origin.and_then(|origin| origin.body_class);
        let subclass_of = self.logic.find_constant(rdfs::SUB_CLASS_OF.into());
        let (Some(class), Some(subclass_of)) = (class, subclass_of) else { return Verdict::No(()) };
        let own_type = AtomTerm::Variable(Existential::VARIABLES);
        let other_type = AtomTerm::Variable(Existential::VARIABLES + 1);
        let mut possibility = Verdict::No(());
        // Examples are likeliest with a direct subclass. A longer chain of subclasses still has a last link.
        for subclass in [own_type, other_type] {
            let mut branch = Branch::default();
            let renaming = branch.variables.fresh(Existential::VARIABLES + 2);
            let goals = [
                Atom { object: own_type, ..constraint.body },
                Atom::new(subclass, AtomTerm::Constant(subclass_of), AtomTerm::Constant(class)),
            ];
            let Some(start) = self.with_goals(branch, &goals, renaming, &[]) else { continue };
            match self.deepen(&[start], Question::BreaksBelow(constraint)) {
                Verdict::No(()) => {}
                Verdict::Unknown(()) => possibility = Verdict::Unknown(()),
                example => return example,
            }
        }
        possibility
    }

    /// Searches from `starts` by iterative deepening.
    fn deepen(&mut self, starts: &[Branch], question: Question<'a>) -> Possibility {
        self.budget = StepBudget::new(STEPS);
        for depth in DEPTHS {
            self.max_depth = depth;
            self.is_incomplete = false;
            if let Some(instance) = self.explore_all(starts, question) {
                return Verdict::Yes(instance);
            }
            if !self.is_incomplete {
                return Verdict::No(());
            }
        }
        Verdict::Unknown(())
    }

    /// `branch` with the renamed `goals` added. The result is `None` if no closure has one of the goals, or if
    /// a goal would serve to derive itself.
    fn with_goals(
        &self,
        mut branch: Branch,
        goals: &[Atom],
        renaming: Renaming,
        ancestors: &[Atom],
    ) -> Option<Branch> {
        for &goal in goals {
            let triple = renaming.apply(goal);
            branch.variables.require_triple(triple, self.logic).ok()?;
            if !self.may_be_in_closure(triple, &branch.variables) {
                return None;
            }
            branch.goals.push(Goal { triple, ancestors: ancestors.into() });
            branch.used.push(triple);
        }
        for goal in &branch.goals {
            let triple = branch.variables.resolve_atom(goal.triple);
            if goal.ancestors.iter().any(|&ancestor| branch.variables.resolve_atom(ancestor) == triple) {
                return None;
            }
        }
        Some(branch)
    }

    fn may_be_in_closure(&self, triple: Atom, variables: &Substitution) -> bool {
        let closure = &self.consequence.schema;
        let predicate = variables.resolve(triple.predicate);
        let is_match = |&pattern: &SchemaPattern| {
            may_have_predicate(pattern, predicate)
                && variables.clone().require_match(triple, pattern, self.logic).is_ok()
        };
        closure.may_be_unrestricted(predicate) || closure.patterns.iter().any(is_match)
    }

    /// The ways for a rule to derive `goal`.
    fn derivations(&self, branch: &Branch, goal: Atom, ancestors: &[Atom]) -> Vec<Branch> {
        let ancestors = [ancestors, &[goal]].concat();
        let resolved = branch.variables.resolve_atom(goal);
        let mut derivations = Vec::new();
        for clause in self.clauses.deriving(resolved) {
            for &head in &clause.head {
                // Most heads fail this test, which saves copying the branch.
                if differ_in_a_constant(head, resolved) {
                    continue;
                }
                let mut next = branch.clone();
                let renaming = next.variables.fresh(clause.variables);
                if next.variables.unify(goal, renaming.apply(head), self.logic).is_ok()
                    && next.variables.require_triple(goal, self.logic).is_ok()
                {
                    derivations.extend(self.with_goals(next, &clause.body, renaming, &ancestors));
                }
            }
        }
        derivations
    }

    /// The ways for the instance itself to have `fact`.
    fn instances(&self, branch: &Branch, fact: Fact) -> Vec<Branch> {
        let mut patterns = Vec::new();
        let predicate = branch.variables.resolve(fact.triple.predicate);
        if self.schema.may_be_unrestricted(predicate) {
            patterns.push(ANY_TRIPLE);
        }
        patterns
            .extend(self.schema.patterns.iter().filter(|&&pattern| may_have_predicate(pattern, predicate)));
        let mut instances = Vec::new();
        for pattern in patterns {
            let mut variables = branch.variables.clone();
            if variables.require_match(fact.triple, pattern, self.logic).is_ok() {
                let instance = [&branch.instance[..], &[fact]].concat();
                instances.push(Branch {
                    variables,
                    instance,
                    goals: branch.goals.clone(),
                    used: branch.used.clone(),
                });
            }
        }
        instances
    }

    fn explore_all(&mut self, branches: &[Branch], question: Question<'_>) -> Option<Vec<Triple>> {
        branches.iter().find_map(|branch| self.explore(branch, question))
    }

    /// An instance that extends `branch` and on which the answer to `question` is yes.
    fn explore(&mut self, branch: &Branch, question: Question<'_>) -> Option<Vec<Triple>> {
        if self.budget.spend(1).is_err() {
            self.is_incomplete = true;
            return None;
        }
        if let Question::Breaks(constraint, triple) = question
            && self.is_safe(branch, constraint, triple)
        {
            return None;
        }
        let mut branch = branch.clone();
        if let Some(goal) = branch.goals.pop() {
            return self.reach(&branch, &goal, question);
        }
        if let Some(demanded) = self.unmet_demand(&mut branch) {
            let next = self.ways_to_meet(&branch, demanded);
            return self.explore_all(&next, question);
        }
        self.budget.charge(self.replay_steps);
        for resources in [Resources::Iris, Resources::BlankNodes] {
            if let Some(instance) = self.confirm(&branch, question, resources) {
                return Some(instance);
            }
        }
        self.is_incomplete = true;
        None
    }

    /// Explores the ways for `goal` to be in the instance, and then those for it to be derived, which may be many.
    fn reach(&mut self, branch: &Branch, goal: &Goal, question: Question<'_>) -> Option<Vec<Triple>> {
        let instances = self.instances(branch, Fact { triple: goal.triple, generation: 0 });
        if let Some(example) = self.explore_all(&instances, question) {
            return Some(example);
        }
        let is_too_deep = goal.ancestors.len() >= self.max_depth;
        if self.is_incomplete && (is_too_deep || self.budget.is_exhausted()) {
            return None;
        }
        let derivations = self.derivations(branch, goal.triple, &goal.ancestors);
        if is_too_deep {
            self.is_incomplete |= !derivations.is_empty();
            return None;
        }
        self.explore_all(&derivations, question)
    }

    /// The ways for the instance to have a triple that a constraint demands.
    fn ways_to_meet(&mut self, branch: &Branch, demanded: Fact) -> Vec<Branch> {
        let additions = self.instances(branch, demanded);
        if demanded.generation <= self.max_depth {
            return additions;
        }
        if !additions.is_empty() {
            self.is_incomplete = true;
        }
        // A demand that never ends is met by a triple that is there already. That only helps to find examples.
        let mut ways = Vec::new();
        for known in &branch.instance {
            let mut next = branch.clone();
            if next.variables.unify(demanded.triple, known.triple, self.logic).is_ok() {
                ways.push(next);
            }
        }
        ways
    }

    /// A triple that a constraint demands of the instance, and that the instance lacks.
    fn unmet_demand(&self, branch: &mut Branch) -> Option<Fact> {
        let triples: Vec<Atom> =
            branch.instance.iter().map(|fact| branch.variables.resolve_atom(fact.triple)).collect();
        for (fact, &triple) in branch.instance.iter().zip(&triples) {
            for constraint in &self.schema.existentials {
                let Some(values) = trigger(constraint, triple) else { continue };
                if matches(&[constraint.head], &triples, values.clone()).is_empty() {
                    let triple = demand(constraint, &values, &mut branch.variables);
                    return Some(Fact { triple, generation: fact.generation + 1 });
                }
            }
        }
        None
    }

    /// Whether, in every graph of the kind of `branch`, `triple` comes with what `constraint` asks for.
    fn is_safe(&self, branch: &Branch, constraint: &Existential, triple: Atom) -> bool {
        let mut variables = branch.variables.clone();
        let triple = variables.resolve_atom(triple);
        let premises = branch.used.iter().chain(branch.instance.iter().map(|fact| &fact.triple));
        let mut facts: Vec<Atom> = premises.map(|&premise| variables.resolve_atom(premise)).collect();
        // Of the triples that break the constraint, take one with the shortest derivation. Its premises then
        // meet the constraint. They and the triple itself also meet every constraint that is known to be kept.
        let mut known_to_meet: Vec<(Atom, &Existential)> =
            facts.iter().map(|&premise| (premise, constraint)).collect();
        facts.push(triple);
        for &fact in &facts {
            known_to_meet.extend(self.kept.iter().map(|&kept| (fact, kept)));
        }
        for (fact, met) in known_to_meet {
            let Some(values) = trigger(met, fact) else { continue };
            let demanded = demand(met, &values, &mut variables);
            if variables.require_triple(demanded, self.logic).is_err() {
                // No graph is of this kind.
                return true;
            }
            facts.push(demanded);
        }
        variables.close(&mut facts, &self.clauses, self.logic);
        trigger(constraint, triple)
            .is_some_and(|values| !matches(&[constraint.head], &facts, values).is_empty())
    }

    /// Whether the schema allows `triple`. A predicate that was taken to be unrestricted may since have
    /// turned out to be a restricted one.
    fn is_allowed(&self, triple: Atom, variables: &Substitution) -> bool {
        let triple = variables.resolve_atom(triple);
        let own_pattern = triple.map(|term| match term {
            AtomTerm::Constant(constant) => AllowedTerms::Only(constant),
            AtomTerm::Variable(_) if variables.sort(term, self.logic) == Sort::Term => AllowedTerms::Any,
            AtomTerm::Variable(_) => AllowedTerms::NonLiteral,
        });
        self.schema.may_be_unrestricted(triple.predicate)
            || self.schema.patterns.iter().any(|&pattern| own_pattern.is_within(pattern, self.logic))
    }

    /// The instance with a new term for each variable, if the real rules then do what is asked.
    fn confirm(&self, branch: &Branch, question: Question<'_>, resources: Resources) -> Option<Vec<Triple>> {
        if !branch.instance.iter().all(|fact| self.is_allowed(fact.triple, &branch.variables)) {
            return None;
        }
        let atoms = branch.instance.iter().rev().map(|fact| fact.triple);
        let instance = ground(atoms, &branch.variables, resources, self.logic)?;
        let graph = Index::from_triples(&instance);
        // A datalog rule that fires on the instance fires on its closure too, which may take thousands of rules.
        if let Question::Fires(rule) = question
            && rule.obstacle.is_none()
            && fires(rule, &graph, self.logic)
        {
            return Some(instance);
        }
        let derived = apply_within(self.rules, &graph, self.logic, INVENTING_ROUNDS).ok()?;
        let closure = Overlay::on(&graph, &derived);
        let happens = match question {
            Question::Fires(rule) => fires(rule, &closure, self.logic),
            Question::Breaks(constraint, _) | Question::BreaksBelow(constraint) => {
                is_broken(constraint, &closure, self.logic)
            }
        };
        if happens { Some(instance) } else { None }
    }
}

fn differ_in_a_constant(left: Atom, right: Atom) -> bool {
    left.zip(right).into_iter().any(|(a, b)| !a.is_variable() && !b.is_variable() && a != b)
}

/// The values with which the body of `constraint` matches `fact`, if it does.
fn trigger(constraint: &Existential, fact: Atom) -> Option<Values> {
    matches(&[constraint.body], &[fact], vec![None; Existential::VARIABLES]).pop()
}

/// The head of `constraint`, with new variables where `values` has none.
fn demand(constraint: &Existential, values: &Values, variables: &mut Substitution) -> Atom {
    let renaming = variables.fresh(Existential::VARIABLES);
    constraint.head.map(|term| match term {
        AtomTerm::Variable(variable) => values[variable].unwrap_or(renaming.variable(variable)),
        constant => constant,
    })
}

/// Most patterns fail this test, which saves copying the variables.
fn may_have_predicate(pattern: SchemaPattern, predicate: AtomTerm) -> bool {
    match (pattern.predicate.constant(), predicate.constant()) {
        (Some(own), Some(wanted)) => own == wanted,
        _ => true,
    }
}
