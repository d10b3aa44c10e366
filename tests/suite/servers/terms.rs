//! Terms and rows that real servers treat in ways of their own.

use super::{JENA, SERVERS, TDB2, VIRTUOSO};
use crate::endpoint::on_both;
use crate::support::{Folder, Output};

const PREFIX: &str = "prefix : <http://example.org/>;";

#[track_caller]
fn agrees(body: &str, data: &str, url: &str) -> Output {
    let (expected, found) = on_both(&format!("{PREFIX} {body}"), data, url);
    assert!(found.json() == expected, "{url}\n{body}\n{expected:.600}\n{:.600}", found.stdout);
    found
}

fn validate(shapes: &str, url: &str) -> Output {
    Folder::new()
        .with_turtle("shapes.ttl", shapes)
        .lsh(&format!("validate --shapes shapes.ttl --endpoint {url}"))
}

/// Each value has a subject of its own.
fn with_subjects(values: &[&str]) -> String {
    values
        .iter()
        .enumerate()
        .map(|(number, value)| format!(":s{number} :p {value} . :all :has :s{number} .\n"))
        .collect()
}

const BACK_AGAIN: &str = "map (fun s -> s*.p*.(^:p)) :all*.has";
const PASSED: &str = "map (fun s -> flat_map (fun v -> map (fun row -> row.s) (query { SELECT ?s { ?s :p ${v} } })) s*.p) :all*.has";

#[test]
#[ignore = "needs tests/servers.sh"]
fn a_value_finds_its_subject_again() {
    let data = with_subjects(&[
        "1.50",
        "02",
        "\"7\"^^xsd:int",
        "90.00004e0",
        "0.30000000000000004e0",
        "\"1.2345678\"^^xsd:float",
        "\"false\"^^xsd:boolean",
        "\"2020-01-01T00:00:00.50+00:00\"^^xsd:dateTime",
        "\"x\"@en-GB",
        "\"x\"@en",
        "\"w\"@DE",
        "\"y\"",
        "\"z\"^^xsd:string",
        "\"a\"^^:t",
    ]);
    for server in SERVERS {
        let url = server.serve(&data);
        agrees(BACK_AGAIN, &data, &url);
        agrees(PASSED, &data, &url);
        agrees(
            "[query { ASK { ?s :p \"x\"@en-GB } }, query { ASK { ?s :p \"z\" } }, query { ASK { ?s :p \"w\"@de } }]",
            &data,
            &url,
        );
        agrees("query { SELECT ?s { ?s :p ?o FILTER (LANG(?o) = \"en-gb\") } }", &data, &url);
    }
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn equal_values_of_other_types_are_not_found() {
    let data = with_subjects(&[
        "1",
        "1.0e0",
        "true",
        "\"NaN\"^^xsd:double",
        "\"INF\"^^xsd:double",
        "\"PT60S\"^^xsd:duration",
    ]);
    for server in SERVERS {
        agrees(BACK_AGAIN, &data, &server.serve(&data));
    }
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn a_repeated_key_is_found_in_any_spelling() {
    let shapes = ":S sh:targetObjectsOf :p ; sh:property [ sh:path [ sh:inversePath :p ] ; sh:maxCount 1 ] .
                  :T sh:targetClass :C ; sh:property [ sh:path ( :p [ sh:inversePath :p ] ) ; sh:maxCount 1 ] .";
    for values in [
        ["\"7\"^^xsd:int"; 2],
        ["\"x\"@en-GB"; 2],
        ["\"x\"@en-GB", "\"x\"@en-gb"],
        ["\"z\"", "\"z\"^^xsd:string"],
    ] {
        let data = with_subjects(&values) + ":s0 a :C .";
        for server in SERVERS {
            let output = validate(shapes, &server.serve(&data));
            assert_eq!(output.status, 1, "{} {values:?}: {output:?}", server.name);
            assert!(output.stdout.contains(":s0"), "{} {values:?}: {output:?}", server.name);
        }
    }
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn jena_keeps_spellings_and_its_tdb_does_not() {
    let data = ":a :p 01, 1, 1.50, \"7\"^^xsd:int .";
    let body = "{ texts = map str :a*.p, halves = query { SELECT (SUM(?n) / 2 AS ?half) { :a :p ?n } } }";
    assert_eq!(agrees(body, data, &JENA.serve(data)).stderr, "");
    let shapes = ":S sh:targetNode :a ; sh:property [ sh:path :p ; sh:hasValue 1.50 ] .";
    validate(shapes, &TDB2.serve(data)).says(0, &["W0109", "the values of :p"]);
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn doubles_have_all_their_digits() {
    for (value, bound) in [("90.00004e0", "90"), ("0.30000000000000004e0", "0.3e0")] {
        let shapes = format!(":S sh:targetNode :a ; sh:property [ sh:path :p ; sh:maxInclusive {bound} ] .");
        for server in SERVERS {
            assert_eq!(
                validate(&shapes, &server.serve(&format!(":a :p {value} ."))).status,
                1,
                "{}",
                server.name
            );
        }
    }
    let data = with_subjects(&["90.00004e0", "0.1234567890123456789e0", "1e300", "-2.5e-300", "\"text\""]);
    let url = VIRTUOSO.serve(&data);
    agrees("query { SELECT ?s ?o { ?s :p ?o } ORDER BY ?s }", &data, &url);
    agrees("query { SELECT (SUM(?o) AS ?sum) { :s0 :p ?o } }", &data, &url);
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn slices_of_more_rows_than_a_reply_holds() {
    let data: String = (0..12_000).map(|number| format!(":s{number} :p {number} .\n")).collect();
    let url = VIRTUOSO.serve(&data);
    for modifiers in
        ["ORDER BY ?v OFFSET 500", "ORDER BY DESC(?v) OFFSET 10500", "ORDER BY ?v OFFSET 500 LIMIT 11000"]
    {
        agrees(&format!("query {{ SELECT ?v {{ ?s :p ?v }} {modifiers} }}"), &data, &url);
    }
    for modifiers in ["OFFSET 5000", "LIMIT 11000"] {
        agrees(&format!("length (query {{ SELECT ?v {{ ?s :p ?v }} {modifiers} }})"), &data, &url);
    }
    let inner = "query { SELECT (COUNT(*) AS ?n) { SELECT ?v { ?s :p ?v } ORDER BY ?v OFFSET 500 } }";
    on_both(&format!("{PREFIX} {inner}"), &data, &url).1.says(2, &["only 9500 of its 11500 rows"]);
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn folded_reads_give_what_files_give() {
    let kinds = ["\"t{}\"", "\"t{}\"@en", "\"t{}\"@fr", "{}", ":o{}", "[ :q \"b{}\" ]", "{}.0000001e0"];
    let node = |number: usize| {
        let value = kinds[number % kinds.len()].replace("{}", &number.to_string());
        let optional = if number.is_multiple_of(3) { format!("; :r \"r{number}\"") } else { String::new() };
        format!(":s{number} a :C ; :p {value} ; :many :a, :b{} {optional} .\n", number % 2)
    };
    let data: String = (0..2500).map(node).collect();
    let body = "query { SELECT ?s { ?s a :C } ORDER BY ?s } |> map (fun row -> {
        p = filter (fun v -> not (v is blank)) row.s*.p |> map (fun v -> if v is number then show (v * 1) else str v),
        q = row.s*.p*.q, r = row.s*.r, many = row.s*.many, back = row.s*.p*.(^:p) })";
    for server in SERVERS {
        agrees(body, &data, &server.serve(&data));
    }
}
