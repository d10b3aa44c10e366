//! The types of sums, differences, products and quotients.
//!
//! Oxigraph's numbers are bounded, so arithmetic on data can fail unless the shapes bound the data too.

use lsh_rdf::xsd::{Number, Value};
use lsh_shacl::logic::{Base, Comparison, Test};
use lsh_shacl::{AxiomId, Form, Formula};
use oxrdf::{Literal, Term};
use spargebra::algebra::Expression;

use crate::analysis::Analysis;
use crate::constant::literal_value;
use crate::expression::ValueType;
use crate::facts::Facts;
use crate::support::{Support, all_of, is_unconditional, unconditional_if};

/// An integer whose magnitude fits in this many bits has not overflowed.
pub const MAX_INTEGER_BITS: u32 = 62;
/// An integer whose magnitude fits in this many bits can be divided without overflowing a decimal.
const MAX_DIVIDEND_BITS: u32 = 48;
/// The bounds that the reasoner is asked to prove of an integer.
const TRIED_BITS: [u32; 3] = [15, 31, 48];
/// A decimal that is written with fewer characters than this is within Oxigraph's precision.
const DECIMAL_WIDTH: usize = 18;

/// A bound on the magnitude of an integer, and the axioms on which that bound relies.
pub struct Magnitude {
    pub bits: u32,
    pub axioms: Vec<AxiomId>,
}

/// The bits that the magnitude of `term` needs, if it is an integer that is safe to compute with.
pub fn bits_of_constant(term: &Term) -> Option<u32> {
    let Value::Number(Number::Integer(value)) = Value::of_term(term.as_ref()) else { return None };
    let bits = u64::BITS - value.unsigned_abs().leading_zeros();
    if bits <= MAX_INTEGER_BITS { Some(bits) } else { None }
}

impl Analysis<'_> {
    /// The shape of the integers whose magnitude fits in `bits`.
    pub fn integers_within(&mut self, bits: u32) -> Formula {
        let least = self.logic.constant(&Literal::from(-1i64 << bits));
        let at_least = self.logic.test(Test::Range(Comparison::AtLeast, least));
        let greatest = self.logic.constant(&Literal::from(1i64 << bits));
        let at_most = self.logic.test(Test::Range(Comparison::AtMost, greatest));
        self.logic.and([at_least, at_most, self.logic.base(Base::Int)])
    }

    pub fn magnitude(&mut self, value: &ValueType) -> Option<Magnitude> {
        if let Some(bits) = value.bits {
            return Some(Magnitude { bits, axioms: Vec::new() });
        }
        self.is(value, Base::Int)?;
        TRIED_BITS.into_iter().find_map(|bits| {
            let bounded = self.integers_within(bits);
            Some(Magnitude { bits, axioms: self.prove(value.shape, bounded)? })
        })
    }

    /// Proves that Oxigraph can compute with `value`. It cannot with integers and decimals too wide for it.
    pub fn is_computable(&mut self, value: &ValueType) -> Support {
        if let Some(magnitude) = self.magnitude(value) {
            return Some(magnitude.axioms);
        }
        self.is(value, Base::Double).or_else(|| unconditional_if(self.lists_narrow_decimals(value.shape)))
    }

    fn lists_narrow_decimals(&self, shape: Formula) -> bool {
        let Form::OneOf(members) = self.logic.form(shape) else { return false };
        !shape.is_negated()
            && members.iter().all(|&member| match Value::of_term(self.logic.term(member)) {
                Value::Number(Number::Decimal(digits)) => digits.len() < DECIMAL_WIDTH,
                _ => false,
            })
    }

    pub fn arithmetic(
        &mut self,
        operation: &Expression,
        operands: &[&Expression],
        context: &Facts,
    ) -> ValueType {
        let values: Vec<ValueType> = operands.iter().map(|operand| self.operand(operand, context)).collect();
        let shape = self.result_shape(operation, &values);
        let have_values = all_of(values.iter().map(|value| value.total.clone()));
        if let Some(axioms) = values.iter().find_map(|value| self.is(value, Base::Double)) {
            let double = self.logic.given(&axioms, self.logic.base(Base::Double));
            let shape = self.logic.and([shape, double]);
            let are_computable = all_of(values.iter().map(|value| self.is_computable(value)));
            return ValueType::new(shape, all_of([are_computable, have_values, Some(axioms)]));
        }
        let mut sizes = Vec::new();
        let mut axioms = Vec::new();
        for value in &values {
            let Some(magnitude) = self.magnitude(value) else { return ValueType::new(shape, None) };
            sizes.push(magnitude.bits);
            axioms.extend(magnitude.axioms);
        }
        let bits = match operation {
            Expression::Divide(_, divisor) => {
                let is_safe = sizes[0] <= MAX_DIVIDEND_BITS
                    && matches!(literal_value(divisor), Some(Value::Number(Number::Integer(1..=1_000_000))));
                return ValueType::new(shape, all_of([have_values, Some(axioms), unconditional_if(is_safe)]));
            }
            Expression::Multiply(..) => sizes.iter().sum(),
            _ => sizes.iter().max().expect("an operation has an operand") + 1,
        };
        if bits > MAX_INTEGER_BITS {
            return ValueType::new(shape, None);
        }
        let bits = if axioms.is_empty() { Some(bits) } else { None };
        ValueType { shape, bits, total: all_of([have_values, Some(axioms)]) }
    }

    fn result_shape(&mut self, operation: &Expression, values: &[ValueType]) -> Formula {
        if matches!(operation, Expression::Divide(..)) {
            return self.common_base(values, &[Base::Decimal, Base::Number], Base::Number);
        }
        // Dates and durations add and subtract too, but never with a number.
        let is_numeric = matches!(operation, Expression::Multiply(..))
            || values.iter().any(|value| is_unconditional(&self.is(value, Base::Number)));
        let fallback = if is_numeric { Base::Number } else { Base::Literal };
        self.common_base(values, &[Base::Int, Base::Decimal, Base::Number], fallback)
    }
}
