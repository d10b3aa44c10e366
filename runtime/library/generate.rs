//! Code for other languages, with the types of queries and programs.

use std::path::Path;

use lsh_bindings::{Interface, python};

use crate::{Compiler, Diagnostics, Result};

/// Source code that was generated from queries and programs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Generated {
    /// The text of the file. The same inputs always give the same text.
    pub code: String,
    /// For each input, the warnings about it and about the definitions that got no code.
    pub warnings: Vec<Diagnostics>,
}

impl Generated {
    /// Whether `text` was generated too, so that nothing is lost if this code replaces it.
    pub fn may_replace(&self, text: &str) -> bool {
        text.is_empty() || text.starts_with(python::FIRST_LINE.trim_end())
    }
}

impl Compiler {
    /// A Python module with a typed function for each of these `.rq` and `.lsh` files, and for each definition
    /// in them. It needs only the package `lambda_shacl` to run.
    pub fn generate_python(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Generated> {
        let mut interfaces = Vec::new();
        for path in paths {
            interfaces.push(Interface::read(&self.driver, path.as_ref())?);
        }
        let code = python::module(&interfaces);
        Ok(Generated { code, warnings: interfaces.into_iter().map(|interface| interface.warnings).collect() })
    }
}
