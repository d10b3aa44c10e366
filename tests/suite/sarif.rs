//! The SARIF that `validate`, `check` and `diff` write.

use serde_json::{Value, json};

use crate::support::{Folder, Output, lsh_in, university};

const NAMED_ITEMS: &str = ":S sh:targetClass :Item ; sh:property [ sh:path :name ; sh:minCount 1 ] .";

/// The results of the log, after checking what SARIF 2.1.0 and code hosts demand of it.
fn results(output: &Output, status: i32) -> Vec<Value> {
    assert_eq!(output.status, status, "{output:#?}");
    let log = output.json();
    assert_eq!(log["version"], "2.1.0");
    let run = &log["runs"][0];
    let rules = run["tool"]["driver"]["rules"].as_array().expect("a driver has rules");
    let results = run["results"].as_array().expect("a run has results");
    for result in results {
        assert_eq!(rules.iter().filter(|rule| rule["id"] == result["ruleId"]).count(), 1);
        assert_ne!(result["message"]["text"].as_str().expect("a result has a message"), "");
    }
    results.clone()
}

/// The rule, level, file and line of a result.
fn outline(result: &Value) -> Value {
    let place = &result["locations"][0]["physicalLocation"];
    json!([result["ruleId"], result["level"], place["artifactLocation"]["uri"], place["region"]["startLine"]])
}

fn outlines(output: &Output, status: i32) -> Value {
    results(output, status).iter().map(outline).collect()
}

#[test]
fn a_result_stands_at_its_data_and_points_to_its_constraint() {
    let shapes = ":S sh:targetClass :Item ; sh:path :name ; sh:minCount 1 ; sh:severity sh:Warning ;
        sh:message 'see [here](http://example.org/) for {0}' .";
    let folder = Folder::new().with_turtle("s.ttl", shapes).with_turtle("my dätä.ttl", "\n:a a :Item .");
    let arguments = ["validate", "--shapes", "s.ttl", "--data", "./my dätä.ttl", "--format", "sarif"];
    let results = results(&lsh_in(folder.path(), &arguments, b""), 1);
    assert_eq!(
        outline(&results[0]),
        json!(["MinCountConstraintComponent", "warning", "my%20d%C3%A4t%C3%A4.ttl", 3])
    );
    assert_eq!(results[0]["relatedLocations"][0]["physicalLocation"]["artifactLocation"]["uri"], "s.ttl");
    let text = results[0]["message"]["text"].as_str().expect("a message");
    assert!(text.ends_with(r"see \[here\](http://example.org/) for {{0}}"), "{text}");
}

#[test]
fn only_a_yes_has_no_error() {
    let folder = Folder::new()
        .with_turtle("s.ttl", NAMED_ITEMS)
        .with_turtle("js.ttl", ":J sh:targetClass :Item ; sh:js [] .")
        .with_turtle("d.ttl", ":a a :Item ; :name 'A' .")
        .with_turtle("broken.ttl", ":a :b ? .");
    let validate = |flags: &str| folder.lsh(&format!("validate --format sarif {flags}"));
    assert_eq!(outlines(&validate("--shapes s.ttl --data d.ttl"), 0), json!([]));
    assert_eq!(
        outlines(&validate("--shapes js.ttl --data d.ttl"), 3),
        json!([["W0106", "warning", "js.ttl", 2], ["E0310", "error", "js.ttl", 2]])
    );
    assert_eq!(
        outlines(&validate("--shapes s.ttl --data d.ttl broken.ttl --each"), 2),
        json!([["E0102", "error", "broken.ttl", 2]])
    );
}

#[test]
fn check_gives_each_diagnostic_with_its_columns() {
    let program = "shapes \"shapes.ttl\";\nquery { SELECT ?s { ?s a :Student } } |> map (fun r -> r.s.age)";
    let output = university().with("main.lsh", program).lsh("check main.lsh roster.lsh --format sarif");
    assert_eq!(outlines(&output, 1), json!([["E0201", "error", "main.lsh", 2]]));
    let region = &results(&output, 1)[0]["locations"][0]["physicalLocation"]["region"];
    assert!(region["startColumn"].as_u64() < region["endColumn"].as_u64(), "{region}");
}

#[test]
fn diff_gives_breaking_changes_and_advisories() {
    let added = "\n:S sh:property [ sh:path :name ; sh:maxCount 1 ] ;
        sh:property [ sh:path :size ; sh:minCount 1 ; sh:severity sh:Info ] .";
    let folder = Folder::new()
        .with_turtle("old.ttl", NAMED_ITEMS)
        .with_turtle("new.ttl", &format!("{NAMED_ITEMS}{added}"));
    assert_eq!(
        outlines(&folder.lsh("diff old.ttl new.ttl --format sarif"), 1),
        json!([["breaking-change", "error", "new.ttl", 3], ["new-advisory", "note", "new.ttl", 4]])
    );
    assert_eq!(outlines(&folder.lsh("diff new.ttl old.ttl --format sarif"), 0), json!([]));
}
