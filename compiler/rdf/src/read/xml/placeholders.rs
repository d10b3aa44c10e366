//! Stand-ins for the bad IRIs and language tags of a lenient reading.
//!
//! The grammar goes on with a placeholder as with any term, and each triple that has one is skipped at the end. A
//! placeholder is a space and a number, which no valid IRI or tag can be.

use oxrdf::{NamedNode, TermRef};

use crate::basic_terms;
use crate::read::error::ParseError;
use crate::read::lenient::InvalidTerm;
use crate::read::position::Position;

pub(super) struct Placeholders {
    is_lenient: bool,
    /// The start of the element that is being read.
    pub position: Position,
    terms: Vec<InvalidTerm>,
}

impl Placeholders {
    pub fn new(is_lenient: bool) -> Self {
        Self { is_lenient, position: Position::START, terms: Vec::new() }
    }

    /// The placeholder for a term that is invalid by `cause`. Unless the reading is lenient, that is an error.
    pub fn text(&mut self, cause: String) -> Result<String, ParseError> {
        if !self.is_lenient {
            return Err(ParseError::skippable(cause));
        }
        lsh_memory::reserve(&mut self.terms, 1)?;
        lsh_memory::charge(cause.len())?;
        self.terms.push(InvalidTerm { position: self.position, cause });
        Ok(format!(" {}", self.terms.len() - 1))
    }

    pub fn iri(&mut self, cause: String) -> Result<NamedNode, ParseError> {
        Ok(NamedNode::new_unchecked(self.text(cause)?))
    }

    /// The first invalid term of `triple`.
    pub fn blamed(&self, triple: [TermRef<'_>; 3]) -> Option<&InvalidTerm> {
        if self.terms.is_empty() {
            return None;
        }
        triple.into_iter().flat_map(basic_terms).find_map(|term| {
            let text = match term {
                TermRef::NamedNode(iri) => iri.as_str(),
                TermRef::Literal(literal) => literal.language().unwrap_or(literal.datatype().as_str()),
                _ => return None,
            };
            self.terms.get(text.strip_prefix(' ')?.parse::<usize>().ok()?)
        })
    }
}
