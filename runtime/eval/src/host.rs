//! Calls from a host, and values as a host sees them.

use std::io::Write;

use lsh_compiler::Diagnostics;
use lsh_diagnostic::{Span, count};
use lsh_rdf::owned_triples;
use lsh_shacl::validate::Evaluator;
use lsh_types::Type;
use oxrdf::{Term, Triple};

use crate::Argument;
use crate::fault::{Fault, charge_for};
use crate::run::Run;
use crate::value::{Value, descend};

/// About how many bytes a triple of a host takes, with its terms.
const TRIPLE_BYTES: usize = 300;

/// Makes a host's values from their parts.
pub trait ValueBuilder {
    /// The host's type of values.
    type Value;

    /// An IRI, a blank node or a literal.
    fn node(&self, term: Term) -> Self::Value;
    /// A list.
    fn list(&self, items: Vec<Self::Value>) -> Self::Value;
    /// `some` value, or `none`.
    fn option(&self, content: Option<Self::Value>) -> Self::Value;
    /// A record.
    fn record(&self, fields: Vec<(String, Self::Value)>) -> Self::Value;
    /// A graph.
    fn graph(&self, triples: Vec<Triple>) -> Self::Value;
    /// A function.
    fn function(&self) -> Self::Value;
}

/// Why a call gave no value.
#[derive(Debug, thiserror::Error)]
pub enum CallError {
    /// The program defines nothing of this name.
    #[error("the program defines no `{0}`")]
    Undefined(String),
    /// The arguments do not fit the parameters, for this reason.
    #[error("{0}")]
    Arguments(String),
    /// The evaluation met a fault.
    #[error(transparent)]
    Failed(#[from] Diagnostics),
}

/// What a call gave.
pub(crate) struct Returned<'a> {
    pub value: Value,
    pub ty: &'a Type,
    /// The definition that was called.
    pub span: Span,
}

impl<'a> Run<'a> {
    /// Applies the definition `name` to all its arguments, once each has been validated against its parameter.
    pub(crate) fn call(
        &mut self,
        name: &str,
        arguments: &[Argument],
        printed: &mut dyn Write,
    ) -> Result<Returned<'a>, CallError> {
        let program = self.checked;
        let index = program.scope.global(name).ok_or_else(|| CallError::Undefined(name.into()))?;
        let global = &program.globals[index];
        let (parameters, result) = global.scheme.ty.split(usize::MAX);
        if parameters.len() != arguments.len() {
            let wanted = count(parameters.len(), "argument");
            return Err(CallError::Arguments(format!("`{name}` takes {wanted}, not {}", arguments.len())));
        }
        let mut evaluator = Evaluator::new(&program.logic, self.graph);
        let mut values = Vec::new();
        for (position, (argument, ty)) in arguments.iter().zip(parameters).enumerate() {
            match evaluator.in_batches(|evaluator| self.convert_argument(argument, ty, evaluator)) {
                Ok(value) => values.push(value),
                Err(cause) => {
                    return Err(CallError::Arguments(format!(
                        "argument {} of `{name}`: {cause}",
                        position + 1
                    )));
                }
            }
        }
        Ok(Returned { value: self.apply(index, values, printed)?, ty: result, span: global.span })
    }

    /// Calls a definition, and gives what it returns as a value of the host.
    pub fn build_call<B: ValueBuilder>(
        &mut self,
        name: &str,
        arguments: &[Argument],
        printed: &mut dyn Write,
        builder: &B,
    ) -> Result<B::Value, CallError> {
        let Returned { value, ty, span } = self.call(name, arguments, printed)?;
        Ok(self.build(&value, ty, builder).map_err(|fault| self.failure(fault.diagnostic(span)))?)
    }

    /// The value of the last expression, if the program ends in one. It must have been evaluated.
    pub fn build_result<B: ValueBuilder>(&mut self, builder: &B) -> Result<Option<B::Value>, Diagnostics> {
        let Some(result) = self.checked.result() else {
            return Ok(None);
        };
        let value = self.result_value();
        let built = self.build(&value, &result.scheme.ty, builder);
        built.map(Some).map_err(|fault| self.failure(fault.diagnostic(result.span)))
    }

    /// The type decides the form: a record gets only the fields of its type, and a node may stand for a list.
    fn build<B: ValueBuilder>(&mut self, value: &Value, ty: &Type, builder: &B) -> Result<B::Value, Fault> {
        Ok(match ty {
            Type::Option(content_type, _) => match value.content() {
                Some(content) => {
                    builder.option(Some(descend(|| self.build(&content, content_type, builder))?))
                }
                None => builder.option(None),
            },
            Type::List(item_type, _) => {
                let list = value.list()?;
                charge_for::<B::Value>(list.len())?;
                let mut items = Vec::with_capacity(list.len());
                for item in list.iter() {
                    items.push(descend(|| self.build(item, item_type, builder))?);
                }
                builder.list(items)
            }
            Type::Record(field_types) => {
                let Value::Record(record) = value else {
                    unreachable!("a value of a record type is a record");
                };
                charge_for::<(String, B::Value)>(2 * field_types.len())?;
                let mut fields = Vec::with_capacity(field_types.len());
                for (name, field_type) in field_types.iter() {
                    let field = record.get(self.state.module.symbol(name));
                    fields.push((name.to_string(), descend(|| self.build(field, field_type, builder))?));
                }
                builder.record(fields)
            }
            Type::Function(..) => builder.function(),
            Type::Graph(_) => {
                let triples = value.triples()?;
                charge_for::<u8>(triples.size() * TRIPLE_BYTES)?;
                builder.graph(owned_triples(self.graph, triples.matching([None; 3])))
            }
            Type::Node(_) | Type::Member(..) | Type::Variable(_) | Type::Never | Type::Error => {
                let node = value.node(self.graph)?;
                charge_for::<u8>(size_of::<Term>() + lsh_rdf::heap_size(node.term()))?;
                builder.node(node.term().into_owned())
            }
        })
    }
}
