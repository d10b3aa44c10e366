//! Validation reports and their results.

use std::sync::Arc;

use lambda_shacl::{FailOn, Result, ValidationResult};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use crate::error::diagnostics_to_python;
use crate::graph::Graph;
use crate::terms::Terms;
use crate::{to_json, worker};

#[pyclass(frozen, module = "lambda_shacl._native")]
pub struct Report {
    pub report: Arc<lambda_shacl::Report>,
    pub fail_on: FailOn,
}

#[pymethods]
impl Report {
    fn answer<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_json(py, &self.report.passes(self.fail_on))
    }

    fn result_count(&self) -> usize {
        self.report.result_count()
    }

    fn focus_nodes(&self) -> usize {
        self.report.focus_nodes()
    }

    fn unchecked<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_json(py, &self.report.unchecked())
    }

    fn warnings(&self, py: Python<'_>) -> PyResult<Vec<Py<PyAny>>> {
        diagnostics_to_python(py, &self.ask(py, |report| Ok(report.warnings()))?)
    }

    fn results(&self, py: Python<'_>) -> PyResult<Vec<Py<PyAny>>> {
        results_to_python(py, self.ask(py, |report| Ok(report.results().collect()))?)
    }

    fn text(&self, py: Python<'_>, shown: Option<usize>) -> PyResult<String> {
        self.ask(py, move |report| {
            let mut text = Vec::new();
            report.write_text(shown.unwrap_or(usize::MAX), &mut text)?;
            Ok(String::from_utf8(text).expect("a report is written in UTF-8"))
        })
    }

    fn graph(&self, py: Python<'_>) -> PyResult<Graph> {
        let fail_on = self.fail_on;
        self.ask(py, move |report| Ok(Graph::new(report.graph(fail_on))))
    }
}

impl Report {
    fn ask<T: Send + 'static>(
        &self,
        py: Python<'_>,
        question: impl FnOnce(&lambda_shacl::Report) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let report = Arc::clone(&self.report);
        worker::run_bounded(py, move || question(&report))
    }
}

pub fn results_to_python(py: Python<'_>, results: Vec<ValidationResult>) -> PyResult<Vec<Py<PyAny>>> {
    let mut builder = ResultBuilder {
        class: py.import("lambda_shacl._report")?.getattr("ValidationResult")?,
        lang_string: py.import("lambda_shacl._terms")?.getattr("LangString")?,
        terms: Terms::new(py)?,
    };
    results.into_iter().map(|result| builder.build(result)).collect()
}

struct ResultBuilder<'py> {
    class: Bound<'py, PyAny>,
    lang_string: Bound<'py, PyAny>,
    terms: Terms<'py>,
}

impl ResultBuilder<'_> {
    fn build(&mut self, result: ValidationResult) -> PyResult<Py<PyAny>> {
        let py = self.class.py();
        let mut messages = Vec::new();
        for message in result.result_messages {
            messages.push(match message.language {
                Some(language) => self.lang_string.call1((message.text, language))?,
                None => message.text.into_pyobject(py)?.into_any(),
            });
        }
        let causes: Vec<_> =
            result.causes.into_iter().map(|cause| self.build(cause)).collect::<PyResult<_>>()?;

        let terms = &mut self.terms;
        let fields = PyDict::new(py);
        fields.set_item("focus_node", terms.make(&result.focus_node)?)?;
        fields.set_item("path", result.result_path)?;
        fields.set_item("value", result.value.map(|value| terms.make(&value)).transpose()?)?;
        fields.set_item("severity", terms.make_common(result.result_severity.as_ref())?)?;
        fields.set_item("source_shape", terms.make(&result.source_shape)?)?;
        fields.set_item("component", terms.make_common(result.source_constraint_component.as_ref())?)?;
        fields.set_item(
            "source_constraint",
            result.source_constraint.map(|node| terms.make(&node)).transpose()?,
        )?;
        fields.set_item("messages", PyTuple::new(py, messages)?)?;
        fields.set_item("description", result.description)?;
        fields.set_item("shapes_file", result.shapes_file)?;
        fields.set_item("shapes_line", result.shapes_line)?;
        fields.set_item("data_file", result.data_file)?;
        fields.set_item("data_line", result.data_line)?;
        fields.set_item("causes", PyTuple::new(py, causes)?)?;
        Ok(self.class.call((), Some(&fields))?.unbind())
    }
}
