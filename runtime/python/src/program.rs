//! Checked programs, and their instances.

use std::mem;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use lambda_shacl::oxigraph::model::Triple;
use lambda_shacl::{Cancellation, Compiler, Diagnostics, Error, Result, Tolerance, Type, Validation, Value};
use pyo3::prelude::*;

use crate::data::Data;
use crate::error::{UsageError, diagnostics_to_python};
use crate::files::Files;
use crate::quads::Quads;
use crate::shapes::Shapes;
use crate::terms::Terms;
use crate::worker::{self, Event, Printer};
use crate::{to_json, values};

#[pyclass(frozen, module = "lambda_shacl._native")]
pub struct Program(Arc<Checked>);

struct Checked {
    compiler: Compiler,
    path: PathBuf,
    validation: Validation,
    /// Whether the gate also validates what the Python types rely on.
    is_for_host: bool,
    tolerance: Tolerance,
    /// The program for data whose literals are as they were written.
    exact: lambda_shacl::Program,
    /// The program for a store or an endpoint, once it has met one.
    rewritten: OnceLock<lambda_shacl::Program>,
}

/// A type as a program would write it, and its JSON form.
type Described<'py> = (String, Bound<'py, PyAny>);

fn describe<'py>(py: Python<'py>, ty: &Type) -> PyResult<Described<'py>> {
    Ok((ty.to_string(), to_json(py, ty)?))
}

#[pymethods]
impl Program {
    #[new]
    fn new(
        py: Python<'_>,
        files: &Files,
        path: PathBuf,
        shapes: Option<&Shapes>,
        validation: &str,
    ) -> PyResult<Self> {
        let is_for_host = validation == "typed";
        let validation = match validation {
            "typed" | "relied" => Validation::ReliedOn,
            "all" => Validation::All,
            "none" => Validation::TrustData,
            other => {
                return Err(UsageError::new_err(format!(
                    "`validation` is \"typed\", \"relied\", \"all\" or \"none\", not {other:?}"
                )));
            }
        };
        let mut compiler = Compiler::new(files.clone());
        let mut tolerance = Tolerance::default();
        if let Some(shapes) = shapes {
            compiler = compiler.with_shapes(&shapes.paths).with_hierarchy(&shapes.hierarchy);
            tolerance = shapes.tolerance;
        }
        files.read_and_keep(py, move || {
            let exact = check(&compiler, &path, is_for_host)?;
            Ok(Self(Arc::new(Checked {
                compiler,
                path,
                validation,
                is_for_host,
                tolerance,
                exact,
                rewritten: OnceLock::new(),
            })))
        })
    }

    fn warnings(&self, py: Python<'_>) -> PyResult<Vec<Py<PyAny>>> {
        diagnostics_to_python(py, &self.0.exact.warnings())
    }

    fn result_type<'py>(&self, py: Python<'py>) -> PyResult<Described<'py>> {
        let program = self.0.exact.clone();
        describe(py, &worker::run_bounded(py, move || Ok(program.result_type()))?)
    }

    fn type_of<'py>(&self, py: Python<'py>, name: String) -> PyResult<Option<Described<'py>>> {
        let program = self.0.exact.clone();
        let ty = worker::run_bounded(py, move || Ok(program.type_of(&name)))?;
        ty.map(|ty| describe(py, &ty)).transpose()
    }

    /// The name and the type of each parameter, and whether it is required.
    fn parameters<'py>(&self, py: Python<'py>) -> PyResult<Vec<(String, Described<'py>, bool)>> {
        let program = self.0.exact.clone();
        let mut parameters = Vec::new();
        for parameter in worker::run_bounded(py, move || Ok(program.parameters()))? {
            parameters.push((parameter.name, describe(py, &parameter.ty)?, parameter.is_required));
        }
        Ok(parameters)
    }

    /// Passes the gate on a new thread, which then serves the instance until that is dropped.
    fn start(&self, py: Python<'_>, data: Option<&Data>, arguments: &mut Arguments) -> PyResult<Instance> {
        let checked = Arc::clone(&self.0);
        let data = data.cloned();
        let arguments = mem::take(&mut arguments.0);
        let cancellation = Cancellation::new();
        let switch = cancellation.clone();
        let (requests, inbox) = channel();
        let mut events = worker::spawn(move |events| {
            let warn = |warnings: &Diagnostics| drop(events.send(Event::Warned(warnings.clone())));
            let started = checked.prepare(data, warn).and_then(|(program, data)| {
                let gate = program
                    .gate(&data)
                    .with_arguments(arguments)
                    .validating(checked.validation)
                    .with_tolerance(checked.tolerance)
                    .cancelled_by(&switch)
                    .printing_to(Printer(events.clone()))
                    .on_warnings(warn);
                gate.pass()
            });
            let mut instance = match started {
                Ok(instance) => instance,
                Err(error) => return drop(events.send(Event::Finished(Err(error)))),
            };
            let _ = events.send(Event::Finished(Ok(Reply::Started(instance.unchecked().clone()))));
            for request in inbox {
                let outcome = match request {
                    Request::Result => instance.result(),
                    Request::Call { name, arguments } => instance.call(&name, &arguments),
                };
                let _ = events.send(Event::Finished(outcome.map(Reply::Value)));
            }
        })?;
        let Reply::Started(unchecked) = worker::wait(py, &mut events, &cancellation)? else {
            unreachable!("an instance gives no value before it has started");
        };
        Ok(Instance {
            requests,
            events: Mutex::new(events),
            cancellation,
            unchecked,
            process: std::process::id(),
        })
    }
}

fn check(compiler: &Compiler, path: &Path, is_for_host: bool) -> Result<lambda_shacl::Program> {
    let program = compiler.check(path)?;
    Ok(if is_for_host { program.for_host() } else { program })
}

impl Checked {
    /// The data to run on, and the program as it is checked for that.
    fn prepare(
        &self,
        data: Option<Data>,
        warn: impl Fn(&Diagnostics),
    ) -> Result<(lambda_shacl::Program, lambda_shacl::Data)> {
        let Some(data) = data else {
            let data = self.own_data()?;
            warn(&data.load()?);
            return Ok((self.exact.clone(), data));
        };
        if !data.data.rewrites_literals() {
            return Ok((self.exact.clone(), data.data));
        }
        if let Some(program) = self.rewritten.get() {
            return Ok((program.clone(), data.data));
        }
        let program = check(&self.compiler.clone().for_store(), &self.path, self.is_for_host)?;
        Ok((self.rewritten.get_or_init(|| program).clone(), data.data))
    }

    fn own_data(&self) -> Result<lambda_shacl::Data> {
        match self.exact.data() {
            Some(data) => Ok(data),
            None if self.exact.has_queries() => Err(Error::Usage(
                "the program has a query and declares no data, so it must be given some".into(),
            )),
            None => Ok(lambda_shacl::Data::from_triples([])),
        }
    }
}

#[pyclass(module = "lambda_shacl._native")]
#[derive(Default)]
pub struct Arguments(lambda_shacl::Arguments);

#[pymethods]
impl Arguments {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn add_value(&mut self, name: String, value: &Bound<'_, PyAny>) -> PyResult<()> {
        let value = values::from_python(value, &Terms::new(value.py())?)?;
        self.0 = mem::take(&mut self.0).with(name, value);
        Ok(())
    }

    fn add_text(&mut self, name: String, text: String) {
        self.0 = mem::take(&mut self.0).with_text(name, text);
    }

    fn add_file(&mut self, name: String, path: PathBuf) {
        self.0 = mem::take(&mut self.0).with_file(name, path);
    }

    fn add_graph(&mut self, name: String, quads: &mut Quads) {
        self.0 = mem::take(&mut self.0).with_triples(name, quads.take().into_iter().map(Triple::from));
    }
}

enum Request {
    Result,
    Call { name: String, arguments: Vec<Value> },
}

enum Reply {
    Started(lambda_shacl::Unchecked),
    Value(Value),
}

/// The library's instance belongs to one thread, so it stays on its worker, and this is the way to reach it.
#[pyclass(module = "lambda_shacl._native")]
pub struct Instance {
    requests: Sender<Request>,
    events: Mutex<Receiver<Event<Reply>>>,
    cancellation: Cancellation,
    unchecked: lambda_shacl::Unchecked,
    /// The process that has the worker.
    process: u32,
}

#[pymethods]
impl Instance {
    fn unchecked<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_json(py, &self.unchecked)
    }

    fn result<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.ask(py, Request::Result)
    }

    fn call<'py>(
        &mut self,
        py: Python<'py>,
        name: String,
        arguments: Vec<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let terms = Terms::new(py)?;
        let arguments =
            arguments.iter().map(|value| values::from_python(value, &terms)).collect::<PyResult<_>>()?;
        self.ask(py, Request::Call { name, arguments })
    }
}

impl Instance {
    fn ask<'py>(&mut self, py: Python<'py>, request: Request) -> PyResult<Bound<'py, PyAny>> {
        if self.process != std::process::id() {
            return Err(UsageError::new_err("this instance belongs to another process; start a new one"));
        }
        if self.cancellation.is_cancelled() || self.requests.send(request).is_err() {
            return Err(UsageError::new_err("this instance was interrupted; start a new one"));
        }
        let events = self.events.get_mut().unwrap_or_else(PoisonError::into_inner);
        let Reply::Value(value) = worker::wait(py, events, &self.cancellation)? else {
            unreachable!("an instance starts only once");
        };
        values::to_python(py, value, &mut Terms::new(py)?)
    }
}
