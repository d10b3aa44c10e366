//! The terms that a text can spell: as in Turtle, or as a value of a known datatype.

use bigdecimal::BigDecimal;
use lsh_rdf::vocab::xsd;
use lsh_rdf::xsd::{integer_bounds, is_well_formed};
use lsh_rdf::{Language, Prefixes};
use oxrdf::{BlankNode, Literal, LiteralRef, NamedNode, NamedNodeRef, Term};

use super::misfit::quoted;

/// No double has a larger exponent.
const MAX_EXPONENT: u32 = 324;

/// The term that `text` is in Turtle, or the IRI that it is without brackets. It is `None` if `text` does not look
/// like a term, and an error if it looks like one and is not.
pub fn term(text: &str, prefixes: &Prefixes) -> Result<Option<Term>, String> {
    if let Some(literal) = number_or_boolean(text) {
        return Ok(Some(literal.into()));
    }
    if text.starts_with(['"', '\'']) {
        return Ok(Some(quoted_literal(text, prefixes)?.into()));
    }
    if let Some(label) = text.strip_prefix("_:") {
        return match BlankNode::new(label) {
            // The labels that start with `_` are those of the new blank nodes that lsh makes.
            Ok(node) if !label.starts_with('_') => Ok(Some(node.into())),
            _ => Err(format!("{} cannot be a blank node of the data", quoted(text))),
        };
    }
    if text.starts_with('<') || is_absolute_iri(text) || is_prefixed_name(text) {
        return Ok(Some(iri(text, prefixes)?.into()));
    }
    Ok(None)
}

pub fn number_or_boolean(text: &str) -> Option<Literal> {
    if let Ok(truth) = text.parse::<bool>() {
        return Some(truth.into());
    }
    // `INF` and `NaN` are doubles only where a type asks for one.
    if !text.contains(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let numbers = [xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE]
        .map(|datatype| LiteralRef::new_typed_literal(text, datatype));
    numbers.into_iter().find(|&number| is_well_formed(number)).map(LiteralRef::into_owned)
}

/// Whether `text` starts in a way that people take for an IRI, and not for a prefixed name.
pub fn is_absolute_iri(text: &str) -> bool {
    let Some((scheme, rest)) = text.split_once(':') else { return false };
    let is_scheme =
        !scheme.is_empty() && scheme.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c));
    is_scheme && (rest.starts_with("//") || ["urn", "mailto", "tel"].contains(&scheme))
}

fn is_prefixed_name(text: &str) -> bool {
    let Some((prefix, _)) = text.split_once(':') else { return false };
    let is_prefix = prefix.starts_with(char::is_alphabetic)
        && prefix.chars().all(|c| c.is_alphanumeric() || c == '-' || c == '_');
    (prefix.is_empty() || is_prefix) && !text.contains(char::is_whitespace)
}

/// An IRI in angle brackets, without them, or as a prefixed name.
pub fn iri(text: &str, prefixes: &Prefixes) -> Result<NamedNode, String> {
    let full = if let Some(rest) = text.strip_prefix('<') {
        rest.strip_suffix('>').ok_or_else(|| format!("{} lacks its closing `>`", quoted(text)))?.into()
    } else if let Some((prefix, local)) = text.split_once(':')
        && !is_absolute_iri(text)
    {
        let Some(namespace) = prefixes.namespace(prefix) else {
            return Err(format!(
                "the prefix of {} is declared neither by the program nor by its data",
                quoted(text)
            ));
        };
        format!("{namespace}{}", local.replace('\\', ""))
    } else {
        text.into()
    };
    NamedNode::new(full).map_err(|cause| format!("{} is not a valid IRI: {cause}", quoted(text)))
}

/// `language` is a tag, and perhaps a direction, as Turtle writes them after `@`.
pub fn tagged(text: &str, language: &str) -> Result<Literal, String> {
    let lowercase = language.to_ascii_lowercase();
    match Language::split(&lowercase) {
        Ok(language) if Literal::new_language_tagged_literal("", language.tag).is_ok() => {
            Ok(language.literal(text).into())
        }
        _ => Err(format!("{} is not a language tag", quoted(language))),
    }
}

fn quoted_literal(text: &str, prefixes: &Prefixes) -> Result<Literal, String> {
    let malformed = || format!("{} is not a valid literal", quoted(text));
    let quote = &text[..1];
    let (content, suffix) = text[1..].rsplit_once(quote).ok_or_else(malformed)?;
    // N-Triples has the same escapes as Turtle, but only double quotes.
    let escaped = if quote == "'" { content.replace('"', "\\\"") } else { content.into() };
    let string: Literal = format!("\"{escaped}\"").parse().map_err(|_| malformed())?;
    if suffix.is_empty() {
        Ok(string)
    } else if let Some(language) = suffix.strip_prefix('@') {
        tagged(string.value(), language)
    } else if let Some(datatype) = suffix.strip_prefix("^^") {
        Ok(Literal::new_typed_literal(string.value(), iri(datatype, prefixes)?))
    } else {
        Err(malformed())
    }
}

/// The literal of `datatype` that `text` spells, as in XSD or in a way of spreadsheets that has just one meaning.
pub fn typed(text: &str, datatype: NamedNodeRef<'_>) -> Option<Literal> {
    let lexical = match datatype {
        xsd::BOOLEAN => match text.to_ascii_lowercase().as_str() {
            "true" | "yes" | "1" => "true".into(),
            "false" | "no" | "0" => "false".into(),
            _ => return None,
        },
        xsd::DATE => with_hyphens(text.strip_suffix(" 00:00:00").unwrap_or(text)),
        xsd::TIME => with_seconds(text),
        xsd::DATE_TIME | xsd::DATE_TIME_STAMP => {
            let (date, time) = text.split_once([' ', 'T'])?;
            format!("{}T{}", with_hyphens(date), with_seconds(time))
        }
        xsd::DECIMAL => without_exponent(text),
        // A column of integers with an empty cell comes out of a data frame as `30.0`.
        _ if integer_bounds(datatype).is_some() => text.strip_suffix(".0").unwrap_or(text).into(),
        _ => text.into(),
    };
    let literal = Literal::new_typed_literal(lexical, datatype);
    if is_well_formed(literal.as_ref()) { Some(literal) } else { None }
}

/// A number such as `1.2E-05` with all its digits written out.
fn without_exponent(number: &str) -> String {
    if let Some((_, exponent)) = number.split_once(['e', 'E'])
        && exponent.parse::<i32>().is_ok_and(|exponent| exponent.unsigned_abs() <= MAX_EXPONENT)
        && is_well_formed(LiteralRef::new_typed_literal(number, xsd::DOUBLE))
        && let Ok(value) = number.parse::<BigDecimal>()
    {
        return value.to_plain_string();
    }
    number.into()
}

/// A date that starts with its year, such as `2024/1/31`, as XSD writes it.
fn with_hyphens(date: &str) -> String {
    match date.split(['/', '-']).collect::<Vec<_>>()[..] {
        [year, month, day] if year.len() == 4 => format!("{year}-{month:0>2}-{day:0>2}"),
        _ => date.into(),
    }
}

/// A time such as `9:30` as XSD writes it.
fn with_seconds(time: &str) -> String {
    match time.split_once(':') {
        Some((hours, minutes)) if !hours.is_empty() && minutes.len() == 2 => {
            format!("{hours:0>2}:{minutes}:00")
        }
        Some((hours, rest)) if !hours.is_empty() => format!("{hours:0>2}:{rest}"),
        _ => time.into(),
    }
}
