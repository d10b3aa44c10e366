//! The parts of lsh whose interface may change with any version.

#[cfg(feature = "exchange")]
pub mod exchange;
pub mod repl;
pub mod rules;
mod sarif;
pub mod scl;

use std::path::Path;

pub use lsh_compiler::internal::Emit;
pub use lsh_diagnostic::{Remedy, count, group_repeats, printable, with_deep_stack};
/// The language server.
#[cfg(feature = "lsp")]
pub use lsh_lsp as lsp;
pub use sarif::Sarif;

use crate::{ConstraintChange, Diff, Error, Loader, Program, Result, Sources};

/// Fails if the process has no room for the stack that lsh works on.
pub fn check_room_for_stack() -> Result<()> {
    // The rest is for the stack's guard pages, and for what is allocated before any budget is asked.
    let needed = lsh_diagnostic::DEEP_STACK_BYTES + (4 << 20);
    let mut probe = Vec::<u8>::new();
    let reserved = probe.try_reserve_exact(needed);
    std::hint::black_box(&probe);
    reserved.map_err(|_| {
        Error::Usage(format!(
            "lsh needs {} MB of address space for its stack, and cannot get it",
            needed >> 20
        ))
    })
}

/// What the checker worked out about `program`, as text.
pub fn emit(program: &Program, what: Emit) -> String {
    lsh_compiler::internal::emit(program.checked(), what)
}

/// The changes of `diff`, in groups that have one kind of constraint and one outcome.
pub fn similar_changes(diff: &Diff) -> Vec<Vec<&ConstraintChange>> {
    let mut groups: Vec<Vec<&ConstraintChange>> = Vec::new();
    for change in &diff.changes {
        let is_like = |other: &ConstraintChange| {
            other.component == change.component
                && other.decision.answer == change.decision.answer
                && other.decision.reason == change.decision.reason
        };
        match groups.iter_mut().find(|group| is_like(group[0])) {
            Some(group) => group.push(change),
            None => groups.push(vec![change]),
        }
    }
    groups
}

/// The whole of a text file, in any encoding and compression that lsh reads.
pub fn read_text(loader: &dyn Loader, path: &Path) -> Result<String> {
    lsh_rdf::read::read_text(loader, path).map_err(|error| {
        let mut sources = Sources::default();
        let error = error.diagnostic(&mut sources, None);
        Error::at(error, &sources)
    })
}
