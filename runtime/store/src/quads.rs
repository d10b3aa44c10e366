//! Data in memory, as a store will hold it.

use std::collections::HashMap;

use lsh_rdf::{Graph, Index, IndexBuilder, map_basic_terms};
use oxrdf::{BlankNode, GraphName, NamedOrBlankNode, Quad, Term, TermRef};

/// `data` with its literals rewritten as a store rewrites them.
pub fn as_stored(data: &Index) -> Index {
    let mut builder = IndexBuilder::default();
    for (triple, graph) in data.each_quad() {
        let [subject, predicate, object] = triple.map(|id| data.term(id));
        let object = lsh_rdf::xsd::normalize(object);
        builder.insert([subject, predicate, object.as_ref()], graph.map(|id| data.term(id)));
    }
    builder.build()
}

/// The quads of `data`, with blank nodes that no earlier load has.
pub fn with_fresh_blank_nodes(data: &Index) -> impl Iterator<Item = Quad> {
    let mut fresh: HashMap<Box<str>, BlankNode> = HashMap::new();
    data.each_quad().map(move |(triple, graph)| {
        let mut renew = |term: TermRef<'_>| match term {
            TermRef::BlankNode(node) => Term::from(fresh.entry(node.as_str().into()).or_default().clone()),
            other => other.into_owned(),
        };
        let mut term = |id| map_basic_terms(data.term(id), &mut renew);
        let [subject, Term::NamedNode(predicate), object] = triple.map(&mut term) else {
            panic!("a predicate of the data is no IRI");
        };
        let graph = graph.map_or(GraphName::DefaultGraph, |id| resource(term(id)).into());
        Quad::new(resource(subject), predicate, object, graph)
    })
}

fn resource(term: Term) -> NamedOrBlankNode {
    NamedOrBlankNode::try_from(term).expect("no subject or graph name of the data is a literal")
}
