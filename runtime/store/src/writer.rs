//! Changing a store: its data under the guard, or the shapes that it remembers.

use std::path::Path;

use lsh_compiler::{Diagnostics, Schema};
use lsh_rdf::Index;
use lsh_runtime::internal::{Rejection, StoreGraph, admit};
use lsh_runtime::{Change, Guard};
use lsh_shacl::skipped::Tolerance;

use crate::files::{self, SHAPES};
use crate::folder::Folder;
use crate::session::Session;
use crate::shapes::ShapesFile;
use crate::{Error, OnWait, Problem, database, quads};

/// The right to make one change to a store. No other lsh reads or writes it for as long as this is kept.
pub struct Writer {
    folder: Folder,
    tolerance: Tolerance,
}

impl Writer {
    pub fn open(path: &Path, tolerance: Tolerance, on_wait: OnWait<'_>) -> Result<Self, Error> {
        let folder = Folder::for_writing(path, on_wait).map_err(|problem| problem.at(path))?;
        Ok(Self { folder, tolerance })
    }

    /// Whether the store's file of shapes is whole, and has just those of `schema`.
    pub fn remembers(&self, schema: &Schema) -> Result<bool, Error> {
        Ok(self.folder.shapes()?.is_some_and(|file| file.holds(&schema.checked().shapes)))
    }

    /// Runs SPARQL Updates, each with a name, as one transaction.
    pub fn update(self, updates: &[(&str, &str)]) -> Result<Change, Error> {
        self.guarded(|guard| guard.run_updates(updates))
    }

    pub fn add_data(self, data: &Index) -> Result<Change, Error> {
        self.guarded(|guard| guard.change_quads([], quads::with_fresh_blank_nodes(data)))
    }

    /// Has the store remember `schema` in place of its shapes, if its data conforms to it.
    pub fn replace_shapes(self, schema: &Schema) -> Result<Change, Error> {
        let folder = &self.folder;
        let checked = schema.checked();
        let store = database::open_for_reading(&folder.path).map_err(|problem| folder.error(problem))?;
        let admission = admit(checked, &StoreGraph::new(store), &[], self.tolerance)?;
        folder.confirm_unchanged()?;

        let shapes = ShapesFile::new(&folder.path, &checked.shapes);
        files::sync_commits(&folder.path).map_err(|error| folder.error(error))?;
        files::replace(&folder.path, SHAPES, &shapes.text).map_err(|error| folder.error(error))?;
        // The seal is for the data that was validated, whatever has been written since.
        let validated = folder.snapshot.clone().with_shapes(&shapes.text);
        validated.seal(&folder.path).map_err(|error| folder.error(error))?;
        Ok(Change::new(0, 0, admission, Diagnostics::new(Vec::new(), checked.sources.clone())))
    }

    fn guarded(self, change: impl FnOnce(&Guard) -> Result<Change, Rejection>) -> Result<Change, Error> {
        let folder = &self.folder;
        let shapes = folder.shapes()?.ok_or_else(|| folder.error(Problem::NoShapes))?;
        let schema = shapes.schema().map_err(Rejection::from)?;
        let session =
            Session::open_guarded(&folder.path, &shapes).map_err(|problem| folder.error(problem))?;
        let guard = Guard::new(&schema, &session.store).expect("the shapes have been read for a store");
        let outcome = change(&guard.trusting(session.was_sealed).with_tolerance(self.tolerance));

        // Merely opening the database has changed its files, so a refused change needs a new seal too.
        let conforms = outcome.is_ok() || session.was_sealed;
        session.close(conforms.then_some(&shapes)).map_err(|problem| folder.error(problem))?;
        Ok(outcome?)
    }
}
