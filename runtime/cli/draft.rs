//! Output files that appear whole or not at all.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::NamedTempFile;

use crate::signals::on_termination;

/// The draft that must be removed if a signal ends the process. A process writes at most one.
static UNFINISHED: Mutex<Option<PathBuf>> = Mutex::new(None);

pub enum Draft {
    /// A file that is removed unless it is finished, and the name that it then gets.
    Beside(NamedTempFile, PathBuf),
    /// A device or a pipe, which cannot be replaced.
    Direct(File),
}

impl Draft {
    pub fn new(path: &Path) -> io::Result<Self> {
        let earlier = path.metadata().ok();
        if earlier.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return File::create(path).map(Draft::Direct);
        }
        // A link stays a link.
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let folder = path.parent().unwrap_or(&path);

        let mut unfinished = unfinished();
        on_termination(abandon)?;
        let file = tempfile::Builder::new()
            .prefix(".lsh")
            .suffix(".partial")
            .make_in(folder, |name| File::create_new(name))?;
        *unfinished = Some(file.path().into());
        if let Some(metadata) = earlier {
            file.as_file().set_permissions(metadata.permissions())?;
        }
        Ok(Draft::Beside(file, path))
    }

    pub fn finish(self) -> io::Result<()> {
        if let Draft::Beside(file, path) = self {
            // Otherwise a power cut could leave an empty file in place of the earlier one.
            file.as_file().sync_data()?;
            file.persist(path)?;
        }
        Ok(())
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Draft::Beside(file, _) => file.as_file_mut().write(bytes),
            Draft::Direct(file) => file.write(bytes),
        }
    }

    /// Nothing is buffered.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn unfinished() -> MutexGuard<'static, Option<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

fn abandon() {
    if let Some(path) = unfinished().take() {
        let _ = std::fs::remove_file(path);
    }
}
