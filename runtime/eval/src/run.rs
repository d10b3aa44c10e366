//! One run of a program: the gate, the globals in order, the result.

use std::io::Write;

use lsh_compiler::Diagnostics;
use lsh_compiler::internal::CheckedProgram;
use lsh_diagnostic::{Diagnostic, Span, with_deep_stack};
use lsh_rdf::Graph;
use lsh_rdf::read::Document;
use lsh_shacl::AxiomId;
use lsh_shacl::validate::Evaluator;
use lsh_types::Type;
use rustc_hash::FxHashSet;

use crate::cancel::Cancellation;
use crate::code::{BytecodeModule, Code, CodeId, Op, Site};
use crate::gate::{Gate, Rejection, Validate};
use crate::layout::Layout;
use crate::lower::lower;
use crate::machine::evaluate;
use crate::native::Context;
use crate::output::{Format, Printer};
use crate::value::Value;

/// What has been done on one graph, for a program that may still grow.
#[derive(Default)]
pub struct EvaluationState {
    pub(crate) module: BytecodeModule,
    validated: FxHashSet<AxiomId>,
    cancellation: Cancellation,
}

impl EvaluationState {
    /// No work yet. `cancellation` stops the machine.
    pub fn cancelled_by(cancellation: Cancellation) -> Self {
        Self { cancellation, ..Self::default() }
    }

    /// Takes these constraints to have been validated.
    pub fn assume(&mut self, axioms: Vec<AxiomId>) {
        self.validated.extend(axioms);
    }

    /// Forgets the values of the globals that `parts` lacks.
    pub fn go_back_to(&mut self, parts: &CheckedProgram) {
        self.module.globals.truncate(parts.globals.len());
    }
}

/// A program on a graph. The caller gates it before evaluating.
pub struct Run<'a> {
    /// The program.
    pub parts: &'a CheckedProgram,
    /// The data.
    pub graph: &'a dyn Graph,
    /// Earlier work on this graph, for this program or a beginning of it.
    pub state: &'a mut EvaluationState,
}

impl Run<'_> {
    /// Validates the constraints not yet validated. `data` are the files that the graph came from.
    pub fn gate(&mut self, data: &[Document], validate: Validate) -> Result<(), Rejection> {
        let relied = self.parts.reliances.iter().map(|it| it.axiom);
        let mut pending: Vec<AxiomId> = relied.filter(|it| !self.state.validated.contains(it)).collect();
        pending.dedup();
        with_deep_stack(|| Gate::new(self.parts, self.graph, data).check(&pending, validate))?;
        self.state.validated.extend(pending.into_iter().filter(|_| validate != Validate::None));
        Ok(())
    }

    /// Evaluates the globals before `end` that have no value yet. `printed` gets what `print` writes.
    pub fn evaluate_to(&mut self, end: usize, printed: &mut dyn Write) -> Result<(), Diagnostics> {
        let (parts, graph) = (self.parts, self.graph);
        let mut evaluator = Evaluator::new(&parts.logic, graph);
        with_deep_stack(|| {
            for global in parts.globals.iter().take(end).skip(self.state.module.globals.len()) {
                let code = lower(global, &mut self.state.module, &parts.logic, graph);
                let value = self.execute(code, global.span, &mut evaluator, printed)?;
                self.state.module.globals.push(value);
            }
            Ok(())
        })
    }

    /// Evaluates all the globals that have no value yet.
    pub fn evaluate(&mut self, printed: &mut dyn Write) -> Result<(), Diagnostics> {
        self.evaluate_to(self.parts.globals.len(), printed)
    }

    /// Applies the global at `index`. The caller has checked the arguments against its type.
    pub(crate) fn apply(
        &mut self,
        index: usize,
        arguments: Vec<Value>,
        printed: &mut dyn Write,
    ) -> Result<Value, Diagnostics> {
        // A host passes nodes wherever the type has a variable.
        let layouts =
            vec![Value::Layout(Layout::Leaf.into()); self.parts.globals[index].scheme.layout_count()];
        let count = layouts.len() + arguments.len();
        let operands = layouts.into_iter().chain(arguments).map(Op::Constant);
        let ops = [Op::Global(index)].into_iter().chain(operands).chain([Op::Call(count), Op::Return]);
        let code = CodeId(self.state.module.codes.len());
        self.state.module.codes.push(Code {
            arity: 0,
            max_height: count + 2,
            ops: ops.map(|op| (op, Site::default())).collect(),
        });
        let mut evaluator = Evaluator::new(&self.parts.logic, self.graph);
        let result = self.execute(code, self.parts.globals[index].span, &mut evaluator, printed);
        self.state.module.codes.pop();
        result
    }

    fn execute(
        &self,
        code: CodeId,
        span: Span,
        evaluator: &mut Evaluator<'_>,
        out: &mut dyn Write,
    ) -> Result<Value, Diagnostics> {
        let module = &self.state.module;
        evaluate(
            code,
            Context {
                module,
                graph: self.graph,
                logic: &self.parts.logic,
                prefixes: &self.parts.prefixes,
                cancellation: &self.state.cancellation,
                out,
            },
            evaluator,
        )
        .map_err(|(fault, site)| self.failure(fault.diagnostic(module.span(site).or(Some(span)))))
    }

    /// Writes the value of the last expression, if the program ends in one.
    pub fn write(&mut self, format: Format, out: &mut dyn Write) -> Result<(), Diagnostics> {
        match self.parts.result().zip(self.state.module.globals.last().cloned()) {
            Some((result, value)) => self.write_value(&value, &result.scheme.ty, result.span, format, out),
            None => Ok(()),
        }
    }

    pub(crate) fn write_value(
        &mut self,
        value: &Value,
        ty: &Type,
        span: Span,
        format: Format,
        out: &mut dyn Write,
    ) -> Result<(), Diagnostics> {
        let layout = with_deep_stack(|| self.state.module.layout(&ty.layout()));
        let printer =
            Printer { module: &self.state.module, graph: self.graph, prefixes: &self.parts.prefixes };
        let written = printer.write(value, &layout, format, out).and_then(|()| Ok(out.flush()?));
        written.map_err(|fault| self.failure(fault.diagnostic(Some(span))))
    }

    pub(crate) fn failure(&self, error: Diagnostic) -> Diagnostics {
        Diagnostics::new(vec![error], self.parts.sources.clone())
    }
}
