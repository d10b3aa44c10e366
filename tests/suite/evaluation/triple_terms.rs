//! RDF 1.2 from end to end: in queries, types, output, updates and endpoints.

use lsh_compiler::{Compiler, MemoryLoader};
use lsh_rdf::MAX_TRIPLE_TERM_DEPTH;
use lsh_runtime::Guard;
use oxigraph::store::Store;
use serde_json::json;

use super::{answer, template};
use crate::mock::{Habits, Mock};
use crate::support::{ENGINES, Folder, TURTLE, index_of};

const CLAIMS: &str = ":a :age 30 ~ :r1 {| :source :census |} . << :b :age 99 ~ :r2 >> :source :rumour . \
    :c :doubts <<( :b :says <<( :a :age 31 )>> )>> . :a :hello 'salam'@ar--rtl, 'salam'@ar .";

fn sorted_answer(query: &str) -> Vec<String> {
    let mut rows = answer(query, CLAIMS);
    rows.sort();
    rows
}

fn with_program(program: &str) -> Folder {
    Folder::new()
        .with_turtle("data.ttl", CLAIMS)
        .with("main.lsh", format!("prefix : <http://example.org/>; {program}"))
}

#[test]
fn only_an_annotation_needs_the_triple_to_be_asserted() {
    assert_eq!(sorted_answer("SELECT ?s ?x { << ?s :age ?v >> :source ?x }"), [":a :census", ":b :rumour"]);
    assert_eq!(sorted_answer("SELECT ?s ?x { ?s :age ?v {| :source ?x |} }"), [":a :census"]);
    assert_eq!(sorted_answer("SELECT ?r { ?s :age 30 ~ ?r }"), [":r1"]);
    assert_eq!(sorted_answer("SELECT ?s ?v { :c :doubts <<( [] ?p <<( ?s :age ?v )>> )>> }"), [":a 31"]);
    assert_eq!(
        sorted_answer("SELECT ?t { VALUES ?t { <<( :b :age 99 )>> } ?r ?p ?t }"),
        ["<<( :b :age 99 )>>"]
    );
    assert!(sorted_answer("SELECT * { <<( ?s ?p ?o )>> ?q ?x }").is_empty());
}

#[test]
fn triple_terms_sort_after_literals_and_by_their_parts() {
    let query =
        "SELECT ?t { VALUES ?t { <<( :b :p 1 )>> <<( :a :p 10 )>> 'z' <<( :a :p 9 )>> :z } } ORDER BY ?t";
    assert_eq!(answer(query, ""), [":z", "\"z\"", "<<( :a :p 9 )>>", "<<( :a :p 10 )>>", "<<( :b :p 1 )>>"]);
}

#[test]
fn a_query_stops_at_a_triple_term_that_is_too_deep() {
    let nested = |depth| format!("{}1{}", "TRIPLE(:a, :p, ".repeat(depth), ")".repeat(depth));
    let run =
        |depth| template(&format!("SELECT ({} AS ?t) {{}}", nested(depth))).run(&index_of(""), &[], None);
    assert_eq!(run(MAX_TRIPLE_TERM_DEPTH).expect("the limit is exact").rows, 1);
    assert!(run(MAX_TRIPLE_TERM_DEPTH + 1).is_err_and(|error| error.is_limit));
}

#[test]
fn the_parts_of_a_triple_term_have_only_the_types_of_their_places() {
    let check = |program: &str| {
        let shapes = ":S sh:targetObjectsOf :age ; sh:datatype xsd:integer .";
        with_program(&format!("shapes \"s.ttl\"; {program}"))
            .with_turtle("s.ttl", shapes)
            .lsh("check main.lsh")
    };
    check("query { SELECT ?v { ?s :age ?v {| :source [] |} } } |> map (fun row -> row.v + 1)").says(0, &[]);
    check("query { SELECT ?v { << ?s :age ?v >> :source [] } } |> map (fun row -> row.v + 1)")
        .says(1, &["E020"]);
    check("query { SELECT (STR(?o) AS ?t) { [] :p <<( ?s :q ?o )>> FILTER (!isBlank(?o)) } } |> map (fun row -> upper row.t)")
        .says(1, &["`none`"]);
    check("query { SELECT (STR(?p) AS ?t) { [] :p <<( ?s ?p ?o )>> } } |> map (fun row -> upper row.t)")
        .says(0, &[]);
}

#[test]
fn a_program_can_write_a_direction() {
    let program = "let text = \"salam\"@ar--rtl; { same = query { ASK { :a :hello ${text} } }, lang = lang text, \
        plain = text == \"salam\"@ar }";
    let output = with_program(program).lsh("run main.lsh --data data.ttl --format json");
    assert_eq!(output.json(), json!({ "same": true, "lang": "ar", "plain": false }));
}

#[test]
fn each_output_format_has_triple_terms_and_directions() {
    let values =
        with_program("query { SELECT ?t ?h { :r1 rdf:reifies ?t . :a :hello ?h FILTER hasLANGDIR(?h) } }");
    let term = "<<( <http://example.org/a> <http://example.org/age> \"30\"^^<http://www.w3.org/2001/XMLSchema#integer> )>>";
    for engine in ENGINES {
        let run =
            |format| values.lsh(&format!("run main.lsh --data data.ttl --engine {engine} --format {format}"));
        let expected = json!([{
            "t": { "subject": "http://example.org/a", "predicate": "http://example.org/age", "object": 30 },
            "h": { "@value": "salam", "@language": "ar", "@direction": "rtl" },
        }]);
        assert_eq!(run("json").json(), expected);
        run("text").says(0, &["<<( :a :age 30 )>>  salam"]);
        run("csv").says(0, &[&format!("\"{}\",salam", term.replace('"', "\"\""))]);
    }
    let text = with_program("query { SELECT ?t { :r1 rdf:reifies ?t } } |> map (fun row -> str row.t)");
    assert_eq!(text.lsh("run main.lsh --data data.ttl --format json").json(), json!([term]));
}

#[test]
fn a_written_graph_reads_back_with_its_triple_terms() {
    let folder = with_program(
        "query { CONSTRUCT { :x :knows _:k . _:k :hello ?h {| :size 1 |} . :x :drops <<( ?h :p 1 )>> } \
         WHERE { :a :hello ?h FILTER hasLANGDIR(?h) } }",
    );
    for format in ["turtle", "ntriples"] {
        let written = folder.lsh(&format!("run main.lsh --data data.ttl --format {format}")).success();
        let query = "SELECT ?h ?n { :x :knows ?k . ?k :hello ?h {| :size ?n |} }";
        assert_eq!(answer(query, &written), ["\"salam\"@ar--rtl 1"], "{written}");
        assert_eq!(index_of(&written).size(), 4, "{written}");
    }
    folder
        .lsh("run main.lsh --data data.ttl --format jsonld")
        .says(2, &["JSON-LD has no form for the triple term"]);
}

#[test]
fn a_report_names_a_triple_term_that_is_no_iri() {
    let folder =
        with_program("").with_turtle("s.ttl", ":S sh:targetObjectsOf :doubts ; sh:nodeKind sh:IRI .");
    let validate = |format| folder.lsh(&format!("validate --shapes s.ttl --data data.ttl --format {format}"));
    validate("text").says(1, &["<<( :b :says <<( :a :age 31 )>> )>>"]);
    validate("json").says(1, &["<<( <http://example.org/b>"]);
    let report = validate("turtle").stdout;
    assert_eq!(answer("SELECT ?v { [] sh:focusNode <<( :b :says <<( :a :age ?v )>> )>> }", &report), ["31"]);
}

#[test]
fn a_constraint_can_have_the_focus_node_in_a_triple_term() {
    let shapes = ":S sh:targetNode :a, :b, :c ; sh:sparql [ sh:select \
        'SELECT $this ?value { << $this <http://example.org/age> ?value >> ?p <http://example.org/rumour> }' ] .";
    let output = with_program("").with_turtle("s.ttl", shapes).lsh("validate --shapes s.ttl --data data.ttl");
    output.says(1, &["1 violation", ":b"]);
}

#[test]
fn updates_insert_and_delete_annotations() {
    let files = MemoryLoader::new()
        .with("s.ttl", format!("{TURTLE}:S sh:targetSubjectsOf :source ; sh:nodeKind sh:IRI ."));
    let schema = Compiler::new(files).for_store().schema(["s.ttl"]).expect("shapes");
    let store = Store::new().expect("a store");
    let guard = Guard::new(&schema, &store).expect("a guard");
    guard.update("INSERT DATA { :a :age 030 ~ :r {| :source :census |} }").expect("it conforms");
    assert_eq!(store.len().expect("a size"), 3);
    assert!(guard.update("INSERT DATA { :b :age 1 {| :source :census |} }").is_err());
    guard.update("DELETE WHERE { ?s :age 30 ~ ?r {| :source ?x |} }").expect("it conforms");
    assert!(store.is_empty().expect("a size"));
}

#[test]
fn an_endpoint_gives_and_takes_triple_terms() {
    let mock = Mock::start(
        &format!("{CLAIMS} :r3 rdf:reifies <<( _:k :age 5 )>> ; :source _:k ."),
        Habits::default(),
    );
    let folder = with_program(
        "let sources (t : node) = query { SELECT ?x { [] rdf:reifies ${t} ; :source ?x } } |> map (fun row -> row.x);
         let terms = query { SELECT ?t { [] rdf:reifies ?t } ORDER BY ?t } |> map (fun row -> row.t);
         { sources = terms |> drop 1 |> map sources,
           reifiers = terms |> map (fun t -> length t.(^rdf:reifies)),
           hello = query { SELECT ?h { :a :hello ?h FILTER (LANGDIR(?h) = 'rtl') } } }",
    );
    let expected = json!({
        "sources": [["http://example.org/census"], ["http://example.org/rumour"]],
        "reifiers": [1, 1, 1],
        "hello": [{ "h": { "@value": "salam", "@language": "ar", "@direction": "rtl" } }],
    });
    assert_eq!(folder.lsh(&format!("run main.lsh --endpoint {} --format json", mock.url)).json(), expected);
}
