//! GROUP BY and aggregates.

use lsh_shacl::Formula;
use lsh_shacl::logic::Base;
use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, GraphPattern};

use crate::expression::{Typed, all};
use crate::facts::Facts;
use crate::pattern::{Analysis, names};

/// No evaluation that ends goes through 2⁴⁷ solutions.
const SOLUTION_BITS: u32 = 47;

impl Analysis<'_> {
    pub fn group(
        &mut self,
        inner: &GraphPattern,
        keys: &[Variable],
        aggregates: &[(Variable, AggregateExpression)],
    ) -> Facts {
        // Without keys there is one group even if there are no solutions, so nothing inside need be true.
        let is_inhabited = !keys.is_empty();
        let (inside, values) = self.nested(&names(keys), |analysis| {
            let inside = analysis.pattern(inner);
            let values: Vec<Typed> = aggregates
                .iter()
                .map(|(_, aggregate)| analysis.aggregate(aggregate, &inside, is_inhabited))
                .collect();
            (inside, values)
        });
        let known = if is_inhabited { inside.clone() } else { Facts::default() };
        aggregates.iter().zip(values).fold(known, |facts, (aggregate, value)| {
            let origin = self.aggregated(aggregate, keys, (inner, &inside));
            facts.and(self.bind(&aggregate.0, value, origin))
        })
    }

    fn aggregate(&mut self, aggregate: &AggregateExpression, inside: &Facts, is_inhabited: bool) -> Typed {
        let (function, value) = match aggregate {
            AggregateExpression::FunctionCall { name, expr, .. } if *name != AggregateFunction::Count => {
                (name, self.expression(expr, inside))
            }
            _ => {
                return Typed {
                    shape: self.logic.base(Base::Int),
                    total: Some(vec![]),
                    bits: Some(SOLUTION_BITS),
                };
            }
        };
        match function {
            AggregateFunction::Min | AggregateFunction::Max | AggregateFunction::Sample => {
                let picked = self.rewritten(value);
                Typed { total: picked.total.filter(|_| is_inhabited), ..picked }
            }
            AggregateFunction::Sum | AggregateFunction::Avg => {
                let exact: &[Base] = if *function == AggregateFunction::Sum {
                    &[Base::Int, Base::Decimal]
                } else {
                    &[Base::Decimal]
                };
                let small = self
                    .magnitude(&value)
                    .filter(|(bits, _)| bits + SOLUTION_BITS <= 62)
                    .map(|(_, axioms)| axioms);
                let never_overflows = small.or_else(|| self.is(&value, Base::Double));
                Typed::new(self.common(&[&value], exact, Base::Number), all([value.total, never_overflows]))
            }
            AggregateFunction::GroupConcat { .. } => Typed::new(
                self.common(&[&value], &[Base::String], Base::Text),
                all([self.is(&value, Base::Text), value.total]),
            ),
            AggregateFunction::Count | AggregateFunction::Custom(_) => Typed::new(Formula::TRUE, None),
        }
    }
}
