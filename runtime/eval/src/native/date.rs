//! Dates and times. Their parts are read as written, in their own time zone.

use lsh_rdf::vocab::xsd;
use lsh_rdf::xsd::Value as Literal;
use oxsdatatypes::{Date, DateTime, DayTimeDuration};

use super::number::parse;
use super::{Context, Native, native};
use crate::fault::Fault;
use crate::value::Value;

const SECONDS_IN_A_DAY: i64 = 86_400;
const OUT_OF_RANGE: Fault = Fault::Arithmetic("the date is out of range");

pub static NATIVES: &[Native] = &[
    native("year", 1, |cx, args| match args[0].node(cx.graph)?.literal() {
        Literal::Year(it) => Ok(Value::Int(it.year())),
        Literal::YearMonth(it) => Ok(Value::Int(it.year())),
        _ => Ok(Value::Int(date(cx, &args[0])?.year())),
    }),
    native("month", 1, |cx, args| match args[0].node(cx.graph)?.literal() {
        Literal::YearMonth(it) => Ok(Value::Int(it.month().into())),
        _ => Ok(Value::Int(date(cx, &args[0])?.month().into())),
    }),
    native("day", 1, |cx, args| Ok(Value::Int(date(cx, &args[0])?.day().into()))),
    native("hour", 1, |cx, args| Ok(Value::Int(time(cx, &args[0])?.hour().into()))),
    native("minute", 1, |cx, args| Ok(Value::Int(time(cx, &args[0])?.minute().into()))),
    native("to_date", 1, |cx, args| cx.term(oxrdf::Literal::from(date(cx, &args[0])?))),
    native("add_days", 2, |cx, args| {
        let span =
            DayTimeDuration::new(cx.integer(&args[0])?.checked_mul(SECONDS_IN_A_DAY).ok_or(OUT_OF_RANGE)?);
        cx.term(oxrdf::Literal::from(
            date(cx, &args[1])?.checked_add_day_time_duration(span).ok_or(OUT_OF_RANGE)?,
        ))
    }),
    native("days_between", 2, |cx, args| {
        let (from, to) = (date(cx, &args[0])?.adjust(None), date(cx, &args[1])?.adjust(None));
        to.zip(from)
            .and_then(|(to, from)| to.checked_sub(from))
            .map(|span| Value::Int(span.days()))
            .ok_or(OUT_OF_RANGE)
    }),
    native("parse_date", 1, |cx, args| parse(cx, &args[0], &[xsd::DATE])),
];

fn date(cx: &Context<'_>, value: &Value) -> Result<Date, Fault> {
    match value.node(cx.graph)?.literal() {
        Literal::Date(date) => Ok(date),
        Literal::DateTime(time) => time.try_into().map_err(|_| OUT_OF_RANGE),
        _ => Err(Fault::Unexpected("a date")),
    }
}

fn time(cx: &Context<'_>, value: &Value) -> Result<DateTime, Fault> {
    if let Literal::DateTime(time) = value.node(cx.graph)?.literal() {
        Ok(time)
    } else {
        Err(Fault::Unexpected("a dateTime"))
    }
}
