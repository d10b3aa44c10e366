//! The cases in `tests/cases`, with every program run on both back ends.

use serde_json::Value;

use crate::support::{ENGINES, Folder, files_in, project, read};

const HEADER: &str =
    "prefix : <http://example.org/>; prefix ex: <http://example.org/>; shapes \"shapes.ttl\";\n";

fn each_case(kind: &str, check: impl Fn(&dyn Fn(&str) -> String, &toml::Table)) {
    let mut seen = 0;
    for file in files_in(&project("tests/cases"), "toml") {
        let table: toml::Table = read(&file).parse().expect("valid TOML");
        for case in table
            .get(kind)
            .and_then(toml::Value::as_array)
            .into_iter()
            .flatten()
            .filter_map(toml::Value::as_table)
        {
            println!("{}", case["name"]);
            check(&|key| case.get(key).and_then(toml::Value::as_str).unwrap_or_default().into(), case);
            seen += 1;
        }
    }
    assert!(seen > 0);
}

#[test]
fn programs() {
    each_case("program", |field, case| {
        let folder = Folder::new()
            .with_turtle("shapes.ttl", &field("shapes"))
            .with_turtle("data.ttl", &field("data"))
            .with("main.lsh", HEADER.to_owned() + &field("source"));
        for engine in ENGINES {
            let run = folder.lsh(&format!("run main.lsh --data data.ttl --format json --engine {engine}"));
            if case.contains_key("reject") {
                run.says(1, &["error[E02"]);
                assert_eq!(
                    run.stderr.matches("error[E02").count(),
                    run.stderr.matches("error[").count(),
                    "{}",
                    run.stderr
                );
            } else if case.contains_key("refuse") {
                run.says(1, &["error[E0301]"]);
                assert_eq!(run.stdout, "");
            } else {
                run.says(0, &[]);
                assert_eq!(run.json(), field("value").parse::<Value>().expect("valid JSON"));
            }
        }
    });
}

#[test]
fn containment() {
    each_case("contains", |field, case| {
        let folder = Folder::new().with_turtle("shapes.ttl", &field("shapes"));
        let answer = folder.lsh("contains --shapes shapes.ttl :A :B --format json").json();
        assert_eq!(answer["answer"], if case["holds"] == true.into() { "yes" } else { "no" });
        if let Some((graph, focus)) = answer["graph"].as_str().zip(answer["focus"].as_str()) {
            let folder = folder
                .with("graph.ttl", graph)
                .with_turtle("probe.ttl", &format!("[] sh:targetNode {focus} ; sh:node :A ; sh:not :B ."));
            folder.lsh("validate --shapes shapes.ttl --shapes probe.ttl --data graph.ttl").says(0, &[]);
        }
    });
}

#[test]
fn validation() {
    each_case("validate", |field, case| {
        let report = Folder::new()
            .with_turtle("graph.ttl", &field("graph"))
            .lsh("validate --shapes graph.ttl --data graph.ttl --format json")
            .json();
        assert_eq!(
            report["results"].as_array().map(|it| it.len() as i64),
            case["results"].as_integer(),
            "{report:#}"
        );
    });
}
