//! Plans the top of a query or a subquery: grouping, order, projection, `DISTINCT` and `LIMIT`.

use spargebra::algebra::Function;

use super::node::{Node, NodeKind};
use super::planner::{Builder, Planner, Scope};
use super::slot_set::SlotSet;
use super::{AggregateArgument, Group, Pipeline, Scan, Sort, Step};
use crate::sparql::expression::{Expr, is_volatile};

/// Below this estimate of the rows that a pipeline goes through, one core is quicker.
const PARALLEL_ROWS: f64 = 200_000.0;
/// Each step takes some of a thread's stack.
const MAX_PARALLEL_STEPS: usize = 100;

/// What the consumer of a pipeline wants from it.
#[derive(Default)]
pub(super) struct Demand {
    pub columns: SlotSet,
    /// How many rows it takes at most.
    pub limit: Option<usize>,
    /// Whether rows with the same columns count as one towards the limit.
    pub is_distinct: bool,
    pub may_stop_early: bool,
    /// Whether a projection has been passed. A second one hides other variables, and so needs another row.
    pub is_projected: bool,
}

impl Planner {
    /// A pipeline for `node` that has its row to itself.
    pub fn query(&mut self, node: Node, scope: Scope, demand: Demand) -> Pipeline {
        match node.kind {
            NodeKind::Slice { inner, start, length } if !demand.is_projected && !demand.is_distinct => {
                let limit = length.map(|length| length.saturating_add(start));
                let may_stop_early = demand.may_stop_early || limit.is_some();
                let input = self.query(*inner, scope, Demand { limit, may_stop_early, ..demand });
                vec![Step::Slice { input, start, length }]
            }
            NodeKind::Distinct(inner) if !demand.is_projected => {
                let columns = node.visible.iter().collect();
                let input =
                    self.query(*inner, scope, Demand { columns: node.visible, is_distinct: true, ..demand });
                vec![Step::Distinct { input, columns }]
            }
            NodeKind::Project(inner) if !demand.is_projected => {
                self.query(*inner, scope, Demand { is_projected: true, ..demand })
            }
            NodeKind::OrderBy { inner, keys, key_reads } => {
                let mut builder = Builder::new(scope);
                self.add(*inner, &mut builder);
                for key in &keys {
                    self.plan_tests(&key.expression, builder.scope.graph, &mut builder);
                }
                vec![Step::Sort(Sort {
                    input: self.shared_among_cores(builder, &demand.columns.union(&key_reads.variables)),
                    keys,
                    columns: demand.columns.iter().collect(),
                    limit: demand.limit,
                    is_distinct: demand.is_distinct,
                })]
            }
            NodeKind::Group { inner, keys, aggregates, aggregate_reads } if !demand.is_projected => {
                let mut builder = Builder::new(scope);
                self.add(*inner, &mut builder);
                for aggregate in &aggregates {
                    if let AggregateArgument::Value(value) = &aggregate.argument {
                        self.plan_tests(value, builder.scope.graph, &mut builder);
                    }
                }
                let columns = aggregate_reads.variables.union(&keys.iter().copied().collect());
                let input = self.shared_among_cores(builder, &columns);
                vec![Step::Group(Group { input, keys, aggregates })]
            }
            _ => {
                let mut builder = Builder::new(scope);
                self.add(node, &mut builder);
                if demand.may_stop_early {
                    builder.steps
                } else {
                    self.shared_among_cores(builder, &demand.columns)
                }
            }
        }
    }

    /// The finished pipeline, to be run on all cores if that is possible and is likely to pay.
    fn shared_among_cores(&self, builder: Builder, columns: &SlotSet) -> Pipeline {
        let Builder { steps, scope, .. } = builder;
        let starts_with_scan = matches!(steps[..], [Step::Scan(Scan { graph: None, .. }), _, ..]);
        let mut steps_left = MAX_PARALLEL_STEPS;
        if scope.is_repeated
            || scope.cost < PARALLEL_ROWS
            || !starts_with_scan
            || !self.keeps_no_state(&steps, &mut steps_left)
        {
            return steps;
        }
        vec![Step::Parallel { input: steps, columns: columns.iter().collect() }]
    }

    /// Whether the steps treat each row on its own, build no table and make no term.
    fn keeps_no_state(&self, steps: &[Step], steps_left: &mut usize) -> bool {
        steps.iter().all(|step| {
            *steps_left = steps_left.saturating_sub(1);
            match step {
                _ if *steps_left == 0 => false,
                Step::Scan(_) | Step::Path(_) | Step::Values(_) | Step::Bind(_, Expr::Slot(_)) => true,
                Step::Optional(branch) => self.keeps_no_state(branch, steps_left),
                Step::Union(branches) => {
                    branches.iter().all(|branch| self.keeps_no_state(branch, steps_left))
                }
                Step::Filter(condition) => {
                    let mut is_stateless = true;
                    condition.walk(&mut |part| {
                        *steps_left = steps_left.saturating_sub(1);
                        is_stateless &= match part {
                            _ if *steps_left == 0 => false,
                            Expr::Call { function, .. } => {
                                !is_volatile(function) && *function != Function::Now
                            }
                            Expr::Defined { .. } => false,
                            Expr::Exists(number) => {
                                self.keeps_no_state(&self.tests[*number].pipeline, steps_left)
                            }
                            _ => true,
                        };
                    });
                    is_stateless
                }
                _ => false,
            }
        })
    }
}
