//! Triplestore schemas: the triples that a graph may have, and those that it must.

use lsh_diagnostic::Span;
use lsh_shacl::{Const, Formula, Logic, Target};
use rustc_hash::FxHashSet;

use crate::triple::TripleOf;

/// The terms that one position of a pattern admits. The variants are ordered from the narrowest to the widest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum AllowedTerms {
    Only(Const),
    /// Any IRI or blank node. It is written `?iri`.
    NonLiteral,
    Any,
}

impl AllowedTerms {
    /// The terms that both admit, if there are any.
    pub fn meet(self, other: AllowedTerms, logic: &Logic) -> Option<AllowedTerms> {
        match (self.min(other), self.max(other)) {
            (AllowedTerms::Only(a), AllowedTerms::Only(b)) if a != b => None,
            (AllowedTerms::Only(term), AllowedTerms::NonLiteral)
                if !lsh_rdf::is_resource(logic.term(term)) =>
            {
                None
            }
            (narrower, _) => Some(narrower),
        }
    }

    pub fn constant(self) -> Option<Const> {
        match self {
            AllowedTerms::Only(term) => Some(term),
            AllowedTerms::NonLiteral | AllowedTerms::Any => None,
        }
    }
}

/// A set of triples that a schema allows.
pub type SchemaPattern = TripleOf<AllowedTerms>;

/// The pattern that every triple matches.
pub const ANY_TRIPLE: SchemaPattern =
    TripleOf::new(AllowedTerms::NonLiteral, AllowedTerms::NonLiteral, AllowedTerms::Any);

impl SchemaPattern {
    /// The pattern of all triples with `predicate` and one of `objects`.
    pub fn with_predicate(predicate: Const, objects: AllowedTerms) -> Self {
        Self::new(AllowedTerms::NonLiteral, AllowedTerms::Only(predicate), objects)
    }

    /// The triples that match both patterns, if there are any.
    pub fn meet(self, other: Self, logic: &Logic) -> Option<Self> {
        Some(Self {
            subject: self.subject.meet(other.subject, logic)?,
            predicate: self.predicate.meet(other.predicate, logic)?,
            object: self.object.meet(other.object, logic)?,
        })
    }

    pub fn is_within(self, outer: Self, logic: &Logic) -> bool {
        self.meet(outer, logic) == Some(self)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AtomTerm {
    Constant(Const),
    Variable(usize),
}

impl AtomTerm {
    pub fn constant(self) -> Option<Const> {
        match self {
            AtomTerm::Constant(term) => Some(term),
            AtomTerm::Variable(_) => None,
        }
    }

    pub fn is_variable(self) -> bool {
        matches!(self, AtomTerm::Variable(_))
    }
}

/// A triple with variables, in a rule or in an existential constraint.
pub type Atom = TripleOf<AtomTerm>;

impl Atom {
    pub fn mentions(self, term: AtomTerm) -> bool {
        self.into_array().contains(&term)
    }
}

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
pub struct TriplestoreSchema {
    pub patterns: Vec<SchemaPattern>,
    pub existentials: Vec<Existential>,
    /// In an open schema, the patterns restrict only these predicates, and any other triple is allowed.
    pub(crate) restricted_predicates: Option<FxHashSet<Const>>,
}

impl TriplestoreSchema {
    /// Whether some pattern admits a triple that matches `pattern`.
    pub(crate) fn admits_some(&self, pattern: SchemaPattern, logic: &Logic) -> bool {
        self.patterns.iter().any(|own| own.meet(pattern, logic).is_some())
    }

    /// Whether some pattern admits a triple with `predicate`.
    pub fn admits_predicate(&self, predicate: Const, logic: &Logic) -> bool {
        self.admits_some(SchemaPattern::with_predicate(predicate, AllowedTerms::Any), logic)
    }

    /// Whether `predicate` is, or can stand for, one of which an open schema allows every triple.
    pub(crate) fn may_be_unrestricted(&self, predicate: AtomTerm) -> bool {
        match (&self.restricted_predicates, predicate) {
            (None, _) => false,
            (Some(restricted), AtomTerm::Constant(predicate)) => !restricted.contains(&predicate),
            (Some(_), AtomTerm::Variable(_)) => true,
        }
    }

    /// Adds `pattern` in place of those that it subsumes. Returns false if it admits nothing new.
    pub(crate) fn allow(&mut self, pattern: SchemaPattern, logic: &Logic) -> bool {
        let Some(pattern) = pattern.meet(ANY_TRIPLE, logic) else { return false };
        if self.patterns.iter().any(|&known| pattern.is_within(known, logic)) {
            return false;
        }
        self.patterns.retain(|known| !known.is_within(pattern, logic));
        self.patterns.push(pattern);
        true
    }
}
