//! The form in which an Oxigraph store keeps a literal.

use oxrdf::{Literal, LiteralRef, NamedNodeRef, Term, TermRef};
use oxsdatatypes::{Boolean, Decimal, Double, Float, Integer};

use super::{TEMPORAL_TYPES, Temporal, integer_bounds};
use crate::map_basic_terms;
use crate::vocab::xsd;

/// `term` as Oxigraph stores it: `"01"^^xsd:int` becomes `1`, within a triple term too.
pub fn normalize(term: TermRef<'_>) -> Term {
    map_basic_terms(term, &mut normalize_basic)
}

/// Whether [`normalize`] can change a literal of `datatype`.
pub fn is_stored_by_value(datatype: NamedNodeRef<'_>) -> bool {
    matches!(datatype, xsd::BOOLEAN | xsd::DECIMAL | xsd::FLOAT | xsd::DOUBLE)
        || integer_bounds(datatype).is_some()
        || TEMPORAL_TYPES.contains(&datatype)
}

fn normalize_basic(term: TermRef<'_>) -> Term {
    if let TermRef::Literal(literal) = term
        && let Some(stored) = stored_by_value(literal)
    {
        return stored.into();
    }
    term.into_owned()
}

/// `None` if the store keeps the literal's text.
fn stored_by_value(literal: LiteralRef<'_>) -> Option<Literal> {
    let text = literal.value();
    Some(match literal.datatype() {
        xsd::STRING => return None,
        xsd::BOOLEAN => text.parse::<Boolean>().ok()?.into(),
        xsd::DECIMAL => text.parse::<Decimal>().ok()?.into(),
        xsd::FLOAT => text.parse::<Float>().ok()?.into(),
        xsd::DOUBLE => text.parse::<Double>().ok()?.into(),
        datatype if integer_bounds(datatype).is_some() => text.parse::<Integer>().ok()?.into(),
        _ => Temporal::parse(literal)?.to_literal(),
    })
}
