//! Ranges: whether bounds leave any value of a sort.

use std::cmp::Ordering;
use std::mem::discriminant;

use bigdecimal::{BigDecimal, RoundingMode};
use lsh_rdf::vocab::xsd;
use lsh_rdf::xsd::{Number, Value, integer_bounds};
use lsh_shacl::Logic;
use lsh_shacl::logic::{Comparison, Test};
use oxrdf::{LiteralRef, NamedNodeRef};

use super::examples::plain_text;
use super::{Demand, Sort};

/// Longer numerals are left out of the reasoning, which would take quadratic time on them.
const MAX_DIGITS: usize = 1000;

type Bound<T> = (Comparison, T);

/// Whether the ranges among `demands` provably leave no value of `sort`.
pub(super) fn is_empty(logic: &Logic, sort: Sort<'_>, demands: &[Demand<'_>]) -> bool {
    let mut passed: Vec<Bound<Value<'_>>> = Vec::new();
    let mut failed: Vec<Bound<Value<'_>>> = Vec::new();
    for demand in demands {
        if let Test::Range(comparison, bound) = *demand.test {
            let side = if demand.must_pass { &mut passed } else { &mut failed };
            side.push((comparison, Value::of_term(logic.term(bound))));
        }
    }
    if passed.is_empty() && failed.is_empty() {
        return false;
    }
    let Sort::Typed(datatype) = sort else { return !passed.is_empty() };
    let text = plain_text(datatype, 1);
    let sample = Value::of(LiteralRef::new_typed_literal(&text, datatype));
    // Every value of the sort fails a bound that it cannot be compared with.
    let is_comparable =
        |bound: &Value<'_>| discriminant(bound) == discriminant(&sample) && bound.compare(bound).is_some();
    if !passed.iter().all(|(_, bound)| is_comparable(bound)) {
        return true;
    }
    failed.retain(|(_, bound)| is_comparable(bound));

    // In a total order, failing a bound is passing its opposite.
    let mut total = passed.clone();
    total.extend(failed.iter().map(|&(comparison, bound)| (comparison.opposite(), bound)));
    match sample {
        // NaN fails every bound.
        Value::Number(Number::Float(_) | Number::Double(_)) => {
            !passed.is_empty() && excludes_floats(datatype, &total)
        }
        Value::Number(_) => excludes_exact_numbers(datatype, &total, demands),
        Value::Boolean(_) => excludes_boolean(true, &total) && excludes_boolean(false, &total),
        Value::String(_) => {
            total.push((Comparison::AtLeast, Value::String("")));
            clash(&total, Value::compare)
        }
        // Times with and without a zone are only partly ordered, so a failed bound says little by itself.
        _ => {
            clash(&passed, Value::compare)
                || passed.iter().any(|&known| failed.iter().any(|&denied| implies(known, denied)))
        }
    }
}

fn numeric_bounds<'a>(bounds: &[Bound<Value<'a>>]) -> Vec<Bound<Number<'a>>> {
    let mut numbers = Vec::new();
    for &(comparison, bound) in bounds {
        if let Value::Number(number) = bound {
            numbers.push((comparison, number));
        }
    }
    numbers
}

fn excludes_floats(datatype: NamedNodeRef<'_>, bounds: &[Bound<Value<'_>>]) -> bool {
    let mut promoted: Vec<Bound<f64>> = Vec::new();
    for (comparison, bound) in numeric_bounds(bounds) {
        let is_single_precision = datatype == xsd::FLOAT && !matches!(bound, Number::Double(_));
        let bound = if is_single_precision { bound.to_f32().into() } else { bound.to_f64() };
        promoted.push((comparison, bound));
    }
    clash(&promoted, f64::partial_cmp)
}

fn excludes_exact_numbers(
    datatype: NamedNodeRef<'_>,
    bounds: &[Bound<Value<'_>>],
    demands: &[Demand<'_>],
) -> bool {
    let mut exact: Vec<Bound<BigDecimal>> =
        numeric_bounds(bounds).into_iter().filter_map(exact_bound).collect();
    if let Some((min, max)) = integer_bounds(datatype) {
        if let Some(min) = min {
            exact.push((Comparison::AtLeast, min.into()));
        }
        if let Some(max) = max {
            exact.push((Comparison::AtMost, max.into()));
        }
        exact = exact.into_iter().map(to_whole).collect();
    }
    exact.extend(bounds_from_length(demands));
    clash(&exact, BigDecimal::partial_cmp)
}

fn excludes_boolean(value: bool, bounds: &[Bound<Value<'_>>]) -> bool {
    bounds.iter().any(|(comparison, bound)| !comparison.accepts(Value::Boolean(value).compare(bound)))
}

/// Whether a lower bound lies above an upper one.
fn clash<T>(bounds: &[Bound<T>], compare: impl Fn(&T, &T) -> Option<Ordering>) -> bool {
    for (above, lower) in bounds.iter().filter(|(comparison, _)| comparison.is_lower_bound()) {
        for (below, upper) in bounds.iter().filter(|(comparison, _)| !comparison.is_lower_bound()) {
            match compare(lower, upper) {
                Some(Ordering::Greater) => return true,
                Some(Ordering::Equal) if above.is_strict() || below.is_strict() => return true,
                _ => {}
            }
        }
    }
    false
}

/// Whether every value that passes the first bound passes the second.
fn implies((known, tight): Bound<Value<'_>>, (other, loose): Bound<Value<'_>>) -> bool {
    let ordering = tight.compare(&loose);
    known.is_lower_bound() == other.is_lower_bound()
        && (other.accepts(ordering) || (known.is_strict() && ordering == Some(Ordering::Equal)))
}

/// What a bound says of an exact value. Against a float the value is rounded first, so equality reaches
/// as far as the next float.
fn exact_bound((comparison, bound): Bound<Number<'_>>) -> Option<Bound<BigDecimal>> {
    let widened = match (bound, comparison) {
        (Number::Float(float), Comparison::AtLeast) => float.next_down().into(),
        (Number::Float(float), Comparison::AtMost) => float.next_up().into(),
        (Number::Double(float), Comparison::AtLeast) => float.next_down(),
        (Number::Double(float), Comparison::AtMost) => float.next_up(),
        (Number::Float(_) | Number::Double(_), _) => bound.to_f64(),
        _ => {
            if bound.numeral()?.len() > MAX_DIGITS {
                return None;
            }
            return Some((comparison, bound.exact()?));
        }
    };
    Some((comparison, BigDecimal::try_from(widened).ok()?))
}

/// The inclusive, whole bound that admits the same integers.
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
    let mut bounds = Vec::new();
    for demand in demands {
        if let Test::MinLength(too_long @ 2..30) = *demand.test
            && !demand.must_pass
        {
            let length = too_long - 1;
            bounds.push((Comparison::AtMost, nines(length)));
            bounds.push((Comparison::AtLeast, -nines(length - 1)));
        }
    }
    bounds
}
