//! All of lsh's work is done on a thread of its own, while the calling thread waits without the GIL.
//!
//! Python handles a signal only when its main thread asks for that, so the waiting thread asks every few
//! milliseconds. After Ctrl-C it cancels the work and returns at once, and the worker ends by itself.

use std::any::Any;
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;

use lambda_shacl::unstable::with_deep_stack;
use lambda_shacl::{Cancellation, Diagnostics, Result};
use pyo3::prelude::*;

use crate::error::{InternalError, to_exception};

const SIGNAL_INTERVAL: Duration = Duration::from_millis(20);
/// A program that prints faster than Python writes has to wait after this many texts.
const QUEUE_LENGTH: usize = 256;

/// What a worker tells the thread that waits for it.
pub enum Event<T> {
    Printed(String),
    Warned(Diagnostics),
    Finished(Result<T>),
    Panicked(String),
}

/// Does `work`, which must end soon after `cancellation` is cancelled.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    cancellation: &Cancellation,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let mut events = spawn(|events| {
        let _ = events.send(Event::Finished(work()));
    })?;
    wait(py, &mut events, cancellation)
}

/// Does `work`, which has a budget or is otherwise bounded, and so needs no cancelling.
pub fn run_bounded<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    run(py, &Cancellation::new(), work)
}

/// Starts a worker. Its sending fails only if nobody waits any more, and may be ignored.
pub fn spawn<T: Send + 'static>(
    work: impl FnOnce(&SyncSender<Event<T>>) + Send + 'static,
) -> PyResult<Receiver<Event<T>>> {
    let (sender, receiver) = sync_channel(QUEUE_LENGTH);
    std::thread::Builder::new().name("lsh".into()).spawn(move || {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| with_deep_stack(|| work(&sender)))) {
            let _ = sender.send(Event::Panicked(panic_message(&*panic).into()));
        }
    })?;
    Ok(receiver)
}

/// Waits for the worker's next outcome. If an exception such as `KeyboardInterrupt` ends the wait, the work is cancelled.
pub fn wait<T: Send>(
    py: Python<'_>,
    events: &mut Receiver<Event<T>>,
    cancellation: &Cancellation,
) -> PyResult<T> {
    match next_outcome(py, events) {
        Ok(outcome) => outcome.map_err(|error| to_exception(py, error)),
        Err(exception) => {
            cancellation.cancel();
            Err(exception)
        }
    }
}

fn next_outcome<T: Send>(py: Python<'_>, events: &mut Receiver<Event<T>>) -> PyResult<Result<T>> {
    loop {
        // A receiver can be lent to another thread only by a unique reference.
        let events = &mut *events;
        match py.detach(move || events.recv_timeout(SIGNAL_INTERVAL)) {
            Ok(Event::Finished(outcome)) => return Ok(outcome),
            Ok(Event::Printed(text)) => print(py, &text)?,
            Ok(Event::Warned(warnings)) => log(py, &warnings)?,
            Ok(Event::Panicked(message)) => return Err(bug(&message)),
            Err(RecvTimeoutError::Disconnected) => return Err(bug("the work ended without an outcome")),
            Err(RecvTimeoutError::Timeout) => {}
        }
        py.check_signals()?;
    }
}

fn print(py: Python<'_>, text: &str) -> PyResult<()> {
    let stdout = py.import("sys")?.getattr("stdout")?;
    if !stdout.is_none() {
        stdout.call_method1("write", (text,))?;
    }
    Ok(())
}

fn log(py: Python<'_>, warnings: &Diagnostics) -> PyResult<()> {
    let warnings = crate::error::diagnostics_to_python(py, warnings)?;
    py.import("lambda_shacl._errors")?.call_method1("log_warnings", (warnings,))?;
    Ok(())
}

fn bug(message: &str) -> PyErr {
    InternalError::new_err(format!("this is a bug in lsh: {message}"))
}

fn panic_message(panic: &(dyn Any + Send)) -> &str {
    if let Some(message) = panic.downcast_ref::<String>() {
        return message;
    }
    panic.downcast_ref::<&str>().copied().unwrap_or("a panic without a message")
}

/// Hands what a program prints to the waiting thread, so that it reaches `sys.stdout` and hence a notebook.
pub struct Printer<T>(pub SyncSender<Event<T>>);

impl<T> Write for Printer<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let text = String::from_utf8_lossy(bytes).into_owned();
        self.0.send(Event::Printed(text)).map_err(|_| io::ErrorKind::BrokenPipe)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
