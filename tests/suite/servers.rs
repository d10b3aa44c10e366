//! Real servers, which `tests/servers.sh` starts. These tests run only on request: `-- --ignored`.

mod awkward;
mod batches;
mod comparison;
mod narrowing;
mod terms;

use crate::endpoint::{BLANKS, ROSTER, THROUGH_BLANKS, on_both, students, validations_agree};
use crate::programs::differences;
use crate::support::{TURTLE, cases, lsh, project, read};

struct Server {
    name: &'static str,
    variable: &'static str,
    query: &'static str,
    graph_store: &'static str,
    keeps_literals: bool,
}

const OXIGRAPH: Server = Server {
    name: "Oxigraph",
    variable: "LSH_TEST_OXIGRAPH",
    query: "query",
    graph_store: "store",
    keeps_literals: false,
};
const VIRTUOSO: Server = Server {
    name: "Virtuoso",
    variable: "LSH_TEST_VIRTUOSO",
    query: "sparql",
    graph_store: "sparql-graph-crud",
    keeps_literals: false,
};
const JENA: Server = Server {
    name: "Jena",
    variable: "LSH_TEST_JENA",
    query: "query",
    graph_store: "store",
    keeps_literals: true,
};
const TDB2: Server = Server {
    name: "Jena's TDB2",
    query: "tdb2/query",
    graph_store: "tdb2/store",
    keeps_literals: false,
    ..JENA
};
const SERVERS: [Server; 4] = [OXIGRAPH, VIRTUOSO, JENA, TDB2];

impl Server {
    /// Puts `statements` into a new graph, and gives the URL whose default graph that is.
    fn serve(&self, statements: &str) -> String {
        let root = std::env::var(self.variable).expect("the servers of tests/servers.sh");
        let graph = format!("urn:test:{}", fastrand::u64(..));
        let agent: ureq::Agent = ureq::Agent::config_builder().proxy(None).build().into();
        let put = agent.put(format!("{root}/{}?graph={graph}", self.graph_store)).content_type("text/turtle");
        put.send(format!("{TURTLE}{statements}")).expect("the server takes the graph");
        format!("{root}/{}?default-graph-uri={graph}", self.query)
    }
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn the_programs_give_the_marked_values() {
    // `spec/endpoints.md` explains Virtuoso's two.
    for (server, expected) in SERVERS.iter().zip([&[][..], &["count_skips", "no_graphs"], &[], &[]]) {
        let found =
            differences(&["--endpoint", &server.serve(&read(project("examples/university/data.ttl")))]);
        assert_eq!(
            found.iter().filter_map(|it| it.split(' ').next()).collect::<Vec<_>>(),
            expected,
            "{found:#?}"
        );
    }
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn the_examples_give_what_files_give() {
    for (program, data) in [
        ("university/roster.lsh", "university/data.ttl"),
        ("university/directory.lsh", "university/data.ttl"),
        ("dcat/catalogue.lsh", "dcat/sample.ttl"),
    ] {
        let program = format!("examples/{program}");
        for url in SERVERS.map(|server| server.serve(&read(project("examples").join(data)))) {
            assert_eq!(
                lsh(&["run", &program, "--endpoint", &url]).success(),
                lsh(&["run", &program]).success(),
                "{url}"
            );
        }
    }
}

/// There are more students than Virtuoso puts in one reply, or takes in one query.
#[test]
#[ignore = "needs tests/servers.sh"]
fn many_rows_and_blank_nodes() {
    for (source, data) in [(ROSTER, &*students(12_000)), (THROUGH_BLANKS, BLANKS)] {
        for url in SERVERS.map(|server| server.serve(data)) {
            let (expected, found) = on_both(source, data, &url);
            assert!(found.json() == expected, "{url}");
        }
    }
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn validation_finds_the_same() {
    for server in [OXIGRAPH, VIRTUOSO, JENA] {
        validations_agree(cases(40), &|data| server.serve(data));
    }
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn tdb_is_recognised_by_its_dates() {
    let data = r#":a :p "2020-01-01"^^xsd:date, "2020-01-01\n"^^xsd:date ."#;
    let source = "prefix : <http://example.org/>; length :a*.p";
    on_both(source, data, &TDB2.serve(data)).1.says(0, &["W0109"]);
    let (expected, found) = on_both(source, data, &JENA.serve(data));
    assert_eq!((found.json(), found.stderr.as_str()), (expected, ""));
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn a_query_can_follow_subclasses_and_tell_blank_subjects_from_iris() {
    let data = ":a a :C . :b a :D . [] a :D . :c a :E . :D rdfs:subClassOf :C .";
    let source = "prefix : <http://example.org/>; {
        instances = length (query { SELECT * { ?x a/rdfs:subClassOf* :C } }),
        without_subclasses = length (query { SELECT * { ?x a/rdfs:subClassOf* :E } }),
        blank = length (query { SELECT ?c { ?x a ?c FILTER (!isIRI(?x)) } }) }";
    for url in SERVERS.map(|server| server.serve(data)) {
        let (expected, found) = on_both(source, data, &url);
        assert_eq!(expected, serde_json::json!({ "instances": 3, "without_subclasses": 1, "blank": 1 }));
        assert_eq!(found.json(), expected, "{url}");
    }
}
