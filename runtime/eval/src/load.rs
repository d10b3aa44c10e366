//! Data files into the exact index.

use lsh_diagnostic::Diagnostic;
use lsh_rdf::read::{Document, ReadError};
use lsh_rdf::vocab::rdfs;
use lsh_rdf::{Index, IndexBuilder, Prefixes};
use lsh_shacl::{Logic, Theory};

/// The union of `documents` and the hierarchy of `theory`, with the files' prefixes.
/// An error comes with the file that caused it.
pub fn load<'a>(
    documents: &'a [Document],
    logic: &Logic,
    theory: &Theory,
    warn: &mut dyn FnMut(Diagnostic),
) -> Result<(Index, Prefixes), (ReadError, &'a Document)> {
    let (mut builder, mut prefixes) = (IndexBuilder::default(), Prefixes::default());
    for document in documents {
        let before = builder.added();
        prefixes.fill_from(&document.read_into(&mut builder).map_err(|error| (error, document))?);
        for warning in builder.take_warnings() {
            warn(warning);
        }
        if builder.added() == before {
            warn(document.empty_warning());
        }
    }
    for &(subclass, superclass) in theory.hierarchy() {
        builder.insert([logic.term(subclass), rdfs::SUB_CLASS_OF.into(), logic.term(superclass)], None);
    }
    Ok((builder.build(), prefixes))
}
