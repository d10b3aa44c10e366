//! The database while lsh has it open for writing.
//!
//! RocksDB's own lock keeps other programs out for that long, but not just before or after. Each opening leaves
//! traces, a file of options and a new manifest, and those show whether anybody else came between.

use std::fs;
use std::path::Path;

use lsh_runtime::oxigraph::store::Store;

use crate::files::{self, CURRENT};
use crate::seal::Snapshot;
use crate::shapes::ShapesFile;
use crate::{Problem, database};

pub struct Session<'a> {
    folder: &'a Path,
    pub store: Store,
    /// The content of `CURRENT` since this opening.
    manifest: Vec<u8>,
    /// Whether the database was, at this opening, known to conform.
    pub was_sealed: bool,
}

impl<'a> Session<'a> {
    pub fn open(folder: &'a Path) -> Result<Self, Problem> {
        let store = database::open_for_writing(folder)?;
        let manifest = fs::read(folder.join(CURRENT))?;
        Ok(Self { folder, store, manifest, was_sealed: false })
    }

    /// Opens a store that is to conform to `shapes`, and finds out whether it is known to.
    pub fn open_guarded(folder: &'a Path, shapes: &ShapesFile) -> Result<Self, Problem> {
        let earlier_options = options_files(folder)?;
        let is_sealed = Snapshot::take(folder)?.with_shapes(&shapes.text).is_sealed(folder);
        if !is_sealed {
            // Opening for writing changes files even when it fails, so damage is looked for first.
            database::open_for_reading(folder)?;
        }
        let session = Self::open(folder)?;
        let mut new_options = options_files(folder)?;
        new_options.retain(|name| !earlier_options.contains(name));
        Ok(Self { was_sealed: is_sealed && new_options.len() <= 1, ..session })
    }

    /// Closes the database and makes its commits last. If it conforms to `shapes`, it is sealed.
    pub fn close(self, conforming_to: Option<&ShapesFile>) -> Result<(), Problem> {
        drop(self.store);
        files::sync_commits(self.folder)?;
        let Some(shapes) = conforming_to else {
            return Ok(());
        };
        let snapshot = Snapshot::take(self.folder)?.with_shapes(&shapes.text);
        // This is read last, so no other program had opened the database when the snapshot was taken.
        if fs::read(self.folder.join(CURRENT))? == self.manifest {
            snapshot.seal(self.folder)?;
        }
        Ok(())
    }
}

fn options_files(folder: &Path) -> Result<Vec<String>, Problem> {
    let mut names = files::names_in(folder)?;
    names.retain(|name| files::is_options(name));
    Ok(names)
}
