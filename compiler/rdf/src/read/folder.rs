//! Finds the RDF files in a folder.
//!
//! A file that is named by itself is read whatever it is called. Within a folder the name decides, since a
//! folder also holds files that nobody meant as data.

use std::io;
use std::path::{Path, PathBuf};

use lsh_diagnostic::{Code, Diagnostic, count};
use memchr::memmem;
use rustc_hash::FxHashSet;

use super::error::{ErrorKind, ParseError};
use super::{Loader, ReadError, decode, format};

const RDF_EXTENSIONS: [&str; 16] = [
    "ttl", "turtle", "nt", "ntriples", "nq", "nquads", "trig", "n3", "rdf", "rdfs", "owl", "jsonld",
    "json-ld", "shacl", "shaclc", "shc",
];
const COMPRESSION_EXTENSIONS: [&str; 5] = ["gz", "bz2", "xz", "zst", "zstd"];
const MAX_LISTED: usize = 10;

/// The files that a path stands for.
pub struct Listing {
    /// In the order of their paths.
    pub files: Vec<PathBuf>,
    /// Says what else a folder holds.
    pub warning: Option<Diagnostic>,
}

/// The RDF files in the folder at `path` and in the folders below it. Any other path stands for itself.
pub fn rdf_files(loader: &dyn Loader, path: &Path) -> Result<Listing, ReadError> {
    let list =
        |folder: &Path| loader.list(folder).map_err(|error| ReadError::new(loader, folder, error.into()));
    let Some(mut pending) = list(path)? else {
        return Ok(Listing { files: vec![path.into()], warning: None });
    };
    let mut files = Vec::new();
    let mut passed_over = Vec::new();
    // A link may lead back to a folder above it.
    let mut visited = FxHashSet::from_iter([loader.identity(path)]);
    pending.sort_by(|a, b| b.cmp(a));
    while let Some(entry) = pending.pop() {
        if entry.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b".")) {
            passed_over.push(entry);
        } else if let Some(mut entries) = list(&entry)? {
            if visited.insert(loader.identity(&entry)) {
                entries.sort_by(|a, b| b.cmp(a));
                pending.extend(entries);
            }
        } else if is_rdf(loader, &entry).map_err(|error| ReadError::new(loader, &entry, error.into()))? {
            files.push(entry);
        } else {
            passed_over.push(entry);
        }
    }
    if files.is_empty() {
        let cause =
            "the folder has no RDF files; one needs an extension such as `.ttl`, or must be named by itself";
        return Err(ReadError::new(loader, path, ParseError::new(ErrorKind::Unreadable, cause)));
    }
    Ok(Listing { files, warning: warning(path, &passed_over) })
}

fn is_rdf(loader: &dyn Loader, path: &Path) -> io::Result<bool> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let mut extensions = name.split('.').skip(1).collect::<Vec<_>>();
    let compression = extensions.pop_if(|last| COMPRESSION_EXTENSIONS.contains(last));
    // These two extensions are used for RDF and for much else.
    let signs: &[&str] = match extensions.last() {
        Some(&"xml") => &["http://www.w3.org/1999/02/22-rdf-syntax-ns#"],
        Some(&"json") => &["\"@context\"", "\"@id\"", "\"@graph\""],
        Some(extension) => return Ok(RDF_EXTENSIONS.contains(extension)),
        None => return Ok(compression.is_some()),
    };
    let (head, _) = decode::peek(decode::open(loader, path)?, format::HEAD_BYTES)?;
    Ok(signs.iter().any(|sign| memmem::find(&head, sign.as_bytes()).is_some()))
}

fn warning(folder: &Path, passed_over: &[PathBuf]) -> Option<Diagnostic> {
    let entries = match passed_over.len() {
        0 => return None,
        1 => "1 entry that is hidden or not named as RDF, and it is".into(),
        number => format!("{number} entries that are hidden or not named as RDF, and they are"),
    };
    let mut warning =
        Diagnostic::new(Code::PassedOver, format!("`{}` has {entries} not read", folder.display()));
    for path in passed_over.iter().take(MAX_LISTED) {
        warning = warning.note(format!("`{}`", path.display()));
    }
    if passed_over.len() > MAX_LISTED {
        warning = warning.note(format!("and {}", count(passed_over.len() - MAX_LISTED, "other")));
    }
    Some(warning.help("to read such a file, name it by itself"))
}
