//! Expressions as text.

use oxrdf::Literal;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function};

use super::Printer;
use crate::sparql::syntax::keywords::{AGGREGATES, builtin_name};

/// The operators of expressions, from the one that binds least tightly.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Disjunction,
    Conjunction,
    Comparison,
    Sum,
    Product,
    Unary,
    Primary,
}

fn precedence(expression: &Expression) -> Precedence {
    use Expression::*;
    match expression {
        Or(..) => Precedence::Disjunction,
        And(..) => Precedence::Conjunction,
        Equal(..) | Greater(..) | GreaterOrEqual(..) | Less(..) | LessOrEqual(..) | In(..) => {
            Precedence::Comparison
        }
        Not(negated) if matches!(**negated, Equal(..) | In(..)) => Precedence::Comparison,
        Not(negated) if matches!(**negated, Exists(_)) => Precedence::Primary,
        Add(..) | Subtract(..) => Precedence::Sum,
        Multiply(..) | Divide(..) => Precedence::Product,
        Not(_) | UnaryPlus(_) | UnaryMinus(_) => Precedence::Unary,
        NamedNode(_) | Literal(_) | Variable(_) | Bound(_) | Exists(_) | SameTerm(..) | If(..)
        | Coalesce(_) | FunctionCall(..) => Precedence::Primary,
    }
}

impl<'a> Printer<'a> {
    pub(super) fn expression(&mut self, expression: &'a Expression) {
        use Precedence::*;
        match expression {
            Expression::NamedNode(iri) => self.write(iri),
            Expression::Literal(literal) => self.literal(literal),
            Expression::Variable(variable) => {
                match self.aggregates.iter().find(|(result, _)| result == variable) {
                    Some((_, aggregate)) => self.aggregate(aggregate),
                    None => self.write(variable),
                }
            }
            Expression::Or(left, right) => self.infix(left, Disjunction, "||", right, Conjunction),
            Expression::And(left, right) => self.infix(left, Conjunction, "&&", right, Comparison),
            Expression::Equal(left, right) => self.infix(left, Sum, "=", right, Sum),
            Expression::Greater(left, right) => self.infix(left, Sum, ">", right, Sum),
            Expression::GreaterOrEqual(left, right) => self.infix(left, Sum, ">=", right, Sum),
            Expression::Less(left, right) => self.infix(left, Sum, "<", right, Sum),
            Expression::LessOrEqual(left, right) => self.infix(left, Sum, "<=", right, Sum),
            Expression::Add(left, right) => self.infix(left, Sum, "+", right, Product),
            Expression::Subtract(left, right) => self.infix(left, Sum, "-", right, Product),
            Expression::Multiply(left, right) => self.infix(left, Product, "*", right, Unary),
            Expression::Divide(left, right) => self.infix(left, Product, "/", right, Unary),
            Expression::In(subject, options) => self.membership(subject, "IN", options),
            Expression::UnaryPlus(operand) => self.prefix("+", operand),
            Expression::UnaryMinus(operand) => self.prefix("-", operand),
            Expression::Not(negated) => self.negation(negated),
            Expression::Exists(pattern) => {
                self.write("EXISTS ");
                self.group(pattern);
            }
            Expression::Bound(variable) => self.write(format_args!("BOUND({variable})")),
            Expression::SameTerm(left, right) => self.call("sameTerm", [&**left, right]),
            Expression::If(condition, then, otherwise) => self.call("IF", [&**condition, then, otherwise]),
            Expression::Coalesce(options) => self.call("COALESCE", options),
            Expression::FunctionCall(Function::Custom(iri), arguments) => self.call(iri, arguments),
            Expression::FunctionCall(function, arguments) => {
                self.call(
                    builtin_name(function).expect("every function but a custom one has a keyword"),
                    arguments,
                );
            }
        }
    }

    pub(super) fn bracketed(&mut self, expression: &'a Expression) {
        self.write("(");
        self.expression(expression);
        self.write(")");
    }

    /// Prints `operand`, in brackets if its operator binds less tightly than `required`.
    fn operand(&mut self, operand: &'a Expression, required: Precedence) {
        if precedence(operand) < required {
            self.bracketed(operand);
        } else {
            self.expression(operand);
        }
    }

    fn infix(
        &mut self,
        left: &'a Expression,
        required_left: Precedence,
        operator: &str,
        right: &'a Expression,
        required_right: Precedence,
    ) {
        self.operand(left, required_left);
        self.write(format_args!(" {operator} "));
        self.operand(right, required_right);
    }

    fn prefix(&mut self, operator: &str, operand: &'a Expression) {
        self.write(operator);
        self.operand(operand, Precedence::Primary);
    }

    fn negation(&mut self, negated: &'a Expression) {
        match negated {
            Expression::Equal(left, right) => self.infix(left, Precedence::Sum, "!=", right, Precedence::Sum),
            Expression::In(subject, options) => self.membership(subject, "NOT IN", options),
            Expression::Exists(_) => self.prefix("NOT ", negated),
            _ => self.prefix("!", negated),
        }
    }

    fn membership(&mut self, subject: &'a Expression, operator: &str, options: &'a [Expression]) {
        self.operand(subject, Precedence::Sum);
        self.call(format_args!(" {operator} "), options);
    }

    fn call(&mut self, name: impl std::fmt::Display, arguments: impl IntoIterator<Item = &'a Expression>) {
        self.write(format_args!("{name}("));
        for (index, argument) in arguments.into_iter().enumerate() {
            if index > 0 {
                self.write(", ");
            }
            self.expression(argument);
        }
        self.write(")");
    }

    pub(super) fn aggregate(&mut self, aggregate: &'a AggregateExpression) {
        let (AggregateExpression::CountSolutions { distinct }
        | AggregateExpression::FunctionCall { distinct, .. }) = aggregate;
        let distinct = if *distinct { "DISTINCT " } else { "" };
        let AggregateExpression::FunctionCall { name, expr, .. } = aggregate else {
            return self.write(format_args!("COUNT({distinct}*)"));
        };
        if let AggregateFunction::Custom(iri) = name {
            self.write(iri);
        } else {
            let kind = std::mem::discriminant(name);
            let found = AGGREGATES.iter().find(|(_, function)| std::mem::discriminant(function) == kind);
            let (keyword, _) = found.expect("every aggregate but a custom one has a keyword");
            self.write(keyword);
        }
        self.write(format_args!("({distinct}"));
        self.expression(expr);
        if let AggregateFunction::GroupConcat { separator: Some(separator) } = name {
            self.write(format_args!("; SEPARATOR = {}", Literal::from(separator.as_str())));
        }
        self.write(")");
    }
}
