//! Feeds Oxigraph's bulk loader from a thread of its own, within a bound on memory.
//!
//! The loader sorts each batch into tables, which join the database when it commits. It counts a batch in quads
//! whatever their length, and by default takes a million on every core, so the batches are cut here.

use std::iter;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};

use lsh_rdf::Index;
use lsh_rdf::read::FreshNodes;
use lsh_runtime::oxigraph::store::{BulkLoader, StorageError, Store};
use oxrdf::{GraphName, Quad};

use crate::buffer::{Buffer, Size, WRITING_THREADS};
use crate::{Problem, database, quads};

/// A compaction reads all the tables of one commit side by side, and needs memory for each.
const BATCHES_PER_COMMIT: usize = 64;
/// A load is minor if the store has this many times as many quads.
const MINOR_RATIO: usize = 8;

enum Message {
    Chunk(Arc<Index>),
    End,
}

pub struct Written {
    pub quads_before: usize,
    /// A quad counts once for each chunk that has it, even if the store had it before.
    pub quads_given: usize,
}

impl Written {
    /// Whether the load is so small beside the store that work on the whole store would not pay.
    pub fn is_minor(&self) -> bool {
        self.quads_given * MINOR_RATIO < self.quads_before
    }
}

/// Dropping it stops the writing, and closes the database.
pub struct BulkWriter {
    sender: Option<SyncSender<Message>>,
    thread: Option<JoinHandle<Result<Written, Problem>>>,
}

impl BulkWriter {
    pub fn start(store: Store, buffer: Buffer, fresh: FreshNodes) -> Result<Self, Problem> {
        // The channel holds nothing, so the reader is never more than one chunk ahead.
        let (sender, receiver) = mpsc::sync_channel(0);
        let thread = thread::Builder::new().spawn(move || write(&store, &receiver, buffer, fresh))?;
        Ok(Self { sender: Some(sender), thread: Some(thread) })
    }

    pub fn write(&mut self, chunk: Arc<Index>) -> Result<(), Problem> {
        self.send(Message::Chunk(chunk))
    }

    /// Waits until all chunks are in the database, and that is closed.
    pub fn finish(&mut self) -> Result<Written, Problem> {
        self.send(Message::End)?;
        self.join()
    }

    fn send(&mut self, message: Message) -> Result<(), Problem> {
        if self.sender.as_ref().is_some_and(|sender| sender.send(message).is_ok()) {
            return Ok(());
        }
        Err(self.join().err().expect("only an error ends the thread early"))
    }

    fn join(&mut self) -> Result<Written, Problem> {
        self.sender = None;
        let thread = self.thread.take().expect("a writer is not used after it has ended");
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl Drop for BulkWriter {
    fn drop(&mut self) {
        self.sender = None;
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

fn write(
    store: &Store,
    messages: &Receiver<Message>,
    buffer: Buffer,
    fresh: FreshNodes,
) -> Result<Written, Problem> {
    let quads_before = store.len().map_err(Problem::database)?;
    let mut loader = new_loader(store, buffer);
    let mut batches = 0;
    let mut quads_given = 0;
    while let Message::Chunk(chunk) = messages.recv().map_err(|_| Problem::Abandoned)? {
        let mut quads = quads::with_fresh_blank_nodes(&chunk, fresh).peekable();
        while quads.peek().is_some() {
            quads_given += load_batch(&mut loader, &mut quads, buffer).map_err(Problem::database)?;
            batches += 1;
            if batches % BATCHES_PER_COMMIT == 0 {
                loader.commit().map_err(Problem::database)?;
                loader = new_loader(store, buffer);
            }
        }
    }
    loader.commit().map_err(Problem::database)?;

    let written = Written { quads_before, quads_given };
    // Until it is compacted, a look-up reads a table of each batch. A few are left to RocksDB.
    if !written.is_minor() {
        database::compact(store)?;
    }
    Ok(written)
}

/// Gives `loader` as many of `quads` as fill a batch, and returns their number.
fn load_batch(
    loader: &mut BulkLoader<'_>,
    quads: &mut impl Iterator<Item = Quad>,
    buffer: Buffer,
) -> Result<usize, StorageError> {
    let mut size = Size::default();
    loader.load_quads(iter::from_fn(|| {
        if !buffer.fits_batch(size) {
            return None;
        }
        let quad = quads.next()?;
        let triple = [quad.subject.as_ref().into(), quad.predicate.as_ref().into(), quad.object.as_ref()];
        let graph = match &quad.graph_name {
            GraphName::NamedNode(name) => Some(name.into()),
            GraphName::BlankNode(_) | GraphName::DefaultGraph => None,
        };
        size.add(triple, graph);
        Some(quad)
    }))?;
    Ok(size.quads)
}

fn new_loader(store: &Store, buffer: Buffer) -> BulkLoader<'_> {
    let threads = thread::available_parallelism().map_or(1, usize::from).min(WRITING_THREADS);
    // Oxigraph takes a megabyte for a thousand quads, shared by the threads. This makes it cut no batch again.
    let megabytes = (buffer.most_quads_in_batch() / 1000 + 1) * threads;
    store.bulk_loader().with_num_threads(threads).with_max_memory_size_in_megabytes(megabytes)
}
