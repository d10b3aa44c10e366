//! The one driver: load, read the shapes, check.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsh_diagnostic::{Diagnostic, Sources, with_deep_stack};
use lsh_rdf::read::Loader;
use lsh_shacl::Logic;
use lsh_shacl::logic::Literals;
use lsh_syntax::ast::FileKind;
use lsh_types::{Checker, Exports, Role};

use crate::internal::read_schema;
use crate::internal::{NamedFile, Parts};
use crate::modules::Modules;
use crate::{Diagnostics, Program};

/// Checks programs whose files come from one [`Loader`].
#[derive(Clone)]
pub struct Compiler {
    loader: Arc<dyn Loader>,
    literals: Literals,
    shapes: Option<Vec<PathBuf>>,
}

impl Compiler {
    /// A compiler for programs that run on data files, whose literals stay as written.
    pub fn new(loader: impl Loader + 'static) -> Self {
        Self { loader: Arc::new(loader), literals: Literals::Exact, shapes: None }
    }

    /// Checks for an Oxigraph store instead. A store rewrites literals, `"01"^^xsd:int` to `1` for one,
    /// so the shapes are rewritten to match.
    pub fn for_store(self) -> Self {
        Self { literals: Literals::Normalized, ..self }
    }

    /// Checks against these shapes files, in place of those that a program names.
    pub fn with_shapes(self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        Self { shapes: Some(paths.into_iter().map(|path| path.as_ref().into()).collect()), ..self }
    }

    /// Checks the program at `path`, with its imports and shapes. It does not touch the data.
    pub fn check(&self, path: impl AsRef<Path>) -> Result<Program, Diagnostics> {
        let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
        match with_deep_stack(|| self.compile(path.as_ref(), &mut sources, &mut diagnostics)) {
            Some(parts) => Ok(Program(Arc::new(parts))),
            None => Err(Diagnostics::new(diagnostics, sources)),
        }
    }

    fn compile(
        &self,
        path: &Path,
        sources: &mut Sources,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Parts> {
        let mut modules = Modules::new(&*self.loader, sources, diagnostics);
        modules.load(path, None)?;
        let Modules { loaded, files, .. } = modules;
        let named = |kind| -> Vec<NamedFile> {
            files.iter().filter(|(it, _)| *it == kind).map(|(_, file)| file.clone()).collect()
        };
        let mut logic = Logic::new(self.literals);
        let shapes = self.shapes.as_deref().map_or_else(|| named(FileKind::Shapes), NamedFile::all);
        let shapes = read_schema(
            &self.loader,
            [&shapes, &named(FileKind::Hierarchy)],
            &[],
            &mut logic,
            sources,
            diagnostics,
        )?;
        if !loaded.iter().all(|it| it.module.is_whole) {
            return None;
        }
        let parse =
            |(name, text): &(&str, &str)| lsh_syntax::parse(sources.add(*name, *text), text, diagnostics);
        let library: Vec<_> = lsh_stdlib::MODULES.iter().map(parse).collect();

        let mut checker = Checker::new(&mut logic, &shapes, sources);
        library.iter().for_each(|module| drop(checker.module(module, &[], Role::Library)));
        let mut exports: Vec<Exports> = Vec::new();
        for (at, it) in loaded.iter().enumerate() {
            let imports: Vec<&Exports> = it.imports.iter().map(|&import| &exports[import]).collect();
            exports.push(checker.module(
                &it.module,
                &imports,
                if at + 1 == loaded.len() { Role::Main } else { Role::Imported },
            ));
        }
        let checked = checker.finish();
        diagnostics.extend(checked.diagnostics);
        if diagnostics.iter().any(Diagnostic::is_error) {
            return None;
        }
        let mut prefixes = exports.pop()?.prefixes;
        prefixes.fill_from(&shapes.prefixes);
        Some(Parts {
            sources: sources.clone(),
            logic,
            shapes,
            prefixes,
            globals: checked.globals,
            reliances: checked.reliances,
            data: named(FileKind::Data),
            has_queries: checked.has_queries,
            warnings: std::mem::take(diagnostics),
        })
    }
}
