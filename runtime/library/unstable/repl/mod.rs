//! The REPL's engine. It knows no terminal, and an input that fails leaves no state behind.

mod command;
mod inspect;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

pub use command::{COMMANDS, Command, is_unfinished, split};
pub use lsh_compiler::internal::Completion;
use lsh_compiler::internal::{CheckedProgram, NamedFile, Session};
use lsh_diagnostic::{printable, with_deep_stack};
pub use lsh_syntax::style::{Style, styles};
pub use lsh_syntax::unfinished::ends_in_backticks;
use lsh_types::core::Global;

use crate::data::Purpose;
use crate::instance::Evaluation;
use crate::{Arguments, Cancellation, Compiler, Data, Diagnostics, Error, Format, Result, Validation};

/// Where a REPL's data comes from.
pub enum DataSource {
    /// The files that the session declares, and these.
    Files {
        /// If there are any, they stand in for those that an imported program declares.
        paths: Vec<PathBuf>,
        /// Whether the files are held in an Oxigraph store.
        in_store: bool,
    },
    /// A store or an endpoint, to which no files can be added.
    Fixed(Data),
}

/// Where a REPL's output goes.
pub struct Console<'a> {
    /// Takes values, types and what the program prints.
    pub out: &'a mut dyn Write,
    /// Takes warnings, as soon as they are known.
    pub warn: &'a mut dyn FnMut(&Diagnostics),
}

/// Whether the user has asked to leave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    /// The REPL waits for another input.
    Continue,
    /// The REPL is over.
    Quit,
}

/// A program that grows by one input at a time, and the values that it has so far.
pub struct Repl {
    setting: Setting,
    session: Session,
    evaluation: Evaluation,
    /// How many inputs have been given a name.
    inputs: usize,
    /// Whether the session's last value is the one that the user saw last. Naming a file discards that value.
    has_last_value: bool,
}

/// What stays the same for as long as a REPL lasts.
struct Setting {
    compiler: Compiler,
    source: DataSource,
    arguments: Arguments,
    cancellation: Cancellation,
}

impl Repl {
    /// Starts with the definitions, the shapes and the data of `program`, if there is one. `cancellation` stops
    /// an evaluation, and is reset at the next input.
    pub fn start(
        compiler: Compiler,
        source: DataSource,
        program: Option<&Path>,
        arguments: Arguments,
        cancellation: Cancellation,
        console: &mut Console<'_>,
    ) -> Result<Self> {
        const NAME: &str = "<start>";
        let import = program.map(|path| declaration("import", path)).unwrap_or_default();
        let session = Session::new(compiler.driver.clone(), NAME, &import)?;
        warn_about(&session, console);
        arguments.check_names(&session.checked)?;
        let setting = Setting { compiler, source, arguments, cancellation };
        let mut evaluation = setting.load(&session.checked, console)?;
        advance(&mut evaluation, &session, NAME, console)?;
        Ok(Self { setting, session, evaluation, inputs: 0, has_last_value: false })
    }

    /// Responds to one input: an expression, a declaration or a command.
    pub fn respond(&mut self, input: &str, console: &mut Console<'_>) -> Result<Next> {
        self.setting.cancellation.reset();
        let (Some(command), argument) = split(input) else {
            let outcome = self.evaluate(input, console);
            outcome.map_err(|error| command::misspelt(input).unwrap_or(error))?;
            return Ok(Next::Continue);
        };
        let text = match command.name {
            ":quit" => return Ok(Next::Quit),
            ":help" => command::help(),
            name if argument.is_empty() => {
                return Err(Error::Usage(format!("`{name}` needs an argument; see `:help`")));
            }
            ":type" => with_deep_stack(|| self.type_of(argument, console))?,
            ":shape" => with_deep_stack(|| self.properties_of(argument, console))?,
            ":why" => with_deep_stack(|| self.constraints_behind(argument, console))?,
            _ => {
                self.load(argument, console)?;
                String::new()
            }
        };
        console.out.write_all(printable(&text).as_bytes())?;
        console.out.flush()?;
        Ok(Next::Continue)
    }

    /// What may stand at `offset` of the unfinished input `text`.
    pub fn complete(&self, text: &str, offset: usize) -> Vec<Completion> {
        self.session.complete(text, offset)
    }

    /// The session as it would be after `input`, and the input's name.
    fn check(&mut self, input: &str, console: &mut Console<'_>) -> Result<(Session, String)> {
        if input.trim_start().starts_with("|>") && !self.has_last_value {
            return Err(Error::Usage(
                "there is no value for `|>` to pass on; enter an expression first".into(),
            ));
        }
        self.inputs += 1;
        let name = format!("<input {}>", self.inputs);
        let next = self.session.after(&name, input)?;
        warn_about(&next, console);
        Ok((next, name))
    }

    fn evaluate(&mut self, input: &str, console: &mut Console<'_>) -> Result<()> {
        let (next, name) = self.check(input, console)?;
        if next.is_rebuilt {
            let mut evaluation = self.setting.load(&next.checked, console)?;
            advance(&mut evaluation, &next, &name, console)?;
            self.evaluation = evaluation;
        } else if let Err(error) = advance(&mut self.evaluation, &next, &name, console) {
            self.evaluation.state.go_back_to(&self.session.checked);
            return Err(error);
        }
        let has_own_value = next.globals_of(&name).next().is_some();
        self.has_last_value = has_own_value || (self.has_last_value && !next.is_rebuilt);
        self.session = next;
        Ok(())
    }

    fn load(&mut self, file: &str, console: &mut Console<'_>) -> Result<()> {
        let path = Path::new(file.trim_matches('"'));
        let is_program = path.extension().is_none_or(|extension| extension.eq_ignore_ascii_case("lsh"));
        self.evaluate(&declaration(if is_program { "import" } else { "data" }, path), console)
    }
}

impl Setting {
    fn load(&self, checked: &CheckedProgram, console: &mut Console<'_>) -> Result<Evaluation> {
        // The names of inputs start with `<`, and those of files do not.
        let is_typed_in = |file: &NamedFile| {
            file.named_at.is_some_and(|span| checked.sources.name(span.file).starts_with('<'))
        };
        let data = match &self.source {
            DataSource::Fixed(_) if checked.data.iter().any(is_typed_in) => {
                return Err(Error::Usage(
                    "a data file cannot be added to a store or an endpoint from here".into(),
                ));
            }
            DataSource::Fixed(data) => data.clone(),
            DataSource::Files { paths, in_store } => {
                let mut files = NamedFile::all(paths);
                files.extend(
                    checked.data.iter().filter(|file| paths.is_empty() || is_typed_in(file)).cloned(),
                );
                let data =
                    Data::from_named_files(self.compiler.loader.clone(), files, checked.sources.clone());
                if *in_store { data.in_store() } else { data }
            }
        };
        (console.warn)(&data.load()?);
        let view = data.view(checked, Purpose::Unknown)?;
        (console.warn)(&view.server_warnings);
        let mut evaluation = Evaluation::new(view, self.cancellation.clone());
        evaluation.bind(checked, &self.arguments, &self.compiler.loader, console.warn)?;
        Ok(evaluation)
    }
}

/// Catches up with `session`, and writes what the input called `name` defines and gives.
fn advance(
    evaluation: &mut Evaluation,
    session: &Session,
    name: &str,
    console: &mut Console<'_>,
) -> Result<()> {
    let checked = &session.checked;
    if let Some(server) = evaluation.view.graph.server() {
        server.forget();
    }
    evaluation.state.reset_clock();
    let own: Vec<&Global> = session.globals_of(name).collect();
    evaluation.gate(checked, Validation::ReliedOn)?;
    // Earlier inputs have printed already, when they were first evaluated.
    evaluation.evaluate_to(checked, checked.globals.len() - own.len(), &mut io::sink())?;
    evaluation.evaluate_to(checked, checked.globals.len(), console.out)?;
    for global in &own {
        if let Some(name) = &global.name {
            writeln!(console.out, "{name} : {}", inspect::show_type(checked, &global.scheme.ty))?;
        }
    }
    if !own.is_empty() {
        evaluation.write(checked, Format::Text, console.out)?;
    }
    Ok(console.out.flush()?)
}

fn warn_about(session: &Session, console: &mut Console<'_>) {
    (console.warn)(&Diagnostics::new(session.checked.warnings.clone(), session.checked.sources.clone()));
}

/// JSON's escapes are those of the language.
fn declaration(keyword: &str, path: &Path) -> String {
    format!("{keyword} {};", serde_json::Value::from(path.to_string_lossy()))
}
