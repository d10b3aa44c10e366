//! Output files that appear whole or not at all.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

pub enum Draft {
    /// A file that is removed unless it is finished, and the name that it then gets.
    Beside(NamedTempFile, PathBuf),
    /// A device or a pipe, which cannot be replaced.
    Direct(File),
}

impl Draft {
    pub fn new(path: &Path) -> io::Result<Self> {
        let earlier = path.metadata().ok();
        if earlier.as_ref().is_some_and(|it| !it.is_file()) {
            return File::create(path).map(Draft::Direct);
        }
        // A link stays a link.
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let folder = path.parent().unwrap_or(&path);
        let file = tempfile::Builder::new()
            .prefix(".lsh")
            .suffix(".partial")
            .make_in(folder, |it| File::create_new(it))?;
        earlier.into_iter().try_for_each(|it| file.as_file().set_permissions(it.permissions()))?;
        Ok(Draft::Beside(file, path))
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Draft::Beside(file, _) => file.as_file_mut().write_all(bytes),
            Draft::Direct(file) => file.write_all(bytes),
        }
    }

    /// The file that must be removed if the process ends early.
    pub fn leftover(&self) -> Option<PathBuf> {
        if let Draft::Beside(file, _) = self { Some(file.path().into()) } else { None }
    }

    pub fn finish(self) -> io::Result<()> {
        match self {
            Draft::Beside(file, path) => file.persist(path).map(drop).map_err(|it| it.error),
            Draft::Direct(_) => Ok(()),
        }
    }
}
