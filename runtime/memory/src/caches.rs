//! Memory that is given up before any charge is refused.

use std::sync::{Mutex, PoisonError, Weak};

static CACHES: Mutex<Vec<Weak<dyn Cache>>> = Mutex::new(Vec::new());

/// Data that can be had again.
pub trait Cache: Send + Sync {
    /// Drops the data, and tells whether there was any. Any charge may call this, so the cache must not charge
    /// while it holds a lock that this takes.
    fn empty(&self) -> bool;
}

/// Has `cache` emptied whenever memory runs short, for as long as it lives.
pub fn register(cache: Weak<dyn Cache>) {
    let mut caches = CACHES.lock().unwrap_or_else(PoisonError::into_inner);
    if caches.len() == caches.capacity() {
        caches.retain(|cache| cache.strong_count() > 0);
    }
    caches.push(cache);
}

/// Tells whether anything was dropped.
pub(crate) fn empty_all() -> bool {
    let caches = CACHES.lock().unwrap_or_else(PoisonError::into_inner);
    let mut has_dropped = false;
    for cache in caches.iter().filter_map(Weak::upgrade) {
        has_dropped |= cache.empty();
    }
    has_dropped
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};

    use super::*;

    struct IsFull(AtomicBool);

    impl Cache for IsFull {
        fn empty(&self) -> bool {
            self.0.swap(false, Ordering::Relaxed)
        }
    }

    #[test]
    fn a_cache_is_emptied_before_a_refusal() {
        let cache = Arc::new(IsFull(AtomicBool::new(true)));
        register(Arc::<IsFull>::downgrade(&cache));
        assert!(!crate::can_spare(usize::MAX / 2));
        assert!(crate::charge(usize::MAX / 2).is_err());
        assert!(!cache.0.load(Ordering::Relaxed));
    }
}
