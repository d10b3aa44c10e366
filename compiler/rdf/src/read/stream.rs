//! Reading a file without keeping its triples.

use std::ops::ControlFlow;

use lsh_diagnostic::Diagnostic;
use oxrdf::TermRef;

use super::error::{ErrorKind, ParseError};
use super::{Document, ReadError};

/// Receives each triple with the name of its graph, and says whether to go on.
pub type QuadReceiver<'a> = &'a mut dyn FnMut([TermRef<'_>; 3], Option<TermRef<'_>>) -> ControlFlow<()>;

impl Document {
    /// Gives `receive` the quads that [`Document::read_into`] would add, and returns the file's warnings. If
    /// `receive` stops the reading, there are none.
    pub fn stream(&self, receive: QuadReceiver<'_>) -> Result<Vec<Diagnostic>, ReadError> {
        let read = self.open().and_then(|(syntax, input)| {
            self.parse(syntax, input, &mut |triple, graph, _| match receive(triple, graph) {
                ControlFlow::Continue(()) => Ok(()),
                ControlFlow::Break(()) => Err(ParseError::new(ErrorKind::Stopped, "the reading was stopped")),
            })
        });
        match read {
            Ok(summary) => Ok(summary.dropped.warnings(&self.path)),
            Err(error) if error.kind == ErrorKind::Stopped => Ok(Vec::new()),
            Err(error) => Err(ReadError::new(&*self.loader, &self.path, error)),
        }
    }
}
