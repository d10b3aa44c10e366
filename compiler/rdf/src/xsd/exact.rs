//! Integers and decimals, exact at any size.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use bigdecimal::num_bigint::BigInt;
use bigdecimal::{BigDecimal, RoundingMode};

use super::number::{Numeral, compare_numerals};

/// Arithmetic takes more than linear time, so it refuses operands with more digits than this.
pub const MAX_DIGITS: usize = 100_000;
/// A quotient keeps this many significant digits,
const QUOTIENT_DIGITS: i64 = 34;
/// and at least this many after the point.
const QUOTIENT_FRACTION_DIGITS: i64 = 18;
/// Any numeral of this many digits fits in an `i128`.
const SMALL_DIGITS: usize = 38;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArithmeticError {
    DivisionByZero,
    /// An operand has more than [`MAX_DIGITS`] digits.
    TooManyDigits,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    Down,
    Up,
    TowardsZero,
    /// To the nearest integer, and up from a half.
    Nearest,
}

#[derive(Clone, Debug)]
pub enum Exact {
    /// `units` divided by ten to the power of `scale`.
    Small { units: i128, scale: u32 },
    /// The shortest numeral. Text is read and compared in linear time, which binary digits are not.
    Wide(Arc<str>),
}

impl From<i64> for Exact {
    fn from(value: i64) -> Self {
        Exact::Small { units: value.into(), scale: 0 }
    }
}

/// Two small numbers, brought to one scale.
struct Aligned {
    left: i128,
    right: i128,
    scale: u32,
}

impl Exact {
    /// `text` must be a well-formed integer or decimal.
    pub fn parse(text: &str) -> Self {
        let numeral = Numeral::of(text);
        if numeral.whole.len() + numeral.fraction.len() > SMALL_DIGITS {
            return Exact::Wide(numeral.to_string().into());
        }
        let mut units = 0;
        for digit in numeral.whole.bytes().chain(numeral.fraction.bytes()) {
            units = units * 10 + i128::from(digit - b'0');
        }
        Exact::Small {
            units: if numeral.is_negative { -units } else { units },
            scale: numeral.fraction.len() as u32,
        }
    }

    pub fn is_zero(&self) -> bool {
        matches!(self, Exact::Small { units: 0, .. })
    }

    pub fn is_negative(&self) -> bool {
        match self {
            Exact::Small { units, .. } => *units < 0,
            Exact::Wide(text) => text.starts_with('-'),
        }
    }

    pub fn to_f64(&self) -> f64 {
        match self {
            Exact::Small { units, scale: 0 } => *units as f64,
            _ => self.to_string().parse().expect("a numeral is a double"),
        }
    }

    pub fn to_f32(&self) -> f32 {
        match self {
            Exact::Small { units, scale: 0 } => *units as f32,
            _ => self.to_string().parse().expect("a numeral is a float"),
        }
    }

    pub fn compare(&self, other: &Self) -> Ordering {
        match self.align(other) {
            Some(Aligned { left, right, .. }) => left.cmp(&right),
            None => compare_numerals(&self.to_string(), &other.to_string()),
        }
    }

    pub fn negate(&self) -> Self {
        if let Exact::Small { units, scale } = self
            && let Some(units) = units.checked_neg()
        {
            return Exact::Small { units, scale: *scale };
        }
        let text = self.to_string();
        match text.strip_prefix('-') {
            Some(magnitude) => Self::parse(magnitude),
            None => Self::parse(&format!("-{text}")),
        }
    }

    pub fn add(&self, other: &Self) -> Result<Self, ArithmeticError> {
        if let Some(Aligned { left, right, scale }) = self.align(other)
            && let Some(units) = left.checked_add(right)
        {
            return Ok(Exact::Small { units, scale });
        }
        Ok(Self::from_big(&(self.to_big()? + other.to_big()?)))
    }

    pub fn multiply(&self, other: &Self) -> Result<Self, ArithmeticError> {
        if let (Exact::Small { units: left, scale: left_scale }, Exact::Small { units: right, scale }) =
            (self, other)
            && let Some(units) = left.checked_mul(*right)
            && (left_scale + scale) as usize <= SMALL_DIGITS
        {
            return Ok(Exact::Small { units, scale: left_scale + scale });
        }
        Ok(Self::from_big(&(self.to_big()? * other.to_big()?)))
    }

    /// The one operation that rounds, since a quotient may have no end. A half is rounded away from zero.
    pub fn divide(&self, divisor: &Self) -> Result<Self, ArithmeticError> {
        if divisor.is_zero() {
            return Err(ArithmeticError::DivisionByZero);
        }
        if let Some(quotient) = self.short_quotient(divisor) {
            return Ok(quotient);
        }
        let dividend = self.to_big()?;
        let divisor = divisor.to_big()?;
        // The quotient has this many digits before the point, or one more.
        let least_magnitude = magnitude(&dividend) - magnitude(&divisor);
        let working_scale = quotient_scale(least_magnitude) + 1;
        let (divisor_units, divisor_scale) = divisor.into_bigint_and_scale();
        let (dividend_units, _) = dividend.with_scale(working_scale + divisor_scale).into_bigint_and_scale();
        let truncated = BigDecimal::new(dividend_units / divisor_units, working_scale);
        let scale = quotient_scale(magnitude(&truncated));
        Ok(Self::from_big(&truncated.with_scale_round(scale, RoundingMode::HalfUp)))
    }

    /// The quotient of two 64-bit numbers, if it ends within a few digits after the point.
    fn short_quotient(&self, divisor: &Self) -> Option<Self> {
        const SCALE: u32 = 9;
        let Aligned { left, right, .. } = self.align(divisor)?;
        let units = i128::from(i64::try_from(left).ok()?) * 10_i128.pow(SCALE);
        if units % right != 0 {
            return None;
        }
        Some(Exact::Small { units: units / right, scale: SCALE })
    }

    pub fn round(&self, rounding: Rounding) -> Result<Self, ArithmeticError> {
        if let Exact::Small { scale: 0, .. } = self {
            return Ok(self.clone());
        }
        let text = self.to_string();
        let numeral = Numeral::of(&text);
        let goes_away_from_zero = match rounding {
            _ if numeral.fraction.is_empty() => false,
            Rounding::TowardsZero => false,
            Rounding::Down => numeral.is_negative,
            Rounding::Up => !numeral.is_negative,
            Rounding::Nearest if numeral.is_negative => numeral.fraction > "5",
            Rounding::Nearest => numeral.fraction >= "5",
        };
        let mut whole = Self::parse(numeral.whole);
        if goes_away_from_zero {
            whole = whole.add(&Exact::from(1))?;
        }
        Ok(if numeral.is_negative { whole.negate() } else { whole })
    }

    #[inline]
    fn align(&self, other: &Self) -> Option<Aligned> {
        let (
            &Exact::Small { units: left, scale: left_scale },
            &Exact::Small { units: right, scale: right_scale },
        ) = (self, other)
        else {
            return None;
        };
        if left_scale == right_scale {
            return Some(Aligned { left, right, scale: left_scale });
        }
        let scale = left_scale.max(right_scale);
        Some(Aligned {
            left: left.checked_mul(10_i128.checked_pow(scale - left_scale)?)?,
            right: right.checked_mul(10_i128.checked_pow(scale - right_scale)?)?,
            scale,
        })
    }

    fn to_big(&self) -> Result<BigDecimal, ArithmeticError> {
        match self {
            Exact::Small { units, scale } => Ok(BigDecimal::new(BigInt::from(*units), i64::from(*scale))),
            Exact::Wide(text) if text.len() > MAX_DIGITS => Err(ArithmeticError::TooManyDigits),
            Exact::Wide(text) => Ok(text.parse().expect("a numeral is a decimal")),
        }
    }

    fn from_big(value: &BigDecimal) -> Self {
        Self::parse(&value.to_plain_string())
    }
}

/// How many digits `value` has before the point. Zeros just after the point count as negative.
fn magnitude(value: &BigDecimal) -> i64 {
    value.digits() as i64 - value.fractional_digit_count()
}

fn quotient_scale(magnitude: i64) -> i64 {
    QUOTIENT_FRACTION_DIGITS.max(QUOTIENT_DIGITS - magnitude)
}

/// The shortest numeral, which has no point if the number is whole.
impl fmt::Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Exact::Wide(text) => f.write_str(text),
            Exact::Small { units, scale: 0 } => write!(f, "{units}"),
            Exact::Small { units, scale } => {
                let scale = *scale as usize;
                let digits = format!("{:0>scale$}", units.unsigned_abs());
                let (whole, fraction) = digits.split_at(digits.len() - scale);
                let whole = whole.trim_start_matches('0');
                Numeral { is_negative: *units < 0, whole, fraction: fraction.trim_end_matches('0') }.fmt(f)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numerals() -> Vec<String> {
        let magnitudes = [
            "0",
            "0.5",
            "1",
            "01.50",
            "2.5",
            "7",
            "0.000000000000000000000000001",
            "9223372036854775808",
            "99999999999999999999999999999999999999",
            "0.99999999999999999999999999999999999999",
            "170141183460469231731687303715884105728",
            "1000000000000000000000000000000000000000000.0000000000000000000000000000000000000000005",
        ];
        magnitudes.iter().flat_map(|text| [text.to_string(), format!("-{text}")]).collect()
    }

    fn big(text: impl ToString) -> BigDecimal {
        text.to_string().parse().expect("a numeral")
    }

    #[test]
    fn small_and_wide_numbers_agree_with_bigdecimal() -> Result<(), ArithmeticError> {
        for left in numerals() {
            let a = Exact::parse(&left);
            assert_eq!(big(a.negate()), -big(&left));
            assert_eq!(big(a.round(Rounding::Down)?), big(&left).with_scale_round(0, RoundingMode::Floor));
            assert_eq!(big(a.round(Rounding::Up)?), big(&left).with_scale_round(0, RoundingMode::Ceiling));
            let nearest = (big(&left) + big("0.5")).with_scale_round(0, RoundingMode::Floor);
            assert_eq!(big(a.round(Rounding::Nearest)?), nearest);
            for right in numerals() {
                let b = Exact::parse(&right);
                assert_eq!(a.compare(&b), big(&left).cmp(&big(&right)), "{left} {right}");
                assert_eq!(big(a.add(&b)?), big(&left) + big(&right));
                assert_eq!(big(a.multiply(&b)?), big(&left) * big(&right));
                if !b.is_zero() {
                    let quotient = big(&left) / big(&right);
                    let error = (big(a.divide(&b)?) - &quotient).abs();
                    assert!(error <= quotient.abs() * big("5e-34"), "{left} / {right}");
                }
            }
        }
        Ok(())
    }

    #[test]
    fn quotients_are_rounded_once() {
        let quotient = |a, b| Exact::parse(a).divide(&Exact::parse(b)).map(|exact| exact.to_string());
        assert_eq!(quotient("2", "3").as_deref(), Ok("0.6666666666666666666666666666666667"));
        assert_eq!(quotient("-100", "12").as_deref(), Ok("-8.333333333333333333333333333333333"));
        assert_eq!(quotient("1", "8").as_deref(), Ok("0.125"));
        assert_eq!(
            quotient("100000000000000000000", "3").as_deref(),
            Ok("33333333333333333333.333333333333333333")
        );
        assert_eq!(quotient("1", "-0.0"), Err(ArithmeticError::DivisionByZero));
        assert_eq!(quotient(&"1".repeat(MAX_DIGITS + 1), "3"), Err(ArithmeticError::TooManyDigits));
    }
}
