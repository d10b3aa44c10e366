//! One run of a program: the gate, the globals in order, the result.

use std::io::Write;

use lsh_compiler::Diagnostics;
use lsh_compiler::internal::Parts;
use lsh_diagnostic::{Diagnostic, with_deep_stack};
use lsh_rdf::Graph;
use lsh_rdf::read::Document;
use lsh_shacl::validate::Evaluator;

use crate::code::Image;
use crate::fault::Fault;
use crate::gate::{Gate, Validate};
use crate::lower::lower;
use crate::machine::evaluate;
use crate::native::Context;
use crate::output::{Format, Printer};

pub struct Run<'a> {
    parts: &'a Parts,
    graph: &'a dyn Graph,
    image: Image,
}

impl<'a> Run<'a> {
    /// Gates and evaluates. `data` are the files that `graph` came from, and `printed` gets what `print` writes.
    pub fn new(
        parts: &'a Parts,
        graph: &'a dyn Graph,
        data: &[Document],
        validate: Validate,
        printed: &mut dyn Write,
    ) -> Result<Self, Diagnostics> {
        let mut run = Self { parts, graph, image: Image::default() };
        let outcome = with_deep_stack(|| {
            Gate::new(parts, graph, data)
                .check(validate)
                .and_then(|()| run.evaluate(printed).map_err(|error| vec![*error]))
        });
        outcome.map(|()| run).map_err(|errors| Diagnostics::new(errors, parts.sources.clone()))
    }

    fn evaluate(&mut self, printed: &mut dyn Write) -> Result<(), Box<Diagnostic>> {
        let mut evaluator = Evaluator::new(&self.parts.logic, self.graph);
        for global in &self.parts.globals[self.image.globals.len()..] {
            let code = lower(global, &mut self.image, &self.parts.logic, self.graph);
            let context = Context {
                image: &self.image,
                graph: self.graph,
                prefixes: &self.parts.prefixes,
                out: printed,
            };
            let value = evaluate(code, context, &mut evaluator)
                .map_err(|(fault, site)| fault.diagnostic(self.image.span(site).or(Some(global.span))))?;
            self.image.globals.push(value);
        }
        Ok(())
    }

    /// Writes the value of the last expression, if the program ends in one.
    pub fn write(&mut self, format: Format, out: &mut dyn Write) -> Result<(), Diagnostics> {
        let Some((result, value)) = self.parts.result().zip(self.image.globals.last().cloned()) else {
            return Ok(());
        };
        let layout = with_deep_stack(|| self.image.layout(&result.scheme.ty.layout()));
        let printer = Printer { image: &self.image, graph: self.graph, prefixes: &self.parts.prefixes };
        let written = printer.write(&value, &layout, format, out).and_then(|()| Ok(out.flush()?));
        written.map_err(|fault: Fault| {
            Diagnostics::new(vec![fault.diagnostic(Some(result.span))], self.parts.sources.clone())
        })
    }
}
