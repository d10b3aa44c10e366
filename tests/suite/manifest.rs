//! The manifests of the W3C test suites.

use std::path::{Path, PathBuf};

use oxrdf::vocab::rdf;
use oxrdf::{Graph, NamedNode, NamedOrBlankNodeRef, Term};

use crate::support::{parse_turtle, read};

pub const MF: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#";

pub fn values(graph: &Graph, subject: &Term, namespace: &str, name: &str) -> Vec<Term> {
    let subject = match subject {
        Term::NamedNode(it) => NamedOrBlankNodeRef::from(it),
        Term::BlankNode(it) => it.into(),
        _ => return vec![],
    };
    graph
        .objects_for_subject_predicate(subject, &NamedNode::new_unchecked(format!("{namespace}{name}")))
        .map(Term::from)
        .collect()
}

pub fn value(graph: &Graph, subject: &Term, namespace: &str, name: &str) -> Option<Term> {
    values(graph, subject, namespace, name).pop()
}

/// The members of a list; anything else is taken as its own only member.
pub fn members(graph: &Graph, list: Term) -> Vec<Term> {
    match value(graph, &list, rdf::FIRST.as_str(), "").zip(value(graph, &list, rdf::REST.as_str(), "")) {
        Some((first, rest)) => [vec![first], members(graph, rest)].concat(),
        None => Some(list).filter(|it| *it != rdf::NIL.into()).into_iter().collect(),
    }
}

pub fn file_of(iri: &Term) -> PathBuf {
    iri.to_string().trim_start_matches("<file://").trim_end_matches('>').into()
}

/// Calls `visit` with each entry of the manifest at `path`, and of those that it includes.
pub fn each_entry(path: &Path, visit: &mut dyn FnMut(&Graph, &Term)) {
    let graph = parse_turtle(&read(path), path);
    let listed = |name: &str| -> Vec<Term> {
        let predicate = NamedNode::new_unchecked(format!("{MF}{name}"));
        graph
            .triples_for_predicate(&predicate)
            .flat_map(|triple| members(&graph, triple.object.into()))
            .collect()
    };
    listed("entries").iter().for_each(|entry| visit(&graph, entry));
    listed("include").iter().for_each(|included| each_entry(&file_of(included), visit));
}
