//! `lsh build`, and running what it wrote.

use lsh_compiler::{Code, Compiler, MemoryLoader};

use crate::support::{ENGINES, Folder, files_in, lsh, project, read, text, university};

fn bytes(folder: &Folder, name: &str) -> Vec<u8> {
    std::fs::read(folder.path().join(name)).expect("the file was written")
}

#[test]
fn a_compiled_program_needs_only_its_data() {
    let built = university();
    built.lsh("build roster.lsh").success();
    let data = read(project("examples/university/data.ttl"));
    let elsewhere =
        Folder::new().with("app/renamed", bytes(&built, "roster.lshc")).with("app/data.ttl", data);
    for engine in ENGINES {
        assert_eq!(
            elsewhere.lsh(&format!("run app/renamed --engine {engine}")).success(),
            built.lsh("run roster.lsh").success()
        );
    }
    let elsewhere = elsewhere.with_turtle("bad.ttl", ":dave a :Person .");
    elsewhere
        .lsh("run app/renamed --data bad.ttl")
        .says(1, &["E0301", "roster.lsh:12", "shapes.ttl:7", "greet row.s"]);
    elsewhere.lsh("run app/renamed --shapes bad.ttl").says(2, &["carries its own"]);
}

#[test]
fn imports_hierarchies_contexts_and_replaced_shapes_are_carried() {
    let shapes = r#"{"@context": "http://example.org/c", "@id": "ex:S", "sh:targetClass": {"@id": "ex:Person"},
        "sh:property": {"sh:path": {"@id": "ex:name"}, "sh:minCount": 1}}"#;
    let built = Folder::new()
        .with("src/main.lsh", "import \"../lib/names.lsh\"; shapes \"absent.ttl\"; names")
        .with(
            "lib/names.lsh",
            "prefix : <http://example.org/>; hierarchy \"classes.ttl\";\n\
            let names = query { SELECT ?s { ?s a :Student } } |> flat_map (fun r -> r.s.name);",
        )
        .with_turtle("lib/classes.ttl", ":Student rdfs:subClassOf :Person .")
        .with("s.jsonld", shapes)
        .with(
            "c.json",
            r#"{"@context": {"ex": "http://example.org/", "sh": "http://www.w3.org/ns/shacl#"}}"#,
        );
    built
        .lsh("build src/main.lsh -o a.lshc --shapes s.jsonld --context http://example.org/c=c.json")
        .success();
    let elsewhere = Folder::new()
        .with("a.lshc", bytes(&built, "a.lshc"))
        .with_turtle("d.ttl", ":bob a :Student ; :name \"Bob\" .");
    assert_eq!(elsewhere.lsh("run a.lshc --data d.ttl").success(), "Bob\n");
}

#[test]
fn a_failed_build_overwrites_nothing() {
    let folder = Folder::new().with("bad.lsh", "1 + \"a\"").with("good.lsh", "1").with("bad.lshc", "earlier");
    folder.lsh("build bad.lsh").says(1, &["E0200"]);
    folder.lsh("build good.lsh -o good.lsh").says(2, &["is no .lshc file"]);
    assert_eq!([bytes(&folder, "bad.lshc"), bytes(&folder, "good.lsh")], [&b"earlier"[..], b"1"]);
}

#[test]
fn damage_anywhere_is_noticed_or_harmless() {
    let whole = Compiler::new(MemoryLoader::new().with("a.lsh", "6 * 7")).build("a.lsh").expect("it checks");
    let check = |bytes: &[u8]| Compiler::new(MemoryLoader::new().with("a.lshc", bytes)).check("a.lshc");
    let code = |bytes: &[u8]| check(bytes).err().and_then(|errors| Some(errors.iter().next()?.code));
    assert_eq!(code(&whole), None);
    for at in 0..whole.len() {
        assert_eq!(code(&whole[..at]), Some(Code::DamagedProgram), "cut at {at}");
        let mut flipped = whole.clone();
        flipped[at] ^= 0x40;
        // gzip's checksum leaves out its time stamp and the like.
        match check(&flipped) {
            Ok(program) => assert_eq!(program.result_type().to_string(), "int"),
            Err(_) => assert_eq!(code(&flipped), Some(Code::DamagedProgram), "flipped at {at}"),
        }
    }
    let newer = check(b"\x89lshc 99\n").expect_err("the format is unknown").to_string();
    assert!(newer.contains("format 99") && newer.contains("upgrade"), "{newer}");
}

/// These files are never rebuilt: each stands for what users have stored.
#[test]
fn every_released_format_still_runs() {
    let files = files_in(&project("tests/formats"), "lshc");
    assert!(!files.is_empty());
    for file in files {
        let rows =
            lsh(&["run", text(&file), "--data", "examples/university/data.ttl", "--format", "json"]).json();
        assert_eq!(
            rows[0],
            serde_json::json!({ "greeting": "Hello, Bob", "credits": 6, "advisor": "Alice", "age": 27 })
        );
    }
}
