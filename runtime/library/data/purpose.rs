//! What data is opened for.

/// An endpoint needs to know this, since it cannot look through all its data.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// A program runs, behind a gate for what it relies on.
    Run,
    /// A program runs, after the data has been validated against all its shapes.
    ValidateAndRun,
    Validate,
    /// The work is not known yet, as in a REPL.
    Unknown,
}
