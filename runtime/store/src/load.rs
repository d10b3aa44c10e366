//! Loading data of any size into a store, new or not.
//!
//! The quads are collected in a chunk. If they outgrow it, each full chunk is written to a [staging](crate::staging)
//! copy of the store, and that copy is validated on disk. Data that fits in one chunk has quicker ways:
//!
//! - a first load is validated in memory, before any file is made;
//! - a later load that fits in one batch is a transaction under the guard;
//! - a later load that is minor beside a sealed store has only the nodes validated that it can affect.

use std::mem;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsh_compiler::{Diagnostics, Schema};
use lsh_rdf::read::{BlankScope, Document, FreshNodes};
use lsh_rdf::{Graph, Index, IndexBuilder};
use lsh_runtime::Change;
use lsh_runtime::internal::{Admission, Rewrites, StoreGraph, admit, admit_change};
use lsh_runtime::oxigraph::store::Store;
use lsh_shacl::skipped::Tolerance;
use oxrdf::TermRef;

use crate::abandon::{Abandonment, Staged};
use crate::buffer::{Buffer, Size};
use crate::bulk::{BulkWriter, Written};
use crate::new_folder::require_vacant;
use crate::shapes::ShapesFile;
use crate::staging::Staging;
use crate::{Error, OnWait, Problem, Writer, database, quads};

#[derive(Clone, Default)]
pub struct LoadSettings {
    pub tolerance: Tolerance,
    /// The memory for data on its way into the store, if the user has chosen it.
    pub buffer_bytes: Option<usize>,
    pub abandonment: Abandonment,
}

/// A load that is under way. The store does not change unless it is committed.
pub struct Load<'a> {
    // The first three fields are dropped in this order: the database, then its files, and then the locks.
    bulk: Option<BulkWriter>,
    staged: Option<Staged>,
    target: Target<'a>,
    path: PathBuf,
    shapes: ShapesFile,
    schema: Schema,
    settings: &'a LoadSettings,
    buffer: Buffer,
    fresh: FreshNodes,
    chunk: Chunk,
    rewrites: Rewrites,
}

enum Target<'a> {
    New(OnWait<'a>),
    Existing(Writer),
}

#[derive(Default)]
struct Chunk {
    builder: IndexBuilder,
    size: Size,
}

impl<'a> Load<'a> {
    /// Begins a store at `path` that remembers `schema`.
    pub fn first(
        path: &Path,
        schema: &Schema,
        settings: &'a LoadSettings,
        on_wait: OnWait<'a>,
    ) -> Result<Self, Error> {
        require_vacant(path).map_err(|problem| problem.at(path))?;
        let shapes = ShapesFile::new(path, &schema.checked().shapes);
        Ok(Self::new(path.into(), Target::New(on_wait), shapes, schema.clone(), settings))
    }

    /// Begins to add to the store of `writer`.
    pub fn later(writer: Writer, settings: &'a LoadSettings) -> Result<Self, Error> {
        let (shapes, schema) = writer.shapes()?;
        Ok(Self::new(writer.path().into(), Target::Existing(writer), shapes, schema, settings))
    }

    fn new(
        path: PathBuf,
        target: Target<'a>,
        shapes: ShapesFile,
        schema: Schema,
        settings: &'a LoadSettings,
    ) -> Self {
        Self {
            bulk: None,
            staged: None,
            target,
            path,
            shapes,
            schema,
            settings,
            buffer: Buffer::new(settings.buffer_bytes),
            fresh: FreshNodes::random(),
            chunk: Chunk::default(),
            rewrites: Rewrites::default(),
        }
    }

    /// Adds a quad. After an error, the load can only be dropped.
    pub fn insert(&mut self, triple: [TermRef<'_>; 3], graph: Option<TermRef<'_>>) -> Result<(), Error> {
        if !self.buffer.fits_chunk(self.chunk.size) {
            let full = self.take_chunk();
            if let Err(problem) = self.write(full) {
                return Err(problem.at(&self.path));
            }
        }
        self.chunk.builder.insert(triple, graph);
        self.chunk.size.add(triple, graph);
        Ok(())
    }

    /// Makes the data part of the store, if the result conforms. `documents` are the data's files, for the lines
    /// in errors.
    pub fn commit(mut self, documents: &[Document]) -> Result<Change, Error> {
        let is_in_memory = self.staged.is_none();
        if is_in_memory
            && self.buffer.fits_batch(self.chunk.size)
            && let Target::Existing(writer) = self.target
        {
            let data = self.chunk.builder.build();
            let quads = quads::with_fresh_blank_nodes(&data, self.fresh);
            return writer.guarded(&self.shapes, &self.schema, |guard| guard.change_quads([], quads));
        }

        let last = self.take_chunk();
        let rewritten = self.rewrites.warning(&self.schema.checked().prefixes);
        let (inserted, admission) = if is_in_memory && matches!(self.target, Target::New(_)) {
            let stored = if rewritten.is_none() { last } else { Arc::new(quads::as_stored(&last)) };
            let admission = admit(self.schema.checked(), &*stored, documents, self.settings.tolerance)?;
            (self.finish_writing(stored)?.quads_given, admission)
        } else {
            let mut change = is_in_memory.then(|| Arc::clone(&last));
            let written = self.finish_writing(last)?;
            if !written.is_minor() || !self.staged().was_sealed {
                change = None;
            }
            // A new opening reads just the files that would be committed.
            let failed = |problem: Problem| problem.at(&self.path);
            let store = database::open_for_reading(&self.staged().path).map_err(failed)?;
            let quads_after = store.len().map_err(Problem::database).map_err(failed)?;
            (quads_after - written.quads_before, self.validate_on_disk(store, change.as_deref(), documents)?)
        };
        let staged = self.staged.take().expect("a chunk has been written");
        staged.commit(&self.shapes).map_err(|problem| problem.at(&self.path))?;

        let warnings =
            Diagnostics::new(rewritten.into_iter().collect(), self.schema.checked().sources.clone());
        Ok(Change::new(inserted, 0, admission, warnings))
    }

    fn take_chunk(&mut self) -> Arc<Index> {
        let chunk = mem::take(&mut self.chunk).builder.build();
        for [.., object] in chunk.matching([None; 3]) {
            self.rewrites.note(chunk.term(object));
        }
        Arc::new(chunk)
    }

    /// The first chunk makes the staging folder.
    fn write(&mut self, chunk: Arc<Index>) -> Result<&mut BulkWriter, Problem> {
        let bulk = match self.bulk.take() {
            Some(bulk) => bulk,
            None => {
                let (staged, store) = Staged::open(&self.settings.abandonment, || match self.target {
                    Target::New(on_wait) => Staging::empty(&self.path, on_wait),
                    Target::Existing(_) => Staging::copy_of(&self.path, &self.shapes),
                })?;
                self.staged = Some(staged);
                BulkWriter::start(store, self.buffer, self.fresh)?
            }
        };
        let bulk = self.bulk.insert(bulk);
        bulk.write(chunk)?;
        Ok(bulk)
    }

    fn finish_writing(&mut self, last: Arc<Index>) -> Result<Written, Error> {
        let written = self.write(last).and_then(BulkWriter::finish);
        written.map_err(|problem| problem.at(&self.path))
    }

    fn staged(&self) -> &Staged {
        self.staged.as_ref().expect("a chunk has been written")
    }

    /// Validates what `change` can affect, or else all of `store`.
    fn validate_on_disk(
        &self,
        store: Store,
        change: Option<&Index>,
        documents: &[Document],
    ) -> Result<Admission, Error> {
        let checked = self.schema.checked();
        let tolerance = self.settings.tolerance;
        let graph =
            StoreGraph::on_disk(store).with_hierarchy(checked.shapes.theory.hierarchy_terms(&checked.logic));
        let mut documents = documents.to_vec();
        for document in &mut documents {
            if let BlankScope::Data(file) = document.scope {
                document.scope = BlankScope::Stored(file, self.fresh);
            }
        }
        let Some(change) = change else {
            return Ok(admit(checked, &graph, &documents, tolerance)?);
        };
        let mut changed = Vec::new();
        for triple in change.matching([None; 3]) {
            changed.push(triple.map(|id| graph.id(quads::renewed(change.term(id), self.fresh).as_ref())));
        }
        Ok(admit_change(checked, &graph, &changed, &documents, tolerance)?)
    }
}
