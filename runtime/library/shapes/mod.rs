//! A shapes graph, and the questions that can be asked of it.

mod contains;
mod diff;
mod expect;
mod hierarchy;
mod infer;
mod query;
mod satisfiable;

use std::path::PathBuf;

pub use diff::{Advisory, ConstraintChange, Diff};
pub use expect::{Expectation, UnprovedConstraint};
pub(crate) use infer::Inferences;
use lsh_compiler::Schema;
use lsh_compiler::internal::CheckedProgram;
use lsh_diagnostic::Diagnostic;
use lsh_shacl::logic::Literals;
pub use query::{Column, Query, QueryType};
pub use satisfiable::{Satisfiability, ShapeDecision};

use crate::{Cancellation, Compiler, Data, Diagnostics, Error, Report, Result, Scope, Tolerance};

/// A shapes graph that has been read. It can be shared between threads.
#[derive(Clone)]
pub struct Shapes {
    pub(crate) schema: std::sync::Arc<Schema>,
    pub(crate) compiler: Compiler,
    pub(crate) paths: Vec<PathBuf>,
    pub(crate) tolerance: Tolerance,
    pub(crate) cancellation: Cancellation,
}

impl Shapes {
    pub(crate) fn read(compiler: Compiler, paths: Vec<PathBuf>) -> Result<Self> {
        let schema = compiler.driver.schema(&paths)?.into();
        Ok(Self {
            schema,
            compiler,
            paths,
            tolerance: Tolerance::default(),
            cancellation: Cancellation::new(),
        })
    }

    /// Sets what may go unchecked behind a yes about these shapes.
    pub fn with_tolerance(self, tolerance: Tolerance) -> Self {
        Self { tolerance, ..self }
    }

    /// Lets `cancellation` stop a validation or an inference with these shapes, from any thread.
    pub fn cancelled_by(self, cancellation: &Cancellation) -> Self {
        Self { cancellation: cancellation.clone(), ..self }
    }

    /// The warnings about the shapes: what is ill-formed, misspelt or not evaluated.
    pub fn warnings(&self) -> Diagnostics {
        self.schema.warnings()
    }

    /// Validates `data` by SHACL Core, SHACL-SPARQL and the Advanced Features. Rules and RDFS are applied first
    /// if the shapes ask for that with `sh:entailment`, and the data comes from files or triples.
    ///
    /// If the data is of another kind than the compiler was made for, or has a file that is also a shapes file,
    /// the shapes are first read again. [`Compiler::for_data`] spares that.
    pub fn validate(&self, data: &Data) -> Result<Report> {
        self.validate_within(data, &Scope::default())
    }

    /// Validates only the nodes and shapes of `scope`.
    pub fn validate_within(&self, data: &Data, scope: &Scope) -> Result<Report> {
        let data = &self.entailed(data)?;
        if self.compiler.driver.is_for_data(data.literals(), data.documents(), &self.paths) {
            return Report::new(self.clone(), data, scope);
        }
        Report::new(self.read_again(self.compiler.clone().for_data(data))?, data, scope)
    }

    /// These shapes for data that holds its literals in this way.
    pub(crate) fn for_literals(&self, literals: Literals) -> Result<Self> {
        if self.checked().logic.literals() == literals {
            return Ok(self.clone());
        }
        let driver = self.compiler.driver.clone().for_data(literals, Vec::new());
        self.read_again(Compiler { driver, ..self.compiler.clone() })
    }

    fn read_again(&self, compiler: Compiler) -> Result<Self> {
        Ok(Self::read(compiler, self.paths.clone())?
            .with_tolerance(self.tolerance)
            .cancelled_by(&self.cancellation))
    }

    /// The error for `failure`. Work that is cancelled fails as if the data could not be read.
    pub(crate) fn error(&self, failure: Diagnostic) -> Error {
        if self.cancellation.is_cancelled() {
            return Error::Cancelled;
        }
        Error::at(failure, &self.checked().sources)
    }

    /// Reads `other` again, into a copy of these shapes' logic. Only then can their formulas be compared.
    fn beside(&self, other: &Shapes) -> Result<Pair> {
        let mut logic = self.checked().logic.clone();
        let mut sources = self.checked().sources.clone();
        let other = other.compiler.driver.read_shapes_into(&other.paths, &mut logic, &mut sources)?;
        Ok(Pair { logic, sources, other })
    }

    pub(crate) fn checked(&self) -> &CheckedProgram {
        self.schema.checked()
    }
}

/// A second shapes graph, in the logic of a first.
struct Pair {
    logic: lsh_shacl::Logic,
    sources: lsh_diagnostic::Sources,
    other: lsh_shacl::Shapes,
}
