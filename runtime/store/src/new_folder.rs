//! The first load. The data is validated in memory, and only then does the folder come into being.

use std::fs;
use std::path::Path;

use lsh_compiler::{Diagnostics, Schema};
use lsh_rdf::read::Document;
use lsh_rdf::{Graph, Index};
use lsh_runtime::Change;
use lsh_runtime::internal::{Rewrites, admit};
use lsh_shacl::skipped::Tolerance;

use crate::files::{self, Contents, SHAPES, UNFINISHED};
use crate::locks::Locks;
use crate::session::Session;
use crate::shapes::ShapesFile;
use crate::{Error, OnWait, Problem, database, quads};

/// Makes a store at `path` that holds `data` and remembers `schema`. `documents` are the data's files.
pub fn create(
    path: &Path,
    schema: &Schema,
    data: &Index,
    documents: &[Document],
    tolerance: Tolerance,
    on_wait: OnWait<'_>,
) -> Result<Change, Error> {
    require_vacant(path).map_err(|problem| problem.at(path))?;

    let checked = schema.checked();
    let mut rewrites = Rewrites::default();
    for [.., object] in data.matching([None; 3]) {
        rewrites.note(data.term(object));
    }
    let warning = rewrites.warning(&checked.prefixes);
    let rewritten = warning.as_ref().map(|_| quads::as_stored(data));
    let stored = rewritten.as_ref().unwrap_or(data);
    let admission = admit(checked, stored, documents, tolerance)?;

    let shapes = ShapesFile::new(path, &checked.shapes);
    let inserted = write(path, &shapes, stored, on_wait).map_err(|problem| problem.at(path))?;
    let warnings = Diagnostics::new(warning.into_iter().collect(), checked.sources.clone());
    Ok(Change::new(inserted, 0, admission, warnings))
}

/// The files that an unfinished first load has left, if nothing else is in the way.
fn require_vacant(path: &Path) -> Result<Vec<String>, Problem> {
    match files::inspect(path)? {
        Contents::Vacant { leftovers } => Ok(leftovers),
        Contents::Foreign(name) => Err(Problem::OtherFiles(name)),
        Contents::Store => Err(Problem::Exists),
    }
}

/// Returns the number of quads.
fn write(path: &Path, shapes: &ShapesFile, data: &Index, on_wait: OnWait<'_>) -> Result<usize, Problem> {
    // Validation may have taken long.
    require_vacant(path)?;
    fs::create_dir_all(path)?;
    let _locks = Locks::for_writing(path, on_wait)?;
    for leftover in require_vacant(path)? {
        fs::remove_file(path.join(leftover))?;
    }
    fs::write(path.join(UNFINISHED), "")?;
    files::sync_folder(path)?;

    let session = Session::open(path)?;
    let mut inserted = 0;
    let mut loader = session.store.bulk_loader();
    let quads = quads::with_fresh_blank_nodes(data).inspect(|_| inserted += 1);
    loader.load_quads(quads).map_err(Problem::database)?;
    loader.commit().map_err(Problem::database)?;
    database::compact(&session.store)?;
    files::replace(path, SHAPES, &shapes.text)?;
    session.close(Some(shapes))?;

    fs::remove_file(path.join(UNFINISHED))?;
    files::sync_folder(path)?;
    if let Some(parent) = path.canonicalize()?.parent() {
        files::sync_folder(parent)?;
    }
    Ok(inserted)
}
