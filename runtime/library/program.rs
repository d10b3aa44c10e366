//! A program that has been checked.

use std::sync::Arc;

use lsh_compiler::internal::CheckedProgram;
use lsh_types::TypePrinter;

use crate::{Arguments, Data, Diagnostics, Gate, Loader, Parameter, Result, Type, Value};

/// A checked program. It is cheap to clone, and can be shared between threads.
#[derive(Clone)]
pub struct Program {
    compiled: lsh_compiler::Program,
    pub(crate) loader: Arc<dyn Loader>,
}

impl Program {
    pub(crate) fn new(compiled: lsh_compiler::Program, loader: Arc<dyn Loader>) -> Self {
        Self { compiled, loader }
    }

    /// This program for a host that relies on its types.
    ///
    /// Its gate also validates the constraints behind the [`Type`] of the result and of each definition. An option
    /// that the shapes make always present has the type of its content.
    pub fn for_host(&self) -> Self {
        let checked = lsh_bindings::for_host(self.checked());
        Self::new(lsh_compiler::Program::from_checked(checked), Arc::clone(&self.loader))
    }

    /// The warnings about the program and its shapes.
    pub fn warnings(&self) -> Diagnostics {
        self.compiled.warnings()
    }

    /// The type of the last expression, or the empty record if there is none.
    pub fn result_type(&self) -> Type {
        match self.checked().result() {
            Some(result) => self.describe(&result.scheme.ty),
            None => Type::Record { fields: Vec::new() },
        }
    }

    /// The type of the definition that `name` means at the end of the program.
    pub fn type_of(&self, name: &str) -> Option<Type> {
        let checked = self.checked();
        Some(self.describe(&checked.globals[checked.scope.global(name)?].scheme.ty))
    }

    /// The parameters that the program and its imports declare, in order.
    pub fn parameters(&self) -> Vec<Parameter> {
        let mut parameters = Vec::new();
        for parameter in self.checked().parameters() {
            parameters.push(Parameter {
                name: parameter.name.into(),
                ty: self.describe(parameter.ty),
                is_required: parameter.default.is_none(),
                takes_file: parameter.takes_file(),
            });
        }
        parameters
    }

    /// Fails if `arguments` lack a required parameter, give one twice, or name an unknown one. The gate checks this
    /// too, but here it takes no data.
    pub fn check_argument_names(&self, arguments: &Arguments) -> Result<()> {
        arguments.check_names(self.checked())
    }

    /// The files that the program declares as its `data`, or `None` if it declares none.
    pub fn data(&self) -> Option<Data> {
        let checked = self.checked();
        if checked.data.is_empty() {
            return None;
        }
        Some(Data::from_named_files(Arc::clone(&self.loader), checked.data.clone(), checked.sources.clone()))
    }

    /// Whether the program queries its data.
    pub fn has_queries(&self) -> bool {
        self.checked().has_queries
    }

    /// Prepares to run on `data`. The program can only be evaluated once the data has passed the gate.
    pub fn gate<'a>(&self, data: &Data) -> Gate<'a> {
        Gate::new(self.clone(), data.clone())
    }

    /// Validates what the program relies on, and gives the value of its last expression.
    pub fn run(&self, data: &Data) -> Result<Value> {
        self.gate(data).pass()?.result()
    }

    pub(crate) fn checked(&self) -> &CheckedProgram {
        self.compiled.checked()
    }

    fn describe(&self, ty: &lsh_types::Type) -> Type {
        let checked = self.checked();
        let mut printer = TypePrinter {
            logic: &mut checked.logic.clone(),
            theory: &checked.shapes.theory,
            prefixes: &checked.prefixes,
            graphs: &checked.scope.graphs,
        };
        Type::of(ty, &mut printer)
    }
}
