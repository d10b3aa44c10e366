//! The built-in functions.

use std::sync::Arc;

use lsh_regex::Pattern;
use oxiri::Iri;
use oxrdf::{BlankNode, Literal, LiteralRef, NamedNode, TermRef};
use oxsdatatypes::{DateTime, DayTimeDuration, TimezoneOffset};
use rustc_hash::FxHashMap;
use spargebra::algebra::Function;

use super::cast::cast;
use super::operand::lexical_form;
use super::text::{self, PatternCache};
use super::{Evaluated, NoValue, Operand, OrError, functions12};
use crate::GraphError;
use crate::sparql::Function12;
use crate::vocab::{needs_language, xsd};
use crate::xsd::{Exact, Numeric, Rounding, Temporal, is_well_formed};

/// What the calls of one query share.
#[derive(Default)]
pub(in crate::sparql) struct CallState {
    base: Option<Arc<Iri<String>>>,
    now: Option<DateTime>,
    patterns: PatternCache,
    /// What `BNODE` has given for each string in the solution with the number `solution`.
    blank_nodes: FxHashMap<String, BlankNode>,
    solution: u64,
}

impl CallState {
    pub fn new(base: Option<Arc<Iri<String>>>) -> Self {
        Self { base, ..Self::default() }
    }

    /// Says which solution the next calls belong to.
    #[inline]
    pub fn enter_solution(&mut self, solution: u64) {
        if !self.blank_nodes.is_empty() && self.solution != solution {
            self.blank_nodes.clear();
        }
        self.solution = solution;
    }
}

pub(super) struct Call<'a> {
    pub function: &'a Function,
    /// For `REGEX` and `REPLACE`, the pattern if it has been compiled already.
    pub pattern: Option<&'a Arc<Pattern>>,
}

impl Call<'_> {
    pub fn apply<'a>(&self, arguments: &[Operand<'a>], state: &mut CallState) -> Evaluated<Operand<'a>> {
        match (self.function, arguments) {
            (Function::Concat, _) => text::concat(arguments),
            (Function::SubStr, [source, start]) => text::substring(source, start, None),
            (Function::SubStr, [source, start, length]) => text::substring(source, start, Some(length)),
            (Function::Regex, [subject, source, flags @ ..]) => match self.pattern {
                Some(pattern) => text::matches(subject, pattern),
                None => text::matches(subject, state.patterns.compile(source, flags.first())?),
            },
            (Function::Replace, [subject, source, replacement, flags @ ..]) => match self.pattern {
                Some(pattern) => text::replace(subject, pattern, replacement),
                None => text::replace(subject, state.patterns.compile(source, flags.first())?, replacement),
            },
            (function, _) if let Some(function) = Function12::of(function) => {
                functions12::apply(function, arguments)
            }
            (function, []) => nullary(function, state),
            (function, [only]) => unary(function, only, state),
            (function, [first, second]) => binary(function, first, second),
            (function, _) => Err(wrong_arity(function)),
        }
    }
}

fn wrong_arity(function: &Function) -> NoValue {
    GraphError::new(format!("{function} is called with the wrong number of arguments")).into()
}

fn nullary(function: &Function, state: &mut CallState) -> Evaluated<Operand<'static>> {
    Ok(match function {
        Function::Rand => Operand::Number(Numeric::Double(rand::random())),
        Function::Now => Temporal::DateTime(*state.now.get_or_insert_with(DateTime::now)).into(),
        Function::BNode => Operand::Owned(BlankNode::default().into()),
        Function::Uuid => {
            Operand::Owned(NamedNode::new_unchecked(format!("urn:uuid:{}", random_uuid())).into())
        }
        Function::StrUuid => random_uuid().into(),
        _ => return Err(wrong_arity(function)),
    })
}

/// A UUID of version 4.
fn random_uuid() -> String {
    const FIXED_BITS: u128 = 0xf << 76 | 0x3 << 62;
    const VERSION_AND_VARIANT: u128 = 0x4 << 76 | 0x2 << 62;
    let mut digits = format!("{:032x}", rand::random::<u128>() & !FIXED_BITS | VERSION_AND_VARIANT);
    for position in [20, 16, 12, 8] {
        digits.insert(position, '-');
    }
    digits
}

fn unary<'a>(function: &Function, argument: &Operand<'a>, state: &mut CallState) -> Evaluated<Operand<'a>> {
    let number = || argument.number().or_error();
    let text = || argument.text().or_error();
    let string = || argument.string().or_error();
    Ok(match function {
        Function::IsIri => Operand::Boolean(matches!(argument.spelled(), Some(TermRef::NamedNode(_)))),
        Function::IsBlank => Operand::Boolean(matches!(argument.spelled(), Some(TermRef::BlankNode(_)))),
        Function::IsLiteral => Operand::Boolean(argument.datatype().is_some()),
        Function::IsNumeric => Operand::Boolean(argument.number().is_some()),
        Function::Str => match argument.borrowed() {
            Some(term) => {
                Operand::Borrowed(LiteralRef::new_simple_literal(lexical_form(term).or_error()?).into())
            }
            None => argument.lexical_form().or_error()?.into_owned().into(),
        },
        Function::Lang => {
            argument.datatype().or_error()?;
            let language = argument.spelled_literal().and_then(LiteralRef::language);
            language.unwrap_or_default().to_owned().into()
        }
        Function::Datatype => match argument.borrowed() {
            Some(TermRef::Literal(literal)) => Operand::Borrowed(literal.datatype().into()),
            _ => Operand::Owned(argument.datatype().or_error()?.into()),
        },
        Function::Iri if matches!(argument.spelled(), Some(TermRef::NamedNode(_))) => argument.clone(),
        Function::Iri => {
            let iri = match &state.base {
                Some(base) => base.resolve(string()?),
                None => Iri::parse(string()?.to_owned()),
            };
            Operand::Owned(NamedNode::from(iri.ok().or_error()?).into())
        }
        Function::BNode => {
            Operand::Owned(state.blank_nodes.entry(string()?.into()).or_default().clone().into())
        }
        Function::Abs => Operand::Number(number()?.abs()),
        Function::Ceil => Operand::Number(number()?.round(Rounding::Up)?),
        Function::Floor => Operand::Number(number()?.round(Rounding::Down)?),
        Function::Round => Operand::Number(number()?.round(Rounding::Nearest)?),
        Function::StrLen => Operand::integer(text()?.text.chars().count() as i64),
        Function::UCase => text::convert(text()?, str::to_uppercase)?,
        Function::LCase => text::convert(text()?, str::to_lowercase)?,
        Function::EncodeForUri => text::encode_for_uri(text()?.text)?,
        Function::Md5 => text::hash::<md5::Md5>(string()?),
        Function::Sha1 => text::hash::<sha1::Sha1>(string()?),
        Function::Sha256 => text::hash::<sha2::Sha256>(string()?),
        Function::Sha384 => text::hash::<sha2::Sha384>(string()?),
        Function::Sha512 => text::hash::<sha2::Sha512>(string()?),
        Function::Year => Operand::integer(moment(argument)?.year().or_error()?),
        Function::Month => Operand::integer(moment(argument)?.month().or_error()?),
        Function::Day => Operand::integer(moment(argument)?.day().or_error()?),
        Function::Hours => Operand::integer(moment(argument)?.time().or_error()?.hour()),
        Function::Minutes => Operand::integer(moment(argument)?.time().or_error()?.minute()),
        Function::Seconds => {
            let seconds = moment(argument)?.time().or_error()?.second();
            Operand::Number(Numeric::Decimal(Exact::parse(&seconds.to_string())))
        }
        Function::Timezone => Temporal::Seconds(moment(argument)?.time_zone().or_error()?.into()).into(),
        Function::Tz => {
            moment(argument)?.time_zone().map_or_else(String::new, |zone| zone.to_string()).into()
        }
        Function::Custom(datatype) => cast(argument, datatype.as_ref())?,
        _ => return Err(wrong_arity(function)),
    })
}

/// A date, a time, or a part of a date.
///
/// The types promise that every well-formed date has its parts, so one that lsh cannot hold stops the query.
fn moment(argument: &Operand<'_>) -> Evaluated<Temporal> {
    if let Some(value) = argument.temporal() {
        return if value.duration().is_none() { Ok(value) } else { Err(NoValue::Error) };
    }
    let literal = argument.spelled_literal().or_error()?;
    if matches!(literal.datatype(), xsd::DATE | xsd::DATE_TIME | xsd::DATE_TIME_STAMP)
        && is_well_formed(literal)
    {
        let cause = "the query takes a part of a date whose year or seconds have too many digits";
        return Err(GraphError::limit(cause).into());
    }
    Err(NoValue::Error)
}

fn binary(function: &Function, first: &Operand<'_>, second: &Operand<'_>) -> Evaluated<Operand<'static>> {
    Ok(match function {
        Function::Contains
        | Function::StrStarts
        | Function::StrEnds
        | Function::StrBefore
        | Function::StrAfter => {
            let whole = first.text().or_error()?;
            let part = second.text().or_error()?;
            if part.language.is_some() && part.language != whole.language {
                return Err(NoValue::Error);
            }
            match function {
                Function::Contains => Operand::Boolean(whole.text.contains(part.text)),
                Function::StrStarts => Operand::Boolean(whole.text.starts_with(part.text)),
                Function::StrEnds => Operand::Boolean(whole.text.ends_with(part.text)),
                _ => match whole.text.split_once(part.text) {
                    Some((before, _)) if *function == Function::StrBefore => {
                        text::copy(before, whole.language)?
                    }
                    Some((_, after)) => text::copy(after, whole.language)?,
                    None => String::new().into(),
                },
            }
        }
        Function::LangMatches => {
            Operand::Boolean(text::language_matches(first.string().or_error()?, second.string().or_error()?))
        }
        Function::StrLang => {
            let literal =
                Literal::new_language_tagged_literal(first.string().or_error()?, second.string().or_error()?);
            literal.ok().or_error()?.into()
        }
        Function::StrDt => match second.spelled() {
            Some(TermRef::NamedNode(datatype)) if !needs_language(datatype) => {
                Literal::new_typed_literal(first.string().or_error()?, datatype).into()
            }
            _ => return Err(NoValue::Error),
        },
        Function::Adjust => adjust(first, second).or_error()?.into(),
        _ => return Err(wrong_arity(function)),
    })
}

fn adjust(moment: &Operand<'_>, zone: &Operand<'_>) -> Option<Temporal> {
    let offset = DayTimeDuration::try_from(zone.temporal()?.duration()?).ok()?;
    moment.temporal()?.adjust(TimezoneOffset::try_from(offset).ok()?)
}
