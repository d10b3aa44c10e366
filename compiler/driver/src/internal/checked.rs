//! All that checking a program produces.

use std::path::PathBuf;
use std::sync::Arc;

use lsh_diagnostic::{Diagnostic, Sources, Span, with_deep_stack};
use lsh_rdf::Prefixes;
use lsh_rdf::read::{BlankScope, Document, Loader};
use lsh_shacl::{Logic, Shapes};
use lsh_types::core::{Global, Reliance};
use lsh_types::{Checker, Description, Parameter, Scope, Type, TypePrinter, WrittenFormula};

use crate::Diagnostics;
use crate::rdf11::AbsentTerms;

/// A file that a program or a command line names.
#[derive(Clone, Debug)]
pub struct NamedFile {
    pub path: PathBuf,
    pub named_at: Option<Span>,
}

impl NamedFile {
    pub fn all(paths: &[PathBuf]) -> Vec<Self> {
        paths.iter().map(|path| Self { path: path.clone(), named_at: None }).collect()
    }

    pub fn documents(
        files: &[Self],
        loader: &Arc<dyn Loader>,
        scope: fn(usize) -> BlankScope,
    ) -> Vec<Document> {
        Document::all(loader, files.iter().map(|file| &file.path), scope)
    }

    /// Where `document`, one of `files`, is named.
    pub fn place(files: &[Self], document: &Document) -> Option<Span> {
        files.iter().find(|file| file.path == document.path)?.named_at
    }
}

/// A program's core terms, with the shapes and the sources that they refer to.
#[derive(Clone, Debug, Default)]
pub struct CheckedProgram {
    pub sources: Sources,
    pub logic: Logic,
    pub shapes: Arc<Shapes>,
    /// The shapes of each graph type, by the place that names their file.
    pub graph_shapes: Vec<(Span, Arc<Shapes>)>,
    /// The prefixes that the main file can use.
    pub prefixes: Prefixes,
    pub globals: Vec<Global>,
    /// The constraints that the proofs used, sorted by axiom.
    pub reliances: Vec<Reliance>,
    pub absent_terms: AbsentTerms,
    /// The data files that the program names.
    pub data: Vec<NamedFile>,
    /// Whether any query runs on the data, and not on a graph value.
    pub has_queries: bool,
    /// Until the program has been accepted, its errors are here too.
    pub warnings: Vec<Diagnostic>,
    pub scope: Scope,
}

impl CheckedProgram {
    /// The last expression, if the program ends in one.
    pub fn result(&self) -> Option<&Global> {
        self.globals.last().filter(|global| global.name.is_none())
    }

    /// The parameters of all modules, in the order of their declarations.
    pub fn parameters(&self) -> impl Iterator<Item = Parameter<'_>> {
        Parameter::all(&self.globals)
    }

    /// A type that a value must have, with its shapes in full.
    pub fn show_expected(&self, ty: &Type) -> String {
        self.inspect(|checker| checker.printer().expected(ty))
    }

    pub(crate) fn show_type(&self, ty: &Type) -> Description {
        self.show_types([ty]).remove(0)
    }

    /// Describes several types at the cost of one copy of the logic.
    pub fn show_types<'a>(&self, types: impl IntoIterator<Item = &'a Type>) -> Vec<Description> {
        let mut printer = TypePrinter {
            logic: &mut self.logic.clone(),
            theory: &self.shapes.theory,
            prefixes: &self.prefixes,
            graphs: &self.scope.graphs,
        };
        with_deep_stack(|| types.into_iter().map(|ty| printer.describe(ty)).collect())
    }

    /// Checks `text` as a shape in the syntax of types. `name` stands for it in diagnostics.
    pub fn check_shape(&mut self, name: &str, text: &str) -> Result<WrittenFormula, Diagnostics> {
        let file = self.sources.add(name, text);
        let mut diagnostics = Vec::new();
        let shape = with_deep_stack(|| {
            let tree = lsh_syntax::parse_type(file, text, &mut diagnostics)?;
            let mut checker =
                Checker::new(&mut self.logic, &self.shapes, &self.sources).resuming(&self.scope, vec![]);
            let shape = checker.standalone_shape(&tree);
            diagnostics.extend(checker.finish().diagnostics);
            shape
        });
        match shape {
            Some(shape) if !diagnostics.iter().any(Diagnostic::is_error) => Ok(shape),
            _ => Err(Diagnostics::new(diagnostics, self.sources.clone())),
        }
    }

    /// Asks the checker about the program, leaving the program as it is.
    pub fn inspect<R>(&self, ask: impl FnOnce(&mut Checker<'_>) -> R) -> R {
        let mut logic = self.logic.clone();
        with_deep_stack(|| {
            ask(&mut Checker::new(&mut logic, &self.shapes, &self.sources).resuming(&self.scope, vec![]))
        })
    }
}
