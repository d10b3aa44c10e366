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

pub fn integer(value: &Value, graph: &dyn Graph) -> Result<i64, Fault> {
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
    let result = match operator {
        Operator::Add => a.checked_add(b),
        Operator::Subtract => a.checked_sub(b),
        Operator::Multiply => a.checked_mul(b),
        _ => return Err(Fault::Unexpected("an arithmetic operator")),
    };
    result.map(Value::Int).ok_or(OVERFLOW)
}

fn compute_decimal(operator: Operator, left: &Number, right: &Number) -> Result<Value, Fault> {
    let left = left.to_decimal().ok_or(DECIMAL_OVERFLOW)?;
    let right = right.to_decimal().ok_or(DECIMAL_OVERFLOW)?;
    if operator == Operator::Divide && right.is_zero() {
        return Err(DIVISION_BY_ZERO);
    }
    let mut result = apply(operator, left, right);
    if result.is_zero() {
        // A zero may have any scale, which would count as its exponent.
        result = BigDecimal::zero();
    } else if result.digits() > DECIMAL_DIGITS.get() {
        result = result.with_precision_round(DECIMAL_DIGITS, RoundingMode::HalfUp);
    }
    let exponent = result.digits() as i64 - result.fractional_digit_count();
    if exponent.abs() > MAX_DECIMAL_EXPONENT {
        return Err(DECIMAL_OVERFLOW);
    }
    // The digits take about as much again.
    charge_for::<BigDecimal>(2)?;
    Ok(Value::Decimal(result.into()))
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
