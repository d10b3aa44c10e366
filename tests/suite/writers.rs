//! Graphs as Turtle and JSON-LD. Oxigraph's parsers read back what lsh has written.

use fastrand::Rng;
use lsh_rdf::vocab::{rdf, xsd};
use lsh_rdf::{BlankLabels, Prefixes, write_json_ld, write_turtle_with};
use oxigraph::io::{JsonLdProfileSet, RdfFormat, RdfParser};
use oxrdf::graph::CanonicalizationAlgorithm;
use oxrdf::{BlankNode, Graph, Literal, NamedNode, NamedOrBlankNode, Term, Triple};
use serde_json::json;

use crate::support::{Folder, cases};

const JSON_LD: RdfFormat = RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() };
const COPY: &str = "query { CONSTRUCT WHERE { ?s ?p ?o } }";
const PREFIXES: [(&str, &str); 8] = [
    ("", "http://a.example/"),
    ("b", "http://b.example/ns#"),
    ("item", "http://b.example/ns#item_"),
    ("geo", "http://geo.example/"),
    ("urn", "urn:x:"),
    ("é", "http://c.example/é"),
    ("x²", "http://d.example/"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
];
const LOCAL_NAMES: [&str; 18] = [
    "p",
    "q",
    "b",
    "",
    "1",
    "Line.length",
    "a.",
    ".a",
    "-a",
    "a-",
    "a:b",
    ":a",
    "a%20b",
    "ü",
    "·a",
    "a/b",
    "@id",
    "a(b)",
];

fn iri(rng: &mut Rng) -> NamedNode {
    let text = match rng.u8(..12) {
        0 => "geo:1,2".into(),
        1 => rdf::NIL.as_str().into(),
        _ => [PREFIXES[rng.usize(..PREFIXES.len())].1, LOCAL_NAMES[rng.usize(..LOCAL_NAMES.len())]].concat(),
    };
    NamedNode::new(text).expect("a valid IRI")
}

fn literal(rng: &mut Rng) -> Literal {
    let texts = ["1", "01", "-0", "+1", "1.0", "1e3", "9007199254740993", "true", "", "a\"\\\n\u{1}b", "@id"];
    let datatypes = [xsd::STRING, xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE, xsd::BOOLEAN];
    let text = texts[rng.usize(..texts.len())];
    match rng.u8(..6) {
        0 => Literal::new_language_tagged_literal_unchecked(text, "en-gb"),
        1 => Literal::new_typed_literal(text, iri(rng)),
        _ => Literal::new_typed_literal(text, datatypes[rng.usize(..datatypes.len())]),
    }
}

fn blank(number: usize) -> BlankNode {
    BlankNode::new_unchecked(format!("n{number}"))
}

/// A graph with trees, cycles and shared blank nodes, and with lists that are whole, broken or entered midway.
fn random_graph(rng: &mut Rng) -> Graph {
    let blanks = rng.usize(1..20);
    let object = |rng: &mut Rng| -> Term {
        match rng.u8(..4) {
            0 => iri(rng).into(),
            1 => literal(rng).into(),
            _ => blank(rng.usize(..blanks)).into(),
        }
    };
    let mut graph = Graph::new();
    for cell in 0..blanks {
        match rng.u8(..6) {
            0 => continue,
            1 | 2 => graph.insert(&Triple::new(blank(cell), iri(rng), blank(cell + 1))),
            3 => graph.insert(&Triple::new(blank(cell), rdf::REST, rdf::NIL)),
            _ => graph.insert(&Triple::new(blank(cell), rdf::REST, blank(cell + 1))),
        };
        if rng.u8(..8) > 0 {
            let member = if rng.bool() { literal(rng).into() } else { object(rng) };
            graph.insert(&Triple::new(blank(cell), rdf::FIRST, member));
        }
    }
    for _ in 0..rng.usize(..6) {
        let subject: NamedOrBlankNode =
            if rng.bool() { iri(rng).into() } else { blank(rng.usize(..blanks)).into() };
        let predicate = if rng.u8(..3) == 0 { rdf::TYPE.into() } else { iri(rng) };
        graph.insert(&Triple::new(subject, predicate, object(rng)));
    }
    graph
}

fn canonical(mut graph: Graph) -> Graph {
    graph.canonicalize(CanonicalizationAlgorithm::Unstable);
    graph
}

fn parse(format: RdfFormat, text: &str) -> Graph {
    let quads = RdfParser::from_format(format).for_slice(text);
    quads.map(|quad| Triple::from(quad.unwrap_or_else(|error| panic!("{error} in\n{text}")))).collect()
}

fn turtle(triples: &[Triple], prefixes: &Prefixes) -> String {
    let (declarations, statements) = write_turtle_with(triples, prefixes, BlankLabels::WhereNeeded);
    declarations + &statements
}

#[test]
fn a_written_graph_is_read_back_as_it_was() {
    let mut prefixes = Prefixes::default();
    for (prefix, namespace) in PREFIXES {
        prefixes.declare(prefix, namespace);
    }
    let mut with_lists = 0;
    for seed in cases(1000) {
        let graph = random_graph(&mut Rng::with_seed(seed));
        let mut triples: Vec<Triple> = graph.iter().map(Triple::from).collect();
        triples.sort_by_cached_key(Triple::to_string);
        let expected = canonical(graph);
        let as_turtle = turtle(&triples, &prefixes);
        with_lists += usize::from(as_turtle.contains("( "));
        assert!(canonical(parse(RdfFormat::Turtle, &as_turtle)) == expected, "seed {seed}\n{as_turtle}");
        let as_json = write_json_ld(&triples, &prefixes).expect("no triple term");
        assert!(canonical(parse(JSON_LD, &as_json)) == expected, "seed {seed}\n{as_json}\n{as_turtle}");
    }
    assert!(with_lists * 20 > cases(1000).count(), "only {with_lists} graphs have a list");
}

#[test]
fn long_chains_and_lists_take_no_stack() {
    const LENGTH: usize = 20_000;
    let next = NamedNode::new_unchecked("a:next");
    let mut triples = vec![Triple::new(next.clone(), next.clone(), blank(LENGTH))];
    for n in 0..LENGTH {
        triples.push(Triple::new(blank(n), next.clone(), blank((n + 1) % LENGTH)));
        let rest: Term = if n + 1 < LENGTH { blank(LENGTH + n + 1).into() } else { rdf::NIL.into() };
        triples.push(Triple::new(blank(LENGTH + n), rdf::FIRST, Literal::from(1)));
        triples.push(Triple::new(blank(LENGTH + n), rdf::REST, rest));
    }
    let as_turtle = turtle(&triples, &Prefixes::standard());
    assert!(!as_turtle.contains("rdf:first"));
    assert_eq!(parse(RdfFormat::Turtle, &as_turtle).len(), triples.len());
    let as_json = write_json_ld(&triples, &Prefixes::standard()).expect("no triple term");
    assert_eq!(as_json.matches("a:next").count(), LENGTH + 2);
}

fn copied(program: &str, data: &str, format: &str) -> String {
    let folder = Folder::new().with("p.lsh", format!("{program}{COPY}")).with("d.ttl", data);
    folder.lsh(&format!("run p.lsh --data d.ttl --format {format}")).success()
}

#[test]
fn turtle_keeps_the_prefixes_of_the_data_and_nests_blank_nodes() {
    let data = "@prefix shop: <http://shop.example/> . @prefix unused: <a:b> .
        shop:a shop:sizes ( 1 2 ) ; shop:box _:box ; shop:Box.lid _:shared . _:box shop:kg 3 ; shop:lid _:shared .";
    assert_eq!(
        copied("", data, "turtle"),
        "@prefix shop: <http://shop.example/> .\n\
         shop:a shop:Box.lid _:shared ; shop:box [ shop:kg 3 ; shop:lid _:shared ] ; shop:sizes ( 1 2 ) .\n"
    );
}

#[test]
fn a_prefix_of_the_data_yields_only_to_one_that_is_needed() {
    let program = "prefix : <http://own.example/>; ";
    let data = "@prefix : <http://data.example/> . :a :p ";
    assert!(copied(program, &format!("{data} :b ."), "turtle").ends_with("\n:a :p :b .\n"));
    assert!(
        copied(program, &format!("{data} <http://own.example/b> ."), "turtle")
            .ends_with("\nns2:a ns2:p :b .\n")
    );
}

#[test]
fn json_ld_is_compact() {
    let data = "@prefix : <http://example.org/> . @prefix shop: <http://shop.example/> .
        shop:a a :Item ; :sizes ( 1 2.5 ) ; :box [ :open true ] ; shop:name 'a', 'b'@en .";
    let expected = json!({
        "@context": {
            "@vocab": "http://example.org/",
            "shop": "http://shop.example/",
            "xsd": "http://www.w3.org/2001/XMLSchema#",
        },
        "@graph": [{
            "@id": "shop:a",
            "@type": "Item",
            "box": { "open": true },
            "sizes": { "@list": [1, { "@value": "2.5", "@type": "xsd:decimal" }] },
            "shop:name": ["a", { "@value": "b", "@language": "en" }],
        }],
    });
    assert_eq!(copied("", data, "jsonld").parse::<serde_json::Value>().ok(), Some(expected));
}

#[test]
fn the_result_of_rules_has_its_lists_in_place() {
    let folder = Folder::new()
        .with("r.rq", "PREFIX : <http://example.org/> CONSTRUCT { ?s a :Sized } WHERE { ?s :sizes ?o }")
        .with_turtle("d.ttl", ":a :sizes ( 1 2 ) .");
    folder.lsh("rules r.rq --data d.ttl").says(0, &[":sizes ( 1 2 )"]);
}
