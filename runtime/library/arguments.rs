//! The inputs of a program.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsh_compiler::internal::CheckedProgram;
use lsh_runtime::internal::{Input, Run, check_argument_names};
use oxrdf::Triple;
use serde::Serialize;

use crate::{Diagnostics, Error, Loader, Result, Type, Value};

/// An input that a program declares with `param`. [`Program::parameters`](crate::Program::parameters) lists them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// Its type.
    #[serde(rename = "type")]
    pub ty: Type,
    /// Whether it lacks a default.
    pub is_required: bool,
    /// Whether its value usually comes from a file, as a graph or a table does.
    pub takes_file: bool,
}

/// The values for a program's parameters. Each is checked against its parameter's type before the program runs.
///
/// ```
/// use lambda_shacl::{Arguments, Compiler, Data, MemoryLoader, Value};
///
/// let files = MemoryLoader::new()
///     .with("main.lsh", "param rows : { n : int } list; param factor : int = 1; map (fun r -> factor * r.n) rows")
///     .with("rows.csv", "N\n1\n2\n");
/// let program = Compiler::new(files).check("main.lsh")?;
/// let arguments = Arguments::new().with("factor", 10).with_file("rows", "rows.csv");
/// let mut instance = program.gate(&Data::from_triples([])).with_arguments(arguments).pass()?;
/// assert_eq!(instance.result()?, Value::from(vec![10, 20]));
/// # Ok::<(), lambda_shacl::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Arguments(Vec<(String, Given)>);

#[derive(Clone, Debug)]
enum Given {
    Value(Value),
    Text(String),
    File(PathBuf),
    /// A text or the path of a file, depending on the parameter.
    Word(String),
    Triples(Vec<Triple>),
}

impl Arguments {
    /// No arguments.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives the parameter `name` a value.
    pub fn with(self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.add(name.into(), Given::Value(value.into()))
    }

    /// Gives it a text, which is read as its type asks: `5` for an `int`, `ex:bob` for a node, CSV or JSON for a
    /// list of records, and RDF for a graph. The text is never taken for the name of a file.
    pub fn with_text(self, name: impl Into<String>, text: impl Into<String>) -> Self {
        self.add(name.into(), Given::Text(text.into()))
    }

    /// Gives it the text of a file, which the loader of the program's compiler opens.
    pub fn with_file(self, name: impl Into<String>, path: impl AsRef<Path>) -> Self {
        self.add(name.into(), Given::File(path.as_ref().into()))
    }

    /// Gives it the graph of these triples. Its blank nodes are distinct from those of the data.
    pub fn with_triples(self, name: impl Into<String>, triples: impl IntoIterator<Item = Triple>) -> Self {
        self.add(name.into(), Given::Triples(triples.into_iter().collect()))
    }

    /// Gives it `word` as a command line means it. That is the path of a file if the parameter
    /// [takes one](Parameter::takes_file), unless `word` is empty or starts as JSON does. Otherwise it is a text.
    pub fn with_word(self, name: impl Into<String>, word: impl Into<String>) -> Self {
        self.add(name.into(), Given::Word(word.into()))
    }

    fn add(mut self, name: String, given: Given) -> Self {
        self.0.push((name, given));
        self
    }

    pub(crate) fn check_names(&self, checked: &CheckedProgram) -> Result<()> {
        let names: Vec<&str> = self.0.iter().map(|(name, _)| name.as_str()).collect();
        Ok(check_argument_names(checked, &names)?)
    }

    /// Gives the parameters of `run` their values. Their files are opened by `loader`.
    pub(crate) fn bind(
        &self,
        run: &mut Run<'_>,
        loader: &Arc<dyn Loader>,
        warn: &mut dyn FnMut(&Diagnostics),
    ) -> Result<()> {
        let checked = run.checked;
        for parameter in checked.parameters() {
            let Some((name, given)) = self.0.iter().find(|(name, _)| name == parameter.name) else {
                continue;
            };
            let input = match given {
                Given::Value(Value::Graph(graph)) => Input::Triples(graph.triples()),
                Given::Value(Value::Option(Some(content))) if let Value::Graph(graph) = &**content => {
                    Input::Triples(graph.triples())
                }
                Given::Value(value) => Input::Value(value.to_argument().map_err(|what| {
                    Error::Usage(format!("the value of `{name}`: {what} cannot be passed in"))
                })?),
                Given::Word(word) if parameter.takes_file() && !word.starts_with(['[', '{']) => {
                    if !word.is_empty() {
                        Input::File(Arc::clone(loader), word.as_ref())
                    } else if parameter.is_option() {
                        Input::Text("")
                    } else {
                        return Err(Error::Usage(format!(
                            "the parameter `{name}` takes a file, and its value is empty"
                        )));
                    }
                }
                Given::Text(text) | Given::Word(text) => Input::Text(text),
                Given::File(path) => Input::File(Arc::clone(loader), path),
                Given::Triples(triples) => Input::Triples(triples),
            };
            warn(&run.bind(parameter, &input).map_err(Error::of_rejection)?);
        }
        Ok(())
    }
}
