//! CheckedProgram of lsh whose interface may change with any version.

#[cfg(feature = "exchange")]
pub mod exchange;
pub mod repl;
pub mod rules;
pub mod scl;

use std::path::Path;

pub use lsh_compiler::internal::Emit;
pub use lsh_diagnostic::{Remedy, count, printable, with_deep_stack};
/// The language server.
#[cfg(feature = "lsp")]
pub use lsh_lsp as lsp;

use crate::{Error, Loader, Program, Result, Sources};

/// What the checker worked out about `program`, as text.
pub fn emit(program: &Program, what: Emit) -> String {
    lsh_compiler::internal::emit(program.parts(), what)
}

/// The whole of a text file, in any encoding and compression that lsh reads.
pub fn read_text(loader: &dyn Loader, path: &Path) -> Result<String> {
    lsh_rdf::read::read_text(loader, path).map_err(|error| {
        let mut sources = Sources::default();
        let error = error.diagnostic(&mut sources, None);
        Error::at(error, &sources)
    })
}
