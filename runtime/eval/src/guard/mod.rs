//! Guarded updates: a change to a store commits only if the result conforms.

mod edit;
mod edited;
mod pending;
mod rewrites;
mod update;

use std::fmt::Display;
use std::sync::{PoisonError, RwLock};

use edit::Edit;
use lsh_compiler::{Diagnostics, Schema};
use lsh_diagnostic::{Code, Diagnostic, Sources, with_deep_stack};
use lsh_shacl::logic::Literals;
use lsh_shacl::skipped::{Caveats, Tolerance};
use oxigraph::store::Store;
use oxrdf::Quad;
pub use rewrites::Rewrites;

use crate::Error;
use crate::gate::{Admission, Rejection, admit, admit_change};
use crate::store::Thresholds;

/// A store that stays free of Violations, as long as every write goes through this guard.
///
/// After a change it validates only the nodes that the change can affect. It can be shared between threads.
pub struct Guard {
    schema: Schema,
    store: Store,
    /// Whether the store is known to conform. Holding the lock is what keeps writers apart.
    conforms: RwLock<bool>,
    tolerance: Tolerance,
    thresholds: Thresholds,
}

/// What a committed update did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Change {
    /// How many quads it added.
    pub inserted: usize,
    /// How many quads it took away.
    pub removed: usize,
    /// How many pairs of a constraint and a node were validated.
    pub validated: usize,
    /// A warning that the store rewrote literals, if it did.
    pub warnings: Diagnostics,
    /// What was not checked. Its places are in the sources of `warnings`.
    #[doc(hidden)]
    pub caveats: Caveats,
}

impl Change {
    #[doc(hidden)]
    pub fn new(inserted: usize, removed: usize, admission: Admission, warnings: Diagnostics) -> Self {
        Self { inserted, removed, validated: admission.validated, warnings, caveats: admission.caveats }
    }
}

fn storage(error: impl Display) -> Box<Diagnostic> {
    Diagnostic::new(Code::Io, format!("the store failed: {error}")).into()
}

impl Guard {
    /// Guards `store` by the shapes of `schema`. The first change validates the whole store, and so may be
    /// one that repairs it.
    pub fn new(schema: &Schema, store: &Store) -> Result<Self, Error> {
        if schema.checked().logic.literals() != Literals::Normalized {
            return Err(Error::NotForStore);
        }
        Ok(Self {
            schema: schema.clone(),
            store: store.clone(),
            conforms: RwLock::new(false),
            tolerance: Tolerance::default(),
            thresholds: Thresholds::default(),
        })
    }

    /// Commits a change even if a constraint that lsh cannot check could apply to it. Without this, such a
    /// change is refused.
    pub fn allowing_skipped(self) -> Self {
        let tolerance = Tolerance { allow_skipped: true, ..self.tolerance };
        self.with_tolerance(tolerance)
    }

    #[doc(hidden)]
    pub fn with_tolerance(self, tolerance: Tolerance) -> Self {
        Self { tolerance, ..self }
    }

    #[doc(hidden)]
    pub fn with_thresholds(self, thresholds: Thresholds) -> Self {
        Self { thresholds, ..self }
    }

    /// Runs a SPARQL 1.1 Update as one transaction. It may use the prefixes of the shapes files.
    pub fn update(&self, sparql: &str) -> Result<Change, Error> {
        self.run_updates(&[("<update>", sparql)]).map_err(|rejection| rejection.diagnostics.into())
    }

    /// Removes some quads and then inserts others, as one transaction.
    pub fn apply(
        &self,
        removed: impl IntoIterator<Item = Quad>,
        inserted: impl IntoIterator<Item = Quad>,
    ) -> Result<Change, Error> {
        self.change_quads(removed, inserted).map_err(|rejection| rejection.diagnostics.into())
    }

    /// [`Guard::apply`], with the violations of a refusal as data.
    #[doc(hidden)]
    pub fn change_quads(
        &self,
        removed: impl IntoIterator<Item = Quad>,
        inserted: impl IntoIterator<Item = Quad>,
    ) -> Result<Change, Rejection> {
        self.transact(self.schema.checked().sources.clone(), |edit| {
            for quad in removed {
                edit.remove(&quad)?;
            }
            edit.insert_all(inserted)
        })
    }

    /// Runs `work` while no change can commit, so that an [`Instance`](crate::Instance) made and used within
    /// it reads one state. `work` must not use this guard.
    pub fn read<R>(&self, work: impl FnOnce(&Store) -> R) -> R {
        let _reading = self.conforms.read().unwrap_or_else(PoisonError::into_inner);
        work(&self.store)
    }

    /// Says whether the store is known to conform already, in which case the first change need not validate
    /// all of it.
    #[doc(hidden)]
    pub fn trusting(self, conforms: bool) -> Self {
        Self { conforms: RwLock::new(conforms), ..self }
    }

    /// Runs updates, each with a name, as one transaction.
    #[doc(hidden)]
    pub fn run_updates(&self, updates: &[(&str, &str)]) -> Result<Change, Rejection> {
        let mut sources = self.schema.checked().sources.clone();
        let files: Vec<_> = updates.iter().map(|&(name, text)| (sources.add(name, text), text)).collect();
        let prefixes = &self.schema.checked().prefixes;
        self.transact(sources, |edit| {
            for (file, text) in files {
                update::run(text, file, prefixes, edit)?;
            }
            Ok(())
        })
    }

    fn transact(
        &self,
        sources: Sources,
        work: impl FnOnce(&mut Edit<'_>) -> Result<(), Box<Diagnostic>>,
    ) -> Result<Change, Rejection> {
        let mut conforms = self.conforms.write().unwrap_or_else(PoisonError::into_inner);
        let failure = |error: Box<Diagnostic>| Rejection::of(*error, &sources);
        with_deep_stack(|| {
            let mut edit = Edit::start(&self.store, self.thresholds).map_err(failure)?;
            work(&mut edit).map_err(failure)?;
            let admission = self.judge(&edit, *conforms)?;
            let rewritten = edit.rewrites.warning(&self.schema.checked().prefixes);
            let warnings = Diagnostics::new(rewritten.into_iter().collect(), sources.clone());
            let change = Change::new(edit.inserted, edit.removed, admission, warnings);
            edit.commit().map_err(failure)?;
            *conforms = true;
            Ok(change)
        })
    }

    /// Validates the store as `edit` would leave it. If the store `conformed` before, only the nodes that the
    /// edit can affect are validated.
    fn judge(&self, edit: &Edit<'_>, conformed: bool) -> Result<Admission, Rejection> {
        let checked = self.schema.checked();
        let graph = edit.result(checked.shapes.theory.hierarchy_terms(&checked.logic));
        if conformed {
            admit_change(checked, &graph, &edit.changed, &[], self.tolerance)
        } else {
            admit(checked, &graph, &[], self.tolerance)
        }
    }
}
