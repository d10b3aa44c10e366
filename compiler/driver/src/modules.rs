//! Reading a program's files, following its imports.

use std::path::{Path, PathBuf};

use lsh_diagnostic::{Code, Diagnostic, FileId, Sources, Span};
use lsh_rdf::read::{Loader, normalize_path, read_text};
use lsh_syntax::ast::{FileKind, Item, Module};
use lsh_types::Role;

use crate::internal::{NamedFile, is_query};
use crate::query_module;

const MAX_IMPORT_DEPTH: usize = 200;

pub struct LoadedModule {
    pub module: Module,
    pub file: FileId,
    identity: PathBuf,
    pub role: Role,
    /// The imported modules, as positions in [`ModuleLoader::loaded`].
    pub imports: Vec<usize>,
}

/// The files other than programs that the modules name, each kind in the order of its declarations.
#[derive(Default)]
pub struct NamedFiles {
    pub shapes: Vec<NamedFile>,
    pub hierarchy: Vec<NamedFile>,
    pub data: Vec<NamedFile>,
    pub graph_shapes: Vec<NamedFile>,
}

pub struct ModuleLoader<'a> {
    loader: &'a dyn Loader,
    sources: &'a mut Sources,
    diagnostics: &'a mut Vec<Diagnostic>,
    /// Each module comes after those that it imports.
    pub loaded: Vec<LoadedModule>,
    pub files: NamedFiles,
    /// The chain of imports being followed.
    open: Vec<PathBuf>,
}

impl<'a> ModuleLoader<'a> {
    pub fn new(
        loader: &'a dyn Loader,
        sources: &'a mut Sources,
        diagnostics: &'a mut Vec<Diagnostic>,
    ) -> Self {
        Self {
            loader,
            sources,
            diagnostics,
            loaded: Vec::new(),
            files: NamedFiles::default(),
            open: Vec::new(),
        }
    }

    /// Loads a file with its imports, and gives its position. It gives `None` after reporting why it cannot.
    pub fn load(&mut self, path: &Path, named_at: Option<Span>) -> Option<usize> {
        let identity = self.loader.identity(path);
        if let Some(known) = self.loaded.iter().position(|module| module.identity == identity) {
            return Some(known);
        }
        if let Some(span) = named_at
            && let Some(error) = self.refuse_import(path, &identity, span)
        {
            self.diagnostics.push(error);
            return None;
        }
        match read_text(self.loader, path) {
            Ok(text) => Some(self.add(path, text, Role::Imported)),
            Err(error) => {
                self.diagnostics.push(error.diagnostic(self.sources, named_at));
                None
            }
        }
    }

    fn refuse_import(&self, path: &Path, identity: &PathBuf, span: Span) -> Option<Diagnostic> {
        if self.open.contains(identity) {
            let error = Diagnostic::new(Code::ImportCycle, format!("`{}` imports itself", path.display()));
            return Some(
                error
                    .at(span, "this import closes the cycle")
                    .help("move what the files share into a third one"),
            );
        }
        if self.open.len() > MAX_IMPORT_DEPTH {
            let error = Diagnostic::new(
                Code::TooDeep,
                format!("imports are nested more than {MAX_IMPORT_DEPTH} deep"),
            );
            return Some(error.at(span, "the limit is passed here"));
        }
        None
    }

    /// Adds an input of a REPL, with its imports. It is then the last of the loaded modules.
    pub fn add_input(&mut self, name: &str, text: &str) {
        self.add(name.as_ref(), text.into(), Role::Input);
    }

    /// Adds a module whose text is at hand, with its imports.
    fn add(&mut self, path: &Path, text: String, role: Role) -> usize {
        let identity = self.loader.identity(path);
        let file = self.sources.add(path.display().to_string(), text);
        let parse = match role {
            Role::Input => lsh_syntax::parse_input,
            _ if self.open.is_empty() && is_query(path) => query_module::parse,
            _ => lsh_syntax::parse,
        };
        let mut module = parse(file, self.sources.text(file), self.diagnostics);
        self.open.push(identity.clone());
        let mut imports = Vec::new();
        for item in &module.items {
            let (kind, name) = match item {
                Item::File(kind, name) => (*kind, name),
                Item::Graph(_, file) => (FileKind::GraphShapes, file),
                _ => continue,
            };
            let named = NamedFile { path: self.resolve(path, &name.text), named_at: Some(name.span) };
            match kind {
                FileKind::Shapes => self.files.shapes.push(named),
                FileKind::Hierarchy => self.files.hierarchy.push(named),
                FileKind::Data => self.files.data.push(named),
                FileKind::GraphShapes => self.files.graph_shapes.push(named),
                FileKind::Import => match self.load(&named.path, named.named_at) {
                    Some(import) => imports.push(import),
                    None => module.is_whole = false,
                },
            }
        }
        self.open.pop();
        self.loaded.push(LoadedModule { module, file, identity, role, imports });
        self.loaded.len() - 1
    }

    /// The path of the file that the module at `module_path` calls `name`.
    fn resolve(&self, module_path: &Path, name: &str) -> PathBuf {
        let joined = module_path.parent().unwrap_or(Path::new("")).join(name);
        // Folding `..` reads better, but behind a symbolic link it would name another file.
        let folded = normalize_path(&joined);
        if self.loader.identity(&folded) == self.loader.identity(&joined) { folded } else { joined }
    }
}
