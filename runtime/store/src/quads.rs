//! Data in memory, as a store will hold it.

use lsh_rdf::read::FreshNodes;
use lsh_rdf::{Graph, Index, IndexBuilder, map_basic_terms};
use oxrdf::{GraphName, NamedOrBlankNode, Quad, Term, TermRef};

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

/// `term` with the blank nodes of `fresh` in place of its own.
pub fn renewed(term: TermRef<'_>, fresh: FreshNodes) -> Term {
    map_basic_terms(term, &mut |part| match part {
        TermRef::BlankNode(node) => fresh.node(node.as_str()).into(),
        other => other.into_owned(),
    })
}

/// The quads of `data`, with blank nodes that no earlier load has.
pub fn with_fresh_blank_nodes(data: &Index, fresh: FreshNodes) -> impl Iterator<Item = Quad> {
    data.each_quad().map(move |(triple, graph)| {
        let term = |id| renewed(data.term(id), fresh);
        let [subject, Term::NamedNode(predicate), object] = triple.map(term) else {
            panic!("a predicate of the data is no IRI");
        };
        let graph = graph.map_or(GraphName::DefaultGraph, |id| resource(term(id)).into());
        Quad::new(resource(subject), predicate, object, graph)
    })
}

fn resource(term: Term) -> NamedOrBlankNode {
    NamedOrBlankNode::try_from(term).expect("no subject or graph name of the data is a literal")
}
