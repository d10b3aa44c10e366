//! Why a request to the library failed.

use std::{fmt, io};

use lsh_diagnostic::{Code, Diagnostic, Remedy, Sources};
use lsh_store::Problem;

use crate::{Diagnostics, ValidationResult};

/// The result of anything that the library can fail at.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why the library could not do what was asked. Displaying it gives the whole message.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input cannot be read, a program does not check, or its evaluation met a fault.
    #[error(transparent)]
    Failed(#[from] Diagnostics),
    /// The data breaks its shapes, so the gate did not let the program run, or the guard refused a change.
    #[error("{}", .0.diagnostics)]
    Refused(Box<Refusal>),
    /// The request itself is wrong, for this reason. It names a shape or a function that does not exist, say.
    #[error("{0}")]
    Usage(String),
    /// The work was cancelled.
    #[error("the evaluation was cancelled")]
    Cancelled,
    /// The output cannot be written.
    #[error("the output cannot be written: {0}")]
    Output(#[from] io::Error),
}

/// The violations because of which a program did not run, or a store did not change.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Refusal {
    /// The violations, up to the first thousand of each constraint.
    pub results: Vec<ValidationResult>,
    /// An error for each constraint that is broken.
    pub diagnostics: Diagnostics,
}

impl Error {
    /// The errors with their places, if the failure has any.
    pub fn diagnostics(&self) -> Option<&Diagnostics> {
        match self {
            Error::Failed(diagnostics) => Some(diagnostics),
            Error::Refused(refusal) => Some(&refusal.diagnostics),
            Error::Usage(_) | Error::Cancelled | Error::Output(_) => None,
        }
    }

    pub(crate) fn at(error: Diagnostic, sources: &Sources) -> Self {
        Error::Failed(Diagnostics::new(vec![error], sources.clone()))
    }

    pub(crate) fn placeless(error: Diagnostic) -> Self {
        Self::at(error, &Sources::default())
    }

    pub(crate) fn of_rejection(rejection: lsh_runtime::internal::Rejection) -> Self {
        let lsh_runtime::internal::Rejection { results, diagnostics } = rejection;
        if results.is_empty() {
            return Error::Failed(diagnostics);
        }
        Error::Refused(Box::new(Refusal { results, diagnostics }))
    }

    pub(crate) fn of_store(error: lsh_store::Error) -> Self {
        let diagnostic = Diagnostic::new(Code::UnusableStore, error.to_string());
        let problem = match error {
            lsh_store::Error::Rejected(rejection) => return Self::of_rejection(*rejection),
            lsh_store::Error::Unusable { problem, .. } => problem,
        };
        Self::placeless(match problem {
            Problem::WithoutFeature => {
                diagnostic.remedy(Remedy::EnableDisk, "turn on the cargo feature `disk`")
            }
            Problem::Missing => diagnostic.remedy(Remedy::CreateStore, "create one, with its shapes"),
            Problem::NoShapes | Problem::DamagedShapes(_) => {
                diagnostic.remedy(Remedy::GiveShapes, "give it shapes to remember")
            }
            _ => diagnostic,
        })
    }
}

/// The same as `Display`, so that `?` in `main` and a failed `expect` are readable.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}
