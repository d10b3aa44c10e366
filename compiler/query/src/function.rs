//! SPARQL's functions: what they need and what they give.

use lsh_rdf::vocab::{XSD, rdf, xsd};
use lsh_shacl::Formula;
use lsh_shacl::logic::Base;
use oxrdf::{Literal, NamedNodeRef};
use spargebra::algebra::{Expression, Function};

use crate::analysis::Analysis;
use crate::constant::{Constant, evaluate};
use crate::expression::ValueType;
use crate::facts::Facts;
use crate::support::{Support, all_of, unconditional_if};

/// The XSD datatypes whose names can be called as functions.
const CASTS: [&str; 17] = [
    "string",
    "boolean",
    "double",
    "float",
    "integer",
    "decimal",
    "date",
    "time",
    "dateTime",
    "duration",
    "yearMonthDuration",
    "dayTimeDuration",
    "gYear",
    "gYearMonth",
    "gMonth",
    "gMonthDay",
    "gDay",
];

pub fn is_cast(function: NamedNodeRef<'_>) -> bool {
    function.as_str().strip_prefix(XSD).is_some_and(|name| CASTS.contains(&name))
}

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
        Custom(_) => (Base::Node, Base::Node),
    };
    Signature { needs, gives }
}

impl Analysis<'_> {
    pub fn call(&mut self, function: &Function, arguments: &[Expression], context: &Facts) -> ValueType {
        use Function::*;
        let values: Vec<ValueType> =
            arguments.iter().map(|argument| self.operand(argument, context)).collect();
        let shape = self.call_shape(function, &values);
        let total = match all_of(values.iter().map(|value| value.total.clone())) {
            Some(axioms) => all_of([Some(axioms), self.accepts(function, arguments, &values)]),
            None => None,
        };
        let bits = match function {
            StrLen | Year => Some(48),
            Month | Day | Hours | Minutes => Some(6),
            _ => None,
        };
        ValueType { shape, total, bits }
    }

    /// What holds of the result of `function` on `values`, if there is a result.
    fn call_shape(&mut self, function: &Function, values: &[ValueType]) -> Formula {
        use Function::*;
        match function {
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
            Custom(name) if is_cast(name.as_ref()) => self.logic.exact_datatype(name.as_ref()),
            _ => self.logic.base(signature(function).gives),
        }
    }

    /// Proves that `function` has a value whenever its arguments have.
    fn accepts(&mut self, function: &Function, arguments: &[Expression], values: &[ValueType]) -> Support {
        use Function::*;
        let Some(first) = values.first() else { return unconditional_if(!matches!(function, Custom(_))) };
        let needs = signature(function).needs;
        match function {
            Str => self.prove_one_of(first.shape, &[Base::Iri, Base::Literal]),
            Custom(name) if *name == xsd::STRING && values.len() == 1 => {
                self.prove_one_of(first.shape, &[Base::Iri, Base::Literal])
            }
            Iri => self.is(first, Base::Iri),
            Year | Month | Day | Tz => self.prove_one_of(first.shape, &[Base::Date, Base::DateTime]),
            Hours | Minutes | Seconds => self.is(first, Base::DateTime),
            Abs | Ceil | Floor | Round => self.is_computable(first),
            Concat => all_of(values.iter().map(|value| self.is(value, Base::Text))),
            LangMatches | Contains | StrStarts | StrEnds | StrBefore | StrAfter => {
                all_of([self.is(first, needs), self.is(&values[1], Base::String)])
            }
            SubStr | Replace | Regex | StrLang if works_on_any_text(function, arguments) => {
                self.is(first, needs)
            }
            SubStr | Replace | Regex | StrLang | BNode | StrDt | Timezone | Adjust | Custom(_) => None,
            _ => self.is(first, needs),
        }
    }
}

/// For a function that can fail only by its later arguments: whether those are constants that it accepts.
/// One trial on the empty string then stands for all first arguments.
fn works_on_any_text(function: &Function, arguments: &[Expression]) -> bool {
    let mut trial = arguments.to_vec();
    trial[0] = Literal::from("").into();
    matches!(evaluate(&Expression::FunctionCall(function.clone(), trial)), Some(Constant::Value(_)))
}
