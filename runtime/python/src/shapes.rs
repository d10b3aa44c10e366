//! Shapes that have been read, and the questions about them.

use std::path::PathBuf;
use std::sync::Arc;

use lambda_shacl::{Answer, Cancellation, Compiler, Decision, FailOn, Scope, Tolerance};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::data::Data;
use crate::error::diagnostics_to_python;
use crate::files::Files;
use crate::graph::Graph;
use crate::report::Report;
use crate::terms::Terms;
use crate::{to_json, worker};

#[pyclass(frozen, module = "lambda_shacl._native")]
pub struct Shapes {
    shapes: lambda_shacl::Shapes,
    pub paths: Vec<PathBuf>,
    pub hierarchy: Vec<PathBuf>,
    pub tolerance: Tolerance,
}

/// The fields of `ValidationOptions` in `_shapes.py`.
#[derive(FromPyObject)]
struct ValidationOptions {
    rdfs: bool,
    rules: bool,
    focus_nodes: Vec<String>,
    shapes: Vec<String>,
    allow_warnings: bool,
    allow_infos: bool,
    first_result_only: bool,
}

impl ValidationOptions {
    fn fail_on(&self) -> FailOn {
        if self.allow_warnings {
            FailOn::Violation
        } else if self.allow_infos {
            FailOn::Warning
        } else {
            FailOn::Info
        }
    }
}

#[pymethods]
impl Shapes {
    #[new]
    fn new(
        py: Python<'_>,
        files: &Files,
        paths: Vec<PathBuf>,
        hierarchy: Vec<PathBuf>,
        allow_skipped: bool,
        strict: bool,
    ) -> PyResult<Self> {
        let compiler = Compiler::new(files.clone()).with_hierarchy(&hierarchy);
        let tolerance = Tolerance::default().allow_skipped(allow_skipped).strict(strict);
        files.read_and_keep(py, move || {
            let shapes = compiler.shapes(&paths)?.with_tolerance(tolerance);
            Ok(Self { shapes, paths, hierarchy, tolerance })
        })
    }

    fn warnings(&self, py: Python<'_>, applies_rules: bool) -> PyResult<Vec<Py<PyAny>>> {
        let warnings = if applies_rules { self.shapes.warnings_with_rules() } else { self.shapes.warnings() };
        diagnostics_to_python(py, &warnings)
    }

    fn validate(
        &self,
        py: Python<'_>,
        data: &Data,
        ontology: Option<&Data>,
        options: ValidationOptions,
    ) -> PyResult<Report> {
        let cancellation = Cancellation::new();
        let shapes = self.shapes.clone().cancelled_by(&cancellation);
        let given = data.clone();
        let ontology = ontology.cloned();
        worker::run(py, &cancellation, move || {
            let mut data = given.data.clone();
            if ontology.is_some() || options.rdfs || options.rules {
                data = given.extensible(ontology.as_ref())?;
            }
            if options.rdfs {
                data = shapes.apply_rdfs(&data)?;
            }
            if options.rules {
                data = shapes.apply_rules(&data)?;
            }
            let fail_on = options.fail_on();
            let scope = Scope::default().with_focus_nodes(options.focus_nodes).with_shapes(options.shapes);
            let mut report = shapes.validate_within(&data, &scope)?;
            if options.first_result_only && report.passes(fail_on) == Answer::No {
                report = report.with_first_result_only();
            }
            Ok(Report { report: Arc::new(report), fail_on })
        })
    }

    fn contains<'py>(&self, py: Python<'py>, sub: String, sup: String) -> PyResult<Bound<'py, PyDict>> {
        let shapes = self.shapes.clone();
        decision_to_python(py, worker::run_bounded(py, move || shapes.contains(&sub, &sup))?)
    }

    fn satisfiable<'py>(&self, py: Python<'py>, shape: String) -> PyResult<Bound<'py, PyDict>> {
        let shapes = self.shapes.clone();
        decision_to_python(py, worker::run_bounded(py, move || shapes.satisfiable(&shape))?)
    }

    fn diff<'py>(&self, py: Python<'py>, new: &Shapes) -> PyResult<Bound<'py, PyDict>> {
        let old = self.shapes.clone();
        let new = new.shapes.clone();
        let diff = worker::run_bounded(py, move || old.diff(&new))?;
        let mut changes = Vec::new();
        for change in diff.changes {
            let fields = decision_to_python(py, change.decision)?;
            fields.set_item("constraint", to_json(py, &change.constraint)?)?;
            changes.push(fields);
        }
        let fields = decision_to_python(py, diff.decision)?;
        fields.set_item("changes", changes)?;
        fields.set_item("advisories", to_json(py, &diff.advisories)?)?;
        fields.set_item("warnings", diagnostics_to_python(py, &diff.warnings)?)?;
        Ok(fields)
    }
}

fn decision_to_python(py: Python<'_>, decision: Decision) -> PyResult<Bound<'_, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("answer", to_json(py, &decision.answer)?)?;
    fields.set_item("used", to_json(py, &decision.used.unwrap_or_default())?)?;
    fields.set_item("reason", decision.reason)?;
    fields.set_item("unchecked", to_json(py, &decision.unchecked)?)?;
    if let Some(example) = decision.example {
        fields.set_item("focus", Terms::new(py)?.make(&example.focus)?)?;
        fields.set_item("graph", Graph::new(example.graph))?;
    }
    Ok(fields)
}
