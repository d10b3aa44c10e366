//! One memory budget for the whole process, so that running out is an error and not an abort.
//!
//! Code whose allocations grow with its input calls [`charge`] before it allocates. The charges are estimates,
//! and nothing is ever given back: they only decide how often the system is asked how much memory is in use.
//! A tenth of the memory is kept in reserve, for what is not charged and for reporting the error.

mod caches;
mod system;

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering};

pub use caches::{Cache, register};
use system::Gauge;

/// A thread asks the system again after it has charged this much.
const MEASURING_INTERVAL: usize = 2 << 20;
const MAX_RESERVE: u64 = 1 << 30;

thread_local! {
    static CHARGED_SINCE_MEASURING: Cell<usize> = const { Cell::new(0) };
}

/// The process's address space when a charge was last refused.
static SIZE_AT_LAST_REFUSAL: AtomicU64 = AtomicU64::new(0);

/// The work needs more memory than the process can get.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("this needs more memory than the {} MB that lsh can get", .limit >> 20)]
pub struct OutOfMemory {
    limit: u64,
}

/// Announces that about `bytes` will be allocated, and fails if the budget has no room for them.
#[inline]
pub fn charge(bytes: usize) -> Result<(), OutOfMemory> {
    let charged = CHARGED_SINCE_MEASURING.get().saturating_add(bytes);
    if charged < MEASURING_INTERVAL {
        CHARGED_SINCE_MEASURING.set(charged);
        return Ok(());
    }
    CHARGED_SINCE_MEASURING.set(0);
    measure(bytes)
}

/// Makes room in `items` for `additional` more, and charges for the larger buffer if that takes one.
#[inline]
pub fn reserve<T>(items: &mut Vec<T>, additional: usize) -> Result<(), OutOfMemory> {
    if items.capacity() - items.len() >= additional {
        return Ok(());
    }
    let growth = additional.max(items.capacity());
    charge(growth.saturating_mul(size_of::<T>()))?;
    items.reserve(additional);
    Ok(())
}

/// Whether the budget has room for `bytes` without emptying any [`Cache`].
pub fn can_spare(bytes: usize) -> bool {
    if bytes < MEASURING_INTERVAL {
        return true;
    }
    system::usage().is_none_or(|usage| usage.gauges.iter().all(|gauge| has_room(gauge, bytes as u64)))
}

#[cold]
fn measure(bytes: usize) -> Result<(), OutOfMemory> {
    let Some(usage) = system::usage() else {
        return Ok(());
    };
    let Some(exhausted) = usage.gauges.iter().find(|gauge| !has_room(gauge, bytes as u64)) else {
        return Ok(());
    };
    if caches::empty_all() {
        return measure(bytes);
    }
    // The allocator may keep what a refused computation has freed, and small allocations then reuse that.
    let has_grown = usage.address_space != SIZE_AT_LAST_REFUSAL.swap(usage.address_space, Ordering::Relaxed);
    if has_grown || bytes >= MEASURING_INTERVAL {
        return Err(OutOfMemory { limit: exhausted.limit });
    }
    Ok(())
}

fn has_room(gauge: &Gauge, bytes: u64) -> bool {
    let reserve = (gauge.limit / 10).min(MAX_RESERVE);
    gauge.used.saturating_add(bytes) <= gauge.limit - reserve
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_a_reserve() {
        let gauge = Gauge { used: 800, limit: 1000 };
        assert!(has_room(&gauge, 100));
        assert!(!has_room(&gauge, 101));
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn refuses_only_what_cannot_fit() {
        assert_eq!(charge(4 << 20), Ok(()));
        assert!(charge(usize::MAX / 2).is_err());
        assert!(reserve(&mut vec![0_u64], usize::MAX / 16).is_err());
    }
}
