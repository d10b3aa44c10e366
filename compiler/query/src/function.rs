//! SPARQL's functions: what they need and what they give.

use lsh_rdf::sparql::{Function12, is_cast, parameter_index};
use lsh_rdf::vocab::{needs_language, rdf, xsd};
use lsh_shacl::Formula;
use lsh_shacl::logic::Base;
use oxrdf::{Literal, NamedNodeRef};
use spargebra::algebra::{Expression, Function};

use crate::analysis::Analysis;
use crate::constant::evaluate;
use crate::expression::ValueType;
use crate::facts::Facts;
use crate::sparql12::result_shape;
use crate::support::{Support, all_of, unconditional_if};

pub struct Signature {
    /// What the first argument must be for the call to have a value.
    pub needs: Base,
    gives: Base,
}

pub fn signature(function: &Function) -> Signature {
    use Function::*;
    let (needs, gives) = match function {
        Str | StrUuid => (Base::Node, Base::String),
        IsIri | IsBlank | IsLiteral | IsNumeric => (Base::Node, Base::Bool),
        Iri | Uuid => (Base::Node, Base::Iri),
        BNode => (Base::String, Base::Blank),
        Lang | Tz => (Base::Literal, Base::String),
        Datatype => (Base::Literal, Base::Iri),
        LangMatches => (Base::String, Base::Bool),
        Rand => (Base::Node, Base::Double),
        Now => (Base::Node, Base::DateTime),
        Abs | Ceil | Floor | Round => (Base::Number, Base::Number),
        Concat | SubStr | Replace | UCase | LCase | StrBefore | StrAfter => (Base::Text, Base::Text),
        StrLen => (Base::Text, Base::Int),
        EncodeForUri => (Base::Text, Base::String),
        Contains | StrStarts | StrEnds | Regex => (Base::Text, Base::Bool),
        Year | Month | Day | Hours | Minutes => (Base::Literal, Base::Int),
        Seconds => (Base::Literal, Base::Decimal),
        Md5 | Sha1 | Sha256 | Sha384 | Sha512 => (Base::String, Base::String),
        StrLang => (Base::String, Base::Text),
        StrDt => (Base::String, Base::Literal),
        Timezone | Adjust => (Base::Literal, Base::Literal),
        // A cast, or a function of SPARQL 1.2, whose types are no `Base`.
        _ => (Base::Node, Base::Node),
    };
    Signature { needs, gives }
}

impl Analysis<'_> {
    pub fn call(&mut self, function: &Function, arguments: &[Expression], context: &Facts) -> ValueType {
        let values: Vec<ValueType> =
            arguments.iter().map(|argument| self.expression(argument, context)).collect();
        let shape = self.call_shape(function, &values);
        let total = match all_of(values.iter().map(|value| value.total.clone())) {
            Some(axioms) => all_of([Some(axioms), self.accepts(function, arguments, &values)]),
            None => None,
        };
        ValueType { shape, total }
    }

    /// What holds of the result of `function` on `values`, if there is a result.
    fn call_shape(&mut self, function: &Function, values: &[ValueType]) -> Formula {
        use Function::*;
        match function {
            _ if let Some(function) = Function12::of(function) => result_shape(function, self.logic),
            Abs | Ceil | Floor | Round => {
                self.common_base(&values[..1], &[Base::Int, Base::Decimal, Base::Double], Base::Number)
            }
            // The result has a language only if every part has it, so one plain string makes it plain.
            Concat => {
                let mut shapes = vec![self.logic.base(Base::Text)];
                for value in values {
                    shapes.push(self.common_base(std::slice::from_ref(value), &[Base::String], Base::Text));
                }
                self.logic.and(shapes)
            }
            SubStr | Replace | UCase | LCase | StrBefore | StrAfter => {
                self.common_base(&values[..1], &[Base::String], Base::Text)
            }
            StrLang => self.logic.exact_datatype(rdf::LANG_STRING),
            Timezone => self.logic.exact_datatype(xsd::DAY_TIME_DURATION),
            StrLen => self.integers_from(0),
            Year => self.logic.exact_datatype(xsd::INTEGER),
            Month => self.integers_between(1, 12),
            Day => self.integers_between(1, 31),
            Hours => self.integers_between(0, 24),
            Minutes => self.integers_between(0, 59),
            Custom(name) if is_cast(name.as_ref()) => self.logic.datatype(name.as_ref()),
            _ => self.logic.base(signature(function).gives),
        }
    }

    /// Proves that `function` has a value whenever its arguments have.
    fn accepts(&mut self, function: &Function, arguments: &[Expression], values: &[ValueType]) -> Support {
        use Function::*;
        let Some(first) = values.first() else { return unconditional_if(!matches!(function, Custom(_))) };
        let needs = signature(function).needs;
        match function {
            _ if let Some(function) = Function12::of(function) => {
                self.accepts_12(function, arguments, values)
            }
            Str => self.prove_one_of(first.shape, &[Base::Iri, Base::Literal]),
            Custom(name) if values.len() == 1 => self.prove_one_of(first.shape, safe_sources(name.as_ref())?),
            Iri => self.is(first, Base::Iri),
            Year | Month | Day | Tz => self.prove_one_of(first.shape, &[Base::Date, Base::DateTime]),
            Hours | Minutes | Seconds => self.is(first, Base::DateTime),
            Concat => all_of(values.iter().map(|value| self.is(value, Base::Text))),
            LangMatches | Contains | StrStarts | StrEnds | StrBefore | StrAfter => {
                all_of([self.is(first, needs), self.is(&values[1], Base::String)])
            }
            SubStr => {
                let are_numbers = all_of(values[1..].iter().map(|value| self.is(value, Base::Number)));
                all_of([self.is(first, needs), are_numbers])
            }
            Replace | Regex | StrLang if self.works_on_any_text(function, arguments) => self.is(first, needs),
            StrDt if is_datatype_without_language(&arguments[1]) => self.is(first, needs),
            Replace | Regex | StrLang | StrDt | Timezone | Adjust | Custom(_) => None,
            _ => self.is(first, needs),
        }
    }

    /// For a function that can fail only by its later arguments: whether those are constants that it accepts.
    /// One trial on the empty string then stands for all first arguments.
    pub fn works_on_any_text(&self, function: &Function, arguments: &[Expression]) -> bool {
        let mut trial = arguments.to_vec();
        trial[0] = Literal::from("").into();
        let trial = Expression::FunctionCall(function.clone(), trial);
        evaluate(&trial, self.logic.literals()).is_some_and(|outcomes| !outcomes.can_fail)
    }
}

/// The types from which a cast to `datatype` never fails, if there are any.
fn safe_sources(datatype: NamedNodeRef<'_>) -> Option<&'static [Base]> {
    match datatype {
        xsd::STRING => Some(&[Base::Iri, Base::Literal]),
        xsd::BOOLEAN | xsd::FLOAT | xsd::DOUBLE => Some(&[Base::Number, Base::Bool]),
        // A double may be infinite.
        xsd::DECIMAL | xsd::INTEGER => Some(&[Base::Decimal, Base::Bool]),
        _ => None,
    }
}

fn is_datatype_without_language(expression: &Expression) -> bool {
    matches!(expression, Expression::NamedNode(iri) if !needs_language(iri.as_ref()) && parameter_index(iri.as_str()).is_none())
}
