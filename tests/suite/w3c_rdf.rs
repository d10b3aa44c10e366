//! The W3C suites for the syntaxes of RDF 1.1 and RDF 1.2, through lsh's own readers.

use std::path::Path;

use lsh_rdf::read::read_text;
use lsh_rdf::{Index, IndexBuilder};
use oxigraph::io::{RdfFormat, RdfParser};
use oxrdf::dataset::CanonicalizationAlgorithm;
use oxrdf::vocab::rdf;
use oxrdf::{Dataset, Graph, Term};

use crate::manifest::{MF, each_entry, file_of, value};
use crate::readers::{dataset_of, document_at};
use crate::support::{public_data, read};

const IS_TURTLE: &str = "the content decides the syntax, and this is valid Turtle";
const IS_TRIG: &str = "the content decides the syntax, and this is valid TriG";
const IS_N_QUADS: &str = "the content decides the syntax, and this is valid N-Quads";

/// The files on which lsh departs from the suites of RDF 1.2, and why.
const EXCEPTIONS_12: &[(&str, &str)] = &[
    ("rdf-n-triples/syntax/ntriples12-bad-syntax-09.nt", IS_TURTLE),
    ("rdf-n-triples/syntax/ntriples12-bad-iri-1.nt", IS_TURTLE),
    ("rdf-n-triples/syntax/ntriples12-bad-reified-syntax-1.nt", IS_TURTLE),
    ("rdf-n-triples/syntax/ntriples12-bad-reified-syntax-2.nt", IS_TURTLE),
    ("rdf-n-triples/syntax/ntriples12-bad-reified-syntax-3.nt", IS_TURTLE),
    ("rdf-n-triples/syntax/ntriples12-bnode-bad-annotated-syntax-1.nt", IS_TURTLE),
    ("rdf-n-triples/syntax/ntriples12-bnode-bad-annotated-syntax-2.nt", IS_TURTLE),
];

/// The files on which lsh departs from the suites of RDF 1.1, and why.
const EXCEPTIONS_11: &[(&str, &str)] = &[
    ("rdf-n-triples/nt-syntax-bad-uri-06.nt", IS_TURTLE),
    ("rdf-n-triples/nt-syntax-bad-uri-07.nt", IS_TURTLE),
    ("rdf-n-triples/nt-syntax-bad-uri-08.nt", IS_TURTLE),
    ("rdf-n-triples/nt-syntax-bad-uri-09.nt", IS_TURTLE),
    ("rdf-n-triples/nt-syntax-bad-prefix-01.nt", IS_TURTLE),
    ("rdf-n-triples/nt-syntax-bad-base-01.nt", IS_TURTLE),
    ("rdf-n-triples/nt-syntax-bad-struct-01.nt", IS_TURTLE),
    ("rdf-n-triples/nt-syntax-bad-string-02.nt", IS_TURTLE),
    ("rdf-n-triples/nt-syntax-bad-string-03.nt", IS_TURTLE),
    ("rdf-n-triples/nt-syntax-bad-string-04.nt", IS_TURTLE),
    ("rdf-n-triples/nt-syntax-bad-string-05.nt", IS_TURTLE),
    ("rdf-n-triples/nt-syntax-bad-num-01.nt", IS_TURTLE),
    ("rdf-n-triples/nt-syntax-bad-num-02.nt", IS_TURTLE),
    ("rdf-n-triples/nt-syntax-bad-num-03.nt", IS_TURTLE),
    ("rdf-n-quads/nt-syntax-bad-uri-06.nq", IS_TURTLE),
    ("rdf-n-quads/nt-syntax-bad-uri-07.nq", IS_TURTLE),
    ("rdf-n-quads/nt-syntax-bad-uri-08.nq", IS_TURTLE),
    ("rdf-n-quads/nt-syntax-bad-uri-09.nq", IS_TURTLE),
    ("rdf-n-quads/nt-syntax-bad-prefix-01.nq", IS_TURTLE),
    ("rdf-n-quads/nt-syntax-bad-base-01.nq", IS_TURTLE),
    ("rdf-n-quads/nt-syntax-bad-struct-01.nq", IS_TURTLE),
    ("rdf-n-quads/nt-syntax-bad-string-02.nq", IS_TURTLE),
    ("rdf-n-quads/nt-syntax-bad-string-03.nq", IS_TURTLE),
    ("rdf-n-quads/nt-syntax-bad-string-04.nq", IS_TURTLE),
    ("rdf-n-quads/nt-syntax-bad-string-05.nq", IS_TURTLE),
    ("rdf-n-quads/nt-syntax-bad-num-01.nq", IS_TURTLE),
    ("rdf-n-quads/nt-syntax-bad-num-02.nq", IS_TURTLE),
    ("rdf-n-quads/nt-syntax-bad-num-03.nq", IS_TURTLE),
    ("rdf-turtle/turtle-syntax-bad-struct-01.ttl", IS_TRIG),
    ("rdf-turtle/turtle-syntax-bad-struct-03.ttl", IS_N_QUADS),
    ("rdf-trig/trig-syntax-bad-struct-03.trig", IS_N_QUADS),
];

/// The suites expect this site as the base. Here each file has the same path under `file:`.
const SITE: &str = "https://w3c.github.io/";

fn canonical(mut dataset: Dataset) -> Dataset {
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

fn expected_dataset(file: &Path) -> Dataset {
    let text = read(file).replace(SITE, "file:///");
    let quads = RdfParser::from_format(RdfFormat::NQuads).for_slice(&text);
    canonical(quads.map(|quad| quad.expect("the expected result is N-Quads")).collect())
}

/// The file as data, and as shapes. The second reading merges all graphs.
fn read_both_ways(file: &Path, name: &str) -> [Result<Index, String>; 2] {
    let bytes = std::fs::read(file).expect("the manifest names a file");
    let document = document_at(&format!("/rdf-tests/rdf/{name}"), bytes);
    let mut data = IndexBuilder::default();
    let as_data = document.read_into(&mut data).map(|_| data.build());
    let mut shapes = IndexBuilder::default();
    let as_shapes = read_text(&*document.loader, &document.path)
        .and_then(|text| document.read_placed(&text, &mut shapes, &mut |_, _| {}))
        .map(|_| shapes.build());
    [as_data, as_shapes].map(|index| index.map_err(|error| error.to_string()))
}

fn check(manifest: &Graph, entry: &Term, file: &Path, name: &str) -> Result<(), String> {
    let kind = value(manifest, entry, rdf::TYPE.as_str(), "").expect("a test has a type").to_string();
    let [as_data, as_shapes] = read_both_ways(file, name);
    assert_eq!(as_data.as_ref().ok().map(Index::size), as_shapes.as_ref().ok().map(Index::size), "{name}");
    if kind.contains("Negative") {
        return if as_data.is_ok() { Err("it is accepted".into()) } else { Ok(()) };
    }
    let found = canonical(dataset_of(&as_data?));
    let Some(result) = value(manifest, entry, MF, "result") else { return Ok(()) };
    let expected = expected_dataset(&file_of(&result));
    if found == expected { Ok(()) } else { Err(format!("expected\n{expected}found\n{found}")) }
}

/// Runs the suites in the folder `version`, and returns how many tests they have.
fn run_suites(version: &str, exceptions: &[(&str, &str)]) -> usize {
    let root = public_data("w3c-rdf").join(version);
    let mut problems = Vec::new();
    let mut tests = 0;
    let mut excepted = 0;
    for suite in ["rdf-n-triples", "rdf-n-quads", "rdf-turtle", "rdf-trig", "rdf-xml"] {
        let mut run = |manifest: &Graph, entry: &Term| {
            let file = file_of(&value(manifest, entry, MF, "action").expect("a test has a file"));
            let name = file.strip_prefix(&root).expect("the file is in the suite").display().to_string();
            let exception = exceptions.iter().find(|(listed, _)| *listed == name);
            tests += 1;
            match (check(manifest, entry, &file, &format!("{version}/{name}")), exception) {
                (Ok(()), None) => {}
                (Err(_), Some(_)) => excepted += 1,
                (Ok(()), Some((_, reason))) => problems.push(format!("{name} passes now, despite: {reason}")),
                (Err(cause), None) => problems.push(format!("{name}: {cause}")),
            }
        };
        // The top manifest of an RDF 1.2 suite also includes that of RDF 1.1, and tests of canonical output.
        for folder in if version == "rdf11" { &[""][..] } else { &["syntax", "eval"] } {
            let manifest = root.join(suite).join(folder).join("manifest.ttl");
            if manifest.exists() {
                each_entry(&manifest, &mut run);
            }
        }
    }
    assert!(problems.is_empty(), "{}", problems.join("\n"));
    assert_eq!(excepted, exceptions.len(), "an exception names no test");
    println!("{} of {tests} tests pass", tests - excepted);
    tests
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn the_rdf_11_suites_pass() {
    assert_eq!(run_suites("rdf11", EXCEPTIONS_11), 992);
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn the_rdf_12_suites_pass() {
    assert_eq!(run_suites("rdf12", EXCEPTIONS_12), 250);
}
