//! Dates and times. Their parts are read as written, in their own time zone.

use lsh_rdf::vocab::xsd;
use lsh_rdf::xsd::{Value as Literal, is_well_formed};
use oxrdf::TermRef;
use oxsdatatypes::{Date, DateTime, DayTimeDuration, Time};

use super::duration::seconds_value;
use super::number::parse;
use super::{Context, Native, native};
use crate::fault::Fault;
use crate::value::{Node, Value};

const SECONDS_IN_A_DAY: i64 = 86_400;
pub const OUT_OF_RANGE: Fault = Fault::Arithmetic("the date or duration is out of range");

pub static NATIVES: &[Native] = &[
    native("year", 1, |cx, args| match args[0].node(cx.graph)?.literal() {
        Literal::Year(written) => Ok(Value::Int(written.year())),
        Literal::YearMonth(written) => Ok(Value::Int(written.year())),
        _ => Ok(Value::Int(date(cx, &args[0])?.year())),
    }),
    native("month", 1, |cx, args| match args[0].node(cx.graph)?.literal() {
        Literal::YearMonth(written) => Ok(Value::Int(written.month().into())),
        _ => Ok(Value::Int(date(cx, &args[0])?.month().into())),
    }),
    native("day", 1, |cx, args| Ok(Value::Int(date(cx, &args[0])?.day().into()))),
    native("hour", 1, |cx, args| Ok(Value::Int(time(cx, &args[0])?.hour().into()))),
    native("minute", 1, |cx, args| Ok(Value::Int(time(cx, &args[0])?.minute().into()))),
    native("second", 1, |cx, args| seconds_value(time(cx, &args[0])?.second())),
    native("to_date", 1, |cx, args| cx.term(oxrdf::Literal::from(date(cx, &args[0])?))),
    native("add_days", 2, |cx, args| add_days(cx, cx.integer(&args[0])?, &args[1])),
    native("days_between", 2, |cx, args| days_between(date(cx, &args[0])?, date(cx, &args[1])?)),
    native("parse_date", 1, |cx, args| parse(cx, &args[0], &[xsd::DATE])),
    native("parse_date_time", 1, |cx, args| parse(cx, &args[0], &[xsd::DATE_TIME])),
    native("now", 0, |cx, _| cx.term(oxrdf::Literal::from(*cx.module.now.get_or_init(DateTime::now)))),
];

fn add_days(cx: &Context<'_>, days: i64, start: &Value) -> Result<Value, Fault> {
    let seconds = days.checked_mul(SECONDS_IN_A_DAY).ok_or(OUT_OF_RANGE)?;
    let end =
        date(cx, start)?.checked_add_day_time_duration(DayTimeDuration::new(seconds)).ok_or(OUT_OF_RANGE)?;
    cx.term(oxrdf::Literal::from(end))
}

/// Counts calendar days, so the time zones are dropped first.
fn days_between(from: Date, to: Date) -> Result<Value, Fault> {
    let from = from.adjust(None).ok_or(OUT_OF_RANGE)?;
    let to = to.adjust(None).ok_or(OUT_OF_RANGE)?;
    let difference = to.checked_sub(from).ok_or(OUT_OF_RANGE)?;
    Ok(Value::Int(difference.days()))
}

fn date(cx: &Context<'_>, value: &Value) -> Result<Date, Fault> {
    let node = value.node(cx.graph)?;
    match node.literal() {
        Literal::Date(date) => Ok(date),
        Literal::DateTime(time) => time.try_into().map_err(|_| OUT_OF_RANGE),
        _ => Err(unusable(&node, "a date")),
    }
}

fn time(cx: &Context<'_>, value: &Value) -> Result<Time, Fault> {
    let node = value.node(cx.graph)?;
    match node.literal() {
        Literal::Time(time) => Ok(time),
        Literal::DateTime(moment) => Ok(moment.into()),
        _ => Err(unusable(&node, "a time of day")),
    }
}

/// The fault for a node that gave no value of the `expected` kind. XSD allows more years and more decimals than lsh
/// computes with, so the data may well meet its shapes.
pub fn unusable(node: &Node<'_>, expected: &'static str) -> Fault {
    if let TermRef::Literal(literal) = node.term()
        && matches!(node.literal(), Literal::Other)
        && is_well_formed(literal)
    {
        return OUT_OF_RANGE;
    }
    Fault::Unexpected(expected)
}
