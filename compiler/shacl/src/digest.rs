//! Digests of parts of a shapes graph, by which two versions of the shapes can be compared.

use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;

use lsh_rdf::vocab::{OWL, OWL_IMPORTS, RDF, RDFS, REIFIES, SH, rdf, rdfs};
use lsh_rdf::{Graph, Index, TermId, triple_of, triple_term};
use oxrdf::{NamedNode, TermRef};
use rustc_hash::FxHashSet;

use crate::Component;
use crate::read::DASH;

pub type Digest = [u64; 2];

/// Digests are compared only within one process. Its secret keys keep any input from forcing a collision.
static KEYS: LazyLock<[RandomState; 2]> = LazyLock::new(|| [RandomState::new(), RandomState::new()]);

/// Blank nodes below this depth go by their labels, which bounds the stack.
const MAX_INLINED_DEPTH: usize = 2000;

/// The SHACL properties that only describe, and change no verdict.
const ANNOTATIONS: [&str; 6] = ["description", "group", "labelTemplate", "message", "name", "order"];

/// The SHACL properties that say where a shape applies, and not what it demands there.
const TARGETS: [&str; 6] =
    ["target", "targetClass", "targetNode", "targetObjectsOf", "targetSubjectsOf", "targetWhere"];

/// A digest of the triples with one of `predicates`, or of all triples. Blank nodes count by their labels.
pub fn digest_of_triples(graph: &Index, predicates: Option<&[NamedNode]>) -> Digest {
    let patterns = match predicates {
        Some(predicates) => predicates.iter().map(|iri| Some(graph.id(iri.into()))).collect(),
        None => vec![None],
    };
    let mut lines = Vec::new();
    for predicate in patterns {
        for triple in graph.matching([None, predicate, None]) {
            let [subject, predicate, object] = triple.map(|id| graph.term(id));
            lines.push(format!("{subject} {predicate} {object}"));
        }
    }
    digest_of_lines(lines)
}

/// A digest of the predicates and objects of `triples`, and of the definitions that they refer to. It does
/// not depend on annotations, on the order of the file or, as a rule, on the labels of blank nodes.
pub fn digest_of_declaration(graph: &Index, triples: impl IntoIterator<Item = [TermId; 3]>) -> Digest {
    let mut writer =
        Writer { graph, inlined: FxHashSet::default(), named: FxHashSet::default(), pending: vec![] };
    let mut lines = writer.properties(triples, 0);
    while let Some(node) = writer.pending.pop() {
        let term = graph.term(node);
        let definition = graph
            .matching([Some(node), None, None])
            .filter(|&[_, predicate, _]| term.is_blank_node() || is_defining(graph.term(predicate)));
        for property in writer.properties(definition, 0) {
            lines.push(format!("{term} {property}"));
        }
        // A custom constraint is defined by the component that has its predicate as a parameter.
        writer.name_components_with(node);
    }
    digest_of_lines(lines)
}

/// Whether a constraint that lsh does not evaluate may depend on this property of its shape.
pub fn may_be_parameter(predicate: TermRef<'_>) -> bool {
    let TermRef::NamedNode(iri) = predicate else {
        return false;
    };
    match iri.as_str().strip_prefix(SH) {
        Some(name) => {
            let is_checked = Component::BUILT_IN.iter().any(|component| component.parameter() == name);
            !is_checked && !TARGETS.contains(&name)
        }
        None => ![RDF, RDFS, OWL].iter().any(|namespace| iri.as_str().starts_with(namespace)),
    }
}

fn is_annotation(predicate: TermRef<'_>) -> bool {
    let TermRef::NamedNode(iri) = predicate else {
        return false;
    };
    let is_display_hint = matches!(iri.as_str().strip_prefix(DASH), Some("editor" | "viewer"));
    is_display_hint
        || iri == rdfs::LABEL
        || iri == rdfs::COMMENT
        || iri.as_str().strip_prefix(SH).is_some_and(|name| ANNOTATIONS.contains(&name))
}

/// Whether a property of an IRI may be part of its meaning as a shape, a list, a function or a library.
fn is_defining(predicate: TermRef<'_>) -> bool {
    let TermRef::NamedNode(iri) = predicate else {
        return false;
    };
    let is_structure = [rdf::TYPE, rdf::FIRST, rdf::REST, OWL_IMPORTS].contains(&iri);
    let is_metadata = [RDF, RDFS, OWL, "http://purl.org/dc/", "http://www.w3.org/2004/02/skos/core#"]
        .iter()
        .any(|namespace| iri.as_str().starts_with(namespace));
    is_structure || !is_metadata
}

fn reifiers_of(graph: &Index, triple: [TermId; 3]) -> Vec<TermId> {
    let term = triple_of(triple.map(|id| graph.term(id))).and_then(|triple| triple_term(triple).ok());
    let Some(term) = term else { return Vec::new() };
    let pattern = [None, Some(graph.id(REIFIES.into())), Some(graph.id(term.as_ref()))];
    graph.matching(pattern).map(|[reifier, ..]| reifier).collect()
}

fn digest_of_lines(mut lines: Vec<String>) -> Digest {
    lines.sort_unstable();
    lines.dedup();
    KEYS.each_ref().map(|key| key.hash_one(&lines))
}

struct Writer<'a> {
    graph: &'a Index,
    /// The blank nodes that have been written in place.
    inlined: FxHashSet<TermId>,
    /// The nodes that have been written by name, and those of them whose definitions are still to be written.
    named: FxHashSet<TermId>,
    pending: Vec<TermId>,
}

impl Writer<'_> {
    fn properties(&mut self, triples: impl IntoIterator<Item = [TermId; 3]>, depth: usize) -> Vec<String> {
        let mut properties = Vec::new();
        for triple @ [_, predicate, object] in triples {
            if !is_annotation(self.graph.term(predicate)) {
                let mut property = format!("{} {}", self.node(predicate, depth), self.node(object, depth));
                property += &self.settings(triple);
                properties.push(property);
            }
        }
        properties
    }

    /// What the reifiers of `triple` say of the severity and the deactivation of its constraint.
    fn settings(&self, triple: [TermId; 3]) -> String {
        let graph = self.graph;
        let mut settings = Vec::new();
        for reifier in reifiers_of(graph, triple) {
            for name in ["severity", "deactivated"] {
                let values = graph.values(reifier, graph.id(crate::write::shacl(name).as_ref().into()));
                settings.extend(values.iter().map(|&value| format!(" {name} {}", graph.term(value))));
            }
        }
        settings.sort_unstable();
        settings.concat()
    }

    fn node(&mut self, node: TermId, depth: usize) -> String {
        let graph = self.graph;
        let term = graph.term(node);
        if term.is_blank_node() && depth < MAX_INLINED_DEPTH && self.inlined.insert(node) {
            let properties = self.properties(graph.matching([Some(node), None, None]), depth + 1);
            return format!("{:?}", digest_of_lines(properties));
        }
        if !term.is_literal() {
            self.name(node);
        }
        term.to_string()
    }

    fn name(&mut self, node: TermId) {
        if self.named.insert(node) {
            self.pending.push(node);
        }
    }

    fn name_components_with(&mut self, predicate: TermId) {
        let graph = self.graph;
        let path = graph.id(crate::write::shacl("path").as_ref().into());
        let parameter = graph.id(crate::write::shacl("parameter").as_ref().into());
        for [declaration, ..] in graph.matching([None, Some(path), Some(predicate)]) {
            for [component, ..] in graph.matching([None, Some(parameter), Some(declaration)]) {
                self.name(component);
            }
        }
    }
}
