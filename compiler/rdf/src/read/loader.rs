//! How files reach the compiler, which itself touches neither disk nor network.

use std::collections::HashMap;
use std::io::{self, Cursor, Read};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use super::ReadOptions;

/// Supplies the files that programs and commands name.
pub trait Loader: Send + Sync {
    /// The bytes of the file. It may be opened more than once.
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read + Send>>;

    /// A name that is the same for every path to one file. Relative IRIs resolve against it.
    fn identity(&self, path: &Path) -> PathBuf {
        normalize_path(&Path::new("/").join(path))
    }

    /// The path of the file that the shapes file `importer` names in an `owl:imports`. `relative` leads to that
    /// file from the folder of the importer's identity, and `number` counts the importer's imports from 0.
    #[doc(hidden)]
    fn import(&self, importer: &Path, _number: usize, relative: &Path) -> Option<PathBuf> {
        let absolute = normalize_path(&self.identity(importer).parent()?.join(relative));
        let beside = normalize_path(&importer.parent()?.join(relative));
        // Behind a symbolic link, the folder of the importer's path is not the folder of its file.
        let is_same_file = self.identity(&beside) == self.identity(&absolute);
        let is_standard_input = beside == Path::new("-");
        Some(if is_same_file && !is_standard_input { beside } else { absolute })
    }

    /// The local file that stands in for the JSON-LD context at `url`.
    fn context(&self, _url: &str) -> Option<PathBuf> {
        None
    }

    /// How the RDF files are read.
    fn options(&self) -> ReadOptions {
        ReadOptions::default()
    }

    /// The paths of what is directly in the folder at `path`, in any order. It is `None` if that is no folder.
    fn list(&self, _path: &Path) -> io::Result<Option<Vec<PathBuf>>> {
        Ok(None)
    }
}

/// `path` without `.` and with `..` folded where that needs no look at the disk.
pub fn normalize_path(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if normal.file_name().is_some() => drop(normal.pop()),
            other => normal.push(other),
        }
    }
    normal
}

/// The `file:` IRI of an absolute path.
pub fn file_iri(path: &Path) -> String {
    let text = path.to_string_lossy().replace('\\', "/");
    let encode = |c: char| match c.is_alphanumeric() || "/-._~:+,=@".contains(c) {
        true => c.to_string(),
        false => c.to_string().bytes().map(|byte| format!("%{byte:02X}")).collect(),
    };
    format!("file:///{}", text.trim_start_matches('/').chars().map(encode).collect::<String>())
}

/// The path that a `file:` IRI names.
pub fn file_path(iri: &str) -> Option<PathBuf> {
    let mut pieces = iri.strip_prefix("file://")?.split('%');
    let mut bytes = pieces.next()?.as_bytes().to_vec();
    for piece in pieces {
        bytes.push(u8::from_str_radix(piece.get(..2)?, 16).ok()?);
        bytes.extend(piece[2..].bytes());
    }
    String::from_utf8(bytes).ok().map(PathBuf::from)
}

impl<L: Loader + ?Sized> Loader for Arc<L> {
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read + Send>> {
        L::open(self, path)
    }

    fn identity(&self, path: &Path) -> PathBuf {
        L::identity(self, path)
    }

    fn import(&self, importer: &Path, number: usize, relative: &Path) -> Option<PathBuf> {
        L::import(self, importer, number, relative)
    }

    fn context(&self, url: &str) -> Option<PathBuf> {
        L::context(self, url)
    }

    fn options(&self) -> ReadOptions {
        L::options(self)
    }

    fn list(&self, path: &Path) -> io::Result<Option<Vec<PathBuf>>> {
        L::list(self, path)
    }
}

/// Files held in memory.
#[derive(Clone, Debug, Default)]
pub struct MemoryLoader {
    files: HashMap<PathBuf, Arc<[u8]>>,
    options: ReadOptions,
}

impl MemoryLoader {
    /// A loader with no files.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a file, or replaces the one at `path`.
    pub fn with(mut self, path: impl AsRef<Path>, content: impl AsRef<[u8]>) -> Self {
        self.files.insert(normalize_path(path.as_ref()), content.as_ref().into());
        self
    }

    /// Sets how its RDF files are read.
    pub fn with_options(self, options: ReadOptions) -> Self {
        Self { options, ..self }
    }
}

impl Loader for MemoryLoader {
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read + Send>> {
        let content = self.files.get(&normalize_path(path)).ok_or(io::ErrorKind::NotFound)?;
        Ok(Box::new(Cursor::new(Arc::clone(content))))
    }

    fn options(&self) -> ReadOptions {
        self.options.clone()
    }
}
