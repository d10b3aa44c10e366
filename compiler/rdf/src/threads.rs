//! Whether there is memory enough to work in parallel.

/// glibc sets this much address space aside for each thread that allocates. A thread that cannot have it takes
/// a whole page for each allocation, which no charge foresees.
const BYTES_PER_THREAD: usize = 66 << 20;

pub(crate) fn count() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Whether the memory budget has room for a thread on each core, and for `bytes` besides.
pub(crate) fn have_room(bytes: usize) -> bool {
    // Setting the space aside briefly takes twice as much.
    lsh_memory::charge((count() + 1) * BYTES_PER_THREAD + bytes).is_ok()
}
