//! The one fixed order of terms, the same on every back end.

use std::cmp::Ordering;

use oxrdf::TermRef;

use crate::xsd::Value;

/// Blank nodes, then IRIs, then literals by kind and value, with the text as the tie-break.
pub fn term_order(left: TermRef<'_>, right: TermRef<'_>) -> Ordering {
    match (left, right) {
        (TermRef::NamedNode(a), TermRef::NamedNode(b)) => a.as_str().cmp(b.as_str()),
        (TermRef::BlankNode(a), TermRef::BlankNode(b)) => a.as_str().cmp(b.as_str()),
        (TermRef::Literal(a), TermRef::Literal(b)) => Value::of(a).total_cmp(&Value::of(b)).then_with(|| {
            (a.value(), a.language(), a.datatype()).cmp(&(b.value(), b.language(), b.datatype()))
        }),
        (TermRef::BlankNode(_), _) | (_, TermRef::Literal(_)) => Ordering::Less,
        _ => Ordering::Greater,
    }
}
