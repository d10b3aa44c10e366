//! Ranges: whether bounds leave any value of a sort.

use std::cmp::Ordering;
use std::mem::discriminant;

use bigdecimal::{BigDecimal, RoundingMode};
use lsh_rdf::vocab::xsd;
use lsh_rdf::xsd::{Number, Value, integer_bounds};
use lsh_shacl::Logic;
use lsh_shacl::logic::{Comparison, Test};
use oxrdf::LiteralRef;

use super::examples::plain_text;
use super::{Demand, Sort};

/// Longer numerals are left out of the reasoning, which would take quadratic time on them.
const MAX_DIGITS: usize = 1000;

type Bound<T> = (Comparison, T);

pub(super) fn is_empty(logic: &Logic, sort: Sort<'_>, demands: &[Demand<'_>]) -> bool {
    let ranges = demands.iter().filter_map(|&(test, holds)| match *test {
        Test::Range(comparison, bound) => Some((holds, (comparison, Value::of_term(logic.term(bound))))),
        _ => None,
    });
    let ranges: Vec<(bool, Bound<Value<'_>>)> = ranges.collect();
    if ranges.is_empty() {
        return false;
    }
    let Sort::Typed(datatype) = sort else { return ranges.iter().any(|(holds, _)| *holds) };
    let text = plain_text(datatype, 1);
    let sample = Value::of(LiteralRef::new_typed_literal(&text, datatype));
    let compares =
        |bound: &Value<'_>| discriminant(bound) == discriminant(&sample) && bound.compare(bound).is_some();
    if ranges.iter().any(|(holds, (_, bound))| *holds && !compares(bound)) {
        return true;
    }
    let select = |wanted: bool| {
        ranges
            .iter()
            .filter(move |(holds, (_, bound))| *holds == wanted && compares(bound))
            .map(|(_, bound)| *bound)
    };
    let (passed, failed): (Vec<_>, Vec<_>) = (select(true).collect(), select(false).collect());
    // Where all values compare, failing a bound is passing its opposite.
    let total = || {
        passed.iter().copied().chain(failed.iter().map(|&(comparison, bound)| (comparison.opposite(), bound)))
    };
    let numbers =
        || {
            total().filter_map(|(comparison, bound)| {
                if let Value::Number(number) = bound { Some((comparison, number)) } else { None }
            })
        };
    match sample {
        // NaN fails every bound.
        Value::Number(Number::Float(_) | Number::Double(_)) if passed.is_empty() => false,
        Value::Number(Number::Float(_) | Number::Double(_)) => {
            let promote = |bound: Number<'_>| {
                if datatype == xsd::FLOAT && !matches!(bound, Number::Double(_)) {
                    bound.to_f32().into()
                } else {
                    bound.to_f64()
                }
            };
            clash(
                &numbers().map(|(comparison, bound)| (comparison, promote(bound))).collect::<Vec<_>>(),
                f64::partial_cmp,
            )
        }
        Value::Number(_) => {
            let mut bounds: Vec<Bound<BigDecimal>> = numbers().filter_map(exact_bound).collect();
            if let Some((min, max)) = integer_bounds(datatype) {
                bounds.extend(
                    min.map(|min| (Comparison::AtLeast, min.into()))
                        .into_iter()
                        .chain(max.map(|max| (Comparison::AtMost, max.into()))),
                );
                bounds = bounds.into_iter().map(to_whole).collect();
            }
            bounds.extend(bounds_from_length(demands));
            clash(&bounds, BigDecimal::partial_cmp)
        }
        Value::Boolean(_) => [true, false].into_iter().all(|value| {
            total().any(|(comparison, bound)| !comparison.accepts(Value::Boolean(value).compare(&bound)))
        }),
        Value::String(_) => clash(
            &total().chain([(Comparison::AtLeast, Value::String(""))]).collect::<Vec<_>>(),
            Value::compare,
        ),
        // Times with and without a zone are only partly ordered, so a failed bound says little by itself.
        _ => {
            clash(&passed, Value::compare)
                || passed.iter().any(|&known| failed.iter().any(|&denied| implies(known, denied)))
        }
    }
}

/// Whether a lower bound lies above an upper one.
fn clash<T>(bounds: &[Bound<T>], compare: impl Fn(&T, &T) -> Option<Ordering>) -> bool {
    let side =
        |is_lower: bool| bounds.iter().filter(move |(comparison, _)| comparison.is_lower_bound() == is_lower);
    side(true).any(|(above, lower)| {
        side(false).any(|(below, upper)| match compare(lower, upper) {
            Some(Ordering::Equal) => above.is_strict() || below.is_strict(),
            ordering => ordering == Some(Ordering::Greater),
        })
    })
}

fn implies((known, tight): Bound<Value<'_>>, (other, loose): Bound<Value<'_>>) -> bool {
    let ordering = tight.compare(&loose);
    known.is_lower_bound() == other.is_lower_bound()
        && (other.accepts(ordering) || known.is_strict() && ordering == Some(Ordering::Equal))
}

/// What a bound says of an exact value. Against a float the value is rounded first, so equality reaches
/// as far as the next float.
fn exact_bound((comparison, bound): Bound<Number<'_>>) -> Option<Bound<BigDecimal>> {
    let widened = match (bound, comparison) {
        (Number::Float(it), Comparison::AtLeast) => it.next_down().into(),
        (Number::Float(it), Comparison::AtMost) => it.next_up().into(),
        (Number::Double(it), Comparison::AtLeast) => it.next_down(),
        (Number::Double(it), Comparison::AtMost) => it.next_up(),
        (Number::Float(_) | Number::Double(_), _) => bound.to_f64(),
        _ => {
            return Some((
                comparison,
                bound.numeral().filter(|digits| digits.len() <= MAX_DIGITS).and_then(|_| bound.exact())?,
            ));
        }
    };
    Some((comparison, BigDecimal::try_from(widened).ok()?))
}

fn to_whole((comparison, bound): Bound<BigDecimal>) -> Bound<BigDecimal> {
    let round = |mode| bound.with_scale_round(0, mode);
    match comparison {
        Comparison::Above => (Comparison::AtLeast, round(RoundingMode::Floor) + 1),
        Comparison::AtLeast => (Comparison::AtLeast, round(RoundingMode::Ceiling)),
        Comparison::Below => (Comparison::AtMost, round(RoundingMode::Ceiling) - 1),
        Comparison::AtMost => (Comparison::AtMost, round(RoundingMode::Floor)),
    }
}

/// A numeral of fewer than n characters is below 10ⁿ⁻¹, and a negative one spends a character on its sign.
fn bounds_from_length(demands: &[Demand<'_>]) -> Vec<Bound<BigDecimal>> {
    let nines = |digits: u64| BigDecimal::from(10i128.pow(digits as u32) - 1);
    let limits = demands.iter().filter_map(|demand| {
        if let (&Test::MinLength(length @ 2..30), false) = *demand { Some(length - 1) } else { None }
    });
    limits
        .flat_map(|length| [(Comparison::AtMost, nines(length)), (Comparison::AtLeast, -nines(length - 1))])
        .collect()
}
