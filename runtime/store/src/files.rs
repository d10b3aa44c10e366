//! The files of a store's folder, and what their presence says about it.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use crate::{Error, Problem};

pub const SHAPES: &str = "lsh-shapes.ttl";
pub const SEAL: &str = "lsh-seal";
/// It is there while the first load is under way, and so marks a database whose content means nothing.
pub const UNFINISHED: &str = "lsh-unfinished";
pub const WRITER_LOCK: &str = "lsh-writer.lock";
pub const STATE_LOCK: &str = "lsh-state.lock";
/// The folder in which a load builds the store's next state.
pub const STAGING: &str = "lsh-staging";
/// The next version of one of lsh's files, until it is renamed.
const PARTIAL: &str = "lsh-partial";
/// RocksDB's pointer to its manifest.
pub const CURRENT: &str = "CURRENT";
pub const IDENTITY: &str = "IDENTITY";
/// RocksDB locks this file while it is open for writing.
pub const DATABASE_LOCK: &str = "LOCK";

/// What a folder holds.
#[derive(Debug, PartialEq, Eq)]
pub enum Contents {
    /// No store, and nothing in the way of one. These files were left by a first load that did not end.
    Vacant {
        leftovers: Vec<String>,
    },
    /// No store, and this file, which lsh did not make.
    Foreign(String),
    Store,
}

/// Whether there is a store at `path`. A damaged one is an error.
pub fn exists(path: &Path) -> Result<bool, Error> {
    let contents = inspect(path).map_err(|problem| problem.at(path))?;
    Ok(contents == Contents::Store)
}

pub fn inspect(folder: &Path) -> Result<Contents, Problem> {
    if !cfg!(feature = "disk") {
        return Err(Problem::WithoutFeature);
    }
    let mut names = names_in(folder)?;
    let is_unfinished = names.iter().any(|name| name == UNFINISHED);
    let has_database =
        names.iter().any(|name| [CURRENT, SHAPES, SEAL].contains(&&**name) || is_manifest(name));
    if has_database && !is_unfinished {
        check_manifest(folder)?;
        return Ok(Contents::Store);
    }
    names.retain(|name| ![UNFINISHED, WRITER_LOCK, STATE_LOCK].contains(&&**name));
    for name in &names {
        if is_unfinished && name == STAGING {
            if let Some(foreign) = foreign_in_staging(folder)? {
                return Ok(Contents::Foreign(foreign));
            }
        } else if !is_unfinished || !is_made_by_load(name) || is_other_than_file(&folder.join(name))? {
            return Ok(Contents::Foreign(name.clone()));
        }
    }
    Ok(Contents::Vacant { leftovers: names })
}

/// The path from `store` of something in its staging folder that no load has made.
pub fn foreign_in_staging(store: &Path) -> io::Result<Option<String>> {
    let staging = store.join(STAGING);
    if unless_missing(staging.symlink_metadata())?.is_some_and(|metadata| !metadata.is_dir()) {
        return Ok(Some(STAGING.into()));
    }
    for name in names_in(&staging)? {
        if !is_made_by_database(&name) || is_other_than_file(&staging.join(&name))? {
            return Ok(Some(format!("{STAGING}/{name}")));
        }
    }
    Ok(None)
}

/// A load that is under way may have removed the file since it was listed.
fn is_other_than_file(path: &Path) -> io::Result<bool> {
    Ok(unless_missing(path.symlink_metadata())?.is_some_and(|metadata| !metadata.is_file()))
}

/// `None` if `outcome` failed since there is no such file.
pub fn unless_missing<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// RocksDB would take a folder without `CURRENT` for an empty one, and delete its tables.
fn check_manifest(folder: &Path) -> Result<(), Problem> {
    let current = match fs::read(folder.join(CURRENT)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            return Err(Problem::Damaged(format!("its file {CURRENT} is missing")));
        }
        read => read?,
    };
    let current = String::from_utf8_lossy(&current);
    let manifest = current.trim_end();
    if !is_manifest(manifest) {
        return Err(Problem::Damaged(format!("its file {CURRENT} names no manifest")));
    }
    if !folder.join(manifest).is_file() {
        return Err(Problem::Damaged(format!("its file {manifest} is missing")));
    }
    Ok(())
}

/// The names in `folder`, sorted. A folder that does not exist has none.
pub fn names_in(folder: &Path) -> io::Result<Vec<String>> {
    let entries = match folder.read_dir() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries?,
    };
    let mut names = Vec::new();
    for entry in entries {
        names.push(entry?.file_name().to_string_lossy().into_owned());
    }
    names.sort();
    Ok(names)
}

pub fn is_manifest(name: &str) -> bool {
    is_numbered(name, "MANIFEST-", "")
}

pub fn is_options(name: &str) -> bool {
    is_numbered(name, "OPTIONS-", "")
}

pub fn is_write_ahead_log(name: &str) -> bool {
    is_numbered(name, "", ".log")
}

pub fn is_table(name: &str) -> bool {
    is_numbered(name, "", ".sst")
}

/// Whether the file has a number from RocksDB's one counter.
pub fn is_numbered_by_database(name: &str) -> bool {
    is_table(name) || is_write_ahead_log(name) || is_manifest(name) || is_options(name)
}

/// Whether RocksDB or Oxigraph makes a file of this name.
pub fn is_made_by_database(name: &str) -> bool {
    const PASSING: [(&str, &str); 4] =
        [("", ".dbtmp"), ("OPTIONS-", ".dbtmp"), ("LOG.old.", ""), ("bulk-", ".sst")];
    [CURRENT, IDENTITY, DATABASE_LOCK, "LOG"].contains(&name)
        || is_numbered_by_database(name)
        || PASSING.iter().any(|(prefix, suffix)| is_numbered(name, prefix, suffix))
}

/// Whether a first load makes a file of this name in the store's own folder.
pub fn is_made_by_load(name: &str) -> bool {
    // RocksDB numbers its files from one, so a name such as `20240131.log` is somebody else's.
    let is_dated = name.starts_with(|first: char| ('1'..='9').contains(&first));
    [SHAPES, SEAL, PARTIAL].contains(&name) || (!is_dated && is_made_by_database(name))
}

/// RocksDB writes its numbers with at least six digits.
fn is_numbered(name: &str, prefix: &str, suffix: &str) -> bool {
    let Some(number) = name.strip_prefix(prefix).and_then(|rest| rest.strip_suffix(suffix)) else {
        return false;
    };
    number.len() >= 6 && number.bytes().all(|byte| byte.is_ascii_digit())
}

/// Gives the file `name` its new content in one step, which a power cut does not undo.
pub fn replace(folder: &Path, name: &str, content: &str) -> io::Result<()> {
    let partial = folder.join(PARTIAL);
    let mut file = File::create(&partial)?;
    if let Err(error) = file.write_all(content.as_bytes()).and_then(|()| file.sync_all()) {
        let _ = fs::remove_file(partial);
        return Err(error);
    }
    fs::rename(partial, folder.join(name))?;
    sync_folder(folder)
}

/// Makes the commits so far last. RocksDB leaves its write-ahead log to the system, which could lose one.
pub fn sync_commits(folder: &Path) -> io::Result<()> {
    for name in names_in(folder)? {
        if is_write_ahead_log(&name) {
            File::options().append(true).open(folder.join(name))?.sync_all()?;
        }
    }
    sync_folder(folder)
}

/// Makes the names in `folder` last. Only Unix lets a folder be opened for that.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn knows_what_a_load_makes() {
        for name in ["000004.log", "000009.sst", "MANIFEST-000005", "OPTIONS-000007", "LOG", "lsh-seal"] {
            assert!(is_made_by_load(name), "{name}");
        }
        for name in ["mine.ttl", "load.log", "20240131.log", "1.sst", "MANIFEST.txt", "lsh-notes"] {
            assert!(!is_made_by_load(name), "{name}");
        }
    }
}
