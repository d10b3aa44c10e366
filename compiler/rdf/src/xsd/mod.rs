//! What literals mean: which are well-formed, their values, and how those compare.

mod lexical;
mod number;
mod value;

pub use lexical::{INTEGER_TYPES, integer_bounds, is_well_formed};
pub use number::Number;
use oxrdf::{Term, TermRef};
pub use value::Value;

/// `term` as Oxigraph stores it and as its expressions return it: `"01"^^xsd:int` becomes `1`.
pub fn normalize(term: TermRef<'_>) -> Term {
    spareval::ExpressionTerm::from(term.into_owned()).into()
}
