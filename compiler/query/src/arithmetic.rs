//! The types of sums, differences, products and quotients.
//!
//! Integers and decimals are exact, so arithmetic on numbers is an error only where it divides by zero.

use lsh_rdf::vocab::xsd;
use lsh_shacl::Formula;
use lsh_shacl::logic::{Base, Comparison, Test};
use oxrdf::Literal;
use spargebra::algebra::Expression;

use crate::analysis::Analysis;
use crate::expression::ValueType;
use crate::facts::Facts;
use crate::support::{Support, all_of, cheapest, is_unconditional};

impl Analysis<'_> {
    /// The shape of the values that stand in `comparison` to `bound`.
    pub fn range(&mut self, comparison: Comparison, bound: i64) -> Formula {
        let bound = self.logic.constant(&Literal::from(bound));
        self.logic.test(Test::Range(comparison, bound))
    }

    /// The shape of a computed integer that is at least `least`.
    pub fn integers_from(&mut self, least: i64) -> Formula {
        let parts = [self.logic.exact_datatype(xsd::INTEGER), self.range(Comparison::AtLeast, least)];
        self.logic.and(parts)
    }

    /// The shape of a computed integer from `least` to `greatest`.
    pub fn integers_between(&mut self, least: i64, greatest: i64) -> Formula {
        let parts = [self.integers_from(least), self.range(Comparison::AtMost, greatest)];
        self.logic.and(parts)
    }

    pub fn arithmetic(
        &mut self,
        operation: &Expression,
        operands: &[&Expression],
        context: &Facts,
    ) -> ValueType {
        let values: Vec<ValueType> =
            operands.iter().map(|operand| self.expression(operand, context)).collect();
        let mut shape = self.result_shape(operation, &values);
        // One float or double among the operands makes the result one.
        let is_floating = cheapest(values.iter().map(|value| self.is(value, Base::Double)));
        if let Some(axioms) = &is_floating {
            let double = self.logic.given(axioms, self.logic.base(Base::Double));
            shape = self.logic.and([shape, double]);
        }
        let mut total = all_of(values.iter().map(|value| self.always_is(value, &[Base::Number])));
        if total.is_some() && matches!(operation, Expression::Divide(..)) {
            let can_divide = cheapest([is_floating, self.is_nonzero(&values[1])]);
            total = all_of([total, can_divide]);
        }
        ValueType { shape, total }
    }

    fn is_nonzero(&mut self, value: &ValueType) -> Support {
        let signs = [self.range(Comparison::Above, 0), self.range(Comparison::Below, 0)];
        // A double that is no number has no sign, and dividing by it is no error either.
        let safe = self.logic.or(signs.into_iter().chain([self.logic.base(Base::Double)]));
        self.prove(value.shape, safe)
    }

    fn result_shape(&mut self, operation: &Expression, values: &[ValueType]) -> Formula {
        if matches!(operation, Expression::Divide(..)) {
            return self.common_base(values, &[Base::Decimal], Base::Number);
        }
        // Dates and durations add and subtract too, but never with a number.
        let is_numeric = matches!(operation, Expression::Multiply(..))
            || values.iter().any(|value| is_unconditional(&self.is(value, Base::Number)));
        let fallback = if is_numeric { Base::Number } else { Base::Literal };
        self.common_base(values, &[Base::Int, Base::Decimal, Base::Number], fallback)
    }
}
