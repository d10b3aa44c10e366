//! GROUP BY and aggregates.

use lsh_shacl::Formula;
use lsh_shacl::logic::Base;
use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, GraphPattern};

use crate::analysis::{Analysis, names};
use crate::expression::ValueType;
use crate::facts::Facts;
use crate::support::{UNCONDITIONAL, is_unconditional};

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
        // Only the one group of a query without keys can be empty.
        let may_be_empty = keys.is_empty();
        let AggregateExpression::FunctionCall { name, expr, .. } = aggregate else {
            let shape = self.integers_from(if may_be_empty { 0 } else { 1 });
            return ValueType { shape, total: UNCONDITIONAL };
        };
        let value = self.expression(expr, inside);
        match name {
            AggregateFunction::Count => {
                let counts_one = !may_be_empty && is_unconditional(&value.total);
                ValueType { shape: self.integers_from(counts_one.into()), total: UNCONDITIONAL }
            }
            AggregateFunction::Min | AggregateFunction::Max | AggregateFunction::Sample => {
                ValueType { shape: value.shape, total: if may_be_empty { None } else { value.total } }
            }
            AggregateFunction::Sum | AggregateFunction::Avg => {
                let mut preserved = vec![Base::Decimal];
                if *name == AggregateFunction::Sum {
                    preserved.insert(0, Base::Int);
                }
                // An empty group gives the integer 0, whatever its values would have been.
                if !may_be_empty {
                    preserved.push(Base::Double);
                }
                let shape = self.common_base(std::slice::from_ref(&value), &preserved, Base::Number);
                ValueType { shape, total: self.always_is(&value, &[Base::Number]) }
            }
            AggregateFunction::GroupConcat { .. } => ValueType {
                shape: self.logic.base(Base::String),
                total: self.always_is(&value, &[Base::Iri, Base::Literal]),
            },
            AggregateFunction::Custom(_) => ValueType { shape: Formula::TRUE, total: None },
        }
    }
}

/// Whether `pattern` has a solution on every graph, because an aggregate without GROUP BY always has its one group.
pub fn always_has_solution(pattern: &GraphPattern) -> bool {
    match pattern {
        GraphPattern::Group { variables, .. } => variables.is_empty(),
        GraphPattern::Extend { inner, .. }
        | GraphPattern::OrderBy { inner, .. }
        | GraphPattern::Project { inner, .. }
        | GraphPattern::Distinct { inner }
        | GraphPattern::Reduced { inner }
        | GraphPattern::LeftJoin { left: inner, .. } => always_has_solution(inner),
        GraphPattern::Slice { inner, start, length } => {
            *start == 0 && *length != Some(0) && always_has_solution(inner)
        }
        GraphPattern::Union { left, right } => always_has_solution(left) || always_has_solution(right),
        GraphPattern::Join { left, right } => {
            always_has_solution(left) && always_has_solution(right) && !share_a_variable(left, right)
        }
        _ => false,
    }
}

fn share_a_variable(left: &GraphPattern, right: &GraphPattern) -> bool {
    let mut on_left = Vec::new();
    left.on_in_scope_variable(|variable| on_left.push(variable));
    let mut is_shared = false;
    right.on_in_scope_variable(|variable| is_shared |= on_left.contains(&variable));
    is_shared
}
