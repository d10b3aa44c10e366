//! The programs of `examples/recipes`, each run by the command in its heading.

use serde_json::json;

use crate::support::{ENGINES, Folder, Output, files_in, project, read};

/// A copy of the recipes.
fn recipes() -> Folder {
    let folder = Folder::new();
    for entry in project("examples/recipes").read_dir().expect("a folder").flatten() {
        folder.write(&entry.file_name().to_string_lossy(), read(entry.path()));
    }
    folder
}

/// The arguments of the command that the recipe `name` shows.
fn command(name: &str) -> String {
    let source = read(project("examples/recipes").join(name));
    source.lines().find_map(|line| line.strip_prefix("#   lsh ")).expect("a command in the heading").into()
}

fn run(name: &str) -> Output {
    let [output, from_store] =
        ENGINES.map(|engine| recipes().lsh(&format!("{} --engine {engine}", command(name))));
    assert_eq!((&output.stdout, &output.stderr), (&from_store.stdout, &from_store.stderr));
    output
}

/// What the recipe `name` writes, which must come without any warning.
fn output_of(name: &str) -> String {
    let output = run(name);
    assert_eq!(output.stderr, "");
    output.success()
}

fn check_edited(name: &str, from: &str, to: &str) -> Output {
    let source = read(project("examples/recipes").join(name));
    assert!(source.contains(from));
    recipes().with(name, source.replace(from, to)).lsh(&format!("check {name}"))
}

fn assert_conforms(graph: &str, shapes: &str) {
    recipes()
        .with("out.ttl", graph)
        .lsh(&format!("validate --strict --shapes {shapes} --data out.ttl"))
        .success();
}

#[test]
fn the_manual_lists_every_recipe_with_its_command() {
    let page = read(project("spec/recipes.md"));
    for path in files_in(&project("examples/recipes"), "lsh") {
        let command = command(&path.file_name().unwrap_or_default().to_string_lossy());
        assert!(page.contains(&format!("`lsh {command}`")), "{command}");
    }
}

#[test]
fn a_report_with_arguments() {
    let expected = "\
title           modified    files  size
--------------  ----------  -----  ------
Street trees    2025-03-14  2      7.6 MB
Bicycle counts  2021-11-30  0      0.0 MB
";
    assert_eq!(output_of("report.lsh"), expected);
    for narrowing in ["since=2022-01-01", "keyword=nature"] {
        let rows =
            recipes().lsh(&format!("run report.lsh --format csv --arg publisher=:city --arg {narrowing}"));
        assert_eq!(rows.success(), "title,modified,files,size\nStreet trees,2025-03-14,2,7.6 MB\n");
    }
}

#[test]
fn csv_to_rdf() {
    let graph = output_of("from_csv.lsh");
    assert!(graph.contains(":play%20areas a dcat:Dataset") && graph.contains("\"Playgrounds, by district\""));
    assert_eq!(graph.matches("dcat:byteSize").count(), 1);
    assert_conforms(&graph, "import.shapes.ttl");
    check_edited("from_csv.lsh", "title : string", "title : string option")
        .says(1, &["dct:title needs at least 1"]);
    check_edited("from_csv.lsh", "Integer option", "int option")
        .says(1, &["the type `datatype xsd:integer`"]);
}

#[test]
fn a_migration() {
    let graph = output_of("migrate.lsh");
    assert_eq!((graph.matches("a schema:Dataset").count(), graph.matches("schema:license").count()), (3, 2));
    assert_conforms(&graph, "schema.shapes.ttl");
    check_edited("migrate.lsh", "schema:name ?title ;", "").says(1, &["E0209", "this input conforms"]);
}

#[test]
fn an_html_page() {
    let page = output_of("page.lsh");
    assert!(page.starts_with("<!DOCTYPE html>\n") && page.contains("<h1>Datasets</h1>"), "{page}");
    assert!(page.contains("<b>Particles &lt;10 µm</b> by Air &amp; Water Lab"), "{page}");
    assert!(page.contains(r#"<a href="http://example.org/files/air?year=2025&amp;as=csv">"#), "{page}");
}

#[test]
fn json_for_an_api() {
    let trees = json!({
        "@id": "http://example.org/catalogue/trees",
        "title": "Street trees",
        "last-modified": "2025-03-14",
        "publisher": { "@id": "http://example.org/catalogue/city", "name": "City office" },
        "license": "http://example.org/licences/open",
        "keywords": ["nature", "streets"],
    });
    assert_eq!(run("api.lsh").json(), json!({ "total": 3, "next": null, "items": [trees] }));
    assert_eq!(recipes().lsh("run api.lsh --format json").json()["next"], "?page=2&per_page=2");
}

#[test]
fn a_comparison_of_two_releases() {
    let expected = r#"id                                    change
------------------------------------  --------------------------------------
http://example.org/catalogue/air      added
http://example.org/catalogue/parking  removed
http://example.org/catalogue/trees    renamed from "Trees" to "Street trees"
http://example.org/catalogue/trees    updated on 2025-03-14
"#;
    assert_eq!(output_of("compare.lsh"), expected);
}

#[test]
fn a_check_for_ci() {
    run("ci.lsh")
        .says(1, &["Bicycle counts has no licence", "Bicycle counts was last updated 1309 days ago"]);
    let without_bikes =
        read(project("examples/recipes/catalogue.ttl")).replace(":bikes a dcat:Dataset ;", ":bikes");
    let repaired = recipes().with("catalogue.ttl", without_bikes).lsh(&command("ci.lsh"));
    assert_eq!(repaired.success(), "all 2 datasets pass\n");
}
