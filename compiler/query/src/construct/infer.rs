//! The shapes of the output.
//!
//! Candidate constraints are built from the template's classes and predicates, and from what the input's shapes
//! say about the copied values. A candidate is kept if it can be proved and does not follow from those kept
//! before it, so stronger candidates are tried first.

use std::hash::Hash;

use indexmap::IndexSet;
use lsh_diagnostic::{Span, with_deep_stack};
use lsh_rdf::Path;
use lsh_reason::Reasoner;
use lsh_shacl::logic::{Base, Test};
use lsh_shacl::{Const, Form, Formula, Logic, PathId, Shapes, Target};
use rustc_hash::FxHashMap;

use super::Slot;
use super::cases::AssuredChoices;
use super::prover::Prover;
use super::suppose::Focus;
use crate::facts::Fact;
use crate::triple::Position;

/// The steps allowed for all candidates together.
const TOTAL_STEPS: u64 = 800_000;
/// How many of those steps may go to the candidates that are seldom of use.
const MINOR_CANDIDATE_STEPS: u64 = 600_000;

/// Every node of the target meets the shape.
pub type Guarantee = (Target, Formula);

pub struct Inferred {
    pub guarantees: Vec<Guarantee>,
    /// This is false if the steps ran out before all candidates were tried.
    pub is_complete: bool,
}

/// Some classes, and some predicates other than `rdf:type`.
#[derive(Default)]
struct ClassesAndPredicates {
    classes: Vec<Const>,
    predicates: Vec<Const>,
}

/// The kinds of tests on a term, from the one that says most to the one that says least.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Generality {
    Enumeration,
    Datatype,
    Other,
    NodeKind,
    NegatedNodeKind,
}

struct Inference<'a, 'p> {
    prover: &'a mut Prover<'p>,
    inferred: Inferred,
    /// The guarantees so far, in the form that the reasoner takes.
    kept: Shapes,
    span: Span,
    /// The prover's total of steps at which the inference stops.
    step_limit: u64,
    vocabulary: ClassesAndPredicates,
    /// What the input's shapes say along each path.
    input_constraints: FxHashMap<PathId, Vec<Formula>>,
}

impl Prover<'_> {
    /// Shapes that every output satisfies. `span` is the place of the query.
    pub fn infer(&mut self, span: Span) -> Inferred {
        let mut inference = Inference {
            input_constraints: self.input_constraints(),
            vocabulary: self.output_vocabulary(),
            step_limit: self.total_steps + TOTAL_STEPS,
            prover: self,
            inferred: Inferred { guarantees: Vec::new(), is_complete: true },
            kept: Shapes::default(),
            span,
        };
        with_deep_stack(|| inference.run());
        inference.inferred
    }

    /// The constraints of the input's shapes, without their signs, by the path that they are about.
    fn input_constraints(&mut self) -> FxHashMap<PathId, Vec<Formula>> {
        let mut constraints: FxHashMap<PathId, Vec<Formula>> = FxHashMap::default();
        for (_, axiom) in self.theory.axioms() {
            if let Target::ObjectsOf(predicate) = axiom.target {
                let path = self.logic.step(predicate);
                constraints.entry(path).or_default().push(self.logic.every(path, axiom.formula).positive());
            }
        }
        for part in self.logic.subformulas(self.theory.axioms().map(|(_, axiom)| axiom.formula)) {
            if let Form::AtLeast(_, path, _) | Form::UniqueLang(path) = *self.logic.form(part) {
                constraints.entry(path).or_default().push(part);
            }
        }
        constraints
    }

    /// The classes and predicates that the output can have, as far as they can be named.
    fn output_vocabulary(&mut self) -> ClassesAndPredicates {
        let input = self.input_vocabulary();
        let mut classes = Vec::new();
        let mut predicates = Vec::new();
        for triple in &self.query.triples {
            match (triple.predicate, triple.object) {
                (Slot::Const(predicate), _) if predicate != self.rdf_type => predicates.push(predicate),
                (Slot::Const(_), Slot::Const(class)) => classes.push(class),
                // A class or a predicate that is copied can be any of the input's.
                (Slot::Var(_), _) => {
                    classes.extend(&input.classes);
                    predicates.extend(&input.predicates);
                }
                _ => classes.extend(&input.classes),
            }
        }
        classes.retain(|&class| self.logic.term(class).is_named_node());
        ClassesAndPredicates { classes: without_repeats(classes), predicates: without_repeats(predicates) }
    }

    /// The classes and predicates that the query's pattern and the input's shapes mention.
    fn input_vocabulary(&mut self) -> ClassesAndPredicates {
        let mut mentioned = self.logic.subformulas(self.query.necessary.shapes());
        let mut stated = Vec::new();
        for (_, axiom) in self.theory.axioms() {
            stated.extend([axiom.target.formula(self.logic), axiom.formula]);
        }
        mentioned.extend(self.logic.subformulas(stated));
        let mut vocabulary = ClassesAndPredicates::default();
        for part in mentioned {
            match *self.logic.form(part) {
                Form::Class(class) => vocabulary.classes.push(class),
                Form::AtLeast(_, path, value) => {
                    let Path::Forward(predicate) = *self.logic.path(path) else { continue };
                    if predicate != self.rdf_type {
                        vocabulary.predicates.push(predicate);
                    } else if let Some(class) = self.logic.single(value) {
                        vocabulary.classes.push(class);
                    }
                }
                _ => {}
            }
        }
        vocabulary
    }
}

impl Inference<'_, '_> {
    fn run(&mut self) {
        let predicates = self.vocabulary.predicates.clone();
        let forward: Vec<PathId> = predicates.iter().map(|&step| self.prover.logic.step(step)).collect();
        let backward: Vec<PathId> = forward.iter().map(|&path| self.prover.logic.inverse(path)).collect();
        let mut class_targets: Vec<Target> =
            self.vocabulary.classes.iter().copied().map(Target::Class).collect();
        let mut predicate_targets = Vec::new();
        for &predicate in &predicates {
            predicate_targets.extend([Target::SubjectsOf(predicate), Target::ObjectsOf(predicate)]);
        }
        // There is no more to say about a target that is empty.
        class_targets.retain(|&target| !self.claim(target, Formula::FALSE));
        predicate_targets.retain(|&target| !self.claim(target, Formula::FALSE));
        for &target in &class_targets {
            self.infer_about_node(target);
            self.infer_properties(target);
        }
        for &target in &predicate_targets {
            self.infer_about_node(target);
        }
        for (&predicate, &path) in predicates.iter().zip(&forward) {
            self.infer_about_values(Target::SubjectsOf(predicate), path);
        }

        self.step_limit = self.step_limit.min(self.prover.total_steps + MINOR_CANDIDATE_STEPS);
        for &target in &predicate_targets {
            self.infer_properties(target);
        }
        for &target in class_targets.iter().chain(&predicate_targets) {
            for &path in &backward {
                let has_none = self.prover.logic.every(path, Formula::FALSE);
                if !self.claim(target, has_none) {
                    self.infer_about_values(target, path);
                }
            }
        }
    }

    fn can_prove(&mut self, target: Target, shape: Formula) -> bool {
        if self.prover.total_steps >= self.step_limit {
            self.inferred.is_complete = false;
            return false;
        }
        self.prover.attempt(target, shape, AssuredChoices::RelyOnShapes).is_some()
    }

    /// Says whether every node of `target` can be proved to meet `shape`. If so, and if that does not follow
    /// from the guarantees so far, it is added to them.
    fn claim(&mut self, target: Target, shape: Formula) -> bool {
        if !self.can_prove(target, shape) {
            return false;
        }
        let targeted = target.formula(self.prover.logic);
        let mut reasoner = Reasoner::new(self.prover.logic, &self.kept.theory);
        let is_new = reasoner.prove(targeted, shape).is_none();
        self.prover.total_steps += reasoner.steps();
        if is_new {
            self.kept.state(target, shape, self.span);
            self.inferred.guarantees.push((target, shape));
        }
        true
    }

    /// Infers the classes of the nodes of `target`, and what kind of terms they are.
    fn infer_about_node(&mut self, target: Target) {
        for class in self.vocabulary.classes.clone() {
            if target != Target::Class(class) {
                let is_instance = self.prover.logic.class(class);
                self.claim(target, is_instance);
            }
        }
        // What kind of terms the objects of a predicate are is stated as a constraint on its subjects.
        if !matches!(target, Target::ObjectsOf(_)) {
            for test in self.term_tests(target) {
                self.claim(target, test);
            }
        }
    }

    /// Infers which predicates the nodes of `target` have, and what holds of the values.
    fn infer_properties(&mut self, target: Target) {
        let mut possible = vec![self.prover.rdf_type];
        let mut absences = Vec::new();
        for predicate in self.vocabulary.predicates.clone() {
            let path = self.prover.logic.step(predicate);
            let has_none = self.prover.logic.every(path, Formula::FALSE);
            if self.can_prove(target, has_none) {
                absences.push(has_none);
            } else {
                possible.push(predicate);
                self.infer_about_values(target, path);
            }
        }
        let closed = self.prover.logic.closed(possible);
        let is_worth_closing = matches!(target, Target::Class(_)) || !absences.is_empty();
        if is_worth_closing && !self.claim(target, closed) {
            for has_none in absences {
                self.claim(target, has_none);
            }
        }
    }

    /// Infers how many values of the single step `path` the nodes of `target` have, and what those values are.
    fn infer_about_values(&mut self, target: Target, path: PathId) {
        let step = self.prover.as_step(path).expect("candidates are built from single steps");
        let constraints = self.input_constraints_on(step.ends());
        let logic = &mut *self.prover.logic;
        let counts = counts_in(&constraints, logic);
        // Both lists start with their strongest candidate.
        let maximums: Vec<Formula> =
            counts[1..].iter().map(|&count| !logic.at_least(count, path, Formula::TRUE)).collect();
        let minimums: Vec<Formula> =
            counts.iter().rev().map(|&count| logic.at_least(count, path, Formula::TRUE)).collect();
        let has_value = logic.at_least(1, path, Formula::TRUE);
        let may_be_unique = constraints.iter().any(|&part| matches!(logic.form(part), Form::UniqueLang(_)));
        let unique_lang = may_be_unique.then(|| logic.unique_lang(path));

        let is_required = self.can_prove(target, has_value)
            && minimums.into_iter().any(|minimum| self.claim(target, minimum));
        let is_single = maximums.into_iter().position(|maximum| self.claim(target, maximum)) == Some(0);
        if !is_single && let Some(unique_lang) = unique_lang {
            self.claim(target, unique_lang);
        }
        for class in self.vocabulary.classes.clone() {
            let is_instance = self.prover.logic.class(class);
            let all_are_instances = self.prover.logic.every(path, is_instance);
            let one_is_instance = self.prover.logic.some(path, is_instance);
            if !self.claim(target, all_are_instances) && is_required {
                self.claim(target, one_is_instance);
            }
        }
        if step.end == Position::Object {
            for test in self.term_tests(step.ends()) {
                let all_pass = self.prover.logic.every(path, test);
                self.claim(target, all_pass);
            }
        }
    }

    /// What the input's shapes say along the paths that lead to the nodes of `target`.
    fn input_constraints_on(&mut self, target: Target) -> Vec<Formula> {
        let mut constraints = Vec::new();
        for Focus { scenario, node } in self.prover.targeted(target) {
            let node = scenario.find(node);
            for fact in &scenario.facts {
                let path = match *fact {
                    Fact::Edge(_, path, to) if to == node => path,
                    Fact::Edge(from, path, _) if from == node => self.prover.logic.inverse(path),
                    _ => continue,
                };
                if let Some(along_path) = self.input_constraints.get(&path) {
                    constraints.extend(along_path);
                }
            }
        }
        without_repeats(constraints)
    }

    /// Tests on the term alone that some nodes of `target` pass, the narrowest first.
    fn term_tests(&mut self, target: Target) -> Vec<Formula> {
        let mut demanded = Vec::new();
        for constraint in self.input_constraints_on(target) {
            // "Every value passes" is stored as "no value fails".
            if let Form::AtLeast(1, _, failing) = *self.prover.logic.form(constraint) {
                demanded.extend(self.prover.logic.conjuncts(!failing));
            }
        }
        let mut tests = Vec::new();
        let mut narrowest_of_each = Vec::new();
        for focus in self.prover.targeted(target) {
            let passed = self.tests_passed_by(&focus, &demanded);
            narrowest_of_each.push(passed.first().copied().unwrap_or(Formula::TRUE));
            tests.extend(passed);
        }
        let union = self.prover.logic.union(&narrowest_of_each);
        if matches!(self.prover.logic.form(union), Form::OneOf(_)) {
            tests.insert(0, union);
        } else {
            tests.push(union);
        }
        tests.retain(|&test| test != Formula::TRUE);
        without_repeats(tests)
    }

    /// The tests on the term alone that `focus` is proved to pass, the narrowest first. The candidates are its
    /// own facts, the tests in `demanded`, and the base types.
    fn tests_passed_by(&mut self, focus: &Focus, demanded: &[Formula]) -> Vec<Formula> {
        let logic = &*self.prover.logic;
        let node = focus.scenario.find(focus.node);
        let mut tests = Vec::new();
        for fact in &focus.scenario.facts {
            if let Fact::Is(subject, shape) = *fact
                && subject == node
            {
                for part in logic.conjuncts(shape) {
                    tests.push(if let Form::Given(_, inner) = logic.form(part) { *inner } else { part });
                }
            }
        }
        tests.extend(demanded);
        tests.extend(Base::ALL.map(|base| logic.base(base)));
        tests.retain(|&test| {
            test != Formula::TRUE && logic.is_about_term(test) && !logic.mentions_given(test)
        });
        tests.sort_by_key(|&test| generality(test, logic));
        tests.retain(|&test| self.prover.entails(&focus.scenario, node, test).is_some());
        tests
    }
}

fn generality(test: Formula, logic: &Logic) -> Generality {
    match logic.form(test) {
        Form::Test(Test::Kind(_)) if test.is_negated() => Generality::NegatedNodeKind,
        Form::Test(Test::Kind(_)) => Generality::NodeKind,
        _ if test.is_negated() => Generality::Other,
        Form::OneOf(_) => Generality::Enumeration,
        Form::Test(Test::Datatype(_)) => Generality::Datatype,
        _ => Generality::Other,
    }
}

/// The numbers 1 and 2, and those that `constraints` count to, in ascending order.
fn counts_in(constraints: &[Formula], logic: &Logic) -> Vec<u64> {
    let mut counts = vec![1, 2];
    for &constraint in constraints {
        if let Form::AtLeast(count, ..) = *logic.form(constraint) {
            counts.push(count);
        }
    }
    counts.sort_unstable();
    counts.dedup();
    counts
}

fn without_repeats<T: Hash + Eq>(items: Vec<T>) -> Vec<T> {
    items.into_iter().collect::<IndexSet<T>>().into_iter().collect()
}
