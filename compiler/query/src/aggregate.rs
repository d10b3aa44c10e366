//! GROUP BY and aggregates.

use lsh_shacl::Formula;
use lsh_shacl::logic::Base;
use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, GraphPattern};

use crate::analysis::{Analysis, names};
use crate::arithmetic::MAX_INTEGER_BITS;
use crate::expression::ValueType;
use crate::facts::Facts;
use crate::support::{UNCONDITIONAL, all_of};

/// No evaluation that ends goes through 2⁴⁷ solutions.
const SOLUTION_BITS: u32 = 47;

impl Analysis<'_> {
    pub fn group(
        &mut self,
        inner: &GraphPattern,
        keys: &[Variable],
        aggregates: &[(Variable, AggregateExpression)],
    ) -> Facts {
        let mut values = Vec::new();
        let inside = self.nested(&names(keys), |analysis| {
            let inside = analysis.pattern(inner);
            for (_, aggregate) in aggregates {
                values.push(analysis.aggregate(aggregate, &inside, keys));
            }
            inside
        });
        // Without keys there is one group even if there are no solutions, so nothing inside need be true.
        let mut facts = if keys.is_empty() { Facts::default() } else { inside.clone() };
        for ((result, aggregate), value) in aggregates.iter().zip(values) {
            let provenance = self.aggregate_provenance(result, aggregate, keys, inner, &inside);
            facts = facts.and(self.bind(result, value, provenance));
        }
        facts
    }

    /// The value of `aggregate` on a group of solutions, of each of which the facts `inside` are true.
    fn aggregate(&mut self, aggregate: &AggregateExpression, inside: &Facts, keys: &[Variable]) -> ValueType {
        let count =
            ValueType { shape: self.logic.base(Base::Int), total: UNCONDITIONAL, bits: Some(SOLUTION_BITS) };
        let AggregateExpression::FunctionCall { name, expr, .. } = aggregate else { return count };
        match name {
            AggregateFunction::Count => count,
            AggregateFunction::Min | AggregateFunction::Max | AggregateFunction::Sample => {
                let value = self.expression(expr, inside);
                let mut picked = self.rewritten(value);
                // Without keys the one group may be empty, and then there is nothing to pick.
                if keys.is_empty() {
                    picked.total = None;
                }
                picked
            }
            AggregateFunction::Sum => {
                let value = self.expression(expr, inside);
                self.sum(value, &[Base::Int, Base::Decimal])
            }
            AggregateFunction::Avg => {
                let value = self.expression(expr, inside);
                self.sum(value, &[Base::Decimal])
            }
            AggregateFunction::GroupConcat { .. } => {
                let value = self.expression(expr, inside);
                let shape = self.common_base(std::slice::from_ref(&value), &[Base::String], Base::Text);
                ValueType::new(shape, all_of([self.is(&value, Base::Text), value.total]))
            }
            AggregateFunction::Custom(_) => ValueType::new(Formula::TRUE, None),
        }
    }

    /// The sum or the average of `value`. It keeps the first of the types `preserved` that `value` has.
    fn sum(&mut self, value: ValueType, preserved: &[Base]) -> ValueType {
        let never_overflows = match self.magnitude(&value) {
            Some(magnitude) if magnitude.bits + SOLUTION_BITS <= MAX_INTEGER_BITS => Some(magnitude.axioms),
            _ => self.is(&value, Base::Double),
        };
        let shape = self.common_base(std::slice::from_ref(&value), preserved, Base::Number);
        ValueType::new(shape, all_of([value.total, never_overflows]))
    }
}
