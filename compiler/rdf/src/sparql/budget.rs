//! Keeps Oxigraph's evaluator within the memory budget.
//!
//! The evaluator sorts, groups and joins in buffers of its own, and carries on after an error from the dataset.
//! But it copies our terms into each row that it keeps, so counting the live copies tells how much it holds.
//! When the budget is spent we unwind out of it, which is the only way to make it stop.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use lsh_memory::OutOfMemory;
use oxrdf::{NamedNode, Term};
use spareval::QueryEvaluator;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function, GraphPattern};

use super::walk::{Part, walk};
use crate::TermId;

/// A buffer of rows grows by doubling. For each term in it, this much must be free for the next doubling.
const HEADROOM_PER_TERM: usize = 48;
const TERMS_BETWEEN_CHARGES: usize = 8192;

thread_local! {
    static LIVE_TERMS: Cell<usize> = const { Cell::new(0) };
    static NEXT_CHARGE_AT: Cell<usize> = const { Cell::new(0) };
    static STORED_TERMS: Cell<usize> = const { Cell::new(0) };
}

/// Runs `evaluate`, which may call [`charge`] and make [`Counted`] terms.
pub(super) fn within_budget<T>(evaluate: impl FnOnce() -> T) -> Result<T, OutOfMemory> {
    STORED_TERMS.set(0);
    NEXT_CHARGE_AT.set(LIVE_TERMS.get() + TERMS_BETWEEN_CHARGES);
    match catch_unwind(AssertUnwindSafe(evaluate)) {
        Ok(value) => Ok(value),
        Err(payload) => match payload.downcast::<OutOfMemory>() {
            Ok(error) => Err(*error),
            Err(panic) => resume_unwind(panic),
        },
    }
}

/// Leaves for the enclosing [`within_budget`] if there is no room for `bytes`.
pub(super) fn charge(bytes: usize) {
    if let Err(error) = lsh_memory::charge(bytes) {
        resume_unwind(Box::new(error));
    }
}

/// Counts a computed term that the graph will keep. That storage grows by doubling too.
pub(super) fn count_stored_term() {
    let stored = STORED_TERMS.get() + 1;
    STORED_TERMS.set(stored);
    if stored.is_multiple_of(TERMS_BETWEEN_CHARGES) {
        charge(stored * 2 * size_of::<Term>());
    }
}

/// A term in the hands of the evaluator.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Counted(TermId);

impl Counted {
    #[inline]
    pub fn new(id: TermId) -> Self {
        let live = LIVE_TERMS.get() + 1;
        if live >= NEXT_CHARGE_AT.get() {
            NEXT_CHARGE_AT.set(live + TERMS_BETWEEN_CHARGES);
            charge(live * HEADROOM_PER_TERM);
        }
        LIVE_TERMS.set(live);
        Self(id)
    }

    pub fn id(&self) -> TermId {
        self.0
    }
}

impl Clone for Counted {
    #[inline]
    fn clone(&self) -> Self {
        Self::new(self.0)
    }
}

impl Drop for Counted {
    #[inline]
    fn drop(&mut self) {
        LIVE_TERMS.set(LIVE_TERMS.get() - 1);
    }
}

/// Watches the operations that can make a text far longer than any one of their operands.
pub(super) struct TextMeter {
    pub evaluator: QueryEvaluator,
    /// How many times a text that the query reads may be copied.
    pub copies: usize,
    observers: usize,
}

impl TextMeter {
    /// Passes the operands of `REPLACE` and `GROUP_CONCAT` through functions that charge for the result.
    pub fn install(pattern: &mut GraphPattern, evaluator: QueryEvaluator) -> Self {
        let mut meter = Self { evaluator, copies: 2, observers: 0 };
        walk(pattern, &mut |part| match part {
            Part::Expression(Expression::FunctionCall(Function::Concat, operands)) => {
                meter.copies += 2 * operands.len();
            }
            Part::Expression(Expression::FunctionCall(Function::Replace, operands)) => {
                if let [text, _, replacement, ..] = &mut operands[..] {
                    meter.watch_replace(text, replacement);
                }
            }
            Part::Pattern(GraphPattern::Group { aggregates, .. }) => {
                for (_, aggregate) in aggregates {
                    if let AggregateExpression::FunctionCall { name, expr, .. } = aggregate
                        && let AggregateFunction::GroupConcat { separator } = name
                    {
                        meter.watch_group_concat(expr, separator.as_ref().map_or(1, String::len));
                    }
                }
            }
            _ => {}
        });
        meter
    }

    /// The evaluator reads the text first. At worst, each of its characters is replaced.
    fn watch_replace(&mut self, text: &mut Expression, replacement: &mut Expression) {
        let text_length = Arc::new(AtomicUsize::new(0));
        let noted_length = Arc::clone(&text_length);
        self.observe(text, move |length| noted_length.store(length, Ordering::Relaxed));
        self.observe(replacement, move |length| {
            charge(text_length.load(Ordering::Relaxed).saturating_mul(2 * length));
        });
    }

    /// The results grow by doubling, so as much as they hold must be free.
    fn watch_group_concat(&mut self, operand: &mut Expression, separator_length: usize) {
        const BYTES_BETWEEN_CHARGES: usize = 1 << 20;
        let total = AtomicUsize::new(0);
        self.observe(operand, move |length| {
            let before = total.fetch_add(length + separator_length, Ordering::Relaxed);
            let after = before + length + separator_length;
            if before / BYTES_BETWEEN_CHARGES != after / BYTES_BETWEEN_CHARGES {
                charge(after);
            }
        });
    }

    /// Has `observer` told the length of each value of `expression`.
    fn observe(&mut self, expression: &mut Expression, observer: impl Fn(usize) + Send + Sync + 'static) {
        let name = NamedNode::new_unchecked(format!("x-lsh-observer:{}", self.observers));
        self.observers += 1;
        let identity = move |operands: &[Term]| {
            let value = operands.first()?;
            if let Term::Literal(literal) = value {
                observer(literal.value().len());
            }
            Some(value.clone())
        };
        self.evaluator = std::mem::take(&mut self.evaluator).with_custom_function(name.clone(), identity);
        let operand = std::mem::replace(expression, Expression::Coalesce(Vec::new()));
        *expression = Expression::FunctionCall(Function::Custom(name), vec![operand]);
    }
}
