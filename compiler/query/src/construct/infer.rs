//! The shapes of the output: candidates over the template's vocabulary, of which those that can be proved
//! and do not follow from earlier ones are kept.

use lsh_diagnostic::{Span, with_deep_stack};
use lsh_rdf::Path;
use lsh_reason::Reasoner;
use lsh_shacl::logic::{Base, Test};
use lsh_shacl::{Const, Form, Formula, PathId, Shapes, Target};
use rustc_hash::FxHashMap;

use super::Slot;
use super::prove::Prover;
use crate::facts::Fact;

/// The steps for the candidates that people ask for, and for the rest.
const MAIN_WORK: u64 = 800_000;
const FURTHER_WORK: u64 = 600_000;

/// Every node of the target meets the shape.
pub type Guarantee = (Target, Formula);

pub struct Inferred {
    pub guarantees: Vec<Guarantee>,
    /// False if some candidates were not tried.
    pub is_whole: bool,
}

struct Inference<'a, 'p> {
    prover: &'a mut Prover<'p>,
    /// The guarantees so far, as shapes.
    known: Shapes,
    found: Inferred,
    span: Span,
    budget: u64,
    classes: Vec<Const>,
    /// What the input's shapes say along each path.
    stated: FxHashMap<PathId, Vec<Formula>>,
}

impl Prover<'_> {
    /// Shapes that every output satisfies. `span` is the place of the query.
    pub fn infer(&mut self, span: Span) -> Inferred {
        let mut stated: FxHashMap<PathId, Vec<Formula>> = FxHashMap::default();
        for (_, axiom) in self.theory.axioms() {
            if let Target::ObjectsOf(predicate) = axiom.target {
                let path = self.logic.step(predicate);
                stated.entry(path).or_default().push(self.logic.every(path, axiom.formula).positive());
            }
        }
        for part in self.logic.subformulas(self.theory.axioms().map(|(_, axiom)| axiom.formula)) {
            if let Form::AtLeast(_, path, _) | Form::UniqueLang(path) = *self.logic.form(part) {
                stated.entry(path).or_default().push(part);
            }
        }
        let (classes, predicates) = self.vocabulary();
        let found = Inferred { guarantees: vec![], is_whole: true };
        let budget = self.work + MAIN_WORK;
        let mut inference =
            Inference { prover: self, known: Shapes::default(), found, span, budget, classes, stated };
        with_deep_stack(|| inference.run(&predicates));
        inference.found
    }

    /// The classes and the other predicates that the output can have, as far as they can be named.
    fn vocabulary(&mut self) -> (Vec<Const>, Vec<Const>) {
        let (mut classes, mut predicates) = (Vec::new(), Vec::new());
        let own = self.logic.subformulas(self.query.facts.shapes());
        let given = self
            .theory
            .axioms()
            .flat_map(|(_, it)| [it.target.formula(self.logic), it.formula])
            .collect::<Vec<_>>();
        let mentioned = [own, self.logic.subformulas(given)].concat();
        for &[_, predicate, object] in &self.query.triples {
            match (predicate, object) {
                (Slot::Const(it), Slot::Const(class)) if it == self.rdf_type => classes.push(class),
                (Slot::Const(it), _) if it != self.rdf_type => predicates.push(it),
                // What is copied keeps the vocabulary of the input.
                _ => mentioned.iter().for_each(|&part| match self.logic.form(part) {
                    Form::Class(class) => classes.push(*class),
                    Form::AtLeast(_, path, value) => match *self.logic.path(*path) {
                        Path::Forward(it) if it == self.rdf_type => classes.extend(self.logic.single(*value)),
                        Path::Forward(it) if matches!(predicate, Slot::Var(_)) => predicates.push(it),
                        _ => {}
                    },
                    _ => {}
                }),
            }
        }
        classes.retain(|&class| self.logic.term(class).is_named_node());
        let distinct =
            |all: Vec<Const>| all.into_iter().collect::<indexmap::IndexSet<_>>().into_iter().collect();
        (distinct(classes), distinct(predicates))
    }
}

impl Inference<'_, '_> {
    fn run(&mut self, predicates: &[Const]) {
        let classes: Vec<Target> = self.classes.iter().map(|&it| Target::Class(it)).collect();
        let ends: Vec<Target> =
            predicates.iter().flat_map(|&it| [Target::SubjectsOf(it), Target::ObjectsOf(it)]).collect();
        let forward: Vec<PathId> = predicates.iter().map(|&it| self.prover.logic.step(it)).collect();
        let backward: Vec<PathId> = forward.iter().map(|&it| self.prover.logic.inverse(it)).collect();
        let mut targets = [&classes[..], &ends].concat();
        targets.retain(|&target| !self.claim(target, Formula::FALSE));
        for &target in targets.iter().filter(|it| classes.contains(it)) {
            self.about_node(target);
            self.about_subject(target, predicates);
        }
        for &target in targets.iter().filter(|it| ends.contains(it)) {
            self.about_node(target);
        }
        for (&predicate, &path) in predicates.iter().zip(&forward) {
            self.about_values(Target::SubjectsOf(predicate), path);
        }
        self.budget = self.budget.min(self.prover.work + FURTHER_WORK);
        for &target in targets.iter().filter(|it| ends.contains(it)) {
            self.about_subject(target, predicates);
        }
        for &target in &targets {
            for &path in &backward {
                let none = self.prover.logic.every(path, Formula::FALSE);
                if !self.claim(target, none) {
                    self.about_values(target, path);
                }
            }
        }
    }

    fn can_prove(&mut self, target: Target, shape: Formula) -> bool {
        self.found.is_whole &= self.prover.work < self.budget;
        self.prover.work < self.budget && self.prover.attempt(target, shape, true).is_some()
    }

    /// Whether every node of `target` is known to meet `shape`. If that is news, it is kept.
    fn claim(&mut self, target: Target, shape: Formula) -> bool {
        if !self.can_prove(target, shape) {
            return false;
        }

        let targeted = target.formula(self.prover.logic);
        let mut reasoner = Reasoner::new(self.prover.logic, &self.known.theory);
        let is_news = reasoner.prove(targeted, shape).is_none();
        self.prover.work += reasoner.steps();
        if is_news {
            self.known.state(target, shape, self.span);
            self.found.guarantees.push((target, shape));
        }
        true
    }

    fn about_node(&mut self, target: Target) {
        for class in self.classes.clone().into_iter().filter(|&it| target != Target::Class(it)) {
            let class = self.prover.logic.class(class);
            self.claim(target, class);
        }
        // What the values of a predicate are is said on its subjects.
        if !matches!(target, Target::ObjectsOf(_)) {
            self.sorts(target).into_iter().for_each(|sort| _ = self.claim(target, sort));
        }
    }

    fn about_subject(&mut self, target: Target, predicates: &[Const]) {
        let (mut used, mut absent) = (vec![self.prover.rdf_type], Vec::new());
        for &predicate in predicates {
            let path = self.prover.logic.step(predicate);
            let none = self.prover.logic.every(path, Formula::FALSE);
            if self.can_prove(target, none) {
                absent.push(none);
            } else {
                used.push(predicate);
                self.about_values(target, path);
            }
        }
        let closed = self.prover.logic.closed(used);
        if (matches!(target, Target::Class(_)) || !absent.is_empty()) && !self.claim(target, closed) {
            absent.into_iter().for_each(|none| _ = self.claim(target, none));
        }
    }

    fn about_values(&mut self, target: Target, path: PathId) {
        let Some((predicate, _, far)) = self.prover.step(path) else { return };
        let ends = if far == 2 { Target::ObjectsOf(predicate) } else { Target::SubjectsOf(predicate) };
        let stated = self.stated_of(ends);
        let logic = &mut *self.prover.logic;
        let mut counts: Vec<u64> = stated
            .iter()
            .filter_map(|&it| if let Form::AtLeast(count, ..) = logic.form(it) { Some(*count) } else { None })
            .chain([1, 2])
            .collect();
        counts.sort_unstable();
        counts.dedup();
        let most: Vec<Formula> =
            counts[1..].iter().map(|&it| !logic.at_least(it, path, Formula::TRUE)).collect();
        let least: Vec<Formula> =
            counts.iter().rev().map(|&it| logic.at_least(it, path, Formula::TRUE)).collect();
        let unique = stated
            .iter()
            .any(|&it| matches!(logic.form(it), Form::UniqueLang(_)))
            .then(|| logic.unique_lang(path));
        let is_required = self.can_prove(target, least[least.len() - 1])
            && least.into_iter().any(|it| self.claim(target, it));
        let is_single = most.into_iter().position(|it| self.claim(target, it)) == Some(0);
        unique.into_iter().filter(|_| !is_single).for_each(|it| _ = self.claim(target, it));
        for class in self.classes.clone() {
            let class = self.prover.logic.class(class);
            let [each, one] = [self.prover.logic.every(path, class), self.prover.logic.some(path, class)];
            _ = self.claim(target, each) || is_required && self.claim(target, one);
        }
        for sort in if far == 2 { self.sorts(ends) } else { vec![] } {
            let each = self.prover.logic.every(path, sort);
            self.claim(target, each);
        }
    }

    /// What the input's shapes say along the paths that lead to the nodes of `target`.
    fn stated_of(&mut self, target: Target) -> Vec<Formula> {
        let mut stated = Vec::new();
        for (scenario, node) in self.prover.targeted(target) {
            for fact in &scenario.facts {
                let path = match *fact {
                    Fact::Edge(_, path, to) if to == scenario.find(node) => path,
                    Fact::Edge(from, path, _) if from == scenario.find(node) => {
                        self.prover.logic.inverse(path)
                    }
                    _ => continue,
                };
                stated.extend(self.stated.get(&path).into_iter().flatten());
            }
        }
        stated.into_iter().collect::<indexmap::IndexSet<_>>().into_iter().collect()
    }

    /// Tests on the term alone that some nodes of `target` pass, the narrowest first.
    fn sorts(&mut self, target: Target) -> Vec<Formula> {
        let stated = self.stated_of(target);
        let logic = &*self.prover.logic;
        let demanded = stated.into_iter().filter_map(|it| {
            if let Form::AtLeast(1, _, unwanted) = logic.form(it) { Some(!*unwanted) } else { None }
        });
        let demanded: Vec<Formula> = demanded.flat_map(|it| logic.conjuncts(it)).collect();
        let (mut sorts, mut alternatives) = (Vec::new(), Vec::new());
        for (scenario, node) in self.prover.targeted(target) {
            let (logic, node) = (&*self.prover.logic, scenario.find(node));
            let own = scenario.facts.iter().filter_map(|it| {
                if let &Fact::Is(it, shape) = it { (it == node).then_some(shape) } else { None }
            });
            let own = own
                .flat_map(|it| logic.conjuncts(it))
                .map(|it| if let Form::Given(_, inner) = logic.form(it) { *inner } else { it });
            let mut tests: Vec<Formula> =
                own.chain(demanded.iter().copied()).chain(Base::ALL.map(|it| logic.base(it))).collect();
            tests.retain(|&it| it != Formula::TRUE && logic.is_about_term(it) && !logic.mentions_given(it));
            tests.sort_by_key(|&it| match (logic.form(it), it.is_negated()) {
                (Form::OneOf(_), false) => 0,
                (Form::Test(Test::Datatype(_)), false) => 1,
                (Form::Test(Test::Kind(_)), negated) => 3 + u8::from(negated),
                _ => 2,
            });
            tests.retain(|&it| self.prover.entails(&scenario, node, it).is_some());
            alternatives.push(tests.first().copied().unwrap_or(Formula::TRUE));
            sorts.extend(tests);
        }
        let either = self.prover.logic.union(&alternatives);
        let is_listed = matches!(self.prover.logic.form(either), Form::OneOf(_));
        let ordered = is_listed.then_some(either).into_iter().chain(sorts).chain([either]);
        ordered.filter(|&it| it != Formula::TRUE).collect::<indexmap::IndexSet<_>>().into_iter().collect()
    }
}
