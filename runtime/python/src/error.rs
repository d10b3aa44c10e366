//! The library's errors and diagnostics, as the classes of `lambda_shacl._errors`.

use lambda_shacl::unstable::{Remedy, group_repeats};
use lambda_shacl::{Code, Diagnostic, Diagnostics, Error};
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
    let message = match error.diagnostics() {
        Some(diagnostics) => render(diagnostics),
        None => error.to_string(),
    };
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
    for diagnostic in diagnostics.iter().map(with_hints) {
        objects.push(make.call1((diagnostic.to_json(sources), diagnostic.render(sources, false)))?.unbind());
    }
    Ok(objects)
}

fn render(diagnostics: &Diagnostics) -> String {
    let mut texts = Vec::new();
    for (diagnostic, sources) in group_repeats(diagnostics.iter().map(|each| (each, diagnostics.sources()))) {
        texts.push(with_hints(&diagnostic).render(sources, false));
    }
    texts.join("\n").trim_end().into()
}

fn with_hints(diagnostic: &Diagnostic) -> Diagnostic {
    diagnostic.clone().reworded(hint)
}

/// The library's advice in terms of the package's arguments, where it has one for that.
fn hint(remedy: &Remedy) -> Option<String> {
    Some(match remedy {
        Remedy::AddHierarchy { file } => {
            let file = file.as_deref().unwrap_or("ontology.ttl");
            format!("give the file with the classes as `Shapes(…, hierarchy={file:?})`, or as the ontology")
        }
        Remedy::AllowSkipped => {
            "`Shapes(…, allow_skipped=True)` goes ahead with the constraints that lsh can check".into()
        }
        Remedy::ApplyRules => {
            "`advanced=True` applies them first, or `rules=True` in `Shapes.validate`".into()
        }
        Remedy::GiveArgument { name, .. } => format!("pass `{name}=…`, or declare a default"),
        Remedy::LongerTimeout => "if it needs longer, raise the `timeout` of `Data.from_endpoint`".into(),
        Remedy::MapContext { url } => {
            format!("download it, and give `Data` or `Shapes` the option `contexts={{{url:?}: path}}`")
        }
        Remedy::ReadLeniently => {
            "`lenient=True`, for `Data` or `Shapes`, skips and counts such triples".into()
        }
        Remedy::SeparateCredentials => {
            "give that as the `user` and `password` of `Data.from_endpoint`".into()
        }
        Remedy::GiveCredentials => "give `Data.from_endpoint` a `user` and a `password`, or a `token`".into(),
        Remedy::IdentifyClient => {
            "it may want credentials, or a `user_agent` that says who you are; `Data.from_endpoint` takes both".into()
        }
        _ => return None,
    })
}
