//! Formulas in the syntax of types, for messages.

use lsh_rdf::Prefixes;
use oxrdf::NamedNode;

use super::{Comparison, Const, Form, Formula, Logic, Pair, PathId, Relation, Test};

/// How many forms are spelt out before the rest becomes `…`.
const SHOWN_FORMS: usize = 24;
const SHOWN_MEMBERS: usize = 6;
/// A conjunction is no longer flattened once it has this many parts.
const MAX_CONJUNCTS: usize = 1000;

#[derive(Clone, Debug)]
pub(super) enum Name {
    Declared(Box<str>),
    Iri(NamedNode),
    /// The words for a constraint of SHACL whose formula is too long to read.
    BuiltIn(&'static str),
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Union,
    Intersection,
    Tight,
}

impl Logic {
    /// Records the name that a program gave to `formula`, by which it is shown from now on.
    pub fn name(&mut self, formula: Formula, name: &str) {
        self.names.insert(formula, Name::Declared(name.into()));
    }

    pub(crate) fn name_built_in(&mut self, formula: Formula, words: &'static str) {
        self.names.insert(formula, Name::BuiltIn(words));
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
        Writer { logic: self, prefixes, forms_left: SHOWN_FORMS }.formula(formula, Precedence::Union)
    }

    pub fn show_path(&self, path: PathId, prefixes: &Prefixes) -> String {
        self.path(path).show(&|&predicate| prefixes.show(self.term(predicate)))
    }

    /// The parts of a conjunction, through any nesting that has no name.
    pub fn conjuncts(&self, formula: Formula) -> Vec<Formula> {
        let mut parts = vec![formula];
        let mut index = 0;
        while index < parts.len() && parts.len() < MAX_CONJUNCTS {
            let part = parts[index];
            let is_named = match self.names.get(&part) {
                Some(Name::BuiltIn(_)) => part != formula,
                Some(_) if index > 0 => true,
                _ => self.as_base(!part).is_some(),
            };
            match self.form(part) {
                Form::And(inner) if !part.is_negated() && !is_named => {
                    parts.splice(index..=index, inner.iter().copied());
                }
                _ => index += 1,
            }
        }
        parts
    }
}

/// How many values a path has, and what each of them meets.
struct PathValues {
    path: PathId,
    min: u64,
    max: Option<u64>,
    each: Vec<Formula>,
}

impl PathValues {
    /// Takes in `formula` if it is an unqualified count or a `∀` on the path. Returns whether it is.
    fn absorb(&mut self, formula: Formula, logic: &Logic) -> bool {
        match *logic.form(formula) {
            Form::AtLeast(_, path, _) if path != self.path => return false,
            Form::AtLeast(count, _, Formula::TRUE) if formula.is_negated() => {
                self.max = Some(self.max.unwrap_or(u64::MAX).min(count - 1));
            }
            Form::AtLeast(count, _, Formula::TRUE) => self.min = self.min.max(count),
            Form::AtLeast(1, _, shape) if formula.is_negated() => self.each.push(!shape),
            _ => return false,
        }
        true
    }
}

struct Writer<'a> {
    logic: &'a Logic,
    prefixes: &'a Prefixes,
    forms_left: usize,
}

impl Writer<'_> {
    fn name(&self, formula: Formula) -> Option<String> {
        if let Some(base) = self.logic.as_base(formula) {
            return Some(base.name().into());
        }
        match self.logic.names.get(&formula)? {
            Name::Declared(name) => Some(name.to_string()),
            Name::BuiltIn(words) => Some(words.to_string()),
            Name::Iri(iri) => Some(self.prefixes.show(iri)),
        }
    }

    fn term(&self, constant: Const) -> String {
        self.prefixes.show(self.logic.term(constant))
    }

    fn formula(&mut self, formula: Formula, context: Precedence) -> String {
        if let Some(name) = self.name(formula) {
            return name;
        }
        if let Some(name) = self.name(!formula) {
            return format!("!{name}");
        }
        if self.forms_left == 0 {
            return "…".into();
        }
        self.forms_left -= 1;
        let (text, precedence) = match self.logic.form(formula) {
            Form::And(_) if !formula.is_negated() => {
                (self.conjunction(self.logic.conjuncts(formula)), Precedence::Intersection)
            }
            Form::And(parts) => {
                (self.list(parts.iter().map(|&part| !part), " | ", Precedence::Union), Precedence::Union)
            }
            Form::AtLeast(..) => (self.conjunction(vec![formula]), Precedence::Intersection),
            Form::Given(_, inner) => return self.formula(inner.signed(!formula.is_negated()), context),
            Form::Related(relation, shape) => {
                let sign = if formula.is_negated() { "" } else { "!" };
                (format!("{sign}{}", self.unrelated(relation, *shape)), Precedence::Tight)
            }
            _ if formula.is_negated() => {
                (format!("!{}", self.formula(!formula, Precedence::Tight)), Precedence::Tight)
            }
            Form::OneOf(members) if members.len() > 1 => {
                let mut shown: Vec<String> = members
                    .iter()
                    .take(SHOWN_MEMBERS)
                    .map(|&member| format!("value {}", self.term(member)))
                    .collect();
                if members.len() > SHOWN_MEMBERS {
                    shown.push("…".into());
                }
                (shown.join(" | "), Precedence::Union)
            }
            form => (self.atom(form), Precedence::Tight),
        };
        if precedence < context { format!("({text})") } else { text }
    }

    fn list(&mut self, parts: impl Iterator<Item = Formula>, separator: &str, context: Precedence) -> String {
        let mut shown: Vec<String> = parts.map(|part| self.formula(part, context)).collect();
        shown.dedup();
        shown.join(separator)
    }

    /// The bounds and the `∀` of one path are gathered into one `has`.
    fn conjunction(&mut self, mut parts: Vec<Formula>) -> String {
        let mut shown = Vec::new();
        while !parts.is_empty() {
            let first = parts.remove(0);
            match *self.logic.form(first) {
                Form::AtLeast(count, path, shape) if self.name(first).is_none() => {
                    let mut values = PathValues { path, min: 0, max: None, each: Vec::new() };
                    if values.absorb(first, self.logic) {
                        parts.retain(|&part| !values.absorb(part, self.logic));
                        shown.push(self.has(values));
                    } else {
                        let path = self.logic.show_path(path, self.prefixes);
                        let bounds = if first.is_negated() {
                            format!("0..{}", count - 1)
                        } else {
                            format!("{count}..")
                        };
                        shown.push(format!(
                            "count {path} [{bounds}] {}",
                            self.formula(shape, Precedence::Tight)
                        ));
                    }
                }
                _ => shown.push(self.formula(first, Precedence::Intersection)),
            }
        }
        shown.dedup();
        shown.join(" & ")
    }

    fn has(&mut self, values: PathValues) -> String {
        let path = self.logic.show_path(values.path, self.prefixes);
        let max = values.max.map_or(String::new(), |max| max.to_string());
        let each = match values.each[..] {
            [] => "node".into(),
            [only] => self.formula(only, Precedence::Tight),
            _ => format!("({})", self.list(values.each.into_iter(), " & ", Precedence::Intersection)),
        };
        format!("has {path} [{}..{max}] {each}", values.min)
    }

    /// The constraint which says that `relation` leads to no node of `shape`.
    fn unrelated(&mut self, relation: &Relation, shape: Formula) -> String {
        match relation {
            Relation::RepeatedMember => "[sh:uniqueMembers true]".into(),
            &Relation::Reifier(predicate) => {
                format!(
                    "[{} sh:reifierShape {}]",
                    self.term(predicate),
                    self.formula(!shape, Precedence::Tight)
                )
            }
            &Relation::UnreifiedValue(predicate) => {
                format!("[{} sh:reificationRequired true]", self.term(predicate))
            }
            Relation::SameValues(predicates) => {
                let shown: Vec<String> = predicates.iter().map(|&predicate| self.term(predicate)).collect();
                format!("[sh:uniqueValuesFor ({})]", shown.join(" "))
            }
        }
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
                format!("[{} sh:{} {}]", path(own), relation.parameter(), path(other))
            }
            Form::UniqueLang(own) => format!("[{} sh:uniqueLang true]", path(own)),
            Form::Closed(_) => "[sh:closed true]".into(),
            Form::InGraph => "[in the graph]".into(),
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
            Pair::SubsetOf => "subsetOf",
            Pair::LessThan => "lessThan",
            Pair::LessThanOrEquals => "lessThanOrEquals",
        }
    }
}
