//! The loader that reads the file system.

use std::collections::HashMap;
use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use lsh_rdf::read::{Loader, ReadOptions, normalize_path};

/// Reads files from the file system. The path `-` is standard input.
#[derive(Clone, Debug, Default)]
pub struct FileLoader {
    /// The local file for each URL of a JSON-LD context.
    contexts: Vec<(String, PathBuf)>,
    options: ReadOptions,
    /// Pipes can be read only once, so each is kept in a temporary file that has no name.
    pipes: Arc<Mutex<HashMap<PathBuf, Arc<Mutex<File>>>>>,
}

impl FileLoader {
    /// A loader that knows no JSON-LD contexts.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads the JSON-LD context at `url` from the file at `path`. lsh never fetches one.
    pub fn with_context(mut self, url: impl Into<String>, path: impl Into<PathBuf>) -> Self {
        self.contexts.push((url.into(), path.into()));
        self
    }

    /// Sets how RDF files are read.
    pub fn with_options(self, options: ReadOptions) -> Self {
        Self { options, ..self }
    }

    fn open_pipe(&self, path: &Path) -> io::Result<PipeCopy> {
        let mut pipes = self.pipes.lock().unwrap_or_else(PoisonError::into_inner);
        if !pipes.contains_key(path) {
            let mut copy = tempfile::tempfile()?;
            if path == "-" {
                io::copy(&mut io::stdin(), &mut copy)?;
            } else {
                io::copy(&mut File::open(path)?, &mut copy)?;
            }
            pipes.insert(path.into(), Arc::new(Mutex::new(copy)));
        }
        Ok(PipeCopy { file: Arc::clone(&pipes[path]), position: 0 })
    }
}

impl Loader for FileLoader {
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read + Send>> {
        if path != "-" {
            let metadata = path.metadata()?;
            if metadata.is_dir() {
                return Err(io::ErrorKind::IsADirectory.into());
            }
            if metadata.is_file() || is_device(&metadata, path) {
                return Ok(Box::new(File::open(path)?));
            }
        }
        Ok(Box::new(self.open_pipe(path)?))
    }

    fn identity(&self, path: &Path) -> PathBuf {
        if let Ok(real) = path.canonicalize() {
            return real;
        }
        match std::path::absolute(path) {
            Ok(absolute) => normalize_path(&absolute),
            Err(_) => path.into(),
        }
    }

    fn context(&self, url: &str) -> Option<PathBuf> {
        let url = url.trim_end_matches('/');
        let (_, path) = self.contexts.iter().find(|(known, _)| known.trim_end_matches('/') == url)?;
        Some(path.clone())
    }

    fn options(&self) -> ReadOptions {
        self.options.clone()
    }

    fn list(&self, path: &Path) -> io::Result<Option<Vec<PathBuf>>> {
        if path == "-" || !path.is_dir() {
            return Ok(None);
        }
        let mut entries = Vec::new();
        for entry in path.read_dir()? {
            entries.push(entry?.path());
        }
        Ok(Some(entries))
    }
}

/// A device such as `/dev/zero` may never end, so it is not copied.
#[cfg(unix)]
fn is_device(metadata: &Metadata, path: &Path) -> bool {
    std::os::unix::fs::FileTypeExt::is_char_device(&metadata.file_type()) && path != "/dev/stdin"
}

#[cfg(not(unix))]
fn is_device(_: &Metadata, _: &Path) -> bool {
    false
}

/// One reading of the copy of a pipe.
struct PipeCopy {
    file: Arc<Mutex<File>>,
    position: u64,
}

impl Read for PipeCopy {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.position))?;
        let length = file.read(buffer)?;
        self.position += length as u64;
        Ok(length)
    }
}
