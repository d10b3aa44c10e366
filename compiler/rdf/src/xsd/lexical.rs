//! The lexical spaces of XML Schema 1.1.
//!
//! oxsdatatypes parses into fixed-width values and takes `inf` for a double, so it cannot say what is
//! well-formed for numbers.

use std::str::FromStr;

use oxrdf::{LiteralRef, NamedNodeRef};
use oxsdatatypes as ox;

use crate::vocab::{XSD, rdf, xsd};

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
        return datatype != rdf::LANG_STRING || literal.language().is_some();
    };
    match name {
        "string" | "anyURI" => true,
        "boolean" => matches!(text, "true" | "false" | "1" | "0"),
        "decimal" => is_decimal(text),
        "double" | "float" => is_floating(text),
        "date" => parses::<ox::Date>(text),
        "dateTime" => parses::<ox::DateTime>(text),
        "dateTimeStamp" => text.parse::<ox::DateTime>().is_ok_and(|it| it.timezone_offset().is_some()),
        "time" => parses::<ox::Time>(text),
        "gYear" => parses::<ox::GYear>(text),
        "gYearMonth" => parses::<ox::GYearMonth>(text),
        "gMonth" => parses::<ox::GMonth>(text),
        "gMonthDay" => parses::<ox::GMonthDay>(text),
        "gDay" => parses::<ox::GDay>(text),
        "duration" => parses::<ox::Duration>(text),
        "yearMonthDuration" => parses::<ox::YearMonthDuration>(text),
        "dayTimeDuration" => parses::<ox::DayTimeDuration>(text),
        "hexBinary" => text.len() % 2 == 0 && text.bytes().all(|byte| byte.is_ascii_hexdigit()),
        "base64Binary" => is_base64(text),
        "normalizedString" => !text.contains(['\t', '\n', '\r']),
        "token" => {
            !text.contains(['\t', '\n', '\r']) && text.trim_matches(' ') == text && !text.contains("  ")
        }
        "language" => is_language(text),
        "NMTOKEN" => !text.is_empty() && text.chars().all(is_name_char),
        "Name" => is_name(text),
        "NCName" => is_name(text) && !text.contains(':'),
        _ => integer_bounds(datatype).is_none_or(|bounds| is_integer_within(text, bounds)),
    }
}

fn parses<T: FromStr>(text: &str) -> bool {
    text.parse::<T>().is_ok()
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
        && packed.len().is_multiple_of(4)
        && data.chars().all(|c| c.is_ascii_alphanumeric() || c == '+' || c == '/')
}

fn is_language(text: &str) -> bool {
    text.split('-').enumerate().all(|(at, part)| {
        (1..=8).contains(&part.len())
            && part.chars().all(|c| c.is_ascii_alphabetic() || at > 0 && c.is_ascii_digit())
    })
}

fn is_name_start(c: char) -> bool {
    matches!(c, ':' | '_' | 'A'..='Z' | 'a'..='z' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}'
        | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
        | '\u{10000}'..='\u{EFFFF}')
}

fn is_name_char(c: char) -> bool {
    is_name_start(c)
        || matches!(c, '-' | '.' | '0'..='9' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

fn is_name(text: &str) -> bool {
    text.starts_with(is_name_start) && text.chars().all(is_name_char)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lexical_spaces() {
        let huge = "9".repeat(60);
        let cases: [(NamedNodeRef<'_>, &[&str], &[&str]); 7] = [
            (xsd::INTEGER, &["0", "+01", &huge], &["", "1.0", " 1", "+"]),
            (xsd::BYTE, &["127", "-128"], &["128", &huge]),
            (xsd::NON_NEGATIVE_INTEGER, &["-0", &huge], &["-1"]),
            (xsd::DECIMAL, &["1.", ".5", "-0.0000000000000000000001"], &[".", "1e3"]),
            (xsd::DOUBLE, &["1e3", "-INF", "NaN", "5"], &["inf", "nan", "Infinity", "1e"]),
            (xsd::DATE, &["2024-02-29", "2024-01-01Z"], &["2023-02-29", "2024-1-1", "2024-01-01T00:00:00"]),
            (xsd::BASE_64_BINARY, &["", "QQ==", "QUI="], &["Q", "QR==", "Q==="]),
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
