//! What SPARQL 1.2 adds to the algebra. spargebra has these variants only with the feature `rdf-12`, while the items
//! here exist in both builds.

use std::mem::discriminant;

use oxrdf::{BlankNode, Literal, NamedNode, Term, TermRef, Variable};
use spargebra::algebra::{Expression, Function};
use spargebra::term::{TermPattern, TriplePattern};

use super::{parameter_index, positions};
use crate::{MAX_TRIPLE_TERM_DEPTH, TermError, TermView, triple_of, triple_parts, triple_term};

/// A term of a triple pattern, with the same variants in every build.
#[derive(Clone, Copy, Debug)]
pub enum PatternView<'a> {
    NamedNode(&'a NamedNode),
    BlankNode(&'a BlankNode),
    Literal(&'a Literal),
    Triple(&'a TriplePattern),
    Variable(&'a Variable),
}

impl<'a> PatternView<'a> {
    pub fn of(term: &'a TermPattern) -> Self {
        match term {
            TermPattern::NamedNode(iri) => Self::NamedNode(iri),
            TermPattern::BlankNode(node) => Self::BlankNode(node),
            TermPattern::Literal(literal) => Self::Literal(literal),
            #[cfg(feature = "rdf-12")]
            TermPattern::Triple(triple) => Self::Triple(triple),
            TermPattern::Variable(variable) => Self::Variable(variable),
        }
    }
}

/// The pattern within `<<( … )>>`, if `term` is one.
pub fn as_triple_pattern(term: &TermPattern) -> Option<&TriplePattern> {
    if let PatternView::Triple(triple) = PatternView::of(term) { Some(triple) } else { None }
}

pub fn as_triple_pattern_mut(term: &mut TermPattern) -> Option<&mut TriplePattern> {
    match term {
        #[cfg(feature = "rdf-12")]
        TermPattern::Triple(triple) => Some(triple),
        _ => None,
    }
}

/// The pattern `<<( subject predicate object )>>`.
pub fn triple_term_pattern(triple: TriplePattern) -> Result<TermPattern, TermError> {
    if depth(&triple) > MAX_TRIPLE_TERM_DEPTH {
        return Err(TermError::TooDeep);
    }
    cfg_select! {
        feature = "rdf-12" => Ok(triple.into()),
        _ => Err(TermError::Unsupported),
    }
}

fn depth(triple: &TriplePattern) -> usize {
    let depth_of = |term| as_triple_pattern(term).map_or(0, depth);
    1 + depth_of(&triple.subject).max(depth_of(&triple.object))
}

/// The terms of `triple` from left to right, with each triple term replaced by the terms in it.
pub fn basic_patterns(triple: &TriplePattern) -> Vec<TermPattern> {
    let mut terms = Vec::new();
    for term in positions(triple) {
        match as_triple_pattern(&term) {
            Some(inner) => terms.extend(basic_patterns(inner)),
            None => terms.push(term),
        }
    }
    terms
}

/// The one term that `pattern` matches. It is `None` if the pattern has a variable, a blank node or a parameter, or
/// a part that cannot stand in its place.
pub fn constant_of(pattern: &TermPattern) -> Option<Term> {
    match PatternView::of(pattern) {
        PatternView::NamedNode(iri) if parameter_index(iri.as_str()).is_none() => Some(iri.clone().into()),
        PatternView::Literal(literal) => Some(literal.clone().into()),
        PatternView::Triple(triple) => {
            let [subject, predicate, object] = positions(triple).each_ref().map(constant_of);
            triple_term(triple_of([subject?.as_ref(), predicate?.as_ref(), object?.as_ref()])?).ok()
        }
        _ => None,
    }
}

/// An expression whose value is `term`. There is none for a term with a blank node.
pub fn expression_of(term: TermRef<'_>) -> Option<Expression> {
    match TermView::of(term) {
        TermView::NamedNode(iri) => Some(iri.into_owned().into()),
        TermView::BlankNode(_) => None,
        TermView::Literal(literal) => Some(literal.into_owned().into()),
        TermView::Triple(triple) => {
            let parts = triple_parts(triple).into_iter().map(expression_of).collect::<Option<_>>()?;
            Some(Expression::FunctionCall(Function12::Triple.function().ok()?, parts))
        }
    }
}

/// A function that SPARQL 1.2 adds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function12 {
    Triple,
    Subject,
    Predicate,
    Object,
    IsTriple,
    LangDir,
    HasLang,
    HasLangDir,
    StrLangDir,
}

static FUNCTIONS: &[(Function12, Function)] = cfg_select! {
    feature = "rdf-12" => &[
        (Function12::Triple, Function::Triple),
        (Function12::Subject, Function::Subject),
        (Function12::Predicate, Function::Predicate),
        (Function12::Object, Function::Object),
        (Function12::IsTriple, Function::IsTriple),
        (Function12::LangDir, Function::LangDir),
        (Function12::HasLang, Function::HasLang),
        (Function12::HasLangDir, Function::HasLangDir),
        (Function12::StrLangDir, Function::StrLangDir),
    ],
    _ => &[],
};

impl Function12 {
    #[inline]
    pub fn of(function: &Function) -> Option<Self> {
        FUNCTIONS.iter().find(|(_, known)| discriminant(known) == discriminant(function)).map(|(own, _)| *own)
    }

    /// The function as the algebra has it.
    pub fn function(self) -> Result<Function, TermError> {
        let found = FUNCTIONS.iter().find(|(own, _)| *own == self);
        found.map(|(_, function)| function.clone()).ok_or(TermError::Unsupported)
    }
}
