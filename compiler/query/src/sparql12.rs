//! The types of what SPARQL 1.2 adds: triple terms, and strings with a direction.

use lsh_rdf::sparql::{Function12, as_triple_pattern, constant_of, positions};
use lsh_rdf::vocab::DIR_LANG_STRING;
use lsh_shacl::logic::Base;
use lsh_shacl::{Formula, Logic};
use spargebra::algebra::{Expression, Function};
use spargebra::term::{TermPattern, TriplePattern};

use crate::analysis::Analysis;
use crate::expression::ValueType;
use crate::facts::{Facts, Var};
use crate::support::{Support, UNCONDITIONAL, all_of};

/// Whether `term` is a triple term that is no constant. No fact says how such a term and its parts belong together.
pub fn is_open_triple_term(term: &TermPattern) -> bool {
    as_triple_pattern(term).is_some() && constant_of(term).is_none()
}

/// The shape of the terms on which `function` is true, if it is a test that is false on all others.
pub fn tested_shape(function: &Function, logic: &mut Logic) -> Option<Formula> {
    match Function12::of(function)? {
        Function12::IsTriple => Some(logic.base(Base::Triple)),
        Function12::HasLang => Some(logic.tagged()),
        Function12::HasLangDir => Some(logic.exact_datatype(DIR_LANG_STRING)),
        _ => None,
    }
}

/// What holds of the result of `function`, if there is a result.
pub fn result_shape(function: Function12, logic: &mut Logic) -> Formula {
    match function {
        Function12::Triple => logic.base(Base::Triple),
        Function12::Subject => logic.resource(),
        Function12::Predicate => logic.base(Base::Iri),
        Function12::Object => Formula::TRUE,
        Function12::IsTriple | Function12::HasLang | Function12::HasLangDir => logic.base(Base::Bool),
        Function12::LangDir => logic.base(Base::String),
        Function12::StrLangDir => logic.exact_datatype(DIR_LANG_STRING),
    }
}

impl Analysis<'_> {
    /// The var of a triple term of a pattern, and what is known of it and of its parts once it has matched.
    pub fn triple_term(&mut self, triple: &TriplePattern) -> (Var, Facts) {
        let shapes = [self.logic.resource(), self.logic.base(Base::Iri), Formula::TRUE];
        let mut parts = Vec::new();
        let mut facts = Facts::default();
        for (part, shape) in positions(triple).iter().zip(shapes) {
            let (var, about_part) = self.term(part);
            parts.push(var);
            facts = facts.and(about_part).and(Facts::is(var, shape));
        }
        let fresh = self.fresh();
        let whole = *self.triple_terms.entry(parts).or_insert(fresh);
        (whole, facts.and(Facts::is(whole, self.logic.base(Base::Triple))))
    }

    /// Proves that a function of SPARQL 1.2 has a value whenever its arguments have the `values`.
    pub fn accepts_12(
        &mut self,
        function: Function12,
        arguments: &[Expression],
        values: &[ValueType],
    ) -> Support {
        let first = &values[0];
        match function {
            Function12::IsTriple | Function12::HasLang | Function12::HasLangDir => UNCONDITIONAL,
            Function12::Triple => all_of([
                self.prove_one_of(first.shape, &[Base::Iri, Base::Blank]),
                self.is(&values[1], Base::Iri),
            ]),
            Function12::Subject | Function12::Predicate | Function12::Object => {
                let needed = self.logic.base(Base::Triple);
                self.prove(first.shape, needed)
            }
            Function12::LangDir => self.is(first, Base::Literal),
            Function12::StrLangDir if self.works_on_any_text(&function.function().ok()?, arguments) => {
                self.is(first, Base::String)
            }
            Function12::StrLangDir => None,
        }
    }
}
