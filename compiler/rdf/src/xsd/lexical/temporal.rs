//! The lexical spaces of dates, times and durations. Years and the parts of a duration have no bound.

use super::all_digits;

/// The parts that a date or time type has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Moment {
    DateTime,
    /// A `DateTime` that must have a time zone.
    DateTimeStamp,
    Date,
    Time,
    YearMonth,
    Year,
    MonthDay,
    Month,
    Day,
}

pub(super) fn is_moment(text: &str, kind: Moment) -> bool {
    let mut reader = Reader { rest: text };
    if reader.moment(kind).is_none() {
        return false;
    }
    if reader.rest.is_empty() {
        return kind != Moment::DateTimeStamp;
    }
    reader.time_zone().is_some() && reader.rest.is_empty()
}

/// `date_units` and `time_units` are the letters that may follow a number before and after the `T`, in order.
pub(super) fn is_duration(text: &str, date_units: &str, time_units: &str) -> bool {
    let Some(parts) = text.strip_prefix('-').unwrap_or(text).strip_prefix('P') else {
        return false;
    };
    match parts.split_once('T') {
        Some((date, time)) => !time.is_empty() && has_units(date, date_units) && has_units(time, time_units),
        None => !parts.is_empty() && has_units(parts, date_units),
    }
}

fn has_units(mut text: &str, units: &str) -> bool {
    let is_numeral = |digits: &str| !digits.is_empty() && all_digits(digits);
    for unit in units.chars() {
        let Some((number, rest)) = text.split_once(unit) else { continue };
        let is_number = match number.split_once('.') {
            Some((whole, fraction)) => unit == 'S' && is_numeral(whole) && is_numeral(fraction),
            None => is_numeral(number),
        };
        if !is_number {
            return false;
        }
        text = rest;
    }
    text.is_empty()
}

/// Each method takes a part from the text, or gives `None` if that part does not come next.
struct Reader<'a> {
    rest: &'a str,
}

impl<'a> Reader<'a> {
    fn moment(&mut self, kind: Moment) -> Option<()> {
        match kind {
            Moment::DateTime | Moment::DateTimeStamp => {
                self.moment(Moment::Date)?;
                self.mark("T")?;
                self.time()?;
            }
            Moment::Date => {
                let is_leap_year = is_leap_year(self.year()?);
                let month = self.number_after("-", 1, 12)?;
                self.number_after("-", 1, days_in(month, is_leap_year))?;
            }
            Moment::Time => self.time()?,
            Moment::YearMonth => {
                self.year()?;
                self.number_after("-", 1, 12)?;
            }
            Moment::Year => {
                self.year()?;
            }
            Moment::MonthDay => {
                let month = self.number_after("--", 1, 12)?;
                self.number_after("-", 1, days_in(month, true))?;
            }
            Moment::Month => {
                self.number_after("--", 1, 12)?;
            }
            Moment::Day => {
                self.number_after("---", 1, 31)?;
            }
        }
        Some(())
    }

    /// Returns the last four digits, which decide whether it is a leap year.
    fn year(&mut self) -> Option<u32> {
        self.rest = self.rest.strip_prefix('-').unwrap_or(self.rest);
        let digits = self.digits();
        if digits.len() < 4 || digits.len() > 4 && digits.starts_with('0') {
            return None;
        }
        digits[digits.len() - 4..].parse().ok()
    }

    fn time(&mut self) -> Option<()> {
        let hour = self.number_after("", 0, 24)?;
        let is_end_of_day = hour == 24;
        let most = if is_end_of_day { 0 } else { 59 };
        self.number_after(":", 0, most)?;
        self.number_after(":", 0, most)?;
        if self.mark(".").is_some() {
            let fraction = self.digits();
            if fraction.is_empty() || is_end_of_day && fraction.bytes().any(|digit| digit != b'0') {
                return None;
            }
        }
        Some(())
    }

    fn time_zone(&mut self) -> Option<()> {
        if self.mark("Z").is_some() {
            return Some(());
        }
        self.rest = self.rest.strip_prefix(['+', '-'])?;
        let hours = self.number_after("", 0, 14)?;
        self.number_after(":", 0, if hours == 14 { 0 } else { 59 })?;
        Some(())
    }

    /// `mark` and two digits.
    fn number_after(&mut self, mark: &str, least: u32, most: u32) -> Option<u32> {
        self.mark(mark)?;
        let digits = self.digits();
        if digits.len() != 2 {
            return None;
        }
        digits.parse().ok().filter(|number| (least..=most).contains(number))
    }

    fn mark(&mut self, mark: &str) -> Option<()> {
        self.rest = self.rest.strip_prefix(mark)?;
        Some(())
    }

    fn digits(&mut self) -> &'a str {
        let (digits, rest) = self.rest.split_at(self.rest.bytes().take_while(u8::is_ascii_digit).count());
        self.rest = rest;
        digits
    }
}

fn is_leap_year(year: u32) -> bool {
    year.is_multiple_of(400) || year.is_multiple_of(4) && !year.is_multiple_of(100)
}

fn days_in(month: u32, is_leap_year: bool) -> u32 {
    match month {
        2 if is_leap_year => 29,
        2 => 28,
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}
