//! What literals mean: which are well-formed, their values, how those compare, and arithmetic on them.
//!
//! Programs, the validator and queries all read literals through this module.

mod calendar;
mod exact;
mod lexical;
mod number;
mod numeric;
mod stored;
mod value;

pub(crate) use calendar::{TEMPORAL_TYPES, Temporal};
pub(crate) use exact::{ArithmeticError, Exact, MAX_DIGITS, Rounding};
pub(crate) use lexical::parse_boolean;
pub use lexical::{INTEGER_TYPES, integer_bounds, is_well_formed};
pub use number::Number;
pub(crate) use numeric::{Numeric, Operator, Precision};
pub use stored::{is_stored_by_value, normalize};
pub use value::Value;
