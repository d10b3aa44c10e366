//! The prefixes that the SPARQL texts of a shapes graph may use.

use std::collections::{BTreeMap, BTreeSet};

use lsh_rdf::vocab::{OWL_IMPORTS, OWL_VERSION_IRI};
use lsh_rdf::{Graph, Path, Prefixes, TermId};
use oxrdf::TermRef;

use super::ShapesGraph;

pub(super) struct QueryPrefixes {
    /// For a query without `sh:prefixes`, SHACL 1.2 takes the declarations of the whole shapes graph.
    unscoped: Prefixes,
    /// What a query with `sh:prefixes` falls back on. Published shapes often count on the prefixes of the file.
    fallback: Prefixes,
}

struct Declaration<'a> {
    prefix: &'a str,
    namespace: &'a str,
}

impl QueryPrefixes {
    pub fn new(graph: &ShapesGraph) -> Self {
        let mut namespaces: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
        for [.., node] in graph.triples_with("declare") {
            if let Some(Declaration { prefix, namespace }) = declaration(graph, node) {
                namespaces.entry(prefix).or_default().insert(namespace);
            }
        }
        let mut unscoped = graph.prefixes.clone();
        for (prefix, namespaces) in namespaces {
            // Of two declarations that disagree, neither is preferred.
            if let [only] = Vec::from_iter(namespaces)[..] {
                unscoped.declare(prefix, only);
            }
        }
        let mut fallback = graph.prefixes.clone();
        fallback.fill_from(&unscoped);
        Self { unscoped, fallback }
    }

    /// The prefixes for the query that `node` has.
    pub fn of(&self, node: TermId, graph: &ShapesGraph) -> Prefixes {
        if graph.values(node, "prefixes").is_empty() {
            return self.unscoped.clone();
        }
        let import = Path::Sequence(vec![
            Path::Forward(graph.index.id(OWL_IMPORTS.into())),
            Path::ZeroOrOne(Path::Backward(graph.index.id(OWL_VERSION_IRI.into())).into()),
        ]);
        let to_declarations = Path::Sequence(vec![
            Path::Forward(graph.shacl("prefixes")),
            Path::ZeroOrMore(import.into()),
            Path::Forward(graph.shacl("declare")),
        ]);
        let mut prefixes = self.fallback.clone();
        for &node in to_declarations.values(&*graph.index, node).unwrap_or_default().iter() {
            if let Some(Declaration { prefix, namespace }) = declaration(graph, node)
                && prefixes.namespace(prefix) != Some(namespace)
            {
                prefixes.declare(prefix, namespace);
            }
        }
        prefixes
    }
}

fn declaration(graph: &ShapesGraph, node: TermId) -> Option<Declaration<'_>> {
    let prefix = first_text(graph, node, "prefix")?;
    let namespace = first_text(graph, node, "namespace")?;
    Some(Declaration { prefix, namespace })
}

/// The text of the first value of `sh:name`, if that is a literal or an IRI.
fn first_text<'a>(graph: &'a ShapesGraph, subject: TermId, name: &str) -> Option<&'a str> {
    match graph.index.term(*graph.values(subject, name).first()?) {
        TermRef::Literal(literal) => Some(literal.value()),
        TermRef::NamedNode(iri) => Some(iri.as_str()),
        _ => None,
    }
}
