//! Triplestore schemas: the triples that a graph may have, and those that it must.

use lsh_diagnostic::Span;
use lsh_shacl::{Const, Formula, Logic, Target};
use rustc_hash::FxHashSet;

/// One position of a pattern: a set of terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Place {
    Term(Const),
    /// Any term but a literal.
    Iri,
    Any,
}

pub type Pattern = [Place; 3];

/// What each position of a triple admits.
pub const ANY_TRIPLE: Pattern = [Place::Iri, Place::Iri, Place::Any];

impl Place {
    /// The terms that both admit, if there are any.
    pub fn meet(self, other: Place, logic: &Logic) -> Option<Place> {
        match (self.min(other), self.max(other)) {
            (Place::Term(a), Place::Term(b)) if a != b => None,
            (Place::Term(it), Place::Iri) if logic.term(it).is_literal() => None,
            (narrower, _) => Some(narrower),
        }
    }
}

pub fn meet(a: Pattern, b: Pattern, logic: &Logic) -> Option<Pattern> {
    Some([a[0].meet(b[0], logic)?, a[1].meet(b[1], logic)?, a[2].meet(b[2], logic)?])
}

pub fn is_within(inner: Pattern, outer: Pattern, logic: &Logic) -> bool {
    meet(inner, outer, logic) == Some(inner)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Argument {
    Term(Const),
    Variable(usize),
}

pub type Atom = [Argument; 3];

/// Whenever `body` matches, so does `head`, for some value of the variables that only it has.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Existential {
    pub body: Atom,
    pub head: Atom,
    pub span: Span,
    pub(crate) origin: Option<Origin>,
}

/// The SHACL constraint that an existential one stands for. The two agree on graphs without subclasses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Origin {
    pub target: Target,
    pub formula: Formula,
    /// If the body stands for being an instance of a class: that class, whose subclasses count too.
    pub body_class: Option<Const>,
}

impl Existential {
    /// Two atoms have no more variables than this.
    pub const VARIABLES: usize = 6;
}

/// A graph is an instance if each of its triples matches a pattern, and the existential constraints hold.
#[derive(Clone, Debug, Default)]
pub struct Schema {
    pub patterns: Vec<Pattern>,
    pub existentials: Vec<Existential>,
    /// In an open schema, the patterns limit only these predicates, and any other triple is allowed.
    pub(crate) limited_predicates: Option<FxHashSet<Const>>,
}

impl Schema {
    /// Whether some pattern admits a triple that matches `pattern`.
    pub fn admits_some(&self, pattern: Pattern, logic: &Logic) -> bool {
        self.patterns.iter().any(|&own| meet(own, pattern, logic).is_some())
    }

    /// Whether `predicate` is, or can stand for, one of which an open schema allows every triple.
    pub(crate) fn may_be_unlimited(&self, predicate: Argument) -> bool {
        match (&self.limited_predicates, predicate) {
            (None, _) => false,
            (Some(limited), Argument::Term(predicate)) => !limited.contains(&predicate),
            (Some(_), Argument::Variable(_)) => true,
        }
    }

    /// Adds `pattern` in place of those that it subsumes. False if it admits nothing new.
    pub fn allow(&mut self, pattern: Pattern, logic: &Logic) -> bool {
        let Some(pattern) = meet(pattern, ANY_TRIPLE, logic) else { return false };
        let is_new = !self.patterns.iter().any(|&known| is_within(pattern, known, logic));
        if is_new {
            self.patterns.retain(|&known| !is_within(known, pattern, logic));
            self.patterns.push(pattern);
        }
        is_new
    }
}
