//! The programs that the editor has open, and what is kept of each between keystrokes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsh_compiler::internal::{Analysis, ShapesCache};
use lsh_compiler::{Compiler, Loader};
use lsp_types::{PublishDiagnosticsParams, TextDocumentItem, Uri};

use super::buffers::Buffers;
use super::features::Document;
use super::uris;

pub struct Workspace {
    buffers: Buffers,
    programs: BTreeMap<PathBuf, OpenProgram>,
    library_manual: &'static str,
}

struct OpenProgram {
    uri: Uri,
    /// The analysis is dropped when a file changes, and made again before it is needed.
    analysis: Option<Analysis>,
    /// The shapes outlast the changes to programs.
    shapes: ShapesCache,
}

impl OpenProgram {
    fn compiler(&self, buffers: &Buffers) -> Compiler {
        Compiler::new(buffers.clone()).with_shapes_cache(self.shapes.clone())
    }
}

impl Workspace {
    pub fn new(loader: Arc<dyn Loader>, library_manual: &'static str) -> Self {
        Self { buffers: Buffers::new(loader), programs: BTreeMap::new(), library_manual }
    }

    pub fn open(&mut self, TextDocumentItem { uri, language_id, text, .. }: TextDocumentItem) {
        let path = uris::path(&uri);
        if language_id == "lsh" || path.extension().is_some_and(|extension| extension == "lsh") {
            self.programs
                .insert(path.clone(), OpenProgram { uri, analysis: None, shapes: ShapesCache::default() });
        }
        self.buffers.set(&path, text);
        self.note_change(&path);
    }

    pub fn change(&mut self, uri: &Uri, text: String) {
        let path = uris::path(uri);
        self.buffers.set(&path, text);
        self.note_change(&path);
    }

    /// Closes a buffer. If it is a program, the result withdraws its diagnostics.
    pub fn close(&mut self, uri: &Uri) -> Option<PublishDiagnosticsParams> {
        let path = uris::path(uri);
        self.buffers.close(&path);
        self.note_change(&path);
        let program = self.programs.remove(&path)?;
        Some(PublishDiagnosticsParams::new(program.uri, Vec::new(), None))
    }

    fn note_change(&mut self, path: &Path) {
        if self.programs.contains_key(path) {
            self.forget_analyses();
        } else if self.buffers.is_used(path) {
            self.forget_shapes();
        }
    }

    fn forget_analyses(&mut self) {
        for program in self.programs.values_mut() {
            program.analysis = None;
        }
    }

    fn forget_shapes(&mut self) {
        for program in self.programs.values() {
            program.shapes.clear();
        }
        self.forget_analyses();
    }

    /// Analyses each program whose analysis is out of date, and gives the diagnostics of those.
    pub fn refresh(&mut self) -> Vec<PublishDiagnosticsParams> {
        if self.buffers.take_changes() {
            self.forget_shapes();
        }
        let mut refreshed = Vec::new();
        for (path, program) in &mut self.programs {
            if program.analysis.is_none() {
                program.analysis = Some(Analysis::of(&program.compiler(&self.buffers), path));
                refreshed.push(program.uri.clone());
            }
        }
        let mut published = Vec::new();
        for uri in refreshed {
            let diagnostics = self.document(&uri).expect("the program is open").diagnostics();
            published.push(PublishDiagnosticsParams::new(uri, diagnostics, None));
        }
        published
    }

    /// The open program at `uri`, as of the last [`Workspace::refresh`].
    pub fn document(&self, uri: &Uri) -> Option<Document<'_>> {
        let (path, program) = self.programs.get_key_value(&uris::path(uri))?;
        Some(Document {
            uri: &program.uri,
            path,
            text: self.buffers.text(path).unwrap_or_default(),
            compiler: program.compiler(&self.buffers),
            library_manual: self.library_manual,
            analysis: program.analysis.as_ref().expect("analyses are refreshed before a request is answered"),
        })
    }
}
