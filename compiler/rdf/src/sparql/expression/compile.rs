//! From the algebra's expressions to [`Expr`].

use std::sync::Arc;

use lsh_regex::Pattern;
use oxrdf::{NamedNode, TermRef, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};

use super::{Comparison, Expr, Slot, is_cast};
use crate::GraphError;
use crate::vocab::xsd;
use crate::xsd::Operator;

/// Gives numbers to the things that an expression mentions.
pub(in crate::sparql) trait Resolver {
    fn variable(&mut self, variable: &Variable) -> Slot;

    /// The slot of a constant or a parameter.
    fn term(&mut self, term: TermRef<'_>) -> Slot;

    fn exists(&mut self, pattern: &GraphPattern) -> Result<usize, GraphError>;

    /// Whether a query defines the function `name`.
    fn defines(&self, _name: &NamedNode) -> bool {
        false
    }
}

pub(in crate::sparql) fn compile(
    expression: &Expression,
    resolver: &mut dyn Resolver,
) -> Result<Expr, GraphError> {
    Compiler { resolver }.compile(expression)
}

struct Compiler<'a> {
    resolver: &'a mut dyn Resolver,
}

impl Compiler<'_> {
    fn compile(&mut self, expression: &Expression) -> Result<Expr, GraphError> {
        Ok(match expression {
            Expression::NamedNode(iri) => Expr::Slot(self.resolver.term(iri.into())),
            Expression::Literal(literal) => Expr::Slot(self.resolver.term(literal.into())),
            Expression::Variable(variable) => Expr::Slot(self.resolver.variable(variable)),
            Expression::Bound(variable) => Expr::Bound(self.resolver.variable(variable)),
            Expression::Exists(pattern) => Expr::Exists(self.resolver.exists(pattern)?),
            Expression::Not(operand) => Expr::Not(self.compile(operand)?.into()),
            Expression::UnaryPlus(operand) => Expr::Plus(self.compile(operand)?.into()),
            Expression::UnaryMinus(operand) => Expr::Minus(self.compile(operand)?.into()),
            Expression::And(a, b) => {
                let mut operands = Vec::new();
                for operand in *self.pair(a, b)? {
                    match operand {
                        Expr::And(inner) => operands.extend(inner),
                        other => operands.push(other),
                    }
                }
                Expr::And(operands)
            }
            Expression::Or(a, b) => Expr::Or(Vec::from(*self.pair(a, b)?)),
            Expression::Equal(a, b) => Expr::Equal(self.pair(a, b)?),
            Expression::SameTerm(a, b) => Expr::SameTerm(self.pair(a, b)?),
            Expression::Less(a, b) => Expr::Compare(Comparison::Less, self.pair(a, b)?),
            Expression::LessOrEqual(a, b) => Expr::Compare(Comparison::LessOrEqual, self.pair(a, b)?),
            Expression::Greater(a, b) => Expr::Compare(Comparison::Greater, self.pair(a, b)?),
            Expression::GreaterOrEqual(a, b) => Expr::Compare(Comparison::GreaterOrEqual, self.pair(a, b)?),
            Expression::Add(a, b) => Expr::Arithmetic(Operator::Add, self.pair(a, b)?),
            Expression::Subtract(a, b) => Expr::Arithmetic(Operator::Subtract, self.pair(a, b)?),
            Expression::Multiply(a, b) => Expr::Arithmetic(Operator::Multiply, self.pair(a, b)?),
            Expression::Divide(a, b) => Expr::Arithmetic(Operator::Divide, self.pair(a, b)?),
            Expression::In(subject, options) => {
                let mut operands = vec![self.compile(subject)?];
                operands.extend(self.all(options)?);
                Expr::In(operands)
            }
            Expression::If(condition, yes, no) => {
                Expr::If([self.compile(condition)?, self.compile(yes)?, self.compile(no)?].into())
            }
            Expression::Coalesce(options) => Expr::Coalesce(self.all(options)?),
            Expression::FunctionCall(Function::Custom(name), arguments) if self.resolver.defines(name) => {
                Expr::Defined { name: name.clone(), arguments: self.all(arguments)? }
            }
            Expression::FunctionCall(function, arguments) => {
                check_supported(function, arguments.len())?;
                let pattern = constant_pattern(function, arguments);
                Expr::Call { function: function.clone(), arguments: self.all(arguments)?, pattern }
            }
        })
    }

    fn pair(&mut self, left: &Expression, right: &Expression) -> Result<Box<[Expr; 2]>, GraphError> {
        Ok([self.compile(left)?, self.compile(right)?].into())
    }

    fn all(&mut self, expressions: &[Expression]) -> Result<Vec<Expr>, GraphError> {
        expressions.iter().map(|expression| self.compile(expression)).collect()
    }
}

fn check_supported(function: &Function, arguments: usize) -> Result<(), GraphError> {
    let Function::Custom(name) = function else { return Ok(()) };
    if !is_cast(name.as_ref()) {
        return Err(GraphError::new(format!("the custom function {name} is not supported")));
    }
    if arguments != 1 {
        return Err(GraphError::new(format!("the cast {name} takes one argument, and is given {arguments}")));
    }
    Ok(())
}

/// `None` also for a pattern that does not compile. Each call then finds that out for itself.
fn constant_pattern(function: &Function, arguments: &[Expression]) -> Option<Arc<Pattern>> {
    let (source, flags) = match (function, arguments) {
        (Function::Regex, [_, source]) | (Function::Replace, [_, source, _]) => (source, ""),
        (Function::Regex, [_, source, flags]) | (Function::Replace, [_, source, _, flags]) => {
            (source, constant_string(flags)?)
        }
        _ => return None,
    };
    Pattern::parse(constant_string(source)?, flags).ok().map(Arc::new)
}

fn constant_string(expression: &Expression) -> Option<&str> {
    match expression {
        Expression::Literal(literal) if literal.datatype() == xsd::STRING => Some(literal.value()),
        _ => None,
    }
}
