//! Validation results for people and for programs.

mod advice;
mod result;
mod text;
mod turtle;
mod wording;

use lsh_diagnostic::{Answer, Sources};
use lsh_rdf::read::{Document, Wanted, find_lines};
use lsh_rdf::{Graph, Path, Prefixes, TermId};
use oxrdf::{Literal, Term};
pub use result::{Message, ValidationResult};

use crate::skipped::{Caveats, Tolerance};
use crate::validate::{InternedResult, Validation};
use crate::{Component, Logic, ResultKind, Shapes};

/// How many triples are looked for in the data files, to locate one result.
const LIKELY_TRIPLES: usize = 4;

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
        if !self.validation.results.is_empty() {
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
    /// The data files, which are read again only to find the lines of results shown.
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
        if result.messages.is_empty() {
            &self.shapes[result.constraint.shape].messages
        } else {
            &result.messages
        }
    }

    /// For each result, the file and line of the triple at fault, or else of its focus node.
    pub fn locate(&self, results: &[&InternedResult]) -> Vec<Option<String>> {
        if results.is_empty() {
            return Vec::new();
        }
        let wanted: Vec<Wanted> = results.iter().flat_map(|result| self.likely_triples(result)).collect();
        let mut places: Vec<Option<String>> = vec![None; wanted.len()];
        for document in self.data {
            for (place, line) in places.iter_mut().zip(find_lines(document, &wanted)) {
                if place.is_none()
                    && let Some(line) = line
                {
                    *place = Some(format!("{}:{line}", document.path.display()));
                }
            }
        }
        places.chunks(LIKELY_TRIPLES).map(|candidates| candidates.iter().flatten().next().cloned()).collect()
    }

    /// The triples at which `result` could be shown, from the most telling to the least.
    fn likely_triples(&self, result: &InternedResult) -> [Wanted; LIKELY_TRIPLES] {
        let constraint = &self.shapes[result.constraint];
        let focus = Some(self.term(result.focus));
        let value = result.value.map(|value| self.term(value));
        let is_about_values =
            value.is_some() || matches!(constraint.component, Component::MaxCount | Component::UniqueLang);
        let is_closed_value = matches!(constraint.result_kind, ResultKind::Closed(_))
            && self.shapes[result.constraint.shape].path.is_some();
        let path = if is_about_values { self.path(result) } else { None };
        let exact = match path {
            Some(Path::Forward(predicate)) if is_closed_value => [None, Some(predicate), value],
            Some(Path::Forward(predicate)) => [focus.clone(), Some(predicate), value],
            Some(Path::Backward(predicate)) => [value, Some(predicate), focus.clone()],
            _ => [None, None, None],
        };
        let typed = [focus.clone(), Some(lsh_rdf::vocab::rdf::TYPE.into()), None];
        [exact, typed, [focus.clone(), None, None], [None, None, focus]]
    }
}
