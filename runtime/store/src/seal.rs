//! The seal: a digest of the store as lsh last validated it.
//!
//! It covers the shapes and RocksDB's files without reading the data. Opening the database for writing starts a
//! new manifest, a commit makes the write-ahead log longer, and tables never change once the manifest lists them.

use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::path::Path;

use sha2::{Digest, Sha256};

use crate::files::{self, CURRENT, IDENTITY, SEAL, SHAPES};

/// This changes whenever lsh begins to check constraints that it used to skip. A seal from before then does not
/// vouch for them, so it must not match.
const CHECKED_CONSTRAINTS: &str = "SHACL 1.2 Core and Advanced Features\n";

/// The files that the seal covers, at one moment.
#[derive(Clone, PartialEq, Eq)]
pub struct Snapshot {
    files: BTreeMap<String, Entry>,
}

#[derive(Clone, PartialEq, Eq)]
enum Entry {
    Content(Vec<u8>),
    Size(u64),
}

impl Snapshot {
    pub fn take(folder: &Path) -> io::Result<Self> {
        let mut files = BTreeMap::new();
        for name in files::names_in(folder)? {
            let path = folder.join(&name);
            let entry = if [SHAPES, CURRENT, IDENTITY].contains(&&*name) || name.starts_with("MANIFEST") {
                fs::read(path).map(Entry::Content)
            } else if name.ends_with(".log") || name.ends_with(".sst") {
                path.metadata().map(|metadata| Entry::Size(metadata.len()))
            } else {
                continue;
            };
            match entry {
                // Another program has the database open, and has just removed the file.
                Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
                entry => files.insert(name, entry?),
            };
        }
        Ok(Self { files })
    }

    pub fn content(&self, name: &str) -> Option<&[u8]> {
        match self.files.get(name)? {
            Entry::Content(content) => Some(content),
            Entry::Size(_) => None,
        }
    }

    /// The same data with the file of shapes `text`.
    pub fn with_shapes(mut self, text: &str) -> Self {
        self.files.insert(SHAPES.into(), Entry::Content(text.into()));
        self
    }

    /// Whether the seal in `folder` is for this snapshot.
    pub fn is_sealed(&self, folder: &Path) -> bool {
        fs::read_to_string(folder.join(SEAL)).is_ok_and(|seal| seal == self.digest())
    }

    /// Records that the data of this snapshot conforms to its shapes.
    pub fn seal(&self, folder: &Path) -> io::Result<()> {
        files::replace(folder, SEAL, &self.digest())
    }

    fn digest(&self) -> String {
        let mut digest = Sha256::new_with_prefix(CHECKED_CONSTRAINTS);
        for (name, entry) in &self.files {
            let size = match entry {
                Entry::Content(content) => {
                    digest.update(content);
                    content.len() as u64
                }
                Entry::Size(size) => *size,
            };
            digest.update(format!("{name} {size}\n"));
        }
        hexadecimal(&digest.finalize())
    }
}

pub fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
