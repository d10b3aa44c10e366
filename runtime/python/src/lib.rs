//! `lambda_shacl._native`, which the Python package's public classes are built on. `_native.pyi` has its types.
//!
//! It does what Python cannot do, or cannot do fast. Choosing, checking and documenting are left to the Python side.

mod data;
mod error;
mod files;
mod graph;
mod program;
mod quads;
mod rdflib;
mod report;
mod shapes;
mod terms;
mod values;
mod worker;

use pyo3::prelude::*;

#[pymodule(name = "_native")]
mod native {
    use std::ffi::OsString;

    use lambda_shacl::Cancellation;
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        data::Data,
        files::Files,
        graph::Graph,
        program::{Arguments, Instance, Program},
        quads::Quads,
        report::Report,
        shapes::Shapes,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `lsh` command, and gives its exit status.
    #[pyfunction]
    fn run_command(py: Python<'_>, words: Vec<OsString>) -> u8 {
        py.detach(|| lsh_command::run_command(words))
    }

    /// Panics as a bug in lsh would, so that a test can see what becomes of that.
    #[pyfunction]
    fn panic_for_test(py: Python<'_>) -> PyResult<()> {
        crate::worker::run(py, &Cancellation::new(), || panic!("a test asked for this panic"))
    }
}

/// `value` as the dictionaries and lists of its JSON form.
fn to_json<'py>(py: Python<'py>, value: &impl serde::Serialize) -> PyResult<Bound<'py, PyAny>> {
    let text = serde_json::to_string(value).expect("every answer has a form in JSON");
    py.import("json")?.call_method1("loads", (text,))
}
