//! The outcome of a validation.

use std::io::{self, Write};

use lsh_diagnostic::with_deep_stack;
use lsh_rdf::Prefixes;
use lsh_shacl::report::{Conformance, Reporter};
use lsh_shacl::skipped::{self, Caveats, Severities};
use lsh_shacl::validate::{Validation, validate};
use serde::{Serialize, Serializer};

use crate::data::View;
use crate::{Answer, Data, Diagnostics, Error, Result, Shapes, Unchecked, ValidationResult};

/// A SHACL validation report. Its results are kept compact, and spelt out when they are asked for.
pub struct Report {
    shapes: Shapes,
    view: View,
    /// The prefixes of the shapes, and then of the data.
    prefixes: Prefixes,
    validation: Validation,
    caveats: Caveats,
}

impl Report {
    pub(crate) fn new(shapes: Shapes, data: &Data) -> Result<Self> {
        let checked = shapes.checked();
        let view = data.view(checked)?;
        let outcome = with_deep_stack(|| {
            let validation = validate(&checked.shapes, &checked.logic, &*view.graph)?;
            let skipped =
                skipped::applicable(&checked.shapes, &checked.logic, &*view.graph, Severities::All)?;
            Ok((validation, Caveats::new(skipped, checked.shapes.slips)))
        });
        // If the store has changed meanwhile, that explains a failure too.
        view.confirm_unchanged()?;
        let (validation, mut caveats) = outcome.map_err(|failure: lsh_shacl::validate::Failure| {
            Error::at(failure.diagnostic(), &checked.sources)
        })?;
        caveats.count_slips(view.warnings.iter());
        if validation.focus_nodes == 0 {
            caveats.slips += 1;
        }
        let mut prefixes = checked.shapes.prefixes.clone();
        prefixes.fill_from(&view.prefixes);
        Ok(Self { shapes, view, prefixes, validation, caveats })
    }

    /// Whether the data conforms. It is no if there is a result of any severity, and unknown if there is none
    /// but not everything was checked.
    pub fn answer(&self) -> Answer {
        self.conformance().answer()
    }

    /// The results, in the order of the shapes and then of the data.
    pub fn results(&self) -> impl ExactSizeIterator<Item = ValidationResult> {
        let reporter = self.reporter();
        self.validation.results.iter().map(move |result| reporter.result(result))
    }

    /// How many pairs of a shape and a focus node were validated.
    pub fn focus_nodes(&self) -> usize {
        self.validation.focus_nodes
    }

    /// What was not checked.
    pub fn unchecked(&self) -> Unchecked {
        Unchecked::new(&self.caveats, &self.shapes.checked().sources)
    }

    /// Warnings that the validation may not be the one that was meant: no shape matched any node, or results
    /// seem to come from a missing class hierarchy.
    pub fn warnings(&self) -> Diagnostics {
        let checked = self.shapes.checked();
        let reporter = self.reporter();
        let mut warnings = Vec::from_iter(reporter.nothing_targeted(&self.validation));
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
