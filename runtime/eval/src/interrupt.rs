//! Stopping an evaluation from a signal handler. A process has one set of signals, and so one flag.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use lsh_rdf::sparql::Server;
use lsh_rdf::{Graph, GraphError, GraphScope, Nodes, QuadIter, TermId};
use oxrdf::TermRef;

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Sets or clears the flag, and tells what it was.
pub fn set_interrupted(value: bool) -> bool {
    IS_INTERRUPTED.swap(value, Ordering::Relaxed)
}

/// Whether the flag is set.
pub fn is_interrupted() -> bool {
    IS_INTERRUPTED.load(Ordering::Relaxed)
}

/// A graph or a writer that fails once the flag is set. This is what stops a query or the gate.
pub struct Interruptible<T>(pub T);

fn proceed() -> Result<(), GraphError> {
    if is_interrupted() { Err(GraphError::new("interrupted")) } else { Ok(()) }
}

impl Graph for Interruptible<Box<dyn Graph>> {
    fn id(&self, term: TermRef<'_>) -> TermId {
        self.0.id(term)
    }

    fn term(&self, id: TermId) -> TermRef<'_> {
        self.0.term(id)
    }

    fn quads(&self, pattern: [Option<TermId>; 3], scope: GraphScope) -> QuadIter<'_> {
        Box::new(self.0.quads(pattern, scope).map(|quad| proceed().and(quad)))
    }

    fn distinct(&self, pattern: [Option<TermId>; 3], position: usize) -> Result<Nodes<'_>, GraphError> {
        proceed().and_then(|()| self.0.distinct(pattern, position))
    }

    fn server(&self) -> Option<&dyn Server> {
        self.0.server()
    }

    fn objects(&self, subject: TermId, predicate: TermId) -> Result<Nodes<'_>, GraphError> {
        proceed().and_then(|()| self.0.objects(subject, predicate))
    }

    fn subjects(&self, predicate: TermId, object: TermId) -> Result<Nodes<'_>, GraphError> {
        proceed().and_then(|()| self.0.subjects(predicate, object))
    }
}

impl<W: Write> Write for Interruptible<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        proceed().map_err(io::Error::other).and_then(|()| self.0.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
