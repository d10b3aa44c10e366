//! Numbers: 64-bit integers, decimals of 34 digits, and doubles. The wider operand decides.

use std::num::NonZeroU64;
use std::rc::Rc;

use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive, Zero};
use lsh_rdf::Graph;
use lsh_rdf::xsd::{self, Number as Written};
use lsh_types::core::Operator;

use crate::fault::{DIVISION_BY_ZERO, Fault, OVERFLOW, charge_for};
use crate::value::Value;

const DECIMAL_DIGITS: NonZeroU64 = NonZeroU64::new(34).expect("it is not zero");
/// How far from the point a decimal's first digit may be.
const MAX_DECIMAL_EXPONENT: i64 = 6_000;
const DECIMAL_OVERFLOW: Fault = Fault::Arithmetic("decimal overflow");

pub enum Number {
    Int(i64),
    /// The flag marks an integer too wide for [`Number::Int`].
    Decimal(Rc<BigDecimal>, bool),
    Double(f64),
}

impl Number {
    pub fn of(value: &Value, graph: &dyn Graph) -> Result<Self, Fault> {
        Ok(match value {
            Value::Int(value) => Number::Int(*value),
            Value::Decimal(value) => Number::Decimal(Rc::clone(value), false),
            Value::Double(value) => Number::Double(*value),
            _ => match value.node(graph)?.literal() {
                xsd::Value::Number(Written::Integer(value)) => Number::Int(value),
                xsd::Value::Number(inexact @ (Written::Float(_) | Written::Double(_))) => {
                    Number::Double(inexact.to_f64())
                }
                xsd::Value::Number(exact) => {
                    let is_manageable =
                        exact.numeral().is_some_and(|digits| digits.len() as i64 <= 2 * MAX_DECIMAL_EXPONENT);
                    Number::Decimal(
                        is_manageable.then(|| exact.exact()).flatten().ok_or(DECIMAL_OVERFLOW)?.into(),
                        matches!(exact, Written::WideInteger(_)),
                    )
                }
                _ => return Err(Fault::Unexpected("a number")),
            },
        })
    }

    pub fn to_double(&self) -> f64 {
        match self {
            Number::Int(value) => *value as f64,
            Number::Decimal(value, _) => value.to_f64().unwrap_or(f64::NAN),
            Number::Double(value) => *value,
        }
    }

    /// `None` for infinity and NaN.
    pub fn to_decimal(&self) -> Option<BigDecimal> {
        match self {
            Number::Int(value) => Some(value.into()),
            Number::Decimal(value, _) => Some(BigDecimal::clone(value)),
            Number::Double(value) => BigDecimal::try_from(*value).ok(),
        }
    }
}

pub fn integer(value: &Value, graph: &dyn Graph) -> Result<i64, Fault> {
    match Number::of(value, graph)? {
        Number::Int(value) => Ok(value),
        Number::Decimal(_, true) => Err(OVERFLOW),
        _ => Err(Fault::Unexpected("an integer")),
    }
}

pub fn compute(operator: Operator, left: &Value, right: &Value, graph: &dyn Graph) -> Result<Value, Fault> {
    let (left, right) = (Number::of(left, graph)?, Number::of(right, graph)?);
    match (&left, &right, operator) {
        (Number::Int(a), Number::Int(b), Operator::Add) => a.checked_add(*b).map(Value::Int).ok_or(OVERFLOW),
        (Number::Int(a), Number::Int(b), Operator::Subtract) => {
            a.checked_sub(*b).map(Value::Int).ok_or(OVERFLOW)
        }
        (Number::Int(a), Number::Int(b), Operator::Multiply) => {
            a.checked_mul(*b).map(Value::Int).ok_or(OVERFLOW)
        }
        (Number::Double(_), ..) | (_, Number::Double(_), _) => {
            Ok(Value::Double(apply(operator, left.to_double(), right.to_double())))
        }
        (Number::Int(_) | Number::Decimal(_, true), Number::Int(_) | Number::Decimal(_, true), _)
            if operator != Operator::Divide =>
        {
            Err(OVERFLOW)
        }
        _ => {
            let (a, b) = left.to_decimal().zip(right.to_decimal()).ok_or(DECIMAL_OVERFLOW)?;
            if operator == Operator::Divide && b.is_zero() {
                return Err(DIVISION_BY_ZERO);
            }
            let exact = apply(operator, a, b);
            let result = if exact.digits() > DECIMAL_DIGITS.get() {
                exact.with_precision_round(DECIMAL_DIGITS, RoundingMode::HalfUp)
            } else {
                exact
            };
            let result = if result.is_zero() { BigDecimal::zero() } else { result };
            let exponent = result.digits() as i64 - result.fractional_digit_count();
            if exponent.abs() > MAX_DECIMAL_EXPONENT {
                Err(DECIMAL_OVERFLOW)
            } else {
                // The digits take about as much again.
                charge_for::<BigDecimal>(2)?;
                Ok(Value::Decimal(result.into()))
            }
        }
    }
}

fn apply<N>(operator: Operator, a: N, b: N) -> N
where
    N: std::ops::Add<Output = N>
        + std::ops::Sub<Output = N>
        + std::ops::Mul<Output = N>
        + std::ops::Div<Output = N>,
{
    match operator {
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        _ => a / b,
    }
}
