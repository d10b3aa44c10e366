//! Several requests at once.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use lsh_diagnostic::with_deep_stack;
use lsh_rdf::GraphError;

/// Public servers allow a client only a few requests at a time.
const MAX_REQUESTS_AT_ONCE: usize = 4;

/// The outcome of `request` for each of `jobs`. After a failure other than a refusal, the jobs that have not begun
/// fail in the same way.
pub fn in_parallel<J: Sync, R: Send + Sync>(
    jobs: &[J],
    request: impl Fn(&J) -> Result<R, GraphError> + Sync,
) -> Vec<Result<R, GraphError>> {
    let outcomes: Vec<OnceLock<Result<R, GraphError>>> = jobs.iter().map(|_| OnceLock::new()).collect();
    let next = AtomicUsize::new(0);
    let failure: OnceLock<GraphError> = OnceLock::new();
    let work = || {
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(job) = jobs.get(index) else { return };
            let outcome = outcomes[index].get_or_init(|| match failure.get() {
                Some(error) => Err(error.clone()),
                None => with_deep_stack(|| request(job)),
            });
            if let Err(error) = outcome
                && !error.is_refusal
            {
                failure.get_or_init(|| error.clone());
            }
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..jobs.len().min(MAX_REQUESTS_AT_ONCE) {
            // If the system refuses a thread, the others do its share.
            let _ = std::thread::Builder::new().spawn_scoped(scope, work);
        }
        work();
    });
    outcomes.into_iter().map(|outcome| outcome.into_inner().expect("each job has been done")).collect()
}
