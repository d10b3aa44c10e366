//! `owl:imports` of local files.

use lambda_shacl::{Answer, Compiler, Data, MemoryLoader};

use crate::support::{Folder, TURTLE, text};

const IMPORTS: &str = "<http://www.w3.org/2002/07/owl#imports>";
const NAMED: &str =
    ":S sh:targetClass :Item ; sh:property [ sh:path :name ; sh:minCount 1 ; sh:maxCount 1 ] .";

/// The shapes are two imports away, in another folder, and import what imports them.
fn project() -> Folder {
    Folder::new()
        .with_turtle("app/shapes.ttl", &format!("<> {IMPORTS} <parts/first%20part.ttl#> ."))
        .with_turtle("app/parts/first part.ttl", &format!("<> {IMPORTS} <../../common/item.ttl>, <> ."))
        .with_turtle("common/item.ttl", &format!("<> {IMPORTS} <../app/shapes.ttl> . {NAMED}"))
        .with_turtle("data.ttl", ":a a :Item .")
}

#[test]
fn each_imported_file_is_read_once() {
    for shapes in ["app/shapes.ttl", "app/shapes.ttl common/item.ttl"] {
        let report = project().lsh(&format!("validate --data data.ttl --shapes {shapes}"));
        report.says(1, &["at common/item.ttl:2", "1 violation, from 1 constraint."]);
        assert_eq!(report.stderr, "");
    }
}

#[test]
fn a_relative_import_is_found_under_any_base() {
    let folder = project().with_turtle("main.ttl", &format!("<> {IMPORTS} <common/item.ttl> ."));
    for base in ["http://example.org/grid", "http://example.org/a/b/"] {
        folder
            .lsh(&format!("validate --data data.ttl --shapes main.ttl --base {base}"))
            .says(1, &["1 violation"]);
    }
}

/// This is how a store's copy of its shapes says that it has all that they import.
#[test]
fn a_file_does_not_import_the_version_that_it_is() {
    let shapes = format!(
        "<> {IMPORTS} <common/item.ttl> ; <http://www.w3.org/2002/07/owl#versionIRI> <common/item.ttl> ."
    );
    let folder = project().with_turtle("main.ttl", &format!("{shapes} :T sh:targetClass :Item ."));
    assert_eq!(
        folder.lsh("validate --data data.ttl --shapes main.ttl").success(),
        "The data conforms (1 focus node checked).\n"
    );
}

#[test]
fn an_import_that_is_not_at_hand_is_a_slip() {
    let folder = project();
    let validate = |import: &str| {
        folder.write("shapes.ttl", format!("{TURTLE}<> {IMPORTS} {import} . :T sh:targetClass :Item ."));
        folder.lsh("validate --shapes shapes.ttl --data data.ttl")
    };
    for import in [
        "<absent.ttl>",
        "<common>",
        "<->",
        "<http://example.org/common/item.ttl>",
        "<file://host/common/item.ttl>",
    ] {
        validate(import).says(0, &["W0103", "1 slip"]);
    }
    validate(&format!("<file://{}/common/item.ttl>", text(folder.path()))).says(1, &["1 violation"]);
    folder.write("damaged.ttl", "<a> <b>");
    validate("<damaged.ttl>").says(2, &["damaged.ttl:1"]);
}

#[test]
fn a_version_iri_names_a_file_that_is_given() {
    let folder = project()
        .with_turtle("main.ttl", &format!("<> {IMPORTS} <http://example.org/items/1.0> ."))
        .with_turtle(
            "items.ttl",
            &format!(
                ":items <http://www.w3.org/2002/07/owl#versionIRI> <http://example.org/items/1.0> . {NAMED}"
            ),
        );
    assert_eq!(folder.lsh("validate --data data.ttl --shapes main.ttl items.ttl").stderr, "");
}

#[test]
fn a_compiled_program_carries_the_imports() {
    let program = "query { SELECT ?s { ?s a :Item } } |> map (fun row -> row.s.name)";
    let folder = project()
        .with("app/main.lsh", format!("shapes \"shapes.ttl\"; {program}"))
        .with("app/parts/bare.lsh", program);
    for build in
        ["build app/main.lsh -o main.lshc", "build app/parts/bare.lsh --shapes app/shapes.ttl -o main.lshc"]
    {
        folder.lsh(build).success();
        let elsewhere = Folder::new()
            .with(
                "deep/er/main.lshc",
                std::fs::read(folder.path().join("main.lshc")).expect("a compiled program"),
            )
            .with_turtle("data.ttl", ":a a :Item ; :name 'A' .");
        let run = elsewhere.lsh("run deep/er/main.lshc --data data.ttl");
        assert_eq!((&*run.stderr, run.stdout.contains('A')), ("", true), "{build}");
    }
}

#[test]
fn imports_come_through_the_loader() {
    let files = MemoryLoader::new()
        .with("shapes/main.ttl", format!("<> {IMPORTS} <../item.ttl> ."))
        .with("item.ttl", format!("{TURTLE}{NAMED}"))
        .with("data.ttl", format!("{TURTLE}:a a :Item ."));
    let shapes = Compiler::new(files.clone()).shapes(["shapes/main.ttl"]).expect("readable shapes");
    assert_eq!(
        shapes.validate(&Data::from_files(files, ["data.ttl"])).expect("a report").answer(),
        Answer::No
    );
}
