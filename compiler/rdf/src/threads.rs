//! Whether work can be done in parallel.

use std::sync::OnceLock;

/// glibc sets this much address space aside for each thread that allocates. A thread that cannot have it takes
/// a whole page for each allocation, which no charge foresees.
const BYTES_PER_THREAD: usize = 66 << 20;

pub(crate) fn count() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Whether the threads can be used, and the memory budget has room for one on each core and for `bytes` besides.
pub(crate) fn have_room(bytes: usize) -> bool {
    if !is_owner_of_pool() {
        return false;
    }
    // Setting the space aside briefly takes twice as much.
    lsh_memory::charge((count() + 1) * BYTES_PER_THREAD + bytes).is_ok()
}

/// A process that a host has forked inherits rayon's pool without its threads, and would wait for them for ever.
fn is_owner_of_pool() -> bool {
    static OWNER: OnceLock<u32> = OnceLock::new();
    let process = std::process::id();
    *OWNER.get_or_init(|| process) == process
}
