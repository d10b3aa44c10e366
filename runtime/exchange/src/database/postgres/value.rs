//! Fetches values in forms that do not depend on the session's settings.
//!
//! PostgreSQL writes dates, floats and bytes as `DateStyle`, `TimeZone`, `extra_float_digits` and `bytea_output`
//! say. Changing those settings would also change what the mapping's own SQL computes. So each such column is
//! wrapped in a function whose output is fixed.

use postgres::types::{Kind, Type};

use crate::database::{DatabaseError, NaturalType, Row};

/// The type that a domain is defined over. Any other type is its own base.
pub fn base(ty: &Type) -> &Type {
    if let Kind::Domain(inner) = ty.kind() { base(inner) } else { ty }
}

/// How the values of a column travel from the server.
#[derive(Clone, Copy)]
pub enum Encoding {
    /// As PostgreSQL writes them.
    Text(NaturalType),
    /// As a JSON string, which has a date or a timestamp in ISO 8601.
    Json(NaturalType),
    /// Like a timestamp in JSON, after conversion to UTC.
    Instant,
    /// As the bits of a float in hexadecimal.
    Float32,
    Float64,
    /// As bytes in hexadecimal.
    Bytes,
}

impl Encoding {
    pub fn of(ty: &Type) -> Self {
        match *base(ty) {
            Type::BOOL => Encoding::Text(NaturalType::Boolean),
            Type::INT2 | Type::INT4 | Type::INT8 => Encoding::Text(NaturalType::Integer),
            Type::NUMERIC => Encoding::Text(NaturalType::Decimal),
            Type::TIME | Type::TIMETZ => Encoding::Text(NaturalType::Time),
            Type::DATE => Encoding::Json(NaturalType::Date),
            Type::TIMESTAMP => Encoding::Json(NaturalType::DateTime),
            Type::TIMESTAMPTZ => Encoding::Instant,
            Type::FLOAT4 => Encoding::Float32,
            Type::FLOAT8 => Encoding::Float64,
            Type::BYTEA => Encoding::Bytes,
            _ => Encoding::Text(NaturalType::String),
        }
    }

    /// The encoding to use if the session writes floats with all their digits. Where two shortest forms of a float
    /// are equally near, the server's choice is the one that users see elsewhere.
    pub fn with_exact_floats(self) -> Self {
        match self {
            Encoding::Float32 | Encoding::Float64 => Encoding::Text(NaturalType::Double),
            other => other,
        }
    }

    pub fn natural_type(self) -> NaturalType {
        match self {
            Encoding::Text(natural_type) | Encoding::Json(natural_type) => natural_type,
            Encoding::Instant => NaturalType::DateTime,
            Encoding::Float32 | Encoding::Float64 => NaturalType::Double,
            Encoding::Bytes => NaturalType::Binary,
        }
    }

    fn sql(self, column: &str) -> String {
        match self {
            Encoding::Text(_) => column.into(),
            Encoding::Json(_) => format!("pg_catalog.to_json({column})"),
            Encoding::Instant => format!("pg_catalog.to_json({column} AT TIME ZONE 'UTC')"),
            Encoding::Float32 => format!("pg_catalog.encode(pg_catalog.float4send({column}), 'hex')"),
            Encoding::Float64 => format!("pg_catalog.encode(pg_catalog.float8send({column}), 'hex')"),
            Encoding::Bytes => format!("pg_catalog.encode({column}, 'hex')"),
        }
    }

    /// Adds to `row` a value that the server has sent in this encoding.
    #[inline]
    pub fn push(self, text: &str, row: &mut Row) -> Result<(), DatabaseError> {
        let malformed = |_| format!("the server sent {text:?} as the bits of a float");
        match self {
            Encoding::Text(NaturalType::Integer) => row.push(text, NaturalType::Integer),
            Encoding::Text(NaturalType::Boolean) => row.push(text == "t", NaturalType::Boolean),
            Encoding::Text(natural_type) => row.push_sql(text, natural_type),
            Encoding::Json(natural_type) => row.push_sql(&sql_time(text), natural_type),
            Encoding::Instant => row.push_sql(&in_utc(sql_time(text)), NaturalType::DateTime),
            Encoding::Float32 => {
                // Widening the float itself would turn 0.1 into 0.10000000149011612.
                let value = f32::from_bits(u32::from_str_radix(text, 16).map_err(malformed)?);
                row.push_sql(&format!("{value:e}"), NaturalType::Double);
            }
            Encoding::Float64 => {
                row.push_double(f64::from_bits(u64::from_str_radix(text, 16).map_err(malformed)?))
            }
            Encoding::Bytes => row.push(text.to_uppercase(), NaturalType::Binary),
        }
        Ok(())
    }
}

/// A query for the rows of `query`, whose columns are sent in `encodings`.
pub fn encoded_query(query: &str, encodings: &[Encoding]) -> String {
    let mut names = Vec::new();
    let mut values = Vec::new();
    for (position, encoding) in encodings.iter().enumerate() {
        let name = format!("c{position}");
        values.push(encoding.sql(&name));
        names.push(name);
    }
    format!("SELECT {} FROM ({query}\n) AS lsh_row ({})", values.join(", "), names.join(", "))
}

/// A date or a timestamp from JSON, as SQL writes it.
fn sql_time(json: &str) -> String {
    json.trim_matches('"').replacen('T', " ", 1)
}

/// Adds the offset of UTC to a timestamp.
fn in_utc(timestamp: String) -> String {
    if timestamp.ends_with("infinity") {
        return timestamp;
    }
    match timestamp.strip_suffix(" BC") {
        Some(before_era) => format!("{before_era}+00 BC"),
        None => timestamp + "+00",
    }
}
