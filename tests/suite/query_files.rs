//! `lsh run query.rq`

use serde_json::json;

use crate::mock::{Habits, Mock};
use crate::support::{ENGINES, Folder};

const PREFIX: &str = "PREFIX : <http://example.org/> ";
const DATA: &str = ":a a :Item ; :n 1 ; :box [ :kg 3 ; :in :b ] ; :sizes ( 1 2 ) . :b :n 2 .";

fn folder(query: &str) -> Folder {
    Folder::new().with("q.rq", format!("{PREFIX}{query}")).with_turtle("d.ttl", DATA)
}

/// The flags for each place that the data can come from.
fn sources(server: &Mock) -> Vec<String> {
    let mut sources: Vec<String> =
        ENGINES.iter().map(|engine| format!("--data d.ttl --engine {engine}")).collect();
    sources.push(format!("--endpoint {}", server.url));
    sources
}

#[test]
fn each_form_runs_on_each_source() {
    let declaration = "@prefix : <http://example.org/> .\n";
    let description = ":a a :Item ; :box [ :in :b ; :kg 3 ] ; :n 1 ; :sizes ( 1 2 ) .\n";
    let cases = [
        (
            "SELECT ?n ?c { ?s :n ?n OPTIONAL { ?s a ?c } } ORDER BY ?n",
            "csv",
            "n,c\n1,http://example.org/Item\n2,\n".into(),
        ),
        ("SELECT ?s { ?s :n 2 }", "text", "s\n--\n:b\n".into()),
        ("ASK { :b :n 1 }", "json", "false\n".into()),
        ("CONSTRUCT { ?s :m ?n } { ?s :n ?n }", "turtle", format!("{declaration}:a :m 1 .\n:b :m 2 .\n")),
        ("DESCRIBE :a", "turtle", format!("{declaration}{description}")),
        ("DESCRIBE * { ?s :n ?n } ORDER BY DESC(?n) LIMIT 1", "text", format!("{declaration}:b :n 2 .\n")),
    ];
    let server = Mock::start(DATA, Habits::default());
    for (query, format, expected) in cases {
        for source in sources(&server) {
            let output = folder(query).lsh(&format!("run q.rq {source} --format {format}")).success();
            assert_eq!(output, expected, "{query} with {source}");
        }
    }
}

#[test]
fn a_description_ends_on_a_cycle_and_keeps_to_its_graphs() {
    let folder =
        folder("DESCRIBE :a FROM :g").with_turtle("d.trig", ":g { :a :p _:x . _:x :p _:x } :h { :a :q 1 }");
    let triples = folder.lsh("run q.rq --data d.trig --format ntriples").success();
    assert_eq!((triples.lines().count(), triples.matches("/p>").count()), (2, 2), "{triples}");
}

#[test]
fn shapes_give_prefixes_and_warnings_and_are_not_relied_on() {
    let shapes = ":S sh:targetClass :Item ; sh:property [ sh:path :name ; sh:minCount 1 ] .";
    let folder =
        folder("SELECT ?name ?x { ?s a ex:Item OPTIONAL { ?s :name ?name } OPTIONAL { ?s :nmae ?x } }")
            .with_turtle("s.ttl", shapes);
    let output = folder.lsh("run q.rq --shapes s.ttl --data d.ttl --format json");
    output.says(0, &["did you mean `:name`"]);
    assert_eq!(output.json(), json!([{ "name": null, "x": null }]));
    folder.lsh("run q.rq --shapes s.ttl --data d.ttl --validate all").says(1, &["E0301"]);
}

#[test]
fn a_query_can_be_compiled_and_has_its_file_as_base() {
    let folder = folder("SELECT ?n { <a> :n ?n }").with_turtle("d.ttl", "<a> :n 7 .");
    folder.lsh("build q.rq -o q.lshc").success();
    for file in ["q.rq", "q.lshc"] {
        assert_eq!(folder.lsh(&format!("run {file} --data d.ttl --format json")).json(), json!([{ "n": 7 }]));
    }
}

#[test]
fn what_cannot_run_is_refused() {
    folder("SELECT * { ?s :n ${n} }").lsh("run q.rq").says(1, &["declares no parameters", "# param"]);
    let declared = "PREFIX p: <http://example.org/>\n# param n : int = 2\n # param c : class p:C option;\nSELECT (${n} AS ?n) {}";
    folder(declared).lsh("run q.rq --format csv").says(0, &["n", "2"]);
    folder(declared).lsh("run q.rq --format csv --arg n=5").says(0, &["5"]);
    folder("\n# param n : inte\nSELECT (${n} AS ?n) {}").lsh("run q.rq").says(1, &["q.rq:", "inte"]);
    folder("SELECT * { SERVICE :x { ?s ?p ?o } }").lsh("run q.rq").says(1, &["SERVICE is not supported"]);
    folder("SELECT * { ?s }").lsh("run q.rq").says(1, &["E0009", "q.rq:1"]);
    folder("ASK {}").lsh("run q.rq --format turtle").says(2, &["for a graph"]);
    folder("").lsh("run other.rq").says(2, &["E0101"]);
}
