//! The locks that give a store one writer or any number of readers.

use std::fmt;
use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use crate::Problem;
use crate::files::{DATABASE_LOCK, STATE_LOCK, WRITER_LOCK};

/// How long a reader and a writer wait for each other.
const PATIENCE: Duration = Duration::from_secs(10);
/// A shorter wait is not worth a message.
const NOTICEABLE_WAIT: Duration = Duration::from_secs(1);
const RETRY_INTERVAL: Duration = Duration::from_millis(20);

/// Who holds the store.
#[derive(Clone, Copy, Debug)]
pub enum Holder {
    Reader,
    Writer,
}

impl fmt::Display for Holder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Holder::Reader => "another lsh is reading it",
            Holder::Writer => "another lsh is writing to it",
        })
    }
}

/// Is called once, when a wait for the store has become noticeable.
pub type OnWait<'a> = &'a dyn Fn(Holder);

/// The system releases the locks when the files are closed, however the process ends.
pub struct Locks {
    _files: Vec<File>,
}

impl Locks {
    pub fn for_reading(folder: &Path, on_wait: OnWait<'_>) -> Result<Self, Problem> {
        let state = match File::open(folder.join(STATE_LOCK)) {
            // No lsh has written here. If one starts to, the reader notices the change when it ends.
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Self { _files: vec![] }),
            opened => opened?,
        };
        wait_for(|| state.try_lock_shared(), Holder::Writer, on_wait)?;
        Ok(Self { _files: vec![state] })
    }

    pub fn for_writing(folder: &Path, on_wait: OnWait<'_>) -> Result<Self, Problem> {
        let writer = File::create(folder.join(WRITER_LOCK))?;
        match writer.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(Problem::SecondWriter),
            Err(TryLockError::Error(error)) => return Err(error.into()),
        }
        // A first load that fails removes the locks' files, and a lock on a removed file keeps nobody out.
        if !is_at(&writer, &folder.join(WRITER_LOCK))? {
            return Err(Problem::SecondWriter);
        }
        let state = File::create(folder.join(STATE_LOCK))?;
        wait_for(|| state.try_lock(), Holder::Reader, on_wait)?;
        Ok(Self { _files: vec![writer, state] })
    }
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;

    let opened = file.metadata()?;
    Ok(path.metadata().is_ok_and(|named| named.ino() == opened.ino()))
}

#[cfg(not(unix))]
fn is_at(_: &File, path: &Path) -> io::Result<bool> {
    path.try_exists()
}

/// RocksDB's own lock, which keeps other programs from writing to a database that lsh does not have open.
pub struct DatabaseLock {
    _file: File,
}

impl DatabaseLock {
    pub fn take(folder: &Path) -> Result<Self, Problem> {
        // On Windows, RocksDB asks to be the only one who has the file open. On Unix it takes a record lock, which
        // is not the kind of lock that the standard library has.
        let file = File::create(folder.join(DATABASE_LOCK))?;
        #[cfg(unix)]
        match rustix::fs::fcntl_lock(&file, rustix::fs::FlockOperation::NonBlockingLockExclusive) {
            Ok(()) => {}
            Err(rustix::io::Errno::AGAIN | rustix::io::Errno::ACCESS) => return Err(Problem::OpenElsewhere),
            Err(error) => return Err(Problem::Io(error.into())),
        }
        Ok(Self { _file: file })
    }
}

fn wait_for(
    try_lock: impl Fn() -> Result<(), TryLockError>,
    holder: Holder,
    on_wait: OnWait<'_>,
) -> Result<(), Problem> {
    let start = Instant::now();
    let mut has_told = false;
    loop {
        match try_lock() {
            Ok(()) => return Ok(()),
            Err(TryLockError::Error(error)) => return Err(error.into()),
            Err(TryLockError::WouldBlock) => {}
        }
        if start.elapsed() >= PATIENCE {
            return Err(Problem::Busy(holder));
        }
        if start.elapsed() > NOTICEABLE_WAIT && !has_told {
            on_wait(holder);
            has_told = true;
        }
        std::thread::sleep(RETRY_INTERVAL);
    }
}
