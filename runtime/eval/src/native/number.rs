//! Numbers.

use bigdecimal::{RoundingMode, ToPrimitive};
use lsh_rdf::vocab::xsd;
use lsh_rdf::xsd::is_well_formed;
use oxrdf::{LiteralRef, NamedNodeRef};

use super::{Context, Native, native};
use crate::arithmetic::{Number, power};
use crate::fault::{DIVISION_BY_ZERO, Fault, OVERFLOW, charge_for, check_text};
use crate::value::Value;

pub static NATIVES: &[Native] = &[
    native("div", 2, |cx, args| divide(cx, args, i64::checked_div_euclid)),
    native("mod", 2, |cx, args| divide(cx, args, |a, b| Some(a.wrapping_rem_euclid(b)))),
    native("floor", 1, |cx, args| rounded(cx, &args[0], RoundingMode::Floor)),
    native("ceil", 1, |cx, args| rounded(cx, &args[0], RoundingMode::Ceiling)),
    native("round", 1, |cx, args| rounded(cx, &args[0], RoundingMode::HalfUp)),
    native("to_double", 1, |cx, args| Ok(Value::Double(Number::of(&args[0], cx.graph)?.to_double()))),
    native("sqrt", 1, |cx, args| Ok(Value::Double(Number::of(&args[0], cx.graph)?.to_double().sqrt()))),
    native("log", 1, |cx, args| Ok(Value::Double(Number::of(&args[0], cx.graph)?.to_double().ln()))),
    native("pow", 2, |cx, args| power(&Number::of(&args[0], cx.graph)?, &Number::of(&args[1], cx.graph)?)),
    native("fixed", 2, |cx, args| fixed(cx, cx.size(&args[0])?, &args[1])),
    native("parse_int", 1, |cx, args| parse(cx, &args[0], &[xsd::INTEGER])),
    native("parse_number", 1, |cx, args| parse(cx, &args[0], &[xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE])),
];

fn divide(
    cx: &Context<'_>,
    args: &[Value],
    operation: impl Fn(i64, i64) -> Option<i64>,
) -> Result<Value, Fault> {
    match (cx.integer(&args[0])?, cx.integer(&args[1])?) {
        (_, 0) => Err(DIVISION_BY_ZERO),
        (dividend, divisor) => match operation(dividend, divisor) {
            Some(result) => Ok(Value::Int(result)),
            None => Err(OVERFLOW),
        },
    }
}

fn rounded(cx: &Context<'_>, value: &Value, mode: RoundingMode) -> Result<Value, Fault> {
    let exact = Number::of(value, cx.graph)?
        .to_decimal()
        .ok_or(Fault::Arithmetic("infinity and NaN round to no integer"))?;
    exact.with_scale_round(0, mode).to_i64().map(Value::Int).ok_or(OVERFLOW)
}

/// Writes a number with exactly `places` digits after the point.
fn fixed(cx: &Context<'_>, places: usize, value: &Value) -> Result<Value, Fault> {
    let number = Number::of(value, cx.graph)?;
    let Some(exact) = number.to_decimal() else {
        return Value::string(Value::Double(number.to_double()).node(cx.graph)?.text());
    };
    check_text(places)?;
    // Places beyond the number's own are zeros, which need no arithmetic.
    let scale = exact.fractional_digit_count().clamp(0, places as i64);
    let mut written = exact.with_scale_round(scale, RoundingMode::HalfUp).to_plain_string();
    if scale == 0 && places > 0 {
        written.push('.');
    }
    Value::concatenation(&written, &"0".repeat(places - scale as usize))
}

/// The literal of the first of `datatypes` that `text` belongs to, as an option.
pub fn parse(cx: &Context<'_>, text: &Value, datatypes: &[NamedNodeRef<'_>]) -> Result<Value, Fault> {
    let text = text.text(cx.graph)?.trim();
    for &datatype in datatypes {
        let literal = LiteralRef::new_typed_literal(text, datatype);
        if is_well_formed(literal) {
            // Normalising makes two copies.
            charge_for::<u8>(2 * text.len())?;
            return cx.term(lsh_rdf::xsd::normalize(literal.into()));
        }
    }
    Ok(Value::NONE)
}
