//! Lets one thread take away the files of a load that another is making.
//!
//! A load cannot be asked to stop, since it may be waiting for standard input, or for a compaction that takes
//! minutes. So its [`Staging`] lies behind a lock, and either the commit takes it or the abandonment does.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lsh_runtime::oxigraph::store::Store;

use crate::shapes::ShapesFile;
use crate::staging::Staging;
use crate::{Problem, database};

/// A switch that abandons the loads into one store. Its clones are the same switch.
#[derive(Clone, Default)]
pub struct Abandonment(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    is_abandoned: bool,
    staging: Option<Staging>,
}

impl Abandonment {
    /// Removes the files of the load that is under way, or waits if it has begun to commit. No load makes any
    /// afterwards.
    pub fn abandon(&self) {
        let mut state = self.state();
        state.is_abandoned = true;
        state.staging = None;
    }

    pub fn is_abandoned(&self) -> bool {
        self.state().is_abandoned
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A load's hold on its staging folder. Dropping it removes the folder.
pub struct Staged {
    /// `None` after the commit, when the switch may serve another load.
    switch: Option<Abandonment>,
    pub path: PathBuf,
    pub was_sealed: bool,
}

impl Staged {
    /// Has `stage` make the folder, and opens its database for writing.
    pub fn open(
        switch: &Abandonment,
        stage: impl FnOnce() -> Result<Staging, Problem>,
    ) -> Result<(Self, Store), Problem> {
        let mut state = switch.state();
        if state.is_abandoned {
            return Err(Problem::Abandoned);
        }
        let staging = stage()?;
        // RocksDB would make the folder again, so this too is done under the lock.
        let store = database::open_for_writing(&staging.path())?;
        let staged =
            Self { switch: Some(switch.clone()), path: staging.path(), was_sealed: staging.was_sealed };
        state.staging = Some(staging);
        Ok((staged, store))
    }

    pub fn commit(mut self, shapes: &ShapesFile) -> Result<(), Problem> {
        let switch = self.switch.take().expect("only the commit takes the switch");
        let mut state = switch.state();
        state.staging.take().ok_or(Problem::Abandoned)?.commit(shapes)
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        if let Some(switch) = &self.switch {
            switch.state().staging = None;
        }
    }
}
