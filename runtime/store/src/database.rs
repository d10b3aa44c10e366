//! Opening RocksDB, which only a build with the feature `disk` can do.

use std::path::Path;

use lsh_runtime::oxigraph::store::Store;

use crate::Problem;

#[cfg(feature = "disk")]
pub fn open_for_reading(folder: &Path) -> Result<Store, Problem> {
    Store::open_read_only(folder).map_err(Problem::database)
}

#[cfg(feature = "disk")]
pub fn open_for_writing(folder: &Path) -> Result<Store, Problem> {
    Store::open(folder).map_err(|error| {
        // RocksDB has no error code for a lock that is taken. It names the file that it could not lock.
        if error.to_string().contains("/LOCK:") { Problem::OpenElsewhere } else { Problem::database(error) }
    })
}

#[cfg(feature = "disk")]
pub fn compact(store: &Store) -> Result<(), Problem> {
    store.optimize().map_err(Problem::database)
}

#[cfg(not(feature = "disk"))]
pub fn open_for_reading(_: &Path) -> Result<Store, Problem> {
    Err(Problem::WithoutFeature)
}

#[cfg(not(feature = "disk"))]
pub fn open_for_writing(_: &Path) -> Result<Store, Problem> {
    Err(Problem::WithoutFeature)
}

#[cfg(not(feature = "disk"))]
pub fn compact(_: &Store) -> Result<(), Problem> {
    Err(Problem::WithoutFeature)
}
