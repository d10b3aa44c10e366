//! Equality, order and arithmetic on operands.

use std::cmp::Ordering;

use super::{Comparison, Evaluated, NoValue, Operand, OperandValue, OrError};
use crate::xsd::Operator;

pub(super) fn equals(left: &Operand<'_>, right: &Operand<'_>) -> Evaluated<bool> {
    use OperandValue::{Boolean, Number, Resource, Temporal, Text, Triple, Unknown};
    match (left.value(), right.value()) {
        (Number(a), Number(b)) => Ok(a.compare(&b) == Some(Ordering::Equal)),
        (Boolean(a), Boolean(b)) => Ok(a == b),
        (Temporal(a), Temporal(b)) => a.equals(b).or_error(),
        (Triple(a), Triple(b)) if a.subject == b.subject && a.predicate == b.predicate => {
            equals(&Operand::Borrowed(a.object.as_ref()), &Operand::Borrowed(b.object.as_ref()))
        }
        _ if left.is_same_term(right) => Ok(true),
        (Resource | Triple(_), _) | (_, Resource | Triple(_)) => Ok(false),
        (Text(text), _) | (_, Text(text)) if text.language.is_some() => Ok(false),
        // Two spellings of an unknown datatype may well have one value.
        (Unknown, _) | (_, Unknown) => Err(NoValue::Error),
        _ => Ok(false),
    }
}

pub(super) fn compare(comparison: Comparison, left: &Operand<'_>, right: &Operand<'_>) -> Evaluated<bool> {
    use OperandValue::{Boolean, Number, Temporal, Text};
    let ordering = match (left.value(), right.value()) {
        (Number(a), Number(b)) => match a.compare(&b) {
            Some(ordering) => ordering,
            None => return Ok(false),
        },
        (Text(a), Text(b)) if a.language == b.language => a.text.cmp(b.text),
        (Boolean(a), Boolean(b)) => a.cmp(&b),
        _ if left.is_same_term(right) => Ordering::Equal,
        (Temporal(a), Temporal(b)) => a.compare(b).or_error()?,
        _ => return Err(NoValue::Error),
    };
    Ok(match comparison {
        Comparison::Less => ordering.is_lt(),
        Comparison::LessOrEqual => ordering.is_le(),
        Comparison::Greater => ordering.is_gt(),
        Comparison::GreaterOrEqual => ordering.is_ge(),
    })
}

pub(super) fn arithmetic(
    operator: Operator,
    left: &Operand<'_>,
    right: &Operand<'_>,
) -> Evaluated<Operand<'static>> {
    use OperandValue::{Number, Temporal};
    match (left.value(), right.value(), operator) {
        (Number(a), Number(b), _) => Ok(Operand::Number(a.apply(operator, &b)?)),
        (Temporal(a), Temporal(b), Operator::Add) => Ok(a.add(b).or_error()?.into()),
        (Temporal(a), Temporal(b), Operator::Subtract) => Ok(a.subtract(b).or_error()?.into()),
        _ => Err(NoValue::Error),
    }
}

pub(super) fn plus(operand: &Operand<'_>) -> Evaluated<Operand<'static>> {
    match operand.value() {
        OperandValue::Number(number) => Ok(Operand::Number(number)),
        OperandValue::Temporal(value) if value.duration().is_some() => Ok(value.into()),
        _ => Err(NoValue::Error),
    }
}

pub(super) fn minus(operand: &Operand<'_>) -> Evaluated<Operand<'static>> {
    match operand.value() {
        OperandValue::Number(number) => Ok(Operand::Number(number.negate())),
        OperandValue::Temporal(value) => Ok(value.negate().or_error()?.into()),
        _ => Err(NoValue::Error),
    }
}
