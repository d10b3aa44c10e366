//! A program at work on a host's store.

use std::io;

use lsh_compiler::{Diagnostics, Program};
use lsh_diagnostic::with_deep_stack;
use lsh_shacl::logic::Literals;
use lsh_types::Parameter;
use oxigraph::store::Store;
use serde::de::DeserializeOwned;

use crate::Argument;
use crate::buffer::Buffer;
use crate::gate::Validate;
use crate::host::{CallError, Returned};
use crate::output::Format;
use crate::parameter::{Input, check_argument_names};
use crate::run::{EvaluationState, Run};
use crate::store::StoreGraph;

/// Why a program could not run, its value could not be had, or an update did not commit.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The data broke a constraint, an update was refused, or evaluation met a fault.
    #[error(transparent)]
    Failed(#[from] Diagnostics),
    /// The shapes were read for literals as written, which a store does not keep.
    #[error("a store rewrites literals, so the shapes must be read with `Compiler::for_store`")]
    NotForStore,
    /// The program defines nothing of this name.
    #[error("the program defines no `{0}`")]
    Undefined(String),
    /// The arguments do not fit the function's parameters, for this reason.
    #[error("{0}")]
    Arguments(String),
    /// The value does not fit the Rust type that was asked for, for this reason.
    #[error("the value does not fit the Rust type: {0}")]
    Conversion(String),
}

/// A program that has passed the gate on one store, with its definitions evaluated.
///
/// Values reach serde as `lsh run --format json` writes them, and `print` goes to standard output.
/// The gate is not run again, so make a new instance after writing to the store.
pub struct Instance {
    program: Program,
    graph: StoreGraph,
    state: EvaluationState,
}

impl Instance {
    /// Validates what `program` relies on, and evaluates its definitions. The store is only read.
    pub fn new(program: &Program, store: &Store) -> Result<Self, Error> {
        Self::with_arguments(program, store, &[])
    }

    /// Like [`Instance::new`], with values for the parameters that `program` declares with `param`. Each is
    /// validated against its type first. A graph can be given only through the crate `lambda-shacl`.
    pub fn with_arguments(
        program: &Program,
        store: &Store,
        arguments: &[(&str, Argument)],
    ) -> Result<Self, Error> {
        let checked = program.checked();
        if checked.logic.literals() != Literals::Normalized {
            return Err(Error::NotForStore);
        }
        let links = checked.shapes.theory.hierarchy_terms(&checked.logic);
        let graph = StoreGraph::new(store.clone()).with_hierarchy(links);
        let mut instance = Self { program: program.clone(), graph, state: EvaluationState::default() };
        let definitions = checked.globals.len() - usize::from(checked.result().is_some());
        with_deep_stack(|| instance.bind(arguments))?;
        instance.run().gate(&[], Validate::Relied).map_err(|rejection| rejection.diagnostics)?;
        instance.run().evaluate_to(definitions, &mut io::stdout())?;
        Ok(instance)
    }

    fn bind(&mut self, arguments: &[(&str, Argument)]) -> Result<(), Error> {
        let mut run = self.run();
        let checked = run.checked;
        let needs_graph =
            |parameter: &Parameter<'_>| parameter.graph_type().is_some() && parameter.default.is_none();
        if let Some(Parameter { name, .. }) = checked.parameters().find(needs_graph) {
            let cause =
                format!("the parameter `{name}` takes a graph, which only the crate `lambda-shacl` can give");
            return Err(Error::Arguments(cause));
        }
        let names: Vec<&str> = arguments.iter().map(|(name, _)| *name).collect();
        check_argument_names(checked, &names)?;
        for parameter in checked.parameters() {
            if let Some((_, argument)) = arguments.iter().find(|(name, _)| *name == parameter.name) {
                run.bind(parameter, &Input::Value(argument.clone()))
                    .map_err(|rejection| rejection.diagnostics)?;
            }
        }
        Ok(())
    }

    fn run(&mut self) -> Run<'_> {
        Run { checked: self.program.checked(), graph: &self.graph, state: &mut self.state }
    }

    /// The value of the program's last expression, which is evaluated once. Without one, it is `()`.
    pub fn result<T: DeserializeOwned>(&mut self) -> Result<T, Error> {
        self.graph.cache().clear();
        let mut json = Buffer::for_document();
        self.run().evaluate(&mut io::stdout())?;
        self.run().write(Format::Json, &mut json)?;
        convert(if json.bytes().is_empty() { b"null" } else { json.bytes() })
    }

    /// Applies the definition `name` to all its arguments, each of which is validated against its
    /// parameter's type first. A definition that is no function takes none.
    pub fn call<T: DeserializeOwned>(&mut self, name: &str, arguments: &[Argument]) -> Result<T, Error> {
        self.graph.cache().clear();
        let mut run = self.run();
        let mut json = Buffer::for_document();
        let written = with_deep_stack(|| {
            let Returned { value, ty, span } = run.call(name, arguments, &mut io::stdout())?;
            Ok(run.write_value(&value, ty, span, Format::Json, &mut json)?)
        });
        written.map_err(|error| match error {
            CallError::Undefined(name) => Error::Undefined(name),
            CallError::Arguments(cause) => Error::Arguments(cause),
            CallError::Failed(diagnostics) => Error::Failed(diagnostics),
        })?;
        convert(json.bytes())
    }
}

fn convert<T: DeserializeOwned>(json: &[u8]) -> Result<T, Error> {
    serde_json::from_slice(json).map_err(|cause| Error::Conversion(cause.to_string()))
}
