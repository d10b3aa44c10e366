//! The values of expressions, and whether they can be errors. `spec/evaluation.md` has the rules that this
//! module and its neighbours follow.

use lsh_rdf::vocab::xsd;
use lsh_shacl::Formula;
use lsh_shacl::logic::Base;
use oxrdf::Variable;
use spargebra::algebra::Expression;

use crate::analysis::Analysis;
use crate::constant::{Outcomes, evaluate};
use crate::describe::necessary_shape;
use crate::facts::Facts;
use crate::support::{Support, UNCONDITIONAL, all_of, cheapest, is_unconditional, unconditional_if};

/// What is known of the value of an expression.
#[derive(Clone, Debug)]
pub struct ValueType {
    /// What holds of the value, if there is one.
    pub shape: Formula,
    /// The proof that there always is a value, and never an error.
    pub total: Support,
}

#[derive(Clone, Copy)]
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
        Facts::is(var, value.shape).and(provenance).optional(value.total)
    }

    /// Proves that `value` has the type `base`, if it is no error.
    pub fn is(&mut self, value: &ValueType, base: Base) -> Support {
        self.prove(value.shape, self.logic.base(base))
    }

    /// Proves that `value` is no error, and has one of the types `bases`.
    pub fn always_is(&mut self, value: &ValueType, bases: &[Base]) -> Support {
        let mut axioms = value.total.clone()?;
        axioms.extend(self.prove_one_of(value.shape, bases)?);
        Some(axioms)
    }

    /// The shape of a result that has the first of `bases` that all `values` have, and otherwise `fallback`.
    pub fn common_base(&mut self, values: &[ValueType], bases: &[Base], fallback: Base) -> Formula {
        for &base in bases {
            let Some(axioms) = all_of(values.iter().map(|value| self.is(value, base))) else { continue };
            // A computed integer never has one of the derived datatypes.
            let shape = if base == Base::Int {
                self.logic.exact_datatype(xsd::INTEGER)
            } else {
                self.logic.base(base)
            };
            if axioms.is_empty() {
                return shape;
            }
            let given = self.logic.given(&axioms, shape);
            return self.logic.and([given, self.logic.base(fallback)]);
        }
        self.logic.base(fallback)
    }

    /// The value of `expression` on a solution of `context`.
    pub fn expression(&mut self, expression: &Expression, context: &Facts) -> ValueType {
        use Expression::*;
        match expression {
            NamedNode(iri) => ValueType { shape: self.iri_shape(iri), total: UNCONDITIONAL },
            Literal(literal) => ValueType { shape: self.logic.is(literal), total: UNCONDITIONAL },
            Variable(variable) => self.variable_value(variable, context),
            Bound(_) | Exists(_) | Not(_) | And(..) | Or(..) | SameTerm(..) | Equal(..) | In(..)
            | Greater(..) | GreaterOrEqual(..) | Less(..) | LessOrEqual(..) => ValueType {
                shape: self.logic.base(Base::Bool),
                total: self.has_truth_value(expression, context),
            },
            If(condition, then, otherwise) => self.conditional(condition, then, otherwise, context),
            Coalesce(options) => self.coalesce(options, context),
            _ if let Some(outcomes) = evaluate(expression, self.logic.literals()) => {
                self.constant_value(&outcomes)
            }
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
        ValueType { shape, total: context.presence(var) }
    }

    fn constant_value(&mut self, outcomes: &Outcomes) -> ValueType {
        let constants: Vec<_> = outcomes.values.iter().map(|term| self.logic.constant(term)).collect();
        ValueType { shape: self.logic.one_of(constants), total: unconditional_if(!outcomes.can_fail) }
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
            return ValueType { shape: Formula::FALSE, total: UNCONDITIONAL };
        }
        self.expression(branch, &narrowed)
    }

    fn coalesce(&mut self, options: &[Expression], context: &Facts) -> ValueType {
        let mut shapes = Vec::new();
        let mut total = None;
        for option in options {
            let value = self.expression(option, context);
            shapes.push(value.shape);
            total = cheapest([total, value.total]);
            if is_unconditional(&total) {
                break;
            }
        }
        ValueType { shape: self.logic.or(shapes), total }
    }

    /// Proves that `condition` is always true or false.
    fn has_truth_value(&mut self, condition: &Expression, context: &Facts) -> Support {
        use Expression::*;
        match condition {
            Bound(_) | Exists(_) => UNCONDITIONAL,
            Not(inner) => self.has_truth_value(inner, context),
            And(first, second) | Or(first, second) => {
                // The second operand matters only where the first has not settled the outcome.
                let undecided = matches!(condition, And(..));
                let narrowed = context.clone().and(self.when(first, undecided, context));
                all_of([self.has_truth_value(first, context), self.has_truth_value(second, &narrowed)])
            }
            SameTerm(a, b) => all_of([self.expression(a, context).total, self.expression(b, context).total]),
            Equal(a, b) => self.can_compare(a, std::slice::from_ref(b), Relation::Equality, context),
            In(_, options) if options.is_empty() => UNCONDITIONAL,
            In(a, options) => self.can_compare(a, options, Relation::Equality, context),
            Greater(a, b) | GreaterOrEqual(a, b) | Less(a, b) | LessOrEqual(a, b) => {
                self.can_compare(a, std::slice::from_ref(b), Relation::Order, context)
            }
            _ => {
                let value = self.expression(condition, context);
                self.always_is(&value, &[Base::Bool, Base::Number, Base::Text])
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
        let subject = self.expression(subject, context);
        let mut axioms = subject.total.clone()?;
        for other in others {
            let other = self.expression(other, context);
            axioms.extend(other.total.clone()?);
            axioms.extend(match relation {
                Relation::Equality => self.have_equality(subject.shape, other.shape)?,
                Relation::Order => self.have_order(subject.shape, other.shape)?,
            });
        }
        Some(axioms)
    }

    /// Proves that `=` decides on any two values of these shapes. It may not where both are literals without a
    /// language, and one is a date, a time or of an unknown datatype, or where both are triple terms, which may
    /// have such literals in them.
    fn have_equality(&mut self, a: Formula, b: Formula) -> Support {
        let compared_as_term = [self.logic.resource(), self.logic.tagged()];
        let compared_as_term = self.logic.or(compared_as_term);
        let decidable = [Base::Number, Base::Bool, Base::String].map(|base| self.logic.base(base));
        let decidable = self.logic.or(decidable.into_iter().chain([compared_as_term]));
        let by_one = cheapest([a, b].into_iter().map(|shape| self.prove(shape, compared_as_term)));
        if is_unconditional(&by_one) {
            return by_one;
        }
        cheapest([by_one, self.prove_both(a, b, decidable)]).or_else(|| self.differ_in_kind(a, b))
    }

    /// Proves that one value is no literal, and the other no triple term.
    fn differ_in_kind(&mut self, a: Formula, b: Formula) -> Support {
        let no_literal = !self.logic.base(Base::Literal);
        let no_triple_term = !self.logic.base(Base::Triple);
        let mut in_order =
            |first, second| all_of([self.prove(first, no_literal), self.prove(second, no_triple_term)]);
        in_order(a, b).or_else(|| in_order(b, a))
    }

    /// Proves that `<` decides on any two values of these shapes. It may not on two dates or two times, of which
    /// only one has a time zone.
    fn have_order(&mut self, a: Formula, b: Formula) -> Support {
        let ordered = [Base::Number, Base::String, Base::Bool].map(|base| self.logic.base(base));
        cheapest(ordered.into_iter().map(|shape| self.prove_both(a, b, shape)))
    }

    fn prove_both(&mut self, a: Formula, b: Formula, wanted: Formula) -> Support {
        all_of([a, b].into_iter().map(|shape| self.prove(shape, wanted)))
    }
}
