//! Where in its file a triple stands.

use oxrdf::TermRef;

use super::Document;

/// Reads `document` again, and gives `visit` each triple with the line on which it ends.
pub fn each_triple_with_line(document: &Document, visit: &mut dyn FnMut([TermRef<'_>; 3], usize)) {
    // The file was read before, so a failure means a file since changed, or too little memory. A result without
    // a line is still right.
    let Ok((syntax, input)) = document.open() else { return };
    let _ = document.parse(syntax, input, &mut |triple, _, end| {
        visit(triple, end.position.line);
        Ok(())
    });
}
