//! Formulas as conditions of SPARQL.

use lsh_rdf::Path;
use lsh_rdf::vocab::rdfs;
use oxrdf::TermRef;

use super::condition::{Approximation, Condition};
use super::terms;
use crate::validate::{Evaluator, Failure};
use crate::{Const, Form, Formula, PathId, Target};

/// One query translates this many formulas. What is left over is in doubt.
const MAX_FORMULAS: u32 = 100;
/// Within a condition, values are counted by naming each, up to this many.
const MAX_NAMED_VALUES: u64 = 3;

/// One edge of a path.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Step {
    predicate: Const,
    is_inverse: bool,
}

/// A graph pattern that binds a variable to the nodes of a class or of a target.
#[derive(Clone, PartialEq)]
pub(super) struct NodePattern {
    pub text: String,
    /// Whether a node can match more than once.
    pub can_repeat: bool,
}

/// Writes the parts of one query, whose variables it keeps apart.
pub(super) struct Translator<'a, 'e> {
    pub evaluator: &'a mut Evaluator<'e>,
    variables: usize,
    formulas: u32,
}

/// The steps of `path`, if it is just a sequence of them. The server may lack some of the hierarchy.
pub(super) fn steps_of(evaluator: &Evaluator<'_>, path: PathId) -> Option<Vec<Step>> {
    let parts = match evaluator.logic.path(path) {
        Path::Sequence(parts) if !parts.is_empty() => parts,
        other => std::slice::from_ref(other),
    };
    let mut steps = Vec::new();
    for part in parts {
        let step = match *part {
            Path::Forward(predicate) => Step { predicate, is_inverse: false },
            Path::Backward(predicate) => Step { predicate, is_inverse: true },
            _ => return None,
        };
        if evaluator.logic.term(step.predicate) == rdfs::SUB_CLASS_OF.into() {
            return None;
        }
        steps.push(step);
    }
    Some(steps)
}

/// The numbers of `steps` after which a walk may have reached a literal, and goes backwards from it.
///
/// What a server finds there is in doubt. It may take `1.0` for `1`, and may not take `"x"@en-GB` for `"x"@en-gb`.
pub(super) fn turns(steps: &[Step]) -> impl Iterator<Item = usize> {
    (0..steps.len()).filter(|&taken| steps[taken].is_inverse && (taken == 0 || !steps[taken - 1].is_inverse))
}

impl<'a, 'e> Translator<'a, 'e> {
    pub fn new(evaluator: &'a mut Evaluator<'e>) -> Self {
        Self { evaluator, variables: 0, formulas: 0 }
    }

    pub fn fresh(&mut self) -> String {
        self.variables += 1;
        format!("?v{}", self.variables)
    }

    fn term(&self, constant: Const) -> TermRef<'e> {
        self.evaluator.logic.term(constant)
    }

    /// The pattern that binds `node` to exactly the nodes of `target`, if there is one.
    pub fn target(&mut self, node: &str, target: Target) -> Result<Option<NodePattern>, Failure> {
        let step = match target {
            Target::Node(_) | Target::Where(_) | Target::Selected(_) => return Ok(None),
            Target::Class(class) => return Ok(Some(self.instances(node, class)?)),
            Target::SubjectsOf(predicate) => Step { predicate, is_inverse: false },
            Target::ObjectsOf(predicate) => Step { predicate, is_inverse: true },
        };
        let other = self.fresh();
        Ok(Some(NodePattern { text: self.edge(node, step, &other), can_repeat: true }))
    }

    pub fn instances(&mut self, node: &str, class: Const) -> Result<NodePattern, Failure> {
        let graph = self.evaluator.graph;
        let classes = self.evaluator.subclasses(class)?;
        let variable = self.fresh();
        let listed: Vec<String> = classes.iter().map(|&id| graph.term(id).to_string()).collect();
        let text = match &listed[..] {
            _ if classes.iter().any(|&id| graph.term(id).is_blank_node()) => {
                format!("{node} a {variable} . {variable} {}* {} .", rdfs::SUB_CLASS_OF, self.term(class))
            }
            [only] => format!("{node} a {only} ."),
            _ => format!("{node} a {variable} . FILTER ({variable} IN ({}))", listed.join(", ")),
        };
        Ok(NodePattern { text, can_repeat: classes.len() > 1 })
    }

    pub fn edge(&self, from: &str, step: Step, to: &str) -> String {
        let predicate = self.term(step.predicate);
        if step.is_inverse {
            format!("{to} {predicate} {from} .")
        } else {
            format!("{from} {predicate} {to} .")
        }
    }

    /// The triples of a walk along `steps`, of which there is at least one. A sufficient one never [`turns`] at a literal.
    pub fn walk(&mut self, from: &str, steps: &[Step], to: &str, approximation: Approximation) -> String {
        let mut parts = Vec::new();
        let mut node = from.to_owned();
        for (position, &step) in steps.iter().enumerate() {
            let next = if position + 1 == steps.len() { to.to_owned() } else { self.fresh() };
            parts.push(self.edge(&node, step, &next));
            if step.is_inverse && approximation == Approximation::Sufficient {
                parts.push(format!("FILTER (!isLiteral({node}))"));
            }
            node = next;
        }
        parts.join(" ")
    }

    /// The translation of `formula` at `node`.
    pub fn condition(
        &mut self,
        formula: Formula,
        node: &str,
        approximation: Approximation,
    ) -> Result<Condition, Failure> {
        let logic = self.evaluator.logic;
        if formula.is_negated() {
            return Ok(self.condition(!formula, node, approximation.opposite())?.not());
        }
        if formula == Formula::TRUE {
            return Ok(Condition::Known(true));
        }
        if self.formulas == MAX_FORMULAS {
            return Ok(approximation.trivial());
        }
        self.formulas += 1;
        if let Some(expansion) = logic.expansion(formula) {
            return self.condition(expansion, node, approximation);
        }
        let is_sufficient = approximation == Approximation::Sufficient;
        let server_has_everything =
            self.evaluator.graph.server().is_some_and(|server| server.has_everything());
        Ok(match logic.form(formula) {
            Form::And(parts) => {
                let mut conditions = Vec::new();
                for &part in parts.iter() {
                    conditions.push(self.condition(part, node, approximation)?);
                }
                Condition::all(conditions)
            }
            Form::OneOf(members) => self.is_one_of(node, members, approximation),
            Form::Test(test) => terms::passes(logic, node, test, approximation),
            &Form::Class(class) => Condition::Known(true).exists(self.instances(node, class)?.text),
            &Form::AtLeast(count, path, shape) => self.at_least(node, count, path, shape, approximation)?,
            Form::Closed(allowed) if is_sufficient && server_has_everything => {
                let predicate = self.fresh();
                let value = self.fresh();
                let is_forbidden = self.is_one_of(&predicate, allowed, approximation).not();
                is_forbidden.exists(format!("{node} {predicate} {value} .")).not()
            }
            &Form::UniqueLang(path) if is_sufficient => self.has_unique_languages(node, path),
            _ => approximation.trivial(),
        })
    }

    fn at_least(
        &mut self,
        node: &str,
        count: u64,
        path: PathId,
        shape: Formula,
        approximation: Approximation,
    ) -> Result<Condition, Failure> {
        let Some(steps) = steps_of(self.evaluator, path) else { return Ok(approximation.trivial()) };
        if count > MAX_NAMED_VALUES && approximation == Approximation::Sufficient {
            return Ok(approximation.trivial());
        }
        let values: Vec<String> = (0..count.min(MAX_NAMED_VALUES)).map(|_| self.fresh()).collect();
        let mut walks = Vec::new();
        let mut parts = Vec::new();
        for (position, value) in values.iter().enumerate() {
            walks.push(self.walk(node, &steps, value, approximation));
            for other in &values[..position] {
                parts.push(terms::differ(other, value, approximation));
            }
            parts.push(self.condition(shape, value, approximation)?);
        }
        let has_values = Condition::all(parts).exists(walks.join(" "));
        if approximation == Approximation::Sufficient {
            return Ok(has_values);
        }
        Ok(Condition::any(vec![has_values, self.turns_at_literal(node, &steps)]))
    }

    fn turns_at_literal(&mut self, node: &str, steps: &[Step]) -> Condition {
        let mut options = Vec::new();
        for taken in turns(steps) {
            if taken == 0 {
                options.push(Condition::Sparql(format!("isLiteral({node})")));
                continue;
            }
            let turn = self.fresh();
            let walk = self.walk(node, &steps[..taken], &turn, Approximation::Necessary);
            options.push(Condition::Sparql(format!("isLiteral({turn})")).exists(walk));
        }
        Condition::any(options)
    }

    fn is_one_of(&self, node: &str, members: &[Const], approximation: Approximation) -> Condition {
        let members: Vec<TermRef<'_>> = members.iter().map(|&member| self.term(member)).collect();
        terms::is_one_of(node, &members, approximation)
    }

    /// A sufficient condition for `sh:uniqueLang`.
    fn has_unique_languages(&mut self, node: &str, path: PathId) -> Condition {
        let Some(steps) = steps_of(self.evaluator, path) else { return Condition::Known(false) };
        let a = self.fresh();
        let b = self.fresh();
        let walks = [&a, &b].map(|value| self.walk(node, &steps, value, Approximation::Necessary));
        let has_clash = terms::share_language(&a, &b).exists(walks.join(" "));
        Condition::any(vec![has_clash, self.turns_at_literal(node, &steps)]).not()
    }
}
