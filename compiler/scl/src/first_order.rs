//! Shapes as plain first-order sentences with equality.
//!
//! Closures, value tests and SPARQL constraints become predicates with only some of their properties
//! stated. Every conforming graph is then a model, so "unsatisfiable" carries over, and "satisfiable"
//! does when none of them occurs.

use indexmap::IndexSet;
use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_rdf::{Path, local_name};
use lsh_shacl::logic::{NodeKind, Pair, Test};
use lsh_shacl::{Const, Form, Formula, Logic, Shapes, Target};
use oxrdf::{Term, TermRef};

use crate::outline::Outline;

/// A count is written with a variable for each value, and an inequality for each two.
const MAX_COUNT: u64 = 100;

#[derive(Clone)]
pub enum Sentence {
    /// A predicate and its arguments. Variables start with a capital.
    Atom(String, Vec<String>),
    Equal(String, String),
    Not(Box<Sentence>),
    And(Vec<Sentence>),
    Or(Vec<Sentence>),
    Iff(Box<[Sentence; 2]>),
    Exists(Vec<String>, Box<Sentence>),
    ForAll(Vec<String>, Box<Sentence>),
}

use Sentence::*;

fn atom(name: &str, arguments: &[&str]) -> Sentence {
    Atom(name.into(), arguments.iter().map(|&it| it.into()).collect())
}

fn not(sentence: Sentence) -> Sentence {
    Not(sentence.into())
}

/// For all `variables`, `premise` implies `conclusion`.
fn rule(variables: &[&str], premise: Sentence, conclusion: Sentence) -> Sentence {
    ForAll(variables.iter().map(|&it| it.into()).collect(), Or(vec![not(premise), conclusion]).into())
}

pub struct Problem {
    pub(crate) axioms: Vec<Sentence>,
    pub(crate) conjecture: Option<Sentence>,
}

impl Problem {
    /// Whether some graph conforms to `shapes`, or with `containment` whether the first of those shapes
    /// is within the second.
    pub fn new(
        shapes: &Shapes,
        logic: &mut Logic,
        containment: Option<[&Term; 2]>,
    ) -> Result<Self, Box<Diagnostic>> {
        let outline = Outline::new(shapes, logic);
        let counts = logic
            .subformulas(outline.definitions.values().copied())
            .into_iter()
            .filter_map(|it| if let Form::AtLeast(count, ..) = logic.form(it) { Some(*count) } else { None });
        if let Some(count) = counts.max().filter(|&count| count > MAX_COUNT + 1) {
            return Err(Diagnostic::new(
                Code::UnusableShapes,
                format!("a count of {count} is too large to spell out; the limit is {MAX_COUNT}"),
            )
            .into());
        }
        let vocabulary = [rdf::TYPE, rdfs::SUB_CLASS_OF].map(|it| logic.constant(it));
        let mut it = Translation {
            logic,
            outline: &outline,
            variables: 0,
            constants: IndexSet::new(),
            predicates: IndexSet::from(vocabulary),
            opaque: IndexSet::new(),
            closures: IndexSet::new(),
        };
        let mut axioms: Vec<Sentence> =
            outline.targets.iter().map(|(target, shape)| it.target(*target, shape)).collect();
        for &(sub, sup) in shapes.theory.hierarchy() {
            let [sub, sup] = [sub, sup].map(|class| it.constant(class));
            axioms.push(it.edge(vocabulary[1], &sub, &sup));
        }
        for name in outline.definitions.keys() {
            let (body, is_opened) = outline.body(name, logic);
            let body = if is_opened { it.spelt_out(body, "X") } else { it.formula(body, "X") };
            axioms.push(ForAll(vec!["X".into()], Iff([it.has_shape(name, "X"), body].into()).into()));
        }
        axioms.extend(it.background(vocabulary));
        Ok(Self {
            axioms,
            conjecture: containment
                .map(|[sub, sup]| rule(&["X"], it.has_shape(sub, "X"), it.has_shape(sup, "X"))),
        })
    }
}

struct Translation<'a> {
    logic: &'a Logic,
    outline: &'a Outline,
    variables: usize,
    constants: IndexSet<Const>,
    predicates: IndexSet<Const>,
    /// The formulas that are predicates of their own.
    opaque: IndexSet<Formula>,
    closures: IndexSet<Path<Const>>,
}

/// A symbol that is unique by its number, and readable by the term's name.
fn symbol(kind: char, number: usize, term: TermRef<'_>) -> String {
    let name = match term {
        TermRef::NamedNode(iri) => local_name(iri.as_str()),
        TermRef::Literal(literal) => literal.value(),
        TermRef::BlankNode(_) => "",
    };
    format!(
        "{kind}{number}_{}",
        name.chars().filter(char::is_ascii_alphanumeric).take(30).collect::<String>()
    )
}

fn kind_name(kind: NodeKind) -> &'static str {
    match kind {
        NodeKind::Iri => "iri",
        NodeKind::Blank => "blank",
        NodeKind::Literal => "literal",
    }
}

impl Translation<'_> {
    fn fresh(&mut self) -> String {
        self.variables += 1;
        format!("Y{}", self.variables)
    }

    fn constant(&mut self, constant: Const) -> String {
        symbol('c', self.constants.insert_full(constant).0, self.logic.term(constant))
    }

    fn edge(&mut self, predicate: Const, from: &str, to: &str) -> Sentence {
        atom(&symbol('p', self.predicates.insert_full(predicate).0, self.logic.term(predicate)), &[from, to])
    }

    fn has_shape(&self, name: &Term, node: &str) -> Sentence {
        atom(
            &symbol('s', self.outline.definitions.get_index_of(name).unwrap_or_default(), name.as_ref()),
            &[node],
        )
    }

    fn target(&mut self, target: Target, shape: &Term) -> Sentence {
        let premise = match target {
            Target::Node(node) => Equal("X".into(), self.constant(node)),
            Target::Class(class) => atom("is_a", &["X", &self.constant(class)]),
            Target::SubjectsOf(predicate) => self.edge(predicate, "X", "Y"),
            Target::ObjectsOf(predicate) => self.edge(predicate, "Y", "X"),
        };
        rule(&["X", "Y"], premise, self.has_shape(shape, "X"))
    }

    fn path(&mut self, path: &Path<Const>, from: &str, to: &str) -> Sentence {
        match path {
            Path::Forward(predicate) => self.edge(*predicate, from, to),
            Path::Backward(predicate) => self.edge(*predicate, to, from),
            Path::Sequence(steps) if steps.is_empty() => Equal(from.into(), to.into()),
            Path::Sequence(steps) => {
                let via = self.fresh();
                let halves = vec![
                    self.path(&steps[0], from, &via),
                    self.path(&Path::sequence(steps[1..].to_vec()), &via, to),
                ];
                Exists(vec![via], And(halves).into())
            }
            Path::Alternative(options) => {
                Or(options.iter().map(|option| self.path(option, from, to)).collect())
            }
            Path::ZeroOrOne(inner) => Or(vec![Equal(from.into(), to.into()), self.path(inner, from, to)]),
            Path::ZeroOrMore(inner) => {
                atom(&format!("closure{}", self.closures.insert_full(Path::clone(inner)).0), &[from, to])
            }
            Path::OneOrMore(inner) => {
                self.path(&Path::sequence([Path::clone(inner), Path::ZeroOrMore(inner.clone())]), from, to)
            }
        }
    }

    fn formula(&mut self, formula: Formula, node: &str) -> Sentence {
        match self.outline.name(formula) {
            Some((name, true)) => self.has_shape(name, node),
            Some((name, false)) => not(self.has_shape(name, node)),
            None => self.spelt_out(formula, node),
        }
    }

    fn spelt_out(&mut self, formula: Formula, node: &str) -> Sentence {
        let logic = self.logic;
        let positive = match *logic.form(formula) {
            Form::True => And(vec![]),
            Form::And(ref parts) => And(parts.iter().map(|&part| self.formula(part, node)).collect()),
            Form::Given(_, inner) => self.formula(inner, node),
            Form::OneOf(ref members) => {
                Or(members.iter().map(|&member| Equal(node.into(), self.constant(member))).collect())
            }
            Form::Class(class) => atom("is_a", &[node, &self.constant(class)]),
            Form::Test(Test::Kind(kind)) => atom(kind_name(kind), &[node]),
            Form::AtLeast(count, path, shape) => {
                let values: Vec<String> = (0..count).map(|_| self.fresh()).collect();
                let mut parts: Vec<Sentence> = values
                    .iter()
                    .flat_map(|value| [self.path(logic.path(path), node, value), self.formula(shape, value)])
                    .collect();
                parts.extend(distinct(&values));
                Exists(values, And(parts).into())
            }
            Form::Pair(relation, path, other) => {
                let (y, z) = (self.fresh(), self.fresh());
                let own = self.path(logic.path(path), node, &y);
                match relation {
                    Pair::Equals => {
                        ForAll(vec![y.clone()], Iff([own, self.edge(other, node, &y)].into()).into())
                    }
                    Pair::Disjoint => rule(&[&y], own, not(self.edge(other, node, &y))),
                    _ => rule(
                        &[&y, &z],
                        And(vec![own, self.edge(other, node, &z)]),
                        atom(if relation == Pair::LessThan { "less" } else { "at_most" }, &[&y, &z]),
                    ),
                }
            }
            Form::UniqueLang(path) => {
                let (y, z) = (self.fresh(), self.fresh());
                let both = vec![
                    self.path(logic.path(path), node, &y),
                    self.path(logic.path(path), node, &z),
                    atom("same_language", &[&y, &z]),
                ];
                rule(&[&y, &z], And(both), Equal(y.clone(), z.clone()))
            }
            Form::Test(_) | Form::Closed(_) | Form::Sparql(_) | Form::Recursive(_) => {
                atom(&format!("f{}", self.opaque.insert_full(formula.positive()).0), &[node])
            }
        };
        if formula.is_negated() { not(positive) } else { positive }
    }

    /// What is true of RDF itself, for the symbols that have been used.
    fn background(&mut self, [rdf_type, subclass_of]: [Const; 2]) -> Vec<Sentence> {
        let [iri, blank, literal] = ["iri", "blank", "literal"].map(|kind| atom(kind, &["X"]));
        let is_a = |class| atom("is_a", &["X", class]);
        let mut axioms = vec![
            rule(&["X"], not(literal.clone()), Iff([iri.clone(), not(blank.clone())].into())),
            rule(&["X"], literal.clone(), not(Or(vec![iri, blank]))),
            rule(&["X", "Y"], self.edge(rdf_type, "X", "Y"), is_a("Y")),
            rule(&["X", "Y", "Z"], And(vec![is_a("Y"), self.edge(subclass_of, "Y", "Z")]), is_a("Z")),
            rule(&["X", "Y"], is_a("Y"), Exists(vec!["Z".into()], self.edge(rdf_type, "X", "Z").into())),
            rule(
                &["X", "Y"],
                atom("less", &["X", "Y"]),
                And(vec![atom("at_most", &["X", "Y"]), not(atom("at_most", &["Y", "X"]))]),
            ),
        ];
        let mut next = 0;
        while let Some(step) = self.closures.get_index(next).cloned() {
            let reaches = |from| atom(&format!("closure{next}"), &[from, "Z"]);
            let further =
                Exists(vec!["Y".into()], And(vec![self.path(&step, "X", "Y"), reaches("Y")]).into());
            axioms.push(ForAll(
                vec!["X".into(), "Z".into()],
                Iff([reaches("X"), Or(vec![Equal("X".into(), "Z".into()), further])].into()).into(),
            ));
            next += 1;
        }
        let constants: Vec<(Const, String)> =
            self.constants.clone().into_iter().map(|it| (it, self.constant(it))).collect();
        let mut edges = vec![(None, atom("other_predicate", &["X", "Y"]))];
        edges.extend(self.predicates.clone().into_iter().map(|it| (Some(it), self.edge(it, "X", "Y"))));
        axioms.extend(edges.iter().map(|(_, edge)| rule(&["X", "Y"], edge.clone(), not(literal.clone()))));
        let kinds = [NodeKind::Iri, NodeKind::Blank, NodeKind::Literal]
            .map(|kind| (kind_name(kind).to_owned(), Test::Kind(kind)));
        let mut tests = kinds.to_vec();
        for (number, &formula) in self.opaque.iter().enumerate() {
            let holds = atom(&format!("f{number}"), &["X"]);
            match self.logic.form(formula) {
                Form::Test(test) => {
                    let needs = if matches!(test, Test::MinLength(_) | Test::Pattern(_)) {
                        not(atom("blank", &["X"]))
                    } else {
                        literal.clone()
                    };
                    let rivals = tests
                        .iter()
                        .filter(|(_, other)| matches!((test, other), (Test::Datatype(_), Test::Datatype(_))));
                    axioms.push(rule(
                        &["X"],
                        holds,
                        And(rivals.map(|(name, _)| not(atom(name, &["X"]))).chain([needs]).collect()),
                    ));
                    tests.push((format!("f{number}"), test.clone()));
                }
                Form::Closed(allowed) => {
                    let forbidden = edges
                        .iter()
                        .filter(|(predicate, _)| !predicate.is_some_and(|it| allowed.contains(&it)))
                        .map(|(_, edge)| edge.clone());
                    axioms.push(ForAll(
                        vec!["X".into()],
                        Iff([not(holds), Exists(vec!["Y".into()], Or(forbidden.collect()).into())].into())
                            .into(),
                    ));
                }
                _ => {}
            }
        }
        for ((name, test), (constant, symbol)) in
            tests.iter().flat_map(|test| constants.iter().map(move |constant| (test, constant)))
        {
            axioms.extend(
                self.logic
                    .passes(test, self.logic.term(*constant))
                    .map(|passes| if passes { atom(name, &[symbol]) } else { not(atom(name, &[symbol])) }),
            );
        }
        // Numbering the constants in binary keeps them apart without an inequality for each two.
        for (number, (_, symbol)) in constants.iter().enumerate() {
            let bit = |bit: u32| (atom(&format!("bit{bit}"), &[symbol]), number >> bit & 1 == 1);
            axioms.push(And((0..=constants.len().ilog2())
                .map(bit)
                .map(|(it, is_set)| if is_set { it } else { not(it) })
                .collect()));
        }
        axioms
    }
}

fn distinct(names: &[String]) -> impl Iterator<Item = Sentence> {
    names
        .iter()
        .enumerate()
        .flat_map(|(at, a)| names[..at].iter().map(move |b| not(Equal(a.clone(), b.clone()))))
}
