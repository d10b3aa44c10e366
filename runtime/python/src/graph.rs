//! A graph that lsh gives out. Its triples become Python objects only when they are asked for.

use std::sync::Arc;

use pyo3::prelude::*;

use crate::quads::check_writable;
use crate::terms::Terms;
use crate::worker;

#[pyclass(frozen, module = "lambda_shacl._native")]
pub struct Graph(pub Arc<lambda_shacl::Graph>);

impl Graph {
    pub fn new(graph: lambda_shacl::Graph) -> Self {
        Self(Arc::new(graph))
    }
}

#[pymethods]
impl Graph {
    fn __len__(&self) -> usize {
        self.0.triples().len()
    }

    fn triples<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let mut terms = Terms::new(py)?;
        self.0.triples().iter().map(|triple| terms.make_triple(triple)).collect()
    }

    fn prefixes(&self) -> Vec<(&str, &str)> {
        self.0.prefixes().collect()
    }

    fn turtle(&self, py: Python<'_>) -> PyResult<String> {
        // Its terms may come from rdflib, which takes any text for an IRI or a label.
        self.0.triples().iter().try_for_each(check_writable)?;
        let graph = Arc::clone(&self.0);
        worker::run_bounded(py, move || Ok(graph.to_string()))
    }
}
