//! A program that has been checked.

use std::sync::Arc;

use crate::Diagnostics;
use crate::internal::Parts;

/// A checked program. It is cheap to clone, and can be shared between threads.
#[derive(Clone, Debug)]
pub struct Program(pub(crate) Arc<Parts>);

impl Program {
    /// The warnings about the program and its shapes.
    pub fn warnings(&self) -> Diagnostics {
        Diagnostics::new(self.0.warnings.clone(), self.0.sources.clone())
    }

    /// The type of the last expression, as a program would write it; `{}` if there is none.
    pub fn result_type(&self) -> String {
        self.0
            .show_types(self.0.result().map(|global| &global.scheme.ty))
            .pop()
            .unwrap_or_else(|| "{}".into())
    }

    #[doc(hidden)]
    pub fn parts(&self) -> &Parts {
        &self.0
    }
}
