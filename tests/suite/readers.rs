//! The readers give exactly what a file says, or say what they refuse or drop.

mod compression;
mod damage;
mod json_ld;
mod lenient;
mod rdf_xml;
mod turtle;

use std::io::Write;
use std::sync::Arc;

use flate2::Compression;
use flate2::write::GzEncoder;
use lsh_diagnostic::Sources;
use lsh_rdf::read::{BlankScope, Document, MemoryLoader, each_triple_with_line};
use lsh_rdf::{Graph, Index, IndexBuilder, Prefixes, write_turtle};
use oxrdf::vocab::rdf;
use oxrdf::{BlankNode, Dataset, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Triple};

use crate::support::{Folder, TURTLE, index_of};

pub fn document_at(path: &str, content: impl AsRef<[u8]>) -> Document {
    let loader = Arc::new(MemoryLoader::new().with(path, content));
    Document { loader, path: path.into(), scope: BlankScope::Data(0) }
}

pub fn dataset_of(index: &Index) -> Dataset {
    let node = |id| NamedOrBlankNode::try_from(index.term(id).into_owned()).expect("it is no literal");
    let mut dataset = Dataset::new();
    for ([subject, predicate, object], graph) in index.each_quad() {
        let predicate = NamedNode::try_from(index.term(predicate).into_owned()).expect("it is an IRI");
        let graph = graph.map_or(GraphName::DefaultGraph, |name| node(name).into());
        dataset.insert(&Quad::new(node(subject), predicate, index.term(object), graph));
    }
    dataset
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).expect("memory takes it");
    encoder.finish().expect("memory takes it")
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[derive(Debug, PartialEq)]
struct Reading {
    /// In N-Quads, sorted.
    quads: Vec<String>,
    warnings: String,
}

/// Reads a file called `data`. An error is rendered.
fn try_read(content: impl AsRef<[u8]>) -> Result<Reading, String> {
    let mut builder = IndexBuilder::default();
    let mut sources = Sources::default();
    if let Err(error) = document_at("data", content).read_into(&mut builder) {
        return Err(error.diagnostic(&mut sources, None).render(&sources, false));
    }
    let warnings = builder.take_warnings().iter().map(|it| it.render(&sources, false)).collect();
    let mut quads: Vec<String> = dataset_of(&builder.build()).iter().map(|quad| quad.to_string()).collect();
    quads.sort();
    Ok(Reading { quads, warnings })
}

#[track_caller]
fn read(content: impl AsRef<[u8]>) -> Reading {
    try_read(content).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no `{part}` in:\n{text}");
    }
}

#[track_caller]
fn assert_refused(content: impl AsRef<[u8]>, parts: &[&str]) {
    assert_has(&try_read(content).expect_err("the file is refused"), parts);
}

fn iri(text: &str) -> NamedNode {
    NamedNode::new_unchecked(text)
}

#[test]
fn bad_bytes_in_any_encoding_are_an_error_with_a_place() {
    let mut lone_surrogate = utf16("<a:s> <a:p> 1 .\n<a:s> <a:p> \"x");
    lone_surrogate.extend([0x00, 0xD8]);
    lone_surrogate.extend(&utf16("\" .\n")[2..]);
    assert_refused(&lone_surrogate, &["not valid UTF-16LE", "data:2:15"]);
    Folder::new()
        .with("shapes", &lone_surrogate)
        .with("data", "")
        .lsh("validate --shapes shapes --data data")
        .says(2, &["not valid UTF-16LE", "shapes:2:15"]);

    let declared = |encoding: &str, bytes: &[u8]| {
        let start = format!("<?xml version='1.0' encoding='{encoding}'?>\n<C xmlns='a:'><p>");
        [start.as_bytes(), bytes, b"</p></C>"].concat()
    };
    assert_has(&read(declared("Shift_JIS", b"\x93\xfa")).quads.concat(), &["\"日\""]);
    assert_refused(declared("Shift_JIS", b"\x93 "), &["not valid Shift_JIS", "data:2:18"]);
    assert_refused(declared("US-ASCII", b"\xe9"), &["not valid US-ASCII", "data:2:18"]);
    assert_refused(declared("UTF-8", b"\xe9"), &["not UTF-8", "data:2:"]);
    assert_refused(declared("EBCDIC-9", b"a"), &["the encoding `EBCDIC-9`"]);
}

#[test]
fn every_line_end_ends_a_comment_and_counts_as_one_line() {
    let files = [
        "# one\n<a:s> <a:p> <a:o> . # two\n<a:s> <a:q> <a:o> .\n\n<a:t> <a:p> <a:o> .\n",
        "@prefix : <a:> . # one\n:s :p :o ; # two\n:q :o .\n\n:t :p :o .\n",
        "<r:RDF xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns='a:'>\n\
         <r:Description r:about='a:s'><p r:resource='a:o'/>\n<q r:resource='a:o'/></r:Description>\n\n\
         <r:Description r:about='a:t'><p r:resource='a:o'/></r:Description></r:RDF>\n",
        "[\n{\"@id\":\"a:s\",\"a:p\":{\"@id\":\"a:o\"}},\n{\"@id\":\"a:s\",\"a:q\":{\"@id\":\"a:o\"}},\n\n\
         {\"@id\":\"a:t\",\"a:p\":{\"@id\":\"a:o\"}}]\n",
    ];
    for file in files {
        for line_end in ["\n", "\r\n", "\r"] {
            let text = file.replace('\n', line_end);
            assert_eq!(read(&text), read(files[0]), "{text:?}");
            let mut lines = Vec::new();
            each_triple_with_line(&document_at("data", &text), &mut |_, line| lines.push(line));
            assert_eq!(lines, [2, 3, 5], "{text:?}");
            assert_refused(format!("{text}oops "), &["data:6:", "oops"]);
        }
    }
    let many_blocks = "<a:s> <a:p> <a:o> .\r".repeat(60_000);
    assert_refused(format!("{many_blocks}<a:s> <a:p> <a:%zz> .\r"), &["data:60001:13", "<a:%zz>"]);
}

#[test]
fn a_hierarchy_passes_through_blank_nodes() {
    let links = |statements: &str| {
        let pairs = index_of(&format!("{TURTLE}{statements}")).subclass_links();
        let shown = pairs.iter().map(|(subclass, superclass)| format!("{subclass}{superclass}"));
        shown.collect::<String>().replace("http://example.org/", "")
    };
    assert_eq!(links(":A rdfs:subClassOf [ rdfs:subClassOf [ rdfs:subClassOf :B ] ], [], 1 ."), "<A><B>");
    assert_eq!(
        links(":A rdfs:subClassOf _:x . _:x rdfs:subClassOf _:y . _:y rdfs:subClassOf _:x, :B ."),
        "<A><B>"
    );
}

#[test]
fn a_blank_hub_in_a_hierarchy_keeps_its_size() {
    let hub: String =
        (0..2000).map(|n| format!(":A{n} rdfs:subClassOf _:hub . _:hub rdfs:subClassOf :B{n} .\n")).collect();
    let links = index_of(&format!("{TURTLE}{hub}")).subclass_links();
    assert_eq!(links.len(), 4000);
    let (_, middle) =
        links.iter().find(|(subclass, _)| subclass.as_str().ends_with("/A7")).expect("A7 has a link");
    assert!(links.contains(&(middle.clone(), iri("http://example.org/B1999"))));
}

/// Quadratic work would take ten billion steps in each of the tests below.
const MANY: usize = 100_000;

#[test]
fn many_prefixes_take_linear_time() {
    let mut text: String = (0..MANY).map(|n| format!("@prefix p{n}: <a:{n}/> .\n")).collect();
    text.push_str("p1:s p2:p p3:o .\np1:s p2:p p4:o .\n");
    let mut ends = Vec::new();
    let prefixes = document_at("data", &text)
        .read_placed(&text, &mut IndexBuilder::default(), &mut |_, end| ends.push(end))
        .expect("it is Turtle");
    assert_eq!(ends, [text.len() - 18, text.len() - 1]);
    let triples: Vec<Triple> =
        (0..MANY).map(|n| Triple::new(iri(&format!("a:{n}/s")), rdf::TYPE, Literal::from(1))).collect();
    let (declarations, statements) = write_turtle(&triples, &prefixes);
    assert_eq!(declarations.lines().count(), MANY);
    assert!(statements.ends_with("p99999:s a 1 .\n"));

    let namespaces: String = (0..MANY).map(|n| format!(" xmlns:p{n}='a:{n}/'")).collect();
    let properties = "<p0:p/>".repeat(MANY);
    assert_eq!(read(format!("<p0:C{namespaces}>{properties}</p0:C>")).quads.len(), 2);
}

#[test]
fn the_longest_namespace_and_the_shortest_prefix_abbreviate() {
    let mut prefixes = Prefixes::default();
    for (prefix, namespace) in
        [("long", "a:b/"), ("x", "a:b/"), ("y", "a:b/c"), ("z", "a:b/d"), ("z", "a:e/")]
    {
        prefixes.declare(prefix, namespace);
    }
    let shown = ["a:b/cd", "a:b/c-d", "a:b/dd", "a:b/c", "a:b/é", "a:b/"].map(|it| prefixes.show_iri(it));
    assert_eq!(shown, ["y:d", "x:c-d", "x:dd", "x:c", "<a:b/é>", "<a:b/>"]);
}

#[test]
fn a_list_without_an_end_is_written_in_linear_time() {
    let cell = |n: usize| BlankNode::new_unchecked(format!("_{n}"));
    let mut triples = vec![Triple::new(iri("a:s"), iri("a:p"), cell(0))];
    for n in 0..MANY {
        triples.push(Triple::new(cell(n), rdf::FIRST, Literal::from(1)));
        triples.push(Triple::new(cell(n), rdf::REST, cell(n + 1)));
    }
    assert_eq!(write_turtle(&triples, &Prefixes::standard()).1.matches("rdf:first").count(), MANY);
}
