//! Evaluating an expression that reads no data.

use oxrdf::{NamedNode, Term, TermRef, Variable};
use spargebra::algebra::{Expression, GraphPattern};

use super::{CallState, Environment, Operand, Resolver, Slot, catch_error, compile};
use crate::GraphError;
use crate::sparql::parameter_index;

/// The value of `expression`, or `None` if it is an error. Parameters take their values from `arguments`, variables
/// are unbound, and `IRI` has no base.
///
/// It fails where a query would stop: at a limit, or at an unknown function. It also fails at an `EXISTS`.
pub fn evaluate_closed(expression: &Expression, arguments: &[Term]) -> Result<Option<Term>, GraphError> {
    let mut slots = Slots { arguments, terms: Vec::new() };
    let compiled = compile(expression, &mut slots)?;
    let mut environment = Closed { terms: &slots.terms, state: CallState::default() };
    Ok(catch_error(compiled.evaluate(&mut environment))?.map(Operand::into_term))
}

struct Slots<'a> {
    arguments: &'a [Term],
    terms: Vec<Option<Term>>,
}

impl Resolver for Slots<'_> {
    fn variable(&mut self, _: &Variable) -> Slot {
        self.terms.push(None);
        self.terms.len() - 1
    }

    fn term(&mut self, term: TermRef<'_>) -> Slot {
        let argument = match term {
            TermRef::NamedNode(iri) => {
                parameter_index(iri.as_str()).and_then(|index| self.arguments.get(index))
            }
            _ => None,
        };
        self.terms.push(Some(argument.map_or(term, Term::as_ref).into_owned()));
        self.terms.len() - 1
    }

    fn exists(&mut self, _: &GraphPattern) -> Result<usize, GraphError> {
        Err(GraphError::new("EXISTS cannot be evaluated without data"))
    }
}

struct Closed<'a> {
    terms: &'a [Option<Term>],
    state: CallState,
}

impl<'a> Environment<'a> for Closed<'a> {
    fn get(&self, slot: Slot) -> Option<Operand<'a>> {
        self.terms[slot].as_ref().map(|term| Operand::Borrowed(term.as_ref()))
    }

    fn exists(&mut self, _: usize) -> Result<bool, GraphError> {
        unreachable!("a closed expression has no EXISTS")
    }

    fn call(&mut self, _: &NamedNode, _: &[Option<Operand<'a>>]) -> Result<Option<Operand<'a>>, GraphError> {
        unreachable!("no query defines a function for a closed expression")
    }

    fn call_state(&mut self) -> &mut CallState {
        &mut self.state
    }
}
