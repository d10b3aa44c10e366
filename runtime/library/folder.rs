//! The RDF files that folders hold.

use std::path::{Path, PathBuf};

use lsh_compiler::internal::NamedFile;
use lsh_diagnostic::{Diagnostic, Sources};
use lsh_rdf::read::rdf_files;

use crate::compiler::owned_paths;
use crate::{Diagnostics, Loader, Result};

/// The files that [`Data::from_files`](crate::Data::from_files) reads for some paths.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RdfFiles {
    /// The files. Those of one folder are sorted.
    pub paths: Vec<PathBuf>,
    /// For each folder that has other entries too, a warning that names them.
    pub warnings: Diagnostics,
}

impl RdfFiles {
    /// Replaces each folder among `paths` with the files in it, and below it, that are named as RDF. It fails if
    /// a folder has none, or cannot be read.
    pub fn find(loader: &dyn Loader, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self> {
        let found = expand_folders(loader, &NamedFile::all(&owned_paths(paths)), &Sources::default())?;
        let paths = found.files.into_iter().map(|file| file.path).collect();
        Ok(Self { paths, warnings: Diagnostics::new(found.warnings, Sources::default()) })
    }
}

#[derive(Default)]
pub(crate) struct Expansion {
    pub files: Vec<NamedFile>,
    pub warnings: Vec<Diagnostic>,
}

/// `sources` has the places that name the files and folders.
pub(crate) fn expand_folders(
    loader: &dyn Loader,
    named: &[NamedFile],
    sources: &Sources,
) -> Result<Expansion, Diagnostics> {
    let mut expansion = Expansion::default();
    for NamedFile { path, named_at } in named {
        let listing = rdf_files(loader, path).map_err(|error| {
            let mut sources = sources.clone();
            Diagnostics::new(vec![error.diagnostic(&mut sources, *named_at)], sources)
        })?;
        expansion.files.extend(listing.files.into_iter().map(|path| NamedFile { path, named_at: *named_at }));
        expansion.warnings.extend(listing.warning);
    }
    Ok(expansion)
}
