//! The W3C test suites of SHACL 1.0 and 1.2: whole reports, and the same verdicts after a round trip through SCL.

use std::path::{Path, PathBuf};

use lsh_rdf::vocab::{RDF, SH};
use oxrdf::{Graph, Literal, NamedNode, Term};

use crate::manifest::{MF, each_entry, file_of, members, value, values};
use crate::support::{Folder, Output, lsh, parse_turtle, public_data, text};

const SHT: &str = "http://www.w3.org/ns/shacl-test#";
const COMPARED: [&str; 7] = [
    "focusNode",
    "resultPath",
    "value",
    "resultSeverity",
    "sourceShape",
    "sourceConstraint",
    "sourceConstraintComponent",
];

/// The tests of SHACL 1.2 whose reports lsh does not give, each with the reason.
const EXCEPTIONS: [(&str, &str); 3] = [
    ("defaultValue-001.ttl", "sh:defaultValue adds no value, so that a graph of SHACL 1.0 keeps its meaning"),
    ("values-001.ttl", "sh:values is skipped, because a program reads only the values that the data has"),
    ("property-select-001.ttl", "sh:values is skipped, as in values-001.ttl"),
];

fn each_test(suite: &str, manifest: &str, mut check: impl FnMut([PathBuf; 2], &Graph, Term)) -> usize {
    let mut seen = 0;
    each_entry(&public_data(suite).join(manifest), &mut |graph, entry| {
        println!("{entry}");
        let action = value(graph, entry, MF, "action").expect("an action");
        check(
            ["shapesGraph", "dataGraph"]
                .map(|name| file_of(&value(graph, &action, SHT, name).expect("a graph"))),
            graph,
            value(graph, entry, MF, "result").expect("a result"),
        );
        seen += 1;
    });
    seen
}

fn path_text(graph: &Graph, path: Term) -> String {
    if value(graph, &path, RDF, "first").is_some() {
        return format!(
            "({})",
            members(graph, path).into_iter().map(|step| path_text(graph, step)).collect::<Vec<_>>().join(" ")
        );
    }
    let operators = ["inversePath", "alternativePath", "zeroOrMorePath", "oneOrMorePath", "zeroOrOnePath"];
    operators
        .into_iter()
        .find_map(|name| Some(format!("{name} {}", path_text(graph, value(graph, &path, SH, name)?))))
        .unwrap_or_else(|| path.to_string())
}

/// A report's results, each as a line. Blank nodes are numbered by first appearance within a result.
pub fn results(graph: &Graph, report: &Term, with_messages: bool) -> Vec<String> {
    let line = |result: Term| {
        let mut blanks: Vec<Term> = Vec::new();
        let mut parts = Vec::new();
        for name in COMPARED.into_iter().chain(with_messages.then_some("resultMessage")) {
            for term in values(graph, &result, SH, name) {
                blanks.extend(
                    Some(term.clone())
                        .filter(|it| it.is_blank_node() && name != "resultPath" && !blanks.contains(it)),
                );
                parts.push(format!(
                    "{name} {}",
                    blanks.iter().position(|it| *it == term).map_or_else(
                        || if name == "resultPath" { path_text(graph, term) } else { term.to_string() },
                        |at| format!("_:{at}")
                    )
                ));
            }
        }
        parts.join("; ")
    };
    let mut lines: Vec<String> = values(graph, report, SH, "result").into_iter().map(line).collect();
    lines.sort();
    lines
}

/// What the suites compare of a validation.
#[derive(Debug, PartialEq)]
struct Outcome {
    status: i32,
    conforms: Option<Term>,
    results: Vec<String>,
}

fn validate([shapes, data]: &[PathBuf; 2]) -> Output {
    lsh(&["validate", "--shapes", text(shapes), "--data", text(data), "--format", "turtle"])
}

/// The outcome of `output`, and the one that the manifest expects.
fn outcomes(output: &Output, manifest: &Graph, expected: &Term) -> [Outcome; 2] {
    let graph = parse_turtle(&output.stdout, Path::new("/"));
    let report_class = NamedNode::new_unchecked(format!("{SH}ValidationReport"));
    let report =
        Term::from(graph.triples_for_object(&report_class).next().expect("a report").subject.into_owned());
    // The suite compares messages only where the expected report has them.
    let with_messages = values(manifest, expected, SH, "result")
        .iter()
        .any(|it| value(manifest, it, SH, "resultMessage").is_some());
    let conforms = value(manifest, expected, SH, "conforms");
    [
        Outcome {
            status: output.status,
            conforms: value(&graph, &report, SH, "conforms"),
            results: results(&graph, &report, with_messages),
        },
        Outcome {
            status: i32::from(conforms != Some(Literal::from(true).into())),
            conforms,
            results: results(manifest, expected, with_messages),
        },
    ]
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn reports_are_those_of_the_standard() {
    let seen = each_test("w3c-shacl", "manifest.ttl", |files, manifest, expected| {
        let output = validate(&files);
        if expected.is_named_node() {
            return output.says(2, &["error[E0103]"]);
        }
        let [found, expected] = outcomes(&output, manifest, &expected);
        assert_eq!(found, expected);
    });
    assert_eq!(seen, 120);
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn reports_are_those_of_the_draft_of_1_2() {
    let seen = each_test("w3c-shacl12", "manifest.ttl", |files, manifest, expected| {
        let [found, expected] = outcomes(&validate(&files), manifest, &expected);
        match EXCEPTIONS.iter().find(|(name, _)| files[0].ends_with(name)) {
            Some((_, reason)) => {
                assert_ne!(found, expected, "this is no exception any more: {reason}");
                assert_ne!(found.status, 0);
            }
            None => assert_eq!(found, expected),
        }
    });
    assert_eq!(seen, 40);
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn the_round_trip_through_scl_keeps_every_core_verdict() {
    let seen = each_test("w3c-shacl", "core/manifest.ttl", |[shapes, data], manifest, expected| {
        let folder = Folder::new().with("shapes.scl", lsh(&["scl", "--shapes", text(&shapes)]).success());
        folder.write("shapes.ttl", folder.lsh("scl shapes.scl").success());
        let conforms = value(manifest, &expected, SH, "conforms") == Some(Literal::from(true).into());
        folder
            .lsh(&format!("validate --shapes shapes.ttl --data {}", text(&data)))
            .says(i32::from(!conforms), &[]);
    });
    assert_eq!(seen, 98);
}
