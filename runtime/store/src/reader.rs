//! Reading a store, and what its seal spares the gate.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsh_compiler::internal::{CheckedProgram, NamedFile, read_schema};
use lsh_compiler::{Loader, Sources};
use lsh_rdf::Prefixes;
use lsh_reason::Reasoner;
use lsh_runtime::oxigraph::store::Store;
use lsh_shacl::AxiomId;

use crate::folder::Folder;
use crate::{Error, OnWait, Problem, database};

/// A store that no lsh writes to for as long as this is kept.
pub struct Reader {
    folder: Folder,
}

impl Reader {
    pub fn open(path: &Path, on_wait: OnWait<'_>) -> Result<Self, Error> {
        let folder = Folder::for_reading(path, on_wait).map_err(|problem| problem.at(path))?;
        Ok(Self { folder })
    }

    pub fn database(&self) -> Result<Store, Error> {
        database::open_for_reading(&self.folder.path).map_err(|problem| self.error(problem))
    }

    /// The file of the shapes that the store remembers, if it has any.
    pub fn shapes_file(&self) -> Result<Option<PathBuf>, Error> {
        Ok(self.folder.shapes()?.map(|file| file.path))
    }

    /// The prefixes of the store's shapes. There are none if their file is missing or damaged.
    pub fn prefixes(&self) -> Prefixes {
        let Ok(Some(file)) = self.folder.shapes() else {
            return Prefixes::default();
        };
        file.prefixes().unwrap_or_default()
    }

    /// The constraints that `program` relies on and that the stored data is known to meet: the store is as lsh
    /// left it after validating, and its shapes provably imply them.
    pub fn proved_constraints(&self, program: &CheckedProgram) -> Vec<AxiomId> {
        let Ok(Some(file)) = self.folder.shapes() else {
            return Vec::new();
        };
        if program.reliances.is_empty() || !self.folder.snapshot.is_sealed(&self.folder.path) {
            return Vec::new();
        }
        let loader: Arc<dyn Loader> = Arc::new(file.loader());
        let files = NamedFile::all(&[file.path]);
        let mut logic = program.logic.clone();
        let Some(stored) =
            read_schema(&loader, [&files, &[]], &[], &mut logic, &mut Sources::default(), &mut Vec::new())
        else {
            return Vec::new();
        };
        let mut relied: Vec<AxiomId> = program.reliances.iter().map(|reliance| reliance.axiom).collect();
        relied.dedup();
        relied.retain(|&id| {
            let axiom = &program.shapes.theory[id];
            let targeted = axiom.target.formula(&mut logic);
            Reasoner::for_programs(&mut logic, &stored.theory).prove(targeted, axiom.formula).is_some()
        });
        relied
    }

    /// Fails if what has been read may not all be of one state of the store.
    pub fn confirm_unchanged(&self) -> Result<(), Error> {
        self.folder.confirm_unchanged()
    }

    pub fn error(&self, problem: Problem) -> Error {
        self.folder.error(problem)
    }
}
