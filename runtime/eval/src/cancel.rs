//! Stopping an evaluation from another thread.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use lsh_rdf::sparql::Server;
use lsh_rdf::{ActiveGraph, ExpectedReads, Graph, GraphError, Nodes, QuadIter, Statistics, TermId};
use oxrdf::TermRef;

/// A switch that stops the work that it was given to. Its clones are the same switch, and any thread may use
/// one.
#[derive(Clone, Debug, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    /// A switch that has not been thrown.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks the work to stop.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Lets further work go ahead.
    pub fn reset(&self) {
        self.0.store(false, Ordering::Relaxed);
    }

    /// Whether the work has been asked to stop.
    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// A graph or a writer that fails once the work is cancelled. This is what stops a query, the gate or the
/// output.
pub struct Cancellable<T> {
    inner: T,
    cancellation: Cancellation,
}

impl<T> Cancellable<T> {
    /// Wraps `inner`, which then works until `cancellation` is cancelled.
    pub fn new(inner: T, cancellation: Cancellation) -> Self {
        Self { inner, cancellation }
    }

    fn proceed(&self) -> Result<(), GraphError> {
        if self.cancellation.is_cancelled() { Err(GraphError::new("the work was cancelled")) } else { Ok(()) }
    }
}

impl Graph for Cancellable<&dyn Graph> {
    fn id(&self, term: TermRef<'_>) -> TermId {
        self.inner.id(term)
    }

    fn term(&self, id: TermId) -> TermRef<'_> {
        self.inner.term(id)
    }

    fn quads(&self, pattern: [Option<TermId>; 3], scope: ActiveGraph) -> QuadIter<'_> {
        Box::new(self.inner.quads(pattern, scope).map(|quad| self.proceed().and(quad)))
    }

    fn distinct(&self, pattern: [Option<TermId>; 3], position: usize) -> Result<Nodes<'_>, GraphError> {
        self.proceed()?;
        self.inner.distinct(pattern, position)
    }

    fn statistics(&self, pattern: [Option<TermId>; 3]) -> Result<Statistics, GraphError> {
        self.inner.statistics(pattern)
    }

    fn prefetch(&self, reads: &[ExpectedReads], is_wanted: &(dyn Fn() -> bool + Sync)) {
        self.inner.prefetch(reads, is_wanted);
    }

    fn server(&self) -> Option<&dyn Server> {
        self.inner.server()
    }

    fn check_cancelled(&self) -> Result<(), GraphError> {
        self.proceed()
    }

    fn objects(&self, subject: TermId, predicate: TermId) -> Result<Nodes<'_>, GraphError> {
        self.proceed()?;
        self.inner.objects(subject, predicate)
    }

    fn subjects(&self, predicate: TermId, object: TermId) -> Result<Nodes<'_>, GraphError> {
        self.proceed()?;
        self.inner.subjects(predicate, object)
    }
}

impl<W: Write> Write for Cancellable<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.proceed().map_err(io::Error::other)?;
        self.inner.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
