//! SPARQL's expressions. `spec/evaluation.md` says what each operator and function gives, and when it fails.

mod cast;
mod closed;
mod compile;
mod evaluate;
mod functions;
mod functions12;
mod operand;
mod operators;
mod text;

use std::sync::Arc;

pub use cast::is_cast;
pub use closed::evaluate_closed;
pub(super) use compile::{Resolver, compile};
pub(super) use evaluate::Environment;
pub(super) use functions::CallState;
use lsh_memory::OutOfMemory;
use lsh_regex::Pattern;
pub(super) use operand::{Operand, OperandValue};
use oxrdf::NamedNode;
use spargebra::algebra::Function;

use crate::GraphError;
use crate::xsd::{ArithmeticError, MAX_DIGITS, Operator};

/// The place of a variable, a parameter or a constant in a row.
pub(super) type Slot = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Comparison {
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// An expression whose terms have been given slots.
#[derive(Clone, Debug)]
pub(super) enum Expr {
    Slot(Slot),
    Bound(Slot),
    /// The `EXISTS` with this number.
    Exists(usize),
    Not(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Equal(Box<[Expr; 2]>),
    SameTerm(Box<[Expr; 2]>),
    Compare(Comparison, Box<[Expr; 2]>),
    /// The first operand is looked for among the others.
    In(Vec<Expr>),
    Arithmetic(Operator, Box<[Expr; 2]>),
    Plus(Box<Expr>),
    Minus(Box<Expr>),
    If(Box<[Expr; 3]>),
    Coalesce(Vec<Expr>),
    Call {
        function: Function,
        arguments: Vec<Expr>,
        /// For `REGEX` and `REPLACE`, the pattern if it is constant.
        pattern: Option<Arc<Pattern>>,
    },
    /// The call of a function that a query defines.
    Defined {
        name: NamedNode,
        arguments: Vec<Expr>,
    },
}

impl Expr {
    pub fn operands(&self) -> &[Expr] {
        match self {
            Expr::Slot(_) | Expr::Bound(_) | Expr::Exists(_) => &[],
            Expr::Not(operand) | Expr::Plus(operand) | Expr::Minus(operand) => std::slice::from_ref(operand),
            Expr::Equal(pair) | Expr::SameTerm(pair) | Expr::Compare(_, pair) | Expr::Arithmetic(_, pair) => {
                &**pair
            }
            Expr::If(operands) => &**operands,
            Expr::And(operands) | Expr::Or(operands) | Expr::Coalesce(operands) | Expr::In(operands) => {
                operands
            }
            Expr::Call { arguments, .. } | Expr::Defined { arguments, .. } => arguments,
        }
    }

    /// Visits the expression and everything within it, but not the patterns of `EXISTS`.
    pub fn walk(&self, visit: &mut dyn FnMut(&Expr)) {
        visit(self);
        for operand in self.operands() {
            operand.walk(visit);
        }
    }
}

/// Whether two calls of `function` in one query may give different values for the same arguments.
pub(super) fn is_volatile(function: &Function) -> bool {
    matches!(function, Function::Rand | Function::Uuid | Function::StrUuid | Function::BNode)
}

/// Why an expression has no value.
#[derive(Debug)]
pub(super) enum NoValue {
    /// What the standard calls an error. A filter drops the solution, and `BIND` leaves its variable unbound.
    Error,
    /// The whole query must stop.
    Failure(Box<GraphError>),
}

pub(super) type Evaluated<T> = Result<T, NoValue>;

/// Tells an error, which becomes `None`, from a failure.
#[inline]
pub(super) fn catch_error<T>(result: Evaluated<T>) -> Result<Option<T>, GraphError> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(NoValue::Error) => Ok(None),
        Err(NoValue::Failure(failure)) => Err(*failure),
    }
}

pub(super) trait OrError<T> {
    fn or_error(self) -> Evaluated<T>;
}

impl<T> OrError<T> for Option<T> {
    #[inline]
    fn or_error(self) -> Evaluated<T> {
        match self {
            Some(value) => Ok(value),
            None => Err(NoValue::Error),
        }
    }
}

impl From<GraphError> for NoValue {
    fn from(failure: GraphError) -> Self {
        NoValue::Failure(failure.into())
    }
}

impl From<OutOfMemory> for NoValue {
    fn from(error: OutOfMemory) -> Self {
        GraphError::from(error).into()
    }
}

impl From<ArithmeticError> for NoValue {
    fn from(error: ArithmeticError) -> Self {
        match error {
            ArithmeticError::DivisionByZero => NoValue::Error,
            ArithmeticError::TooManyDigits => GraphError::limit(format!(
                "the query computes with a number of more than {MAX_DIGITS} digits"
            ))
            .into(),
        }
    }
}
