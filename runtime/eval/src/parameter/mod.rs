//! The values of a program's parameters. Each is checked against its type before anything is evaluated.
//!
//! A value may come as text, and the type then says how to read it: [`node`] reads one node, [`table`] a list of
//! records in CSV, [`json`] any structure, and [`graph`] an RDF file.

mod csv;
mod graph;
mod header;
mod json;
mod misfit;
mod node;
mod reader;
mod spelling;
mod table;

use std::path::Path;
use std::sync::Arc;

use lsh_compiler::Diagnostics;
use lsh_compiler::internal::CheckedProgram;
use lsh_diagnostic::{Code, Diagnostic, Remedy, closest};
use lsh_rdf::read::{Loader, MemoryLoader, ReadError, read_text};
use lsh_shacl::validate::Evaluator;
use lsh_types::Parameter;
use lsh_types::core::Core;
use misfit::{Misfit, Problem};
use oxrdf::{Term, Triple};
use reader::Reader;

use crate::Argument;
use crate::gate::Rejection;
use crate::run::Run;
use crate::value::Value;

const WORKBOOK_EXTENSIONS: [&str; 5] = ["xlsx", "xlsm", "xls", "ods", "numbers"];

/// What a host gives for a parameter.
pub enum Input<'a> {
    /// A value that has its type already.
    Value(Argument),
    /// A text, which is read as the parameter's type asks.
    Text(&'a str),
    /// A file that holds such a text.
    File(Arc<dyn Loader>, &'a Path),
    /// A graph.
    Triples(&'a [Triple]),
}

/// Fails unless `given` names each parameter that has no default, none twice, and nothing else.
pub fn check_argument_names(program: &CheckedProgram, given: &[&str]) -> Result<(), Diagnostics> {
    let mut errors = Vec::new();
    for (position, &name) in given.iter().enumerate() {
        let earlier = given[..position].iter().filter(|&&other| other == name).count();
        match program.parameters().find(|parameter| parameter.name == name) {
            None if earlier == 0 => errors.push(unknown(program, name)),
            Some(parameter) if earlier == 1 => {
                let message = format!("the parameter `{name}` is given more than once");
                errors.push(
                    Diagnostic::new(Code::BadArgument, message).at(parameter.span, "this takes one value"),
                );
            }
            _ => {}
        }
    }
    for parameter in program.parameters() {
        if parameter.default.is_none() && !given.contains(&parameter.name) {
            errors.push(missing(program, parameter));
        }
    }
    if errors.is_empty() { Ok(()) } else { Err(Diagnostics::new(errors, program.sources.clone())) }
}

fn unknown(program: &CheckedProgram, name: &str) -> Diagnostic {
    let error = Diagnostic::new(Code::BadArgument, format!("the program has no parameter `{name}`"));
    let names: Vec<&str> = program.parameters().map(|parameter| parameter.name).collect();
    if names.is_empty() {
        return error.help(format!("declare it in the program, as in `param {name} : string;`"));
    }
    let error = error.note(format!("it takes `{}`", names.join("`, `")));
    match closest(name, names) {
        Some(meant) => error.help(format!("did you mean `{meant}`?")),
        None => error,
    }
}

fn missing(program: &CheckedProgram, parameter: Parameter<'_>) -> Diagnostic {
    let Parameter { name, ty, span, .. } = parameter;
    let remedy = Remedy::GiveArgument { name: name.into(), is_file: parameter.takes_file() };
    Diagnostic::new(Code::BadArgument, format!("the parameter `{name}` needs a value"))
        .at(span, format!("this is `{}`, and has no default", program.show_expected(ty)))
        .remedy(remedy, "give it one, or declare a default after `=`")
}

fn unreadable(error: &ReadError, program: &CheckedProgram) -> Diagnostics {
    let mut sources = program.sources.clone();
    let error = error.diagnostic(&mut sources, None);
    Diagnostics::new(vec![error], sources)
}

impl Run<'_> {
    /// Makes `input` the value of `parameter`, if it has the parameter's type. Gives the warnings about the input.
    pub fn bind(&mut self, parameter: Parameter<'_>, input: &Input<'_>) -> Result<Diagnostics, Rejection> {
        let mut warnings = Vec::new();
        let value = match (input, parameter.graph_type()) {
            (Input::Value(argument), _) => self.convert(parameter, argument)?,
            (Input::Text(text), Some(_)) if text.is_empty() && parameter.is_option() => Value::NONE,
            (Input::Text(text), Some(graph_type)) => {
                let path = Path::new(parameter.name);
                let loader: Arc<dyn Loader> = Arc::new(MemoryLoader::new().with(path, text));
                self.read_graph(parameter, graph_type, &loader, path, &mut warnings)?
            }
            (Input::File(loader, path), Some(graph_type)) => {
                self.read_graph(parameter, graph_type, loader, path, &mut warnings)?
            }
            (Input::Triples(triples), Some(graph_type)) => {
                self.copy_graph(parameter, graph_type, triples, &mut warnings)?
            }
            (Input::Triples(_), None) => {
                let cause = format!("a graph is not `{}`", self.checked.show_expected(parameter.ty));
                return Err(Problem::from(Misfit::new(cause)).report(self.checked, parameter, None).into());
            }
            (Input::Text(text), None) => self.read(parameter, text, None, &mut warnings)?,
            (Input::File(loader, path), None) => {
                let text = self.text_of(&**loader, path)?;
                self.read(parameter, &text, Some(path), &mut warnings)?
            }
        };
        self.state.arguments.insert(parameter.index, value);
        Ok(Diagnostics::new(warnings, self.checked.sources.clone()))
    }

    /// Fails unless each parameter that is still to be evaluated has an argument, or a default of its type.
    pub(crate) fn check_defaults(&mut self) -> Result<(), Diagnostics> {
        let program = self.checked;
        for parameter in program.parameters() {
            let is_evaluated = parameter.index < self.state.module.globals.len();
            if is_evaluated || self.state.arguments.contains_key(&parameter.index) {
                continue;
            }
            match parameter.default {
                None => return Err(self.failure(missing(program, parameter))),
                // The checker leaves it to the data whether an IRI has its shape.
                Some(Core::Constant(Term::NamedNode(iri))) => {
                    let value = self.convert(parameter, &iri.clone().into())?;
                    self.state.arguments.insert(parameter.index, value);
                }
                Some(_) => {}
            }
        }
        Ok(())
    }

    fn convert(&mut self, parameter: Parameter<'_>, argument: &Argument) -> Result<Value, Diagnostics> {
        let mut evaluator = Evaluator::new(&self.checked.logic, self.graph);
        let converted =
            evaluator.in_batches(|evaluator| self.convert_argument(argument, parameter.ty, evaluator));
        converted.map_err(|cause| Problem::from(Misfit::new(cause)).report(self.checked, parameter, None))
    }

    fn text_of(&self, loader: &dyn Loader, path: &Path) -> Result<String, Diagnostics> {
        let extension = path.extension().unwrap_or_default();
        if WORKBOOK_EXTENSIONS.iter().any(|workbook| extension.eq_ignore_ascii_case(workbook)) {
            let message = format!("cannot read `{}`: it is a workbook", path.display());
            return Err(self
                .failure(Diagnostic::new(Code::Unreadable, message).help("save the sheet as CSV in UTF-8")));
        }
        read_text(loader, path).map_err(|error| unreadable(&error, self.checked))
    }

    /// Reads `text`, which is the content of the file at `path` if there is one.
    fn read(
        &mut self,
        parameter: Parameter<'_>,
        text: &str,
        path: Option<&Path>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Value, Diagnostics> {
        let mut reader = Reader::new(self);
        let read = reader.argument_in_batches(text, parameter.ty);
        for remark in reader.remarks {
            let origin = path.map_or(parameter.name.into(), |path| path.display().to_string());
            let warning = Diagnostic::new(Code::IncompleteTable, format!("`{origin}` {remark}"));
            warnings.push(warning.at(parameter.span, "it is read for this parameter"));
        }
        read.map_err(|problem| problem.report(self.checked, parameter, path.map(|path| (path, text))))
    }
}
