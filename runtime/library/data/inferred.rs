//! Data in memory that has gained inferred triples.

use std::sync::Arc;

use lsh_compiler::internal::CheckedProgram;
use lsh_rdf::{GraphError, TripleSet};

use super::hierarchy::WithHierarchy;
use super::{Data, Loaded, Memory, Source};
use crate::shapes::Inferences;
use crate::{Error, Result};

impl Data {
    pub(crate) fn inferences(&self) -> Result<Inferences> {
        match self.memory() {
            Some(memory) => Ok(memory.load()?.inferences.clone()),
            None => Ok(Inferences::default()),
        }
    }

    /// The data as it was before anything was inferred.
    pub(crate) fn asserted(&self) -> Result<Data> {
        Ok(self.inferences()?.asserted.unwrap_or_else(|| self.clone()))
    }

    /// The index of the data, with the hierarchy of the shapes of `checked`.
    pub(crate) fn indexed_graph(&self, checked: &CheckedProgram) -> Result<WithHierarchy> {
        let links = checked.shapes.theory.hierarchy_terms(&checked.logic);
        Ok(WithHierarchy::new(self.memory_for_inference()?.load()?, links))
    }

    /// This data with `added`, whose ids are those of [`Data::indexed_graph`].
    pub(crate) fn extended(&self, added: &TripleSet, inferences: Inferences) -> Result<Data> {
        let memory = self.memory_for_inference()?;
        let data = memory.load()?;
        let index = data
            .index
            .extended(added)
            .map_err(|cause| Error::placeless(GraphError::from(cause).diagnostic()))?;
        let loaded = Loaded {
            index,
            prefixes: data.prefixes.clone(),
            warnings: data.warnings.clone(),
            consulted: Arc::clone(&data.consulted),
            inferences,
        };
        let extended = Data(Arc::new(Source::Index(Arc::new(memory.with_content(loaded)))));
        Ok(if matches!(*self.0, Source::Copy(_)) { extended.in_store() } else { extended })
    }

    fn memory_for_inference(&self) -> Result<&Memory> {
        self.memory().ok_or_else(|| {
            Error::Usage("rules and RDFS can only be applied to data from files or triples".into())
        })
    }
}
