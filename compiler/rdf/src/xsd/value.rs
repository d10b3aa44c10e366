//! The value of a literal.

use std::cmp::Ordering;

use oxrdf::{LiteralRef, TermRef};
use oxsdatatypes::{Date, DateTime, Duration, GYear, GYearMonth, Time, TimezoneOffset};

use super::{Number, integer_bounds, is_well_formed};
use crate::vocab::xsd;

#[derive(Clone, Copy, Debug)]
pub enum Value<'a> {
    Number(Number<'a>),
    Boolean(bool),
    DateTime(DateTime),
    Date(Date),
    Time(Time),
    Year(GYear),
    YearMonth(GYearMonth),
    Duration(Duration),
    String(&'a str),
    /// A string with a language.
    Tagged(&'a str),
    /// Ill-formed, or of a datatype without an order.
    Other,
}

impl<'a> Value<'a> {
    pub fn of(literal: LiteralRef<'a>) -> Self {
        Self::parse(literal).unwrap_or(Value::Other)
    }

    /// IRIs and blank nodes have no value to compare.
    pub fn of_term(term: TermRef<'a>) -> Self {
        if let TermRef::Literal(literal) = term { Self::of(literal) } else { Value::Other }
    }

    fn parse(literal: LiteralRef<'a>) -> Option<Self> {
        let text = literal.value();
        Some(match literal.datatype() {
            _ if literal.language().is_some() => Value::Tagged(text),
            xsd::STRING => Value::String(text),
            xsd::DATE => Value::Date(text.parse().ok()?),
            xsd::DATE_TIME => Value::DateTime(text.parse().ok()?),
            _ if !is_well_formed(literal) => return None,
            xsd::DECIMAL => Value::Number(Number::Decimal(text)),
            xsd::DOUBLE => Value::Number(Number::Double(text.parse().ok()?)),
            xsd::FLOAT => Value::Number(Number::Float(text.parse().ok()?)),
            xsd::BOOLEAN => Value::Boolean(matches!(text, "true" | "1")),
            xsd::DATE_TIME_STAMP => Value::DateTime(text.parse().ok()?),
            xsd::TIME => Value::Time(text.parse().ok()?),
            xsd::G_YEAR => Value::Year(text.parse().ok()?),
            xsd::G_YEAR_MONTH => Value::YearMonth(text.parse().ok()?),
            xsd::DURATION | xsd::DAY_TIME_DURATION | xsd::YEAR_MONTH_DURATION => {
                Value::Duration(text.parse().ok()?)
            }
            datatype => {
                integer_bounds(datatype)?;
                Value::Number(text.parse().map_or(Number::WideInteger(text), Number::Integer))
            }
        })
    }

    /// SPARQL's `<` and `=`, extended to the other ordered XSD types. `None` is a type error.
    pub fn compare(&self, other: &Value<'_>) -> Option<Ordering> {
        match (self, other) {
            (Value::Number(a), Value::Number(b)) => a.compare(b),
            (Value::Boolean(a), Value::Boolean(b)) => Some(a.cmp(b)),
            (Value::DateTime(a), Value::DateTime(b)) => a.partial_cmp(b),
            (Value::Date(a), Value::Date(b)) => a.partial_cmp(b),
            (Value::Time(a), Value::Time(b)) => a.partial_cmp(b),
            (Value::Year(a), Value::Year(b)) => a.partial_cmp(b),
            (Value::YearMonth(a), Value::YearMonth(b)) => a.partial_cmp(b),
            (Value::Duration(a), Value::Duration(b)) => a.partial_cmp(b),
            (Value::String(a), Value::String(b)) => Some(a.cmp(b)),
            _ => None,
        }
    }

    /// A total preorder: by kind, then by value, reading a missing time zone as UTC.
    pub fn total_cmp(&self, other: &Value<'_>) -> Ordering {
        match (self, other) {
            (Value::Number(a), Value::Number(b)) => a.total_cmp(b),
            (Value::Boolean(a), Value::Boolean(b)) => a.cmp(b),
            (Value::String(a) | Value::Tagged(a), Value::String(b) | Value::Tagged(b)) => a.cmp(b),
            _ => self
                .rank()
                .cmp(&other.rank())
                .then_with(|| self.instant().partial_cmp(&other.instant()).unwrap_or(Ordering::Equal)),
        }
    }

    fn instant(&self) -> Option<DateTime> {
        let local = match *self {
            Value::DateTime(it) => it,
            Value::Date(it) => it.try_into().ok()?,
            _ => return None,
        };
        local.adjust(Some(TimezoneOffset::UTC))
    }

    fn rank(&self) -> u8 {
        match self {
            Value::Boolean(_) => 0,
            Value::Number(_) => 1,
            Value::DateTime(_) | Value::Date(_) => 2,
            Value::String(_) | Value::Tagged(_) => 3,
            _ => 4,
        }
    }
}
