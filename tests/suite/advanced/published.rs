//! The tests that four engines have published for the Advanced Features, which have no suite of the W3C.

use std::path::{Path, PathBuf};

use lsh_rdf::vocab::{RDF, SH};
use oxrdf::graph::CanonicalizationAlgorithm;
use oxrdf::vocab::rdf;
use oxrdf::{Graph, NamedNode, NamedOrBlankNode, Term, Triple};

use crate::manifest::{MF, each_entry, value, values};
use crate::support::{Folder, Output, files_in, lsh, parse_turtle, public_data, read, text};
use crate::w3c_shacl::results;

const DASH: &str = "http://datashapes.org/dash#";

/// The cases in which lsh parts from the engine that published them, each with the reason.
const EXCEPTIONS: [(&str, &str); 0] = [];

struct Case {
    name: String,
    outcome: Result<(), String>,
}

fn expect<T: PartialEq + std::fmt::Debug>(found: T, expected: T, output: &Output) -> Result<(), String> {
    if found == expected { Ok(()) } else { Err(format!("{found:?} is not {expected:?}\n{output:?}")) }
}

fn instances(graph: &Graph, class: &str) -> Vec<Term> {
    graph.subjects_for_predicate_object(rdf::TYPE, &NamedNode::new_unchecked(class)).map(Term::from).collect()
}

fn check_report(file: &Path, manifest: &Graph, expected: &Term) -> Result<(), String> {
    let output = lsh(&["validate", "--shapes", text(file), "--data", text(file), "--format", "turtle"]);
    let graph = parse_turtle(&output.stdout, Path::new("/"));
    let report =
        instances(&graph, &format!("{SH}ValidationReport")).pop().ok_or_else(|| format!("{output:?}"))?;
    expect(value(&graph, &report, SH, "conforms"), value(manifest, expected, SH, "conforms"), &output)?;
    expect(results(&graph, &report, false), results(manifest, expected, false), &output)
}

fn apply_rules(files: &[PathBuf]) -> Output {
    let mut arguments = vec!["rules", "--emit", "derived"];
    for file in files {
        arguments.extend(["--shapes", text(file), "--data", text(file)]);
    }
    lsh(&arguments)
}

fn check_derived(files: &[PathBuf], mut expected: Graph) -> Result<(), String> {
    let output = apply_rules(files);
    let mut found = parse_turtle(&output.stdout, Path::new("/"));
    found.canonicalize(CanonicalizationAlgorithm::Unstable);
    expected.canonicalize(CanonicalizationAlgorithm::Unstable);
    expect((output.status, found), (0, expected), &output)
}

/// The value of the expression becomes the one focus node of a shape that nothing conforms to.
fn check_function(file: &Path, expression: &Term, expected: &Term) -> Result<(), String> {
    let shape = format!("[] sh:targetNode [ sh:sparqlExpr {expression} ] ; sh:in () .");
    let folder = Folder::new().with("shapes.ttl", read(file) + &shape);
    let output = folder.lsh("validate --shapes shapes.ttl --data shapes.ttl --format json");
    expect(output.json()["results"][0]["focusNode"].as_str(), Some(&expected.to_string()), &output)
}

/// The triple that `node` describes.
fn reified(graph: &Graph, node: &Term) -> Triple {
    let [subject, predicate, object] =
        ["subject", "predicate", "object"].map(|name| value(graph, node, RDF, name).expect("a term"));
    let subject = NamedOrBlankNode::try_from(subject).expect("a resource");
    Triple::new(subject, NamedNode::try_from(predicate).expect("an IRI"), object)
}

/// The cases of a file in TopBraid's format, which is shapes, data and expectation at once.
fn dash_cases(file: &Path) -> Vec<Result<(), String>> {
    let graph = parse_turtle(&read(file), file);
    let expected = |case: &Term| values(&graph, case, DASH, "expectedResult");
    let mut outcomes = Vec::new();
    for case in instances(&graph, &format!("{DASH}GraphValidationTestCase")) {
        outcomes.push(check_report(file, &graph, &expected(&case)[0]));
    }
    for case in instances(&graph, &format!("{DASH}InferencingTestCase")) {
        let mut files = vec![file.to_owned()];
        // This import is not a file's IRI, so the file must be given.
        if read(file).contains("owl:imports <http://datashapes.org/shasf/tests/rules/triple/person>") {
            files.push(file.with_file_name("person.ttl"));
        }
        outcomes
            .push(check_derived(&files, expected(&case).iter().map(|node| reified(&graph, node)).collect()));
    }
    for case in instances(&graph, &format!("{DASH}FunctionTestCase")) {
        let expression = value(&graph, &case, DASH, "expression").expect("an expression");
        outcomes.push(check_function(file, &expression, &expected(&case)[0]));
    }
    outcomes
}

fn purrdf_case(folder: &Path) -> Result<(), String> {
    let input = files_in(folder, "trig").pop().unwrap_or_else(|| folder.join("input.ttl"));
    let expected = folder.join("expected-inferred.ttl");
    if expected.exists() {
        return check_derived(&[input], parse_turtle(&read(&expected), &expected));
    }
    let output = apply_rules(&[input]);
    let is_refused =
        output.stderr.contains("may never stop") || output.stderr.contains("this rule is left out");
    expect((output.status != 0, is_refused), (true, true), &output)
}

fn all_cases() -> Vec<Case> {
    let root = public_data("shacl-af");
    let name = |path: &Path| text(path.strip_prefix(&root).expect("a path in the suite")).to_owned();
    let mut cases = Vec::new();
    let mut folders = vec![root.join("topbraid"), root.join("pyshacl")];
    while let Some(folder) = folders.pop() {
        folders.extend(files_in(&folder, "").into_iter().filter(|path| path.is_dir()));
        for file in files_in(&folder, "ttl") {
            cases.extend(dash_cases(&file).into_iter().map(|outcome| Case { name: name(&file), outcome }));
        }
    }
    each_entry(&root.join("shacl-engine/manifest.ttl"), &mut |graph, entry| {
        let file = crate::manifest::file_of(entry).with_extension("ttl");
        let expected = value(graph, entry, MF, "result").expect("a result");
        cases.push(Case { name: name(&file), outcome: check_report(&file, graph, &expected) });
    });
    for folder in files_in(&root.join("purrdf"), "").into_iter().filter(|path| path.is_dir()) {
        cases.push(Case { name: name(&folder), outcome: purrdf_case(&folder) });
    }
    cases
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn every_case_passes_or_is_an_exception() {
    let cases = all_cases();
    assert_eq!(cases.len(), 26);
    let mut failed = Vec::new();
    for Case { name, outcome } in &cases {
        if let Err(difference) = outcome {
            println!("{name}: {difference}");
            failed.push(name.as_str());
        }
    }
    assert_eq!(failed, EXCEPTIONS.map(|(name, _)| name));
}
