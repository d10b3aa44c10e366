//! Reading a program's files, following its imports.

use std::path::{Path, PathBuf};

use lsh_diagnostic::{Code, Diagnostic, FileId, Sources, Span};
use lsh_rdf::read::{Loader, normalize_path, read_text};
use lsh_syntax::ast::{FileKind, Item, Module};

use crate::internal::NamedFile;

const MAX_IMPORT_DEPTH: usize = 200;

pub struct Loaded {
    pub module: Module,
    pub file: FileId,
    identity: PathBuf,
    /// Positions in [`Modules::loaded`].
    pub imports: Vec<usize>,
}

pub struct Modules<'a> {
    loader: &'a dyn Loader,
    sources: &'a mut Sources,
    diagnostics: &'a mut Vec<Diagnostic>,
    /// Each after those it imports.
    pub loaded: Vec<Loaded>,
    /// The shapes, hierarchy and data files that the modules name.
    pub files: Vec<(FileKind, NamedFile)>,
    /// The chain of imports being followed.
    open: Vec<PathBuf>,
}

impl<'a> Modules<'a> {
    pub fn new(
        loader: &'a dyn Loader,
        sources: &'a mut Sources,
        diagnostics: &'a mut Vec<Diagnostic>,
    ) -> Self {
        Self { loader, sources, diagnostics, loaded: Vec::new(), files: Vec::new(), open: Vec::new() }
    }

    /// `None` if the file, or one that it imports, cannot be loaded.
    pub fn load(&mut self, path: &Path, named_at: Option<Span>) -> Option<usize> {
        let identity = self.loader.identity(path);
        if let Some(known) = self.loaded.iter().position(|it| it.identity == identity) {
            return Some(known);
        }
        if let Some(span) =
            named_at.filter(|_| self.open.contains(&identity) || self.open.len() > MAX_IMPORT_DEPTH)
        {
            self.diagnostics.push(match self.open.contains(&identity) {
                true => Diagnostic::new(Code::ImportCycle, format!("`{}` imports itself", path.display()))
                    .at(span, "this import closes the cycle")
                    .help("move what the files share into a third one"),
                false => Diagnostic::new(
                    Code::TooDeep,
                    format!("imports are nested more than {MAX_IMPORT_DEPTH} deep"),
                )
                .at(span, "the limit is passed here"),
            });
            return None;
        }
        let text = read_text(self.loader, path)
            .map_err(|error| self.diagnostics.push(error.diagnostic(self.sources, named_at)))
            .ok()?;
        Some(self.add(path, text))
    }

    /// Adds a module whose text is at hand, with its imports.
    pub fn add(&mut self, path: &Path, text: String) -> usize {
        let identity = self.loader.identity(path);
        let file = self.sources.add(path.display().to_string(), text);
        let module = lsh_syntax::parse(file, self.sources.text(file), self.diagnostics);
        self.open.push(identity.clone());
        let mut imports = Vec::new();
        for item in &module.items {
            let (kind, name) = match item {
                Item::File(kind, name) => (kind, name),
                Item::Graph(_, file) => (&FileKind::GraphShapes, file),
                _ => continue,
            };
            let joined = path.parent().unwrap_or(Path::new("")).join(&name.text);
            // Folding `..` reads better, but behind a symbolic link it would name another file.
            let path = Some(normalize_path(&joined))
                .filter(|short| self.loader.identity(short) == self.loader.identity(&joined))
                .unwrap_or(joined);
            match kind {
                FileKind::Import => imports.push(self.load(&path, Some(name.span))),
                _ => self.files.push((*kind, NamedFile { path, named_at: Some(name.span) })),
            }
        }
        self.open.pop();
        let is_complete = imports.iter().all(Option::is_some);
        self.loaded.push(Loaded {
            module: Module { is_whole: module.is_whole && is_complete, ..module },
            file,
            identity,
            imports: imports.into_iter().flatten().collect(),
        });
        self.loaded.len() - 1
    }
}
