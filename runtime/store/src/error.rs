//! Why a store cannot be used.

use std::io;
use std::path::{Path, PathBuf};

use lsh_runtime::internal::Rejection;

use crate::Holder;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the store `{}` cannot be used: {problem}", .path.display())]
    Unusable { path: PathBuf, problem: Problem },
    /// The change was refused, or its input is at fault.
    #[error("{}", .0.diagnostics)]
    Rejected(Box<Rejection>),
}

impl From<Rejection> for Error {
    fn from(rejection: Rejection) -> Self {
        Error::Rejected(rejection.into())
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Problem {
    #[error("this lsh was built without stores on disk")]
    WithoutFeature,
    #[error("there is no store there")]
    Missing,
    #[error("there is a store there already")]
    Exists,
    #[error("the folder has other files in it, such as `{0}`")]
    OtherFiles(String),
    #[error("it is damaged, since {0}; nothing was changed")]
    Damaged(String),
    #[error("its file of shapes is damaged, since {0}; nothing was changed")]
    DamagedShapes(&'static str),
    #[error("it has no shapes yet")]
    NoShapes,
    #[error("it has format {0}, which needs a newer lsh")]
    NewerFormat(String),
    #[error("another lsh is writing to it, and a store has one writer at a time")]
    SecondWriter,
    #[error("{0}; try again when it has finished")]
    Busy(Holder),
    #[error("another program is writing to it")]
    OpenElsewhere,
    #[error("another program wrote to it while lsh was reading")]
    ChangedMeanwhile,
    #[error("the load was abandoned")]
    Abandoned,
    #[error("{0}")]
    Database(String),
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl Problem {
    pub fn at(self, path: &Path) -> Error {
        Error::Unusable { path: path.into(), problem: self }
    }

    pub fn database(cause: impl ToString) -> Self {
        Problem::Database(cause.to_string())
    }
}
