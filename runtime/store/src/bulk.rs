//! Feeds Oxigraph's bulk loader from a thread of its own, within a bound on memory.
//!
//! The loader sorts each batch into tables, which join the database when it commits. It counts a batch in quads
//! whatever their length, and by default takes a million on every core, so the batches are cut here.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};

use lsh_rdf::read::FreshNodes;
use lsh_rdf::{Index, heap_size};
use lsh_runtime::oxigraph::store::{BulkLoader, StorageError, Store};
use oxrdf::{GraphName, Quad};

use crate::buffer::{Buffer, WRITING_THREADS};
use crate::{Problem, database, quads};

/// A compaction reads all the tables of one commit side by side, and needs memory for each.
const BATCHES_PER_COMMIT: usize = 64;
/// A load is minor if the store has this many times as many quads.
const MINOR_RATIO: usize = 8;

enum Message {
    Chunk(Arc<Index>),
    End,
}

/// What the writer found.
pub struct Written {
    /// How many quads the store did not have before.
    pub inserted: usize,
    /// Whether the load is so small beside the store that work on the whole store would not pay.
    pub is_minor: bool,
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
    let mut batches = Batches::new(store, buffer);
    let mut quads_given = 0;
    while let Message::Chunk(chunk) = messages.recv().map_err(|_| Problem::Abandoned)? {
        for quad in quads::with_fresh_blank_nodes(&chunk, fresh) {
            batches.push(quad).map_err(Problem::database)?;
            quads_given += 1;
        }
    }
    batches.finish().map_err(Problem::database)?;

    // Until it is compacted, a look-up reads a table of each batch. A few are left to RocksDB.
    let is_minor = quads_given * MINOR_RATIO < quads_before;
    if !is_minor {
        database::compact(store)?;
    }
    let inserted = store.len().map_err(Problem::database)? - quads_before;
    Ok(Written { inserted, is_minor })
}

struct Batches<'a> {
    store: &'a Store,
    buffer: Buffer,
    loader: BulkLoader<'a>,
    /// How many batches the loader has had.
    uncommitted: usize,
    batch: Vec<Quad>,
    batch_text_bytes: usize,
}

impl<'a> Batches<'a> {
    fn new(store: &'a Store, buffer: Buffer) -> Self {
        let loader = loader(store, buffer);
        Self { store, buffer, loader, uncommitted: 0, batch: Vec::new(), batch_text_bytes: 0 }
    }

    fn push(&mut self, quad: Quad) -> Result<(), StorageError> {
        let terms = [quad.subject.as_ref().into(), quad.predicate.as_ref().into(), quad.object.as_ref()];
        self.batch_text_bytes += terms.into_iter().map(heap_size).sum::<usize>();
        if let GraphName::NamedNode(name) = &quad.graph_name {
            self.batch_text_bytes += name.as_str().len();
        }
        self.batch.push(quad);
        if self.buffer.fits_batch(self.batch.len(), self.batch_text_bytes) {
            return Ok(());
        }
        self.loader.load_quads(self.batch.drain(..))?;
        self.batch_text_bytes = 0;
        self.uncommitted += 1;
        if self.uncommitted == BATCHES_PER_COMMIT {
            std::mem::replace(&mut self.loader, loader(self.store, self.buffer)).commit()?;
            self.uncommitted = 0;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<(), StorageError> {
        self.loader.load_quads(self.batch)?;
        self.loader.commit()
    }
}

fn loader(store: &Store, buffer: Buffer) -> BulkLoader<'_> {
    let threads = thread::available_parallelism().map_or(1, usize::from).min(WRITING_THREADS);
    // Oxigraph takes a megabyte for a thousand quads, shared by the threads. This makes it cut no batch again.
    let megabytes = (buffer.most_quads_in_batch() / 1000 + 1) * threads;
    store.bulk_loader().with_num_threads(threads).with_max_memory_size_in_megabytes(megabytes)
}
