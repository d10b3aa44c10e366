//! The translation τ, from shapes to SCL.

use std::cell::RefCell;
use std::collections::BTreeSet;

use lsh_diagnostic::{Code, Diagnostic, Remedy};
use lsh_rdf::Prefixes;
use lsh_shacl::logic::{Comparison, NodeKind, Pair, Test};
use lsh_shacl::{Const, Form, Formula, Logic, PathId, ResultKind, Shapes, Target};
use oxrdf::{Literal, TermRef};

use crate::outline::Outline;

pub fn to_scl(shapes: &Shapes, logic: &Logic) -> Result<String, Box<Diagnostic>> {
    if let Some(sparql) = shapes
        .iter()
        .flat_map(|(_, shape)| &shape.constraints)
        .find(|it| matches!(it.result_kind, ResultKind::Sparql(_)))
    {
        let error = Diagnostic::new(Code::UnusableShapes, "SCL cannot state a SPARQL-based constraint")
            .at(sparql.span, "this is not SHACL Core");
        return Err(error
            .remedy(
                Remedy::WriteForProver,
                "a problem for a theorem prover keeps it as an uninterpreted predicate",
            )
            .into());
    }
    let outline = Outline::new(shapes, logic);
    let writer = Writer { logic, outline: &outline, prefixes: &shapes.prefixes, used: RefCell::default() };
    let mut sentences: Vec<String> = outline
        .targets
        .iter()
        .map(|(target, shape)| writer.target(*target, &writer.term(shape.as_ref())))
        .collect();
    for name in outline.definitions.keys() {
        let (body, is_opened) = outline.body(name, logic);
        let body = if is_opened { writer.spelt_out(body, 0, "\n    ") } else { writer.formula(body, 0) };
        sentences.push(format!("∀x. hasShape(x, {}) ↔\n    {body}", writer.term(name.as_ref())));
    }
    let declarations = writer
        .used
        .borrow()
        .iter()
        .map(|prefix| {
            format!("prefix {prefix}: <{}>;\n", shapes.prefixes.namespace(prefix).unwrap_or_default())
        })
        .collect::<String>();
    Ok(declarations
        + &sentences
            .iter()
            .map(|sentence| format!("{}{sentence};\n", if sentence.contains('\n') { "\n" } else { "" }))
            .collect::<String>())
}

struct Writer<'a> {
    logic: &'a Logic,
    outline: &'a Outline,
    prefixes: &'a Prefixes,
    used: RefCell<BTreeSet<&'a str>>,
}

fn variable(depth: usize) -> String {
    ["x", "y", "z"].get(depth).map_or_else(|| format!("x{depth}"), |&name| name.into())
}

impl Writer<'_> {
    fn term(&self, term: TermRef<'_>) -> String {
        self.used.borrow_mut().extend(self.prefixes.used_by(term));
        self.prefixes.show(term)
    }

    fn constant(&self, constant: Const) -> String {
        self.term(self.logic.term(constant))
    }

    fn path(&self, path: PathId) -> String {
        let path = self.logic.path(path);
        if path.is_identity() { "[]".into() } else { format!("[{}]", path.show(&|&it| self.constant(it))) }
    }

    fn target(&self, target: Target, shape: &str) -> String {
        match target {
            Target::Node(node) => format!("hasShape({}, {shape})", self.constant(node)),
            Target::Class(class) => format!("∀x. isA(x, {}) → hasShape(x, {shape})", self.constant(class)),
            Target::SubjectsOf(predicate) => {
                format!("∀x, y. [{}](x, y) → hasShape(x, {shape})", self.constant(predicate))
            }
            Target::ObjectsOf(predicate) => {
                format!("∀x, y. [^{}](x, y) → hasShape(x, {shape})", self.constant(predicate))
            }
        }
    }

    /// `formula` about the variable of `depth`, in brackets unless it is an atom or a negation.
    fn formula(&self, formula: Formula, depth: usize) -> String {
        match (self.outline.name(formula), self.logic.form(formula)) {
            (Some((name, holds)), _) => format!(
                "{}hasShape({}, {})",
                if holds { "" } else { "¬" },
                variable(depth),
                self.term(name.as_ref())
            ),
            (None, Form::And(_)) => format!("({})", self.spelt_out(formula, depth, " ")),
            (None, _) => self.spelt_out(formula, depth, " "),
        }
    }

    fn spelt_out(&self, formula: Formula, depth: usize, space: &str) -> String {
        let (x, y, z) = (variable(depth), variable(depth + 1), variable(depth + 2));
        let holds = !formula.is_negated();
        let positive = match *self.logic.form(formula) {
            Form::True => return if holds { "⊤" } else { "⊥" }.into(),
            Form::And(ref parts) if holds && parts.len() == 1 && self.outline.name(parts[0]).is_none() => {
                return self.spelt_out(parts[0], depth, space);
            }
            Form::And(ref parts) => {
                return parts
                    .iter()
                    .map(|part| self.formula(part.signed(holds), depth))
                    .collect::<Vec<_>>()
                    .join(&format!("{space}{} ", if holds { '∧' } else { '∨' }));
            }
            Form::Given(_, inner) => return self.formula(inner.signed(holds), depth),
            Form::OneOf(ref members) => format!(
                "({})",
                members
                    .iter()
                    .map(|&it| format!("{x} = {}", self.constant(it)))
                    .collect::<Vec<_>>()
                    .join(" ∨ ")
            ),
            Form::Class(class) => format!("isA({x}, {})", self.constant(class)),
            Form::Test(ref test) => self.test(test, &x),
            Form::AtLeast(count, path, shape) => {
                let count = if count == 1 { String::new() } else { format!("≥{count} ") };
                let rest = if shape == Formula::TRUE {
                    String::new()
                } else {
                    format!(" ∧ {}", self.formula(shape, depth + 1))
                };
                format!("(∃{count}{y}. {}({x}, {y}){rest})", self.path(path))
            }
            Form::Pair(relation, path, other) => {
                let (own, other) = (self.path(path), self.constant(other));
                match relation {
                    Pair::Equals => format!("(∀{y}. {own}({x}, {y}) ↔ [{other}]({x}, {y}))"),
                    Pair::Disjoint => {
                        return format!(
                            "{}(∃{y}. {own}({x}, {y}) ∧ [{other}]({x}, {y}))",
                            if holds { "¬" } else { "" }
                        );
                    }
                    _ => format!(
                        "(∀{y}, {z}. {own}({x}, {y}) ∧ [{other}]({x}, {z}) → {y} {} {z})",
                        if relation == Pair::LessThan { '<' } else { '≤' }
                    ),
                }
            }
            Form::UniqueLang(path) => format!("uniqueLang({x}, {})", self.path(path)),
            Form::Closed(ref allowed) => format!(
                "closed({x}{})",
                allowed.iter().map(|&it| format!(", {}", self.constant(it))).collect::<String>()
            ),
            // The first always has a name, and the second has been refused.
            Form::Recursive(_) | Form::Sparql(_) => "⊤".into(),
        };
        if holds { positive } else { format!("¬{positive}") }
    }

    fn test(&self, test: &Test, x: &str) -> String {
        match test {
            Test::Kind(NodeKind::Iri) => format!("iri({x})"),
            Test::Kind(NodeKind::Blank) => format!("blank({x})"),
            Test::Kind(NodeKind::Literal) => format!("literal({x})"),
            Test::Datatype(datatype) => format!("datatype({x}, {})", self.constant(*datatype)),
            Test::MinLength(length) => format!("minLength({x}, {length})"),
            Test::Pattern(pattern) => format!(
                "pattern({x}, {}, {})",
                Literal::from(pattern.source()),
                Literal::from(pattern.flags())
            ),
            Test::Language(range) => format!("language({x}, {})", Literal::from(&**range)),
            Test::Range(comparison, bound) => {
                let sign = match comparison {
                    Comparison::Above => '>',
                    Comparison::AtLeast => '≥',
                    Comparison::Below => '<',
                    Comparison::AtMost => '≤',
                };
                format!("({x} {sign} {})", self.constant(*bound))
            }
        }
    }
}
