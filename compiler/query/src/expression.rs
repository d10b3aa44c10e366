//! The values of expressions, and whether they can be errors.

use lsh_rdf::xsd::normalize;
use lsh_shacl::Formula;
use lsh_shacl::logic::Base;
use oxrdf::{Term, Variable};
use spargebra::algebra::Expression;

use crate::analysis::Analysis;
use crate::arithmetic::bits_of_constant;
use crate::constant::{Constant, evaluate};
use crate::describe::necessary_shape;
use crate::facts::Facts;
use crate::support::{Support, UNCONDITIONAL, all_of, is_unconditional, unconditional_if};

/// The kinds of literals that stay of their kind when an expression rewrites them, the narrowest first.
const VALUE_SPACES: [Base; 7] =
    [Base::Int, Base::Decimal, Base::Double, Base::Number, Base::Bool, Base::Date, Base::DateTime];

/// What is known of the value of an expression.
#[derive(Clone, Debug)]
pub struct ValueType {
    /// What holds of the value, if there is one.
    pub shape: Formula,
    /// The proof that there always is a value, and never an error.
    pub total: Support,
    /// For an integer, a number of bits that its magnitude is known to fit in.
    pub bits: Option<u32>,
}

impl ValueType {
    pub fn new(shape: Formula, total: Support) -> Self {
        Self { shape, total, bits: None }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Relation {
    Equality,
    Order,
}

impl Analysis<'_> {
    /// The facts of `variable` being assigned `value`, together with the `provenance` of that value.
    pub fn bind(&mut self, variable: &Variable, value: ValueType, provenance: Facts) -> Facts {
        let var = self.variable(variable.as_str());
        if value.shape == Formula::FALSE {
            return Facts::default();
        }
        let mut shape = value.shape;
        // The bound goes into the shape, where arithmetic on the variable finds it again.
        if let Some(bits) = value.bits {
            let bounded = self.integers_within(bits);
            shape = self.logic.and([shape, bounded]);
        }
        Facts::is(var, shape).and(provenance).optional(value.total)
    }

    /// Proves that `value` has the type `base`.
    pub fn is(&mut self, value: &ValueType, base: Base) -> Support {
        self.prove(value.shape, self.logic.base(base))
    }

    /// The first of `bases` that all `values` have, and otherwise `fallback`.
    pub fn common_base(&mut self, values: &[ValueType], bases: &[Base], fallback: Base) -> Formula {
        for &base in bases {
            let Some(axioms) = all_of(values.iter().map(|value| self.is(value, base))) else { continue };
            if axioms.is_empty() {
                return self.logic.base(base);
            }
            let given = self.logic.given(&axioms, self.logic.base(base));
            return self.logic.and([given, self.logic.base(fallback)]);
        }
        self.logic.base(fallback)
    }

    /// What remains true of a term that has passed through an expression, which may rewrite a literal.
    pub fn rewritten(&mut self, value: ValueType) -> ValueType {
        let never_rewritten = self.logic.or([!self.logic.base(Base::Literal), self.logic.base(Base::Text)]);
        if let Some(axioms) = self.prove(value.shape, never_rewritten) {
            return ValueType { shape: self.logic.given(&axioms, value.shape), ..value };
        }
        let value_space = self.common_base(std::slice::from_ref(&value), &VALUE_SPACES, Base::Node);
        let same_or_literal = self.logic.or([value.shape, self.logic.base(Base::Literal)]);
        ValueType { shape: self.logic.and([value_space, same_or_literal]), ..value }
    }

    /// The value of `expression` on a solution of `context`, when that value is passed on as a result.
    pub fn expression(&mut self, expression: &Expression, context: &Facts) -> ValueType {
        let value = self.operand(expression, context);
        match expression {
            Expression::Variable(_) => self.rewritten(value),
            Expression::NamedNode(iri) if self.is_parameter(iri) => self.rewritten(value),
            _ => value,
        }
    }

    /// Like [`Analysis::expression`], for an argument, of which only the kind of value matters.
    pub fn operand(&mut self, expression: &Expression, context: &Facts) -> ValueType {
        use Expression::*;
        let boolean = self.logic.base(Base::Bool);
        match expression {
            NamedNode(iri) => ValueType::new(self.iri_shape(iri), UNCONDITIONAL),
            Literal(literal) => {
                self.one_of_terms(&[literal.clone().into(), normalize(literal.as_ref().into())])
            }
            Variable(variable) => self.variable_value(variable, context),
            Bound(_) | Exists(_) => ValueType::new(boolean, UNCONDITIONAL),
            Not(_) | And(..) | Or(..) => ValueType::new(boolean, self.has_truth_value(expression, context)),
            SameTerm(a, b) => ValueType::new(
                boolean,
                all_of([self.operand(a, context).total, self.operand(b, context).total]),
            ),
            Equal(a, b) => ValueType::new(
                boolean,
                self.can_compare(a, std::slice::from_ref(b), Relation::Equality, context),
            ),
            In(a, options) => {
                ValueType::new(boolean, self.can_compare(a, options, Relation::Equality, context))
            }
            Greater(a, b) | GreaterOrEqual(a, b) | Less(a, b) | LessOrEqual(a, b) => ValueType::new(
                boolean,
                self.can_compare(a, std::slice::from_ref(b), Relation::Order, context),
            ),
            If(condition, then, otherwise) => self.conditional(condition, then, otherwise, context),
            Coalesce(options) => self.coalesce(options, context),
            _ if let Some(constant) = evaluate(expression) => match constant {
                Constant::Value(term) => self.one_of_terms(&[term]),
                Constant::Error => self.one_of_terms(&[]),
            },
            FunctionCall(function, arguments) => self.call(function, arguments, context),
            UnaryPlus(a) | UnaryMinus(a) => self.arithmetic(expression, &[a], context),
            Add(a, b) | Subtract(a, b) | Multiply(a, b) | Divide(a, b) => {
                self.arithmetic(expression, &[a, b], context)
            }
        }
    }

    fn variable_value(&mut self, variable: &Variable, context: &Facts) -> ValueType {
        let var = self.variable(variable.as_str());
        let may_come_from_outside = self.scope.is_correlated && !context.always_binds(var);
        let shape =
            if may_come_from_outside { Formula::TRUE } else { necessary_shape(context, var, self.logic) };
        ValueType::new(shape, context.presence(var))
    }

    /// A value that is one of `terms`, which are spellings of the same value, or an error if there are none.
    fn one_of_terms(&mut self, terms: &[Term]) -> ValueType {
        let constants: Vec<_> = terms.iter().map(|term| self.logic.constant(term)).collect();
        ValueType {
            shape: self.logic.one_of(constants),
            total: unconditional_if(!terms.is_empty()),
            bits: terms.first().and_then(bits_of_constant),
        }
    }

    fn conditional(
        &mut self,
        condition: &Expression,
        then: &Expression,
        otherwise: &Expression,
        context: &Facts,
    ) -> ValueType {
        let then = self.branch(then, condition, true, context);
        let otherwise = self.branch(otherwise, condition, false, context);
        ValueType {
            total: all_of([self.has_truth_value(condition, context), then.total, otherwise.total]),
            shape: self.logic.or([then.shape, otherwise.shape]),
            bits: then.bits.zip(otherwise.bits).map(|(a, b)| a.max(b)),
        }
    }

    /// The value of the `branch` of an IF, which is taken when `condition` comes out as `outcome`.
    fn branch(
        &mut self,
        branch: &Expression,
        condition: &Expression,
        outcome: bool,
        context: &Facts,
    ) -> ValueType {
        let narrowed = context.clone().and(self.when(condition, outcome, context));
        if narrowed.is_impossible() {
            return ValueType::new(Formula::FALSE, UNCONDITIONAL);
        }
        self.expression(branch, &narrowed)
    }

    fn coalesce(&mut self, options: &[Expression], context: &Facts) -> ValueType {
        let mut shapes = Vec::new();
        let mut total: Support = None;
        for option in options {
            let value = self.expression(option, context);
            shapes.push(value.shape);
            total = [total, value.total].into_iter().flatten().min_by_key(Vec::len);
            if is_unconditional(&total) {
                break;
            }
        }
        ValueType::new(self.logic.or(shapes), total)
    }

    /// Proves that `condition` is always true or false.
    fn has_truth_value(&mut self, condition: &Expression, context: &Facts) -> Support {
        match condition {
            Expression::Not(inner) => self.has_truth_value(inner, context),
            Expression::And(first, second) | Expression::Or(first, second) => {
                // The second operand matters only where the first has not settled the outcome.
                let undecided = matches!(condition, Expression::And(..));
                let narrowed = context.clone().and(self.when(first, undecided, context));
                all_of([self.has_truth_value(first, context), self.has_truth_value(second, &narrowed)])
            }
            _ => {
                let value = self.operand(condition, context);
                let has_fitting_type = self.is(&value, Base::Bool).or_else(|| self.is(&value, Base::String));
                all_of([has_fitting_type, value.total])
            }
        }
    }

    /// Proves that comparing `subject` with each of `others` is never an error.
    fn can_compare(
        &mut self,
        subject: &Expression,
        others: &[Expression],
        relation: Relation,
        context: &Facts,
    ) -> Support {
        let subject = self.operand(subject, context);
        let mut axioms = subject.total.clone()?;
        for other in others {
            let other = self.operand(other, context);
            let are_comparable = self.are_comparable(&subject, &other, relation);
            axioms.extend(all_of([other.total, are_comparable])?);
        }
        Some(axioms)
    }

    fn are_comparable(&mut self, a: &ValueType, b: &ValueType, relation: Relation) -> Support {
        if let Some(axioms) = all_of([self.is(a, Base::String), self.is(b, Base::String)]) {
            return Some(axioms);
        }
        if relation == Relation::Order {
            return all_of([a, b].map(|value| self.magnitude(value).map(|magnitude| magnitude.axioms)));
        }
        let resource = !self.logic.base(Base::Literal);
        all_of([self.is_computable(a), self.is_computable(b)])
            .or_else(|| self.prove(a.shape, resource))
            .or_else(|| self.prove(b.shape, resource))
    }
}
