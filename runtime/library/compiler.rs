//! Where shapes and programs come from.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsh_shacl::logic::Literals;

use crate::{Data, FileLoader, Loader, Program, Result, Shapes};

/// Reads shapes and checks programs, whose files come from one [`Loader`].
#[derive(Clone)]
pub struct Compiler {
    pub(crate) driver: lsh_compiler::Compiler,
    pub(crate) loader: Arc<dyn Loader>,
}

/// A compiler that reads the file system.
impl Default for Compiler {
    fn default() -> Self {
        Self::new(FileLoader::new())
    }
}

impl Compiler {
    /// A compiler for data from files or triples, whose literals stay as they are written.
    pub fn new(loader: impl Loader + 'static) -> Self {
        let loader: Arc<dyn Loader> = Arc::new(loader);
        Self { driver: lsh_compiler::Compiler::new(Arc::clone(&loader)), loader }
    }

    /// Compiles for data in a store, which rewrites literals: `"01"^^xsd:int` becomes `1`. The shapes are rewritten
    /// to match. The program also runs on any endpoint, whose literals are then rewritten in the same way.
    pub fn for_store(self) -> Self {
        Self { driver: self.driver.for_data(Literals::Normalized, Vec::new()), ..self }
    }

    /// Compiles for whichever kind of data `data` is. If it is a store that remembers its shapes, they serve
    /// any program that names none. If it is an endpoint, this asks the server whether it rewrites literals.
    pub fn for_data(self, data: &Data) -> Self {
        let driver = self.driver.for_data(data.literals(), data.documents().to_vec());
        Self { driver: driver.with_fallback_shapes(data.shapes_file().map(Into::into)), ..self }
    }

    /// Checks programs against these shapes files, in place of those that they name.
    pub fn with_shapes(self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        Self { driver: self.driver.with_shapes(paths), ..self }
    }

    /// Adds the `rdfs:subClassOf` triples of these files to all data, as a `hierarchy` declaration does.
    pub fn with_hierarchy(self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        Self { driver: self.driver.with_hierarchy(paths), ..self }
    }

    /// Reads these files as one shapes graph.
    pub fn shapes(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Shapes> {
        Shapes::read(self.clone(), owned_paths(paths))
    }

    /// Checks the program at `path`, with its imports and shapes, and without touching any data. The file may
    /// be source, or what [`Compiler::build`] made. A `.rq` or `.sparql` file is the program that runs that query.
    pub fn check(&self, path: impl AsRef<Path>) -> Result<Program> {
        Ok(Program::new(self.driver.check(path)?, Arc::clone(&self.loader)))
    }

    /// Checks the program at `path`, and gives the content of a `.lshc` file: the program with all that it
    /// needs but its data.
    pub fn build(&self, path: impl AsRef<Path>) -> Result<Vec<u8>> {
        Ok(self.driver.build(path)?)
    }
}

pub(crate) fn owned_paths(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Vec<PathBuf> {
    paths.into_iter().map(|path| path.as_ref().into()).collect()
}
