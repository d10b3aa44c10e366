//! Every graph over a small set of terms, as one SAT problem.
//!
//! The terms are concrete, so tests and comparisons are constants, and each possible triple is a variable.
//! Only the axioms known to matter are encoded; any other that the validator finds broken joins them.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use lsh_rdf::Path;
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_rdf::xsd::Value;
use lsh_shacl::logic::{Comparison, NodeKind, Pair};
use lsh_shacl::{AxiomId, Const, Form, Formula, Logic, Theory};
use oxrdf::{Literal, Term, Triple};
use rustc_hash::FxHashMap;

use super::circuit::Circuit;
use super::guess::guess;
use super::unravel::other_predicate;
use super::{Finder, Rejection, triple};
use crate::sat::Lit;
use crate::{Example, values};

/// How many interchangeable terms of each kind are tried, in turn.
const COPIES: [usize; 5] = [1, 2, 3, 5, 8];
const MAX_ROUNDS: usize = 24;
const MAX_TERMS: usize = 120;
const MAX_VARIABLES: usize = 1_000_000;
const SEARCH_STEPS: u64 = 5_000;
/// A recursive shape is shown to fail by unfolding it at most this often.
const UNFOLDINGS: usize = 4;

impl Finder<'_> {
    pub fn bounded(&mut self, touched: &[AxiomId], hints: &[Term]) -> Option<Example> {
        let mut active: IndexSet<AxiomId> = touched.iter().copied().collect();
        let mut copies = COPIES.into_iter().peekable();
        for _ in 0..MAX_ROUNDS {
            let implications: Vec<Formula> = active
                .iter()
                .map(|&id| {
                    let targeted = self.theory[id].target.formula(self.logic);
                    self.logic.or([!targeted, self.theory[id].formula])
                })
                .collect();
            let everywhere = self.logic.and(implications);
            let mut encoding =
                Encoding::new(self.logic, self.theory, [self.goal, everywhere], hints, *copies.peek()?);
            match encoding.solve(self.goal, everywhere)?.map(|(triples, focus)| self.confirm(triples, focus))
            {
                Some(Ok(example)) => return Some(example),
                Some(Err(Rejection(violated))) if violated.iter().any(|it| !active.contains(it)) => {
                    active.extend(violated)
                }
                _ => drop(copies.next()),
            }
        }
        None
    }
}

/// For each term, whether it is a value of some path at some node.
type Row = Rc<Vec<Lit>>;

struct Encoding<'a> {
    logic: &'a Logic,
    theory: &'a Theory,
    circuit: Circuit,
    terms: Vec<Term>,
    predicates: Vec<Const>,
    /// Whether the shapes speak of `rdf:type` or subclasses, so that classes must be terms like any other.
    has_class_terms: bool,
    classes: Vec<Const>,
    vocabulary: [Const; 2],
    /// What SPARQL constraints probably mean.
    guesses: FxHashMap<Formula, Formula>,
    /// The variable of each triple that has been asked about.
    triples: IndexMap<(usize, Term, Term), Lit>,
    rows: FxHashMap<(Path<Const>, usize), Row>,
    formulas: FxHashMap<(Formula, usize, usize), Lit>,
    /// Recursive shapes that have been supposed to hold, and whose bodies must then hold too.
    supposed: Vec<(Lit, Formula, usize)>,
}

impl<'a> Encoding<'a> {
    fn new(
        logic: &'a mut Logic,
        theory: &'a Theory,
        roots: [Formula; 2],
        hints: &[Term],
        copies: usize,
    ) -> Self {
        let vocabulary = [rdf::TYPE, rdfs::SUB_CLASS_OF].map(|it| logic.constant(it));
        let (mut tests, mut classes, mut predicates) =
            (vec![logic.kind(NodeKind::Literal)], Vec::new(), Vec::new());
        let guesses: FxHashMap<Formula, Formula> =
            logic.subformulas(roots).into_iter().filter_map(|it| Some((it, guess(logic, it)?))).collect();
        let mut guessed: Vec<Formula> = guesses.values().copied().collect();
        guessed.sort_unstable();
        let logic = &*logic;
        let mut extras: Vec<Term> = Vec::new();
        for formula in logic.subformulas(roots.into_iter().chain(guessed)) {
            match logic.form(formula) {
                Form::Test(_) | Form::OneOf(_) => tests.push(formula),
                Form::Class(class) => classes.push(*class),
                Form::AtLeast(_, path, _) => predicates.extend(logic.path(*path).predicates()),
                Form::Closed(allowed) => predicates.extend(allowed.iter().filter(|&&it| it != vocabulary[0])),
                Form::UniqueLang(path) => {
                    predicates.extend(logic.path(*path).predicates());
                    extras.extend(
                        ["a", "b"]
                            .map(|text| Literal::new_language_tagged_literal_unchecked(text, "en").into()),
                    );
                }
                Form::Pair(relation, path, other) => {
                    predicates.extend(logic.path(*path).predicates().into_iter().chain([*other]));
                    extras.extend(
                        (1..=2 + copies as i64)
                            .filter(|_| matches!(relation, Pair::LessThan | Pair::LessThanOrEquals))
                            .map(|n| Literal::from(n).into()),
                    );
                }
                _ => {}
            }
        }
        tests.sort_unstable();
        tests.dedup();
        predicates.sort_unstable();
        predicates.dedup();
        let has_class_terms = vocabulary.iter().any(|it| predicates.contains(it));
        let named = theory
            .target_nodes()
            .iter()
            .take(8)
            .chain(classes.iter().filter(|_| has_class_terms))
            .map(|&it| logic.term(it).into_owned());
        let mut terms: IndexSet<Term> =
            values::examples(logic, &[], copies).into_iter().chain(named).chain(extras).collect();
        // Terms that pass the same tests are interchangeable, so only a few of each such kind are kept.
        let mut kinds: FxHashMap<Vec<bool>, usize> = FxHashMap::default();
        let listed = tests
            .iter()
            .flat_map(|&test| values::domain(logic, &[test]).unwrap_or_default())
            .map(|it| logic.term(it).into_owned());
        let candidates: IndexSet<Term> = terms
            .iter()
            .cloned()
            .chain(hints.iter().cloned())
            .chain(values::samples(logic, &tests, copies))
            .chain(listed)
            .collect();
        for term in candidates {
            let seen = kinds
                .entry(tests.iter().map(|&test| values::admits(logic, test, term.as_ref())).collect())
                .or_default();
            *seen += 1;
            if *seen <= copies && terms.len() < MAX_TERMS {
                terms.insert(term);
            }
        }
        Self {
            logic,
            theory,
            circuit: Circuit::new(SEARCH_STEPS),
            terms: terms.into_iter().collect(),
            predicates,
            has_class_terms,
            classes,
            vocabulary,
            guesses,
            triples: IndexMap::new(),
            rows: FxHashMap::default(),
            formulas: FxHashMap::default(),
            supposed: Vec::new(),
        }
    }

    /// A graph and its focus, if there is one over these terms; `None` if the problem is too large.
    fn solve(&mut self, goal: Formula, everywhere: Formula) -> Option<Option<(Vec<Triple>, Term)>> {
        let mut foci = Vec::new();
        for node in 0..self.terms.len() {
            let conforms = self.holds(everywhere, node, UNFOLDINGS);
            self.circuit.solver.add([conforms]);
            foci.push(self.holds(goal, node, UNFOLDINGS));
        }
        while let Some((supposed, body, node)) = self.supposed.pop() {
            let body = self.holds(body, node, UNFOLDINGS);
            self.circuit.solver.add([!supposed, body]);
        }
        if self.is_too_large() {
            return None;
        }
        let anywhere = self.circuit.or(foci.iter().copied());
        let solver = &mut self.circuit.solver;
        // The first term is an ordinary IRI, which makes the most natural focus.
        if !(solver.solve(&[foci[0]]).ok()? || solver.solve(&[anywhere]).ok()?) {
            return Some(None);
        }
        let is_true = |literal: Lit| solver.value(literal) == Some(true);
        let present = self.triples.iter().filter(|(_, variable)| is_true(**variable));
        let triples = present
            .filter_map(|((subject, predicate, object), _)| triple(&self.terms[*subject], predicate, object))
            .collect();
        Some(Some((triples, self.terms[foci.into_iter().position(is_true)?].clone())))
    }

    fn is_too_large(&self) -> bool {
        self.circuit.solver.variables() > MAX_VARIABLES
    }

    fn triple(&mut self, subject: usize, predicate: Term, object: Term) -> Lit {
        if self.terms[subject].is_literal() {
            return !self.circuit.yes;
        }
        *self.triples.entry((subject, predicate, object)).or_insert_with(|| self.circuit.solver.fresh())
    }

    fn edge(&mut self, subject: usize, predicate: Const, object: usize) -> Lit {
        let constant = |node: usize| self.logic.find_constant(self.terms[node].as_ref());
        if predicate == self.vocabulary[1]
            && constant(subject)
                .zip(constant(object))
                .is_some_and(|(sub, sup)| self.is_subclass(sub, sup) && sub != sup)
        {
            return self.circuit.yes;
        }
        self.triple(subject, self.logic.term(predicate).into_owned(), self.terms[object].clone())
    }

    fn is_subclass(&self, sub: Const, sup: Const) -> bool {
        let (mut above, mut next) = (IndexSet::from([sub]), 0);
        while let Some(&class) = above.get_index(next) {
            above.extend(self.theory.direct_superclasses(class));
            next += 1;
        }
        above.contains(&sup)
    }

    fn row(&mut self, path: &Path<Const>, from: usize) -> Row {
        if let Some(known) = self.rows.get(&(path.clone(), from)) {
            return Rc::clone(known);
        }
        let nodes = 0..self.terms.len();
        let itself: Vec<Lit> = nodes.clone().map(|to| self.circuit.constant(to == from)).collect();
        let row = match path {
            Path::Forward(predicate) => nodes.map(|to| self.edge(from, *predicate, to)).collect(),
            Path::Backward(predicate) => nodes.map(|to| self.edge(to, *predicate, from)).collect(),
            Path::Sequence(steps) => steps.iter().fold(itself, |reached, step| self.advance(&reached, step)),
            Path::Alternative(options) => {
                options.iter().fold(vec![!self.circuit.yes; itself.len()], |reached, option| {
                    let more = self.row(option, from);
                    self.union(&reached, &more)
                })
            }
            Path::ZeroOrOne(inner) => {
                let more = self.row(inner, from);
                self.union(&itself, &more)
            }
            // Longer routes are rare in a graph this small, and the validator would notice one.
            Path::ZeroOrMore(inner) => (0..itself.len().min(6)).fold(itself, |reached, _| {
                let more = self.advance(&reached, inner);
                self.union(&reached, &more)
            }),
            Path::OneOrMore(inner) => {
                let before = self.row(&Path::ZeroOrMore(inner.clone()), from);
                self.advance(&before, inner)
            }
        };
        Rc::clone(self.rows.entry((path.clone(), from)).or_insert(Rc::new(row)))
    }

    fn union(&mut self, left: &[Lit], right: &[Lit]) -> Vec<Lit> {
        left.iter().zip(right).map(|(&a, &b)| self.circuit.or([a, b])).collect()
    }

    fn advance(&mut self, reached: &[Lit], step: &Path<Const>) -> Vec<Lit> {
        let mut routes = vec![Vec::new(); reached.len()];
        for (via, &is_reached) in reached.iter().enumerate() {
            if is_reached != !self.circuit.yes && !self.is_too_large() {
                let onward = self.row(step, via);
                routes
                    .iter_mut()
                    .zip(onward.iter())
                    .for_each(|(routes, &edge)| routes.push(self.circuit.and([is_reached, edge])));
            }
        }
        routes.into_iter().map(|routes| self.circuit.or(routes)).collect()
    }

    /// A literal that implies `formula` at `node`. Only recursion keeps it from being equivalent.
    fn holds(&mut self, formula: Formula, node: usize, unfoldings: usize) -> Lit {
        let is_exact = !self.logic.mentions_recursion(formula);
        if is_exact && formula.is_negated() {
            return !self.holds(!formula, node, 0);
        }
        let is_supposed = !formula.is_negated() && matches!(self.logic.form(formula), Form::Recursive(_));
        let key = (formula, node, if is_exact || is_supposed { 0 } else { unfoldings });
        if let Some(&known) = self.formulas.get(&key) {
            return known;
        }
        let literal =
            if self.is_too_large() { self.circuit.yes } else { self.encode(formula, node, unfoldings) };
        self.formulas.insert(key, literal);
        literal
    }

    fn encode(&mut self, formula: Formula, node: usize, unfoldings: usize) -> Lit {
        let (logic, is_positive) = (self.logic, !formula.is_negated());
        let sign = |literal: Lit| if is_positive { literal } else { !literal };
        let part = |encoding: &mut Self, part: Formula, node| {
            sign(encoding.holds(part.signed(is_positive), node, unfoldings))
        };
        sign(match *logic.form(formula) {
            Form::Sparql(_) if let Some(&guess) = self.guesses.get(&formula.positive()) => {
                part(self, guess, node)
            }
            Form::True | Form::Sparql(_) => self.circuit.yes,
            Form::Test(_) | Form::OneOf(_) => {
                self.circuit.constant(values::admits(logic, formula, self.terms[node].as_ref()))
            }
            Form::Given(_, inner) => part(self, inner, node),
            Form::And(ref parts) => {
                let parts: Vec<Lit> = parts.iter().map(|&it| part(self, it, node)).collect();
                self.circuit.and(parts)
            }
            Form::AtLeast(count, path, shape) => {
                let mut values = Vec::new();
                for (value, &is_value) in self.row(logic.path(path), node).iter().enumerate() {
                    if is_value != !self.circuit.yes {
                        let meets = part(self, shape, value);
                        values.push(self.circuit.and([is_value, meets]));
                    }
                }
                self.circuit.at_least(count, values)
            }
            Form::Recursive(definition) if is_positive => {
                let supposed = self.circuit.solver.fresh();
                self.supposed.push((supposed, logic.definition(definition).body, node));
                supposed
            }
            Form::Recursive(_) if unfoldings == 0 => self.circuit.yes,
            Form::Recursive(definition) => {
                !self.holds(!logic.definition(definition).body, node, unfoldings - 1)
            }
            Form::Class(class) => self.instance(class, node),
            Form::Closed(ref allowed) => self.closed(allowed, node),
            Form::UniqueLang(path) => {
                let row = self.row(logic.path(path), node);
                let language = |term: &Term| {
                    if let Term::Literal(it) = term { it.language().map(str::to_owned) } else { None }
                };
                self.no_pair(&row, &row, |a, b| a != b && language(a).is_some() && language(a) == language(b))
            }
            Form::Pair(relation, path, other) => {
                let (own, others) = (self.row(logic.path(path), node), self.row(&Path::Forward(other), node));
                let fails = |comparison: Comparison| {
                    move |a: &Term, b: &Term| {
                        !comparison.accepts(Value::of_term(a.as_ref()).compare(&Value::of_term(b.as_ref())))
                    }
                };
                let negated = |row: &Row| row.iter().map(|&it| !it).collect::<Vec<_>>();
                match relation {
                    Pair::Disjoint => self.no_pair(&own, &others, Term::eq),
                    Pair::LessThan => self.no_pair(&own, &others, fails(Comparison::Below)),
                    Pair::LessThanOrEquals => self.no_pair(&own, &others, fails(Comparison::AtMost)),
                    Pair::Equals => {
                        let halves = [
                            self.no_pair(&own, &negated(&others), Term::eq),
                            self.no_pair(&negated(&own), &others, Term::eq),
                        ];
                        self.circuit.and(halves)
                    }
                }
            }
        })
    }

    /// No term of `left` clashes with one of `right`.
    fn no_pair(&mut self, left: &[Lit], right: &[Lit], clashes: impl Fn(&Term, &Term) -> bool) -> Lit {
        let mut faults = Vec::new();
        for (term, &is_left) in self.terms.iter().zip(left) {
            let partners = self
                .terms
                .iter()
                .zip(right)
                .filter(|(other, _)| clashes(term, other))
                .map(|(_, &is_right)| is_right);
            let has_partner = self.circuit.or(partners);
            faults.push(self.circuit.and([is_left, has_partner]));
        }
        !self.circuit.or(faults)
    }

    fn types(&mut self, node: usize, classes: Vec<Const>) -> Vec<Lit> {
        classes
            .into_iter()
            .map(|class| self.triple(node, rdf::TYPE.into(), self.logic.term(class).into_owned()))
            .collect()
    }

    fn instance(&mut self, class: Const, node: usize) -> Lit {
        if self.has_class_terms {
            let [rdf_type, subclass_of] = self.vocabulary.map(Path::Forward);
            let row = self.row(&Path::Sequence(vec![rdf_type, Path::ZeroOrMore(subclass_of.into())]), node);
            return self
                .terms
                .iter()
                .position(|it| it.as_ref() == self.logic.term(class))
                .map_or(!self.circuit.yes, |at| row[at]);
        }
        let types = self
            .types(node, self.classes.iter().copied().filter(|&it| self.is_subclass(it, class)).collect());
        self.circuit.or(types)
    }

    fn closed(&mut self, allowed: &[Const], node: usize) -> Lit {
        let mut forbidden = vec![self.triple(node, other_predicate(), self.terms[node].clone())];
        if !allowed.contains(&self.vocabulary[0]) {
            forbidden.extend(self.types(node, self.classes.clone()));
        }
        let implicit = self.vocabulary.into_iter().filter(|_| self.has_class_terms);
        for predicate in
            implicit.chain(self.predicates.clone()).filter(|it| !allowed.contains(it)).collect::<Vec<_>>()
        {
            forbidden.extend(self.row(&Path::Forward(predicate), node).iter());
        }
        !self.circuit.or(forbidden)
    }
}
