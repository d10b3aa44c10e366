//! The folder of a first load, which is marked as holding no store until the load has ended.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use crate::files::{self, Contents, STAGING, STATE_LOCK, UNFINISHED, WRITER_LOCK};
use crate::locks::Locks;
use crate::{OnWait, Problem, staging};

/// Unless it is finished, dropping it removes all that the load has made.
pub struct NewFolder {
    path: PathBuf,
    /// The folders that did not exist before, from the innermost.
    made: Vec<PathBuf>,
    is_finished: bool,
    _locks: Locks,
}

impl NewFolder {
    pub fn claim(path: &Path, on_wait: OnWait<'_>) -> Result<Self, Problem> {
        // Locking makes files, so it waits until the folder is known to be free.
        require_vacant(path)?;
        let absolute = std::path::absolute(path)?;
        let made = absolute.ancestors().take_while(|folder| !folder.exists()).map(PathBuf::from).collect();
        fs::create_dir_all(path)?;
        let locks = Locks::for_writing(path, on_wait)?;
        let leftovers = require_vacant(path)?;

        let folder = Self { path: path.into(), made, is_finished: false, _locks: locks };
        for name in leftovers {
            if name != STAGING {
                fs::remove_file(path.join(name))?;
            }
        }
        fs::write(path.join(UNFINISHED), "")?;
        files::sync_folder(path)?;
        Ok(folder)
    }

    /// Declares the folder a store. All its files must be on disk.
    pub fn finish(mut self) -> io::Result<()> {
        fs::remove_file(self.path.join(UNFINISHED))?;
        self.is_finished = true;
        files::sync_folder(&self.path)?;
        // The name of a folder lasts once the folder above it is synced.
        for above in self.path.canonicalize()?.ancestors().skip(1).take(self.made.len().max(1)) {
            files::sync_folder(above)?;
        }
        Ok(())
    }

    fn remove(&self) -> Result<(), Problem> {
        staging::remove(&self.path)?;
        for name in files::names_in(&self.path)? {
            if files::is_made_by_load(&name) {
                fs::remove_file(self.path.join(name))?;
            }
        }
        // The mark must outlast the files that it disowns.
        files::sync_folder(&self.path)?;
        for name in [UNFINISHED, STATE_LOCK, WRITER_LOCK] {
            files::unless_missing(fs::remove_file(self.path.join(name)))?;
        }
        for folder in &self.made {
            fs::remove_dir(folder)?;
        }
        Ok(())
    }
}

impl Drop for NewFolder {
    fn drop(&mut self) {
        if !self.is_finished {
            // What cannot be removed now is still marked, and the next load tries again.
            let _ = self.remove();
        }
    }
}

/// The files that an unfinished first load has left, if nothing else is in the way.
pub fn require_vacant(path: &Path) -> Result<Vec<String>, Problem> {
    match files::inspect(path)? {
        Contents::Vacant { leftovers } => Ok(leftovers),
        Contents::Foreign(name) => Err(Problem::OtherFiles(name)),
        Contents::Store => Err(Problem::Exists),
    }
}
