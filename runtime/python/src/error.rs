//! The library's errors and diagnostics, as the classes of `lambda_shacl._errors`.

use lambda_shacl::{Code, Diagnostics, Error};
use pyo3::prelude::*;

use crate::report::results_to_python;

pyo3::import_exception!(lambda_shacl._errors, ConversionError);
pyo3::import_exception!(lambda_shacl._errors, DataError);
pyo3::import_exception!(lambda_shacl._errors, InputError);
pyo3::import_exception!(lambda_shacl._errors, InternalError);
pyo3::import_exception!(lambda_shacl._errors, UnknownError);
pyo3::import_exception!(lambda_shacl._errors, UsageError);

pub fn to_exception(py: Python<'_>, error: Error) -> PyErr {
    try_to_exception(py, error).unwrap_or_else(|failure| failure)
}

fn try_to_exception(py: Python<'_>, error: Error) -> PyResult<PyErr> {
    let message = error.to_string().trim_end().to_owned();
    Ok(match error {
        Error::Failed(diagnostics) => {
            let arguments = (message, diagnostics_to_python(py, &diagnostics)?);
            if diagnostics
                .iter()
                .any(|diagnostic| diagnostic.is_error() && diagnostic.code == Code::Unchecked)
            {
                UnknownError::new_err(arguments)
            } else {
                InputError::new_err(arguments)
            }
        }
        Error::Refused(refusal) => {
            let diagnostics = diagnostics_to_python(py, &refusal.diagnostics)?;
            DataError::new_err((message, diagnostics, results_to_python(py, refusal.results)?))
        }
        _ => UsageError::new_err(message),
    })
}

pub fn diagnostics_to_python(py: Python<'_>, diagnostics: &Diagnostics) -> PyResult<Vec<Py<PyAny>>> {
    let make = py.import("lambda_shacl._errors")?.getattr("diagnostic_from_json")?;
    let sources = diagnostics.sources();
    let mut objects = Vec::new();
    for diagnostic in diagnostics.iter() {
        objects.push(make.call1((diagnostic.to_json(sources), diagnostic.render(sources, false)))?.unbind());
    }
    Ok(objects)
}
