//! Finding the queries that a program is about to send to a server, so that they can share a request.
//!
//! After a request, a copy of the machine runs on from where the program stands. It prints nothing, its faults count
//! for nothing, and it gets a guess for each answer that is not at hand. It follows any loop or recursion, and computes
//! any argument, because it is the program itself.

use std::io;
use std::time::{Duration, Instant};

use lsh_rdf::sparql::{Batches, Outlook};

use super::call::Frame;
use super::{Machine, UnfinishedList};
use crate::fault::{Fault, charge_for};
use crate::native::Context;
use crate::value::Value;

/// The copy is stopped after this many steps without a new call, which take about as long as a request.
const STEPS_FOR_A_CALL: u32 = 200_000;
/// An operation that may read the graph counts for this many steps.
const STEPS_OF_OPERATION: u32 = 20;
/// A native takes one step however long it runs, so the clock has a say too.
const TIME_FOR_A_CALL: Duration = Duration::from_secs(2);
const STEPS_BETWEEN_CLOCK_READINGS: u32 = 64;
/// The copy gets at most this many items of each unfinished list, so that making it takes little time.
const MAX_COPIED_ITEMS: usize = 50_000;

/// What tells a real run from a look-ahead. The main loop is compiled for each, so a real run pays nothing for this.
pub(super) trait Pace {
    /// Comes before each instruction.
    fn step(&mut self) -> Result<(), Fault>;

    /// Comes after each operation that may have called a query.
    fn after_operation<'a>(
        &mut self,
        machine: &Machine<'a, '_>,
        frame: Frame<'a>,
        batches: &Batches,
    ) -> Result<(), Fault>;
}

pub(super) struct Real;

impl Pace for Real {
    #[inline(always)]
    fn step(&mut self) -> Result<(), Fault> {
        Ok(())
    }

    #[inline(never)]
    fn after_operation<'a>(
        &mut self,
        machine: &Machine<'a, '_>,
        frame: Frame<'a>,
        batches: &Batches,
    ) -> Result<(), Fault> {
        batches.look_ahead(|| {
            let outcome = machine.context.module.mint.on_trial(|| machine.run_copy(frame));
            outcome.is_ok() || batches.outlook() == Outlook::Full
        });
        Ok(())
    }
}

/// What a look-ahead may still spend on finding the next call.
struct Budget {
    calls_found: usize,
    steps: u32,
    steps_to_clock_reading: u32,
    deadline: Instant,
}

impl Budget {
    fn after(calls_found: usize) -> Self {
        Self {
            calls_found,
            steps: STEPS_FOR_A_CALL,
            steps_to_clock_reading: STEPS_BETWEEN_CLOCK_READINGS,
            deadline: Instant::now() + TIME_FOR_A_CALL,
        }
    }

    fn spend(&mut self, steps: u32) -> Result<(), Fault> {
        self.steps = self.steps.checked_sub(steps).ok_or(Fault::Interrupted)?;
        Ok(())
    }
}

impl Pace for Budget {
    fn step(&mut self) -> Result<(), Fault> {
        self.steps_to_clock_reading -= 1;
        if self.steps_to_clock_reading == 0 {
            self.steps_to_clock_reading = STEPS_BETWEEN_CLOCK_READINGS;
            if Instant::now() > self.deadline {
                return Err(Fault::Interrupted);
            }
        }
        self.spend(1)
    }

    fn after_operation<'a>(
        &mut self,
        _: &Machine<'a, '_>,
        _: Frame<'a>,
        batches: &Batches,
    ) -> Result<(), Fault> {
        match batches.outlook() {
            Outlook::Full => Err(Fault::Interrupted),
            Outlook::Open(calls) if calls > self.calls_found => {
                *self = Self::after(calls);
                Ok(())
            }
            Outlook::Open(_) => self.spend(STEPS_OF_OPERATION),
        }
    }
}

impl<'a> Machine<'a, '_> {
    /// Runs a copy of this machine from `frame` on, until the program ends, fails or is out of its budget.
    fn run_copy(&self, frame: Frame<'a>) -> Result<(), Fault> {
        let mut unfinished = Vec::new();
        for list in &self.unfinished {
            let rest = &list.items[list.replaced..];
            let copied = &rest[..rest.len().min(MAX_COPIED_ITEMS)];
            charge_for::<Value>(copied.len())?;
            unfinished.push(UnfinishedList { items: copied.to_vec(), replaced: 0 });
        }
        charge_for::<Value>(self.stack.len())?;
        charge_for::<Frame<'_>>(self.waiting.len())?;
        let mut out = io::sink();
        let mut evaluator = self.evaluator.fresh();
        let mut copy = Machine {
            context: Context { out: &mut out, ..self.context },
            evaluator: &mut evaluator,
            stack: self.stack.clone(),
            waiting: self.waiting.clone(),
            unfinished,
        };
        let mut copied_frame = frame;
        copy.run(&mut copied_frame, &mut Budget::after(0)).map(drop)
    }
}
