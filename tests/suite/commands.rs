//! What the commands print, beyond what the manual shows.

use serde_json::json;

use crate::support::{ENGINES, Folder, Output};

fn validate(graph: &str, flags: &str) -> Output {
    Folder::new()
        .with_turtle("graph.ttl", graph)
        .lsh(format!("validate --shapes graph.ttl --data graph.ttl {flags}").trim())
}

#[test]
fn text_stays_text_in_every_format() {
    let folder = Folder::new().with(
        "main.lsh",
        r#"[{ a = "=1+1", b = -2, c = "x,\"y\"\n\u001B[2J", d = [1, 2], e = (none : int option) }]"#,
    );
    assert_eq!(
        folder.lsh("run main.lsh --format csv").success(),
        "a,b,c,d,e\n'=1+1,-2,\"x,\"\"y\"\"\n\x1b[2J\",\"[1,2]\",\n"
    );
    assert_eq!(
        folder.lsh("run main.lsh --format json").json(),
        json!([{ "a": "=1+1", "b": -2, "c": "x,\"y\"\n\x1b[2J", "d": [1, 2], "e": null }])
    );
    assert!(folder.lsh("run main.lsh").success().ends_with("=1+1  -2  x,\"y\"\\n\\u001B[2J  [1, 2]  none\n"));
    assert_eq!(
        folder.with("main.lsh", "nil[{ a : int, b : int }]").lsh("run main.lsh --format csv").success(),
        "a,b\n"
    );
}

#[test]
fn print_keeps_out_of_machine_readable_output() {
    let folder = Folder::new().with("main.lsh", "print \"one\"; 2");
    assert_eq!(folder.lsh("run main.lsh").success(), "one\n2\n");
    let output = folder.lsh("run main.lsh --format json");
    assert_eq!([output.stdout, output.stderr], ["2\n", "one\n"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_closed_pipe_is_no_error_but_a_full_disk_is() {
    let folder = Folder::new().with("main.lsh", "range 0 1000000");
    let shell = |rest: &str| {
        std::process::Command::new("bash")
            .current_dir(folder.path())
            .args(["-o", "pipefail", "-c", &format!("\"$0\" run main.lsh {rest}"), env!("CARGO_BIN_EXE_lsh")])
            .output()
            .expect("bash runs")
    };
    let (piped, full) = (shell("| head -1"), shell("> /dev/full"));
    assert_eq!((piped.status.code(), &piped.stdout[..], &piped.stderr[..]), (Some(0), &b"0\n"[..], &b""[..]));
    assert_eq!(
        (full.status.code(), String::from_utf8_lossy(&full.stderr).contains("E0306")),
        (Some(2), true)
    );
}

#[test]
fn imports_bring_definitions_shapes_and_prefixes() {
    let helpers = "prefix my: <http://example.org/>; shapes \"shapes.ttl\"; hierarchy \"classes.ttl\"; shape Named = has my:name [1..1] string; let name (x : Named) = x.my:name; let _own = 1; head nil";
    let folder = Folder::new().with("lib/helpers.lsh", helpers).with("main.lsh", "import \"lib/helpers.lsh\"; data \"data.ttl\"; query { SELECT ?x { ?x a my:Sub } } |> map (fun r -> name (r.x : Named))");
    let folder = folder.with_turtle("lib/shapes.ttl", ":S sh:targetClass :C ; sh:property [ sh:path :name ; sh:minCount 1 ; sh:maxCount 1 ; sh:datatype xsd:string ] .");
    let folder = folder
        .with_turtle("lib/classes.ttl", ":Sub rdfs:subClassOf :Mid . :Mid rdfs:subClassOf :C .")
        .with_turtle("data.ttl", ":a a :Sub ; :name \"A\" .");
    ENGINES.iter().for_each(|engine| {
        assert_eq!(folder.lsh(&format!("run main.lsh --engine {engine}")).success(), "A\n")
    });
    let folder = folder.with_turtle("data.ttl", ":a a :Sub .");
    folder.lsh("run main.lsh").says(1, &["E0301"]);
    folder.with("main.lsh", "import \"lib/helpers.lsh\"; _own").lsh("check main.lsh").says(1, &["E0004"]);
}

#[test]
fn the_store_is_checked_for_the_literals_that_it_rewrites() {
    let source = "prefix : <http://example.org/>; shapes \"graph.ttl\"; data \"graph.ttl\";
        query { SELECT ?x { ?x a :C } } |> map (fun r -> [str (r.x.small : datatype xsd:byte), str (datatype_of r.x.small), str (length r.x*.same)])";
    let graph = ":S sh:targetClass :C ; sh:property [ sh:path :small ; sh:minCount 1 ; sh:maxCount 1 ; sh:datatype xsd:byte ] . :a a :C ; :same 1, 01 ; :small";
    let folder = Folder::new()
        .with("main.lsh", source)
        .with_turtle("graph.ttl", &format!("{graph} \"07\"^^xsd:byte ."));
    assert_eq!(
        folder.lsh("run main.lsh --format json").json(),
        json!([["07", "http://www.w3.org/2001/XMLSchema#byte", "2"]])
    );
    assert_eq!(
        folder.lsh("run main.lsh --format json --engine store").json(),
        json!([["7", "http://www.w3.org/2001/XMLSchema#integer", "1"]])
    );
    folder
        .with_turtle("graph.ttl", &format!("{graph} \"300\"^^xsd:byte ."))
        .lsh("run main.lsh --engine store")
        .says(1, &["E0301"]);
}

#[test]
fn the_gate_checks_only_the_nested_constraints_in_use() {
    let graph = ":S sh:targetClass :C ; sh:property [ sh:path :p ; sh:node [ sh:property [ sh:path :used ; sh:minCount 1 ], [ sh:path :unused ; sh:minCount 1 ] ] ] . :a a :C ; :p :b . :b :used 1, 2 .";
    let source = "prefix : <http://example.org/>; shapes \"graph.ttl\"; data \"graph.ttl\"; query { SELECT ?y { ?x a :C ; :p ?y } } |> map (fun r -> first r.y.used)";
    assert_eq!(
        Folder::new().with_turtle("graph.ttl", graph).with("main.lsh", source).lsh("run main.lsh").success(),
        "1\n"
    );
}

#[test]
fn an_optional_that_must_match_is_relied_on_only_when_used_so() {
    let graph = ":S sh:targetClass :C ; sh:property [ sh:path :n ; sh:minCount 1 ] . :a a :C .";
    let run = |body: &str| {
        let source = format!(
            "prefix : <http://example.org/>; shapes \"graph.ttl\"; data \"graph.ttl\"; query {{ SELECT ?n {{ ?x a :C OPTIONAL {{ ?x :n ?n }} }} }} |> map (fun r -> {body})"
        );
        Folder::new().with_turtle("graph.ttl", graph).with("main.lsh", source).lsh("run main.lsh")
    };
    assert_eq!(run("default 0 r.n").success(), "0\n");
    run("str r.n").says(1, &["E0301"]);
}

#[test]
fn an_ill_formed_constraint_is_reported_and_guarantees_nothing() {
    let faults = [
        ("sh:minCount \"1\"", "without quotes"),
        ("sh:minCount 1, 2", "at most one sh:minCount"),
        ("sh:nodeKind sh:Iri", "did you mean `sh:IRI`?"),
        ("sh:datatype [ sh:in ( xsd:string xsd:int ) ]", "several in brackets"),
        ("sh:pattern \"(\"", "XPath"),
        ("sh:in :x", "not a well-formed list"),
        ("sh:sparql [ sh:select \"SELECT\" ]", "of its query"),
    ];
    for (constraint, advice) in faults {
        let graph = format!(
            ":S sh:targetNode :a ;\n sh:property [ sh:path :p ; {constraint} ; sh:maxCount 0 ] . :a :p 1 ."
        );
        validate(&graph, "").says(1, &["W0101", "graph.ttl:3:", advice, "1 violation,"]);
    }
    validate(":S sh:targetNode :a ; sh:minCont 1 ; sh:rule [] .", "")
        .says(0, &["W0102", "did you mean `sh:minCount`?", "W0106"]);
    // Left out, the constraint would make `sh:not` fail everywhere, and so prove anything.
    let folder =
        Folder::new().with_turtle("shapes.ttl", ":S sh:targetClass :C ; sh:not [ sh:dataType xsd:string ] .");
    folder
        .with("main.lsh", "shapes \"shapes.ttl\"; let f (x : class :C) = x.p; 1")
        .lsh("check main.lsh")
        .says(1, &["E0201"]);
}

#[test]
fn imports_are_resolved_among_the_files_given() {
    let folder = Folder::new()
        .with_turtle("one.ttl", "<a:one> <http://www.w3.org/2002/07/owl#imports> <a:two> .")
        .with_turtle("two.ttl", "<a:two> a <http://www.w3.org/2002/07/owl#Ontology> .");
    folder.lsh("validate --shapes one.ttl --data one.ttl").says(0, &["W0103", "<a:two>"]);
    assert!(
        !folder.lsh("validate --shapes one.ttl --shapes two.ttl --data one.ttl").stderr.contains("W0103")
    );
}

#[test]
fn a_validation_that_checks_nothing_says_so() {
    validate(":S sh:targetClass :Person ; sh:class :X . :a a <https://example.org/Person> .", "")
        .says(0, &["W0104", "the data uses <https://example.org/Person>"]);
}

#[test]
fn nested_causes_are_inside_their_result() {
    let graph = ":S sh:targetNode :a ; sh:property [ sh:path :p ; sh:node :T ] .\n:T sh:property [ sh:path :q ; sh:minCount 1 ] .\n:a :other 1 ;\n :p :b .";
    validate(graph, "").says(
        1,
        &[
            "graph.ttl:5: :a has :b",
            "because :q needs at least 1 value (sh:minCount at graph.ttl:3): :b has none",
        ],
    );
    let results = &validate(graph, "--format json").json()["results"];
    assert_eq!(
        (results.as_array().map(Vec::len), &results[0]["causes"][0]["focusNode"]),
        (Some(1), &json!("<http://example.org/b>"))
    );
}

#[test]
fn sparql_constraints_take_blank_nodes_and_literals_as_focus() {
    let graph = ":S sh:targetObjectsOf :p ; sh:sparql [ sh:message \"{$this} from {?s}\" ; sh:select \"SELECT $this ?s { ?s :p $this FILTER(!isIRI($this)) }\" ] . :a :p :b, _:c, 1 .";
    validate(graph, "")
        .says(1, &["2 violations", "_:c from <http://example.org/a>", "1 from <http://example.org/a>"]);
}

#[test]
fn counterexamples_can_be_large_and_answers_can_be_unknown() {
    let counts = ":A sh:property [ sh:path :p ; sh:minCount 999 ; sh:datatype xsd:integer ] . :B sh:property [ sh:path :p ; sh:minCount 1000 ] .";
    let folder = Folder::new().with_turtle("shapes.ttl", &format!("{counts} :Q sh:sparql [ sh:select \"SELECT $this {{ FILTER(false) }}\" ] . :N sh:property [ sh:path :p ; sh:minCount 2 ; sh:in (1) ] ."));
    let answer = folder.lsh("contains --shapes shapes.ttl A B --format json").json();
    assert_eq!(answer["graph"].as_str().map(|graph| graph.matches(',').count()), Some(998));
    folder.lsh("contains --shapes shapes.ttl A Q").says(3, &["unknown", "SPARQL"]);
    folder.lsh("contains --shapes shapes.ttl A Z").says(2, &["names no shape"]);
    assert_eq!(
        folder.lsh("sat --shapes shapes.ttl --format json").json()["unsatisfiable"],
        json!(["<http://example.org/N>"])
    );
}

#[test]
fn diff_says_which_programs_stop_checking() {
    let shapes =
        |count: u8| format!(":S sh:targetClass :C ; sh:property [ sh:path :p ; sh:minCount {count} ] .");
    let folder = Folder::new()
        .with_turtle("old.ttl", &shapes(1))
        .with_turtle("new.ttl", &shapes(0))
        .with("needs.lsh", "let f (x : class :C) = x.p;")
        .with("copes.lsh", "let f (x : class :C) = x*.p;");
    folder.lsh("diff old.ttl new.ttl").says(0, &["yes"]);
    folder
        .lsh("diff old.ttl new.ttl needs.lsh copes.lsh")
        .says(1, &["needs.lsh stops checking", "E0201", "1 of 2 programs"]);
}

#[test]
fn infer_types_what_a_program_could_not_run() {
    let folder = Folder::new()
        .with("query.rq", "SELECT ?x { SERVICE <http://example.invalid/> { ?x ?p ?o } }")
        .with("broken.rq", "SELECT ?x { ?x ex:p }");
    folder.lsh("infer query.rq").says(0, &["W0204", "{ x : node option }"]);
    folder.lsh("infer broken.rq").says(1, &["E0005", "broken.rq:1:16"]);
}

#[test]
#[cfg(target_os = "linux")]
fn too_little_address_space_is_an_error() {
    let script = ["-c", "ulimit -v 200000; exec \"$0\" explain", env!("CARGO_BIN_EXE_lsh")];
    let output = std::process::Command::new("sh").args(script).output().expect("sh runs");
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("address space"));
}
