//! Every graph over a small set of terms, as one SAT problem.
//!
//! The terms are concrete, so tests and comparisons are constants, and each possible triple is a variable.
//! A node is the index of its term in the signature.

mod relations;

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use lsh_rdf::vocab::rdf;
use lsh_rdf::xsd::Value;
use lsh_rdf::{Language, Path, is_resource};
use lsh_shacl::logic::{Comparison, Pair};
use lsh_shacl::{Const, Form, Formula, Logic, PathId, Theory};
use oxrdf::{Term, Triple};
use rustc_hash::FxHashMap;

use super::circuit::Circuit;
use super::signature::Signature;
use super::triple;
use super::unravel::other_predicate;
use crate::sat::Lit;
use crate::{OutOfSteps, values};

const MAX_VARIABLES: usize = 1_000_000;
const SEARCH_STEPS: u64 = 5_000;
/// A recursive shape is shown to fail by unfolding it at most this often.
const UNFOLDINGS: usize = 4;
/// A closure is followed this far. Longer walks are rare in a graph this small, and the validator would notice one.
const MAX_CLOSURE_STEPS: usize = 6;

pub(super) enum Solution {
    Graph {
        triples: Vec<Triple>,
        focus: Term,
    },
    /// There is no graph over these terms.
    NoGraph,
    /// The problem is too large, or the solver ran out of steps.
    GaveUp,
}

/// For each term, whether it is a value of some path at some node.
type Row = Rc<Vec<Lit>>;

/// If `literal` is true, `node` must meet `body`, which is that of a recursive shape.
struct Obligation {
    literal: Lit,
    body: Formula,
    node: usize,
}

pub(super) struct Encoding<'a> {
    logic: &'a Logic,
    theory: &'a Theory,
    circuit: Circuit,
    signature: Signature,
    /// The variable of each triple that has been asked about.
    triples: IndexMap<(usize, Term, Term), Lit>,
    rows: FxHashMap<(Path<Const>, usize), Row>,
    /// The literal for each formula, node and number of unfoldings left.
    formulas: FxHashMap<(Formula, usize, usize), Lit>,
    obligations: Vec<Obligation>,
}

impl<'a> Encoding<'a> {
    pub fn new(logic: &'a Logic, theory: &'a Theory, signature: Signature) -> Self {
        Self {
            logic,
            theory,
            circuit: Circuit::new(SEARCH_STEPS),
            signature,
            triples: IndexMap::new(),
            rows: FxHashMap::default(),
            formulas: FxHashMap::default(),
            obligations: Vec::new(),
        }
    }

    /// Looks for a graph in which some node meets `goal`, and every node meets `everywhere`.
    pub fn solve(mut self, goal: Formula, everywhere: Formula) -> Solution {
        let mut meets_goal = Vec::new();
        for node in 0..self.signature.terms.len() {
            let conforms = self.holds(everywhere, node, UNFOLDINGS);
            self.circuit.solver.add([conforms]);
            meets_goal.push(self.holds(goal, node, UNFOLDINGS));
        }
        while let Some(Obligation { literal, body, node }) = self.obligations.pop() {
            let meets_body = self.holds(body, node, UNFOLDINGS);
            self.circuit.solver.add([!literal, meets_body]);
        }
        if self.is_too_large() {
            return Solution::GaveUp;
        }
        match self.has_model(&meets_goal) {
            Ok(true) => self.decode(&meets_goal),
            Ok(false) => Solution::NoGraph,
            Err(OutOfSteps) => Solution::GaveUp,
        }
    }

    fn has_model(&mut self, meets_goal: &[Lit]) -> Result<bool, OutOfSteps> {
        let anywhere = self.circuit.or(meets_goal.iter().copied());
        let solver = &mut self.circuit.solver;
        // The first term is an ordinary IRI, which makes the most natural focus.
        Ok(solver.solve(&[meets_goal[0]])? || solver.solve(&[anywhere])?)
    }

    /// The graph of the solver's last model.
    fn decode(&self, meets_goal: &[Lit]) -> Solution {
        let is_true = |literal: &Lit| self.circuit.solver.value(*literal) == Some(true);
        let mut triples = Vec::new();
        for ((subject, predicate, object), variable) in &self.triples {
            if is_true(variable) {
                triples.extend(triple(&self.signature.terms[*subject], predicate, object));
            }
        }
        let focus = meets_goal.iter().position(is_true).expect("some node meets the goal in every model");
        Solution::Graph { triples, focus: self.signature.terms[focus].clone() }
    }

    fn is_too_large(&self) -> bool {
        self.circuit.solver.variables() > MAX_VARIABLES
    }

    fn triple(&mut self, subject: usize, predicate: Term, object: Term) -> Lit {
        if !is_resource(self.signature.terms[subject].as_ref()) {
            return !self.circuit.yes;
        }
        *self.triples.entry((subject, predicate, object)).or_insert_with(|| self.circuit.solver.fresh())
    }

    fn edge(&mut self, subject: usize, predicate: Const, object: usize) -> Lit {
        if predicate == self.signature.subclass_of
            && let Some(subclass) = self.logic.find_constant(self.signature.terms[subject].as_ref())
            && let Some(superclass) = self.logic.find_constant(self.signature.terms[object].as_ref())
            && subclass != superclass
            && self.is_subclass(subclass, superclass)
        {
            return self.circuit.yes;
        }
        self.triple(subject, self.logic.term(predicate).into_owned(), self.signature.terms[object].clone())
    }

    fn is_subclass(&self, sub: Const, sup: Const) -> bool {
        let mut above = IndexSet::from([sub]);
        let mut next = 0;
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
        let nodes = 0..self.signature.terms.len();
        let itself: Vec<Lit> = nodes.clone().map(|to| self.circuit.constant(to == from)).collect();
        let row = match path {
            Path::Forward(predicate) => nodes.map(|to| self.edge(from, *predicate, to)).collect(),
            Path::Backward(predicate) => nodes.map(|to| self.edge(to, *predicate, from)).collect(),
            Path::Sequence(steps) => {
                let mut reached = itself;
                for step in steps {
                    reached = self.advance(&reached, step);
                }
                reached
            }
            Path::Alternative(options) => {
                let mut reached = vec![!self.circuit.yes; itself.len()];
                for option in options {
                    let more = self.row(option, from);
                    reached = self.union(&reached, &more);
                }
                reached
            }
            Path::ZeroOrOne(inner) => {
                let more = self.row(inner, from);
                self.union(&itself, &more)
            }
            Path::ZeroOrMore(inner) => {
                let mut reached = itself;
                for _ in 0..reached.len().min(MAX_CLOSURE_STEPS) {
                    let more = self.advance(&reached, inner);
                    reached = self.union(&reached, &more);
                }
                reached
            }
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

    /// The terms that one `step` leads to from those that are `reached`.
    fn advance(&mut self, reached: &[Lit], step: &Path<Const>) -> Vec<Lit> {
        let mut ways = vec![Vec::new(); reached.len()];
        for (via, &is_reached) in reached.iter().enumerate() {
            if is_reached != !self.circuit.yes && !self.is_too_large() {
                let onward = self.row(step, via);
                for (ways_in, &edge) in ways.iter_mut().zip(onward.iter()) {
                    ways_in.push(self.circuit.and([is_reached, edge]));
                }
            }
        }
        ways.into_iter().map(|ways_in| self.circuit.or(ways_in)).collect()
    }

    /// A literal that implies `formula` at `node`. Only recursion keeps it from being equivalent.
    fn holds(&mut self, formula: Formula, node: usize, unfoldings: usize) -> Lit {
        let is_exact = !self.logic.mentions_recursion(formula);
        if is_exact && formula.is_negated() {
            return !self.holds(!formula, node, 0);
        }
        let is_assumed = !formula.is_negated() && matches!(self.logic.form(formula), Form::Recursive(_));
        let key = (formula, node, if is_exact || is_assumed { 0 } else { unfoldings });
        if let Some(&known) = self.formulas.get(&key) {
            return known;
        }
        let literal =
            if self.is_too_large() { self.circuit.yes } else { self.encode(formula, node, unfoldings) };
        self.formulas.insert(key, literal);
        literal
    }

    fn encode(&mut self, formula: Formula, node: usize, unfoldings: usize) -> Lit {
        let logic = self.logic;
        let is_positive = !formula.is_negated();
        let positive = match *logic.form(formula) {
            Form::True => self.circuit.yes,
            Form::Sparql(_) => match self.signature.guesses.get(&formula.positive()) {
                Some(&guess) => self.part(formula, guess, node, unfoldings),
                None => self.circuit.yes,
            },
            Form::Test(_) | Form::OneOf(_) => {
                self.circuit.constant(values::admits(logic, formula, self.signature.terms[node].as_ref()))
            }
            Form::Given(_, inner) => self.part(formula, inner, node, unfoldings),
            Form::And(ref parts) => {
                let parts: Vec<Lit> =
                    parts.iter().map(|&part| self.part(formula, part, node, unfoldings)).collect();
                self.circuit.and(parts)
            }
            Form::AtLeast(count, path, shape) => {
                let mut values = Vec::new();
                for (value, &is_value) in self.row(logic.path(path), node).iter().enumerate() {
                    if is_value != !self.circuit.yes {
                        let meets = self.part(formula, shape, value, unfoldings);
                        values.push(self.circuit.and([is_value, meets]));
                    }
                }
                self.circuit.at_least(count, values)
            }
            Form::Related(ref relation, shape) => {
                let mut options = Vec::new();
                for (other, is_related) in self.related(relation, node).into_iter().enumerate() {
                    let meets = self.part(formula, shape, other, unfoldings);
                    options.push(self.circuit.and([is_related, meets]));
                }
                self.circuit.or(options)
            }
            Form::InGraph => self.in_graph(node),
            Form::Recursive(definition) if is_positive => {
                let literal = self.circuit.solver.fresh();
                self.obligations.push(Obligation { literal, body: logic.definition(definition).body, node });
                literal
            }
            Form::Recursive(_) if unfoldings == 0 => self.circuit.yes,
            Form::Recursive(definition) => {
                !self.holds(!logic.definition(definition).body, node, unfoldings - 1)
            }
            Form::Class(class) => self.instance(class, node),
            Form::Closed(ref allowed) => self.closed(allowed, node),
            Form::UniqueLang(path) => {
                let row = self.row(logic.path(path), node);
                self.no_pair(&row, &row, |a, b| a != b && have_same_language(a, b))
            }
            Form::Pair(relation, path, other) => self.pair(relation, path, other, node),
        };
        if is_positive { positive } else { !positive }
    }

    /// The literal for a `part` of `whole`. Under a negation it is the part's failure that must be implied.
    fn part(&mut self, whole: Formula, part: Formula, node: usize, unfoldings: usize) -> Lit {
        if whole.is_negated() {
            !self.holds(!part, node, unfoldings)
        } else {
            self.holds(part, node, unfoldings)
        }
    }

    fn pair(&mut self, relation: Pair, path: PathId, other: PathId, node: usize) -> Lit {
        let left = self.row(self.logic.path(path), node);
        let right = self.row(self.logic.path(other), node);
        match relation {
            Pair::Disjoint => self.no_pair(&left, &right, Term::eq),
            Pair::LessThan => self.no_pair(&left, &right, |a, b| !compares(a, Comparison::Below, b)),
            Pair::LessThanOrEquals => self.no_pair(&left, &right, |a, b| !compares(a, Comparison::AtMost, b)),
            Pair::SubsetOf => self.no_pair(&left, &complement(&right), Term::eq),
            Pair::Equals => {
                let left_is_within = self.no_pair(&left, &complement(&right), Term::eq);
                let right_is_within = self.no_pair(&complement(&left), &right, Term::eq);
                self.circuit.and([left_is_within, right_is_within])
            }
        }
    }

    /// A literal that says that no term of `left` clashes with one of `right`.
    fn no_pair(&mut self, left: &[Lit], right: &[Lit], clashes: impl Fn(&Term, &Term) -> bool) -> Lit {
        let mut clashing = Vec::new();
        for (term, &is_left) in self.signature.terms.iter().zip(left) {
            let partners = self
                .signature
                .terms
                .iter()
                .zip(right)
                .filter(|(other, _)| clashes(term, other))
                .map(|(_, &is_right)| is_right);
            let has_partner = self.circuit.or(partners);
            clashing.push(self.circuit.and([is_left, has_partner]));
        }
        !self.circuit.or(clashing)
    }

    fn types(&mut self, node: usize, classes: Vec<Const>) -> Vec<Lit> {
        classes
            .into_iter()
            .map(|class| self.triple(node, rdf::TYPE.into(), self.logic.term(class).into_owned()))
            .collect()
    }

    fn instance(&mut self, class: Const, node: usize) -> Lit {
        if !self.signature.has_class_terms {
            let mut subclasses = self.signature.classes.clone();
            subclasses.retain(|&subclass| self.is_subclass(subclass, class));
            let types = self.types(node, subclasses);
            return self.circuit.or(types);
        }
        let superclasses = Path::ZeroOrMore(Path::Forward(self.signature.subclass_of).into());
        let row = self.row(&Path::Sequence(vec![Path::Forward(self.signature.rdf_type), superclasses]), node);
        let index = self.signature.terms.iter().position(|term| term.as_ref() == self.logic.term(class));
        row[index.expect("with class terms, every class is among the terms")]
    }

    fn closed(&mut self, allowed: &[Const], node: usize) -> Lit {
        let mut forbidden = vec![self.triple(node, other_predicate(), self.signature.terms[node].clone())];
        if !allowed.contains(&self.signature.rdf_type) {
            forbidden.extend(self.types(node, self.signature.classes.clone()));
        }
        let mut predicates = Vec::new();
        if self.signature.has_class_terms {
            predicates.extend([self.signature.rdf_type, self.signature.subclass_of]);
        }
        predicates.extend(&self.signature.predicates);
        for predicate in predicates {
            if !allowed.contains(&predicate) {
                forbidden.extend(self.row(&Path::Forward(predicate), node).iter());
            }
        }
        !self.circuit.or(forbidden)
    }
}

fn complement(row: &[Lit]) -> Vec<Lit> {
    row.iter().map(|&is_value| !is_value).collect()
}

fn compares(left: &Term, comparison: Comparison, right: &Term) -> bool {
    comparison.accepts(Value::of_term(left.as_ref()).compare(&Value::of_term(right.as_ref())))
}

fn have_same_language(left: &Term, right: &Term) -> bool {
    let (Term::Literal(left), Term::Literal(right)) = (left, right) else { return false };
    left.language().is_some() && Language::of(left.as_ref()) == Language::of(right.as_ref())
}
