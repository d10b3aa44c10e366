//! The loader that reads the disk and standard input.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use lsh_rdf::read::{Loader, normalize_path};

/// Smaller files load before a progress bar could be read.
const PROGRESS_BYTES: u64 = 16 << 20;

/// The URL of a JSON-LD context, and the file that stands in for it.
pub type Context = (String, PathBuf);

pub fn parse_context(argument: &str) -> Result<Context, String> {
    argument
        .rsplit_once('=')
        .map(|(url, file)| (url.into(), file.into()))
        .ok_or_else(|| "write it as URL=FILE".into())
}

#[derive(Clone)]
pub struct Disk {
    contexts: Arc<[Context]>,
    /// Pipes can be read only once, so each is kept in a temporary file that has no name.
    pipes: Arc<Mutex<HashMap<PathBuf, Arc<Mutex<File>>>>>,
}

impl Disk {
    pub fn new(contexts: Vec<Context>) -> Self {
        Self { contexts: contexts.into(), pipes: Arc::default() }
    }

    pub fn loader(&self) -> Arc<dyn Loader> {
        Arc::new(self.clone())
    }

    fn kept(&self, path: &Path) -> io::Result<Kept> {
        let mut pipes = self.pipes.lock().unwrap_or_else(PoisonError::into_inner);
        if !pipes.contains_key(path) {
            let mut copy = tempfile::tempfile()?;
            let pipe: Box<dyn Read> =
                if path == "-" { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
            io::copy(&mut { pipe }, &mut copy)?;
            pipes.insert(path.into(), Arc::new(Mutex::new(copy)));
        }
        Ok(Kept { file: Arc::clone(&pipes[path]), position: 0 })
    }
}

impl Loader for Disk {
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read + Send>> {
        let metadata = if path == "-" { None } else { Some(path.metadata()?) };
        let (size, input): (u64, Box<dyn Read + Send>) = match metadata {
            Some(metadata) if metadata.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
            Some(metadata) if metadata.is_file() || is_device(&metadata, path) => {
                (metadata.len(), Box::new(File::open(path)?))
            }
            _ => self.kept(path).and_then(|kept| Ok((kept.size()?, Box::new(kept) as _)))?,
        };
        if size < PROGRESS_BYTES || !io::stderr().is_terminal() {
            return Ok(input);
        }
        let style = ProgressStyle::with_template("reading {msg} {wide_bar} {bytes}/{total_bytes}")
            .map_err(io::Error::other)?;
        let bar = ProgressBar::new(size)
            .with_style(style)
            .with_message(path.display().to_string())
            .with_finish(ProgressFinish::AndClear);
        Ok(Box::new(bar.wrap_read(input)))
    }

    fn identity(&self, path: &Path) -> PathBuf {
        path.canonicalize()
            .or_else(|_| std::path::absolute(path).map(|it| normalize_path(&it)))
            .unwrap_or_else(|_| path.into())
    }

    fn context(&self, url: &str) -> Option<PathBuf> {
        self.contexts
            .iter()
            .find(|(known, _)| known.trim_end_matches('/') == url.trim_end_matches('/'))
            .map(|(_, file)| file.clone())
    }
}

/// A device such as `/dev/zero` may never end, so it is not copied.
#[cfg(unix)]
fn is_device(metadata: &std::fs::Metadata, path: &Path) -> bool {
    std::os::unix::fs::FileTypeExt::is_char_device(&metadata.file_type()) && path != "/dev/stdin"
}

#[cfg(not(unix))]
fn is_device(_: &std::fs::Metadata, _: &Path) -> bool {
    false
}

/// One reading of a kept pipe.
struct Kept {
    file: Arc<Mutex<File>>,
    position: u64,
}

impl Kept {
    fn size(&self) -> io::Result<u64> {
        Ok(self.file.lock().unwrap_or_else(PoisonError::into_inner).metadata()?.len())
    }
}

impl Read for Kept {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.position))?;
        file.read(buffer).inspect(|&length| self.position += length as u64)
    }
}
