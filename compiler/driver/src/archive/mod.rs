//! Compiled programs. A `.lshc` file is an archive of every file that checking the program has read.
//!
//! Opening one checks its sources again. That keeps the core language free to change between releases,
//! and means that no file can smuggle in a proof.

mod format;

use std::collections::HashMap;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use format::{Archive, MAGIC};
use lsh_diagnostic::{Code, Diagnostic, Sources};
use lsh_rdf::read::{MAX_TEXT_BYTES, normalize_path};

use crate::compiler::Root;
use crate::internal::{CheckedProgram, Emit, emit};
use crate::{Compiler, Diagnostics, Loader, ReadOptions};

pub fn is_archive(loader: &dyn Loader, path: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    let Ok(mut input) = loader.open(path) else { return false };
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("lshc")) {
        return true;
    }
    input.read_exact(&mut start).is_ok() && start == MAGIC
}

/// The name under which the archive keeps the file at `path`.
fn key(path: &Path) -> String {
    normalize_path(path).to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

fn import_key(importer: &Path, number: usize) -> String {
    format!("{}#{number}", key(importer))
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
    // The program is checked as it is first, so that errors name the files by the paths that the user knows.
    compiler.compile(Root::File(path)).accepted()?;
    let folder = path.parent().unwrap_or(path);
    let main = Path::new(path.file_name().unwrap_or_default());
    let mut outside = OutsideFiles::default();
    let shapes = compiler.shapes.as_ref().map(|paths| outside.add_all(paths));
    let hierarchy = outside.add_all(&compiler.hierarchy);
    let options = compiler.loader.options();
    let archive = Archive { main: key(main), shapes, hierarchy, options, ..Archive::default() };
    let configured = configure(compiler, &archive);
    let recorder = Arc::new(RecordingLoader {
        loader: Arc::clone(&compiler.loader),
        folder: folder.into(),
        outside: Mutex::new(outside),
        archive: Mutex::new(archive),
    });
    let program = Compiler { loader: recorder.clone(), ..configured }.compile(Root::File(main)).accepted()?;
    let bytes = lock(&recorder.archive).write(&emit(&program, Emit::Core), &emit(&program, Emit::Relied));
    let bytes = bytes.map_err(|cause| refuse(&cause))?;
    let reread = Archive::read(&bytes[..]).map_err(|cause| refuse(&cause))?;
    check_sources(compiler, path, reread)?;
    Ok(bytes)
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
    let archive = archive.map_err(|cause| refusal(Code::DamagedProgram, "read", path, cause))?;
    check_sources(compiler, path, archive)
}

/// Checks the program in `archive`.
///
/// The sources are taken to lie beside the file at `path`, for their relative IRIs and their default data.
fn check_sources(compiler: &Compiler, path: &Path, archive: Archive) -> Result<CheckedProgram, Diagnostics> {
    let folder = path.parent().unwrap_or(path);
    let main = PathBuf::from(&archive.main);
    let configured = configure(compiler, &archive);
    let loader = Arc::new(ArchiveLoader { archive, folder: compiler.loader.identity(&folder.join(".")) });
    let mut program = Compiler { loader, ..configured }.compile(Root::File(&main)).accepted()?;
    for file in &mut program.data {
        file.path = folder.join(&file.path);
    }
    Ok(program)
}

/// The files that the program does not name itself, and that may lie anywhere. Each gets a name in the archive.
#[derive(Default)]
struct OutsideFiles {
    real_paths: HashMap<PathBuf, PathBuf>,
}

impl OutsideFiles {
    /// Gives the name that stands for `real` in the archive.
    fn add(&mut self, real: &Path) -> String {
        let name = format!("{}+{}", self.real_paths.len(), real.file_name().unwrap_or_default().display());
        self.real_paths.insert(PathBuf::from(&name), real.into());
        name
    }

    fn add_all(&mut self, paths: &[PathBuf]) -> Vec<String> {
        paths.iter().map(|real| self.add(real)).collect()
    }
}

/// A copy of `compiler` with the shapes and the hierarchy that the archive was built with.
fn configure(compiler: &Compiler, archive: &Archive) -> Compiler {
    let configured = compiler.clone().with_hierarchy(&archive.hierarchy);
    match &archive.shapes {
        Some(shapes) => configured.with_shapes(shapes),
        None => configured,
    }
}

fn lock<T>(mutex: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A loader that copies into an archive every file that is read through it.
struct RecordingLoader {
    loader: Arc<dyn Loader>,
    folder: PathBuf,
    outside: Mutex<OutsideFiles>,
    archive: Mutex<Archive>,
}

impl RecordingLoader {
    fn real(&self, path: &Path) -> PathBuf {
        match lock(&self.outside).real_paths.get(path) {
            Some(real) => real.clone(),
            None => self.folder.join(path),
        }
    }

    /// The name in the archive for the imported file `real`. If possible that is `wanted`, which keeps the file's
    /// place beside its importer, and so the relative IRIs by which the two refer to each other.
    fn name_import(&self, real: &Path, wanted: &Path) -> String {
        let identity = self.loader.identity(real);
        let mut names: Vec<PathBuf> = lock(&self.archive).files.keys().map(PathBuf::from).collect();
        names.extend(lock(&self.outside).real_paths.keys().cloned());
        names.sort();
        names.push(wanted.into());
        if let Some(known) = names.iter().find(|name| self.identity(name) == identity) {
            return key(known);
        }
        let is_taken = self.loader.open(&self.real(wanted)).is_ok();
        let mut outside = lock(&self.outside);
        if is_taken {
            return outside.add(real);
        }
        outside.real_paths.insert(wanted.into(), real.into());
        key(wanted)
    }
}

impl Loader for RecordingLoader {
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read + Send>> {
        let mut bytes = Vec::new();
        let input = self.loader.open(&self.real(path))?;
        input.take(MAX_TEXT_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        if bytes.len() > MAX_TEXT_BYTES {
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

    fn import(&self, importer: &Path, number: usize, relative: &Path) -> Option<PathBuf> {
        let real = self.loader.import(&self.real(importer), number, relative)?;
        self.loader.open(&real).ok()?;
        let name = self.name_import(&real, &normalize_path(&importer.parent()?.join(relative)));
        lock(&self.archive).imports.insert(import_key(importer, number), name.clone());
        Some(name.into())
    }

    fn context(&self, url: &str) -> Option<PathBuf> {
        let real = self.loader.context(url)?;
        let mut outside = lock(&self.outside);
        let mut archive = lock(&self.archive);
        let name = archive.contexts.entry(url.into()).or_insert_with(|| outside.add(&real));
        Some(PathBuf::from(&name))
    }

    fn options(&self) -> ReadOptions {
        self.loader.options()
    }
}

/// A loader that serves the files of an archive as if they lay in `folder`.
struct ArchiveLoader {
    archive: Archive,
    folder: PathBuf,
}

impl Loader for ArchiveLoader {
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

    fn import(&self, importer: &Path, number: usize, _: &Path) -> Option<PathBuf> {
        self.archive.imports.get(&import_key(importer, number)).map(PathBuf::from)
    }

    fn context(&self, url: &str) -> Option<PathBuf> {
        self.archive.contexts.get(url).map(PathBuf::from)
    }

    fn options(&self) -> ReadOptions {
        self.archive.options.clone()
    }
}
