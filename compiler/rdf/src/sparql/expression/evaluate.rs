//! Evaluating an expression for one solution.

use oxrdf::NamedNode;

use super::functions::{Call, CallState};
use super::{Evaluated, Expr, NoValue, Operand, OrError, Slot, catch_error, operators};
use crate::GraphError;

/// The solution for which an expression is evaluated.
pub(in crate::sparql) trait Environment<'a> {
    fn get(&self, slot: Slot) -> Option<Operand<'a>>;

    fn exists(&mut self, number: usize) -> Result<bool, GraphError>;

    /// The value of a function that a query defines, or `None` if the call is an error.
    fn call(
        &mut self,
        name: &NamedNode,
        arguments: &[Option<Operand<'a>>],
    ) -> Result<Option<Operand<'a>>, GraphError>;

    fn call_state(&mut self) -> &mut CallState;
}

impl Expr {
    #[inline]
    pub fn evaluate<'a>(&self, environment: &mut impl Environment<'a>) -> Evaluated<Operand<'a>> {
        match self {
            Expr::Slot(slot) => environment.get(*slot).or_error(),
            _ => self.compute(environment),
        }
    }

    fn compute<'a>(&self, environment: &mut impl Environment<'a>) -> Evaluated<Operand<'a>> {
        match self {
            Expr::Slot(_) => self.evaluate(environment),
            Expr::Arithmetic(operator, pair) => operators::arithmetic(
                *operator,
                &pair[0].evaluate(environment)?,
                &pair[1].evaluate(environment)?,
            ),
            Expr::Plus(operand) => operators::plus(&operand.evaluate(environment)?),
            Expr::Minus(operand) => operators::minus(&operand.evaluate(environment)?),
            Expr::If(operands) => {
                let [condition, yes, no] = &**operands;
                if condition.truth(environment)? {
                    yes.evaluate(environment)
                } else {
                    no.evaluate(environment)
                }
            }
            Expr::Coalesce(options) => {
                for option in options {
                    if let Some(value) = catch_error(option.evaluate(environment))? {
                        return Ok(value);
                    }
                }
                Err(NoValue::Error)
            }
            Expr::Call { function, arguments, pattern } => {
                let call = Call { function, pattern: pattern.as_ref() };
                // Most calls have one or two arguments, which need no allocation.
                match &arguments[..] {
                    [only] => call.apply(&[only.evaluate(environment)?], environment.call_state()),
                    [first, second] => {
                        let values = [first.evaluate(environment)?, second.evaluate(environment)?];
                        call.apply(&values, environment.call_state())
                    }
                    _ => {
                        let mut values = Vec::with_capacity(arguments.len());
                        for argument in arguments {
                            values.push(argument.evaluate(environment)?);
                        }
                        call.apply(&values, environment.call_state())
                    }
                }
            }
            Expr::Defined { name, arguments } => call_defined(name, arguments, environment),
            Expr::Bound(_)
            | Expr::Exists(_)
            | Expr::Not(_)
            | Expr::And(_)
            | Expr::Or(_)
            | Expr::Equal(_)
            | Expr::SameTerm(_)
            | Expr::Compare(..)
            | Expr::In(_) => self.truth(environment).map(Operand::Boolean),
        }
    }

    /// The effective boolean value.
    pub fn truth<'a>(&self, environment: &mut impl Environment<'a>) -> Evaluated<bool> {
        match self {
            Expr::Bound(slot) => Ok(environment.get(*slot).is_some()),
            Expr::Exists(number) => Ok(environment.exists(*number)?),
            Expr::Not(operand) => Ok(!operand.truth(environment)?),
            Expr::Or(operands) => any(operands, |operand| operand.truth(environment)),
            Expr::And(operands) => Ok(!any(operands, |operand| Ok(!operand.truth(environment)?))?),
            Expr::Equal(pair) => {
                operators::equals(&pair[0].evaluate(environment)?, &pair[1].evaluate(environment)?)
            }
            Expr::SameTerm(pair) => {
                Ok(pair[0].evaluate(environment)?.is_same_term(&pair[1].evaluate(environment)?))
            }
            Expr::Compare(comparison, pair) => operators::compare(
                *comparison,
                &pair[0].evaluate(environment)?,
                &pair[1].evaluate(environment)?,
            ),
            Expr::In(operands) => {
                let options = &operands[1..];
                if options.is_empty() {
                    return Ok(false);
                }
                let subject = operands[0].evaluate(environment)?;
                any(options, |option| operators::equals(&subject, &option.evaluate(environment)?))
            }
            _ => self.evaluate(environment)?.truth(),
        }
    }
}

/// A variable without a value is an argument that is not given, which the function may allow.
fn call_defined<'a>(
    name: &NamedNode,
    arguments: &[Expr],
    environment: &mut impl Environment<'a>,
) -> Evaluated<Operand<'a>> {
    let mut values = Vec::new();
    for argument in arguments {
        values.push(match argument {
            Expr::Slot(slot) => environment.get(*slot),
            _ => Some(argument.evaluate(environment)?),
        });
    }
    environment.call(name, &values)?.or_error()
}

/// Disjunction in three-valued logic: an error counts only if no operand passes `test`.
fn any(operands: &[Expr], mut test: impl FnMut(&Expr) -> Evaluated<bool>) -> Evaluated<bool> {
    let mut has_error = false;
    for operand in operands {
        match catch_error(test(operand))? {
            Some(true) => return Ok(true),
            Some(false) => {}
            None => has_error = true,
        }
    }
    if has_error { Err(NoValue::Error) } else { Ok(false) }
}
