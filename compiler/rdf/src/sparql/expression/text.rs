//! The functions on strings. Each charges the memory budget before it builds a text.

use std::fmt::Write;

use lsh_regex::{Pattern, PatternError, ReplaceError};
use rustc_hash::FxHashMap;
use sha2::Digest;

use super::operand::Text;
use super::{Evaluated, NoValue, Operand, OrError};
use crate::xsd::Rounding;
use crate::{GraphError, Language};

const MAX_CACHED_PATTERNS: usize = 256;

pub(super) fn copy(text: &str, language: Option<Language<'_>>) -> Evaluated<Operand<'static>> {
    lsh_memory::charge(text.len())?;
    Ok(Operand::text_with_language(text, language))
}

/// Changes the case, which at most triples the length.
pub(super) fn convert(text: Text<'_>, conversion: fn(&str) -> String) -> Evaluated<Operand<'static>> {
    lsh_memory::charge(3 * text.text.len())?;
    Ok(Operand::text_with_language(conversion(text.text), text.language))
}

pub(super) fn concat(arguments: &[Operand<'_>]) -> Evaluated<Operand<'static>> {
    let mut language = arguments.first().and_then(|first| first.text()?.language);
    let mut length = 0;
    for argument in arguments {
        let part = argument.text().or_error()?;
        length += part.text.len();
        if part.language != language {
            language = None;
        }
    }
    lsh_memory::charge(length)?;
    let mut result = String::with_capacity(length);
    for argument in arguments {
        result.push_str(argument.text().or_error()?.text);
    }
    Ok(Operand::text_with_language(result, language))
}

/// XPath's `fn:substring`: the characters whose positions, counted from 1, lie in the range.
pub(super) fn substring(
    source: &Operand<'_>,
    start: &Operand<'_>,
    length: Option<&Operand<'_>>,
) -> Evaluated<Operand<'static>> {
    let source = source.text().or_error()?;
    let start = rounded(start)?;
    let end = match length {
        Some(length) => start + rounded(length)?,
        None => f64::INFINITY,
    };
    if start.is_nan() || end.is_nan() || end <= start {
        return copy("", source.language);
    }
    let offset = |position: f64| {
        let preceding = (position - 1.0) as usize;
        source.text.char_indices().nth(preceding).map_or(source.text.len(), |(offset, _)| offset)
    };
    copy(&source.text[offset(start)..offset(end)], source.language)
}

fn rounded(position: &Operand<'_>) -> Evaluated<f64> {
    Ok(position.number().or_error()?.round(Rounding::Nearest)?.to_f64())
}

pub(super) fn encode_for_uri(text: &str) -> Evaluated<Operand<'static>> {
    lsh_memory::charge(4 * text.len())?;
    let mut encoded = String::with_capacity(text.len());
    for byte in text.bytes() {
        if byte.is_ascii_alphanumeric() || b"-_.~".contains(&byte) {
            encoded.push(byte.into());
        } else {
            write!(encoded, "%{byte:02X}").expect("a string takes any text");
        }
    }
    Ok(encoded.into())
}

pub(super) fn hash<D: Digest>(text: &str) -> Operand<'static> {
    let mut digits = String::new();
    for byte in D::digest(text) {
        write!(digits, "{byte:02x}").expect("a string takes any text");
    }
    digits.into()
}

/// The basic filtering of RFC 4647.
pub(super) fn language_matches(tag: &str, range: &str) -> bool {
    if range == "*" {
        return !tag.is_empty();
    }
    match tag.split_at_checked(range.len()) {
        Some((start, rest)) => {
            start.eq_ignore_ascii_case(range) && (rest.is_empty() || rest.starts_with('-'))
        }
        None => false,
    }
}

pub(super) fn matches(subject: &Operand<'_>, pattern: &Pattern) -> Evaluated<Operand<'static>> {
    match pattern.is_match(subject.text().or_error()?.text) {
        Some(is_match) => Ok(Operand::Boolean(is_match)),
        None => Err(too_many_steps()),
    }
}

pub(super) fn replace(
    subject: &Operand<'_>,
    pattern: &Pattern,
    replacement: &Operand<'_>,
) -> Evaluated<Operand<'static>> {
    let subject = subject.text().or_error()?;
    match pattern.replace(subject.text, replacement.string().or_error()?) {
        Ok(replaced) => Ok(Operand::text_with_language(replaced, subject.language)),
        Err(ReplaceError::InvalidReplacement) => Err(NoValue::Error),
        Err(ReplaceError::TooManySteps) => Err(too_many_steps()),
        Err(ReplaceError::OutOfMemory(error)) => Err(error.into()),
    }
}

fn too_many_steps() -> NoValue {
    GraphError::limit("matching a pattern of the query takes too many steps on some value").into()
}

/// The patterns that a query has computed or read lately.
#[derive(Default)]
pub(super) struct PatternCache {
    compiled: FxHashMap<PatternKey, Result<Pattern, PatternError>>,
}

#[derive(PartialEq, Eq, Hash)]
struct PatternKey {
    source: String,
    flags: String,
}

impl PatternCache {
    pub fn compile(&mut self, source: &Operand<'_>, flags: Option<&Operand<'_>>) -> Evaluated<&Pattern> {
        let source = source.string().or_error()?;
        let flags = match flags {
            Some(flags) => flags.string().or_error()?,
            None => "",
        };
        if self.compiled.len() > MAX_CACHED_PATTERNS {
            self.compiled.clear();
        }
        let key = PatternKey { source: source.into(), flags: flags.into() };
        match self.compiled.entry(key).or_insert_with(|| Pattern::parse(source, flags)) {
            Ok(pattern) => Ok(pattern),
            Err(PatternError::Invalid(_)) => Err(NoValue::Error),
            Err(PatternError::TooLarge(cause)) => Err(GraphError::limit(cause).into()),
        }
    }
}
