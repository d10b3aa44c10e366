//! JSON-LD drops what the standard says, and lsh names it.

use oxigraph::io::{JsonLdProfileSet, RdfFormat, RdfParser};
use oxrdf::Dataset;
use oxrdf::dataset::CanonicalizationAlgorithm;

use super::{assert_has, read};
use crate::support::Folder;

fn file(nodes: &str) -> String {
    format!(
        "{{\"@context\": {{\"e\": \"http://e/\", \"p\": \"http://e/p\", \"quiet\": null}}, \"@graph\": [\n\
         {{\"p\": {{\"@id\": \"_:kept\", \"p\": {{\"@value\": \"a\", \"@language\": \"en-GB\"}}}}}},\n\
         {nodes},\n{{\"@id\": \"_:kept\", \"p\": {{\"p\": 2}}}}]}}"
    )
}

fn canonical(text: &str, format: RdfFormat) -> Dataset {
    let parser = RdfParser::from_format(format).with_base_iri("file:///data").expect("it is an IRI");
    let mut dataset: Dataset = parser.for_slice(text).map(|quad| quad.expect("it is valid")).collect();
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

/// Returns the warnings, once the graph is known to be the standard one.
#[track_caller]
fn warnings_for(nodes: &str) -> String {
    let text = file(nodes);
    let reading = read(&text);
    let found = canonical(&format!("{} .", reading.quads.join(" .\n")), RdfFormat::NQuads);
    assert_eq!(found, canonical(&text, RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() }), "{nodes}");
    reading.warnings
}

#[test]
fn each_kind_of_loss_is_named_with_its_place() {
    let cases = [
        (r#"{"@id": "http://e/b c", "p": {"p": 1}}"#, "`http://e/b c`, first at data:3:9"),
        (r#"{"p": {"@id": "e:b c"}}"#, "`http://e/b c`, first at data:3:15"),
        (r#"{"p": {"@id": "http:\/\/e\/b c"}}"#, "`http://e/b c`, first at data:3:15"),
        (r#"{"@type": "b c"}"#, "b c`, first at data:3:11"),
        (r#"{"e:b c": 1}"#, "`http://e/b c`, first at data:3:2"),
        (r#"{"@id": "e:g h", "@graph": {"p": 1}}"#, "`http://e/g h`, first at data:3:9"),
        (r#"{"p": {"@list": [1, {"@id": "e:<"}]}}"#, "`http://e/<`, first at data:3:29"),
        (r#"{"@id": "_:a b", "p": 1}"#, "`_:a b`, first at data:3:9"),
        (r#"{"_:p": 1}"#, "`_:p`, first at data:3:2"),
        (r#"{"p": {"@value": "a", "@language": "en_GB"}}"#, "`en_GB`, first at data:3:36"),
        (r#"{"p": "nmae", "nmae": {"@id": "e:below", "p": 1}}"#, "`nmae`, first at data:3:15"),
        (r#"{"@Type": "e:C", "p": 1}"#, "`@Type`, first at data:3:2"),
        (r#"{"p": {"@value": "a", "@direction": "rtl"}}"#, "`@direction`, first at data:3:23"),
    ];
    for (node, note) in cases {
        assert_has(&warnings_for(node), &["W0111", note]);
    }
}

#[test]
fn what_is_kept_or_dropped_on_purpose_gets_no_warning() {
    assert_eq!(warnings_for(r#"{"quiet": {"a b": 1}, "p": [null, "@Type"]}"#), "");
    assert_eq!(warnings_for(r#"{"p": {"@type": "@json", "@value": {"@timestamp": 1}}}"#), "");
}

#[test]
fn many_losses_make_one_warning() {
    let nodes: Vec<String> = (0..1000).map(|n| format!(r#"{{"@id": "e:a {n}", "p": 1}}"#)).collect();
    let warnings = warnings_for(&nodes.join(","));
    assert_eq!(warnings.matches("W0111").count(), 1);
    assert_has(&warnings, &["`http://e/a 9`", "and 990 more cases"]);
}

#[test]
fn a_command_shows_the_warning() {
    let folder =
        Folder::new().with("main.lsh", "query { ASK { ?s ?p ?o } }").with("data", file(r#"{"nmae": 1}"#));
    folder.lsh("run main.lsh --data data").says(0, &["[W0111]", "`nmae`", "map it to `null`"]);
}

#[test]
fn a_string_with_a_language_keeps_its_direction() {
    let kept = r#"{"p": {"@value": "a", "@language": "AR", "@direction": "rtl"}}"#;
    let reading = read(file(kept));
    assert_has(&reading.quads.join("\n"), &["\"a\"@ar--rtl"]);
    assert_eq!(reading.warnings, "");
    let mixed = format!(r#"{kept}, {{"p": {{"@direction": "ltr", "@value": "b"}}}}"#);
    assert_has(&warnings_for(&mixed), &["W0111", "`@direction`, first at data:3:72"]);
}

#[test]
fn a_lenient_reading_counts_the_statements_with_a_bad_term() {
    let nodes = r#"{"@id": "e:a b", "p": [1, 2]}, {"p": [3, {"@value": "a", "@language": "en_GB"}]}"#;
    let folder = Folder::new()
        .with("data", file(nodes))
        .with("main.lsh", "query { SELECT ?o { ?s ?p ?o FILTER isNumeric(?o) } ORDER BY ?o }");
    let output = folder.lsh("run main.lsh --data data --lenient --format json");
    output.says(0, &["3 triples", "data:3:9", "`en_GB`"]);
    assert_eq!(output.json(), serde_json::json!([{ "o": 2 }, { "o": 3 }]));
}

#[test]
fn a_relative_context_is_beside_the_file_whatever_the_base() {
    let folder = Folder::new()
        .with("d/data.jsonld", r#"{"@context": "context.json", "@id": "s", "p": 1}"#)
        .with("d/context.json", r#"{"@context": {"p": "http://e/p"}}"#)
        .with("main.lsh", "query { SELECT ?s { ?s <http://e/p> 1 } }");
    let output = folder.lsh("run main.lsh --data d/data.jsonld --base http://e/base/ --format json");
    assert_eq!(output.json(), serde_json::json!([{ "s": "http://e/base/s" }]));
}
