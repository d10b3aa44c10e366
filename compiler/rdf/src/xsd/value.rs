//! The value of a literal.

use std::cmp::Ordering;

use oxrdf::{LiteralRef, TermRef};
use oxsdatatypes::{Date, DateTime, Duration, GYear, GYearMonth, Time};

use super::{Number, Temporal, is_well_formed, parse_boolean};
use crate::vocab::xsd;

/// `oxsdatatypes` counts time in units of 10⁻¹⁸ seconds.
const TICKS_IN_A_SECOND: i128 = 1_000_000_000_000_000_000;
/// The Gregorian calendar has 146,097 days in 4,800 months.
const SECONDS_IN_A_MEAN_MONTH: i128 = 2_629_746;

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

    /// Only a literal has a value to compare.
    pub fn of_term(term: TermRef<'a>) -> Self {
        if let TermRef::Literal(literal) = term { Self::of(literal) } else { Value::Other }
    }

    fn parse(literal: LiteralRef<'a>) -> Option<Self> {
        let text = literal.value();
        Some(match literal.datatype() {
            _ if literal.language().is_some() => Value::Tagged(text),
            xsd::STRING => Value::String(text),
            xsd::BOOLEAN => Value::Boolean(parse_boolean(text)?),
            _ if let Some(number) = Number::of(literal) => Value::Number(number),
            _ if !is_well_formed(literal) => return None,
            _ => match Temporal::parse(literal)? {
                Temporal::DateTime(value) => Value::DateTime(value),
                Temporal::Date(value) => Value::Date(value),
                Temporal::Time(value) => Value::Time(value),
                Temporal::Year(value) => Value::Year(value),
                Temporal::YearMonth(value) => Value::YearMonth(value),
                other => Value::Duration(other.duration()?),
            },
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

    /// A total preorder: by kind, then by value. It settles what [`Value::compare`] leaves open by reading a
    /// missing time zone as UTC, and a month as one of mean length.
    pub fn total_cmp(&self, other: &Value<'_>) -> Ordering {
        match (self, other) {
            (Value::Number(a), Value::Number(b)) => a.total_cmp(b),
            (Value::Boolean(a), Value::Boolean(b)) => a.cmp(b),
            (Value::String(a) | Value::Tagged(a), Value::String(b) | Value::Tagged(b)) => a.cmp(b),
            (Value::Duration(a), Value::Duration(b)) => DurationKey::of(*a).cmp(&DurationKey::of(*b)),
            _ => self.rank().cmp(&other.rank()).then_with(|| self.instant().cmp(&other.instant())),
        }
    }

    /// The ticks at which a date or a time starts on XSD's time line. Only the stored form gives them away.
    fn instant(&self) -> Option<i128> {
        let [ticks @ .., _, _] = match *self {
            Value::DateTime(it) => it.to_be_bytes(),
            Value::Date(it) => it.to_be_bytes(),
            Value::Time(it) => it.to_be_bytes(),
            Value::Year(it) => it.to_be_bytes(),
            Value::YearMonth(it) => it.to_be_bytes(),
            _ => return None,
        };
        Some(i128::from_be_bytes(ticks))
    }

    fn rank(&self) -> u8 {
        match self {
            Value::Boolean(_) => 0,
            Value::Number(_) => 1,
            Value::DateTime(_) | Value::Date(_) => 2,
            Value::String(_) | Value::Tagged(_) => 3,
            Value::Time(_) => 4,
            Value::Year(_) => 5,
            Value::YearMonth(_) => 6,
            Value::Duration(_) => 7,
            Value::Other => 8,
        }
    }
}

/// Orders durations by mean length. Two have the same key only if their months and their seconds are equal.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct DurationKey {
    mean_seconds: i128,
    ticks: i128,
    months: i128,
}

impl DurationKey {
    fn of(duration: Duration) -> Self {
        let months = i128::from(duration.years()) * 12 + i128::from(duration.months());
        // The stored form has eight bytes of months, and then the rest in ticks.
        let [_, _, _, _, _, _, _, _, ticks @ ..] = duration.to_be_bytes();
        let ticks = i128::from_be_bytes(ticks);
        Self {
            mean_seconds: months * SECONDS_IN_A_MEAN_MONTH + ticks.div_euclid(TICKS_IN_A_SECOND),
            ticks: ticks.rem_euclid(TICKS_IN_A_SECOND),
            months,
        }
    }
}

#[cfg(test)]
mod tests {
    use oxrdf::NamedNodeRef;

    use super::*;

    /// Each group holds equal values, and the groups ascend.
    fn assert_ascending(datatype: NamedNodeRef<'static>, groups: &[&[&'static str]]) {
        let mut values = Vec::new();
        for (position, group) in groups.iter().enumerate() {
            for text in *group {
                values.push((position, Value::of(LiteralRef::new_typed_literal(text, datatype))));
            }
        }
        for (left_position, left) in &values {
            for (right_position, right) in &values {
                let expected = left_position.cmp(right_position);
                assert_eq!(left.total_cmp(right), expected, "{left:?} {right:?}");
                assert!(left.compare(right).is_none_or(|partial| partial == expected), "{left:?} {right:?}");
            }
        }
    }

    #[test]
    fn the_total_order_extends_that_of_xsd() {
        assert_ascending(
            xsd::DURATION,
            &[
                &["-P1M"],
                &["-PT1.5S"],
                &["-PT1.25S"],
                &["PT0S", "P0Y"],
                &["PT5M"],
                &["P1D", "PT24H"],
                &["P30D"],
                &["P1M"],
                &["P31D"],
                &["P1Y", "P12M"],
                &["P700000000000000000Y"],
            ],
        );
        assert_ascending(
            xsd::TIME,
            &[&["12:00:00+05:00", "07:00:00Z"], &["08:00:00"], &["23:30:00Z"], &["23:00:00-05:00"]],
        );
        assert_ascending(xsd::G_YEAR, &[&["-0200"], &["-0100"], &["9999"], &["10000"]]);
        assert_ascending(xsd::G_YEAR_MONTH, &[&["9999-12"], &["10000-01"]]);
    }
}
