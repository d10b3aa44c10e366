//! Keeps a solution, which is held in memory, within the process's memory budget.

use lsh_diagnostic::{Code, Diagnostic};
use lsh_memory::OutOfMemory;

/// What a hash table spends on each entry beside the entry itself, at most.
const TABLE_BYTES_PER_ENTRY: usize = 32;

/// Charges for the growth of a hash table of `Entry`, if one more entry would make it grow.
pub fn charge_for_entry<Entry>(length: usize, capacity: usize) -> Result<(), OutOfMemory> {
    if length < capacity {
        return Ok(());
    }
    lsh_memory::charge(2 * capacity * (size_of::<Entry>() + TABLE_BYTES_PER_ENTRY))
}

pub fn try_push<T>(items: &mut Vec<T>, item: T) -> Result<(), OutOfMemory> {
    lsh_memory::reserve(items, 1)?;
    lsh_memory::charge(size_of::<T>())?;
    items.push(item);
    Ok(())
}

/// The error for a solution that does not fit in memory.
pub fn solution_too_large(cause: OutOfMemory) -> Diagnostic {
    Diagnostic::new(Code::Limit, format!("the solution passes the memory limit: {cause}"))
        .note("an export is held in memory while it is completed to fit the shapes")
        .help("map fewer rows, or export without shapes, which streams")
}
