//! The data that shapes validate and programs read.

#[cfg(feature = "endpoint")]
mod connection;
#[cfg(feature = "endpoint")]
mod endpoint;
mod hierarchy;
mod inferred;
mod memory;
mod ontology;
mod purpose;

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[cfg(feature = "endpoint")]
use connection::Connection;
#[cfg(feature = "endpoint")]
pub use endpoint::Endpoint;
use hierarchy::WithHierarchy;
use lsh_compiler::internal::{CheckedProgram, NamedFile};
use lsh_diagnostic::Sources;
use lsh_rdf::read::Document;
use lsh_rdf::{Graph, Prefixes};
use lsh_runtime::internal::{StoreCache, StoreGraph};
use lsh_runtime::oxigraph::store::Store;
use lsh_shacl::AxiomId;
use lsh_shacl::logic::Literals;
pub(crate) use memory::{Loaded, Memory};
use oxrdf::{GraphName, Quad, Term, TermRef, Triple};
pub(crate) use purpose::Purpose;

use crate::compiler::owned_paths;
use crate::{Diagnostics, Error, Loader, Result, StoreFolder};

/// An RDF dataset, which shapes and programs read as the union of its graphs.
///
/// It is cheap to clone and can be shared between threads. Files are read at the first use, and then kept.
#[derive(Clone)]
pub struct Data(Arc<Source>);

enum Source {
    /// lsh's own index, which keeps every literal as it is written.
    Index(Arc<Memory>),
    /// A copy of that index in an Oxigraph store.
    Copy(Arc<Memory>),
    Store(Store),
    Folder {
        reader: lsh_store::Reader,
        shapes_file: Option<PathBuf>,
    },
    #[cfg(feature = "endpoint")]
    Endpoint(Connection),
}

/// The data as one set of shapes sees it, which is with their hierarchy.
pub(crate) struct View {
    pub graph: Box<dyn Graph + Send>,
    pub data: Data,
    /// The prefixes that the files declare.
    pub prefixes: Prefixes,
    /// The warnings about the files.
    pub warnings: Diagnostics,
    /// The warnings about how an endpoint holds the literals that the work reads.
    pub server_warnings: Diagnostics,
    /// The nodes that only an ontology describes.
    pub consulted: Arc<HashSet<Term>>,
    /// Whether the graph is just what a store holds, with nothing added by the hierarchy.
    is_as_stored: bool,
    /// What the graph has kept of a store that the host can write to.
    host_cache: Option<Arc<StoreCache>>,
}

impl Data {
    /// The union of RDF files, in any syntax that lsh reads. Blank nodes are local to their file. A folder
    /// stands for the [`RdfFiles`](crate::RdfFiles) in it.
    pub fn from_files(
        loader: impl Loader + 'static,
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Self {
        Self::from_named_files(Arc::new(loader), NamedFile::all(&owned_paths(paths)), Sources::default())
    }

    /// `sources` has the places that name the files.
    pub(crate) fn from_named_files(loader: Arc<dyn Loader>, files: Vec<NamedFile>, sources: Sources) -> Self {
        Self(Arc::new(Source::Index(Arc::new(Memory::of_files(&loader, files, sources)))))
    }

    /// One graph with these triples.
    pub fn from_triples(triples: impl IntoIterator<Item = Triple>) -> Self {
        Self::from_quads(triples.into_iter().map(|triple| triple.in_graph(GraphName::DefaultGraph)))
    }

    /// A dataset with these quads.
    pub fn from_quads(quads: impl IntoIterator<Item = Quad>) -> Self {
        Self(Arc::new(Source::Index(Arc::new(Memory::of_quads(quads)))))
    }

    /// The content of an Oxigraph store, which is shared and only read.
    pub fn from_store(store: &Store) -> Self {
        Self(Arc::new(Source::Store(store.clone())))
    }

    /// The content of a store on disk. No lsh can write to it until this data, and all that was made from it,
    /// is dropped.
    pub fn from_folder(folder: &StoreFolder) -> Result<Self> {
        let reader = folder.reader()?;
        let shapes_file = reader.shapes_file().map_err(Error::of_store)?;
        Ok(Self(Arc::new(Source::Folder { reader, shapes_file })))
    }

    /// The content of a SPARQL endpoint, which is read as far as it is needed.
    #[cfg(feature = "endpoint")]
    pub fn from_endpoint(endpoint: Endpoint) -> Self {
        Self(Arc::new(Source::Endpoint(Connection::new(endpoint))))
    }

    /// Data from files or triples as an Oxigraph store in memory holds it, with its literals rewritten.
    /// Any other data is returned as it is.
    pub fn in_store(self) -> Self {
        match &*self.0 {
            Source::Index(memory) => Self(Arc::new(Source::Copy(Arc::clone(memory)))),
            _ => self,
        }
    }

    /// Reads the files now, if they have not been read, and gives the warnings about them.
    pub fn load(&self) -> Result<Diagnostics> {
        match self.memory() {
            Some(memory) => Ok(memory.load()?.warnings.clone()),
            None => Ok(Diagnostics::default()),
        }
    }

    /// The file of the shapes that a store on disk remembers.
    pub fn shapes_file(&self) -> Option<&Path> {
        match &*self.0 {
            Source::Folder { shapes_file, .. } => shapes_file.as_deref(),
            _ => None,
        }
    }

    /// Whether literals lose their spelling here, so that a program must be checked with
    /// [`Compiler::for_store`](crate::Compiler::for_store). An endpoint is asked, at the first call.
    pub fn rewrites_literals(&self) -> bool {
        self.literals() != Literals::Exact
    }

    pub(crate) fn memory(&self) -> Option<&Memory> {
        match &*self.0 {
            Source::Index(memory) | Source::Copy(memory) => Some(memory),
            _ => None,
        }
    }

    pub(crate) fn documents(&self) -> &[Document] {
        self.memory().map_or(&[], |memory| &memory.documents)
    }

    pub(crate) fn literals(&self) -> Literals {
        match &*self.0 {
            Source::Index(_) => Literals::Exact,
            #[cfg(feature = "endpoint")]
            Source::Endpoint(connection) => connection.literals(),
            _ => Literals::Normalized,
        }
    }

    /// Whether shapes that were read for `literals` can be used on this data.
    pub(crate) fn suits(&self, literals: Literals) -> bool {
        match &*self.0 {
            #[cfg(feature = "endpoint")]
            Source::Endpoint(connection) => connection.suits(literals),
            _ => literals == self.literals(),
        }
    }

    /// The data with the hierarchy of the shapes of `checked`.
    pub(crate) fn view(&self, checked: &CheckedProgram, purpose: Purpose) -> Result<View> {
        self.view_with(checked, purpose, checked.shapes.theory.hierarchy_terms(&checked.logic))
    }

    /// Each of `links` is a subclass and its superclass.
    #[cfg_attr(not(feature = "endpoint"), expect(unused_variables, unused_mut))]
    pub(crate) fn view_with<'a>(
        &self,
        checked: &CheckedProgram,
        purpose: Purpose,
        links: impl Iterator<Item = [TermRef<'a>; 2]>,
    ) -> Result<View> {
        let loaded = self.memory().map(Memory::load).transpose()?;
        let mut server_warnings = Diagnostics::default();
        let mut is_as_stored = false;
        let mut host_cache = None;
        let graph: Box<dyn Graph + Send> = match &*self.0 {
            Source::Index(memory) => Box::new(WithHierarchy::new(memory.load()?, links)),
            Source::Copy(memory) => {
                let copy = StoreGraph::copy_of(&memory.load()?.index);
                Box::new(copy.map_err(|cause| Error::placeless(cause.diagnostic()))?.with_hierarchy(links))
            }
            Source::Store(store) => {
                let graph = StoreGraph::new(store.clone()).with_hierarchy(links);
                host_cache = Some(Arc::clone(graph.cache()));
                Box::new(graph)
            }
            Source::Folder { reader, .. } => {
                let graph =
                    StoreGraph::on_disk(reader.database().map_err(Error::of_store)?).with_hierarchy(links);
                is_as_stored = graph.is_as_stored();
                Box::new(graph)
            }
            #[cfg(feature = "endpoint")]
            Source::Endpoint(connection) => {
                let (graph, warnings) = connection.open(checked, purpose, links)?;
                server_warnings = warnings;
                Box::new(graph)
            }
        };
        let (prefixes, warnings, consulted) = match loaded {
            Some(loaded) => (loaded.prefixes.clone(), loaded.warnings.clone(), Arc::clone(&loaded.consulted)),
            None => Default::default(),
        };
        Ok(View {
            graph,
            data: self.clone(),
            prefixes,
            warnings,
            server_warnings,
            consulted,
            is_as_stored,
            host_cache,
        })
    }
}

impl View {
    /// The constraints that `program` relies on and that the gate need not check, since a store's guard has.
    pub fn proved_constraints(&self, program: &CheckedProgram) -> Vec<AxiomId> {
        match &*self.data.0 {
            Source::Folder { reader, .. } if self.is_as_stored => reader.proved_constraints(program),
            _ => Vec::new(),
        }
    }

    /// Has the graph show what the host has written to its store since the last read.
    pub fn refresh(&self) {
        if let Some(cache) = &self.host_cache {
            cache.clear();
        }
    }

    /// Fails if what has been read may not all be of one state of a store on disk.
    pub fn confirm_unchanged(&self) -> Result<()> {
        match &*self.data.0 {
            Source::Folder { reader, .. } => reader.confirm_unchanged().map_err(Error::of_store),
            _ => Ok(()),
        }
    }
}
