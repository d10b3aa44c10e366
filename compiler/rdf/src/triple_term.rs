//! Triple terms, which RDF 1.2 allows as the object of a triple.
//!
//! oxrdf has a variant for them only with the feature `rdf-12`. That feature is optional, because the variant breaks
//! every exhaustive `match` on a term in a user's code. The items here exist in both builds, so that no other code
//! needs a `cfg`: it matches on a [`TermView`], and makes a term by [`triple_term`].

use oxrdf::{BlankNodeRef, LiteralRef, NamedNodeRef, NamedOrBlankNodeRef, Term, TermRef, Triple};

/// How many triple terms may lie within each other. Comparing, writing and dropping a term recurse that deep.
pub const MAX_TRIPLE_TERM_DEPTH: usize = 32;

/// Why a term of RDF 1.2 cannot be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TermError {
    #[error("this is RDF 1.2, and lsh was built without the feature `rdf-12`")]
    Unsupported,
    #[error("triple terms are nested more than {MAX_TRIPLE_TERM_DEPTH} deep")]
    TooDeep,
    #[error("a text direction must be `ltr` or `rtl`")]
    UnknownDirection,
}

/// A term, with the same four variants in every build.
#[derive(Clone, Copy, Debug)]
pub enum TermView<'a> {
    NamedNode(NamedNodeRef<'a>),
    BlankNode(BlankNodeRef<'a>),
    Literal(LiteralRef<'a>),
    Triple(&'a Triple),
}

impl<'a> TermView<'a> {
    #[inline]
    pub fn of(term: impl Into<TermRef<'a>>) -> Self {
        match term.into() {
            TermRef::NamedNode(iri) => Self::NamedNode(iri),
            TermRef::BlankNode(node) => Self::BlankNode(node),
            TermRef::Literal(literal) => Self::Literal(literal),
            #[cfg(feature = "rdf-12")]
            TermRef::Triple(triple) => Self::Triple(triple),
        }
    }
}

/// The term `<<( subject predicate object )>>`.
pub fn triple_term(triple: Triple) -> Result<Term, TermError> {
    if nested_triples(triple.object.as_ref()).count() >= MAX_TRIPLE_TERM_DEPTH {
        return Err(TermError::TooDeep);
    }
    cfg_select! {
        feature = "rdf-12" => Ok(triple.into()),
        _ => Err(TermError::Unsupported),
    }
}

/// The triple of these terms. It is `None` if the subject or the predicate cannot stand in its place.
pub fn triple_of([subject, predicate, object]: [TermRef<'_>; 3]) -> Option<Triple> {
    let TermRef::NamedNode(predicate) = predicate else { return None };
    Some(Triple::new(as_resource(subject)?, predicate, object))
}

/// The subject, the predicate and the object.
pub fn triple_parts(triple: &Triple) -> [TermRef<'_>; 3] {
    [triple.subject.as_ref().into(), triple.predicate.as_ref().into(), triple.object.as_ref()]
}

#[inline]
pub fn as_triple_term(term: TermRef<'_>) -> Option<&Triple> {
    if let TermView::Triple(triple) = TermView::of(term) { Some(triple) } else { None }
}

#[inline]
pub fn is_triple_term(term: TermRef<'_>) -> bool {
    as_triple_term(term).is_some()
}

/// `term`, if it is an IRI or a blank node. Only those can be subjects.
#[inline]
pub fn as_resource(term: TermRef<'_>) -> Option<NamedOrBlankNodeRef<'_>> {
    match term {
        TermRef::NamedNode(iri) => Some(iri.into()),
        TermRef::BlankNode(node) => Some(node.into()),
        _ => None,
    }
}

/// Whether `term` is an IRI or a blank node.
#[inline]
pub fn is_resource(term: TermRef<'_>) -> bool {
    as_resource(term).is_some()
}

/// The triple of a triple term, then that of its object, and so on. Any other term has none.
fn nested_triples(term: TermRef<'_>) -> impl Iterator<Item = &Triple> {
    std::iter::successors(as_triple_term(term), |triple| as_triple_term(triple.object.as_ref()))
}

/// The IRIs, blank nodes and literals that `term` is made of, as they are written from left to right.
pub fn basic_terms(term: TermRef<'_>) -> impl Iterator<Item = TermRef<'_>> {
    let parts = nested_triples(term).flat_map(triple_parts);
    std::iter::once(term).chain(parts).filter(|part| !is_triple_term(*part))
}

/// `term` with each of its [`basic_terms`] replaced by a term of the same kind.
pub fn map_basic_terms(term: TermRef<'_>, replace: &mut dyn FnMut(TermRef<'_>) -> Term) -> Term {
    let Some(triple) = as_triple_term(term) else { return replace(term) };
    let parts = triple_parts(triple).map(|part| map_basic_terms(part, replace));
    let replaced = triple_of(parts.each_ref().map(Term::as_ref)).expect("each part keeps its kind");
    cfg_select! {
        feature = "rdf-12" => replaced.into(),
        _ => unreachable!("this build has no triple term, such as {replaced}"),
    }
}

/// Whether `term` is a blank node, or a triple term with one in it.
pub fn has_blank_node(term: TermRef<'_>) -> bool {
    basic_terms(term).any(|part| part.is_blank_node())
}

/// About how many bytes an owned copy of `term` has on the heap.
pub fn heap_size(term: TermRef<'_>) -> usize {
    match TermView::of(term) {
        TermView::NamedNode(iri) => iri.as_str().len(),
        TermView::BlankNode(node) => node.as_str().len(),
        TermView::Literal(literal) => literal.value().len() + literal.datatype().as_str().len(),
        TermView::Triple(triple) => {
            size_of::<Triple>() + triple_parts(triple).into_iter().map(heap_size).sum::<usize>()
        }
    }
}

/// Fails if `term`, which another library has made, has more triple terms within each other than lsh allows.
pub fn check_depth(term: TermRef<'_>) -> Result<(), TermError> {
    if nested_triples(term).count() > MAX_TRIPLE_TERM_DEPTH { Err(TermError::TooDeep) } else { Ok(()) }
}
