//! Shapes in the SHACL compact syntax.

use lsh_rdf::IndexBuilder;
use oxrdf::Dataset;
use oxrdf::dataset::CanonicalizationAlgorithm;

use crate::readers::{dataset_of, document_at};
use crate::support::{Folder, TURTLE, files_in, public_data, read};

pub const PEOPLE: &str = r#"PREFIX : <http://example.org/>
shape :S -> :Person :Robot {
  closed=true ignoredProperties=[rdf:type] .
  :class xsd:string [1..1] pattern="^\\p{Lu}" message="a capital" .
  :employer IRI :Company [0..*] .
  :address BlankNode [0..1] {
    :code xsd:integer|xsd:string [1..1] !in=[0 "none"@en] .
  } .
  ^(:knows/:likes*)|:boss? @:S .
}
shapeClass :Company { nodeKind=sh:IRI | !class=:Person . }
"#;

fn graph_of(path: &str, text: &str) -> Dataset {
    let mut builder = IndexBuilder::default();
    document_at(path, text).read_into(&mut builder).unwrap_or_else(|error| panic!("{error}"));
    let mut dataset = dataset_of(&builder.build());
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn the_public_suites_pass() {
    let mut tests = 0;
    for suite in ["w3c", "shaclcjs"] {
        for file in files_in(&public_data("shaclc").join(suite), "shaclc") {
            // The suites' default base, which is otherwise the file's own IRI.
            let base = "BASE <urn:x-base:default>\n";
            let found = graph_of("shapes.shaclc", &format!("{base}{}", read(&file)));
            let expected = graph_of("shapes.ttl", &format!("{base}{}", read(file.with_extension("ttl"))));
            assert!(found == expected, "{}: expected\n{expected}found\n{found}", file.display());
            tests += 1;
        }
    }
    assert_eq!(tests, 44);
}

#[test]
fn tokens_are_cut_as_the_compact_syntax_cuts_them() {
    let compact = "BASE <a:> PREFIX ex: <http://example.org/>
        shape ex:S { ex:p?xsd:date[10..200]message='m' @ex:T message='n'@en minInclusive=-1.5. }";
    let turtle = "<a:> a <http://www.w3.org/2002/07/owl#Ontology> . :S a sh:NodeShape ; sh:property [
        sh:path [ sh:zeroOrOnePath :p ] ; sh:datatype xsd:date ; sh:minCount 10 ; sh:maxCount 200 ;
        sh:message 'm', 'n'@en ; sh:node :T ; sh:minInclusive -1.5 ] .";
    assert_eq!(graph_of("whatever.txt", compact), graph_of("turtle.shaclc", &format!("{TURTLE}{turtle}")));
}

#[test]
fn each_result_has_the_line_of_its_constraint() {
    let data = ":a a :Person ; :class 'x' ; :employer :b ; :size 1 ; :address [ :code 0 ] .";
    let folder = Folder::new().with("s.shaclc", PEOPLE).with_turtle("d.ttl", data);
    let report = folder.lsh("validate --shapes s.shaclc --data d.ttl --format json").json();
    let results = report["results"].as_array().expect("a report has results");
    let mut lines: Vec<_> = results.iter().map(|result| result["shapesLine"].as_u64()).collect();
    lines.sort();
    assert_eq!(lines, [3, 4, 5, 6, 9].map(Some));
    let address = results.iter().find(|result| result["shapesLine"] == 6).expect("the address fails");
    assert_eq!(address["causes"][0]["shapesLine"], 7);
}

#[test]
fn a_mistake_is_named_at_its_place() {
    let mistakes = [
        (":p [1..1] }", "the `.` that ends each constraint"),
        (":p [1] . }", "`..`"),
        (":p minLenght=1 . }", "did you mean `minLength`"),
        (":p minCount=1 . }", "counts follow a path"),
        ("uniqueLang=true . }", "a parameter of a node shape"),
        ("no:p . }", "`no:` is not declared"),
        (":p pattern=\"a . }", "never closed"),
        (":p .", "the file ends"),
        (&":p {".repeat(100_000), "nested more than 64"),
    ];
    for (body, message) in mistakes {
        let folder = Folder::new().with("s.shaclc", format!("PREFIX : <a:>\nshape :S {{ {body}"));
        folder.lsh("sat --shapes s.shaclc").says(2, &["E0102", "s.shaclc:2:", message]);
    }
}

#[test]
fn a_list_may_be_long() {
    let members: Vec<String> = (0..30_000).map(|number| number.to_string()).collect();
    let mut builder = IndexBuilder::default();
    let text = format!("shape <a:S> {{ in=[{}] . }}", members.join(" "));
    document_at("s.shaclc", text).read_into(&mut builder).expect("the list is read");
    assert_eq!(builder.build().size(), 3 + 2 * members.len());
}
