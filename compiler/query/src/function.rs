//! SPARQL's functions: what they need and what they give.

use lsh_rdf::vocab::{XSD, rdf, xsd};
use lsh_shacl::Formula;
use lsh_shacl::logic::Base;
use oxrdf::{Literal, NamedNodeRef};
use spargebra::algebra::{Expression, Function};

use crate::expression::{Support, Typed, all, evaluate};
use crate::facts::Facts;
use crate::pattern::Analysis;

const CASTS: &str = "string boolean double float integer decimal date time dateTime duration yearMonthDuration dayTimeDuration gYear gYearMonth gMonth gMonthDay gDay";

pub fn is_cast(function: NamedNodeRef<'_>) -> bool {
    function.as_str().strip_prefix(XSD).is_some_and(|name| CASTS.split(' ').any(|it| it == name))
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
    pub fn call(&mut self, function: &Function, arguments: &[Expression], context: &Facts) -> Typed {
        use Function::*;
        let values: Vec<Typed> = arguments.iter().map(|it| self.operand(it, context)).collect();
        let Signature { needs, gives } = signature(function);
        let first: Vec<&Typed> = values.iter().take(1).collect();
        let shape = match function {
            Abs | Ceil | Floor | Round => {
                self.common(&first, &[Base::Int, Base::Decimal, Base::Double], gives)
            }
            // A language survives only if every part has it.
            Concat => values
                .iter()
                .map(|it| self.common(&[it], &[Base::String], gives))
                .collect::<Vec<_>>()
                .into_iter()
                .fold(self.logic.base(gives), |shape, part| self.logic.and([shape, part])),
            _ if gives == Base::Text && *function != StrLang => self.common(&first, &[Base::String], gives),
            StrLang => self.logic.exact_datatype(rdf::LANG_STRING),
            Timezone => self.logic.exact_datatype(xsd::DAY_TIME_DURATION),
            Custom(name) if is_cast(name.as_ref()) => self.logic.exact_datatype(name.as_ref()),
            _ => self.logic.base(gives),
        };
        let bound = all(values.iter().map(|it| it.total.clone()));
        let total =
            bound.and_then(|bound| all([Some(bound), self.accepts(function, needs, arguments, &values)]));
        let bits = match function {
            StrLen => Some(48),
            Month | Day | Hours | Minutes => Some(6),
            Year => Some(48),
            _ => None,
        };
        Typed { shape, total, bits }
    }

    /// Why the function has a value whenever its arguments have.
    fn accepts(
        &mut self,
        function: &Function,
        needs: Base,
        arguments: &[Expression],
        values: &[Typed],
    ) -> Support {
        use Function::*;
        let Some(first) = values.first() else {
            return Some(vec![]).filter(|_| !matches!(function, Custom(_)));
        };
        let mut is_one_of = |bases: &[Base]| {
            let options: Vec<Formula> = bases.iter().map(|&base| self.logic.base(base)).collect();
            let wanted = self.logic.or(options);
            self.prove(first.shape, wanted)
        };
        match function {
            Str => is_one_of(&[Base::Iri, Base::Literal]),
            Custom(name) if *name == xsd::STRING && values.len() == 1 => {
                is_one_of(&[Base::Iri, Base::Literal])
            }
            Iri => is_one_of(&[Base::Iri]),
            Year | Month | Day | Tz => is_one_of(&[Base::Date, Base::DateTime]),
            Hours | Minutes | Seconds => is_one_of(&[Base::DateTime]),
            Abs | Ceil | Floor | Round => self.is_computable(first),
            Concat => all(values.iter().map(|it| self.is(it, Base::Text))),
            LangMatches | Contains | StrStarts | StrEnds | StrBefore | StrAfter => {
                all([is_one_of(&[needs]), self.is(&values[1], Base::String)])
            }
            // These fail by their other arguments, so if those are constant, one trial stands for all.
            SubStr | Replace | Regex | StrLang => {
                let trial =
                    [Literal::from("").into()].into_iter().chain(arguments[1..].iter().cloned()).collect();
                evaluate(&Expression::FunctionCall(function.clone(), trial))??;
                is_one_of(&[needs])
            }
            BNode | StrDt | Timezone | Adjust | Custom(_) => None,
            _ => is_one_of(&[needs]),
        }
    }
}
