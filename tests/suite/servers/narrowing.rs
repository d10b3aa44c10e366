//! A server only narrows down the nodes to validate. Whatever it has made of the data, lsh finds the same results
//! as it does by validating every targeted node on that server.

use super::awkward::{TESTS, all_literals, case, padding};
use super::comparison::results;
use super::{SERVERS, Server};
use crate::support::{Folder, cases};

/// `shapes`, with a constraint beside each target that never fails. It could give results that do not affect
/// conformance, so every targeted node is validated.
fn without_narrowing(shapes: &str) -> String {
    let remark = "sh:property [ sh:path :never ; sh:maxCount 0 ; sh:severity sh:Debug ]";
    shapes.replace(" sh:target", &format!(" {remark} ; sh:target"))
}

/// The results that narrowing loses on `server`, and how many results there are.
fn lost_results(server: &Server, shapes: &str, data: &str) -> (Vec<String>, usize) {
    let url = server.serve(data);
    let [all, narrowed] = [&without_narrowing(shapes), shapes].map(|shapes| {
        let folder = Folder::new().with_turtle("shapes.ttl", shapes);
        folder.lsh(&format!("validate --shapes shapes.ttl --format json --endpoint {url}"))
    });
    let all = results(&all, true);
    let mut narrowed = results(&narrowed, true);
    let mut lost = Vec::new();
    for result in &all {
        match narrowed.binary_search(result) {
            Ok(position) => drop(narrowed.remove(position)),
            Err(_) => lost.push(result.clone()),
        }
    }
    lost.extend(narrowed.iter().map(|result| format!("only with narrowing: {result}")));
    (lost, all.len())
}

fn all_values() -> Vec<&'static str> {
    [&all_literals()[..], &[":a", ":b", ":é", ":n"]].concat()
}

/// Validates `data` against a shape for each of `constraints`.
fn loses_nothing(target: &str, constraints: &[String], data: &str) {
    let mut shapes = String::new();
    for (number, constraint) in constraints.iter().enumerate() {
        shapes += &format!(":S{number} {target} ; sh:node [ {constraint} ] .\n");
    }
    let mut failures = Vec::new();
    for server in &SERVERS {
        let (lost, results) = lost_results(server, &shapes, data);
        assert!(results > constraints.len(), "{} gave {results} results", server.name);
        failures.extend(lost.iter().take(20).map(|result| format!("{}: {result}", server.name)));
    }
    assert!(failures.is_empty(), "{shapes}\n{data}\n{}", failures.join("\n"));
}

/// Each of the tests, and its negation.
fn signed_tests() -> Vec<String> {
    TESTS.iter().flat_map(|test| [test.to_string(), format!("sh:not [ {test} ]")]).collect()
}

fn one_subject_for_each_value() -> String {
    let mut data = ":a a :C .\n".to_owned();
    for (number, value) in all_values().iter().enumerate() {
        data += &format!(":s{number} a :T ; :p {value} .\n");
    }
    data + ":blank a :T ; :p [] .\n"
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn no_test_on_a_value_loses_a_node() {
    let mut constraints = Vec::new();
    for test in signed_tests() {
        constraints.push(format!("sh:property [ sh:path :p ; {test} ]"));
        constraints.push(format!(
            "sh:property [ sh:path :p ; sh:qualifiedValueShape [ {test} ] ; sh:qualifiedMinCount 1 ]"
        ));
    }
    loses_nothing("sh:targetClass :T", &constraints, &one_subject_for_each_value());
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn no_scan_for_values_loses_a_node() {
    let constraints: Vec<String> =
        signed_tests().iter().map(|test| format!("sh:property [ sh:path :p ; {test} ]")).collect();
    let data = one_subject_for_each_value() + &padding("a :T");
    loses_nothing("sh:targetClass :T", &constraints, &data);
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn no_test_on_a_focus_node_loses_it() {
    loses_nothing("sh:targetObjectsOf :p", &signed_tests(), &one_subject_for_each_value());
    loses_nothing("sh:targetSubjectsOf :p", &signed_tests(), ":a :p 1 . :é :p 1 . [] :p 1 .");
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn no_step_back_from_a_literal_loses_a_node() {
    let data = one_subject_for_each_value() + ":t a :T ; :p \"x\"@en-gb . :u a :T ; :p \"x\"^^xsd:string .";
    for (target, path) in [
        ("sh:targetObjectsOf :p", "[ sh:inversePath :p ]"),
        ("sh:targetClass :T", "( :p [ sh:inversePath :p ] )"),
    ] {
        let mut constraints = Vec::new();
        for demand in ["sh:minCount 2", "sh:maxCount 1", "sh:hasValue :s0", "sh:not [ sh:in ( :t :u ) ]"] {
            let property = format!("sh:property [ sh:path {path} ; {demand} ]");
            constraints.push(format!("sh:or ( [ {property} ] [ sh:class :C ] )"));
            constraints.push(property);
        }
        loses_nothing(target, &constraints, &data);
    }
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn no_count_of_similar_values_loses_a_node() {
    let mut data = ":both a :T ; :p \"x\"@en-GB, \"x\"@en-gb, \"x\"@EN-GB .\n".to_owned();
    for (number, values) in all_values().windows(2).enumerate() {
        data +=
            &format!(":s{number} a :T ; :p {} . :t{number} a :T ; :p {} .\n", values.join(", "), values[0]);
    }
    let mut constraints = Vec::new();
    for count in ["sh:minCount 2", "sh:maxCount 1", "sh:uniqueLang true"] {
        let property = format!("sh:property [ sh:path :p ; {count} ]");
        constraints.push(format!("sh:or ( [ {property} ] [ sh:class :C ] )"));
        constraints.push(format!("sh:not [ {property} ]"));
        constraints.push(property);
    }
    loses_nothing("sh:targetClass :T", &constraints, &data);
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn random_shapes_lose_no_node() {
    let mut failures = Vec::new();
    let mut found = 0;
    for seed in cases(40) {
        let case = case(!seed);
        let data =
            if seed % 4 == 0 { case.data.clone() + &padding("a :C ; :p :pad0") } else { case.data.clone() };
        for server in &SERVERS {
            let (lost, results) = lost_results(server, &case.shapes, &data);
            found += results;
            if let Some(first) = lost.first() {
                failures
                    .push(format!("seed {seed} on {}: {first}\n{}\n{}", server.name, case.shapes, case.data));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(found > 0);
}
