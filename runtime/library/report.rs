//! The outcome of a validation.

use std::io::{self, Write};
use std::sync::OnceLock;

use lsh_diagnostic::with_deep_stack;
use lsh_rdf::Prefixes;
use lsh_runtime::internal::Cancellable;
use lsh_shacl::SeverityRank;
use lsh_shacl::report::{Conformance, DataPlaces, Reporter};
use lsh_shacl::skipped::{self, Caveats, Severities};
use lsh_shacl::validate::{Validation, validate_selection};
use lsh_shacl::write::shacl;
use oxrdf::NamedNode;
use serde::{Serialize, Serializer};

use crate::data::{Purpose, View};
use crate::{Answer, Data, Diagnostics, FailOn, Graph, Result, Scope, Shapes, Unchecked, ValidationResult};

/// A SHACL validation report. Its results are kept compact, and spelt out when they are asked for.
pub struct Report {
    shapes: Shapes,
    view: View,
    /// The prefixes of the shapes, and then of the data.
    prefixes: Prefixes,
    validation: Validation,
    caveats: Caveats,
    /// Finding them reads the data files again, so it waits until a result is asked for.
    places: OnceLock<DataPlaces>,
}

impl Report {
    pub(crate) fn new(shapes: Shapes, data: &Data, scope: &Scope) -> Result<Self> {
        let checked = shapes.checked();
        let view = data.view(checked, Purpose::Validate)?;
        let mut prefixes = checked.shapes.prefixes.clone();
        prefixes.fill_from(&view.prefixes);
        let mut selection = scope.selection(&checked.shapes, &*view.graph, &prefixes)?;
        selection.consulted = view.consulted.iter().map(|node| view.graph.id(node.as_ref())).collect();
        let graph = Cancellable::new(&*view.graph as &dyn lsh_rdf::Graph, shapes.cancellation.clone());
        selection.from_hierarchy = shapes.selected_from_hierarchy(data, &graph)?;
        let outcome = with_deep_stack(|| {
            let validation = validate_selection(&checked.shapes, &checked.logic, &graph, &selection)?;
            let skipped = skipped::applicable_to_selection(
                &checked.shapes,
                &checked.logic,
                &graph,
                Severities::All,
                &selection,
            )?;
            Ok((validation, skipped))
        });
        // If the store has changed meanwhile, that explains a failure too.
        view.confirm_unchanged()?;
        let (validation, skipped) =
            outcome.map_err(|failure: lsh_shacl::validate::Failure| shapes.error(failure.diagnostic()))?;
        let mut caveats = shapes.caveats(skipped, data)?;
        caveats.count_slips(view.warnings.iter());
        caveats.slips += validation.untargeted.len();
        if validation.focus_nodes == 0 && validation.untargeted.is_empty() {
            caveats.slips += 1;
        }
        Ok(Self { shapes, view, prefixes, validation, caveats, places: OnceLock::new() })
    }

    /// Whether the data conforms. It is no if there is a result of `sh:Info` or graver, and unknown if there is none
    /// but not everything was checked.
    pub fn answer(&self) -> Answer {
        self.conformance().answer()
    }

    /// Whether the data passes a check that lets milder results through. It is no if a result is as grave as
    /// `fail_on`, and unknown if none is but not everything was checked.
    pub fn passes(&self, fail_on: FailOn) -> Answer {
        let shapes = &self.shapes.checked().shapes;
        let gravest = self.validation.results.first().map(|result| shapes.severity_rank(result.constraint));
        if self.answer() == Answer::No && gravest.is_some_and(|rank| rank <= fail_on.mildest_failure()) {
            Answer::No
        } else if self.caveats.forbid_yes(self.shapes.tolerance.0) {
            Answer::Unknown
        } else {
            Answer::Yes
        }
    }

    /// The results, from the gravest severity to the mildest, then in the order of the shapes and of the data.
    /// The first call reads the data files again, to find the lines of the results.
    pub fn results(&self) -> impl ExactSizeIterator<Item = ValidationResult> {
        let reporter = self.reporter();
        let places = self.places.get_or_init(|| reporter.find_places(&self.validation.results));
        self.validation.results.iter().map(move |result| reporter.placed_result(result, places))
    }

    /// How many results there are.
    pub fn result_count(&self) -> usize {
        self.validation.results.len()
    }

    /// The report with only its first result, which is one of the gravest. Its answers stay the same.
    pub fn with_first_result_only(mut self) -> Self {
        self.validation.results.truncate(1);
        self
    }

    /// The standard report graph. A result for which the shapes have no message gets one in lsh's words.
    ///
    /// Its `sh:conforms` is what [`Report::passes`] gives, and is missing if that is unknown. Unless `fail_on` is the
    /// default, the graph names the severities that count by SHACL 1.2's `sh:conformanceDisallows`.
    pub fn graph(&self, fail_on: FailOn) -> Graph {
        let disallowed = self.disallowed_severities(fail_on);
        let triples = with_deep_stack(|| {
            self.reporter().triples(&self.conformance(), self.passes(fail_on), &disallowed)
        });
        Graph::new(triples, &self.prefixes).without_labels()
    }

    fn disallowed_severities(&self, fail_on: FailOn) -> Vec<NamedNode> {
        let mut severities = match fail_on {
            FailOn::Violation => vec![shacl("Violation")],
            FailOn::Warning => vec![shacl("Violation"), shacl("Warning")],
            FailOn::Info => return Vec::new(),
        };
        let shapes = &self.shapes.checked().shapes;
        for result in &self.validation.results {
            let severity = shapes.severity(result.constraint);
            if shapes.severity_rank(result.constraint) == SeverityRank::Custom
                && !severities.contains(severity)
            {
                severities.push(severity.clone());
            }
        }
        severities
    }

    /// Each result in words.
    pub(crate) fn sentences(&self) -> impl Iterator<Item = String> {
        let reporter = self.reporter();
        self.validation.results.iter().map(move |result| reporter.sentence(result))
    }

    /// How many pairs of a shape and a focus node were validated.
    pub fn focus_nodes(&self) -> usize {
        self.validation.focus_nodes
    }

    /// What was not checked.
    pub fn unchecked(&self) -> Unchecked {
        Unchecked::new(&self.caveats, &self.shapes.checked().sources)
    }

    /// Warnings that the validation may not be the one that was meant: no shape matched any node or one that was
    /// asked for, results seem to come from a missing class hierarchy, or an endpoint has rewritten literals.
    pub fn warnings(&self) -> Diagnostics {
        let checked = self.shapes.checked();
        let reporter = self.reporter();
        let mut warnings: Vec<_> = self.view.server_warnings.iter().cloned().collect();
        warnings.extend(reporter.nothing_targeted(&self.validation));
        warnings.extend(reporter.untargeted_nodes(&self.validation));
        if !self.shapes.compiler.driver.has_hierarchy() {
            warnings.extend(reporter.missing_hierarchy(&self.validation.results));
        }
        Diagnostics::new(warnings, checked.sources.clone())
    }

    /// Writes the report for people, with at most `shown` results of each constraint.
    pub fn write_text(&self, shown: usize, out: &mut dyn Write) -> io::Result<()> {
        with_deep_stack(|| self.reporter().write_text(&self.conformance(), shown, out))
    }

    /// Writes the standard report graph as Turtle. If the answer is unknown, it has no `sh:conforms`.
    pub fn write_turtle(&self, out: &mut dyn Write) -> io::Result<()> {
        with_deep_stack(|| self.reporter().write_turtle(&self.conformance(), out))
    }

    fn conformance(&self) -> Conformance<'_> {
        Conformance {
            validation: &self.validation,
            caveats: &self.caveats,
            tolerance: self.shapes.tolerance.0,
        }
    }

    fn reporter(&self) -> Reporter<'_> {
        let checked = self.shapes.checked();
        Reporter {
            shapes: &checked.shapes,
            logic: &checked.logic,
            graph: &*self.view.graph,
            sources: &checked.sources,
            prefixes: &self.prefixes,
            data: self.view.data.documents(),
        }
    }
}

#[derive(Serialize)]
struct Fields<'a> {
    conforms: bool,
    answer: Answer,
    #[serde(flatten)]
    unchecked: Unchecked,
    #[serde(serialize_with = "serialize_results")]
    results: &'a Report,
}

fn serialize_results<S: Serializer>(report: &Report, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(report.results())
}

/// The fields are `conforms`, `answer`, `skipped`, `slips` and `results`.
impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let answer = self.answer();
        let fields =
            Fields { conforms: answer == Answer::Yes, answer, unchecked: self.unchecked(), results: self };
        with_deep_stack(|| fields.serialize(serializer))
    }
}
