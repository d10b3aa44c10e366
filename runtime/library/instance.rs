//! The gate, and the running program that only it can make.

use std::io::{self, Write};
use std::sync::Arc;

use lsh_compiler::internal::CheckedProgram;
use lsh_diagnostic::with_deep_stack;
use lsh_rdf::Graph;
use lsh_runtime::internal::{self as runtime, CallError, Cancellable, Cancellation, EvaluationState, Run};
use lsh_shacl::skipped::Caveats;

use crate::data::{Purpose, View};
use crate::value::Builder;
use crate::{Arguments, Data, Diagnostics, Error, Loader, Program, Result, Tolerance, Unchecked, Value};

/// Which constraints the data must meet before a program runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Validation {
    /// Those that the program's types rely on.
    #[default]
    ReliedOn,
    /// Every constraint of severity Violation.
    All,
    /// None. On data that breaks what the program relies on, its evaluation can fail.
    TrustData,
}

/// How a result is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// For people.
    #[default]
    Text,
    /// One JSON value.
    Json,
    /// A header, and a row for each item.
    Csv,
    /// For a graph.
    Turtle,
    /// For a graph.
    NTriples,
    /// For a graph.
    JsonLd,
}

/// The check that stands between a program and its data. [`Program::gate`] makes one.
#[must_use = "the gate checks nothing until `pass` is called"]
pub struct Gate<'a> {
    program: Program,
    data: Data,
    arguments: Arguments,
    validation: Validation,
    tolerance: Tolerance,
    cancellation: Cancellation,
    printed: Box<dyn Write + 'a>,
    warn: Box<dyn FnMut(&Diagnostics) + 'a>,
}

impl<'a> Gate<'a> {
    pub(crate) fn new(program: Program, data: Data) -> Self {
        Self {
            program,
            data,
            arguments: Arguments::new(),
            validation: Validation::default(),
            tolerance: Tolerance::default(),
            cancellation: Cancellation::new(),
            printed: Box::new(io::stdout()),
            warn: Box::new(|_| {}),
        }
    }

    /// Gives the program's parameters their values.
    pub fn with_arguments(self, arguments: Arguments) -> Self {
        Self { arguments, ..self }
    }

    /// Calls `warn` with the warnings about each argument, such as a column that a table lacks, and with those about
    /// an endpoint that rewrites literals.
    pub fn on_warnings(self, warn: impl FnMut(&Diagnostics) + 'a) -> Self {
        Self { warn: Box::new(warn), ..self }
    }

    /// Chooses the constraints to validate.
    pub fn validating(self, validation: Validation) -> Self {
        Self { validation, ..self }
    }

    /// Sets what may go unchecked.
    pub fn with_tolerance(self, tolerance: Tolerance) -> Self {
        Self { tolerance, ..self }
    }

    /// Sends what the program prints to `out`, in place of standard output.
    pub fn printing_to(self, out: impl Write + 'a) -> Self {
        Self { printed: Box::new(out), ..self }
    }

    /// Lets `cancellation` stop the gate and the evaluation, from any thread.
    pub fn cancelled_by(self, cancellation: &Cancellation) -> Self {
        Self { cancellation: cancellation.clone(), ..self }
    }

    /// Validates the arguments and the data, and then evaluates the program's definitions.
    pub fn pass(mut self) -> Result<Instance<'a>> {
        let checked = self.program.checked();
        if !self.data.suits(checked.logic.literals()) {
            return Err(Error::Usage(
                "the program was checked for another kind of data; a store rewrites literals, as some endpoints do, and \
                 files do not, so check it with `Compiler::for_data`"
                    .into(),
            ));
        }
        self.arguments.check_names(checked)?;
        let purpose = if self.validation == Validation::All { Purpose::ValidateAndRun } else { Purpose::Run };
        let view = self.data.view(checked, purpose)?;
        if view.server_warnings.iter().next().is_some() {
            (self.warn)(&view.server_warnings);
        }
        let mut evaluation = Evaluation::new(view, self.cancellation);
        evaluation.bind(checked, &self.arguments, &self.program.loader, &mut self.warn)?;
        evaluation.gate(checked, self.validation)?;
        let caveats = evaluation.caveats(checked, self.validation)?;
        let consequence = "the program did not run, since it is unknown whether the data conforms";
        caveats
            .require_yes(self.tolerance.0, consequence)
            .map_err(|error| Error::at(*error, &checked.sources))?;

        let mut printed = self.printed;
        let definitions = checked.globals.len() - usize::from(checked.result().is_some());
        evaluation.evaluate_to(checked, definitions, &mut printed)?;
        let unchecked = Unchecked::new(&caveats, &checked.sources);
        Ok(Instance { program: self.program, evaluation, printed, unchecked })
    }
}

/// A program whose data has passed the gate, with its definitions evaluated. It belongs to one thread.
///
/// The gate is not run again, so make a new instance after the data has changed.
pub struct Instance<'a> {
    program: Program,
    evaluation: Evaluation,
    printed: Box<dyn Write + 'a>,
    unchecked: Unchecked,
}

impl Instance<'_> {
    /// The value of the program's last expression, which is evaluated once. Without one, it is the empty record.
    pub fn result(&mut self) -> Result<Value> {
        let checked = self.program.checked();
        self.evaluation.view.refresh();
        self.evaluation.evaluate_to(checked, checked.globals.len(), &mut self.printed)?;
        let builder = self.evaluation.builder(checked);
        let value = self.evaluation.with_run(checked, |run| Ok(run.build_result(&builder)?))?;
        Ok(value.unwrap_or(Value::Record(Vec::new())))
    }

    /// Writes the value of the program's last expression, if it has one, without making a copy of it.
    pub fn write_result(&mut self, format: Format, out: &mut dyn Write) -> Result<()> {
        let checked = self.program.checked();
        format.check_fits(&self.program)?;
        self.evaluation.view.refresh();
        self.evaluation.evaluate_to(checked, checked.globals.len(), &mut self.printed)?;
        self.evaluation.write(checked, format, out)
    }

    /// Applies the definition `name` to all its arguments, each of which is first validated against its
    /// parameter's type. A definition that is no function takes none, and a type variable stands for any node.
    pub fn call(&mut self, name: &str, arguments: &[Value]) -> Result<Value> {
        let mut passed = Vec::new();
        for (position, argument) in arguments.iter().enumerate() {
            passed.push(argument.to_argument().map_err(|what| {
                Error::Usage(format!("argument {} of `{name}`: {what} cannot be passed in", position + 1))
            })?);
        }
        let checked = self.program.checked();
        self.evaluation.view.refresh();
        let builder = self.evaluation.builder(checked);
        let outcome = self.evaluation.with_run(checked, |run| {
            run.build_call(name, &passed, &mut self.printed, &builder).map_err(|error| match error {
                CallError::Failed(diagnostics) => Error::Failed(diagnostics),
                misuse => Error::Usage(misuse.to_string()),
            })
        });
        self.printed.flush()?;
        outcome
    }

    /// What the gate did not check.
    pub fn unchecked(&self) -> &Unchecked {
        &self.unchecked
    }
}

impl Format {
    /// Fails if the result of `program` cannot be written in this format.
    pub fn check_fits(self, program: &Program) -> Result<()> {
        let result = program.checked().result();
        let gives_graph = result.is_some_and(|result| matches!(result.scheme.ty, lsh_types::Type::Graph(_)));
        if matches!(self, Format::Turtle | Format::NTriples | Format::JsonLd) && !gives_graph {
            let given = program.result_type();
            return Err(Error::Usage(format!("this format is for a graph, and the program gives `{given}`")));
        }
        Ok(())
    }
}

/// What has been validated and evaluated on one view of the data, for a program that may still grow.
pub(crate) struct Evaluation {
    pub view: View,
    pub state: EvaluationState,
    cancellation: Cancellation,
}

impl Evaluation {
    pub fn new(view: View, cancellation: Cancellation) -> Self {
        let mut state = EvaluationState::cancelled_by(cancellation.clone());
        state.data_prefixes = view.prefixes.clone();
        Self { view, state, cancellation }
    }

    fn builder(&self, checked: &CheckedProgram) -> Builder {
        Builder { prefixes: checked.prefixes.clone(), data_prefixes: self.state.data_prefixes.clone() }
    }

    /// Gives the parameters of `checked` their values. `loader` opens the files among them.
    pub fn bind(
        &mut self,
        checked: &CheckedProgram,
        arguments: &Arguments,
        loader: &Arc<dyn Loader>,
        warn: &mut dyn FnMut(&Diagnostics),
    ) -> Result<()> {
        self.with_run(checked, |run| arguments.bind(run, loader, warn))
    }

    pub fn gate(&mut self, checked: &CheckedProgram, validation: Validation) -> Result<()> {
        let validate = match validation {
            Validation::ReliedOn => runtime::Validate::Relied,
            Validation::All => runtime::Validate::All,
            Validation::TrustData => runtime::Validate::None,
        };
        self.state.assume(with_deep_stack(|| self.view.proved_constraints(checked)));
        let data = self.view.data.clone();
        self.with_run(checked, |run| run.gate(data.documents(), validate).map_err(Error::of_rejection))
    }

    fn caveats(&mut self, checked: &CheckedProgram, validation: Validation) -> Result<Caveats> {
        let mut caveats = Caveats::default();
        if validation == Validation::All {
            caveats = self.with_run(checked, |run| {
                runtime::caveats(checked, run.graph)
                    .map_err(|failure| Error::at(failure.diagnostic(), &checked.sources))
            })?;
        }
        caveats.count_slips(self.view.warnings.iter());
        Ok(caveats)
    }

    /// Evaluates the definitions and expressions before `end` that have no value yet.
    pub fn evaluate_to(
        &mut self,
        checked: &CheckedProgram,
        end: usize,
        printed: &mut dyn Write,
    ) -> Result<()> {
        let mut printed = Cancellable::new(printed, self.cancellation.clone());
        let outcome = self.with_run(checked, |run| Ok(run.evaluate_to(end, &mut printed)?));
        let flushed = printed.flush();
        outcome?;
        Ok(flushed?)
    }

    pub fn write(&mut self, checked: &CheckedProgram, format: Format, out: &mut dyn Write) -> Result<()> {
        let format = match format {
            Format::Text => runtime::Format::Text,
            Format::Json => runtime::Format::Json,
            Format::Csv => runtime::Format::Csv,
            Format::Turtle => runtime::Format::Turtle,
            Format::NTriples => runtime::Format::NTriples,
            Format::JsonLd => runtime::Format::JsonLd,
        };
        let mut out = Cancellable::new(out, self.cancellation.clone());
        self.with_run(checked, |run| Ok(run.write(format, &mut out)?))
    }

    /// Runs `work`, whose outcome counts only if the data has stayed as it was.
    fn with_run<T>(
        &mut self,
        checked: &CheckedProgram,
        work: impl FnOnce(&mut Run<'_>) -> Result<T>,
    ) -> Result<T> {
        let graph: &dyn Graph = &*self.view.graph;
        let graph = Cancellable::new(graph, self.cancellation.clone());
        let outcome = with_deep_stack(|| work(&mut Run { checked, graph: &graph, state: &mut self.state }));
        self.view.confirm_unchanged()?;
        match outcome {
            Err(_) if self.cancellation.is_cancelled() => Err(Error::Cancelled),
            outcome => outcome,
        }
    }
}
