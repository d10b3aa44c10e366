//! Data that has been loaded.

use std::path::PathBuf;
use std::time::Duration;

use lambda_shacl::oxigraph::model::Quad;
use lambda_shacl::oxigraph::store::Store;
use lambda_shacl::{Diagnostics, Endpoint, Error, Result};
use pyo3::prelude::*;

use crate::error::{UsageError, diagnostics_to_python};
use crate::files::Files;
use crate::quads::Quads;
use crate::worker;

#[pyclass(frozen, module = "lambda_shacl._native")]
#[derive(Clone)]
pub struct Data {
    pub data: lambda_shacl::Data,
    /// The store that has the data, if it came from one.
    store: Option<Store>,
    warnings: Diagnostics,
}

#[pymethods]
impl Data {
    #[staticmethod]
    fn from_files(py: Python<'_>, files: &Files, paths: Vec<PathBuf>) -> PyResult<Self> {
        let loader = files.clone();
        files.read(py, move || Self::load(lambda_shacl::Data::from_files(loader, paths)))
    }

    #[staticmethod]
    fn from_quads(py: Python<'_>, quads: &mut Quads) -> PyResult<Self> {
        let quads = quads.take();
        worker::run_bounded(py, move || Self::load(lambda_shacl::Data::from_quads(quads)))
    }

    /// `quads` come from a store, which has rewritten their literals. Shapes and programs must be rewritten to match.
    #[staticmethod]
    fn from_stored_quads(py: Python<'_>, quads: &mut Quads) -> PyResult<Self> {
        let quads = quads.take();
        worker::run_bounded(py, move || {
            let store = Store::new().map_err(store_failure)?;
            store.extend(quads).map_err(store_failure)?;
            let data = lambda_shacl::Data::from_store(&store);
            Ok(Self { data, store: Some(store), warnings: Diagnostics::default() })
        })
    }

    #[staticmethod]
    fn from_endpoint(
        url: String,
        login: Option<(String, String)>,
        token: Option<String>,
        seconds: f64,
        user_agent: Option<String>,
    ) -> PyResult<Self> {
        let timeout = Duration::try_from_secs_f64(seconds)
            .map_err(|_| UsageError::new_err(format!("{seconds} is not a number of seconds to wait")))?;
        let mut endpoint = Endpoint::new(url).with_timeout(timeout);
        if let Some((user, password)) = login {
            endpoint = endpoint.with_password(user, password);
        }
        if let Some(token) = token {
            endpoint = endpoint.with_token(token);
        }
        if let Some(user_agent) = user_agent {
            endpoint = endpoint.with_user_agent(user_agent);
        }
        let data = lambda_shacl::Data::from_endpoint(endpoint);
        Ok(Self { data, store: None, warnings: Diagnostics::default() })
    }

    fn warnings(&self, py: Python<'_>) -> PyResult<Vec<Py<PyAny>>> {
        diagnostics_to_python(py, &self.warnings)
    }
}

impl Data {
    fn load(data: lambda_shacl::Data) -> Result<Self> {
        let warnings = data.load()?;
        Ok(Self { data, store: None, warnings })
    }

    /// The data in a form that can gain triples, if it has one, together with `ontology`.
    pub fn extensible(&self, ontology: Option<&Data>) -> Result<lambda_shacl::Data> {
        let mut data = self.as_triples()?;
        if let Some(ontology) = ontology {
            data = data.with_ontology(&ontology.as_triples()?)?;
        }
        Ok(if self.store.is_some() { data.in_store() } else { data })
    }

    fn as_triples(&self) -> Result<lambda_shacl::Data> {
        let Some(store) = &self.store else {
            return Ok(self.data.clone());
        };
        let quads: Vec<Quad> = store.iter().collect::<Result<_, _>>().map_err(store_failure)?;
        Ok(lambda_shacl::Data::from_quads(quads))
    }
}

fn store_failure(cause: impl std::fmt::Display) -> Error {
    Error::Usage(format!("the store cannot be copied: {cause}"))
}
