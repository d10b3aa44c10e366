//! Validation results for people and for programs.

mod advice;
mod places;
mod result;
mod text;
mod triples;
mod turtle;
mod wording;

use lsh_diagnostic::{Answer, Sources};
use lsh_rdf::read::Document;
use lsh_rdf::{Graph, Path, Prefixes, TermId};
use oxrdf::{Literal, Term};
pub use places::{DataPlace, DataPlaces};
pub use result::{Message, ValidationResult};

use crate::skipped::{Caveats, Tolerance};
use crate::validate::{InternedResult, Validation};
use crate::{Logic, Shapes};

/// The results of a validation, with what it did not check.
#[derive(Clone, Copy)]
pub struct Conformance<'a> {
    pub validation: &'a Validation,
    pub caveats: &'a Caveats,
    pub tolerance: Tolerance,
}

impl Conformance<'_> {
    /// Whether the data conforms.
    pub fn answer(&self) -> Answer {
        if self.validation.has_failures {
            Answer::No
        } else if self.caveats.forbid_yes(self.tolerance) {
            Answer::Unknown
        } else {
            Answer::Yes
        }
    }
}

/// All that is needed to say what an [`InternedResult`] means.
#[derive(Clone, Copy)]
pub struct Reporter<'a> {
    pub shapes: &'a Shapes,
    pub logic: &'a Logic,
    pub graph: &'a dyn Graph,
    pub sources: &'a Sources,
    pub prefixes: &'a Prefixes,
    /// The data files, which are read again only to find the lines of results.
    pub data: &'a [Document],
}

impl<'a> Reporter<'a> {
    fn term(&self, id: TermId) -> Term {
        self.graph.term(id).into_owned()
    }

    fn path(&self, result: &InternedResult) -> Option<Path<Term>> {
        if let Some(predicate) = result.predicate {
            return Some(Path::Forward(self.term(predicate)));
        }
        let path = self.logic.path(self.shapes[result.constraint.shape].path?);
        Some(path.map(&mut |&predicate| self.logic.term(predicate).into_owned()))
    }

    /// The messages that the shapes give for `result`.
    fn messages<'b>(&self, result: &'b InternedResult) -> &'b [Literal]
    where
        'a: 'b,
    {
        let constraint = &self.shapes[result.constraint];
        if !result.messages.is_empty() {
            &result.messages
        } else if !constraint.messages.is_empty() {
            &constraint.messages
        } else {
            &self.shapes[result.constraint.shape].messages
        }
    }
}
