//! XPath's arithmetic on the four numeric types.

use std::cmp::Ordering;
use std::fmt;

use oxrdf::NamedNodeRef;
use oxsdatatypes::{Double, Float};

use super::Number;
use super::exact::{ArithmeticError, Exact, Rounding};
use crate::vocab::xsd;

/// The numeric types, in the order of promotion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Precision {
    Exact,
    Float,
    Double,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

/// A number to compute with. A [`Number`] is one that is only read.
#[derive(Clone, Debug)]
pub enum Numeric {
    Integer(Exact),
    Decimal(Exact),
    Float(f32),
    Double(f64),
}

impl From<Number<'_>> for Numeric {
    #[inline]
    fn from(number: Number<'_>) -> Self {
        match number {
            Number::Integer(value) => value.into(),
            Number::WideInteger(text) => Numeric::Integer(Exact::parse(text)),
            Number::Decimal(text) => Numeric::Decimal(Exact::parse(text)),
            Number::Float(value) => Numeric::Float(value),
            Number::Double(value) => Numeric::Double(value),
        }
    }
}

impl From<i64> for Numeric {
    fn from(value: i64) -> Self {
        Numeric::Integer(value.into())
    }
}

impl Numeric {
    pub fn datatype(&self) -> NamedNodeRef<'static> {
        match self {
            Numeric::Integer(_) => xsd::INTEGER,
            Numeric::Decimal(_) => xsd::DECIMAL,
            Numeric::Float(_) => xsd::FLOAT,
            Numeric::Double(_) => xsd::DOUBLE,
        }
    }

    pub fn precision(&self) -> Precision {
        match self {
            Numeric::Integer(_) | Numeric::Decimal(_) => Precision::Exact,
            Numeric::Float(_) => Precision::Float,
            Numeric::Double(_) => Precision::Double,
        }
    }

    fn as_exact(&self) -> Option<&Exact> {
        match self {
            Numeric::Integer(exact) | Numeric::Decimal(exact) => Some(exact),
            Numeric::Float(_) | Numeric::Double(_) => None,
        }
    }

    /// A float or a double becomes the shortest decimal that reads back as it. `None` if it is not finite.
    pub fn to_exact(&self) -> Option<Exact> {
        if let Some(exact) = self.as_exact() {
            return Some(exact.clone());
        }
        if self.to_f64().is_finite() { Some(Exact::parse(&self.to_string())) } else { None }
    }

    pub fn to_f64(&self) -> f64 {
        match self {
            Numeric::Integer(exact) | Numeric::Decimal(exact) => exact.to_f64(),
            Numeric::Float(value) => f64::from(*value),
            Numeric::Double(value) => *value,
        }
    }

    pub fn to_f32(&self) -> f32 {
        match self {
            Numeric::Integer(exact) | Numeric::Decimal(exact) => exact.to_f32(),
            Numeric::Float(value) => *value,
            Numeric::Double(value) => *value as f32,
        }
    }

    /// Whether it is neither zero nor NaN.
    pub fn is_true(&self) -> bool {
        match self.as_exact() {
            Some(exact) => !exact.is_zero(),
            None => self.to_f64().abs() > 0.0,
        }
    }

    /// Both sides are promoted to the wider of their types. `None` if one is NaN.
    #[inline]
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        if let (Some(left), Some(right)) = (self.as_exact(), other.as_exact()) {
            return Some(left.compare(right));
        }
        match self.precision().max(other.precision()) {
            Precision::Double => self.to_f64().partial_cmp(&other.to_f64()),
            _ => self.to_f32().partial_cmp(&other.to_f32()),
        }
    }

    pub fn apply(&self, operator: Operator, other: &Self) -> Result<Self, ArithmeticError> {
        if let (Some(left), Some(right)) = (self.as_exact(), other.as_exact()) {
            let result = match operator {
                Operator::Add => left.add(right)?,
                Operator::Subtract => left.add(&right.negate())?,
                Operator::Multiply => left.multiply(right)?,
                Operator::Divide => return Ok(Numeric::Decimal(left.divide(right)?)),
            };
            let are_integers = matches!((self, other), (Numeric::Integer(_), Numeric::Integer(_)));
            return Ok(if are_integers { Numeric::Integer(result) } else { Numeric::Decimal(result) });
        }
        Ok(match self.precision().max(other.precision()) {
            Precision::Double => Numeric::Double(operator.on_doubles(self.to_f64(), other.to_f64())),
            // A double has so many more digits that rounding twice gives the float's own result.
            _ => Numeric::Float(operator.on_doubles(self.to_f32().into(), other.to_f32().into()) as f32),
        })
    }

    pub fn negate(&self) -> Self {
        match self {
            Numeric::Integer(exact) => Numeric::Integer(exact.negate()),
            Numeric::Decimal(exact) => Numeric::Decimal(exact.negate()),
            Numeric::Float(value) => Numeric::Float(-value),
            Numeric::Double(value) => Numeric::Double(-value),
        }
    }

    pub fn abs(&self) -> Self {
        let is_negative = match self.as_exact() {
            Some(exact) => exact.is_negative(),
            None => self.to_f64().is_sign_negative(),
        };
        if is_negative { self.negate() } else { self.clone() }
    }

    /// A whole number of the same type.
    pub fn round(&self, rounding: Rounding) -> Result<Self, ArithmeticError> {
        Ok(match self {
            Numeric::Integer(_) => self.clone(),
            Numeric::Decimal(exact) => Numeric::Decimal(exact.round(rounding)?),
            Numeric::Float(value) => Numeric::Float(round_double(f64::from(*value), rounding) as f32),
            Numeric::Double(value) => Numeric::Double(round_double(*value, rounding)),
        })
    }
}

impl Operator {
    pub fn on_doubles(self, left: f64, right: f64) -> f64 {
        match self {
            Operator::Add => left + right,
            Operator::Subtract => left - right,
            Operator::Multiply => left * right,
            Operator::Divide => left / right,
        }
    }
}

fn round_double(value: f64, rounding: Rounding) -> f64 {
    match rounding {
        Rounding::Down => value.floor(),
        Rounding::Up => value.ceil(),
        Rounding::TowardsZero => value.trunc(),
        Rounding::Nearest if value.fract() == -0.5 => value.ceil(),
        Rounding::Nearest => value.round(),
    }
}

/// The spelling that an Oxigraph store keeps, so that a result is the same term on every back end.
impl fmt::Display for Numeric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Numeric::Integer(exact) | Numeric::Decimal(exact) => exact.fmt(f),
            Numeric::Float(value) => Float::from(*value).fmt(f),
            Numeric::Double(value) => Double::from(*value).fmt(f),
        }
    }
}
