//! Translates shapes to plain first-order sentences with equality.
//!
//! Closures, value tests and opaque constraints become predicates of which only some properties are stated. Every
//! conforming graph is therefore a model, so a prover's "unsatisfiable" holds of the shapes too. Its "satisfiable"
//! holds of them only when none of those predicates occurs.

mod background;

use indexmap::IndexSet;
use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_rdf::{Path, local_name};
use lsh_shacl::logic::{NodeKind, Pair, Test};
use lsh_shacl::{Const, Form, Formula, Logic, Shapes, Target};
use oxrdf::{Term, TermRef};

use crate::outline::{DefinitionBody, Outline};
use crate::sentence::Sentence::{self, And, Exists, Or};
use crate::sentence::{atom, equal, exists, for_all, iff, not, rule, signed};

/// A count is written with a variable for each value and an inequality for each pair, so it must be small.
const MAX_COUNT: u64 = 100;
/// A symbol shows at most this many characters of its term.
const MAX_NAME_LENGTH: usize = 30;

pub struct Problem {
    pub(crate) axioms: Vec<Sentence>,
    pub(crate) conjecture: Option<Sentence>,
}

impl Problem {
    /// The problem whether some graph conforms to `shapes`. With `containment`, it is whether the first of those two
    /// shapes is contained in the second.
    pub fn new(
        shapes: &Shapes,
        logic: &mut Logic,
        containment: Option<[&Term; 2]>,
    ) -> Result<Self, Box<Diagnostic>> {
        let outline = Outline::new(shapes, logic);
        check_counts(&outline, logic)?;
        let rdf_type = logic.constant(rdf::TYPE);
        let subclass_of = logic.constant(rdfs::SUB_CLASS_OF);
        let mut translator = Translator {
            logic,
            outline: &outline,
            variable_count: 0,
            constants: IndexSet::new(),
            predicates: IndexSet::from([rdf_type, subclass_of]),
            uninterpreted: IndexSet::new(),
            closures: IndexSet::new(),
        };

        let mut axioms = Vec::new();
        for (target, shape) in &outline.targets {
            axioms.push(translator.target(*target, shape));
        }
        for &(subclass, superclass) in shapes.theory.hierarchy() {
            let subclass = translator.constant(subclass);
            let superclass = translator.constant(superclass);
            axioms.push(translator.edge(subclass_of, &subclass, &superclass));
        }
        for name in outline.definitions.keys() {
            let body = match outline.body(name, logic) {
                DefinitionBody::Ordinary(formula) => translator.formula(formula, "X"),
                DefinitionBody::Expanded(formula) => translator.expanded(formula, "X"),
            };
            axioms.push(for_all(&["X"], iff(translator.has_shape(name, "X"), body)));
        }
        axioms.extend(translator.background_axioms(rdf_type, subclass_of));

        let conjecture = containment
            .map(|[sub, sup]| rule(&["X"], translator.has_shape(sub, "X"), translator.has_shape(sup, "X")));
        Ok(Self { axioms, conjecture })
    }
}

fn check_counts(outline: &Outline, logic: &Logic) -> Result<(), Box<Diagnostic>> {
    let mut largest = 0;
    for formula in logic.subformulas(outline.roots()) {
        if let Form::AtLeast(count, ..) = *logic.form(formula) {
            largest = largest.max(count);
        }
    }
    // "At most n" is the negation of "at least n + 1".
    if largest > MAX_COUNT + 1 {
        let message = format!("a count of {largest} is too large to spell out; the limit is {MAX_COUNT}");
        return Err(Diagnostic::new(Code::UnusableShapes, message).into());
    }
    Ok(())
}

/// Each set gives its members the numbers that make their symbols unique.
struct Translator<'a> {
    logic: &'a Logic,
    outline: &'a Outline,
    variable_count: usize,
    constants: IndexSet<Const>,
    predicates: IndexSet<Const>,
    /// The formulas that are not translated, but become predicates of their own.
    uninterpreted: IndexSet<Formula>,
    /// The paths whose reflexive and transitive closure is used.
    closures: IndexSet<Path<Const>>,
}

/// A symbol that is unique by its `initial` and its `number`, and readable by the name of `term`.
fn symbol(initial: char, number: usize, term: TermRef<'_>) -> String {
    let name = match term {
        TermRef::NamedNode(iri) => local_name(iri.as_str()),
        TermRef::Literal(literal) => literal.value(),
        _ => "",
    };
    let name: String = name.chars().filter(char::is_ascii_alphanumeric).take(MAX_NAME_LENGTH).collect();
    format!("{initial}{number}_{name}")
}

fn kind_symbol(kind: NodeKind) -> &'static str {
    match kind {
        NodeKind::Iri => "iri",
        NodeKind::Blank => "blank",
        NodeKind::Literal => "literal",
        NodeKind::Triple => "triple",
    }
}

fn uninterpreted_symbol(number: usize) -> String {
    format!("f{number}")
}

fn closure_symbol(number: usize) -> String {
    format!("closure{number}")
}

impl Translator<'_> {
    fn fresh_variable(&mut self) -> String {
        self.variable_count += 1;
        format!("Y{}", self.variable_count)
    }

    fn constant(&mut self, constant: Const) -> String {
        let (number, _) = self.constants.insert_full(constant);
        symbol('c', number, self.logic.term(constant))
    }

    fn edge(&mut self, predicate: Const, from: &str, to: &str) -> Sentence {
        let (number, _) = self.predicates.insert_full(predicate);
        atom(&symbol('p', number, self.logic.term(predicate)), &[from, to])
    }

    fn has_shape(&self, name: &Term, node: &str) -> Sentence {
        let number = self.outline.definitions.get_index_of(name).expect("every named shape has a definition");
        atom(&symbol('s', number, name.as_ref()), &[node])
    }

    fn target(&mut self, target: Target, shape: &Term) -> Sentence {
        let premise = match target {
            Target::Node(node) => equal("X", &self.constant(node)),
            Target::Class(class) => atom("is_a", &["X", &self.constant(class)]),
            Target::SubjectsOf(predicate) => self.edge(predicate, "X", "Y"),
            Target::ObjectsOf(predicate) => self.edge(predicate, "Y", "X"),
            Target::Where(condition) => And(vec![atom("in_graph", &["X"]), self.formula(condition, "X")]),
            Target::Selected(selected) => self.formula(selected, "X"),
        };
        rule(&["X", "Y"], premise, self.has_shape(shape, "X"))
    }

    fn path(&mut self, path: &Path<Const>, from: &str, to: &str) -> Sentence {
        match path {
            Path::Forward(predicate) => self.edge(*predicate, from, to),
            Path::Backward(predicate) => self.edge(*predicate, to, from),
            Path::Sequence(steps) => {
                let Some((first, rest)) = steps.split_first() else { return equal(from, to) };
                let via = self.fresh_variable();
                let first = self.path(first, from, &via);
                let rest = self.path(&Path::sequence(rest.to_vec()), &via, to);
                exists(&via, And(vec![first, rest]))
            }
            Path::Alternative(options) => {
                Or(options.iter().map(|option| self.path(option, from, to)).collect())
            }
            Path::ZeroOrOne(inner) => Or(vec![equal(from, to), self.path(inner, from, to)]),
            Path::ZeroOrMore(inner) => {
                let (number, _) = self.closures.insert_full(Path::clone(inner));
                atom(&closure_symbol(number), &[from, to])
            }
            Path::OneOrMore(inner) => {
                self.path(&Path::sequence([Path::clone(inner), Path::ZeroOrMore(inner.clone())]), from, to)
            }
        }
    }

    /// The sentence that `node` meets `formula`, which is referred to by name if it has one.
    fn formula(&mut self, formula: Formula, node: &str) -> Sentence {
        match self.outline.reference(formula) {
            Some(reference) => signed(!reference.is_negated, self.has_shape(reference.name, node)),
            None => self.expanded(formula, node),
        }
    }

    /// The sentence that `node` meets `formula`, with the outermost operator written out.
    fn expanded(&mut self, formula: Formula, node: &str) -> Sentence {
        let logic = self.logic;
        let positive = match *logic.form(formula) {
            Form::True => And(Vec::new()),
            Form::And(ref parts) => And(parts.iter().map(|&part| self.formula(part, node)).collect()),
            Form::Given(_, inner) => self.formula(inner, node),
            Form::OneOf(ref members) => {
                Or(members.iter().map(|&member| equal(node, &self.constant(member))).collect())
            }
            Form::Class(class) => atom("is_a", &[node, &self.constant(class)]),
            Form::Test(Test::Kind(kind)) => atom(kind_symbol(kind), &[node]),
            Form::AtLeast(count, path, shape) => self.at_least(count, logic.path(path), shape, node),
            Form::Pair(relation, path, other) => {
                self.property_pair(relation, logic.path(path), logic.path(other), node)
            }
            Form::UniqueLang(path) => self.unique_lang(logic.path(path), node),
            Form::InGraph => atom("in_graph", &[node]),
            Form::Test(_) | Form::Closed(_) | Form::Sparql(_) | Form::Related(..) | Form::Recursive(_) => {
                let (number, _) = self.uninterpreted.insert_full(formula.positive());
                atom(&uninterpreted_symbol(number), &[node])
            }
        };
        signed(!formula.is_negated(), positive)
    }

    fn at_least(&mut self, count: u64, path: &Path<Const>, shape: Formula, node: &str) -> Sentence {
        let values: Vec<String> = (0..count).map(|_| self.fresh_variable()).collect();
        let mut parts = Vec::new();
        for value in &values {
            parts.push(self.path(path, node, value));
            parts.push(self.formula(shape, value));
        }
        for (position, value) in values.iter().enumerate() {
            for earlier in &values[..position] {
                parts.push(not(equal(value, earlier)));
            }
        }
        Exists(values, And(parts).into())
    }

    fn property_pair(
        &mut self,
        relation: Pair,
        path: &Path<Const>,
        other: &Path<Const>,
        node: &str,
    ) -> Sentence {
        let y = self.fresh_variable();
        let z = self.fresh_variable();
        let y_is_value = self.path(path, node, &y);
        let order = match relation {
            Pair::Equals => return for_all(&[&y], iff(y_is_value, self.path(other, node, &y))),
            Pair::Disjoint => return rule(&[&y], y_is_value, not(self.path(other, node, &y))),
            Pair::SubsetOf => return rule(&[&y], y_is_value, self.path(other, node, &y)),
            Pair::LessThan => "less",
            Pair::LessThanOrEquals => "at_most",
        };
        rule(&[&y, &z], And(vec![y_is_value, self.path(other, node, &z)]), atom(order, &[&y, &z]))
    }

    fn unique_lang(&mut self, path: &Path<Const>, node: &str) -> Sentence {
        let y = self.fresh_variable();
        let z = self.fresh_variable();
        let premises =
            vec![self.path(path, node, &y), self.path(path, node, &z), atom("same_language", &[&y, &z])];
        rule(&[&y, &z], And(premises), equal(&y, &z))
    }
}
