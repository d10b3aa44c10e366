//! The shapes of a program that is checked again and again, as in an editor.
//!
//! Reading published shapes takes far longer than checking a program against them. The cache does not watch
//! the files: whoever knows that one has changed clears it.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use lsh_diagnostic::{Diagnostic, Sources, Span};
use lsh_shacl::{Logic, Shapes};

use crate::internal::{CheckedProgram, NamedFile};

/// The files that give a program its shapes.
#[derive(Clone)]
pub struct SchemaFiles {
    pub shapes: Vec<NamedFile>,
    pub hierarchy: Vec<NamedFile>,
    pub graph_shapes: Vec<NamedFile>,
}

impl SchemaFiles {
    fn kinds(&self) -> [&[NamedFile]; 3] {
        [&self.shapes, &self.hierarchy, &self.graph_shapes]
    }

    fn paths(&self) -> [Vec<&PathBuf>; 3] {
        self.kinds().map(|files| files.iter().map(|file| &file.path).collect())
    }

    /// Where each file is named. These places move as the program is edited.
    fn places(&self) -> impl Iterator<Item = Option<Span>> {
        self.kinds().into_iter().flatten().map(|file| file.named_at)
    }
}

/// Keeps the shapes that were read last. Its clones share them.
#[derive(Clone, Default)]
pub struct ShapesCache {
    entry: Arc<Mutex<Option<Entry>>>,
}

struct Entry {
    files: SchemaFiles,
    /// The spans within the shapes count files, so they hold only after this many files of the program's own.
    program_files: usize,
    sources: Sources,
    logic: Logic,
    shapes: Arc<Shapes>,
    graph_shapes: Vec<(Span, Arc<Shapes>)>,
    warnings: Vec<Diagnostic>,
}

impl ShapesCache {
    /// Makes the next check read the shapes again.
    pub fn clear(&self) {
        *self.entry.lock().unwrap_or_else(PoisonError::into_inner) = None;
    }

    /// Gives `program` the shapes of `files`, and tells whether they could be read. `read` does just that, and
    /// is called unless the shapes are at hand.
    pub(crate) fn fill(
        &self,
        files: &SchemaFiles,
        program: &mut CheckedProgram,
        read: impl FnOnce(&mut CheckedProgram) -> bool,
    ) -> bool {
        let mut entry = self.entry.lock().unwrap_or_else(PoisonError::into_inner);
        let program_files = program.sources.file_count();
        if let Some(entry) = &*entry
            && entry.files.paths() == files.paths()
            && entry.program_files == program_files
        {
            entry.restore(files, program);
            return true;
        }
        let earlier_warnings = program.warnings.len();
        if !read(program) {
            return false;
        }
        *entry = Some(Entry {
            files: files.clone(),
            program_files,
            sources: program.sources.clone(),
            logic: program.logic.clone(),
            shapes: Arc::clone(&program.shapes),
            graph_shapes: program.graph_shapes.clone(),
            warnings: program.warnings[earlier_warnings..].to_vec(),
        });
        true
    }
}

impl Entry {
    fn restore(&self, files: &SchemaFiles, program: &mut CheckedProgram) {
        let moved = |span: Span| {
            let places = self.files.places().zip(files.places()).find(|(old, _)| *old == Some(span));
            places.and_then(|(_, new)| new).unwrap_or(span)
        };
        program.sources.continue_with(&self.sources);
        program.logic = self.logic.clone();
        program.shapes = Arc::clone(&self.shapes);
        for (span, shapes) in &self.graph_shapes {
            program.graph_shapes.push((moved(*span), Arc::clone(shapes)));
        }
        for mut warning in self.warnings.iter().cloned() {
            for label in &mut warning.labels {
                label.span = moved(label.span);
            }
            program.warnings.push(warning);
        }
    }
}
