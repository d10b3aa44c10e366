//! Guarded updates: a change to a store commits only if the result conforms.

mod edit;
mod update;

use std::sync::{PoisonError, RwLock};

use edit::Edit;
pub use edit::Rewrites;
use lsh_compiler::internal::Parts;
use lsh_compiler::{Diagnostics, Schema};
use lsh_diagnostic::{Code, Diagnostic, Sources, with_deep_stack};
use lsh_rdf::Graph;
use lsh_shacl::logic::Literals;
use lsh_shacl::skipped::{Caveats, Tolerance};
use lsh_shacl::validate::affected;
use oxigraph::store::{StorageError, Store};
use oxrdf::Quad;

use crate::Error;
use crate::gate::{Admission, Gate};
use crate::store::StoreGraph;

/// A store that stays free of Violations, as long as every write goes through this guard.
///
/// After a change it validates only the nodes that the change can affect. It can be shared between threads.
pub struct Guard {
    schema: Schema,
    store: Store,
    /// Whether the store is known to conform. Holding the lock is what keeps writers apart.
    conforms: RwLock<bool>,
    tolerance: Tolerance,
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
    /// That the store rewrote literals, if it did.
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

fn storage(error: StorageError) -> Box<Diagnostic> {
    Diagnostic::new(Code::Io, format!("the store failed: {error}")).into()
}

impl Guard {
    /// Guards `store` by the shapes of `schema`. The first change validates the whole store, and so may be
    /// one that repairs it.
    pub fn new(schema: &Schema, store: &Store) -> Result<Self, Error> {
        if schema.parts().logic.literals() != Literals::Normalized {
            return Err(Error::NotForStore);
        }
        Ok(Self {
            schema: schema.clone(),
            store: store.clone(),
            conforms: RwLock::new(false),
            tolerance: Tolerance::default(),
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

    /// Runs a SPARQL 1.1 Update as one transaction. It may use the prefixes of the shapes files.
    pub fn update(&self, sparql: &str) -> Result<Change, Error> {
        Ok(self.update_all(&[("<update>", sparql)])?)
    }

    /// Removes some quads and then inserts others, as one transaction.
    pub fn apply(
        &self,
        removed: impl IntoIterator<Item = Quad>,
        inserted: impl IntoIterator<Item = Quad>,
    ) -> Result<Change, Error> {
        Ok(self.transact(self.schema.parts().sources.clone(), |edit| {
            removed.into_iter().try_for_each(|quad| edit.remove(&quad)).map_err(storage)?;
            inserted.into_iter().try_for_each(|quad| edit.insert(&quad)).map_err(storage)
        })?)
    }

    /// Runs `work` while no change can commit, so that an [`Instance`](crate::Instance) made and used within
    /// it reads one state. `work` must not use this guard.
    pub fn read<R>(&self, work: impl FnOnce(&Store) -> R) -> R {
        let _reading = self.conforms.read().unwrap_or_else(PoisonError::into_inner);
        work(&self.store)
    }

    /// For a store that is known to conform already.
    #[doc(hidden)]
    pub fn trusting(self, conforms: bool) -> Self {
        Self { conforms: RwLock::new(conforms), ..self }
    }

    /// Runs updates, each with a name, as one transaction.
    #[doc(hidden)]
    pub fn update_all(&self, updates: &[(&str, &str)]) -> Result<Change, Diagnostics> {
        let mut sources = self.schema.parts().sources.clone();
        let files: Vec<_> = updates.iter().map(|&(name, text)| (sources.add(name, text), text)).collect();
        let prefixes = &self.schema.parts().prefixes;
        self.transact(sources, |edit| {
            files.iter().try_for_each(|&(file, text)| update::run(text, file, prefixes, edit))
        })
    }

    fn transact(
        &self,
        sources: Sources,
        work: impl FnOnce(&mut Edit<'_>) -> Result<(), Box<Diagnostic>>,
    ) -> Result<Change, Diagnostics> {
        let mut conforms = self.conforms.write().unwrap_or_else(PoisonError::into_inner);
        let parts = self.schema.parts();
        let outcome = with_deep_stack(|| {
            let mut edit = Edit::new(self.store.start_transaction().map_err(|it| vec![*storage(it)])?);
            work(&mut edit).map_err(|error| vec![*error])?;
            let admission = judge(parts, &edit, *conforms, self.tolerance)?;
            edit.transaction.commit().map_err(|it| vec![*storage(it)])?;
            Ok((edit.inserted, edit.removed, admission, edit.rewrites.warning(&parts.prefixes)))
        });
        let (inserted, removed, admission, warning) =
            outcome.map_err(|errors| Diagnostics::new(errors, sources.clone()))?;
        *conforms = true;
        Ok(Change::new(
            inserted,
            removed,
            admission,
            Diagnostics::new(warning.into_iter().collect(), sources),
        ))
    }
}

/// Validates the store as `edit` would leave it.
fn judge(
    parts: &Parts,
    edit: &Edit<'_>,
    conformed: bool,
    tolerance: Tolerance,
) -> Result<Admission, Vec<Diagnostic>> {
    let (theory, logic) = (&parts.shapes.theory, &parts.logic);
    let graph = StoreGraph::of(&edit.transaction).with_hierarchy(theory.hierarchy_terms(logic));
    let ids = |it: &oxrdf::Triple| {
        [it.subject.as_ref().into(), it.predicate.as_ref().into(), it.object.as_ref()].map(|it| graph.id(it))
    };
    let changed: Vec<_> = edit.changed.iter().map(ids).collect();
    let jobs = conformed.then(|| affected(theory, logic, &graph, &changed)).transpose();
    Gate::new(parts, &graph, &[]).admit(jobs.map_err(|failure| vec![failure.diagnostic()])?, tolerance)
}
