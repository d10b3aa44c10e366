//! The next state of a store, which a load builds and validates in a folder within the store's own.
//!
//! RocksDB never changes a table, and reads only the tables that the manifest named in `CURRENT` lists. So the
//! staging folder starts as a copy of the database that shares its tables by hard links, and two states can lie in
//! the store's folder at once. The steps, and what a kill or a power cut after each leaves:
//!
//! 1. The store is opened and closed once. RocksDB moves its write-ahead log into tables, and removes the files
//!    that no manifest lists. From then on lsh holds RocksDB's lock, so no other program can write. *The old state.*
//! 2. The copy is made, loaded, closed and validated. RocksDB numbers its new files above all that were copied.
//!    *The old state, with a staging folder that nobody reads and the next writer removes.*
//! 3. The new tables, options and manifest are synced and moved up, and the store's folder is synced. They replace
//!    no file. The copy's write-ahead logs stay behind, and hold nothing, since a bulk load writes only tables.
//!    *The old state, with files that RocksDB removes at its next opening. They break the seal.*
//! 4. The copy's `CURRENT` is renamed over the store's, and the folder is synced. This is the commit. It is the
//!    step by which RocksDB itself changes manifests, so any lsh and any Oxigraph read the result. *The new state,
//!    all of whose files were on disk before.*
//! 5. The files that only the old state has are removed, and the store is sealed. *The new state. Without its seal
//!    it is validated again before anything relies on it.*
//!
//! A first load starts from an empty copy, and its folder is [marked](crate::new_folder) as holding no store until
//! step 5 is done. A load that fails, or that is abandoned, removes what it has made.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use crate::Problem;
use crate::files::{self, CURRENT, IDENTITY, SHAPES, STAGING};
use crate::locks::{DatabaseLock, OnWait};
use crate::new_folder::NewFolder;
use crate::seal::Snapshot;
use crate::session::Session;
use crate::shapes::ShapesFile;

pub struct Staging {
    store: PathBuf,
    /// The store's files before the load.
    before: Snapshot,
    /// The names of the files that the copy started with.
    copied: Vec<String>,
    /// The files that have been moved into the store's folder, until they are part of the store.
    moved: Vec<PathBuf>,
    /// Whether the store is known to conform as it is.
    pub was_sealed: bool,
    _lock: DatabaseLock,
    /// `None` if there was a store before.
    new_folder: Option<NewFolder>,
}

impl Staging {
    /// Claims the folder `store` for a first load.
    pub fn empty(store: &Path, on_wait: OnWait<'_>) -> Result<Self, Problem> {
        let new_folder = NewFolder::claim(store, on_wait)?;
        Self::new(store, Some(new_folder))
    }

    /// Copies a store that is to conform to `shapes`. The caller holds lsh's locks on it.
    pub fn copy_of(store: &Path, shapes: &ShapesFile) -> Result<Self, Problem> {
        let session = Session::open_guarded(store, shapes)?;
        let conforms = session.was_sealed;
        session.close(conforms.then_some(shapes))?;

        let mut staging = Self::new(store, None)?;
        staging.was_sealed = staging.before.clone().with_shapes(&shapes.text).is_sealed(store);
        for name in files::names_in(store)? {
            let original = store.join(&name);
            let copy = staging.path().join(&name);
            if files::is_table(&name) {
                // Not every file system has hard links.
                if fs::hard_link(&original, &copy).is_err() {
                    fs::copy(original, copy)?;
                }
            } else if files::is_numbered_by_database(&name) || [CURRENT, IDENTITY].contains(&&*name) {
                fs::copy(original, copy)?;
            } else {
                continue;
            }
            staging.copied.push(name);
        }
        Ok(staging)
    }

    fn new(store: &Path, new_folder: Option<NewFolder>) -> Result<Self, Problem> {
        let lock = DatabaseLock::take(store)?;
        let before = Snapshot::take(store)?;
        remove(store)?;
        fs::create_dir(store.join(STAGING))?;
        Ok(Self {
            store: store.into(),
            before,
            copied: Vec::new(),
            moved: Vec::new(),
            was_sealed: false,
            _lock: lock,
            new_folder,
        })
    }

    pub fn path(&self) -> PathBuf {
        self.store.join(STAGING)
    }

    /// Makes the copy the store. Its database must be closed, and conform to `shapes`.
    pub fn commit(mut self, shapes: &ShapesFile) -> Result<(), Problem> {
        if Snapshot::take(&self.store)? != self.before {
            return Err(Problem::ChangedMeanwhile);
        }
        let staged = files::names_in(&self.path())?;
        self.move_new_files(&staged)?;

        sync(&self.path().join(CURRENT))?;
        fs::rename(self.path().join(CURRENT), self.store.join(CURRENT))?;
        self.moved.clear();
        files::sync_folder(&self.store)?;

        let Some(new_folder) = self.new_folder.take() else {
            // The load has counted, so it must not be reported as failed. A missing seal costs only time.
            let _ = self.tidy_and_seal(&staged, shapes);
            return Ok(());
        };
        files::replace(&self.store, SHAPES, &shapes.text)?;
        self.tidy_and_seal(&staged, shapes)?;
        Ok(new_folder.finish()?)
    }

    fn move_new_files(&mut self, staged: &[String]) -> Result<(), Problem> {
        let manifest = fs::read_to_string(self.path().join(CURRENT))?;
        assert!(!self.has_copied(manifest.trim_end()), "each opening of RocksDB starts a new manifest");
        for name in staged {
            let is_needed = files::is_table(name)
                || files::is_options(name)
                || name == manifest.trim_end()
                || name == IDENTITY;
            if !is_needed || self.has_copied(name) {
                continue;
            }
            let source = self.path().join(name);
            let target = self.store.join(name);
            sync(&source)?;
            fs::rename(source, &target)?;
            self.moved.push(target);
        }
        Ok(files::sync_folder(&self.store)?)
    }

    fn has_copied(&self, name: &str) -> bool {
        self.copied.binary_search_by(|copied| copied.as_str().cmp(name)).is_ok()
    }

    /// Removes from the store the files that RocksDB has removed from the copy, whose names are `staged`.
    fn tidy_and_seal(&self, staged: &[String], shapes: &ShapesFile) -> Result<(), Problem> {
        for name in &self.copied {
            if staged.binary_search(name).is_err() {
                fs::remove_file(self.store.join(name))?;
            }
        }
        remove(&self.store)?;
        Ok(Snapshot::take(&self.store)?.with_shapes(&shapes.text).seal(&self.store)?)
    }
}

impl Drop for Staging {
    /// What cannot be removed now does no harm, and the next writer tries again.
    fn drop(&mut self) {
        for file in &self.moved {
            let _ = fs::remove_file(file);
        }
        let _ = remove(&self.store);
    }
}

/// Removes the staging folder of `store`, if there is one. It fails if that holds a file that no load makes.
pub fn remove(store: &Path) -> Result<(), Problem> {
    let staging = store.join(STAGING);
    // The database of an abandoned load is still open, and makes and removes files until its folder is gone.
    loop {
        if let Some(name) = files::foreign_in_staging(store)? {
            return Err(Problem::OtherFiles(name));
        }
        for name in files::names_in(&staging)? {
            if files::is_made_by_database(&name) {
                files::unless_missing(fs::remove_file(staging.join(name)))?;
            }
        }
        match files::unless_missing(fs::remove_dir(&staging)) {
            Err(error) if error.kind() == io::ErrorKind::DirectoryNotEmpty => {}
            removed => return Ok(removed.map(drop)?),
        }
    }
}

fn sync(file: &Path) -> io::Result<()> {
    File::options().append(true).open(file)?.sync_all()
}
