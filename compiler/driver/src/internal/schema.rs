//! Shapes files and class hierarchies, read together.

use std::sync::Arc;

use lsh_diagnostic::{Diagnostic, Sources};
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
    let as_shapes = |document: Document| {
        let same = data.iter().find(|it| loader.identity(&it.path) == loader.identity(&document.path));
        ShapesFile {
            named_at: NamedFile::place(shapes, &document),
            document: Document { scope: same.map_or(document.scope, |it| it.scope), ..document },
        }
    };
    let files: Vec<ShapesFile> =
        NamedFile::documents(shapes, loader, BlankScope::Shapes).into_iter().map(as_shapes).collect();
    let mut schema = read_shapes(&files, logic, sources, diagnostics);
    for document in NamedFile::documents(hierarchy, loader, BlankScope::Shapes) {
        // Large vocabularies keep their classes in the shapes file, which need not be parsed twice.
        let known = schema.as_ref().filter(|_| {
            files.len() == 1 && loader.identity(&files[0].document.path) == loader.identity(&document.path)
        });
        let links = match known {
            Some(shapes) => Ok((shapes.graph.subclass_links(), Vec::new())),
            None => read_hierarchy(&document),
        };
        match (links, &mut schema) {
            (Ok((links, warnings)), Some(shapes)) => {
                for (subclass, superclass) in &links {
                    shapes.theory.add_subclass(logic.constant(subclass), logic.constant(superclass));
                }
                shapes.slips += warnings.len();
                diagnostics.extend(warnings);
            }
            (Ok(_), None) => {}
            (Err(error), _) => {
                diagnostics.push(error.diagnostic(sources, NamedFile::place(hierarchy, &document)));
                schema = None;
            }
        }
    }
    schema
}

type SubclassLinks = Vec<(NamedNode, NamedNode)>;

/// Each subclass of a file with its superclass, and the warnings about the file.
fn read_hierarchy(document: &Document) -> Result<(SubclassLinks, Vec<Diagnostic>), ReadError> {
    let mut builder = IndexBuilder::default();
    document.read_into(&mut builder)?;
    let warnings = builder.take_warnings();
    Ok((builder.build().subclass_links(), warnings))
}
