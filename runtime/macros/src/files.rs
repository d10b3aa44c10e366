//! The files of the crate that is being compiled.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use lsh_compiler::Loader;

/// The name that stands for the text of `query!`.
pub const INLINE_QUERY: &str = "<query>.rq";

/// Opens paths from the crate's folder, and remembers the files that the expansion depends on.
pub struct CrateFiles {
    folder: PathBuf,
    inline_query: String,
    opened: Mutex<BTreeSet<PathBuf>>,
}

impl CrateFiles {
    pub fn new(folder: &Path, inline_query: String) -> Self {
        Self { folder: folder.into(), inline_query, opened: Mutex::default() }
    }

    pub fn opened(&self) -> BTreeSet<PathBuf> {
        self.opened.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl Loader for CrateFiles {
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read + Send>> {
        if path == INLINE_QUERY {
            return Ok(Box::new(Cursor::new(self.inline_query.clone())));
        }
        let path = self.identity(path);
        let file = File::open(&path)?;
        if path.is_file() {
            self.opened.lock().unwrap_or_else(PoisonError::into_inner).insert(path);
        }
        Ok(Box::new(file))
    }

    fn identity(&self, path: &Path) -> PathBuf {
        let path = self.folder.join(path);
        path.canonicalize().unwrap_or(path)
    }
}
