//! The one driver: load, read the shapes, check.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsh_diagnostic::{Diagnostic, Sources, with_deep_stack};
use lsh_rdf::read::{Document, Loader};
use lsh_shacl::logic::Literals;
use lsh_shacl::{Logic, Shapes};
use lsh_syntax::ast::{FileKind, Module};
use lsh_types::{Checker, Exports, Mention, Role};

use crate::internal::{CheckedProgram, NamedFile, read_schema};
use crate::modules::{Loaded, Modules};
use crate::{Diagnostics, Program, archive};

/// Checks programs whose files come from one [`Loader`].
#[derive(Clone)]
pub struct Compiler {
    pub(crate) loader: Arc<dyn Loader>,
    pub(crate) literals: Literals,
    pub(crate) shapes: Option<Vec<PathBuf>>,
    pub(crate) hierarchy: Vec<PathBuf>,
    pub(crate) fallback_shapes: Option<PathBuf>,
    /// The data files that will be validated. A shapes file among them shares its blank nodes with the data.
    pub(crate) data: Vec<Document>,
}

/// What to compile.
pub(crate) enum Root<'a> {
    File(&'a Path),
    /// A file in an editor. It is checked as far as it goes, and its mentions are kept.
    Draft(&'a Path),
    /// The shapes alone, with no program and no standard library.
    Shapes,
    /// The inputs of a REPL, each with a name.
    Inputs(&'a [(String, String)]),
}

/// The outcome of compiling. Its core is meaningless if the warnings include errors.
pub(crate) struct Compiled {
    pub parts: CheckedProgram,
    pub mentions: Vec<Mention>,
}

impl Compiled {
    pub fn accepted(self) -> Result<CheckedProgram, Diagnostics> {
        match self.parts.warnings.iter().any(Diagnostic::is_error) {
            true => Err(Diagnostics::new(self.parts.warnings, self.parts.sources)),
            false => Ok(self.parts),
        }
    }
}

impl Compiler {
    /// A compiler for programs that run on data files, whose literals stay as written.
    pub fn new(loader: impl Loader + 'static) -> Self {
        Self {
            loader: Arc::new(loader),
            literals: Literals::Exact,
            shapes: None,
            hierarchy: vec![],
            fallback_shapes: None,
            data: vec![],
        }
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

    /// The shapes for a program that names none.
    #[doc(hidden)]
    pub fn with_fallback_shapes(self, fallback_shapes: Option<PathBuf>) -> Self {
        Self { fallback_shapes, ..self }
    }

    /// Reads shapes for these data files, and for their kind of literals.
    #[doc(hidden)]
    pub fn for_data(self, literals: Literals, data: Vec<Document>) -> Self {
        Self { literals, data, ..self }
    }

    /// Whether `shapes`, as this compiler reads them, are what they would be after [`Compiler::for_data`].
    #[doc(hidden)]
    pub fn is_for_data(&self, literals: Literals, data: &[Document], shapes: &[PathBuf]) -> bool {
        let position_among = |documents: &[Document], path: &Path| {
            let identity = self.loader.identity(path);
            documents.iter().position(|document| self.loader.identity(&document.path) == identity)
        };
        self.literals == literals
            && shapes.iter().all(|path| position_among(&self.data, path) == position_among(data, path))
    }

    #[doc(hidden)]
    pub fn has_hierarchy(&self) -> bool {
        !self.hierarchy.is_empty()
    }

    /// Reads shapes into a logic that has others already. Their warnings are dropped.
    #[doc(hidden)]
    pub fn read_shapes_into(
        &self,
        paths: &[PathBuf],
        logic: &mut Logic,
        sources: &mut Sources,
    ) -> Result<Shapes, Diagnostics> {
        let files = [&NamedFile::all(paths)[..], &NamedFile::all(&self.hierarchy)];
        let mut diagnostics = Vec::new();
        let shapes =
            with_deep_stack(|| read_schema(&self.loader, files, &[], logic, sources, &mut diagnostics));
        shapes.ok_or_else(|| Diagnostics::new(diagnostics, sources.clone()))
    }

    /// Takes the `rdfs:subClassOf` triples of these files to be in all data, as a `hierarchy` declaration does.
    pub fn with_hierarchy(self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        Self { hierarchy: paths.into_iter().map(|path| path.as_ref().into()).collect(), ..self }
    }

    /// Checks the program at `path`, with its imports and shapes. It does not touch the data.
    /// The file may be source, or what [`Compiler::build`] made.
    pub fn check(&self, path: impl AsRef<Path>) -> Result<Program, Diagnostics> {
        let path = path.as_ref();
        let parts = match archive::is_archive(&*self.loader, path) {
            true => archive::check(self, path),
            false => self.compile(Root::File(path)).accepted(),
        };
        parts.map(|parts| Program(Arc::new(parts)))
    }

    /// Checks the program at `path`, and gives the content of a `.lshc` file: the program with all that it
    /// needs but its data.
    pub fn build(&self, path: impl AsRef<Path>) -> Result<Vec<u8>, Diagnostics> {
        archive::build(self, path.as_ref())
    }

    pub(crate) fn compile(&self, root: Root<'_>) -> Compiled {
        let parts = CheckedProgram { logic: Logic::new(self.literals), ..CheckedProgram::default() };
        let mut compiled = Compiled { parts, mentions: vec![] };
        with_deep_stack(|| self.run_passes(&root, &mut compiled));
        compiled
    }

    /// `None` if a pass left nothing for the next to work on.
    fn run_passes(&self, root: &Root<'_>, compiled: &mut Compiled) -> Option<()> {
        let parts = &mut compiled.parts;
        let (sources, logic, warnings) = (&mut parts.sources, &mut parts.logic, &mut parts.warnings);
        let mut modules = Modules::new(&*self.loader, sources, warnings);
        let (roots, role) = match root {
            Root::File(path) | Root::Draft(path) => (vec![modules.load(path, None)?], Role::Main),
            Root::Shapes => (vec![modules.add("<schema>".as_ref(), String::new())], Role::Input),
            Root::Inputs(inputs) => (
                inputs.iter().map(|(name, text)| modules.add(name.as_ref(), text.clone())).collect(),
                Role::Input,
            ),
        };
        let Modules { loaded, files, .. } = modules;
        let named = |kind| files.iter().filter(move |(it, _)| *it == kind).map(|(_, file)| file.clone());
        // What is typed into a REPL is never overridden.
        let is_typed = |file: &NamedFile| {
            role == Role::Input
                && roots.iter().any(|&at| Some(loaded[at].file) == file.named_at.map(|it| it.file))
        };
        let mut shapes = NamedFile::all(self.shapes.as_deref().unwrap_or_default());
        if self.shapes.is_none() && named(FileKind::Shapes).all(|file| is_typed(&file)) {
            shapes.extend(NamedFile::all(self.fallback_shapes.as_slice()));
        }
        shapes.extend(named(FileKind::Shapes).filter(|file| self.shapes.is_none() || is_typed(file)));
        let hierarchy: Vec<_> =
            NamedFile::all(&self.hierarchy).into_iter().chain(named(FileKind::Hierarchy)).collect();
        let data = if matches!(root, Root::Shapes) { &self.data[..] } else { &[] };
        parts.shapes =
            read_schema(&self.loader, [&shapes, &hierarchy], data, logic, sources, warnings)?.into();
        for file in named(FileKind::GraphShapes) {
            let shapes =
                read_schema(&self.loader, [std::slice::from_ref(&file), &[]], &[], logic, sources, warnings)?;
            parts.graph_shapes.push((file.named_at?, shapes.into()));
        }
        parts.data = named(FileKind::Data).collect();

        let (is_draft, is_whole) =
            (matches!(root, Root::Draft(_)), loaded.iter().all(|it| it.module.is_whole));
        (is_whole || is_draft).then_some(())?;
        let library = if matches!(root, Root::Shapes) { vec![] } else { library(sources, warnings) };
        let syntax_errors = warnings.len();
        let role_of = |at| if roots.contains(&at) { role } else { Role::Imported };
        compiled.mentions = check_modules(parts, &library, &loaded, &role_of, is_draft);
        // A lost declaration would make the checker's errors mislead.
        if !is_whole {
            parts.warnings.truncate(syntax_errors);
        }
        Some(())
    }
}

fn library(sources: &mut Sources, diagnostics: &mut Vec<Diagnostic>) -> Vec<Module> {
    let parse = |(name, text): &(&str, &str)| lsh_syntax::parse(sources.add(*name, *text), text, diagnostics);
    lsh_stdlib::MODULES.iter().map(parse).collect()
}

/// Checks more modules into `parts`.
pub(crate) fn check_modules(
    parts: &mut CheckedProgram,
    library: &[Module],
    modules: &[Loaded],
    role_of: &dyn Fn(usize) -> Role,
    keeps_mentions: bool,
) -> Vec<Mention> {
    let mut checker = Checker::new(&mut parts.logic, &parts.shapes, &parts.sources)
        .resuming(&parts.scope, std::mem::take(&mut parts.globals))
        .with_graph_shapes(&parts.graph_shapes)
        .keeping_mentions(keeps_mentions);
    library.iter().for_each(|module| drop(checker.module(module, &[], Role::Library)));
    let mut exports: Vec<Exports> = Vec::new();
    for (at, it) in modules.iter().enumerate() {
        let imports: Vec<&Exports> = it.imports.iter().map(|&import| &exports[import]).collect();
        exports.push(checker.module(&it.module, &imports, role_of(at)));
    }
    let checked = checker.finish();
    parts.warnings.extend(checked.diagnostics);
    parts.reliances.extend(checked.reliances);
    parts.reliances.sort_unstable();
    parts.has_queries |= checked.has_queries;
    parts.prefixes = checked.scope.prefixes().clone();
    (parts.globals, parts.scope) = (checked.globals, checked.scope);
    checked.mentions
}
