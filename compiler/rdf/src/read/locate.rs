//! Where in its file a triple stands.

use oxrdf::TermRef;

use super::error::ParseError;
use super::format::Syntax;
use super::{Document, Places};

/// Reads `document` again, and gives `visit` each triple with the line on which it ends. The first triples may
/// come twice.
pub fn each_triple_with_line(document: &Document, visit: &mut dyn FnMut([TermRef<'_>; 3], usize)) {
    let mut read = |forced: Option<Syntax>| -> Result<(), ParseError> {
        let (syntax, input) = document.open()?;
        document.parse(forced.unwrap_or(syntax), input, Places::Exact, &mut |triple, _, end| {
            visit(triple, end.position.line);
            Ok(())
        })?;
        Ok(())
    };
    // The file was read before, so a failure means Turtle that starts like N-Triples, a file since changed, or
    // too little memory. A result without a line is still right.
    if read(None).is_err() {
        let _ = read(Some(Syntax::Trig));
    }
}
