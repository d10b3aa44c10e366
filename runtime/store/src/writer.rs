//! Changing a store: its data under the guard, or the shapes that it remembers.

use std::path::Path;

use lsh_compiler::{Diagnostics, Schema};
use lsh_runtime::internal::{Rejection, StoreGraph, admit};
use lsh_runtime::{Change, Guard};
use lsh_shacl::skipped::Tolerance;

use crate::files::{self, SHAPES};
use crate::folder::Folder;
use crate::session::Session;
use crate::shapes::ShapesFile;
use crate::{Error, OnWait, Problem, database, staging};

/// The right to make one change to a store. No other lsh reads or writes it for as long as this is kept.
pub struct Writer {
    folder: Folder,
    tolerance: Tolerance,
}

impl Writer {
    pub fn open(path: &Path, tolerance: Tolerance, on_wait: OnWait<'_>) -> Result<Self, Error> {
        let folder = Folder::for_writing(path, on_wait).map_err(|problem| problem.at(path))?;
        // A load that was killed leaves its copy behind. Only the next such load needs it to be gone.
        let _ = staging::remove(path);
        Ok(Self { folder, tolerance })
    }

    /// Whether the store's file of shapes is whole, and has just those of `schema`.
    pub fn remembers(&self, schema: &Schema) -> Result<bool, Error> {
        Ok(self.folder.shapes()?.is_some_and(|file| file.holds(&schema.checked().shapes)))
    }

    /// Runs SPARQL Updates, each with a name, as one transaction.
    pub fn update(self, updates: &[(&str, &str)]) -> Result<Change, Error> {
        let (shapes, schema) = self.shapes()?;
        self.guarded(&shapes, &schema, |guard| guard.run_updates(updates))
    }

    /// Has the store remember `schema` in place of its shapes, if its data conforms to it.
    pub fn replace_shapes(self, schema: &Schema) -> Result<Change, Error> {
        let folder = &self.folder;
        let checked = schema.checked();
        let store = database::open_for_reading(&folder.path).map_err(|problem| folder.error(problem))?;
        let admission = admit(checked, &StoreGraph::on_disk(store), &[], self.tolerance)?;
        folder.confirm_unchanged()?;

        let shapes = ShapesFile::new(&folder.path, &checked.shapes);
        files::sync_commits(&folder.path).map_err(|error| folder.error(error))?;
        files::replace(&folder.path, SHAPES, &shapes.text).map_err(|error| folder.error(error))?;
        // The seal is for the data that was validated, whatever has been written since.
        let validated = folder.snapshot.clone().with_shapes(&shapes.text);
        validated.seal(&folder.path).map_err(|error| folder.error(error))?;
        Ok(Change::new(0, 0, admission, Diagnostics::new(Vec::new(), checked.sources.clone())))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.folder.path
    }

    /// The shapes that the store remembers, as their file and as they are read.
    pub(crate) fn shapes(&self) -> Result<(ShapesFile, Schema), Error> {
        let file = self.folder.shapes()?.ok_or_else(|| self.folder.error(Problem::NoShapes))?;
        let schema = file.schema().map_err(Rejection::from)?;
        Ok((file, schema))
    }

    /// Makes `change` as one transaction.
    pub(crate) fn guarded(
        self,
        shapes: &ShapesFile,
        schema: &Schema,
        change: impl FnOnce(&Guard) -> Result<Change, Rejection>,
    ) -> Result<Change, Error> {
        let folder = &self.folder;
        let session = Session::open_guarded(&folder.path, shapes).map_err(|problem| folder.error(problem))?;
        let guard = Guard::new(schema, &session.store).expect("the shapes have been read for a store");
        let outcome = change(&guard.trusting(session.was_sealed).with_tolerance(self.tolerance));

        // Merely opening the database has changed its files, so a refused change needs a new seal too.
        let conforms = outcome.is_ok() || session.was_sealed;
        session.close(conforms.then_some(shapes)).map_err(|problem| folder.error(problem))?;
        Ok(outcome?)
    }
}
