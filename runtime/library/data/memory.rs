//! Data that is held in lsh's own index.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};

use lsh_compiler::internal::NamedFile;
use lsh_diagnostic::Sources;
use lsh_rdf::read::{BlankScope, Document, ReadError};
use lsh_rdf::{Graph, Index, IndexBuilder, Prefixes};
use lsh_shacl::{Logic, Theory};
use oxrdf::{GraphNameRef, Quad, Term, TermRef};

use crate::folder::{Expansion, expand_folders};
use crate::shapes::Inferences;
use crate::{Diagnostics, Error, Loader, Result};

/// Receives a triple with the name of its graph.
type Receiver<'a> = &'a mut dyn FnMut([TermRef<'_>; 3], Option<TermRef<'_>>) -> Result<()>;

pub(crate) struct Memory {
    /// The files, if the data comes from any.
    pub documents: Vec<Document>,
    /// The same files with the places that name them, or why a folder of them cannot be listed.
    found: Result<Arc<Expansion>, Diagnostics>,
    /// The texts that name the files.
    sources: Sources,
    loaded: Mutex<Option<Arc<Loaded>>>,
}

pub(crate) struct Loaded {
    pub index: Index,
    pub prefixes: Prefixes,
    pub warnings: Diagnostics,
    /// The nodes that only an ontology describes.
    pub consulted: Arc<HashSet<Term>>,
    pub inferences: Inferences,
}

impl Memory {
    pub fn of_files(loader: &Arc<dyn Loader>, files: Vec<NamedFile>, sources: Sources) -> Self {
        let found = expand_folders(&**loader, &files, &sources).map(Arc::new);
        let documents = match &found {
            Ok(found) => NamedFile::documents(&found.files, loader, BlankScope::Data),
            Err(_) => Vec::new(),
        };
        Self { documents, found, sources, loaded: Mutex::new(None) }
    }

    pub fn of_quads(quads: impl IntoIterator<Item = Quad>) -> Self {
        let mut builder = IndexBuilder::default();
        for quad in quads {
            let graph: Option<TermRef<'_>> = match quad.graph_name.as_ref() {
                GraphNameRef::NamedNode(name) => Some(name.into()),
                GraphNameRef::BlankNode(name) => Some(name.into()),
                GraphNameRef::DefaultGraph => None,
            };
            builder.insert(
                [quad.subject.as_ref().into(), quad.predicate.as_ref().into(), quad.object.as_ref()],
                graph,
            );
        }
        let loaded = Loaded {
            index: builder.build(),
            prefixes: Prefixes::default(),
            warnings: Diagnostics::default(),
            consulted: Arc::default(),
            inferences: Inferences::default(),
        };
        Self {
            documents: Vec::new(),
            found: Ok(Arc::default()),
            sources: Sources::default(),
            loaded: Mutex::new(Some(Arc::new(loaded))),
        }
    }

    /// Data that was made from this data. Its results are located in the same files.
    pub fn with_content(&self, loaded: Loaded) -> Self {
        Self {
            documents: self.documents.clone(),
            found: self.found.clone(),
            sources: self.sources.clone(),
            loaded: Mutex::new(Some(Arc::new(loaded))),
        }
    }

    /// Gives `receive` each quad, and returns the warnings. Files that have not been read yet are not kept.
    pub fn stream(&self, receive: Receiver<'_>) -> Result<Diagnostics> {
        let kept = self.loaded.lock().unwrap_or_else(PoisonError::into_inner).clone();
        if let Some(loaded) = kept {
            let term = |id| loaded.index.term(id);
            for (triple, graph) in loaded.index.each_quad() {
                receive(triple.map(term), graph.map(term))?;
            }
            return Ok(loaded.warnings.clone());
        }
        let found = self.found.clone()?;
        let mut warnings = found.warnings.clone();
        for document in &self.documents {
            let mut is_empty = true;
            let mut received = Ok(());
            let read = document.stream(&mut |triple, graph| {
                is_empty = false;
                received = receive(triple, graph);
                if received.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
            received?;
            warnings.extend(read.map_err(|error| self.unreadable(&error, document, &found))?);
            if is_empty {
                warnings.push(document.empty_warning());
            }
        }
        Ok(Diagnostics::new(warnings, self.sources.clone()))
    }

    fn unreadable(&self, error: &ReadError, document: &Document, found: &Expansion) -> Error {
        let mut sources = self.sources.clone();
        let error = error.diagnostic(&mut sources, NamedFile::place(&found.files, document));
        Error::at(error, &sources)
    }

    /// Reads the files, unless that has been done.
    pub fn load(&self) -> Result<Arc<Loaded>> {
        let mut kept = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(loaded) = &*kept {
            return Ok(Arc::clone(loaded));
        }
        let found = self.found.clone()?;
        let mut warnings = found.warnings.clone();
        let read = lsh_runtime::internal::load(
            &self.documents,
            &Logic::default(),
            &Theory::default(),
            &mut |warning| warnings.push(warning),
        );
        let (index, prefixes) =
            read.map_err(|(error, document)| self.unreadable(&error, document, &found))?;
        let warnings = Diagnostics::new(warnings, self.sources.clone());
        let loaded = Arc::new(Loaded {
            index,
            prefixes,
            warnings,
            consulted: Arc::default(),
            inferences: Inferences::default(),
        });
        *kept = Some(Arc::clone(&loaded));
        Ok(loaded)
    }
}
