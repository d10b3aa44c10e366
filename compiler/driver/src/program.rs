//! A program that has been checked.

use std::sync::Arc;

use crate::internal::CheckedProgram;
use crate::{Diagnostics, Type};

/// A checked program. It is cheap to clone, and can be shared between threads.
#[derive(Clone, Debug)]
pub struct Program(pub(crate) Arc<CheckedProgram>);

impl Program {
    /// The warnings about the program and its shapes.
    pub fn warnings(&self) -> Diagnostics {
        Diagnostics::new(self.0.warnings.clone(), self.0.sources.clone())
    }

    /// The type of the last expression, or the empty record if the program ends in none.
    pub fn result_type(&self) -> Type {
        match self.0.result() {
            Some(result) => self.0.show_type(&result.scheme.ty),
            None => Type::Record(vec![]),
        }
    }

    /// The type of the `let` that `name` means at the end of the program.
    pub fn type_of(&self, name: &str) -> Option<Type> {
        let index = self.0.scope.global(name)?;
        Some(self.0.show_type(&self.0.globals[index].scheme.ty))
    }

    #[doc(hidden)]
    pub fn from_checked(checked: CheckedProgram) -> Self {
        Self(Arc::new(checked))
    }

    #[doc(hidden)]
    pub fn checked(&self) -> &CheckedProgram {
        &self.0
    }
}
