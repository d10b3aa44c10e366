//! `GROUP BY` and the aggregates.

use std::borrow::Cow;

use super::rows::RowSet;
use super::{Executor, Flow, Row, Sink, finish};
use crate::sparql::expression::{Evaluated, Expr, NoValue, Operand, OrError, catch_error};
use crate::sparql::plan::{Aggregate, AggregateArgument, AggregateKind, Group};
use crate::xsd::{Numeric, Operator};
use crate::{GraphError, term_order};

/// What one aggregate has seen of one group.
enum Accumulator<'a> {
    Empty,
    /// The aggregate is an error, whatever follows.
    Failed,
    Count(i64),
    Sum {
        total: Numeric,
        count: i64,
    },
    Chosen(Box<Operand<'a>>),
    Text(String),
}

impl<'a> Accumulator<'a> {
    fn count(&mut self) {
        match self {
            Accumulator::Count(count) => *count += 1,
            _ => *self = Accumulator::Count(1),
        }
    }

    fn add(&mut self, function: &AggregateKind, value: Operand<'a>) -> Evaluated<()> {
        match (function, &mut *self) {
            (_, Accumulator::Failed) => {}
            (AggregateKind::Count, _) => self.count(),
            (AggregateKind::Sum | AggregateKind::Average, Accumulator::Sum { total, count }) => {
                *total = total.apply(Operator::Add, &value.number().or_error()?)?;
                *count += 1;
            }
            (AggregateKind::Sum | AggregateKind::Average, _) => {
                *self = Accumulator::Sum { total: 0.into(), count: 0 };
                self.add(function, value)?;
            }
            (AggregateKind::Sample, Accumulator::Chosen(_)) => {}
            (AggregateKind::Min | AggregateKind::Max, Accumulator::Chosen(chosen)) => {
                let ordering = value.with_term(|new| chosen.with_term(|old| term_order(new, old)));
                let is_better =
                    if matches!(function, AggregateKind::Min) { ordering.is_lt() } else { ordering.is_gt() };
                if is_better {
                    **chosen = value;
                }
            }
            (AggregateKind::Min | AggregateKind::Max | AggregateKind::Sample, _) => {
                lsh_memory::charge(size_of_val(&value))?;
                *self = Accumulator::Chosen(value.into());
            }
            (AggregateKind::Concat { separator }, Accumulator::Text(text)) => {
                let part = concatenated_text(&value);
                let added = separator.len() + part.len();
                if text.capacity() - text.len() < added {
                    lsh_memory::charge(text.capacity() + added)?;
                }
                text.push_str(separator);
                text.push_str(&part);
            }
            (AggregateKind::Concat { .. }, _) => {
                let first = concatenated_text(&value);
                lsh_memory::charge(first.len())?;
                *self = Accumulator::Text(first.into_owned());
            }
        }
        Ok(())
    }

    fn result(self, function: &AggregateKind) -> Evaluated<Operand<'a>> {
        match (self, function) {
            (Accumulator::Failed, _) => Err(NoValue::Error),
            (Accumulator::Empty, AggregateKind::Min | AggregateKind::Max | AggregateKind::Sample) => {
                Err(NoValue::Error)
            }
            (Accumulator::Empty, AggregateKind::Concat { .. }) => Ok(String::new().into()),
            (Accumulator::Empty, _) => Ok(Operand::integer(0)),
            (Accumulator::Count(count), _) => Ok(Operand::integer(count)),
            (Accumulator::Sum { total, count }, AggregateKind::Average) => {
                Ok(Operand::Number(total.apply(Operator::Divide, &count.into())?))
            }
            (Accumulator::Sum { total, .. }, _) => Ok(Operand::Number(total)),
            (Accumulator::Chosen(value), _) => Ok(*value),
            (Accumulator::Text(text), _) => Ok(text.into()),
        }
    }
}

/// What `GROUP_CONCAT` takes of a value. `STR` is an error for a blank node, but Jena gives its label here.
/// A triple term is written as in N-Triples.
fn concatenated_text<'v>(value: &'v Operand<'_>) -> Cow<'v, str> {
    value.lexical_form().unwrap_or_else(|| value.with_term(|term| term.to_string()).into())
}

/// One aggregate, for all groups.
struct Aggregation<'a> {
    aggregate: &'a Aggregate,
    accumulators: Vec<Accumulator<'a>>,
    /// For `DISTINCT`, each group's keys with each argument that it has had.
    seen: RowSet,
}

impl<'a> Executor<'a> {
    pub(super) fn group(&mut self, group: &'a Group, row: &mut Row, next: Sink<'_, 'a>) -> Flow {
        let mut groups = RowSet::new(group.keys.len());
        let mut aggregations = Vec::new();
        for aggregate in &group.aggregates {
            let argument_width = match &aggregate.argument {
                AggregateArgument::Solution(variables) => variables.len(),
                AggregateArgument::Value(_) => 1,
            };
            let seen = RowSet::new(group.keys.len() + argument_width);
            // Without keys there is one group, even if there are no solutions.
            let accumulators = if group.keys.is_empty() { vec![Accumulator::Empty] } else { Vec::new() };
            aggregations.push(Aggregation { aggregate, accumulators, seen });
        }
        if group.keys.is_empty() {
            groups.insert([])?;
        }

        finish(self.run(&group.input, row, &mut |executor, row| {
            let mut number = 0;
            if !group.keys.is_empty() {
                number = groups.insert(group.keys.iter().map(|&slot| row[slot]))?.number;
            }
            for aggregation in &mut aggregations {
                if number == aggregation.accumulators.len() {
                    lsh_memory::reserve(&mut aggregation.accumulators, 1)?;
                    aggregation.accumulators.push(Accumulator::Empty);
                }
                executor.accumulate(aggregation, &groups, number, row)?;
            }
            Ok(())
        }))?;

        let mut slots = group.keys.clone();
        slots.extend(group.aggregates.iter().map(|aggregate| aggregate.result));
        let mut cells = Vec::new();
        for (number, keys) in groups.rows().iter().enumerate() {
            cells.clear();
            cells.extend_from_slice(keys);
            for aggregation in &mut aggregations {
                let accumulator =
                    std::mem::replace(&mut aggregation.accumulators[number], Accumulator::Empty);
                let result = catch_error(accumulator.result(&aggregation.aggregate.function))?;
                cells.push(self.intern(result.as_ref())?);
            }
            self.merge_stored(&slots, &cells, row, next)?;
        }
        Ok(())
    }

    #[inline]
    fn accumulate(
        &mut self,
        aggregation: &mut Aggregation<'a>,
        groups: &RowSet,
        number: usize,
        row: &mut Row,
    ) -> Result<(), GraphError> {
        let Aggregation { aggregate, accumulators, seen } = aggregation;
        let accumulator = &mut accumulators[number];
        let keys = || groups.rows().get(number).iter().copied();
        let value = match &aggregate.argument {
            AggregateArgument::Solution(variables) => {
                if !aggregate.is_distinct
                    || seen.insert(keys().chain(variables.iter().map(|&slot| row[slot])))?.is_new
                {
                    accumulator.count();
                }
                return Ok(());
            }
            AggregateArgument::Value(argument) if aggregate.is_distinct => {
                let cell = self.evaluate_to_id(argument, row)?;
                if !seen.insert(keys().chain([cell]))?.is_new {
                    return Ok(());
                }
                cell.map(|id| Operand::Stored(id, self.graph.term(id)))
            }
            // Counting a variable takes no look at its term.
            AggregateArgument::Value(Expr::Slot(slot))
                if matches!(aggregate.function, AggregateKind::Count) =>
            {
                if row[*slot].is_some() {
                    accumulator.count();
                }
                return Ok(());
            }
            AggregateArgument::Value(argument) => self.evaluate(argument, row)?,
        };
        let is_error = match value {
            Some(value) => catch_error(accumulator.add(&aggregate.function, value))?.is_none(),
            None => !matches!(aggregate.function, AggregateKind::Count | AggregateKind::Sample),
        };
        if is_error {
            *accumulator = Accumulator::Failed;
        }
        Ok(())
    }
}
