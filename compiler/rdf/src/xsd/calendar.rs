//! Dates, times and durations to compute with. `oxsdatatypes` does the calendar's arithmetic.

use std::cmp::Ordering;
use std::mem::discriminant;

use oxrdf::{Literal, LiteralRef, NamedNodeRef};
use oxsdatatypes::{
    Date, DateTime, DayTimeDuration, Duration, GDay, GMonth, GMonthDay, GYear, GYearMonth, Time,
    TimezoneOffset, YearMonthDuration,
};

use crate::vocab::xsd;

#[derive(Clone, Copy, Debug)]
pub enum Temporal {
    DateTime(DateTime),
    Date(Date),
    Time(Time),
    Year(GYear),
    YearMonth(GYearMonth),
    Month(GMonth),
    MonthDay(GMonthDay),
    Day(GDay),
    Duration(Duration),
    Months(YearMonthDuration),
    Seconds(DayTimeDuration),
}

/// The datatypes that [`Temporal::parse`] reads.
pub const TEMPORAL_TYPES: [NamedNodeRef<'_>; 12] = [
    xsd::DATE_TIME,
    xsd::DATE,
    xsd::DATE_TIME_STAMP,
    xsd::TIME,
    xsd::G_YEAR,
    xsd::G_YEAR_MONTH,
    xsd::G_MONTH,
    xsd::G_MONTH_DAY,
    xsd::G_DAY,
    xsd::DURATION,
    xsd::YEAR_MONTH_DURATION,
    xsd::DAY_TIME_DURATION,
];

impl Temporal {
    /// Reads `literal` as an Oxigraph store does, which takes a few ill-formed texts too.
    pub fn parse(literal: LiteralRef<'_>) -> Option<Self> {
        let text = literal.value();
        Some(match literal.datatype() {
            xsd::DATE_TIME | xsd::DATE_TIME_STAMP => Temporal::DateTime(text.parse().ok()?),
            xsd::DATE => Temporal::Date(text.parse().ok()?),
            xsd::TIME => Temporal::Time(text.parse().ok()?),
            xsd::G_YEAR => Temporal::Year(text.parse().ok()?),
            xsd::G_YEAR_MONTH => Temporal::YearMonth(text.parse().ok()?),
            xsd::G_MONTH => Temporal::Month(text.parse().ok()?),
            xsd::G_MONTH_DAY => Temporal::MonthDay(text.parse().ok()?),
            xsd::G_DAY => Temporal::Day(text.parse().ok()?),
            xsd::DURATION => Temporal::Duration(text.parse().ok()?),
            xsd::YEAR_MONTH_DURATION => Temporal::Months(text.parse().ok()?),
            xsd::DAY_TIME_DURATION => Temporal::Seconds(text.parse().ok()?),
            _ => return None,
        })
    }

    pub fn to_literal(self) -> Literal {
        match self {
            Temporal::DateTime(value) => value.into(),
            Temporal::Date(value) => value.into(),
            Temporal::Time(value) => value.into(),
            Temporal::Year(value) => value.into(),
            Temporal::YearMonth(value) => value.into(),
            Temporal::Month(value) => value.into(),
            Temporal::MonthDay(value) => value.into(),
            Temporal::Day(value) => value.into(),
            Temporal::Duration(value) => value.into(),
            Temporal::Months(value) => value.into(),
            Temporal::Seconds(value) => value.into(),
        }
    }

    pub fn duration(self) -> Option<Duration> {
        match self {
            Temporal::Duration(value) => Some(value),
            Temporal::Months(value) => Some(value.into()),
            Temporal::Seconds(value) => Some(value.into()),
            _ => None,
        }
    }

    /// `None` for different types, and where the order depends on a missing time zone or the length of a month.
    pub fn compare(self, other: Self) -> Option<Ordering> {
        match (self, other) {
            (Temporal::DateTime(a), Temporal::DateTime(b)) => a.partial_cmp(&b),
            (Temporal::Date(a), Temporal::Date(b)) => a.partial_cmp(&b),
            (Temporal::Time(a), Temporal::Time(b)) => a.partial_cmp(&b),
            (Temporal::Year(a), Temporal::Year(b)) => a.partial_cmp(&b),
            (Temporal::YearMonth(a), Temporal::YearMonth(b)) => a.partial_cmp(&b),
            (Temporal::Month(a), Temporal::Month(b)) => a.partial_cmp(&b),
            (Temporal::MonthDay(a), Temporal::MonthDay(b)) => a.partial_cmp(&b),
            (Temporal::Day(a), Temporal::Day(b)) => a.partial_cmp(&b),
            _ => self.duration()?.partial_cmp(&other.duration()?),
        }
    }

    /// `None` where the answer depends on a missing time zone.
    pub fn equals(self, other: Self) -> Option<bool> {
        if let (Some(left), Some(right)) = (self.duration(), other.duration()) {
            return Some(left == right);
        }
        if discriminant(&self) != discriminant(&other) {
            return Some(false);
        }
        self.compare(other).map(Ordering::is_eq)
    }

    /// A number that equal values share.
    pub fn fingerprint(self) -> i128 {
        let [instant @ .., _, _] = match self {
            Temporal::DateTime(value) => value.to_be_bytes(),
            Temporal::Date(value) => value.to_be_bytes(),
            Temporal::Time(value) => value.to_be_bytes(),
            Temporal::Year(value) => value.to_be_bytes(),
            Temporal::YearMonth(value) => value.to_be_bytes(),
            Temporal::Month(value) => value.to_be_bytes(),
            Temporal::MonthDay(value) => value.to_be_bytes(),
            Temporal::Day(value) => value.to_be_bytes(),
            Temporal::Months(value) => return Temporal::Duration(value.into()).fingerprint(),
            Temporal::Seconds(value) => return Temporal::Duration(value.into()).fingerprint(),
            Temporal::Duration(value) => {
                let mix = |sum: i128, byte: u8| sum.wrapping_mul(257).wrapping_add(byte.into());
                return value.to_be_bytes().into_iter().fold(0, mix);
            }
        };
        i128::from_be_bytes(instant)
    }

    pub fn add(self, other: Self) -> Option<Self> {
        let duration = other.duration()?;
        Some(match (self, other) {
            (Temporal::DateTime(start), _) => Temporal::DateTime(start.checked_add_duration(duration)?),
            (Temporal::Date(start), _) => Temporal::Date(start.checked_add_duration(duration)?),
            (Temporal::Time(_), Temporal::Months(_)) => return None,
            (Temporal::Time(start), _) => Temporal::Time(start.checked_add_duration(duration)?),
            (Temporal::Months(a), Temporal::Months(b)) => Temporal::Months(a.checked_add(b)?),
            (Temporal::Seconds(a), Temporal::Seconds(b)) => Temporal::Seconds(a.checked_add(b)?),
            _ => Temporal::Duration(self.duration()?.checked_add(duration)?),
        })
    }

    pub fn subtract(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Temporal::DateTime(a), Temporal::DateTime(b)) => a.checked_sub(b).map(Temporal::Seconds),
            (Temporal::Date(a), Temporal::Date(b)) => a.checked_sub(b).map(Temporal::Seconds),
            (Temporal::Time(a), Temporal::Time(b)) => a.checked_sub(b).map(Temporal::Seconds),
            _ => self.add(other.negate()?),
        }
    }

    pub fn negate(self) -> Option<Self> {
        match self {
            Temporal::Duration(value) => value.checked_neg().map(Temporal::Duration),
            Temporal::Months(value) => value.checked_neg().map(Temporal::Months),
            Temporal::Seconds(value) => value.checked_neg().map(Temporal::Seconds),
            _ => None,
        }
    }

    pub fn year(self) -> Option<i64> {
        match self {
            Temporal::DateTime(value) => Some(value.year()),
            Temporal::Date(value) => Some(value.year()),
            Temporal::YearMonth(value) => Some(value.year()),
            Temporal::Year(value) => Some(value.year()),
            _ => None,
        }
    }

    pub fn month(self) -> Option<u8> {
        match self {
            Temporal::DateTime(value) => Some(value.month()),
            Temporal::Date(value) => Some(value.month()),
            Temporal::YearMonth(value) => Some(value.month()),
            Temporal::MonthDay(value) => Some(value.month()),
            Temporal::Month(value) => Some(value.month()),
            _ => None,
        }
    }

    pub fn day(self) -> Option<u8> {
        match self {
            Temporal::DateTime(value) => Some(value.day()),
            Temporal::Date(value) => Some(value.day()),
            Temporal::MonthDay(value) => Some(value.day()),
            Temporal::Day(value) => Some(value.day()),
            _ => None,
        }
    }

    pub fn time(self) -> Option<Time> {
        match self {
            Temporal::DateTime(value) => Some(value.into()),
            Temporal::Time(value) => Some(value),
            _ => None,
        }
    }

    /// `None` for a duration too.
    pub fn time_zone(self) -> Option<TimezoneOffset> {
        match self {
            Temporal::DateTime(value) => value.timezone_offset(),
            Temporal::Date(value) => value.timezone_offset(),
            Temporal::Time(value) => value.timezone_offset(),
            Temporal::Year(value) => value.timezone_offset(),
            Temporal::YearMonth(value) => value.timezone_offset(),
            Temporal::Month(value) => value.timezone_offset(),
            Temporal::MonthDay(value) => value.timezone_offset(),
            Temporal::Day(value) => value.timezone_offset(),
            Temporal::Duration(_) | Temporal::Months(_) | Temporal::Seconds(_) => None,
        }
    }

    pub fn adjust(self, zone: TimezoneOffset) -> Option<Self> {
        let zone = Some(zone);
        match self {
            Temporal::DateTime(value) => value.adjust(zone).map(Temporal::DateTime),
            Temporal::Date(value) => value.adjust(zone).map(Temporal::Date),
            Temporal::Time(value) => value.adjust(zone).map(Temporal::Time),
            Temporal::Year(value) => value.adjust(zone).map(Temporal::Year),
            Temporal::YearMonth(value) => value.adjust(zone).map(Temporal::YearMonth),
            Temporal::Month(value) => value.adjust(zone).map(Temporal::Month),
            Temporal::MonthDay(value) => value.adjust(zone).map(Temporal::MonthDay),
            Temporal::Day(value) => value.adjust(zone).map(Temporal::Day),
            Temporal::Duration(_) | Temporal::Months(_) | Temporal::Seconds(_) => None,
        }
    }

    /// `None` if the value lacks a part that `target` has.
    pub fn cast(self, target: NamedNodeRef<'_>) -> Option<Self> {
        Some(match (self, target) {
            (Temporal::DateTime(_), xsd::DATE_TIME)
            | (Temporal::Date(_), xsd::DATE)
            | (Temporal::Year(_), xsd::G_YEAR)
            | (Temporal::YearMonth(_), xsd::G_YEAR_MONTH)
            | (Temporal::Month(_), xsd::G_MONTH)
            | (Temporal::MonthDay(_), xsd::G_MONTH_DAY)
            | (Temporal::Day(_), xsd::G_DAY) => self,
            (_, xsd::TIME) => Temporal::Time(self.time()?),
            (_, xsd::DURATION) => Temporal::Duration(self.duration()?),
            (_, xsd::YEAR_MONTH_DURATION) => Temporal::Months(self.duration()?.try_into().ok()?),
            (_, xsd::DAY_TIME_DURATION) => Temporal::Seconds(self.duration()?.try_into().ok()?),
            (Temporal::DateTime(value), _) => Temporal::Date(value.try_into().ok()?).cast(target)?,
            (Temporal::Date(value), xsd::DATE_TIME) => Temporal::DateTime(value.try_into().ok()?),
            (Temporal::Date(value), xsd::G_YEAR) => Temporal::Year(value.try_into().ok()?),
            (Temporal::Date(value), xsd::G_YEAR_MONTH) => Temporal::YearMonth(value.into()),
            (Temporal::Date(value), xsd::G_MONTH) => Temporal::Month(value.into()),
            (Temporal::Date(value), xsd::G_MONTH_DAY) => Temporal::MonthDay(value.into()),
            (Temporal::Date(value), xsd::G_DAY) => Temporal::Day(value.into()),
            (Temporal::YearMonth(value), xsd::G_YEAR) => Temporal::Year(value.try_into().ok()?),
            (Temporal::YearMonth(value), xsd::G_MONTH) => Temporal::Month(value.into()),
            (Temporal::MonthDay(value), xsd::G_MONTH) => Temporal::Month(value.into()),
            (Temporal::MonthDay(value), xsd::G_DAY) => Temporal::Day(value.into()),
            _ => return None,
        })
    }
}
