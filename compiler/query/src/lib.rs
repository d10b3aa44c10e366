//! The type of a SPARQL query's rows, and in [`construct`] the shapes of the graph that it gives.
//!
//! A pattern is abstracted to [`facts`]: what is true of the graph whenever it has a solution. A variable's
//! shape is then read off the facts around it. Such a shape is necessary but not sufficient: a node that meets
//! it need not be an answer.

mod aggregate;
mod analysis;
mod arithmetic;
mod constant;
pub mod construct;
mod describe;
mod expression;
mod facts;
mod filter;
mod function;
mod identity;
mod illustrate;
mod lint;
mod parameters;
mod pattern;
mod provenance;
mod refusal;
mod source;
mod sparql12;
mod support;
mod triple;

use analysis::Analysis;
use describe::necessary_shape;
pub use filter::unknown_literal;
pub use illustrate::example_shapes;
pub use lint::misspellings;
use lsh_diagnostic::Diagnostic;
use lsh_rdf::sparql::walk::pattern_of;
use lsh_shacl::{AxiomId, Formula, Logic, Theory};
pub use parameters::{Parameter, Place};
pub use source::{Query, QueryForm, unknown_prefix};

/// Whether a column has a value in every row.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Presence {
    /// The column has a value on graphs that satisfy these axioms, and so on any graph if there are none.
    Always(Vec<AxiomId>),
    Sometimes,
    Never,
}

#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    /// What holds of the value when there is one.
    pub shape: Formula,
    pub presence: Presence,
}

/// The type of a query's rows.
#[derive(Clone, Debug)]
pub struct Row {
    pub columns: Vec<Column>,
    pub warnings: Vec<Diagnostic>,
}

/// Infers the type of the rows of `query`. `arguments` are the shapes of its parameters.
pub fn infer(query: &Query, arguments: &[Formula], logic: &mut Logic, theory: &Theory) -> Row {
    let algebra = &query.template.query;
    let mut analysis = Analysis::new(logic, theory, arguments, algebra);
    let facts = analysis.pattern(pattern_of(algebra));
    let mut columns = Vec::new();
    for variable in &query.template.columns {
        let var = analysis.variable(variable.as_str());
        let presence = match facts.presence(var) {
            Some(axioms) => Presence::Always(axioms),
            None if facts.mentions(var) => Presence::Sometimes,
            None => Presence::Never,
        };
        let shape = necessary_shape(&facts, var, analysis.logic);
        columns.push(Column { name: variable.as_str().into(), shape, presence });
    }
    let warnings = lint::check(query, &facts, &columns, &mut analysis);
    Row { columns, warnings }
}
