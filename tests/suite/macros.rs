//! The code that the macros generate. `spec/macros.md` has the everyday cases, as tests of the documentation.

use lambda_shacl::oxigraph::model::{BlankNode, NamedNode, Triple};
use lambda_shacl::{Data, Error, FileLoader, program, query};

use crate::support::project;

program!(names, "tests/suite/macros/names.lsh");
query!(
    students,
    shapes = "examples/university/shapes.ttl",
    "SELECT ?name { ?s a :Student ; :name ?name } ORDER BY ?name"
);
query!(large, "SELECT (123456789012345678901234567890 AS ?n) {}");

#[test]
fn any_name_can_be_a_field_or_a_parameter() {
    let data = Data::from_triples([]);
    let row = names::Row {
        id: "i".into(),
        self_: 1,
        a_b: Some("1.5".parse().expect("a decimal")),
        Some: "2020-01-02".parse().expect("a date"),
        fn_: 2.5,
    };
    assert_eq!(names::run(&data, vec![row.clone()], None).expect("it runs"), [row]);
    let record = names::run_(&data, "text", Vec::new(), None).expect("it runs");
    assert_eq!((record.n, record.é.as_str(), record.Vec[0].Option), (1, "text", true));
}

#[test]
fn a_graph_is_validated_against_the_shapes_of_its_parameter() {
    let person = NamedNode::new_unchecked("http://example.org/Person");
    let nameless = Triple::new(BlankNode::default(), oxrdf::vocab::rdf::TYPE, person);
    let outcome = names::run(&Data::from_triples([]), Vec::new(), Some(vec![nameless]));
    assert!(matches!(outcome, Err(Error::Refused(_))), "{outcome:?}");
}

#[test]
fn one_query_serves_files_and_stores() {
    let files = Data::from_files(FileLoader::new(), [project("examples/university/data.ttl")]);
    for data in [files.clone(), files.in_store()] {
        let names: Vec<String> =
            students::run(&data).expect("it runs").into_iter().map(|row| row.name).collect();
        assert_eq!(names, ["Bob", "Carol"]);
    }
}

#[test]
fn a_number_that_rust_cannot_hold_is_an_error() {
    let error = large::run(&Data::from_triples([])).expect_err("it is too large");
    assert!(error.to_string().contains("does not fit in an i64"), "{error}");
}
