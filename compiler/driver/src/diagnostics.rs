//! Diagnostics together with the texts that they point into.

use std::fmt;

use lsh_diagnostic::{Diagnostic, Sources, group_repeats};

/// Errors and warnings. Displaying them gives the text that `lsh` prints, without colour.
#[derive(Clone, Default, thiserror::Error)]
pub struct Diagnostics {
    list: Vec<Diagnostic>,
    sources: Sources,
}

impl Diagnostics {
    #[doc(hidden)]
    pub fn new(list: Vec<Diagnostic>, sources: Sources) -> Self {
        Self { list, sources }
    }

    /// Each diagnostic, in the order of the files and of the places in them.
    pub fn iter(&self) -> std::slice::Iter<'_, Diagnostic> {
        self.list.iter()
    }

    /// The texts that the spans refer to.
    pub fn sources(&self) -> &Sources {
        &self.sources
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let grouped = group_repeats(self.iter().map(|diagnostic| (diagnostic, &self.sources)));
        let rendered: Vec<String> =
            grouped.iter().map(|(diagnostic, sources)| diagnostic.render(sources, false)).collect();
        f.write_str(&rendered.join("\n"))
    }
}

/// The same as `Display`, so that `?` in `main` and a failed `expect` are readable.
impl fmt::Debug for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}
