//! One run of a program. It passes the gate, evaluates the globals in order, and writes the result.

use std::io::Write;

use lsh_compiler::Diagnostics;
use lsh_compiler::internal::CheckedProgram;
use lsh_diagnostic::{Diagnostic, Span, with_deep_stack};
use lsh_rdf::read::{BlankScope, Document};
use lsh_rdf::{Graph, Overlay, Prefixes};
use lsh_shacl::AxiomId;
use lsh_shacl::validate::Evaluator;
use lsh_types::Type;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::cancel::Cancellation;
use crate::code::{BytecodeModule, Chunk, ChunkId, Instruction, Op, Site};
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
    /// The values that parameters have been given, by their positions among the globals.
    pub(crate) arguments: FxHashMap<usize, Value>,
    /// How many graphs and files with blank nodes of their own have been given as arguments.
    blank_scopes: usize,
    cancellation: Cancellation,
    /// The prefixes that the data's files declare.
    pub data_prefixes: Prefixes,
}

impl EvaluationState {
    /// A fresh state, whose evaluations stop when `cancellation` is cancelled.
    pub fn cancelled_by(cancellation: Cancellation) -> Self {
        Self { cancellation, ..Self::default() }
    }

    /// Takes these constraints to have been validated.
    pub fn assume(&mut self, axioms: Vec<AxiomId>) {
        self.validated.extend(axioms);
    }

    /// Makes the next use of `now` read the clock again.
    pub fn reset_clock(&mut self) {
        self.module.now.take();
    }

    pub(crate) fn new_blank_scope(&mut self) -> BlankScope {
        self.blank_scopes += 1;
        BlankScope::Argument(self.blank_scopes)
    }

    /// Forgets the values of the globals that `program` lacks.
    pub fn go_back_to(&mut self, program: &CheckedProgram) {
        self.module.globals.truncate(program.globals.len());
        self.arguments.retain(|&index, _| index < program.globals.len());
    }
}

/// A program on a graph. The caller gates it before evaluating.
pub struct Run<'a> {
    /// The program.
    pub checked: &'a CheckedProgram,
    /// The data.
    pub graph: &'a dyn Graph,
    /// Earlier work on this graph, for this program or a beginning of it.
    pub state: &'a mut EvaluationState,
}

impl Run<'_> {
    /// Validates the constraints not yet validated. `data` are the files that the graph came from.
    pub fn gate(&mut self, data: &[Document], validate: Validate) -> Result<(), Rejection> {
        let mut pending: Vec<AxiomId> =
            self.checked.reliances.iter().map(|reliance| reliance.axiom).collect();
        pending.dedup();
        pending.retain(|axiom| !self.state.validated.contains(axiom));
        with_deep_stack(|| Gate::new(self.checked, self.graph, data).check(&pending, validate))?;
        if validate != Validate::None {
            Gate::new(self.checked, self.graph, data).check_absent_terms()?;
            for argument in self.state.arguments.values() {
                if let Value::Graph(triples) = argument {
                    Gate::new(self.checked, &Overlay::alone(self.graph, triples), &[])
                        .check_absent_terms()?;
                }
            }
            self.state.validated.extend(pending);
        }
        Ok(())
    }

    /// Evaluates the globals before `end` that have no value yet. `printed` gets what `print` writes.
    pub fn evaluate_to(&mut self, end: usize, printed: &mut dyn Write) -> Result<(), Diagnostics> {
        let program = self.checked;
        let graph = self.graph;
        let mut evaluator = Evaluator::new(&program.logic, graph);
        with_deep_stack(|| {
            self.check_defaults()?;
            for global in program.globals.iter().take(end).skip(self.state.module.globals.len()) {
                if let Some(argument) = self.state.arguments.get(&self.state.module.globals.len()) {
                    self.state.module.globals.push(argument.clone());
                    continue;
                }
                let chunk = lower(global, &mut self.state.module, &program.logic, graph);
                let value = self.execute(chunk, global.span, &mut evaluator, printed)?;
                self.state.module.globals.push(value);
            }
            Ok(())
        })
    }

    /// Evaluates all the globals that have no value yet.
    pub fn evaluate(&mut self, printed: &mut dyn Write) -> Result<(), Diagnostics> {
        self.evaluate_to(self.checked.globals.len(), printed)
    }

    /// Applies the global at `index`. The caller has checked the arguments against its type.
    pub(crate) fn apply(
        &mut self,
        index: usize,
        arguments: Vec<Value>,
        printed: &mut dyn Write,
    ) -> Result<Value, Diagnostics> {
        self.state.reset_clock();
        let layout_count = self.checked.globals[index].scheme.layout_count();
        let count = layout_count + arguments.len();
        let mut ops = vec![Op::Global(index)];
        for _ in 0..layout_count {
            // A host passes nodes wherever the type has a variable.
            ops.push(Op::Constant(Value::Layout(Layout::Leaf.into())));
        }
        ops.extend(arguments.into_iter().map(Op::Constant));
        ops.extend([Op::Call(count), Op::Return]);
        let instructions = ops.into_iter().map(|op| Instruction { op, site: Site::default() }).collect();

        // The chunk serves this one call, and is removed after it.
        let chunk = ChunkId(self.state.module.chunks.len());
        self.state.module.chunks.push(Chunk { arity: 0, max_height: count + 2, instructions });
        let mut evaluator = Evaluator::new(&self.checked.logic, self.graph);
        let result = self.execute(chunk, self.checked.globals[index].span, &mut evaluator, printed);
        self.state.module.chunks.pop();
        result
    }

    fn execute(
        &self,
        chunk: ChunkId,
        span: Span,
        evaluator: &mut Evaluator<'_>,
        out: &mut dyn Write,
    ) -> Result<Value, Diagnostics> {
        let module = &self.state.module;
        let batches = evaluator.batches().cloned();
        let context = Context {
            module,
            graph: self.graph,
            batches: batches.as_ref(),
            logic: &self.checked.logic,
            prefixes: &self.checked.prefixes,
            data_prefixes: &self.state.data_prefixes,
            cancellation: &self.state.cancellation,
            out,
        };
        evaluate(chunk, context, evaluator).map_err(|(fault, site)| {
            let place = module.span(site).unwrap_or(span);
            self.failure(fault.diagnostic(place))
        })
    }

    /// Writes the value of the last expression, if the program ends in one.
    pub fn write(&mut self, format: Format, out: &mut dyn Write) -> Result<(), Diagnostics> {
        let Some(result) = self.checked.result() else { return Ok(()) };
        let value = self.result_value();
        self.write_value(&value, &result.scheme.ty, result.span, format, out)
    }

    /// The value of the last global.
    pub(crate) fn result_value(&self) -> Value {
        let value = self.state.module.globals.get(self.checked.globals.len() - 1);
        value.expect("a program is evaluated before its result is used").clone()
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
        let printer = Printer {
            module: &self.state.module,
            graph: self.graph,
            prefixes: &self.checked.prefixes,
            data_prefixes: &self.state.data_prefixes,
        };
        let written = printer.write(value, &layout, format, out).and_then(|()| Ok(out.flush()?));
        written.map_err(|fault| self.failure(fault.diagnostic(span)))
    }

    pub(crate) fn failure(&self, error: Diagnostic) -> Diagnostics {
        Diagnostics::new(vec![error], self.checked.sources.clone())
    }
}
