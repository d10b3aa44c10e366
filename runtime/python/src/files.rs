//! The loader behind one `Data`, `Shapes` or `Program`: texts in memory, and then the disk.

use std::collections::HashMap;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lambda_shacl::oxigraph::model::NamedNode;
use lambda_shacl::{Cancellation, FileLoader, Loader, ReadOptions, Result};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::error::UsageError;
use crate::worker;

#[pyclass(frozen, module = "lambda_shacl._native")]
#[derive(Clone)]
pub struct Files(Arc<Shared>);

struct Shared {
    disk: FileLoader,
    /// Relative paths keep their meaning if the process changes its folder later.
    folder: PathBuf,
    /// The content of each file that is in memory, by its identity.
    texts: Mutex<HashMap<PathBuf, Arc<[u8]>>>,
    /// Whether a file that is read from the disk joins `texts`.
    is_keeping: AtomicBool,
    /// The files of a program's shapes, which are found before any other.
    shapes: Option<Files>,
    cancellation: Cancellation,
}

#[pymethods]
impl Files {
    #[new]
    fn new(
        texts: HashMap<PathBuf, PyBackedBytes>,
        base: Option<String>,
        lenient: bool,
        contexts: HashMap<String, PathBuf>,
        shapes: Option<PyRef<'_, Files>>,
    ) -> PyResult<Self> {
        let mut options = ReadOptions::default().lenient(lenient);
        if let Some(base) = base {
            let base = NamedNode::new(&base).map_err(|cause| {
                UsageError::new_err(format!("the base `{base}` is no absolute IRI: {cause}"))
            })?;
            options = options.with_base(base);
        }
        let mut disk = FileLoader::new().with_options(options);
        for (url, path) in contexts {
            disk = disk.with_context(url, path);
        }
        let files = Self(Arc::new(Shared {
            disk,
            folder: std::env::current_dir()?,
            texts: Mutex::default(),
            is_keeping: AtomicBool::new(false),
            shapes: shapes.as_deref().cloned(),
            cancellation: Cancellation::new(),
        }));
        for (path, content) in texts {
            let identity = files.own_identity(&path);
            files.texts().insert(identity, content[..].into());
        }
        Ok(files)
    }
}

impl Files {
    /// Does `work`, whose reading Ctrl-C stops for good.
    pub fn read<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        worker::run(py, &self.0.cancellation, work)
    }

    /// Like [`Files::read`], and keeps the files that `work` opens. The library reads shapes and programs again for a
    /// diff or for another kind of data, and must then find what it found at first.
    pub fn read_and_keep<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        self.0.is_keeping.store(true, Ordering::Relaxed);
        let outcome = self.read(py, work);
        self.0.is_keeping.store(false, Ordering::Relaxed);
        outcome
    }

    fn texts(&self) -> MutexGuard<'_, HashMap<PathBuf, Arc<[u8]>>> {
        self.0.texts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn own_identity(&self, path: &Path) -> PathBuf {
        self.0.disk.identity(&self.0.folder.join(path))
    }

    /// These files, or those of the shapes if they have `path`.
    fn owner(&self, path: &Path) -> &Files {
        match &self.0.shapes {
            Some(shapes) if shapes.text(path).is_some() => shapes,
            _ => self,
        }
    }

    fn text(&self, path: &Path) -> Option<Arc<[u8]>> {
        let identity = self.own_identity(path);
        self.texts().get(&identity).cloned()
    }

    fn open_own(&self, path: &Path) -> io::Result<Box<dyn Read + Send>> {
        if let Some(text) = self.text(path) {
            return Ok(Box::new(Cursor::new(text)));
        }
        let absolute = self.0.folder.join(path);
        if !self.0.is_keeping.load(Ordering::Relaxed) || !absolute.is_file() {
            return self.0.disk.open(&absolute);
        }
        let text: Arc<[u8]> = std::fs::read(absolute)?.into();
        let identity = self.own_identity(path);
        self.texts().insert(identity, Arc::clone(&text));
        Ok(Box::new(Cursor::new(text)))
    }
}

impl Loader for Files {
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read + Send>> {
        let input = self.owner(path).open_own(path)?;
        Ok(Box::new(CancellableInput { input, cancellation: self.0.cancellation.clone() }))
    }

    fn identity(&self, path: &Path) -> PathBuf {
        self.owner(path).own_identity(path)
    }

    fn context(&self, url: &str) -> Option<PathBuf> {
        self.0.disk.context(url)
    }

    fn options(&self) -> ReadOptions {
        self.0.disk.options()
    }

    fn list(&self, path: &Path) -> io::Result<Option<Vec<PathBuf>>> {
        let Some(entries) = self.0.disk.list(&self.0.folder.join(path))? else {
            return Ok(None);
        };
        Ok(Some(entries.iter().filter_map(|entry| entry.file_name()).map(|name| path.join(name)).collect()))
    }
}

struct CancellableInput {
    input: Box<dyn Read + Send>,
    cancellation: Cancellation,
}

impl Read for CancellableInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.cancellation.is_cancelled() {
            return Err(io::Error::other("the reading was cancelled"));
        }
        self.input.read(buffer)
    }
}
