//! The one fixed order of terms, the same on every back end.

use std::cmp::Ordering;

use oxrdf::{LiteralRef, TermRef};

use crate::xsd::Value;

/// Blank nodes, then IRIs, then literals by kind and value, with the text as the tie-break.
pub fn term_order(left: TermRef<'_>, right: TermRef<'_>) -> Ordering {
    match (left, right) {
        (TermRef::Literal(a), TermRef::Literal(b)) => {
            Value::of(a).total_cmp(&Value::of(b)).then_with(|| spelling_order(a, b))
        }
        (TermRef::NamedNode(a), TermRef::NamedNode(b)) => a.as_str().cmp(b.as_str()),
        (TermRef::BlankNode(a), TermRef::BlankNode(b)) => a.as_str().cmp(b.as_str()),
        (TermRef::BlankNode(_), _) | (_, TermRef::Literal(_)) => Ordering::Less,
        _ => Ordering::Greater,
    }
}

fn spelling_order(left: LiteralRef<'_>, right: LiteralRef<'_>) -> Ordering {
    let by_text = left.value().cmp(right.value());
    by_text
        .then_with(|| left.language().cmp(&right.language()))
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
            return term_order(self.term, other.term);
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
