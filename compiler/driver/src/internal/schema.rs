//! Shapes files and class hierarchies, read together.

use std::sync::Arc;

use lsh_diagnostic::{Diagnostic, SkippedTriples, Sources};
use lsh_rdf::IndexBuilder;
use lsh_rdf::read::{BlankScope, Document, Loader, ReadError};
use lsh_shacl::{Logic, Shapes, ShapesFile, read_shapes};
use oxrdf::NamedNode;

use crate::internal::NamedFile;

/// Reads `shapes` as one shapes graph whose theory knows the subclass triples of `hierarchy`.
///
/// A shapes file that is also one of `data` shares its blank nodes with it.
pub fn read_schema(
    loader: &Arc<dyn Loader>,
    [shapes, hierarchy]: [&[NamedFile]; 2],
    data: &[Document],
    logic: &mut Logic,
    sources: &mut Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Shapes> {
    let is_same_file = |a: &Document, b: &Document| loader.identity(&a.path) == loader.identity(&b.path);
    let mut files = Vec::new();
    for mut document in NamedFile::documents(shapes, loader, BlankScope::Shapes) {
        if let Some(as_data) = data.iter().find(|other| is_same_file(other, &document)) {
            document.scope = as_data.scope;
        }
        files.push(ShapesFile { named_at: NamedFile::place(shapes, &document), document });
    }
    let mut schema = read_shapes(&files, logic, sources, diagnostics);

    // Every hierarchy file is read even after an error, so that all unreadable files are reported at once.
    for document in NamedFile::documents(hierarchy, loader, BlankScope::Shapes) {
        let read = match (&schema, &files[..]) {
            // Large vocabularies keep their classes in the shapes file, which need not be parsed twice.
            (Some(shapes), [only]) if is_same_file(&only.document, &document) => {
                Ok(Hierarchy { links: shapes.graph.subclass_links(), warnings: Vec::new() })
            }
            _ => read_hierarchy(&document),
        };
        match read {
            Ok(Hierarchy { links, warnings }) => {
                let Some(shapes) = &mut schema else { continue };
                for (subclass, superclass) in &links {
                    shapes.theory.add_subclass(logic.constant(subclass), logic.constant(superclass));
                }
                shapes.slips += warnings.len();
                shapes.skipped_triples.extend(SkippedTriples::among(&warnings));
                diagnostics.extend(warnings);
            }
            Err(error) => {
                diagnostics.push(error.diagnostic(sources, NamedFile::place(hierarchy, &document)));
                schema = None;
            }
        }
    }
    schema
}

/// What a hierarchy file holds.
struct Hierarchy {
    /// Each subclass with its superclass.
    links: Vec<(NamedNode, NamedNode)>,
    warnings: Vec<Diagnostic>,
}

fn read_hierarchy(document: &Document) -> Result<Hierarchy, ReadError> {
    let mut builder = IndexBuilder::default();
    document.read_into(&mut builder)?;
    let warnings = builder.take_warnings();
    Ok(Hierarchy { links: builder.build().subclass_links(), warnings })
}
