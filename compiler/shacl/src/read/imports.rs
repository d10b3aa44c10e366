//! Which file an `owl:imports` names. A `file:` IRI names one, and so does a relative IRI.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use lsh_rdf::read::{BlankScope, Document, file_path};
use lsh_rdf::vocab::{OWL_IMPORTS, OWL_VERSION_IRI};
use lsh_rdf::{IndexBuilder, TermId};
use oxrdf::NamedNode;
use rustc_hash::FxHashSet;

/// The files of a shapes graph, which grow in number while their imports are followed.
pub(super) struct Imports {
    identities: FxHashSet<PathBuf>,
    /// The version IRIs of the files so far. An import of one of these needs no further file.
    versions: FxHashSet<NamedNode>,
    /// The imports that name one of the files.
    pub followed: Vec<NamedNode>,
}

impl Imports {
    pub fn new<'a>(given: impl Iterator<Item = &'a Document>) -> Self {
        let identities = given.map(|document| document.loader.identity(&document.path)).collect();
        Self { identities, versions: FxHashSet::default(), followed: Vec::new() }
    }

    /// The new files that `importer` imports. It has added `triples` to `builder`.
    pub fn follow(
        &mut self,
        importer: &Document,
        triples: &[[TermId; 3]],
        builder: &IndexBuilder,
    ) -> Vec<Document> {
        self.versions.extend(builder.iris_of(OWL_VERSION_IRI, triples));
        let mut documents = Vec::new();
        for (number, iri) in builder.iris_of(OWL_IMPORTS, triples).into_iter().enumerate() {
            if !self.versions.contains(&iri) {
                documents.extend(self.open(&iri, importer, number));
            }
        }
        documents
    }

    /// The result is `None` if `iri` names no file that can be opened, or one of the shapes files so far.
    fn open(&mut self, iri: &NamedNode, importer: &Document, number: usize) -> Option<Document> {
        let loader = &importer.loader;
        let path = loader.import(&importer.path, number, &way_to(iri, importer)?)?;
        let identity = loader.identity(&path);
        let is_new = !self.identities.contains(&identity);
        if is_new && loader.open(&path).is_err() {
            return None;
        }
        if !self.followed.contains(iri) {
            self.followed.push(iri.clone());
        }
        if !is_new {
            return None;
        }
        let scope = BlankScope::Shapes(self.identities.len());
        self.identities.insert(identity);
        Some(Document { loader: Arc::clone(loader), path, scope })
    }
}

/// The way from the folder of `importer` to the file that `iri` names, if it names one on this machine.
fn way_to(iri: &NamedNode, importer: &Document) -> Option<PathBuf> {
    let (site, file) = split(iri.as_str())?;
    if site == "file://" || site == "file://localhost" {
        return Some(relative(importer.loader.identity(&importer.path).parent()?, &file));
    }
    // If the files are given a base IRI, their relative imports have resolved against that.
    let base = importer.base_iri();
    let (base_site, base_path) = split(&base)?;
    if site != base_site {
        return None;
    }
    let folder = if base.ends_with('/') { &base_path } else { base_path.parent()? };
    Some(relative(folder, &file))
}

/// The scheme and authority of `iri`, and its path.
fn split(iri: &str) -> Option<(&str, PathBuf)> {
    let (address, _) = iri.split_once('#').unwrap_or((iri, ""));
    let authority = address.find("://")? + "://".len();
    let (site, path) = address.split_at(authority + address[authority..].find('/')?);
    Some((site, file_path(&format!("file://{path}"))?))
}

/// The way from `folder` to `file`, which are both absolute.
fn relative(folder: &Path, file: &Path) -> PathBuf {
    let shared = folder.components().zip(file.components()).take_while(|(a, b)| a == b).count();
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    up.chain(file.components().skip(shared)).collect()
}
