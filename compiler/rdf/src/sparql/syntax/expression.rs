//! Expressions, with one function for each level of precedence.

use spargebra::algebra::{Expression, Function};

use super::Result;
use super::lexer::Kind;
use super::parser::{Parser, WrittenVariable};

impl Parser<'_> {
    pub fn expression(&mut self) -> Result<Expression> {
        let mut expression = self.conjunction()?;
        while self.eat("||")? {
            expression = Expression::Or(expression.into(), self.conjunction()?.into());
        }
        Ok(expression)
    }

    fn conjunction(&mut self) -> Result<Expression> {
        let mut expression = self.comparison()?;
        while self.eat("&&")? {
            expression = Expression::And(expression.into(), self.comparison()?.into());
        }
        Ok(expression)
    }

    fn comparison(&mut self) -> Result<Expression> {
        let left = self.sum()?;
        if self.eat_keyword("IN")? {
            return Ok(Expression::In(left.into(), self.expression_list()?));
        }
        if self.eat_keyword("NOT")? {
            self.expect_keyword("IN")?;
            return Ok(Expression::Not(Expression::In(left.into(), self.expression_list()?).into()));
        }
        // No IRI can follow an operand, so in `?a<1&&?b>2` the `<` is an operator.
        if self.token.kind == Kind::Iri || self.token.text.starts_with("<<") {
            self.shorten_token(Kind::Symbol, if self.token.text.starts_with("<=") { 2 } else { 1 });
        }
        let compare: fn(Box<Expression>, Box<Expression>) -> Expression = match self.token.text {
            "=" => Expression::Equal,
            "!=" => |left, right| Expression::Not(Expression::Equal(left, right).into()),
            "<" => Expression::Less,
            "<=" => Expression::LessOrEqual,
            ">" => Expression::Greater,
            ">=" => Expression::GreaterOrEqual,
            _ => return Ok(left),
        };
        self.advance()?;
        let right = self.sum()?;
        if self.at_comparison() {
            let error = self.error("a comparison cannot follow another");
            return Err(error.with_help("join the two with `&&`, as in `1 < ?x && ?x < 9`"));
        }
        Ok(compare(left.into(), right.into()))
    }

    fn at_comparison(&self) -> bool {
        matches!(self.token.text, "=" | "!=" | "<" | "<=" | ">" | ">=")
    }

    fn sum(&mut self) -> Result<Expression> {
        let mut expression = self.product()?;
        loop {
            if self.eat("+")? {
                expression = Expression::Add(expression.into(), self.product()?.into());
            } else if self.eat("-")? {
                expression = Expression::Subtract(expression.into(), self.product()?.into());
            } else {
                return Ok(expression);
            }
        }
    }

    fn product(&mut self) -> Result<Expression> {
        let mut expression = self.unary()?;
        loop {
            if self.eat("*")? {
                expression = Expression::Multiply(expression.into(), self.unary()?.into());
            } else if self.eat("/")? {
                expression = Expression::Divide(expression.into(), self.unary()?.into());
            } else {
                return Ok(expression);
            }
        }
    }

    fn unary(&mut self) -> Result<Expression> {
        let apply = match self.token.text {
            _ if self.at_signed_number() => return self.primary(),
            "!" => {
                self.advance()?;
                return Ok(Expression::Not(self.unary()?.into()));
            }
            "+" => Expression::UnaryPlus,
            "-" => Expression::UnaryMinus,
            _ => return self.primary(),
        };
        self.advance()?;
        Ok(apply(self.primary()?.into()))
    }

    pub fn primary(&mut self) -> Result<Expression> {
        if self.at("<<(") {
            return self.triple_term_expression();
        }
        if self.at("(") {
            return self.bracketed_expression();
        }
        if self.at_variable() {
            let read = self.written_variable()?;
            self.variable_reads.push(read.clone());
            return Ok(read.variable.into());
        }
        if self.at_literal() {
            return Ok(self.literal()?.into());
        }
        if self.at_builtin_call() {
            return self.builtin_call();
        }
        if !self.at_iri() {
            return Err(self.expected("an expression"));
        }
        let iri = self.iri()?;
        if !self.at("(") {
            return Ok(iri.into());
        }
        Ok(Expression::FunctionCall(Function::Custom(iri), self.expression_list()?))
    }

    pub fn bracketed_expression(&mut self) -> Result<Expression> {
        self.expect("(")?;
        let expression = self.expression()?;
        self.expect(")")?;
        Ok(expression)
    }

    /// Reads `(expression AS ?name)`.
    pub fn named_expression(&mut self) -> Result<(Expression, WrittenVariable)> {
        self.expect("(")?;
        let expression = self.expression()?;
        if !self.eat_keyword("AS")? {
            return Err(self.expected_with_help("AS", "the value needs a name, as in `(?a + 1 AS ?b)`"));
        }
        let name = self.written_variable()?;
        self.expect(")")?;
        Ok((expression, name))
    }

    pub fn at_constraint(&self) -> bool {
        self.at("(") || self.at_builtin_call() || self.at_iri()
    }

    /// Reads what FILTER and HAVING take: a call, or an expression in brackets.
    pub fn constraint(&mut self) -> Result<Expression> {
        let help = "put brackets around the whole condition, as in `(?x > 1)`";
        let is_custom_call = self.at_iri() && self.peek().text == "(";
        if !self.at("(") && !self.at_builtin_call() && !is_custom_call {
            return Err(self.expected_with_help("`(` or a call", help));
        }
        let constraint = self.primary()?;
        if self.at_comparison() || self.at("&&") || self.at("||") {
            return Err(self.error("this operator is outside the condition").with_help(help));
        }
        Ok(constraint)
    }
}
