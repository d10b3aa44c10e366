//! Stores that refuse to break their shapes: a folder on disk, or the host's own Oxigraph store.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsh_diagnostic::with_deep_stack;
use lsh_runtime::oxigraph::store::Store;
use lsh_shacl::logic::Literals;
use lsh_shacl::skipped::Caveats;
use lsh_store::{Load, LoadSettings};
use oxrdf::Quad;
use oxrdf::vocab::rdfs;
use serde::Serialize;

use crate::data::Memory;
use crate::{Data, Diagnostics, Error, Result, Shapes, Tolerance, Unchecked, serialize};

/// What a committed change did.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// How many quads it added.
    pub inserted: usize,
    /// How many quads it took away.
    pub removed: usize,
    /// How many pairs of a constraint and a node were validated.
    pub validated: usize,
    /// That the store rewrote literals, if it did.
    #[serde(serialize_with = "serialize::diagnostics")]
    pub warnings: Diagnostics,
    /// What the guard did not check.
    #[serde(flatten)]
    pub unchecked: Unchecked,
}

impl Change {
    fn new(change: lsh_runtime::Change) -> Self {
        let unchecked = Unchecked::new(&change.caveats, change.warnings.sources());
        let lsh_runtime::Change { inserted, removed, validated, warnings, .. } = change;
        Self { inserted, removed, validated, warnings, unchecked }
    }
}

/// The host's Oxigraph store, which stays free of Violations as long as every write goes through this guard.
///
/// The first change validates the whole store, and so may be one that repairs it. Later ones validate only the
/// nodes that they can affect. A guard can be shared between threads.
pub struct Guard(lsh_runtime::Guard);

impl Guard {
    /// Guards `store` by `shapes`, with their tolerance.
    pub fn new(shapes: &Shapes, store: &Store) -> Result<Self> {
        let shapes = shapes.for_literals(Literals::Normalized)?;
        let guard =
            lsh_runtime::Guard::new(&shapes.schema, store).expect("the shapes have been read for a store");
        Ok(Self(guard.with_tolerance(shapes.tolerance.0)))
    }

    /// Runs a SPARQL 1.1 Update as one transaction. It may use the prefixes of the shapes files.
    pub fn update(&self, sparql: &str) -> Result<Change> {
        self.0.run_updates(&[("<update>", sparql)]).map(Change::new).map_err(Error::of_rejection)
    }

    /// Removes some quads and then inserts others, as one transaction.
    pub fn apply(
        &self,
        removed: impl IntoIterator<Item = Quad>,
        inserted: impl IntoIterator<Item = Quad>,
    ) -> Result<Change> {
        self.0.change_quads(removed, inserted).map(Change::new).map_err(Error::of_rejection)
    }

    /// Runs `work` while no change can commit, so that it reads one state. `work` must not use this guard.
    pub fn read<R>(&self, work: impl FnOnce(&Data) -> R) -> R {
        self.0.read(|store| work(&Data::from_store(store)))
    }
}

/// The folder of a store on disk, which remembers its shapes. Using one needs the cargo feature `disk`.
///
/// [`Data::from_folder`] reads the store.
#[derive(Clone)]
pub struct StoreFolder {
    path: PathBuf,
    settings: LoadSettings,
    on_wait: Arc<dyn Fn(&str) + Send + Sync>,
    on_warnings: Arc<dyn Fn(&Diagnostics) + Send + Sync>,
}

impl StoreFolder {
    /// The folder at `path`, which need not exist yet.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            settings: LoadSettings::default(),
            on_wait: Arc::new(|_| {}),
            on_warnings: Arc::new(|_| {}),
        }
    }

    /// Sets what may go unchecked behind a commit.
    pub fn with_tolerance(mut self, tolerance: Tolerance) -> Self {
        self.settings.tolerance = tolerance.0;
        self
    }

    /// Has `tell` called with the reason, once a wait for another process has lasted a second.
    pub fn on_wait(self, tell: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { on_wait: Arc::new(tell), ..self }
    }

    /// Has `tell` called with the warnings about the files of a load, once they have been read. Unlike
    /// [`Data::load`], this does not need them to fit in memory.
    pub fn on_warnings(self, tell: impl Fn(&Diagnostics) + Send + Sync + 'static) -> Self {
        Self { on_warnings: Arc::new(tell), ..self }
    }

    /// Sets about how many bytes a load takes for data on its way into the store. By default that is a gigabyte,
    /// or less if memory is short. It is at least a megabyte.
    pub fn with_buffer(mut self, bytes: usize) -> Self {
        self.settings.buffer_bytes = Some(bytes);
        self
    }

    /// Whether there is a store in the folder. A damaged one is an error.
    pub fn exists(&self) -> Result<bool> {
        lsh_store::exists(&self.path).map_err(Error::of_store)
    }

    /// Makes a store that remembers `shapes` and holds `data`, if that conforms. The data must come from files,
    /// which need not fit in memory, or from triples. The hierarchy of the shapes is stored with it.
    pub fn create(&self, shapes: &Shapes, data: &Data) -> Result<Change> {
        let shapes = shapes.for_literals(Literals::Normalized)?;
        let data = loadable(data)?;
        let tell = |holder: lsh_store::Holder| (self.on_wait)(&holder.to_string());
        with_deep_stack(|| {
            let load =
                Load::first(&self.path, &shapes.schema, &self.settings, &tell).map_err(Error::of_store)?;
            self.load(load, data, Some(&shapes))
        })
    }

    /// For a process that is about to end: removes the files of a load that is under way through this value or a
    /// clone. That load then fails as cancelled, unless it has committed.
    #[doc(hidden)]
    pub fn abandon_load(&self) {
        self.settings.abandonment.abandon();
    }

    /// Takes the right to make one change. No other lsh reads or writes the store until that is made.
    pub fn writer(&self) -> Result<StoreWriter> {
        let tell = |holder: lsh_store::Holder| (self.on_wait)(&holder.to_string());
        let writer =
            lsh_store::Writer::open(&self.path, self.settings.tolerance, &tell).map_err(Error::of_store)?;
        Ok(StoreWriter { writer, folder: self.clone() })
    }

    /// Gives `visit` every quad of one state of the store, even if its file of shapes is damaged.
    pub fn for_each_quad(&self, mut visit: impl FnMut(Quad) -> std::io::Result<()>) -> Result<()> {
        let reader = self.reader()?;
        for quad in &reader.database().map_err(Error::of_store)? {
            visit(quad.map_err(|cause| Error::of_store(reader.error(lsh_store::Problem::database(cause))))?)?;
        }
        reader.confirm_unchanged().map_err(Error::of_store)
    }

    /// Each prefix of the store's shapes, with its namespace. There are none if their file is damaged.
    pub fn prefixes(&self) -> Result<Vec<(String, String)>> {
        let prefixes = self.reader()?.prefixes();
        Ok(prefixes.iter().map(|(prefix, namespace)| (prefix.into(), namespace.into())).collect())
    }

    /// The path of the folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn reader(&self) -> Result<lsh_store::Reader> {
        let tell = |holder: lsh_store::Holder| (self.on_wait)(&holder.to_string());
        lsh_store::Reader::open(&self.path, &tell).map_err(Error::of_store)
    }

    fn load(&self, load: Load<'_>, data: &Memory, hierarchy: Option<&Shapes>) -> Result<Change> {
        match self.fill_and_commit(load, data, hierarchy) {
            // Without its files, a load may fail in any way.
            Err(_) if self.settings.abandonment.is_abandoned() => Err(Error::Cancelled),
            outcome => outcome,
        }
    }

    fn fill_and_commit(
        &self,
        mut load: Load<'_>,
        data: &Memory,
        hierarchy: Option<&Shapes>,
    ) -> Result<Change> {
        let warnings =
            data.stream(&mut |triple, graph| load.insert(triple, graph).map_err(Error::of_store))?;
        (self.on_warnings)(&warnings);
        let mut caveats = Caveats::default();
        caveats.count_slips(warnings.iter());
        caveats
            .require_yes(self.settings.tolerance, "nothing was changed")
            .map_err(|error| Error::placeless(*error))?;

        if let Some(checked) = hierarchy.map(Shapes::checked) {
            for [subclass, superclass] in checked.shapes.theory.hierarchy_terms(&checked.logic) {
                load.insert([subclass, rdfs::SUB_CLASS_OF.into(), superclass], None)
                    .map_err(Error::of_store)?;
            }
        }
        let mut change = Change::new(load.commit(&data.documents).map_err(Error::of_store)?);
        change.unchecked.add_slips(&caveats);
        Ok(change)
    }
}

/// The right to make one change to a store on disk. It commits only if the result conforms.
pub struct StoreWriter {
    writer: lsh_store::Writer,
    folder: StoreFolder,
}

impl StoreWriter {
    /// Whether these are the shapes that the store remembers.
    pub fn remembers(&self, shapes: &Shapes) -> Result<bool> {
        with_deep_stack(|| self.writer.remembers(&shapes.schema)).map_err(Error::of_store)
    }

    /// Runs SPARQL 1.1 Updates as one transaction. Each is a name for messages, and a text.
    pub fn update(self, updates: &[(&str, &str)]) -> Result<Change> {
        self.writer.update(updates).map(Change::new).map_err(Error::of_store)
    }

    /// Adds `data`, which must come from files or triples, with new blank nodes. The hierarchy of `hierarchy`
    /// is added too. Files need not fit in memory.
    pub fn add(self, data: &Data, hierarchy: Option<&Shapes>) -> Result<Change> {
        let Self { writer, folder } = self;
        let data = loadable(data)?;
        with_deep_stack(|| {
            let load = Load::later(writer, &folder.settings).map_err(Error::of_store)?;
            folder.load(load, data, hierarchy)
        })
    }

    /// Has the store remember `shapes` in place of its own.
    pub fn replace_shapes(self, shapes: &Shapes) -> Result<Change> {
        let shapes = shapes.for_literals(Literals::Normalized)?;
        with_deep_stack(|| self.writer.replace_shapes(&shapes.schema))
            .map(Change::new)
            .map_err(Error::of_store)
    }
}

/// The files or triples of `data`. No other kind can be loaded.
fn loadable(data: &Data) -> Result<&Memory> {
    data.memory()
        .ok_or_else(|| Error::Usage("only data from files or triples can be added to a store".into()))
}
