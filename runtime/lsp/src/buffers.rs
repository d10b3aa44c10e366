//! Files as the editor has them: an open buffer goes before the disk.

use std::collections::HashMap;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use lsh_compiler::Loader;

/// What changes when a file is written, made or removed.
type Stamp = Option<(Option<SystemTime>, u64)>;

fn stamp(path: &Path) -> Stamp {
    path.metadata().ok().map(|it| (it.modified().ok(), it.len()))
}

#[derive(Clone)]
pub struct Buffers {
    disk: Arc<dyn Loader>,
    /// By identity.
    texts: HashMap<PathBuf, Arc<str>>,
    /// The files that were asked of the disk.
    read: Arc<Mutex<HashMap<PathBuf, Stamp>>>,
}

impl Buffers {
    pub fn new(disk: Arc<dyn Loader>) -> Self {
        Self { disk, texts: HashMap::new(), read: Arc::default() }
    }

    pub fn set(&mut self, path: &Path, text: Option<String>) {
        match text {
            Some(text) => self.texts.insert(self.identity(path), text.into()),
            None => self.texts.remove(&self.identity(path)),
        };
    }

    pub fn text(&self, path: &Path) -> Option<&str> {
        self.texts.get(&self.identity(path)).map(|text| &**text)
    }

    /// Whether a file has changed on disk since it was read. Not every editor would tell.
    pub fn take_changes(&self) -> bool {
        let mut read = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        read.extract_if(|path, seen| *seen != stamp(path)).count() > 0
    }
}

impl Loader for Buffers {
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read + Send>> {
        if let Some(text) = self.text(path) {
            return Ok(Box::new(Cursor::new(text.to_owned())));
        }
        self.read
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .entry(path.into())
            .or_insert_with(|| stamp(path));
        // Standard input carries the protocol.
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
}
