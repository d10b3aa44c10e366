//! XPath's casts, which a query calls by the IRI of the datatype.

use oxrdf::{Literal, LiteralRef, NamedNodeRef};

use super::operand::Text;
use super::{Evaluated, NoValue, Operand, OperandValue, OrError};
use crate::vocab::xsd;
use crate::xsd::{Numeric, Rounding, TEMPORAL_TYPES, integer_bounds, is_well_formed};

/// Whether a query may call `function` to cast a value.
pub fn is_cast(function: NamedNodeRef<'_>) -> bool {
    match function {
        xsd::STRING | xsd::BOOLEAN | xsd::DECIMAL | xsd::FLOAT | xsd::DOUBLE => true,
        xsd::DATE_TIME_STAMP => false,
        _ => integer_bounds(function).is_some() || TEMPORAL_TYPES.contains(&function),
    }
}

pub(super) fn cast(operand: &Operand<'_>, target: NamedNodeRef<'_>) -> Evaluated<Operand<'static>> {
    if target == xsd::STRING {
        return to_string(operand).map(Operand::from);
    }
    match operand.value() {
        OperandValue::Text(Text { text, language: None }) => {
            let literal = LiteralRef::new_typed_literal(text.trim_matches([' ', '\t', '\n', '\r']), target);
            cast(&Operand::Borrowed(literal.into()), target)
        }
        OperandValue::Boolean(value) => cast_number(&i64::from(value).into(), target),
        OperandValue::Number(number) => cast_number(&number, target),
        OperandValue::Temporal(value) => Ok(value.cast(target).or_error()?.into()),
        _ => Err(NoValue::Error),
    }
}

/// Unlike `STR`, the cast spells a value in its usual way.
fn to_string(operand: &Operand<'_>) -> Evaluated<String> {
    Ok(match operand.value() {
        OperandValue::Boolean(value) => value.to_string(),
        OperandValue::Number(number) => number.to_string(),
        OperandValue::Temporal(value) => value.to_literal().value().into(),
        _ => operand.lexical_form().or_error()?.into_owned(),
    })
}

fn cast_number(number: &Numeric, target: NamedNodeRef<'_>) -> Evaluated<Operand<'static>> {
    Ok(match target {
        xsd::BOOLEAN => Operand::Boolean(number.is_true()),
        xsd::DOUBLE => Operand::Number(Numeric::Double(number.to_f64())),
        xsd::FLOAT => Operand::Number(Numeric::Float(number.to_f32())),
        xsd::DECIMAL => Operand::Number(Numeric::Decimal(number.to_exact().or_error()?)),
        _ => {
            integer_bounds(target).or_error()?;
            let whole = number.to_exact().or_error()?.round(Rounding::TowardsZero)?;
            if target == xsd::INTEGER {
                return Ok(Operand::Number(Numeric::Integer(whole)));
            }
            let literal = Literal::new_typed_literal(whole.to_string(), target);
            if !is_well_formed(literal.as_ref()) {
                return Err(NoValue::Error);
            }
            literal.into()
        }
    })
}
