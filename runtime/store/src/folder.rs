//! The folder of an existing store, while lsh's locks on it are held.

use std::path::{Path, PathBuf};

use crate::files::{self, Contents, SHAPES};
use crate::locks::{Locks, OnWait};
use crate::seal::Snapshot;
use crate::shapes::{ShapesFile, check_format};
use crate::{Error, Problem};

pub struct Folder {
    pub path: PathBuf,
    /// The files as they were when the locks were taken.
    pub snapshot: Snapshot,
    _locks: Locks,
}

impl Folder {
    pub fn for_reading(path: &Path, on_wait: OnWait<'_>) -> Result<Self, Problem> {
        Self::hold(path, Locks::for_reading(path, on_wait)?)
    }

    pub fn for_writing(path: &Path, on_wait: OnWait<'_>) -> Result<Self, Problem> {
        // Locking makes files, so it waits until the folder is known to be a store.
        if !path.join(files::WRITER_LOCK).exists() {
            require_store(path)?;
        }
        Self::hold(path, Locks::for_writing(path, on_wait)?)
    }

    fn hold(path: &Path, locks: Locks) -> Result<Self, Problem> {
        require_store(path)?;
        let snapshot = Snapshot::take(path)?;
        check_format(snapshot.content(SHAPES).unwrap_or_default())?;
        Ok(Self { path: path.into(), snapshot, _locks: locks })
    }

    /// `None` for a store that only Oxigraph has written to.
    pub fn shapes(&self) -> Result<Option<ShapesFile>, Error> {
        match self.snapshot.content(SHAPES) {
            Some(content) => ShapesFile::parse(&self.path, content).map(Some).map_err(|it| self.error(it)),
            None if self.path.join(files::SEAL).exists() => {
                Err(self.error(Problem::DamagedShapes("it is missing")))
            }
            None => Ok(None),
        }
    }

    /// Fails if a program that does not take lsh's locks has written to the store since they were taken.
    pub fn confirm_unchanged(&self) -> Result<(), Error> {
        match Snapshot::take(&self.path) {
            Ok(now) if now == self.snapshot => Ok(()),
            _ => Err(self.error(Problem::ChangedMeanwhile)),
        }
    }

    pub fn error(&self, problem: impl Into<Problem>) -> Error {
        problem.into().at(&self.path)
    }
}

fn require_store(path: &Path) -> Result<(), Problem> {
    match files::inspect(path)? {
        Contents::Store => Ok(()),
        Contents::Vacant { .. } | Contents::Foreign(_) => Err(Problem::Missing),
    }
}
