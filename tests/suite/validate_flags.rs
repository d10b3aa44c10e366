//! `lsh validate` as it is used in CI.

use serde_json::{Value, json};

use crate::support::{Folder, Output};

const NAMED_ITEMS: &str = ":S sh:targetClass :Item ; sh:property [ sh:path :name ; sh:minCount 1 ] .";

fn folder(shapes: &str, data: &str) -> Folder {
    Folder::new().with_turtle("s.ttl", shapes).with_turtle("d.ttl", data)
}

fn validate(folder: &Folder, flags: &str) -> Output {
    folder.lsh(format!("validate --shapes s.ttl --data d.ttl {flags}").trim_end())
}

/// The local names of one field of each result.
fn names(output: &Output, field: &str) -> Vec<String> {
    let report = output.json();
    let mut names = Vec::new();
    for result in report["results"].as_array().expect("a report has results") {
        let iri = result[field].as_str().expect("the field is a term");
        names.push(lsh_rdf::local_name(iri.trim_end_matches('>')).to_owned());
    }
    names
}

fn with_severity(severity: &str) -> String {
    format!(
        "[] sh:targetClass :Item ; sh:property [ sh:path :name ; sh:minCount 1 ; sh:severity {severity} ] ."
    )
}

#[test]
fn fail_on_sets_the_status_and_leaves_the_report_alone() {
    let statuses =
        [("sh:Violation", [1, 1, 1]), (":Own", [1, 1, 1]), ("sh:Warning", [0, 1, 1]), ("sh:Info", [0, 0, 1])];
    for (severity, expected) in statuses {
        let folder = folder(&with_severity(severity), ":a a :Item .");
        assert_eq!(validate(&folder, "").status, 1);
        for (level, status) in ["violation", "warning", "info"].into_iter().zip(expected) {
            let output = validate(&folder, &format!("--format json --fail-on {level}"));
            assert_eq!(output.status, status, "{severity} under {level}");
            assert_eq!(output.json()["conforms"], false);
        }
    }
}

#[test]
fn a_tolerated_warning_does_not_hide_a_skipped_constraint() {
    let shapes = format!("{} [] sh:targetClass :Item ; sh:js [] .", with_severity("sh:Warning"));
    let folder = folder(&shapes, ":a a :Item .");
    validate(&folder, "--fail-on violation").says(3, &["not everything was checked"]);
    validate(&folder, "--fail-on violation --allow-skipped").says(0, &["1 warning"]);
}

#[test]
fn results_are_ordered_by_severity() {
    let shapes = ["sh:Info", "sh:Warning", ":Own", "sh:Violation"].map(with_severity).join("\n");
    let folder = folder(&shapes, ":a a :Item .");
    assert_eq!(
        names(&validate(&folder, "--format json"), "resultSeverity"),
        ["Violation", "Own", "Warning", "Info"]
    );
    validate(&folder, "").says(1, &["1 violation, 1 own, 1 warning, 1 info"]);
}

#[test]
fn several_files_after_one_flag_are_one_graph() {
    let folder = folder(NAMED_ITEMS, ":a a :Item .").with_turtle("e.ttl", ":a :name 'A' .");
    validate(&folder, "e.ttl").says(0, &["conforms"]);
    folder.write("main.lsh", "1 + 1");
    assert_eq!(folder.lsh("run --data d.ttl main.lsh").success(), "2\n");
}

#[test]
fn each_file_gets_its_own_verdict() {
    let folder = folder(NAMED_ITEMS, ":a a :Item .")
        .with_turtle("e.ttl", ":a a :Item ; :name 'A' .")
        .with_turtle("broken.ttl", ":a :b");
    validate(&folder, "e.ttl --each")
        .says(1, &["==> d.ttl <==", "==> e.ttl <==", "2 files: 1 passed, 1 failed"]);

    let output = validate(&folder, "broken.ttl e.ttl --each --format json");
    assert_eq!(output.status, 2);
    let mut verdicts = Vec::new();
    for line in output.stdout.lines() {
        let report: Value = line.parse().expect("each line is JSON");
        verdicts.push(json!([report["file"], report["answer"], report["error"].is_string()]));
    }
    assert_eq!(
        Value::from(verdicts),
        json!([["d.ttl", "no", false], ["broken.ttl", "unknown", true], ["e.ttl", "yes", false]])
    );
    validate(&folder, "--each --format turtle").says(2, &["json"]);
}

#[test]
fn a_run_is_narrowed_to_nodes_and_shapes() {
    let shapes = format!(
        "{NAMED_ITEMS} :T sh:targetSubjectsOf :size ; sh:property [ sh:path :size ; sh:maxInclusive 5 ] .
        :Loose sh:class :Unit ."
    );
    let folder = folder(&shapes, ":a a :Item ; :size 9 . :b a :Item ; :name 'B' . :c :size 7 .");
    let failing = |flags: &str| names(&validate(&folder, &format!("--format json {flags}")), "focusNode");
    for spelling in [":a", "ex:a", "<http://example.org/a>", "http://example.org/a"] {
        assert_eq!(failing(&format!("--focus {spelling}")), ["a", "a"]);
    }
    assert_eq!(failing("--focus :b --focus :c"), ["c"]);
    assert_eq!(failing("--shape :T"), ["a", "c"]);
    assert_eq!(failing("--shape S"), ["a"]);
    assert_eq!(failing("--shape :Loose --focus :b"), ["b"]);

    validate(&folder, "--focus :b").says(0, &["1 focus node checked"]);
    validate(&folder, "--focus :nobody").says(0, &["no shape targets", "does not occur", "1 slip"]);
    validate(&folder, "--focus :nobody --strict").says(3, &["Unknown"]);
    validate(&folder, "--focus no:b").says(2, &["prefix `no:`"]);
    validate(&folder, "--shape :Lose").says(2, &["did you mean", "Loose"]);
    validate(&folder, "--shape :Loose").says(2, &["has no target"]);
}

#[test]
fn only_the_skipped_constraints_of_the_narrowed_run_count() {
    let shapes = format!("{NAMED_ITEMS} :J sh:targetNode :b ; sh:js [] .");
    let folder = folder(&shapes, ":a a :Item ; :name 'A' . :b a :Item ; :name 'B' .");
    for (flags, status) in
        [("--focus :a", 0), ("--focus :b", 3), ("--shape :S", 0), ("--shape :J --focus :a", 3)]
    {
        assert_eq!(validate(&folder, flags).status, status, "{flags}");
    }
}

#[test]
fn an_ontology_is_consulted_and_not_validated() {
    let shapes = format!("{NAMED_ITEMS} :U sh:targetObjectsOf :unit ; sh:class :Unit .");
    let data = ":a a :Tool ; :unit :kg, :euro . :shared :size 1 . _:b a :Item . _:ontology_b a :Item .";
    let ontology = ":Tool rdfs:subClassOf :Item . :kg a :Unit . :euro a :Currency . :shared a :Item .
        :sample a :Item ; :unit :parsec . _:b a :Item ; :name 'B' .";
    let folder = folder(&shapes, data).with_turtle("o.ttl", ontology);
    let mut failing = names(&validate(&folder, "--ontology o.ttl --format json"), "focusNode");
    failing.sort();
    assert_eq!(failing, ["a", "b", "euro", "ontology_b", "shared"]);
}

#[test]
fn json_has_the_place_of_each_result_and_cause() {
    let shapes = ":S sh:targetClass :Item ; sh:property [ sh:path :part ; sh:node :P ] .
        :P sh:property [ sh:path :size ; sh:datatype xsd:integer ] .";
    let folder = folder(shapes, ":a a :Item ;\n :part :p .").with_turtle("e.ttl", "\n\n:p :size 'big' .");
    let report = validate(&folder, "e.ttl --format json").json();
    let place = |result: &Value| json!([result["dataFile"], result["dataLine"]]);
    assert_eq!(place(&report["results"][0]), json!(["d.ttl", 3]));
    assert_eq!(place(&report["results"][0]["causes"][0]), json!(["e.ttl", 4]));
}

#[test]
fn many_values_of_one_node_are_located_in_linear_time() {
    let values = 50_000;
    let data: String = (0..values).map(|n| format!("<a:s> <a:p> <a:{n}> .\n")).collect();
    let shapes = "[] sh:targetNode <a:s> ; sh:path <a:p> ; sh:nodeKind sh:Literal .";
    let report = validate(&folder(shapes, "").with("d.ttl", data), "--format json").json();
    for n in 0..values {
        let result = &report["results"][n];
        assert_eq!(result["value"], format!("<a:{}>", result["dataLine"].as_u64().expect("a line") - 1));
    }
}
