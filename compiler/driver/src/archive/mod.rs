//! Compiled programs: every file that checking read, in one.
//!
//! Opening one checks its sources again. That keeps the core language free to change between releases,
//! and means that no file can smuggle in a proof.

mod format;

use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use format::{Archive, MAGIC};
use lsh_diagnostic::{Code, Diagnostic, Sources};
use lsh_rdf::read::{MAX_TEXT_BYTES, normalize_path};

use crate::compiler::Root;
use crate::internal::{CheckedProgram, Emit, emit};
use crate::{Compiler, Diagnostics, Loader};

pub fn is_archive(loader: &dyn Loader, path: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    let Ok(mut input) = loader.open(path) else { return false };
    path.extension().is_some_and(|it| it.eq_ignore_ascii_case("lshc"))
        || input.read_exact(&mut start).is_ok() && start == MAGIC
}

fn key(path: &Path) -> String {
    normalize_path(path).to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

fn refusal(code: Code, verb: &str, path: &Path, cause: impl std::fmt::Display) -> Diagnostics {
    let error = Diagnostic::new(code, format!("cannot {verb} `{}`: {cause}", path.display()));
    Diagnostics::new(vec![error], Sources::default())
}

pub fn build(compiler: &Compiler, path: &Path) -> Result<Vec<u8>, Diagnostics> {
    let refuse = |cause: &dyn std::fmt::Display| refusal(Code::Unreadable, "build", path, cause);
    if is_archive(&*compiler.loader, path) {
        return Err(refuse(&"it is compiled already"));
    }
    compiler.compile(Root::File(path)).accepted()?;
    let (folder, main) = (path.parent().unwrap_or(path), Path::new(path.file_name().unwrap_or_default()));
    let mut outside = Vec::new();
    let mut adopt = |paths: &[PathBuf]| paths.iter().map(|real| stand_in(real, &mut outside)).collect();
    let (shapes, hierarchy) = (compiler.shapes.as_deref().map(&mut adopt), adopt(&compiler.hierarchy));
    let archive = Archive { main: key(main), shapes, hierarchy, ..Archive::default() };
    let configured = configure(compiler, &archive);
    let recorder = Arc::new(Recorder {
        loader: Arc::clone(&compiler.loader),
        folder: folder.into(),
        outside: Mutex::new(outside),
        archive: Mutex::new(archive),
    });
    let parts = Compiler { loader: recorder.clone(), ..configured }.compile(Root::File(main)).accepted()?;
    let bytes = lock(&recorder.archive).write(&emit(&parts, Emit::Core), &emit(&parts, Emit::Relied));
    let bytes = bytes.map_err(|cause| refuse(&cause))?;
    let reread = Archive::read(&bytes[..]).map_err(|cause| refuse(&cause))?;
    check_sources(compiler, path, reread).map(|_| bytes)
}

pub fn check(compiler: &Compiler, path: &Path) -> Result<CheckedProgram, Diagnostics> {
    if compiler.shapes.is_some() || !compiler.hierarchy.is_empty() {
        return Err(refusal(
            Code::UnusableShapes,
            "replace the shapes of",
            path,
            "a compiled program carries its own",
        ));
    }
    let archive = compiler.loader.open(path).map_err(Into::into).and_then(Archive::read);
    check_sources(
        compiler,
        path,
        archive.map_err(|damage| refusal(Code::DamagedProgram, "read", path, damage))?,
    )
}

/// The sources are taken to lie beside the file at `path`, for their relative IRIs and their default data.
fn check_sources(compiler: &Compiler, path: &Path, archive: Archive) -> Result<CheckedProgram, Diagnostics> {
    let folder = path.parent().unwrap_or(path);
    let (main, configured) = (PathBuf::from(&archive.main), configure(compiler, &archive));
    let loader = Arc::new(Unpacked { archive, folder: compiler.loader.identity(&folder.join(".")) });
    let mut parts = Compiler { loader, ..configured }.compile(Root::File(&main)).accepted()?;
    parts.data.iter_mut().for_each(|file| file.path = folder.join(&file.path));
    Ok(parts)
}

/// A name in the archive for a file that the program does not name, and that may lie anywhere.
fn stand_in(real: &Path, outside: &mut Vec<(PathBuf, PathBuf)>) -> String {
    let name = format!("{}+{}", outside.len(), real.file_name().unwrap_or_default().display());
    outside.push((PathBuf::from(&name), real.into()));
    name
}

/// `compiler`, with the shapes and the hierarchy that the archive was built with.
fn configure(compiler: &Compiler, archive: &Archive) -> Compiler {
    archive.shapes.iter().fold(compiler.clone().with_hierarchy(&archive.hierarchy), Compiler::with_shapes)
}

fn lock<T>(mutex: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps what is read through it.
struct Recorder {
    loader: Arc<dyn Loader>,
    folder: PathBuf,
    /// Each stand-in name, and the real path.
    outside: Mutex<Vec<(PathBuf, PathBuf)>>,
    archive: Mutex<Archive>,
}

impl Recorder {
    fn real(&self, path: &Path) -> PathBuf {
        let outside = lock(&self.outside).iter().find(|(name, _)| name == path).map(|(_, real)| real.clone());
        outside.unwrap_or_else(|| self.folder.join(path))
    }
}

impl Loader for Recorder {
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read + Send>> {
        let mut bytes = Vec::new();
        if self.loader.open(&self.real(path))?.take(MAX_TEXT_BYTES as u64 + 1).read_to_end(&mut bytes)?
            > MAX_TEXT_BYTES
        {
            return Err(io::Error::other(format!(
                "a compiled program holds no file over {} MB",
                MAX_TEXT_BYTES >> 20
            )));
        }
        let bytes: Arc<[u8]> = bytes.into();
        match lock(&self.archive).files.insert(key(path), Arc::clone(&bytes)) {
            Some(earlier) if earlier != bytes => Err(io::Error::other("this path names two different files")),
            _ => Ok(Box::new(Cursor::new(bytes))),
        }
    }

    fn identity(&self, path: &Path) -> PathBuf {
        self.loader.identity(&self.real(path))
    }

    fn context(&self, url: &str) -> Option<PathBuf> {
        let (real, mut outside) = (self.loader.context(url)?, lock(&self.outside));
        let mut archive = lock(&self.archive);
        let name = archive.contexts.entry(url.into()).or_insert_with(|| stand_in(&real, &mut outside));
        Some(PathBuf::from(&name))
    }
}

struct Unpacked {
    archive: Archive,
    folder: PathBuf,
}

impl Loader for Unpacked {
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read + Send>> {
        let bytes = self
            .archive
            .files
            .get(&key(path))
            .ok_or_else(|| io::Error::other("the compiled program lacks it"))?;
        Ok(Box::new(Cursor::new(Arc::clone(bytes))))
    }

    fn identity(&self, path: &Path) -> PathBuf {
        normalize_path(&self.folder.join(path))
    }

    fn context(&self, url: &str) -> Option<PathBuf> {
        self.archive.contexts.get(url).map(PathBuf::from)
    }
}
