//! `lsh lsp`

use std::sync::Arc;

use lambda_shacl::Answer;
use lambda_shacl::unstable::lsp::{Ending, serve};

use crate::console::{Outcome, usage};
use crate::files::Files;

const LIBRARY_MANUAL: &str = include_str!("../../spec/stdlib.md");

#[derive(clap::Args)]
pub struct Arguments {
    /// Accepted because some editors pass it; there is no other transport
    #[arg(long, hide = true)]
    stdio: bool,
}

pub fn lsp(files: &Files) -> Outcome {
    match serve(Arc::new(files.clone()), LIBRARY_MANUAL).map_err(|error| usage(error.to_string()))? {
        Ending::AfterShutdown => Ok(Answer::Yes.into()),
        Ending::Abrupt => Ok(Answer::No.into()),
    }
}
