//! Shapes files and class hierarchies, read together.

use std::sync::Arc;

use lsh_diagnostic::{Diagnostic, Sources};
use lsh_rdf::read::{BlankScope, Document, Loader};
use lsh_shacl::{Logic, Shapes, ShapesFile, read_shapes};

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
        match (
            known.map_or_else(|| document.read_hierarchy(), |it| Ok(it.graph.subclass_links())),
            &mut schema,
        ) {
            (Ok(links), Some(schema)) => links
                .iter()
                .for_each(|(sub, sup)| schema.theory.add_subclass(logic.constant(sub), logic.constant(sup))),
            (Ok(_), None) => {}
            (Err(error), _) => {
                diagnostics.push(error.diagnostic(sources, NamedFile::place(hierarchy, &document)));
                schema = None;
            }
        }
    }
    schema
}
