//! The terms, predicates and classes from which the bounded search builds its graphs.

use indexmap::IndexSet;
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_rdf::{Direction, Language};
use lsh_shacl::logic::{NodeKind, Pair};
use lsh_shacl::{Const, Form, Formula, Logic, Theory};
use oxrdf::{Literal, Term};
use rustc_hash::FxHashMap;

use super::guess::guess;
use crate::values;

const MAX_TERMS: usize = 120;
const MAX_TARGET_NODES: usize = 8;

pub(super) struct Signature {
    pub terms: Vec<Term>,
    pub predicates: Vec<Const>,
    pub classes: Vec<Const>,
    /// Whether classes must be terms like any other, since the shapes speak of `rdf:type` or subclasses, or have a
    /// target that a class may be in.
    pub has_class_terms: bool,
    pub rdf_type: Const,
    pub subclass_of: Const,
    /// What SPARQL constraints probably mean.
    pub guesses: FxHashMap<Formula, Formula>,
}

impl Signature {
    /// The signature of `roots`, with up to `copies` terms of each kind that they tell apart.
    pub fn new(
        logic: &mut Logic,
        theory: &Theory,
        roots: [Formula; 2],
        hints: &[Term],
        copies: usize,
    ) -> Self {
        let rdf_type = logic.constant(rdf::TYPE);
        let subclass_of = logic.constant(rdfs::SUB_CLASS_OF);
        let mut tests = vec![logic.kind(NodeKind::Literal)];
        let mut guesses = FxHashMap::default();
        for formula in logic.subformulas(roots) {
            if let Some(guessed) = guess(logic, formula) {
                guesses.insert(formula, guessed);
            }
        }
        let mut guessed: Vec<Formula> = guesses.values().copied().collect();
        guessed.sort_unstable();

        let mut classes = Vec::new();
        let mut predicates = Vec::new();
        // Two literals of one language can break `sh:uniqueLang`, and a few numbers can be compared.
        let mut literals: Vec<Literal> = Vec::new();
        for formula in logic.subformulas(roots.into_iter().chain(guessed)) {
            match logic.form(formula) {
                Form::Test(_) | Form::OneOf(_) => tests.push(formula),
                Form::Class(class) => classes.push(*class),
                Form::AtLeast(_, path, _) => predicates.extend(logic.path(*path).predicates()),
                Form::Closed(allowed) => {
                    predicates.extend(allowed.iter().filter(|&&predicate| predicate != rdf_type))
                }
                Form::Related(relation, _) => predicates.extend(logic.predicates_of(relation)),
                Form::UniqueLang(path) => {
                    predicates.extend(logic.path(*path).predicates());
                    literals.push(Literal::new_language_tagged_literal_unchecked("a", "en"));
                    literals.push(Literal::new_language_tagged_literal_unchecked("b", "en"));
                    let direction = Direction::all().next();
                    literals.push(Language { tag: "en", direction }.literal("a").into_owned());
                }
                Form::Pair(relation, path, other) => {
                    predicates.extend(logic.path(*path).predicates());
                    predicates.extend(logic.path(*other).predicates());
                    if matches!(relation, Pair::LessThan | Pair::LessThanOrEquals) {
                        literals.extend((1..=2 + copies as i64).map(Literal::from));
                    }
                }
                _ => {}
            }
        }
        tests.sort_unstable();
        tests.dedup();
        predicates.sort_unstable();
        predicates.dedup();
        let has_class_terms = predicates.contains(&rdf_type)
            || predicates.contains(&subclass_of)
            || !theory.conditional().is_empty();

        let mut terms: IndexSet<Term> = values::examples(logic, &[], copies).into_iter().collect();
        for &node in theory.target_nodes().iter().take(MAX_TARGET_NODES) {
            terms.insert(logic.term(node).into_owned());
        }
        if has_class_terms {
            terms.extend(classes.iter().map(|&class| logic.term(class).into_owned()));
        }
        terms.extend(literals.into_iter().map(Term::from));
        add_representatives(&mut terms, logic, &tests, hints, copies);
        let terms = terms.into_iter().collect();
        Self { terms, predicates, classes, has_class_terms, rdf_type, subclass_of, guesses }
    }
}

/// Terms that pass the same `tests` are interchangeable, so only `copies` of each such kind are kept.
fn add_representatives(
    terms: &mut IndexSet<Term>,
    logic: &Logic,
    tests: &[Formula],
    hints: &[Term],
    copies: usize,
) {
    let mut candidates = terms.clone();
    candidates.extend(hints.iter().cloned());
    candidates.extend(values::samples(logic, tests, copies));
    for &test in tests {
        if let Some(members) = values::domain(logic, &[test]) {
            candidates.extend(members.into_iter().map(|member| logic.term(member).into_owned()));
        }
    }
    let mut counts: FxHashMap<Vec<bool>, usize> = FxHashMap::default();
    for term in candidates {
        let kind = tests.iter().map(|&test| values::admits(logic, test, term.as_ref())).collect();
        let count = counts.entry(kind).or_default();
        *count += 1;
        if *count <= copies && terms.len() < MAX_TERMS {
            terms.insert(term);
        }
    }
}
