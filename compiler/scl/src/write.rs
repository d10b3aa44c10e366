//! The paper's translation τ, from shapes to SCL.

use std::cell::RefCell;
use std::collections::BTreeSet;

use lsh_diagnostic::{Code, Diagnostic, Remedy};
use lsh_rdf::Prefixes;
use lsh_shacl::logic::{Comparison, NodeKind, Pair, Test};
use lsh_shacl::{Component, Const, Form, Formula, Logic, PathId, ResultKind, Shapes, Target};
use oxrdf::{Literal, TermRef};

use crate::outline::{DefinitionBody, Outline};

/// What separates the operands at the top of a definition, so that each has a line of its own.
const NEW_LINE: &str = "\n    ";

pub fn to_scl(shapes: &Shapes, logic: &Logic) -> Result<String, Box<Diagnostic>> {
    refuse_opaque_constraints(shapes, logic)?;
    let outline = Outline::new(shapes, logic);
    let writer =
        Writer { logic, outline: &outline, prefixes: &shapes.prefixes, used_prefixes: RefCell::default() };
    let mut sentences = String::new();
    for (target, shape) in &outline.targets {
        sentences += &format!("{};\n", writer.target(*target, &writer.term(shape.as_ref())));
    }
    for name in outline.definitions.keys() {
        let body = match outline.body(name, logic) {
            DefinitionBody::Ordinary(formula) => writer.formula(formula, 0),
            DefinitionBody::Expanded(formula) => writer.expanded(formula, 0, NEW_LINE),
        };
        sentences += &format!("\n∀x. hasShape(x, {}) ↔{NEW_LINE}{body};\n", writer.term(name.as_ref()));
    }
    let mut declarations = String::new();
    for prefix in writer.used_prefixes.into_inner() {
        let namespace = shapes.prefixes.namespace(prefix).expect("only declared prefixes are used");
        declarations += &format!("prefix {prefix}: <{namespace}>;\n");
    }
    Ok(declarations + &sentences)
}

fn refuse_opaque_constraints(shapes: &Shapes, logic: &Logic) -> Result<(), Box<Diagnostic>> {
    let advice = "a problem for a theorem prover keeps it as an uninterpreted predicate";
    for constraint in shapes.iter().flat_map(|(_, shape)| &shape.constraints) {
        let error = if let ResultKind::Sparql(_) = constraint.result_kind {
            Diagnostic::new(Code::UnusableShapes, "SCL cannot state a SPARQL-based constraint")
                .at(constraint.span, "this is not SHACL Core")
        } else if constraint.component == Component::Expression {
            Diagnostic::new(Code::UnusableShapes, "SCL cannot state sh:expression")
                .at(constraint.span, "this is not SHACL Core")
        } else if constraint.needs_relation(logic) {
            let message = format!("SCL cannot state sh:{}", constraint.component.parameter());
            Diagnostic::new(Code::UnusableShapes, message).at(constraint.span, "this is new in SHACL 1.2")
        } else {
            continue;
        };
        return Err(error.remedy(Remedy::WriteForProver, advice).into());
    }
    for &target in shapes.iter().flat_map(|(_, shape)| &shape.targets) {
        if let Target::Selected(selected) = target
            && let Form::Sparql(selection) = logic.form(selected)
        {
            let error = Diagnostic::new(Code::UnusableShapes, "SCL cannot state a custom target")
                .at(selection.span(), "this is not SHACL Core");
            return Err(error.remedy(Remedy::WriteForProver, advice).into());
        }
    }
    Ok(())
}

struct Writer<'a> {
    logic: &'a Logic,
    outline: &'a Outline,
    prefixes: &'a Prefixes,
    used_prefixes: RefCell<BTreeSet<&'a str>>,
}

/// The name of the variable that is bound inside `depth` quantifiers.
fn variable(depth: usize) -> String {
    match depth {
        0 => "x".into(),
        1 => "y".into(),
        2 => "z".into(),
        _ => format!("x{depth}"),
    }
}

impl Writer<'_> {
    fn term(&self, term: TermRef<'_>) -> String {
        self.used_prefixes.borrow_mut().extend(self.prefixes.used_by(term));
        self.prefixes.show(term)
    }

    fn constant(&self, constant: Const) -> String {
        self.term(self.logic.term(constant))
    }

    fn path(&self, path: PathId) -> String {
        let path = self.logic.path(path);
        if path.is_identity() {
            "[]".into()
        } else {
            format!("[{}]", path.show(&|&predicate| self.constant(predicate)))
        }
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
            Target::Selected(_) => unreachable!("shapes with custom targets have been refused"),
            Target::Where(condition) => {
                format!("∀x. inGraph(x) ∧ {} → hasShape(x, {shape})", self.formula(condition, 0))
            }
        }
    }

    /// Writes `formula` about the variable of `depth`, by name if it has one. The result can be an operand.
    fn formula(&self, formula: Formula, depth: usize) -> String {
        if let Some(reference) = self.outline.reference(formula) {
            let sign = if reference.is_negated { "¬" } else { "" };
            return format!("{sign}hasShape({}, {})", variable(depth), self.term(reference.name.as_ref()));
        }
        let text = self.expanded(formula, depth, " ");
        if let Form::And(_) = self.logic.form(formula) { format!("({text})") } else { text }
    }

    /// Writes out the outermost operator of `formula`. If that is `∧` or `∨`, then `space` stands before it.
    fn expanded(&self, formula: Formula, depth: usize, space: &str) -> String {
        let x = variable(depth);
        let holds = !formula.is_negated();
        let positive = match *self.logic.form(formula) {
            Form::True => return if holds { "⊤" } else { "⊥" }.into(),
            Form::And(ref parts)
                if holds && parts.len() == 1 && self.outline.reference(parts[0]).is_none() =>
            {
                return self.expanded(parts[0], depth, space);
            }
            Form::And(ref parts) => {
                let operator = if holds { '∧' } else { '∨' };
                let operands: Vec<String> =
                    parts.iter().map(|part| self.formula(part.signed(holds), depth)).collect();
                return operands.join(&format!("{space}{operator} "));
            }
            Form::Given(_, inner) => return self.formula(inner.signed(holds), depth),
            Form::OneOf(ref members) => {
                let equations: Vec<String> =
                    members.iter().map(|&member| format!("{x} = {}", self.constant(member))).collect();
                format!("({})", equations.join(" ∨ "))
            }
            Form::Class(class) => format!("isA({x}, {})", self.constant(class)),
            Form::Test(ref test) => self.test(test, &x),
            Form::AtLeast(count, path, shape) => self.at_least(count, path, shape, depth),
            Form::Pair(relation, path, other) => {
                return self.property_pair(relation, path, other, holds, depth);
            }
            Form::UniqueLang(path) => format!("uniqueLang({x}, {})", self.path(path)),
            Form::Closed(ref allowed) => {
                let mut arguments = vec![x];
                arguments.extend(allowed.iter().map(|&predicate| self.constant(predicate)));
                format!("closed({})", arguments.join(", "))
            }
            Form::Recursive(_) => unreachable!("the outline names every recursive shape"),
            Form::Sparql(_) | Form::Related(..) | Form::InGraph => {
                unreachable!("what SCL cannot state has been refused")
            }
        };
        if holds { positive } else { format!("¬{positive}") }
    }

    fn at_least(&self, count: u64, path: PathId, shape: Formula, depth: usize) -> String {
        let x = variable(depth);
        let y = variable(depth + 1);
        let quantifier = if count == 1 { "∃".into() } else { format!("∃≥{count} ") };
        let mut body = format!("{}({x}, {y})", self.path(path));
        if shape != Formula::TRUE {
            body += &format!(" ∧ {}", self.formula(shape, depth + 1));
        }
        format!("({quantifier}{y}. {body})")
    }

    /// Writes a property pair constraint if `holds` is true, and otherwise its negation.
    fn property_pair(
        &self,
        relation: Pair,
        path: PathId,
        other: PathId,
        holds: bool,
        depth: usize,
    ) -> String {
        let x = variable(depth);
        let y = variable(depth + 1);
        let z = variable(depth + 2);
        let value = format!("{}({x}, {y})", self.path(path));
        let other = self.path(other);
        let text = match relation {
            Pair::Equals => format!("(∀{y}. {value} ↔ {other}({x}, {y}))"),
            Pair::SubsetOf => format!("(∀{y}. {value} → {other}({x}, {y}))"),
            Pair::Disjoint => format!("(∃{y}. {value} ∧ {other}({x}, {y}))"),
            Pair::LessThan => format!("(∀{y}, {z}. {value} ∧ {other}({x}, {z}) → {y} < {z})"),
            Pair::LessThanOrEquals => format!("(∀{y}, {z}. {value} ∧ {other}({x}, {z}) → {y} ≤ {z})"),
        };
        // The text for `sh:disjoint` says that the values overlap, which is the opposite of the constraint.
        let text_holds = if relation == Pair::Disjoint { !holds } else { holds };
        if text_holds { text } else { format!("¬{text}") }
    }

    fn test(&self, test: &Test, x: &str) -> String {
        match test {
            Test::Kind(NodeKind::Iri) => format!("iri({x})"),
            Test::Kind(NodeKind::Blank) => format!("blank({x})"),
            Test::Kind(NodeKind::Literal) => format!("literal({x})"),
            Test::Kind(NodeKind::Triple) => format!("triple({x})"),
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
