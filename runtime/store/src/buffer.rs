//! How a load shares out its memory.
//!
//! Quads wait in *chunks*, which are lsh's own indexes: one is being read, and one written. Oxigraph sorts them in
//! *batches*, which take several times as much for a quad: one is being filled, and one is with each thread.

use lsh_rdf::heap_size;
use oxrdf::TermRef;

/// The most threads that sort batches.
pub const WRITING_THREADS: usize = 3;

const DEFAULT_BYTES: usize = 1 << 30;
const LEAST_BYTES: usize = 1 << 20;
/// A tight memory budget does not shrink the buffer below this.
const LEAST_CHOSEN_BYTES: usize = 32 << 20;

const CHUNKS_IN_BUFFER: usize = 4;
const BATCHES_IN_BUFFER: usize = 2 * (WRITING_THREADS + 1);

/// About what a quad takes besides its text.
const BYTES_IN_CHUNK: usize = 64;
const BYTES_IN_BATCH: usize = 600;

/// The size of a chunk or a batch.
#[derive(Clone, Copy, Default)]
pub struct Size {
    pub quads: usize,
    text_bytes: usize,
}

impl Size {
    pub fn add(&mut self, triple: [TermRef<'_>; 3], graph: Option<TermRef<'_>>) {
        self.quads += 1;
        for term in triple {
            self.text_bytes += heap_size(term);
        }
        self.text_bytes += graph.map_or(0, heap_size);
    }
}

/// The memory that a load takes for data on its way into the store.
#[derive(Clone, Copy)]
pub struct Buffer {
    bytes: usize,
}

impl Buffer {
    /// A buffer of `bytes`. By default it is a gigabyte, or less if the process cannot get twice that.
    pub fn new(bytes: Option<usize>) -> Self {
        if let Some(bytes) = bytes {
            return Self { bytes: bytes.clamp(LEAST_BYTES, usize::MAX / 2) };
        }
        let mut bytes = DEFAULT_BYTES;
        while bytes > LEAST_CHOSEN_BYTES && lsh_memory::charge(2 * bytes).is_err() {
            bytes /= 2;
        }
        Self { bytes }
    }

    pub fn fits_chunk(self, size: Size) -> bool {
        size.quads * BYTES_IN_CHUNK + size.text_bytes <= self.bytes / CHUNKS_IN_BUFFER
    }

    /// Oxigraph keeps a second copy of the text.
    pub fn fits_batch(self, size: Size) -> bool {
        size.quads * BYTES_IN_BATCH + 2 * size.text_bytes <= self.bytes / BATCHES_IN_BUFFER
    }

    pub fn most_quads_in_batch(self) -> usize {
        self.bytes / BATCHES_IN_BUFFER / BYTES_IN_BATCH + 1
    }
}
