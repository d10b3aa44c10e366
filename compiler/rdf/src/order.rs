//! The one fixed order of terms, the same on every back end.

use std::cmp::Ordering;

use oxrdf::{LiteralRef, TermRef, Triple};

use crate::xsd::Value;
use crate::{Language, TermView, as_triple_term, triple_parts};

/// Blank nodes, then IRIs, then literals by kind and value, with the text as the tie-break. Triple terms come
/// last, by subject, predicate and object.
pub fn term_order(left: TermRef<'_>, right: TermRef<'_>) -> Ordering {
    match (TermView::of(left), TermView::of(right)) {
        (TermView::Literal(a), TermView::Literal(b)) => {
            Value::of(a).total_cmp(&Value::of(b)).then_with(|| spelling_order(a, b))
        }
        (TermView::NamedNode(a), TermView::NamedNode(b)) => a.as_str().cmp(b.as_str()),
        (TermView::BlankNode(a), TermView::BlankNode(b)) => a.as_str().cmp(b.as_str()),
        (TermView::Triple(a), TermView::Triple(b)) => compare_parts(a, b, term_order),
        (a, b) => rank(a).cmp(&rank(b)),
    }
}

fn rank(term: TermView<'_>) -> u8 {
    match term {
        TermView::BlankNode(_) => 0,
        TermView::NamedNode(_) => 1,
        TermView::Literal(_) => 2,
        TermView::Triple(_) => 3,
    }
}

fn compare_parts(
    left: &Triple,
    right: &Triple,
    compare: fn(TermRef<'_>, TermRef<'_>) -> Ordering,
) -> Ordering {
    let mut ordering = Ordering::Equal;
    for (left, right) in triple_parts(left).into_iter().zip(triple_parts(right)) {
        ordering = ordering.then_with(|| compare(left, right));
    }
    ordering
}

fn spelling_order(left: LiteralRef<'_>, right: LiteralRef<'_>) -> Ordering {
    let by_text = left.value().cmp(right.value());
    by_text
        .then_with(|| Language::of(left).cmp(&Language::of(right)))
        .then_with(|| left.datatype().cmp(&right.datatype()))
}

/// A term whose value has been read, so that sorting need not read it for each comparison.
pub(crate) struct OrderKey<'a> {
    term: TermRef<'a>,
    value: Value<'a>,
}

impl<'a> OrderKey<'a> {
    pub fn of(term: TermRef<'a>) -> Self {
        Self { term, value: Value::of_term(term) }
    }

    /// [`term_order`], except that two spellings of one value are a tie.
    pub fn compare(&self, other: &OrderKey<'_>) -> Ordering {
        let (TermRef::Literal(left), TermRef::Literal(right)) = (self.term, other.term) else {
            return match (as_triple_term(self.term), as_triple_term(other.term)) {
                (Some(left), Some(right)) => {
                    compare_parts(left, right, |a, b| OrderKey::of(a).compare(&OrderKey::of(b)))
                }
                _ => term_order(self.term, other.term),
            };
        };
        let by_value = self.value.total_cmp(&other.value);
        match self.value {
            Value::String(_) | Value::Tagged(_) | Value::Other => {
                by_value.then_with(|| spelling_order(left, right))
            }
            _ => by_value,
        }
    }
}
