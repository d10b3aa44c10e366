//! Tells whether two graphs are the same, whatever the order of their triples.
//!
//! A blank node that at most one triple refers to counts by its properties, and any other term by its text. That
//! takes one pass, and two different graphs never get the same fingerprint.

use std::collections::HashMap;

use lsh_rdf::{Graph, Index, TermId, is_triple_term};
use sha2::{Digest, Sha256};

/// It is `None` for a graph with a cycle of blank nodes that nothing else refers to, or with a triple term.
pub fn fingerprint(graph: &Index) -> Option<Vec<u8>> {
    let mut references: HashMap<TermId, usize> = HashMap::new();
    let mut subjects = Vec::new();
    for [subject, _, object] in graph.matching([None; 3]) {
        if is_triple_term(graph.term(object)) {
            return None;
        }
        *references.entry(object).or_default() += 1;
        subjects.push(subject);
    }
    subjects.dedup();
    let is_nested = |node: TermId| graph.term(node).is_blank_node() && references.get(&node) == Some(&1);
    subjects.retain(|&subject| !is_nested(subject));

    // Each nested node comes after the node that refers to it.
    let mut nodes = subjects.clone();
    let mut triples_reached = 0;
    let mut next = 0;
    while let Some(&node) = nodes.get(next) {
        for [_, _, object] in graph.matching([Some(node), None, None]) {
            triples_reached += 1;
            if is_nested(object) {
                nodes.push(object);
            }
        }
        next += 1;
    }
    if triples_reached < graph.size() {
        return None;
    }

    let mut digests: HashMap<TermId, Vec<u8>> = HashMap::new();
    for &node in nodes.iter().rev() {
        let mut parts = Vec::new();
        if !graph.term(node).is_blank_node() || references.get(&node).is_some_and(|&count| count > 1) {
            parts.push(format!("node {}", graph.term(node)));
        }
        for [_, predicate, object] in graph.matching([Some(node), None, None]) {
            let predicate = graph.term(predicate);
            if is_nested(object) {
                parts.push(format!("{predicate} {:?}", digests[&object]));
            } else {
                parts.push(format!("{predicate} {}", graph.term(object)));
            }
        }
        digests.insert(node, digest(parts));
    }
    Some(digest(subjects.iter().map(|subject| format!("{:?}", digests[subject])).collect()))
}

fn digest(mut lines: Vec<String>) -> Vec<u8> {
    lines.sort_unstable();
    Sha256::digest(lines.join("\n")).to_vec()
}
