//! A store on disk: Oxigraph's own folder, with lsh's files beside RocksDB's. `spec/stores.md` has the format.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use lsh_diagnostic::{Code, Diagnostic, Sources};
use lsh_runtime::oxigraph::store::Store;
use sha2::{Digest, Sha256};

use crate::console::{Stop, say};

const SHAPES: &str = "lsh-shapes.ttl";
const SEAL: &str = "lsh-seal";
/// It is there while the first load is under way, and so marks a folder whose content means nothing.
const UNFINISHED: &str = "lsh-unfinished";
const WRITER_LOCK: &str = "lsh-writer.lock";
const STATE_LOCK: &str = "lsh-state.lock";

const HEADING: &str = "# lsh store, format ";
const FORMAT: &str = "1";

/// How long a reader and a writer wait for each other.
const PATIENCE: Duration = Duration::from_secs(10);

/// A store's folder, held for reading or for writing.
pub struct Folder {
    path: PathBuf,
    /// The system releases them when the process ends, however it ends.
    _locks: Vec<File>,
    /// The files as they were found.
    fingerprint: String,
}

fn failure(path: &Path, cause: impl std::fmt::Display) -> Stop {
    let error = Diagnostic::new(
        Code::UnusableStore,
        format!("the store `{}` cannot be used: {cause}", path.display()),
    );
    Stop::at(error, &Sources::default())
}

#[cfg(feature = "disk")]
fn open(path: &Path, writes: bool) -> Result<Store, Stop> {
    if writes { Store::open(path) } else { Store::open_read_only(path) }.map_err(|error| {
        match error.to_string() {
            cause if cause.contains("LOCK") => failure(path, "another program is writing to it"),
            cause => failure(path, cause),
        }
    })
}

#[cfg(not(feature = "disk"))]
fn open(_: &Path, _: bool) -> Result<Store, Stop> {
    Err(without_feature())
}

fn without_feature() -> Stop {
    Stop::Usage(
        "this lsh was built without stores on disk; install it with `cargo install --locked --path . --features disk`, \
         which needs libclang and a C++ compiler"
            .into(),
    )
}

fn wait_for(lock: impl Fn() -> Result<(), TryLockError>, holder: &str) -> io::Result<()> {
    let (start, mut has_said) = (Instant::now(), false);
    loop {
        match lock() {
            Err(TryLockError::WouldBlock) if start.elapsed() < PATIENCE => {
                std::thread::sleep(Duration::from_millis(20))
            }
            Err(TryLockError::WouldBlock) => {
                return Err(io::Error::other(format!("{holder}; try again when it has finished")));
            }
            other => return Ok(other?),
        }
        if start.elapsed() > Duration::from_secs(1) && !std::mem::replace(&mut has_said, true) {
            say(&format!("waiting: {holder}"));
        }
    }
}

/// Whether `path` holds a database that was finished.
fn is_store(path: &Path) -> bool {
    path.join("CURRENT").exists() && !path.join(UNFINISHED).exists()
}

impl Folder {
    pub fn read(path: &Path) -> Result<Self, Stop> {
        Self::hold(path, false, || match File::open(path.join(STATE_LOCK)) {
            Ok(state) => {
                wait_for(|| state.try_lock_shared(), "another lsh is writing to it").map(|()| vec![state])
            }
            // It is a store of Oxigraph's own, or none.
            Err(_) => Ok(vec![]),
        })
    }

    /// With `may_create`, the folder may also be missing or empty.
    pub fn write(path: &Path, may_create: bool) -> Result<Self, Stop> {
        Self::hold(path, may_create, || {
            let is_ours = path.join("CURRENT").exists() || path.join(WRITER_LOCK).exists();
            if !is_ours && !may_create {
                return Ok(vec![]);
            }
            fs::create_dir_all(path)?;
            if !is_ours && path.read_dir()?.next().is_some() {
                return Err(io::Error::other("the folder has other files in it"));
            }
            let [writer, state] = [WRITER_LOCK, STATE_LOCK].map(|name| File::create(path.join(name)));
            let (writer, state) = (writer?, state?);
            if let Err(TryLockError::WouldBlock) = writer.try_lock() {
                return Err(io::Error::other(
                    "another lsh is writing to it, and a store has one writer at a time",
                ));
            }
            wait_for(|| state.try_lock(), "another lsh is reading it").map(|()| vec![writer, state])
        })
    }

    fn hold(
        path: &Path,
        may_be_new: bool,
        lock: impl FnOnce() -> io::Result<Vec<File>>,
    ) -> Result<Self, Stop> {
        if !cfg!(feature = "disk") {
            return Err(without_feature());
        }
        let locks = lock().map_err(|cause| failure(path, cause))?;
        if !may_be_new && !is_store(path) {
            return Err(failure(path, "there is no store there; `lsh store load` makes one"));
        }
        let folder = Self {
            path: path.into(),
            _locks: locks,
            fingerprint: fingerprint(path).map_err(|it| failure(path, it))?,
        };
        let heading = folder
            .shapes_text()
            .and_then(|text| Some(text.lines().next()?.strip_prefix(HEADING)?.trim().to_owned()));
        match heading {
            Some(format) if format != FORMAT => {
                Err(failure(path, format!("it has format {format}, which needs a newer lsh")))
            }
            _ => Ok(folder),
        }
    }

    pub fn is_new(&self) -> bool {
        !is_store(&self.path)
    }

    pub fn open(&self, writes: bool) -> Result<Store, Stop> {
        open(&self.path, writes)
    }

    /// The file of the shapes that the store remembers.
    pub fn shapes(&self) -> Option<PathBuf> {
        Some(self.path.join(SHAPES)).filter(|it| !self.is_new() && it.exists())
    }

    fn shapes_text(&self) -> Option<String> {
        fs::read_to_string(self.shapes()?).ok()
    }

    pub fn remembers(&self, turtle: &str) -> bool {
        self.shapes_text().is_some_and(|text| text.split_once('\n').is_some_and(|(_, rest)| rest == turtle))
    }

    /// Whether the data and the shapes were, when this was taken, as lsh left them after validating.
    pub fn is_sealed(&self) -> bool {
        self.shapes().is_some()
            && fs::read_to_string(self.path.join(SEAL)).is_ok_and(|seal| seal == self.fingerprint)
    }

    /// Fails if a program that does not take lsh's locks has written to the store since this was taken.
    pub fn confirm_unchanged(&self) -> Result<(), Stop> {
        match fingerprint(&self.path) {
            Ok(now) if now == self.fingerprint => Ok(()),
            _ => Err(failure(&self.path, "another program wrote to it while lsh was reading")),
        }
    }

    /// Clears away what an earlier first load left, and marks the folder until [`Folder::finish`].
    pub fn begin(&self) -> Result<(), Stop> {
        self.attempt(|| {
            self.replace(UNFINISHED, "")?;
            let is_leftover =
                |name: &std::ffi::OsStr| ![UNFINISHED, WRITER_LOCK, STATE_LOCK].iter().any(|it| name == *it);
            let mut entries = self.path.read_dir()?.flatten().filter(|it| is_leftover(&it.file_name()));
            entries.try_for_each(|entry| fs::remove_file(entry.path()))
        })
    }

    pub fn finish(&self) -> Result<(), Stop> {
        self.attempt(|| fs::remove_file(self.path.join(UNFINISHED)))
    }

    pub fn remember(&self, turtle: &str) -> Result<(), Stop> {
        self.attempt(|| self.replace(SHAPES, &format!("{HEADING}{FORMAT}\n{turtle}")))
    }

    /// Records that the store conforms as it is now. It must be closed.
    pub fn seal(&self) -> Result<(), Stop> {
        self.attempt(|| {
            // RocksDB leaves its log to the system, which could lose a commit in a power cut.
            let mut logs = self
                .path
                .read_dir()?
                .flatten()
                .map(|it| it.path())
                .filter(|it| it.extension().is_some_and(|it| it == "log"));
            logs.try_for_each(|log| File::options().append(true).open(log)?.sync_data())?;
            self.replace(SEAL, &fingerprint(&self.path)?)
        })
    }

    fn attempt(&self, work: impl FnOnce() -> io::Result<()>) -> Result<(), Stop> {
        work().map_err(|cause| failure(&self.path, cause))
    }

    fn replace(&self, name: &str, content: &str) -> io::Result<()> {
        let partial = self.path.join("lsh-partial");
        let mut file = File::create(&partial)?;
        file.write_all(content.as_bytes()).and_then(|()| file.sync_data())?;
        fs::rename(partial, self.path.join(name))
    }

    pub fn failure(&self, cause: impl std::fmt::Display) -> Stop {
        failure(&self.path, cause)
    }
}

/// A digest of the shapes and of RocksDB's files. Opening it for writing starts a new manifest and log, and
/// writing makes the log longer; tables never change, and the manifest lists them.
fn fingerprint(path: &Path) -> io::Result<String> {
    let mut names: Vec<String> = path
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(|it| it.file_name().into_string().ok())
        .collect();
    names.sort();
    let mut digest = Sha256::new();
    for name in names {
        let file = path.join(&name);
        if [SHAPES, "CURRENT", "IDENTITY"].contains(&&*name) || name.starts_with("MANIFEST") {
            digest.update(fs::read(&file)?);
        } else if !name.ends_with(".log") && !name.ends_with(".sst") {
            continue;
        }
        digest.update(format!("{name} {}\n", file.metadata()?.len()));
    }
    Ok(digest.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
}
