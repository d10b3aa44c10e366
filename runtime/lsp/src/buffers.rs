//! Files as the editor has them. The text of an open buffer takes precedence over the file on disk.

use std::collections::{HashMap, HashSet};
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use lsh_compiler::{Loader, ReadOptions};

/// The metadata that changes when a file is written.
#[derive(PartialEq)]
struct Stamp {
    modified: Option<SystemTime>,
    length: u64,
}

/// A file that does not exist has no stamp.
fn stamp(path: &Path) -> Option<Stamp> {
    let metadata = path.metadata().ok()?;
    Some(Stamp { modified: metadata.modified().ok(), length: metadata.len() })
}

#[derive(Clone)]
pub struct Buffers {
    disk: Arc<dyn Loader>,
    /// The text of each open buffer, by the identity of its file.
    texts: HashMap<PathBuf, Arc<str>>,
    /// The files that were read from disk, each with its stamp at that time.
    read: Arc<Mutex<HashMap<PathBuf, Option<Stamp>>>>,
    /// The identity of each file that has been read, whether from disk or from a buffer.
    used: Arc<Mutex<HashSet<PathBuf>>>,
}

impl Buffers {
    pub fn new(disk: Arc<dyn Loader>) -> Self {
        Self { disk, texts: HashMap::new(), read: Arc::default(), used: Arc::default() }
    }

    pub fn set(&mut self, path: &Path, text: String) {
        self.texts.insert(self.identity(path), text.into());
    }

    pub fn close(&mut self, path: &Path) {
        self.texts.remove(&self.identity(path));
    }

    pub fn text(&self, path: &Path) -> Option<&str> {
        self.texts.get(&self.identity(path)).map(|text| &**text)
    }

    /// Whether the analysis of some program has read the file.
    pub fn is_used(&self, path: &Path) -> bool {
        self.used.lock().unwrap_or_else(PoisonError::into_inner).contains(&self.identity(path))
    }

    fn record_read(&self, path: &Path) {
        let mut read = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        read.entry(path.into()).or_insert_with(|| stamp(path));
    }

    /// Whether a file has changed on disk since it was read. Not every editor reports such changes.
    pub fn take_changes(&self) -> bool {
        let mut read = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        read.extract_if(|path, seen| *seen != stamp(path)).count() > 0
    }
}

impl Loader for Buffers {
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read + Send>> {
        self.used.lock().unwrap_or_else(PoisonError::into_inner).insert(self.identity(path));
        if let Some(text) = self.text(path) {
            return Ok(Box::new(Cursor::new(text.to_owned())));
        }
        self.record_read(path);
        // Standard input carries the protocol, so it must never be opened as a file.
        if path.metadata()?.is_file() && path != "-" {
            self.disk.open(path)
        } else {
            Err(io::Error::other("it is not a plain file"))
        }
    }

    fn identity(&self, path: &Path) -> PathBuf {
        self.disk.identity(path)
    }

    fn context(&self, url: &str) -> Option<PathBuf> {
        self.disk.context(url)
    }

    fn options(&self) -> ReadOptions {
        self.disk.options()
    }

    fn list(&self, path: &Path) -> io::Result<Option<Vec<PathBuf>>> {
        let entries = self.disk.list(path)?;
        // The stamp of a folder changes when a file is added to it.
        if entries.is_some() {
            self.record_read(path);
        }
        Ok(entries)
    }
}
