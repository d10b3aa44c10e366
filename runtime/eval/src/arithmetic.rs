//! Numbers: 64-bit integers, decimals of 34 digits, and doubles. The wider operand decides.

use std::num::NonZeroU64;
use std::rc::Rc;

use bigdecimal::{BigDecimal, One, RoundingMode, ToPrimitive, Zero};
use lsh_rdf::Graph;
use lsh_rdf::xsd::{self, Number as Written};
use lsh_types::core::Operator;

use crate::fault::{DIVISION_BY_ZERO, Fault, OVERFLOW, charge_for};
use crate::value::Value;

const DECIMAL_DIGITS: NonZeroU64 = NonZeroU64::new(34).expect("it is not zero");
/// The digits that a power keeps on the way. An exponent of 64 bits can spoil the last twenty.
const POWER_DIGITS: NonZeroU64 = NonZeroU64::new(60).expect("it is not zero");
/// How far from the point a decimal's first digit may be.
const MAX_DECIMAL_EXPONENT: i64 = 6_000;
const DECIMAL_OVERFLOW: Fault = Fault::Arithmetic("decimal overflow");

pub enum Number {
    Int(i64),
    /// An integer of the data that does not fit in 64 bits.
    WideInt(Rc<BigDecimal>),
    Decimal(Rc<BigDecimal>),
    Double(f64),
}

impl Number {
    pub fn of(value: &Value, graph: &dyn Graph) -> Result<Self, Fault> {
        Ok(match value {
            Value::Int(value) => Number::Int(*value),
            Value::Decimal(value) => Number::Decimal(Rc::clone(value)),
            Value::Double(value) => Number::Double(*value),
            _ => match value.node(graph)?.literal() {
                xsd::Value::Number(written) => match written {
                    Written::Integer(value) => Number::Int(value),
                    Written::WideInteger(digits) => Number::WideInt(read_decimal(digits)?),
                    Written::Decimal(digits) => Number::Decimal(read_decimal(digits)?),
                    Written::Float(_) | Written::Double(_) => Number::Double(written.to_f64()),
                },
                _ => return Err(Fault::Unexpected("a number")),
            },
        })
    }

    fn is_integer(&self) -> bool {
        matches!(self, Number::Int(_) | Number::WideInt(_))
    }

    pub fn to_double(&self) -> f64 {
        match self {
            Number::Int(value) => *value as f64,
            Number::WideInt(value) | Number::Decimal(value) => value.to_f64().unwrap_or(f64::NAN),
            Number::Double(value) => *value,
        }
    }

    /// `None` for infinity and NaN.
    pub fn to_decimal(&self) -> Option<BigDecimal> {
        match self {
            Number::Int(value) => Some(value.into()),
            Number::WideInt(value) | Number::Decimal(value) => Some(BigDecimal::clone(value)),
            Number::Double(value) => BigDecimal::try_from(*value).ok(),
        }
    }
}

fn read_decimal(digits: &str) -> Result<Rc<BigDecimal>, Fault> {
    if digits.len() as i64 > 2 * MAX_DECIMAL_EXPONENT {
        return Err(DECIMAL_OVERFLOW);
    }
    Ok(Written::Decimal(digits).exact().ok_or(DECIMAL_OVERFLOW)?.into())
}

#[inline]
pub fn integer(value: &Value, graph: &dyn Graph) -> Result<i64, Fault> {
    if let Value::Int(number) = value { Ok(*number) } else { read_integer(value, graph) }
}

fn read_integer(value: &Value, graph: &dyn Graph) -> Result<i64, Fault> {
    match Number::of(value, graph)? {
        Number::Int(value) => Ok(value),
        Number::WideInt(_) => Err(OVERFLOW),
        _ => Err(Fault::Unexpected("an integer")),
    }
}

pub fn compute(operator: Operator, left: &Value, right: &Value, graph: &dyn Graph) -> Result<Value, Fault> {
    let left = Number::of(left, graph)?;
    let right = Number::of(right, graph)?;
    if matches!(left, Number::Double(_)) || matches!(right, Number::Double(_)) {
        return Ok(Value::Double(apply(operator, left.to_double(), right.to_double())));
    }
    if operator == Operator::Divide || !left.is_integer() || !right.is_integer() {
        return compute_decimal(operator, &left, &right);
    }
    let (Number::Int(a), Number::Int(b)) = (left, right) else { return Err(OVERFLOW) };
    compute_integer(operator, a, b).map(Value::Int).ok_or(OVERFLOW)
}

/// `None` on overflow, and for an operator that gives no integer.
#[inline(always)]
pub fn compute_integer(operator: Operator, left: i64, right: i64) -> Option<i64> {
    match operator {
        Operator::Add => left.checked_add(right),
        Operator::Subtract => left.checked_sub(right),
        Operator::Multiply => left.checked_mul(right),
        _ => None,
    }
}

fn compute_decimal(operator: Operator, left: &Number, right: &Number) -> Result<Value, Fault> {
    let left = left.to_decimal().ok_or(DECIMAL_OVERFLOW)?;
    let right = right.to_decimal().ok_or(DECIMAL_OVERFLOW)?;
    if operator == Operator::Divide && right.is_zero() {
        return Err(DIVISION_BY_ZERO);
    }
    decimal(apply(operator, left, right))
}

/// The value of a computed decimal.
pub fn decimal(exact: BigDecimal) -> Result<Value, Fault> {
    let result = within_limits(exact, DECIMAL_DIGITS)?;
    // The digits take about as much again.
    charge_for::<BigDecimal>(2)?;
    Ok(Value::Decimal(result.into()))
}

/// Rounds `result` to `digits` significant digits, and checks its exponent.
fn within_limits(mut result: BigDecimal, digits: NonZeroU64) -> Result<BigDecimal, Fault> {
    if result.is_zero() {
        // A zero may have any scale, which would count as its exponent.
        result = BigDecimal::zero();
    } else if result.digits() > digits.get() {
        result = result.with_precision_round(digits, RoundingMode::HalfUp);
    }
    let exponent = result.digits() as i64 - result.fractional_digit_count();
    if exponent.abs() > MAX_DECIMAL_EXPONENT {
        return Err(DECIMAL_OVERFLOW);
    }
    Ok(result)
}

/// An integer power of an integer or a decimal is a decimal, or an integer if it can be. Any other is a double.
pub fn power(base: &Number, exponent: &Number) -> Result<Value, Fault> {
    if matches!(base, Number::Double(_)) || !exponent.is_integer() {
        return Ok(Value::Double(base.to_double().powf(exponent.to_double())));
    }
    let &Number::Int(exponent) = exponent else { return Err(OVERFLOW) };
    if let Number::Int(base) = base
        && let Ok(exponent) = u32::try_from(exponent)
        && let Some(result) = base.checked_pow(exponent)
    {
        return Ok(Value::Int(result));
    }
    let base = base.to_decimal().ok_or(DECIMAL_OVERFLOW)?;
    if base.is_zero() && exponent < 0 {
        return Err(DIVISION_BY_ZERO);
    }
    // Square and multiply, from the exponent's highest bit down.
    let mut result = BigDecimal::one();
    for bit in (0..u64::BITS).rev() {
        result = result.square();
        if exponent.unsigned_abs() >> bit & 1 == 1 {
            result *= &base;
        }
        result = within_limits(result, POWER_DIGITS)?;
    }
    decimal(if exponent < 0 { BigDecimal::one() / result } else { result })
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
