//! Sources, places in them, and diagnostics as data. Rendering comes last and only makes strings.

mod answer;
mod code;
mod diagnostic;
mod remedy;
mod render;
mod repeats;
mod skipped;
mod source;
mod wording;

pub use answer::{Answer, Verdict};
pub use code::Code;
pub use diagnostic::{Diagnostic, Fix, Label, Severity};
pub use remedy::Remedy;
pub use repeats::group_repeats;
pub use skipped::{SkippedTerm, SkippedTriples};
pub use source::{FileId, Location, Sources, Span};
pub use wording::{closest, count, printable};

/// The stack that the stated nesting limits are sized for. Only the pages touched are ever backed.
pub const DEEP_STACK_BYTES: usize = 256 << 20;

/// Runs `work` on a stack deep enough for any input within the nesting limits.
pub fn with_deep_stack<R>(work: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(DEEP_STACK_BYTES / 2, DEEP_STACK_BYTES, work)
}
