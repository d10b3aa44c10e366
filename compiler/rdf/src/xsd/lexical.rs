//! The lexical spaces of XML Schema 1.1.
//!
//! oxsdatatypes parses into fixed-width values, takes `inf` for a double and `P1DT` for a duration, and refuses
//! `--02-29`, so it cannot say what is well-formed.

mod temporal;

use oxrdf::{LiteralRef, NamedNodeRef};
use temporal::{Moment, is_duration, is_moment};

use crate::vocab::{XSD, needs_language, xsd};
use crate::xml_name::{is_name, is_name_char};

/// The least and the greatest value, where there is one.
type Bounds = (Option<i128>, Option<i128>);

const fn between(min: i128, max: i128) -> Bounds {
    (Some(min), Some(max))
}

pub const INTEGER_TYPES: [(NamedNodeRef<'_>, Bounds); 13] = [
    (xsd::INTEGER, (None, None)),
    (xsd::INT, between(i32::MIN as i128, i32::MAX as i128)),
    (xsd::LONG, between(i64::MIN as i128, i64::MAX as i128)),
    (xsd::NON_NEGATIVE_INTEGER, (Some(0), None)),
    (xsd::POSITIVE_INTEGER, (Some(1), None)),
    (xsd::NON_POSITIVE_INTEGER, (None, Some(0))),
    (xsd::NEGATIVE_INTEGER, (None, Some(-1))),
    (xsd::SHORT, between(i16::MIN as i128, i16::MAX as i128)),
    (xsd::BYTE, between(i8::MIN as i128, i8::MAX as i128)),
    (xsd::UNSIGNED_LONG, between(0, u64::MAX as i128)),
    (xsd::UNSIGNED_INT, between(0, u32::MAX as i128)),
    (xsd::UNSIGNED_SHORT, between(0, u16::MAX as i128)),
    (xsd::UNSIGNED_BYTE, between(0, u8::MAX as i128)),
];

/// The bounds of an integer datatype; `None` for any other datatype.
pub fn integer_bounds(datatype: NamedNodeRef<'_>) -> Option<Bounds> {
    INTEGER_TYPES.iter().find(|(it, _)| *it == datatype).map(|(_, bounds)| *bounds)
}

/// Whether the text of `literal` belongs to its datatype. Datatypes that lsh does not know accept any.
pub fn is_well_formed(literal: LiteralRef<'_>) -> bool {
    let (text, datatype) = (literal.value(), literal.datatype());
    let Some(name) = datatype.as_str().strip_prefix(XSD) else {
        return literal.language().is_some() || !needs_language(datatype);
    };
    match name {
        "string" | "anyURI" => true,
        "boolean" => parse_boolean(text).is_some(),
        "decimal" => is_decimal(text),
        "double" | "float" => is_floating(text),
        "date" => is_moment(text, Moment::Date),
        "dateTime" => is_moment(text, Moment::DateTime),
        "dateTimeStamp" => is_moment(text, Moment::DateTimeStamp),
        "time" => is_moment(text, Moment::Time),
        "gYear" => is_moment(text, Moment::Year),
        "gYearMonth" => is_moment(text, Moment::YearMonth),
        "gMonth" => is_moment(text, Moment::Month),
        "gMonthDay" => is_moment(text, Moment::MonthDay),
        "gDay" => is_moment(text, Moment::Day),
        "duration" => is_duration(text, "YMD", "HMS"),
        "yearMonthDuration" => is_duration(text, "YM", ""),
        "dayTimeDuration" => is_duration(text, "D", "HMS"),
        "hexBinary" => text.len() % 2 == 0 && text.bytes().all(|byte| byte.is_ascii_hexdigit()),
        "base64Binary" => is_base64(text),
        "normalizedString" => !text.contains(['\t', '\n', '\r']),
        "token" => is_token(text),
        "language" => is_language(text),
        "NMTOKEN" => !text.is_empty() && text.chars().all(is_name_char),
        "Name" => is_name(text),
        "NCName" | "ID" | "IDREF" | "ENTITY" => is_name(text) && !text.contains(':'),
        _ => integer_bounds(datatype).is_none_or(|bounds| is_integer_within(text, bounds)),
    }
}

pub fn parse_boolean(text: &str) -> Option<bool> {
    match text {
        "true" | "1" => Some(true),
        "false" | "0" => Some(false),
        _ => None,
    }
}

fn unsigned(text: &str) -> &str {
    text.strip_prefix(['+', '-']).unwrap_or(text)
}

fn all_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_integer(text: &str) -> bool {
    !unsigned(text).is_empty() && all_digits(unsigned(text))
}

fn is_integer_within(text: &str, (min, max): Bounds) -> bool {
    let beyond_every_bound = if text.starts_with('-') { i128::MIN } else { i128::MAX };
    let value = || text.parse().unwrap_or(beyond_every_bound);
    is_integer(text) && min.is_none_or(|min| value() >= min) && max.is_none_or(|max| value() <= max)
}

fn is_decimal(text: &str) -> bool {
    let (whole, fraction) = unsigned(text).split_once('.').unwrap_or((unsigned(text), ""));
    whole.len() + fraction.len() > 0 && all_digits(whole) && all_digits(fraction)
}

fn is_floating(text: &str) -> bool {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    is_decimal(mantissa) && is_integer(exponent) || unsigned(text) == "INF" || text == "NaN"
}

fn is_token(text: &str) -> bool {
    !text.contains(['\t', '\n', '\r']) && text.trim_matches(' ') == text && !text.contains("  ")
}

fn is_base64(text: &str) -> bool {
    let packed = text.replace(' ', "");
    let data = packed.trim_end_matches('=');
    let padding_fits = match packed.len() - data.len() {
        0 => true,
        1 => data.ends_with(|last| "AEIMQUYcgkosw048".contains(last)),
        2 => data.ends_with(['A', 'Q', 'g', 'w']),
        _ => false,
    };
    padding_fits
        && is_token(text)
        && packed.len().is_multiple_of(4)
        && data.chars().all(|c| c.is_ascii_alphanumeric() || c == '+' || c == '/')
}

fn is_language(text: &str) -> bool {
    text.split('-').enumerate().all(|(at, part)| {
        (1..=8).contains(&part.len())
            && part.chars().all(|c| c.is_ascii_alphabetic() || at > 0 && c.is_ascii_digit())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lexical_spaces() {
        let huge = "9".repeat(60);
        let cases: [(NamedNodeRef<'_>, &[&str], &[&str]); 22] = [
            (xsd::INTEGER, &["0", "+01", &huge], &["", "1.0", " 1", "+"]),
            (xsd::BYTE, &["127", "-128"], &["128", &huge]),
            (xsd::NON_NEGATIVE_INTEGER, &["-0", &huge], &["-1"]),
            (xsd::DECIMAL, &["1.", ".5", "-0.0000000000000000000001"], &[".", "1e3"]),
            (xsd::DOUBLE, &["1e3", "-INF", "NaN", "5"], &["inf", "nan", "Infinity", "1e"]),
            (xsd::DATE, &["2024-02-29", "2024-01-01Z"], &["2023-02-29", "2024-1-1", "2024-01-01T00:00:00"]),
            (
                xsd::BASE_64_BINARY,
                &["", "QQ==", "QUI=", "Q Q = ="],
                &["Q", "QR==", "Q===", " QQ==", "QQ== ", "Q  Q=="],
            ),
            (
                xsd::DATE,
                &["0000-02-29", "-0004-02-29", "2000-02-29+14:00", "123456789012345678901234-01-01"],
                &[
                    "1900-02-29",
                    "02024-01-01",
                    "+2024-01-01",
                    "2024-04-31",
                    "2024-01-01+14:01",
                    "2024-01-01+01:60",
                    "2024-01-01z",
                ],
            ),
            (
                xsd::DATE_TIME,
                &["2024-12-31T24:00:00.00", "2024-01-01T00:00:00.1234567890123456789012-05:00"],
                &["2024-01-01T24:00:01", "2024-01-01T24:00:00.1", "2024-01-01T00:00", "2024-01-01 00:00:00"],
            ),
            (xsd::DATE_TIME_STAMP, &["2024-01-01T00:00:00Z"], &["2024-01-01T00:00:00"]),
            (xsd::TIME, &["23:59:59.9", "24:00:00"], &["23:59:60", "1:00:00", "12:00:00.", "12:00:00+0100"]),
            (xsd::G_YEAR, &["2024", "-0001", "12024Z", "2024-05:00"], &["24", "2024-05", ""]),
            (xsd::G_YEAR_MONTH, &["2024-12", "2024-12-05:00"], &["2024-13", "2024-00"]),
            (xsd::G_MONTH_DAY, &["--02-29", "--12-31Z"], &["--02-30", "--04-31", "02-28"]),
            (xsd::G_MONTH, &["--02"], &["--13", "--02--"]),
            (xsd::G_DAY, &["---31", "---01+01:00"], &["---32", "---00", "--01"]),
            (
                xsd::DURATION,
                &["P1Y2M3DT4H5M6.7S", "-PT0S", "P99999999999999999999Y"],
                &["P", "PT", "P1DT", "P1M1Y", "P1.5D", "P-1D", "+P1D", "P1S", "PT1D", "P1W", "P1D1D"],
            ),
            (xsd::YEAR_MONTH_DURATION, &["P1Y2M", "-P0M"], &["P1Y0D", "PT0S", "P1YT"]),
            (xsd::DAY_TIME_DURATION, &["P1DT2M", "PT36H"], &["P0Y1D", "P0M", "P1DT"]),
            (xsd::HEX_BINARY, &["", "0aFF"], &["0", "0g"]),
            (xsd::LANGUAGE, &["en", "de-CH-1996"], &["", "en_GB", "1a", "en-"]),
            (xsd::TOKEN, &["", "a b"], &[" a", "a  b", "a\tb"]),
        ];
        for (datatype, good, bad) in cases {
            for text in good.iter().chain(bad) {
                assert_eq!(
                    is_well_formed(LiteralRef::new_typed_literal(text, datatype)),
                    good.contains(text),
                    "{text} as {datatype}"
                );
            }
        }
    }
}
