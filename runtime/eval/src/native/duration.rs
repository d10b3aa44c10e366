//! Durations, and the seconds between moments.

use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive};
use lsh_rdf::vocab::xsd;
use lsh_rdf::xsd::Value as Literal;
use oxsdatatypes::{DateTime, DayTimeDuration, Decimal, Duration, TimezoneOffset};

use super::date::{OUT_OF_RANGE, unusable};
use super::number::parse;
use super::{Context, Native, native};
use crate::arithmetic::{Number, decimal};
use crate::fault::Fault;
use crate::value::Value;

/// `oxsdatatypes` stores a number of seconds as an integer with this many decimal places.
const PLACES: i64 = 18;
/// The Gregorian calendar has 146,097 days in 4,800 months. Durations are ordered by the same figure.
const SECONDS_IN_A_MEAN_MONTH: i128 = 2_629_746;

pub static NATIVES: &[Native] = &[
    native("seconds", 1, |cx, args| seconds(duration(cx, &args[0])?)),
    native("to_duration", 1, |cx, args| cx.term(oxrdf::Literal::from(of_seconds(cx, &args[0])?))),
    native("parse_duration", 1, |cx, args| parse(cx, &args[0], &[xsd::DURATION])),
    native("add_duration", 2, |cx, args| add(cx, duration(cx, &args[0])?, &args[1])),
    native("add_seconds", 2, |cx, args| add(cx, of_seconds(cx, &args[0])?.into(), &args[1])),
    native("seconds_between", 2, |cx, args| {
        let from = instant(cx, &args[0])?;
        let to = instant(cx, &args[1])?;
        seconds_value(to.checked_sub(from).ok_or(OUT_OF_RANGE)?.as_seconds())
    }),
];

pub fn seconds_value(seconds: Decimal) -> Result<Value, Fault> {
    shortest(exact(seconds))
}

fn exact(seconds: Decimal) -> BigDecimal {
    BigDecimal::new(i128::from_be_bytes(seconds.to_be_bytes()).into(), PLACES)
}

/// A whole number of seconds is an integer, so that it is written without a point.
fn shortest(seconds: BigDecimal) -> Result<Value, Fault> {
    match seconds.to_i64() {
        Some(whole) if seconds.is_integer() => Ok(Value::Int(whole)),
        _ => decimal(seconds.normalized()),
    }
}

fn seconds(duration: Duration) -> Result<Value, Fault> {
    let months = i128::from(duration.years()) * 12 + i128::from(duration.months());
    let hours = i128::from(duration.days()) * 24 + i128::from(duration.hours());
    let minutes = hours * 60 + i128::from(duration.minutes());
    let whole = months * SECONDS_IN_A_MEAN_MONTH + minutes * 60;
    shortest(BigDecimal::from(whole) + exact(duration.seconds()))
}

fn of_seconds(cx: &Context<'_>, seconds: &Value) -> Result<DayTimeDuration, Fault> {
    let seconds = Number::of(seconds, cx.graph)?.to_decimal().ok_or(OUT_OF_RANGE)?;
    let (ticks, _) = seconds.with_scale_round(PLACES, RoundingMode::HalfUp).into_bigint_and_scale();
    let ticks = ticks.to_i128().ok_or(OUT_OF_RANGE)?;
    Ok(DayTimeDuration::new(Decimal::from_be_bytes(ticks.to_be_bytes())))
}

fn add(cx: &Context<'_>, duration: Duration, start: &Value) -> Result<Value, Fault> {
    let start = start.node(cx.graph)?;
    let end = match start.literal() {
        Literal::Date(date) => date.checked_add_duration(duration).map(oxrdf::Literal::from),
        Literal::DateTime(moment) => moment.checked_add_duration(duration).map(oxrdf::Literal::from),
        _ => return Err(unusable(&start, "a date")),
    };
    cx.term(end.ok_or(OUT_OF_RANGE)?)
}

fn duration(cx: &Context<'_>, value: &Value) -> Result<Duration, Fault> {
    let node = value.node(cx.graph)?;
    match node.literal() {
        Literal::Duration(duration) => Ok(duration),
        _ => Err(unusable(&node, "a duration")),
    }
}

/// The moment at which a date or a dateTime starts. A missing time zone is read as UTC, as it is by `<`.
fn instant(cx: &Context<'_>, value: &Value) -> Result<DateTime, Fault> {
    let node = value.node(cx.graph)?;
    let moment = match node.literal() {
        Literal::Date(date) => DateTime::try_from(date).map_err(|_| OUT_OF_RANGE)?,
        Literal::DateTime(moment) => moment,
        _ => return Err(unusable(&node, "a date")),
    };
    moment.adjust(Some(TimezoneOffset::UTC)).ok_or(OUT_OF_RANGE)
}
