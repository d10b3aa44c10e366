//! Formulas in the syntax of types, for messages.

use lsh_rdf::Prefixes;
use oxrdf::NamedNode;

use super::{Comparison, Const, Form, Formula, Logic, Pair, PathId, Test};

/// How many forms are spelt out before the rest becomes `…`.
const SHOWN_FORMS: usize = 24;

#[derive(Clone, Debug)]
pub(super) enum Name {
    Declared(Box<str>),
    Iri(NamedNode),
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Union,
    Intersection,
    Tight,
}

impl Logic {
    /// Has `formula` shown by the name that a program gave it.
    pub fn name(&mut self, formula: Formula, name: &str) {
        self.names.insert(formula, Name::Declared(name.into()));
    }

    pub(crate) fn name_after_shape(&mut self, formula: Formula, shape: &NamedNode) {
        if formula.positive() != Formula::TRUE {
            self.names.entry(formula).or_insert_with(|| Name::Iri(shape.clone()));
        }
    }

    pub fn has_name(&self, formula: Formula) -> bool {
        self.names.contains_key(&formula) || self.as_base(formula).is_some()
    }

    pub fn show(&self, formula: Formula, prefixes: &Prefixes) -> String {
        Writer { logic: self, prefixes, budget: SHOWN_FORMS }.formula(formula, Binding::Union)
    }

    pub fn show_path(&self, path: PathId, prefixes: &Prefixes) -> String {
        self.path(path).show(&|&predicate| prefixes.show(self.term(predicate)))
    }

    /// The parts of a conjunction, through any nesting that has no name.
    pub fn conjuncts(&self, formula: Formula) -> Vec<Formula> {
        let mut parts = vec![formula];
        let mut at = 0;
        while at < parts.len() && parts.len() < 1000 {
            let is_named =
                at > 0 && self.names.contains_key(&parts[at]) || self.as_base(!parts[at]).is_some();
            match self.form(parts[at]) {
                Form::And(inner) if !parts[at].is_negated() && !is_named => {
                    drop(parts.splice(at..=at, inner.iter().copied()))
                }
                _ => at += 1,
            }
        }
        parts
    }
}

struct Writer<'a> {
    logic: &'a Logic,
    prefixes: &'a Prefixes,
    budget: usize,
}

impl Writer<'_> {
    fn name(&self, formula: Formula) -> Option<String> {
        let declared = || match self.logic.names.get(&formula)? {
            Name::Declared(name) => Some(name.to_string()),
            Name::Iri(iri) => Some(self.prefixes.show(iri)),
        };
        self.logic.as_base(formula).map(|base| base.name().into()).or_else(declared)
    }

    fn term(&self, constant: Const) -> String {
        self.prefixes.show(self.logic.term(constant))
    }

    fn formula(&mut self, formula: Formula, context: Binding) -> String {
        if let Some(name) = self.name(formula).or_else(|| Some(format!("!{}", self.name(!formula)?))) {
            return name;
        }
        if self.budget == 0 {
            return "…".into();
        }
        self.budget -= 1;
        let (text, binding) = match self.logic.form(formula) {
            Form::And(_) if !formula.is_negated() => {
                (self.conjunction(self.logic.conjuncts(formula)), Binding::Intersection)
            }
            Form::And(parts) => {
                (self.list(parts.iter().map(|&part| !part), " | ", Binding::Union), Binding::Union)
            }
            Form::AtLeast(..) => (self.conjunction(vec![formula]), Binding::Intersection),
            Form::Given(_, inner) => return self.formula(inner.signed(!formula.is_negated()), context),
            _ if formula.is_negated() => {
                (format!("!{}", self.formula(!formula, Binding::Tight)), Binding::Tight)
            }
            Form::OneOf(members) if members.len() > 1 => {
                let shown: Vec<String> =
                    members.iter().take(6).map(|&it| format!("value {}", self.term(it))).collect();
                (shown.join(" | ") + if members.len() > 6 { " | …" } else { "" }, Binding::Union)
            }
            form => (self.atom(form), Binding::Tight),
        };
        if binding < context { format!("({text})") } else { text }
    }

    fn list(&mut self, parts: impl Iterator<Item = Formula>, separator: &str, context: Binding) -> String {
        let mut shown: Vec<String> = parts.map(|part| self.formula(part, context)).collect();
        shown.dedup();
        shown.join(separator)
    }

    /// The bounds and the `∀` of one path are gathered into one `has`.
    fn conjunction(&mut self, mut parts: Vec<Formula>) -> String {
        let mut shown = Vec::new();
        while !parts.is_empty() {
            let first = parts.remove(0);
            let (None, &Form::AtLeast(count, path, shape)) = (self.name(first), self.logic.form(first))
            else {
                shown.push(self.formula(first, Binding::Intersection));
                continue;
            };
            let path_text = self.logic.show_path(path, self.prefixes);
            if shape != Formula::TRUE && !(first.is_negated() && count == 1) {
                let bounds =
                    if first.is_negated() { format!("0..{}", count - 1) } else { format!("{count}..") };
                shown.push(format!("count {path_text} [{bounds}] {}", self.formula(shape, Binding::Tight)));
                continue;
            }
            let (mut min, mut max, mut each) = (0, u64::MAX, Vec::new());
            let mut absorb = |part: Formula| {
                match *self.logic.form(part) {
                    Form::AtLeast(_, other, _) if other != path => return false,
                    Form::AtLeast(count, _, Formula::TRUE) if part.is_negated() => max = max.min(count - 1),
                    Form::AtLeast(count, _, Formula::TRUE) => min = min.max(count),
                    Form::AtLeast(1, _, shape) if part.is_negated() => each.push(!shape),
                    _ => return false,
                }
                true
            };
            absorb(first);
            parts.retain(|&part| !absorb(part));
            let values = match each[..] {
                [] => "node".into(),
                [only] => self.formula(only, Binding::Tight),
                _ => format!("({})", self.list(each.into_iter(), " & ", Binding::Intersection)),
            };
            shown.push(format!(
                "has {path_text} [{min}..{}] {values}",
                if max == u64::MAX { String::new() } else { max.to_string() }
            ));
        }
        shown.dedup();
        shown.join(" & ")
    }

    /// What types have no syntax for is shown as SHACL in brackets.
    fn atom(&self, form: &Form) -> String {
        let path = |path: &PathId| self.logic.show_path(*path, self.prefixes);
        match form {
            Form::OneOf(members) => format!("value {}", self.term(members[0])),
            Form::Class(class) => format!("class {}", self.term(*class)),
            Form::Test(Test::Datatype(datatype)) => format!("datatype {}", self.term(*datatype)),
            Form::Test(Test::Range(comparison, bound)) => {
                format!("[sh:{} {}]", comparison.parameter(), self.term(*bound))
            }
            Form::Test(Test::MinLength(length)) => format!("[sh:minLength {length}]"),
            Form::Test(Test::Pattern(pattern)) => format!("[sh:pattern {:?}]", pattern.source()),
            Form::Test(Test::Language(range)) => format!("[sh:languageIn ({range:?})]"),
            Form::Pair(relation, own, other) => {
                format!("[{} sh:{} {}]", path(own), relation.parameter(), self.term(*other))
            }
            Form::UniqueLang(own) => format!("[{} sh:uniqueLang true]", path(own)),
            Form::Closed(_) => "[sh:closed true]".into(),
            Form::Sparql(_) => "[sh:sparql …]".into(),
            _ => "[a recursive shape]".into(),
        }
    }
}

impl Comparison {
    /// The SHACL property that states it.
    pub fn parameter(self) -> &'static str {
        match self {
            Comparison::Above => "minExclusive",
            Comparison::AtLeast => "minInclusive",
            Comparison::Below => "maxExclusive",
            Comparison::AtMost => "maxInclusive",
        }
    }
}

impl Pair {
    /// The SHACL property that states it.
    pub fn parameter(self) -> &'static str {
        match self {
            Pair::Equals => "equals",
            Pair::Disjoint => "disjoint",
            Pair::LessThan => "lessThan",
            Pair::LessThanOrEquals => "lessThanOrEquals",
        }
    }
}
