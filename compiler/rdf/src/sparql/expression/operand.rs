//! What an expression evaluates to.

use std::borrow::Cow;

use oxrdf::{Literal, LiteralRef, NamedNodeRef, Term, TermRef, Triple};

use super::{Evaluated, NoValue};
use crate::vocab::xsd;
use crate::xsd::{Number, Numeric, Temporal, integer_bounds, is_well_formed, parse_boolean};
use crate::{Language, TermId, as_triple_term};

/// A term. One that is only passed on keeps its spelling, and a computed number gets one only when it is needed.
#[derive(Clone, Debug)]
pub(in crate::sparql) enum Operand<'a> {
    Stored(TermId, TermRef<'a>),
    Borrowed(TermRef<'a>),
    Owned(Term),
    Boolean(bool),
    Number(Numeric),
}

/// What an operand means to the operators.
pub(in crate::sparql) enum OperandValue<'a> {
    /// An IRI or a blank node.
    Resource,
    Triple(&'a Triple),
    Text(Text<'a>),
    Boolean(bool),
    Number(Numeric),
    Temporal(Temporal),
    /// A literal that is ill-formed, or whose datatype lsh does not compute with.
    Unknown,
}

/// A string, with or without a language.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::sparql) struct Text<'a> {
    pub text: &'a str,
    pub language: Option<Language<'a>>,
}

impl<'a> Text<'a> {
    #[inline]
    fn of(literal: LiteralRef<'a>) -> Option<Self> {
        let language = Language::of(literal);
        if language.is_none() && literal.datatype() != xsd::STRING {
            return None;
        }
        Some(Text { text: literal.value(), language })
    }
}

impl<'a> Operand<'a> {
    pub fn text_with_language(text: impl Into<String>, language: Option<Language<'_>>) -> Self {
        match language {
            Some(Language { tag, direction: None }) => {
                Literal::new_language_tagged_literal_unchecked(text, tag).into()
            }
            Some(language) => language.literal(&text.into()).into_owned().into(),
            None => Literal::new_simple_literal(text).into(),
        }
    }

    pub fn integer(value: impl Into<i64>) -> Self {
        Operand::Number(value.into().into())
    }

    /// `None` for a computed number.
    #[inline]
    pub fn spelled(&self) -> Option<TermRef<'_>> {
        match self {
            Operand::Stored(_, term) | Operand::Borrowed(term) => Some(*term),
            Operand::Owned(term) => Some(term.as_ref()),
            Operand::Boolean(value) => Some(
                LiteralRef::new_typed_literal(if *value { "true" } else { "false" }, xsd::BOOLEAN).into(),
            ),
            Operand::Number(_) => None,
        }
    }

    /// The term, if it outlives the operand.
    pub fn borrowed(&self) -> Option<TermRef<'a>> {
        match self {
            Operand::Stored(_, term) | Operand::Borrowed(term) => Some(*term),
            _ => None,
        }
    }

    #[inline]
    pub fn spelled_literal(&self) -> Option<LiteralRef<'_>> {
        match self.spelled()? {
            TermRef::Literal(literal) => Some(literal),
            _ => None,
        }
    }

    pub fn with_term<R>(&self, read: impl FnOnce(TermRef<'_>) -> R) -> R {
        match self.spelled() {
            Some(term) => read(term),
            None => read(self.clone().into_term().as_ref()),
        }
    }

    pub fn into_term(self) -> Term {
        match self {
            Operand::Stored(_, term) | Operand::Borrowed(term) => term.into_owned(),
            Operand::Owned(term) => term,
            Operand::Boolean(value) => Literal::from(value).into(),
            Operand::Number(number) => {
                Literal::new_typed_literal(number.to_string(), number.datatype()).into()
            }
        }
    }

    pub fn is_same_term(&self, other: &Operand<'_>) -> bool {
        match (self, other) {
            (Operand::Stored(left, _), Operand::Stored(right, _)) => left == right,
            _ => self.with_term(|left| other.with_term(|right| left == right)),
        }
    }

    /// Whether `=` can hold with no other term, so that the index finds all that equals it.
    pub fn equals_only_itself(&self) -> bool {
        matches!(self.value(), OperandValue::Resource | OperandValue::Text(_) | OperandValue::Unknown)
    }

    /// What `STR` gives. A blank node has none, and nor has a triple term.
    pub fn lexical_form(&self) -> Option<Cow<'_, str>> {
        match self {
            Operand::Number(number) => Some(number.to_string().into()),
            _ => lexical_form(self.spelled()?).map(Cow::Borrowed),
        }
    }

    /// `None` unless it is a literal.
    pub fn datatype(&self) -> Option<NamedNodeRef<'_>> {
        match self {
            Operand::Number(number) => Some(number.datatype()),
            _ => Some(self.spelled_literal()?.datatype()),
        }
    }

    #[inline]
    pub fn text(&self) -> Option<Text<'_>> {
        Text::of(self.spelled_literal()?)
    }

    /// The text of an `xsd:string`.
    pub fn string(&self) -> Option<&str> {
        match self.text()? {
            Text { text, language: None } => Some(text),
            _ => None,
        }
    }

    #[inline]
    pub fn number(&self) -> Option<Numeric> {
        match self {
            Operand::Number(number) => Some(number.clone()),
            _ => Number::of(self.spelled_literal()?).map(Numeric::from),
        }
    }

    pub fn temporal(&self) -> Option<Temporal> {
        let literal = self.spelled_literal()?;
        let value = Temporal::parse(literal)?;
        if is_well_formed(literal) { Some(value) } else { None }
    }

    #[inline]
    pub fn value(&self) -> OperandValue<'_> {
        if let Operand::Number(number) = self {
            return OperandValue::Number(number.clone());
        }
        let Some(literal) = self.spelled_literal() else {
            return self
                .spelled()
                .and_then(as_triple_term)
                .map_or(OperandValue::Resource, OperandValue::Triple);
        };
        if let Some(text) = Text::of(literal) {
            return OperandValue::Text(text);
        }
        if let Some(number) = Number::of(literal) {
            return OperandValue::Number(number.into());
        }
        if literal.datatype() == xsd::BOOLEAN {
            return parse_boolean(literal.value()).map_or(OperandValue::Unknown, OperandValue::Boolean);
        }
        self.temporal().map_or(OperandValue::Unknown, OperandValue::Temporal)
    }

    /// The effective boolean value.
    #[inline]
    pub fn truth(&self) -> Evaluated<bool> {
        if let Operand::Boolean(value) = self {
            return Ok(*value);
        }
        match self.value() {
            OperandValue::Boolean(value) => Ok(value),
            OperandValue::Number(number) => Ok(number.is_true()),
            OperandValue::Text(text) => Ok(!text.text.is_empty()),
            OperandValue::Unknown if self.datatype().is_some_and(is_false_when_ill_formed) => Ok(false),
            _ => Err(NoValue::Error),
        }
    }
}

pub(super) fn lexical_form(term: TermRef<'_>) -> Option<&str> {
    match term {
        TermRef::NamedNode(iri) => Some(iri.as_str()),
        TermRef::Literal(literal) => Some(literal.value()),
        _ => None,
    }
}

fn is_false_when_ill_formed(datatype: NamedNodeRef<'_>) -> bool {
    matches!(datatype, xsd::BOOLEAN | xsd::DECIMAL | xsd::FLOAT | xsd::DOUBLE)
        || integer_bounds(datatype).is_some()
}

impl From<Literal> for Operand<'_> {
    fn from(literal: Literal) -> Self {
        Operand::Owned(literal.into())
    }
}

impl From<String> for Operand<'_> {
    fn from(text: String) -> Self {
        Literal::new_simple_literal(text).into()
    }
}

impl From<Temporal> for Operand<'_> {
    fn from(value: Temporal) -> Self {
        value.to_literal().into()
    }
}
