//! The pipeline that every kind of input goes through: load the modules, read the shapes, and check.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsh_diagnostic::{Diagnostic, Sources, with_deep_stack};
use lsh_rdf::read::{Document, Loader, read_text};
use lsh_shacl::logic::Literals;
use lsh_shacl::{Logic, Shapes};
use lsh_syntax::ast::Module;
use lsh_types::core::Global;
use lsh_types::{Checker, Exports, Mention, Role};

use crate::internal::{CheckedProgram, NamedFile, query_file, read_schema};
use crate::modules::{LoadedModule, ModuleLoader, NamedFiles};
use crate::rdf11::check_with_fallback;
use crate::shapes_cache::{SchemaFiles, ShapesCache};
use crate::{Diagnostics, Program, archive, query_module};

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
    pub(crate) shapes_cache: Option<ShapesCache>,
}

/// What to compile.
pub(crate) enum Root<'a> {
    File(&'a Path),
    /// A file in an editor. It is checked as far as it goes, and its mentions are kept.
    Draft(&'a Path),
    /// The shapes alone, with no program and no standard library.
    Shapes,
    /// The inputs of a REPL.
    Inputs(&'a [Input]),
}

/// One input of a REPL.
#[derive(Clone)]
pub(crate) struct Input {
    /// The name that stands for the input in diagnostics.
    pub name: String,
    pub text: String,
}

/// The outcome of compiling. Its core is meaningless if the warnings include errors.
pub(crate) struct Compiled {
    pub program: CheckedProgram,
    pub mentions: Vec<Mention>,
}

impl Compiled {
    /// The program, unless it has errors.
    pub fn accepted(self) -> Result<CheckedProgram, Diagnostics> {
        let program = self.program;
        if program.warnings.iter().any(Diagnostic::is_error) {
            return Err(Diagnostics::new(program.warnings, program.sources));
        }
        Ok(program)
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
            shapes_cache: None,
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

    /// Sets the shapes file for a program that names none.
    #[doc(hidden)]
    pub fn with_fallback_shapes(self, fallback_shapes: Option<PathBuf>) -> Self {
        Self { fallback_shapes, ..self }
    }

    /// Takes a program's shapes from `cache`, as long as the program names the same files.
    #[doc(hidden)]
    pub fn with_shapes_cache(self, cache: ShapesCache) -> Self {
        Self { shapes_cache: Some(cache), ..self }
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
    /// The file may be source, what [`Compiler::build`] made, or a SPARQL query in a `.rq` or `.sparql` file.
    pub fn check(&self, path: impl AsRef<Path>) -> Result<Program, Diagnostics> {
        let path = path.as_ref();
        let program = if archive::is_archive(&*self.loader, path) {
            archive::check(self, path)?
        } else {
            self.compile(Root::File(path)).accepted()?
        };
        Ok(Program(Arc::new(program)))
    }

    /// Checks the program at `path`, and gives the content of a `.lshc` file: the program with all that it
    /// needs but its data.
    pub fn build(&self, path: impl AsRef<Path>) -> Result<Vec<u8>, Diagnostics> {
        archive::build(self, path.as_ref())
    }

    pub(crate) fn compile(&self, root: Root<'_>) -> Compiled {
        let program = CheckedProgram { logic: Logic::new(self.literals), ..CheckedProgram::default() };
        let mut compiled = Compiled { program, mentions: vec![] };
        with_deep_stack(|| self.run_passes(&root, &mut compiled));
        compiled
    }

    /// Runs the passes in order, and stops when one of them leaves nothing for the next to work on.
    fn run_passes(&self, root: &Root<'_>, compiled: &mut Compiled) {
        if let Root::File(path) = root
            && query_file::is_query(path)
            && !read_text(&*self.loader, path).is_ok_and(|text| query_module::has_parameters(&text))
        {
            self.run_passes(&Root::Shapes, compiled);
            query_file::add_query(&self.loader, path, &mut compiled.program);
            return;
        }
        let program = &mut compiled.program;
        let mut modules = ModuleLoader::new(&*self.loader, &mut program.sources, &mut program.warnings);
        match root {
            Root::File(path) | Root::Draft(path) => {
                let Some(main) = modules.load(path, None) else { return };
                modules.loaded[main].role = Role::Main;
            }
            Root::Shapes => modules.add_input("<schema>", ""),
            Root::Inputs(inputs) => {
                for input in *inputs {
                    modules.add_input(&input.name, &input.text);
                }
            }
        }
        let ModuleLoader { loaded, files, .. } = modules;

        let mut hierarchy = NamedFile::all(&self.hierarchy);
        hierarchy.extend_from_slice(&files.hierarchy);
        let schema_files = SchemaFiles {
            shapes: self.shapes_files(&files, &loaded),
            hierarchy,
            graph_shapes: files.graph_shapes,
        };
        let data = if matches!(root, Root::Shapes) { &self.data[..] } else { &[] };
        let read = |program: &mut CheckedProgram| self.read_all_shapes(&schema_files, data, program);
        let has_shapes = match &self.shapes_cache {
            Some(cache) => cache.fill(&schema_files, program, read),
            None => read(program),
        };
        if !has_shapes {
            return;
        }
        program.data = files.data;

        let is_draft = matches!(root, Root::Draft(_));
        let is_whole = loaded.iter().all(|loaded| loaded.module.is_whole);
        if !is_whole && !is_draft {
            return;
        }
        let library = match root {
            Root::Shapes => Vec::new(),
            _ => parse_library(&mut program.sources, &mut program.warnings),
        };
        let earlier_diagnostics = program.warnings.len();
        compiled.mentions = check_modules(program, &library, &loaded, is_draft);
        // A lost declaration would make the checker's errors mislead.
        if !is_whole {
            program.warnings.truncate(earlier_diagnostics);
        }
    }

    /// Chooses between the compiler's shapes files and those that the modules name.
    fn shapes_files(&self, named: &NamedFiles, modules: &[LoadedModule]) -> Vec<NamedFile> {
        // A file that is named at the prompt of a REPL is added to the others, and is never overridden.
        let is_from_prompt = |file: &NamedFile| {
            let naming_file = file.named_at.map(|span| span.file);
            modules.iter().any(|module| module.role == Role::Input && Some(module.file) == naming_file)
        };
        if let Some(replacements) = &self.shapes {
            let mut files = NamedFile::all(replacements);
            files.extend(named.shapes.iter().filter(|file| is_from_prompt(file)).cloned());
            return files;
        }
        let mut files = Vec::new();
        if named.shapes.iter().all(is_from_prompt) {
            files = NamedFile::all(self.fallback_shapes.as_slice());
        }
        files.extend_from_slice(&named.shapes);
        files
    }

    /// Gives `program` the shapes of its data and of its graph types, and tells whether they could be read.
    fn read_all_shapes(&self, files: &SchemaFiles, data: &[Document], program: &mut CheckedProgram) -> bool {
        let Some(shapes) = self.read_shapes(&files.shapes, &files.hierarchy, data, program) else {
            return false;
        };
        program.shapes = shapes.into();
        for file in &files.graph_shapes {
            let span = file.named_at.expect("a declaration names the shapes of each graph type");
            let Some(shapes) = self.read_shapes(std::slice::from_ref(file), &[], &[], program) else {
                return false;
            };
            program.graph_shapes.push((span, shapes.into()));
        }
        true
    }

    fn read_shapes(
        &self,
        shapes: &[NamedFile],
        hierarchy: &[NamedFile],
        data: &[Document],
        program: &mut CheckedProgram,
    ) -> Option<Shapes> {
        let CheckedProgram { logic, sources, warnings, .. } = program;
        read_schema(&self.loader, [shapes, hierarchy], data, logic, sources, warnings)
    }
}

fn parse_library(sources: &mut Sources, diagnostics: &mut Vec<Diagnostic>) -> Vec<Module> {
    let mut modules = Vec::new();
    for &(name, text) in lsh_stdlib::MODULES {
        modules.push(lsh_syntax::parse(sources.add(name, text), text, diagnostics));
    }
    modules
}

/// Checks more modules into `program`.
pub(crate) fn check_modules(
    program: &mut CheckedProgram,
    library: &[Module],
    modules: &[LoadedModule],
    keeps_mentions: bool,
) -> Vec<Mention> {
    let check_once = |logic: &mut Logic, globals, counts_rows| {
        let mut checker = Checker::new(logic, &program.shapes, &program.sources)
            .resuming(&program.scope, globals)
            .with_graph_shapes(&program.graph_shapes)
            .keeping_mentions(keeps_mentions)
            .counting_rows(counts_rows);
        for module in library {
            checker.module(module, &[], Role::Library);
        }
        let mut exports: Vec<Exports> = Vec::new();
        for loaded in modules {
            let imports: Vec<&Exports> = loaded.imports.iter().map(|&import| &exports[import]).collect();
            exports.push(checker.module(&loaded.module, &imports, loaded.role));
        }
        checker.finish()
    };
    // A narrower argument makes a partial application take less, so `nonempty` can refuse a program that is right.
    let check = |logic: &mut Logic, globals: Vec<Global>| {
        let earlier = globals.len();
        let counted = check_once(logic, globals, true);
        if !counted.has_counted_rows || !counted.diagnostics.iter().any(Diagnostic::is_error) {
            return counted;
        }
        let uncounted = check_once(logic, counted.globals[..earlier].to_vec(), false);
        if uncounted.diagnostics.iter().any(Diagnostic::is_error) { counted } else { uncounted }
    };
    let globals = std::mem::take(&mut program.globals);
    let checked = check_with_fallback(&mut program.logic, &mut program.absent_terms, globals, &check);
    program.warnings.extend(checked.diagnostics);
    program.reliances.extend(checked.reliances);
    program.reliances.sort_unstable();
    program.has_queries |= checked.has_queries;
    program.prefixes = checked.scope.prefixes().clone();
    program.globals = checked.globals;
    program.scope = checked.scope;
    checked.mentions
}
