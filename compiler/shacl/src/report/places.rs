//! Where in the data files a result belongs.
//!
//! Reading the data keeps no places. Each result instead names a few patterns, from the triple at fault down to
//! any mention of its focus node, and one more pass over the files finds the first triple that matches each.

use std::fmt;
use std::path::Path as FilePath;

use lsh_rdf::read::each_triple_with_line;
use lsh_rdf::vocab::rdf;
use lsh_rdf::{Graph, Path, TermId, is_resource};
use oxrdf::TermRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Reporter;
use crate::validate::InternedResult;
use crate::{Component, ResultKind};

type TriplePattern = [Option<TermId>; 3];

#[derive(Clone, Copy, Debug)]
struct DocumentLine {
    document: usize,
    line: usize,
}

/// The first triple of the data files that matches each of some patterns.
#[derive(Debug, Default)]
pub struct DataPlaces(FxHashMap<TriplePattern, Option<DocumentLine>>);

/// A line of a data file.
#[derive(Clone, Copy, Debug)]
pub struct DataPlace<'a> {
    pub file: &'a FilePath,
    pub line: usize,
}

impl fmt::Display for DataPlace<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}", self.file.display(), self.line)
    }
}

/// The terms of some patterns. A store keeps each term whose id it is asked for, and the files may not fit in
/// memory, so the graph is asked only where it must be.
struct WantedTerms<'a> {
    graph: &'a dyn Graph,
    resources: FxHashMap<TermRef<'a>, TermId>,
    /// The subject and predicate of each pattern with another kind of object, which the graph may have rewritten.
    before_values: FxHashSet<[Option<TermId>; 2]>,
}

impl<'a> WantedTerms<'a> {
    fn of<'p>(patterns: impl Iterator<Item = &'p TriplePattern>, graph: &'a dyn Graph) -> Self {
        let mut wanted = Self { graph, resources: FxHashMap::default(), before_values: FxHashSet::default() };
        for &[subject, predicate, object] in patterns {
            for id in [subject, predicate, object].into_iter().flatten() {
                if is_resource(graph.term(id)) {
                    wanted.resources.insert(graph.term(id), id);
                } else if Some(id) == object {
                    wanted.before_values.insert([subject, predicate]);
                }
            }
        }
        wanted
    }

    /// The ids of the terms of `triple`. One that can match no pattern may be left out.
    fn ids(&self, triple: [TermRef<'_>; 3]) -> [Option<TermId>; 3] {
        let [subject, predicate, mut object] = triple.map(|term| self.resources.get(&term).copied());
        let starts = [[subject, predicate], [None, predicate], [None, None]];
        if !is_resource(triple[2]) && starts.iter().any(|start| self.before_values.contains(start)) {
            object = Some(self.graph.id(triple[2]));
        }
        [subject, predicate, object]
    }
}

impl<'a> Reporter<'a> {
    /// Reads the data files again, to find the places of `results` and of their causes.
    ///
    /// Each triple is looked up once for each choice of given positions, so the time does not depend on how many
    /// results share a term.
    pub fn find_places<'r>(&self, results: impl IntoIterator<Item = &'r InternedResult>) -> DataPlaces {
        let mut places = FxHashMap::default();
        if self.data.is_empty() {
            return DataPlaces(places);
        }
        let mut masks: Vec<[bool; 3]> = Vec::new();
        let mut pending: Vec<&InternedResult> = results.into_iter().collect();
        while let Some(result) = pending.pop() {
            pending.extend(&result.causes);
            for pattern in self.likely_triples(result) {
                places.insert(pattern, None);
                let mask = pattern.map(|part| part.is_some());
                if !masks.contains(&mask) {
                    masks.push(mask);
                }
            }
        }
        if places.is_empty() {
            return DataPlaces(places);
        }
        let wanted = WantedTerms::of(places.keys(), self.graph);
        for (document, file) in self.data.iter().enumerate() {
            each_triple_with_line(file, &mut |triple, line| {
                let ids = wanted.ids(triple);
                for mask in &masks {
                    if (0..3).any(|part| mask[part] && ids[part].is_none()) {
                        continue;
                    }
                    let pattern = std::array::from_fn(|part| if mask[part] { ids[part] } else { None });
                    if let Some(place) = places.get_mut(&pattern) {
                        place.get_or_insert(DocumentLine { document, line });
                    }
                }
            });
        }
        DataPlaces(places)
    }

    /// The line of the triple at fault, or else of the focus node. `places` must have been found for `result`.
    pub fn place(&self, result: &InternedResult, places: &DataPlaces) -> Option<DataPlace<'a>> {
        if places.0.is_empty() {
            return None;
        }
        for pattern in self.likely_triples(result) {
            if let Some(&Some(DocumentLine { document, line })) = places.0.get(&pattern) {
                return Some(DataPlace { file: &self.data[document].path, line });
            }
        }
        None
    }

    /// The place of each of `results`, as `file:line`.
    pub fn locate(&self, results: &[&InternedResult]) -> Vec<Option<String>> {
        let places = self.find_places(results.iter().copied());
        results.iter().map(|result| Some(self.place(result, &places)?.to_string())).collect()
    }

    /// The triples at which `result` could be shown, from the most telling to the least.
    fn likely_triples(&self, result: &InternedResult) -> impl Iterator<Item = TriplePattern> + use<> {
        let focus = Some(result.focus);
        let rdf_type = self.graph.id(rdf::TYPE.into());
        let about_focus = [[focus, Some(rdf_type), None], [focus, None, None], [None, None, focus]];
        self.triple_at_fault(result).into_iter().chain(about_focus)
    }

    /// The triple that gives the value at fault, if the result's path is one step.
    fn triple_at_fault(&self, result: &InternedResult) -> Option<TriplePattern> {
        let constraint = &self.shapes[result.constraint];
        let is_about_values = result.value.is_some()
            || matches!(constraint.component, Component::MaxCount | Component::UniqueLang);
        if !is_about_values {
            return None;
        }
        let is_closed_value = matches!(constraint.result_kind, ResultKind::Closed(_))
            && self.shapes[result.constraint.shape].path.is_some();
        let focus = Some(result.focus);
        match self.path(result)?.map(&mut |predicate| self.graph.id(predicate.as_ref())) {
            Path::Forward(predicate) if is_closed_value => Some([None, Some(predicate), result.value]),
            Path::Forward(predicate) => Some([focus, Some(predicate), result.value]),
            Path::Backward(predicate) => Some([result.value, Some(predicate), focus]),
            _ => None,
        }
    }
}
