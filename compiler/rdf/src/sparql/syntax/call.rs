//! Calls of SPARQL's own functions, `EXISTS` and aggregates.

use std::ops::{Range, RangeInclusive};

use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function};

use super::keywords::{Builtin, find_aggregate, find_builtin, is_function_name};
use super::lexer::{Kind, Token};
use super::parser::Parser;
use super::select::AggregatePlace;
use super::{ConstantPattern, QuerySyntaxError, Result};
use crate::vocab::xsd;

struct Argument {
    expression: Expression,
    range: Range<usize>,
}

impl Argument {
    fn as_string(&self) -> Option<&str> {
        match &self.expression {
            Expression::Literal(literal) if literal.datatype() == xsd::STRING => Some(literal.value()),
            _ => None,
        }
    }
}

fn expressions(arguments: Vec<Argument>) -> Vec<Expression> {
    arguments.into_iter().map(|argument| argument.expression).collect()
}

/// The pattern of a call of `function`, if it has one that is constant.
fn constant_pattern(function: &Function, arguments: &[Argument]) -> Option<ConstantPattern> {
    let (pattern, flags) = match function {
        Function::Regex => (&arguments[1], arguments.get(2)),
        Function::Replace => (&arguments[1], arguments.get(3)),
        _ => return None,
    };
    let source = pattern.as_string()?.to_owned();
    let Some(flags) = flags else {
        return Some(ConstantPattern { source, flags: String::new(), range: pattern.range.clone() });
    };
    Some(ConstantPattern {
        source,
        flags: flags.as_string()?.into(),
        range: pattern.range.start..flags.range.end,
    })
}

fn wrong_arity(name: Token<'_>, arity: &RangeInclusive<usize>, given: usize) -> QuerySyntaxError {
    let takes = match (*arity.start(), *arity.end()) {
        (0, 0) => "no arguments".to_owned(),
        (1, 1) => "1 argument".to_owned(),
        (least, most) if least == most => format!("{least} arguments"),
        (least, most) => format!("{least} or {most} arguments"),
    };
    QuerySyntaxError::new(format!("{} takes {takes}, but has {given}", name.text), name.range())
}

impl Parser<'_> {
    pub fn at_builtin_call(&self) -> bool {
        (self.token.kind == Kind::Word && is_function_name(self.token.text))
            || self.at_any_keyword(&["EXISTS", "NOT"])
    }

    /// Reads the call that [`Parser::at_builtin_call`] has found.
    pub fn builtin_call(&mut self) -> Result<Expression> {
        if let Some(builtin) = find_builtin(self.token.text).map_err(|cause| self.error(cause.to_string()))? {
            return self.function_call(&builtin);
        }
        if self.eat_keyword("IF")? {
            let [condition, then, otherwise] = self.exact_arguments()?;
            return Ok(Expression::If(condition.into(), then.into(), otherwise.into()));
        }
        if self.eat_keyword("sameTerm")? {
            let [left, right] = self.exact_arguments()?;
            return Ok(Expression::SameTerm(left.into(), right.into()));
        }
        // The variables of the remaining forms need not be keys of a GROUP BY.
        let reads_before = self.variable_reads.len();
        let call = self.call_on_any_variables()?;
        self.variable_reads.truncate(reads_before);
        Ok(call)
    }

    /// Reads an aggregate, or one of the forms that have a value even if a variable is unbound.
    fn call_on_any_variables(&mut self) -> Result<Expression> {
        if let Some(function) = find_aggregate(self.token.text) {
            return self.aggregate(function);
        }
        if self.eat_keyword("COALESCE")? {
            return Ok(Expression::Coalesce(self.expression_list()?));
        }
        if self.eat_keyword("BOUND")? {
            self.expect("(")?;
            let variable = self.variable()?;
            self.expect(")")?;
            return Ok(Expression::Bound(variable));
        }
        let is_negated = self.eat_keyword("NOT")?;
        if !self.eat_keyword("EXISTS")? {
            let error = QuerySyntaxError::new("NOT stands only before EXISTS and IN", self.previous.range());
            return Err(error.with_help("negate a condition with `!`"));
        }
        // A filter does not end the block of triples around it.
        let block = self.blank_labels.block;
        let exists = Expression::Exists(self.group_pattern()?.into());
        self.blank_labels.block = block;
        Ok(if is_negated { Expression::Not(exists.into()) } else { exists })
    }

    fn function_call(&mut self, builtin: &Builtin) -> Result<Expression> {
        let name = self.advance()?;
        let arguments = self.arguments()?;
        if !builtin.arity.contains(&arguments.len()) {
            return Err(wrong_arity(name, &builtin.arity, arguments.len()));
        }
        if let Some(pattern) = constant_pattern(&builtin.function, &arguments) {
            self.constant_patterns.push(pattern);
        }
        Ok(Expression::FunctionCall(builtin.function.clone(), expressions(arguments)))
    }

    /// Reads the `N` arguments of the function whose name has just been read.
    fn exact_arguments<const N: usize>(&mut self) -> Result<[Expression; N]> {
        let name = self.previous;
        let arguments = self.expression_list()?;
        <[Expression; N]>::try_from(arguments).map_err(|given| wrong_arity(name, &(N..=N), given.len()))
    }

    pub fn expression_list(&mut self) -> Result<Vec<Expression>> {
        Ok(expressions(self.arguments()?))
    }

    fn arguments(&mut self) -> Result<Vec<Argument>> {
        self.expect("(")?;
        let mut arguments = Vec::new();
        if self.eat(")")? {
            return Ok(arguments);
        }
        loop {
            let start = self.token.start;
            let expression = self.expression()?;
            arguments.push(Argument { expression, range: self.range_from(start) });
            if self.eat(")")? {
                return Ok(arguments);
            }
            if !self.eat(",")? {
                return Err(self.expected("`,` or `)`"));
            }
        }
    }

    /// Reads an aggregate, and returns the variable that stands for its value.
    fn aggregate(&mut self, function: &AggregateFunction) -> Result<Expression> {
        let name = self.advance()?;
        let Some(aggregation) = &mut self.aggregation else {
            return Err(AggregatePlace::BeforeGrouping.error(name));
        };
        let place = std::mem::replace(&mut aggregation.place, AggregatePlace::InAggregate);
        if place != AggregatePlace::AfterGrouping {
            aggregation.misplaced.push(place.error(name));
        }
        let aggregate = self.aggregate_arguments(function.clone())?;
        let fresh = self.fresh_variable();
        let aggregation = self.aggregation.as_mut().expect("a subquery restores the aggregation around it");
        aggregation.place = place;
        Ok(aggregation.variable_for(aggregate, fresh).into())
    }

    fn aggregate_arguments(&mut self, mut name: AggregateFunction) -> Result<AggregateExpression> {
        self.expect("(")?;
        let distinct = self.eat_keyword("DISTINCT")?;
        if name == AggregateFunction::Count && self.eat("*")? {
            self.expect(")")?;
            return Ok(AggregateExpression::CountSolutions { distinct });
        }
        let expr = self.expression()?;
        if let AggregateFunction::GroupConcat { separator } = &mut name {
            if self.at(",") {
                let help = "the separator is written as in `GROUP_CONCAT(?x; SEPARATOR = \", \")`";
                return Err(self.expected("`;` or `)`").with_help(help));
            }
            if self.eat(";")? {
                self.expect_keyword("SEPARATOR")?;
                self.expect("=")?;
                *separator = Some(self.string()?);
            }
        }
        self.expect(")")?;
        Ok(AggregateExpression::FunctionCall { name, expr, distinct })
    }
}
