//! Numeric values, exact at any size.

use std::cmp::Ordering;
use std::fmt;

use bigdecimal::BigDecimal;
use oxrdf::LiteralRef;

use super::{integer_bounds, is_well_formed};
use crate::vocab::xsd;

/// The value of a well-formed numeric literal. Wide values stay text, which compares in linear time.
#[derive(Clone, Copy, Debug)]
pub enum Number<'a> {
    Integer(i64),
    /// An integer beyond 64 bits.
    WideInteger(&'a str),
    Decimal(&'a str),
    Float(f32),
    Double(f64),
}

/// The parts of an integer or a decimal, without leading or trailing zeros.
pub(super) struct Numeral<'a> {
    /// False for every spelling of zero.
    pub is_negative: bool,
    pub whole: &'a str,
    pub fraction: &'a str,
}

impl<'a> Numeral<'a> {
    pub fn of(text: &'a str) -> Self {
        let magnitude = text.trim_start_matches(['+', '-']);
        let (whole, fraction) = magnitude.split_once('.').unwrap_or((magnitude, ""));
        let whole = whole.trim_start_matches('0');
        let fraction = fraction.trim_end_matches('0');
        let is_zero = whole.is_empty() && fraction.is_empty();
        Self { is_negative: text.starts_with('-') && !is_zero, whole, fraction }
    }
}

impl fmt::Display for Numeral<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.is_negative { "-" } else { "" };
        let point = if self.fraction.is_empty() { "" } else { "." };
        write!(f, "{sign}{:0>1}{point}{}", self.whole, self.fraction)
    }
}

pub(super) fn compare_numerals(left: &str, right: &str) -> Ordering {
    let left = Numeral::of(left);
    let right = Numeral::of(right);
    let by_length = left.whole.len().cmp(&right.whole.len());
    let by_magnitude = by_length.then(left.whole.cmp(right.whole)).then(left.fraction.cmp(right.fraction));
    match (left.is_negative, right.is_negative) {
        (false, false) => by_magnitude,
        (true, true) => by_magnitude.reverse(),
        (true, false) => Ordering::Less,
        (false, true) => Ordering::Greater,
    }
}

impl<'a> Number<'a> {
    /// `None` unless `literal` is a well-formed number.
    #[inline]
    pub(crate) fn of(literal: LiteralRef<'a>) -> Option<Self> {
        let text = literal.value();
        let datatype = literal.datatype();
        if datatype == xsd::INTEGER
            && let Ok(small) = text.parse()
        {
            return Some(Number::Integer(small));
        }
        let number = match datatype {
            xsd::DECIMAL => Number::Decimal(text),
            xsd::DOUBLE => Number::Double(text.parse().ok()?),
            xsd::FLOAT => Number::Float(text.parse().ok()?),
            _ => {
                integer_bounds(datatype)?;
                text.parse().map_or(Number::WideInteger(text), Number::Integer)
            }
        };
        if is_well_formed(literal) { Some(number) } else { None }
    }

    /// The digits of an integer or a decimal.
    pub fn numeral(&self) -> Option<std::borrow::Cow<'_, str>> {
        match *self {
            Number::Integer(value) => Some(value.to_string().into()),
            Number::WideInteger(text) | Number::Decimal(text) => Some(text.into()),
            Number::Float(_) | Number::Double(_) => None,
        }
    }

    /// The shortest digits of an integer or a decimal.
    pub fn canonical(&self) -> Option<String> {
        Some(Numeral::of(&self.numeral()?).to_string())
    }

    /// The exact value of an integer or a decimal.
    pub fn exact(&self) -> Option<BigDecimal> {
        self.canonical()?.parse().ok()
    }

    pub fn to_f64(self) -> f64 {
        match self {
            Number::Integer(value) => value as f64,
            Number::WideInteger(text) | Number::Decimal(text) => text.parse().unwrap_or(f64::NAN),
            Number::Float(value) => value.into(),
            Number::Double(value) => value,
        }
    }

    pub fn to_f32(self) -> f32 {
        match self {
            Number::Integer(value) => value as f32,
            Number::WideInteger(text) | Number::Decimal(text) => text.parse().unwrap_or(f32::NAN),
            Number::Float(value) => value,
            Number::Double(value) => value as f32,
        }
    }

    /// SPARQL's comparison: both sides are promoted to the wider of their types.
    pub fn compare(&self, other: &Number<'_>) -> Option<Ordering> {
        match (self, other) {
            (Number::Integer(a), Number::Integer(b)) => Some(a.cmp(b)),
            (Number::Double(_), _) | (_, Number::Double(_)) => self.to_f64().partial_cmp(&other.to_f64()),
            (Number::Float(_), _) | (_, Number::Float(_)) => self.to_f32().partial_cmp(&other.to_f32()),
            _ => Some(compare_numerals(&self.numeral()?, &other.numeral()?)),
        }
    }

    /// A total order by exact value, with NaN last. Promotion would not be transitive.
    pub fn total_cmp(&self, other: &Number<'_>) -> Ordering {
        if let (Number::Integer(a), Number::Integer(b)) = (self, other) {
            return a.cmp(b);
        }
        let left = self.to_f64();
        let right = other.to_f64();
        let rounded = left.partial_cmp(&right).unwrap_or_else(|| left.is_nan().cmp(&right.is_nan()));
        if rounded.is_ne() || self.is_floating() && other.is_floating() {
            return rounded;
        }
        match (self.exact_numeral(), other.exact_numeral()) {
            (Some(left), Some(right)) => compare_numerals(&left, &right),
            // One side is infinite, and the other only rounds to that.
            (None, _) => left.total_cmp(&0.0),
            (_, None) => 0f64.total_cmp(&right),
        }
    }

    fn is_floating(&self) -> bool {
        matches!(self, Number::Float(_) | Number::Double(_))
    }

    /// All the digits of any finite number.
    fn exact_numeral(&self) -> Option<std::borrow::Cow<'_, str>> {
        if !self.is_floating() {
            return self.numeral();
        }
        // A double has at most 1074 digits after the point.
        let value = self.to_f64();
        if value.is_finite() { Some(format!("{value:.1074}").into()) } else { None }
    }
}

#[cfg(test)]
mod tests {
    use super::Number::*;
    use super::*;

    #[test]
    fn compares_beyond_machine_precision() {
        assert_eq!(Decimal("0.10000000000000000000001").compare(&Decimal("+.1")), Some(Ordering::Greater));
        assert_eq!(WideInteger("-99999999999999999999").compare(&Integer(i64::MIN)), Some(Ordering::Less));
        assert_eq!(Decimal("-0.0").compare(&Integer(0)), Some(Ordering::Equal));
        assert_eq!(Decimal("0.1").compare(&Float(0.1)), Some(Ordering::Equal));
        assert_eq!(Double(f64::NAN).compare(&Integer(0)), None);
        assert_eq!(Integer((1 << 53) + 1).total_cmp(&Double(9007199254740992.0)), Ordering::Greater);
    }
}
