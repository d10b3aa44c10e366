//! Conditions on a term alone, whatever graph it is in.

use std::cmp::Ordering;
use std::sync::Arc;

use lsh_rdf::TermView;
use lsh_rdf::xsd::{Value, is_well_formed};
use oxrdf::TermRef;

use super::{Const, Logic};
use crate::Pattern;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NodeKind {
    Iri,
    Blank,
    Literal,
    Triple,
}

impl NodeKind {
    pub const ALL: [NodeKind; 4] = [NodeKind::Iri, NodeKind::Blank, NodeKind::Literal, NodeKind::Triple];

    /// The local name of each node kind of SHACL, with the kinds that it allows.
    pub(crate) const NAMED: [(&str, &[NodeKind]); 7] = [
        ("IRI", &[NodeKind::Iri]),
        ("BlankNode", &[NodeKind::Blank]),
        ("Literal", &[NodeKind::Literal]),
        ("BlankNodeOrIRI", &[NodeKind::Iri, NodeKind::Blank]),
        ("BlankNodeOrLiteral", &[NodeKind::Blank, NodeKind::Literal]),
        ("IRIOrLiteral", &[NodeKind::Iri, NodeKind::Literal]),
        ("TripleTerm", &[NodeKind::Triple]),
    ];
}

/// How a value must compare with a bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Above,
    AtLeast,
    Below,
    AtMost,
}

impl Comparison {
    pub fn is_lower_bound(self) -> bool {
        matches!(self, Comparison::Above | Comparison::AtLeast)
    }

    pub fn is_strict(self) -> bool {
        matches!(self, Comparison::Above | Comparison::Below)
    }

    /// The comparison that holds when this one does not, among values that compare.
    pub fn opposite(self) -> Self {
        match self {
            Comparison::Above => Comparison::AtMost,
            Comparison::AtLeast => Comparison::Below,
            Comparison::Below => Comparison::AtLeast,
            Comparison::AtMost => Comparison::Above,
        }
    }

    pub fn accepts(self, ordering: Option<Ordering>) -> bool {
        match ordering {
            Some(Ordering::Greater) => self.is_lower_bound(),
            Some(Ordering::Less) => !self.is_lower_bound(),
            Some(Ordering::Equal) => !self.is_strict(),
            None => false,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    Kind(NodeKind),
    /// A well-formed literal of the datatype.
    Datatype(Const),
    Range(Comparison, Const),
    /// The least number of characters in an IRI or in a literal's text. No other term has a length.
    MinLength(u64),
    Pattern(Arc<Pattern>),
    /// A language range, in lower case.
    Language(Arc<str>),
}

/// Whether `tag` matches `range` by basic filtering, as in SPARQL's `langMatches`.
pub fn language_matches(tag: &str, range: &str) -> bool {
    if tag.is_empty() {
        return false;
    }
    if range == "*" {
        return true;
    }
    let Some((start, rest)) = tag.split_at_checked(range.len()) else { return false };
    start.eq_ignore_ascii_case(range) && (rest.is_empty() || rest.starts_with('-'))
}

impl Logic {
    /// Whether `term` passes `test`. The result is `None` if a pattern with back-references ran out of steps.
    pub fn passes(&self, test: &Test, term: TermRef<'_>) -> Option<bool> {
        let (kind, text, literal) = match TermView::of(term) {
            TermView::NamedNode(iri) => (NodeKind::Iri, iri.as_str(), None),
            TermView::Literal(literal) => (NodeKind::Literal, literal.value(), Some(literal)),
            TermView::BlankNode(_) => return Some(matches!(test, Test::Kind(NodeKind::Blank))),
            TermView::Triple(_) => return Some(matches!(test, Test::Kind(NodeKind::Triple))),
        };
        Some(match test {
            Test::Kind(wanted) => *wanted == kind,
            Test::Datatype(datatype) => literal.is_some_and(|literal| {
                literal.datatype().as_str() == self.iri(*datatype) && is_well_formed(literal)
            }),
            Test::Range(comparison, bound) => {
                comparison.accepts(Value::of_term(term).compare(&Value::of_term(self.term(*bound))))
            }
            Test::MinLength(length) => text.chars().count() as u64 >= *length,
            Test::Pattern(pattern) => pattern.is_match(text)?,
            Test::Language(range) => {
                literal.and_then(|literal| literal.language()).is_some_and(|tag| language_matches(tag, range))
            }
        })
    }
}
