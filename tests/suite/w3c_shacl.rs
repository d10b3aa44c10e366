//! The W3C SHACL test suite: whole reports, and the same verdicts after a round trip through SCL.

use std::path::{Path, PathBuf};

use lsh_rdf::vocab::{RDF, SH};
use oxrdf::{Graph, Literal, NamedNode, Term};

use crate::manifest::{MF, each_entry, file_of, members, value, values};
use crate::support::{Folder, lsh, parse_turtle, public_data, text};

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

fn each_test(manifest: &str, mut check: impl FnMut([PathBuf; 2], &Graph, Term)) -> usize {
    let mut seen = 0;
    each_entry(&public_data("w3c-shacl").join(manifest), &mut |graph, entry| {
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
fn results(graph: &Graph, report: &Term, with_messages: bool) -> Vec<String> {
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
                    blanks
                        .iter()
                        .position(|it| *it == term)
                        .map_or_else(|| path_text(graph, term), |at| format!("_:{at}"))
                ));
            }
        }
        parts.join("; ")
    };
    let mut lines: Vec<String> = values(graph, report, SH, "result").into_iter().map(line).collect();
    lines.sort();
    lines
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn reports_are_those_of_the_standard() {
    let seen = each_test("manifest.ttl", |[shapes, data], manifest, expected| {
        let output =
            lsh(&["validate", "--shapes", text(&shapes), "--data", text(&data), "--format", "turtle"]);
        if expected.is_named_node() {
            return output.says(2, &["error[E0103]"]);
        }
        let graph = parse_turtle(&output.stdout, Path::new("/"));
        let report = Term::from(
            graph
                .triples_for_predicate(&NamedNode::new_unchecked(format!("{SH}conforms")))
                .next()
                .expect("a report")
                .subject
                .into_owned(),
        );
        // The suite compares messages only where the expected report has them.
        let with_messages = values(manifest, &expected, SH, "result")
            .iter()
            .any(|it| value(manifest, it, SH, "resultMessage").is_some());
        assert_eq!(results(&graph, &report, with_messages), results(manifest, &expected, with_messages));
        let conforms = value(manifest, &expected, SH, "conforms");
        assert_eq!(value(&graph, &report, SH, "conforms"), conforms);
        assert_eq!(output.status, i32::from(conforms != Some(Literal::from(true).into())));
    });
    assert_eq!(seen, 120);
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn the_round_trip_through_scl_keeps_every_core_verdict() {
    let seen = each_test("core/manifest.ttl", |[shapes, data], manifest, expected| {
        let folder = Folder::new().with("shapes.scl", lsh(&["scl", "--shapes", text(&shapes)]).success());
        folder.write("shapes.ttl", folder.lsh("scl shapes.scl").success());
        let conforms = value(manifest, &expected, SH, "conforms") == Some(Literal::from(true).into());
        folder
            .lsh(&format!("validate --shapes shapes.ttl --data {}", text(&data)))
            .says(i32::from(!conforms), &[]);
    });
    assert_eq!(seen, 98);
}
