//! Every row that a query returns inhabits the type inferred for it.

use std::path::Path;

use fastrand::Rng;
use lsh_query::{Presence, Query, Row, infer};
use lsh_rdf::{Graph, IndexBuilder, Prefixes};
use lsh_runtime::internal::StoreGraph;
use lsh_shacl::logic::Literals;
use lsh_shacl::validate::{Evaluator, validate};
use lsh_shacl::{Logic, Theory};
use oxigraph::io::{RdfFormat, RdfParser};
use oxrdf::Term;
use spargebra::SparqlParser;

use crate::manifest::{MF, each_entry, file_of, value, values};
use crate::random::graphs::conforming_graph;
use crate::random::pick;
use crate::random::queries::Queries;
use crate::random::shapes::Generator;
use crate::support::{
    Folder, TURTLE, cases, files_in, index_of, lsh, parse_query, public_data, read, shapes_in, text,
};

const QT: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-query#";

/// The number of rows, after checking each against `row`.
fn check_rows(query: &Query, row: &Row, logic: &Logic, graph: &dyn Graph, context: &str) -> usize {
    let answers = query.template.run(graph, &[], None).unwrap_or_else(|error| panic!("{context}\n{error}"));
    let mut evaluator = Evaluator::new(logic, graph);
    for (cell, column) in answers.cells.iter().zip(row.columns.iter().cycle()) {
        let fits = match *cell {
            None => !matches!(column.presence, Presence::Always(_)),
            Some(node) => {
                column.presence != Presence::Never && evaluator.holds(column.shape, node).expect("a verdict")
            }
        };
        assert!(
            fits,
            "{context}\n?{} is {:?}, and no {:?} {}",
            column.name,
            cell.map(|it| graph.term(it).to_string()),
            column.presence,
            logic.show(column.shape, &Prefixes::standard())
        );
    }
    answers.rows
}

fn load(builder: &mut IndexBuilder, file: &Path, graph: Option<&Term>) {
    let format =
        if file.extension().is_some_and(|it| it == "rdf") { RdfFormat::RdfXml } else { RdfFormat::Turtle };
    let parser = RdfParser::from_format(format)
        .rename_blank_nodes()
        .with_base_iri(format!("file://{}", file.display()))
        .expect("a valid base");
    for quad in parser.for_slice(&read(file)).flatten() {
        builder.insert(
            [quad.subject.as_ref().into(), quad.predicate.as_ref().into(), quad.object.as_ref()],
            graph.map(Term::as_ref),
        );
    }
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn the_w3c_evaluation_tests() {
    let root = public_data("w3c-sparql");
    let (mut typed, mut unparsed, mut rows) = (0, 0, 0);
    for manifest in ["sparql10/manifest.ttl", "sparql11/manifest-sparql11-query.ttl"] {
        each_entry(&root.join(manifest), &mut |manifest, entry| {
            let Some(action) = value(manifest, entry, MF, "action") else { return };
            let Some(file) = value(manifest, &action, QT, "query").map(|it| file_of(&it)) else { return };
            let (source, base) = (read(&file), format!("file://{}", file.display()));
            let Ok(parsed) =
                SparqlParser::new().with_base_iri(&base).expect("a valid base").parse_query(&source)
            else {
                return unparsed += 1;
            };
            if matches!(parsed, spargebra::Query::Construct { .. } | spargebra::Query::Describe { .. }) {
                return;
            }
            let mut builder = IndexBuilder::default();
            values(manifest, &action, QT, "data")
                .iter()
                .for_each(|data| load(&mut builder, &file_of(data), None));
            let from = parsed
                .dataset()
                .into_iter()
                .flat_map(|it| it.default.iter().chain(it.named.iter().flatten()))
                .map(|it| Term::from(it.clone()));
            values(manifest, &action, QT, "graphData")
                .into_iter()
                .chain(from)
                .for_each(|name| load(&mut builder, &file_of(&name), Some(&name)));
            let (index, query) = (
                builder.build(),
                parse_query(&source, &Prefixes::default(), Some(&base)).expect("what Oxigraph parses"),
            );
            for (literals, graph) in [
                (Literals::Exact, &index as &dyn Graph),
                (Literals::Normalized, &StoreGraph::copy_of(&index).expect("a store")),
            ] {
                let mut logic = Logic::new(literals);
                let row = infer(&query, &[], &mut logic, &Theory::default());
                rows += check_rows(&query, &row, &logic, graph, &format!("{entry}\n{source}"));
            }
            typed += 1;
        });
    }
    println!(
        "{typed} queries typed, {unparsed} that Oxigraph does not parse, {rows} rows on the two back ends"
    );
    assert!(typed >= 490);
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn the_published_queries_get_types() {
    let set = public_data("real-shapes/epo-ted");
    let is_typable = |file: &&std::path::PathBuf| {
        matches!(
            SparqlParser::new().parse_query(&read(file)),
            Ok(spargebra::Query::Select { .. } | spargebra::Query::Ask { .. })
        )
    };
    let (files, shapes, classes) =
        (files_in(&set.join("queries"), "rq"), set.join("shapes.ttl"), set.join("ontology.ttl"));
    let typable: Vec<&str> = files.iter().filter(is_typable).map(|file| text(file)).collect();
    let output = lsh(&[
        &["infer", "--format", "json", "--shapes", text(&shapes), "--hierarchy", text(&classes)][..],
        &typable,
    ]
    .concat())
    .success();
    println!("{} of {} files", typable.len(), files.len());
    assert!(
        typable.len() >= 40
            && output.lines().filter(|line| line.contains("\"columns\":[{")).count() == typable.len()
    );
}

/// Literals that Oxigraph rewrites, cannot hold, or takes more lightly than XSD does.
const AWKWARD: [&str; 16] = [
    "\"01\"^^xsd:int",
    "\"abc\"^^xsd:integer",
    "99999999999999999999",
    "9223372036854775807",
    "-9223372036854775808",
    "0",
    "1.50",
    "1e0",
    "\"NaN\"^^xsd:double",
    "\"inf\"^^xsd:float",
    "\"300\"^^xsd:byte",
    "\"1\"^^xsd:boolean",
    "\"2020-01-01\"^^xsd:date",
    "\"2020-01-01T00:00:00Z\"^^xsd:dateTimeStamp",
    "\"P1D\"^^xsd:dayTimeDuration",
    "[]",
];

/// `turtle` with some awkward triples added, and some moved to a named graph.
fn roughened(turtle: &str, rng: &mut Rng) -> String {
    let added: Vec<String> = (0..rng.usize(..4))
        .map(|_| {
            format!(
                "{} {} {} .",
                pick(rng, &[":a", ":n", ":k"]),
                pick(rng, &[":p", ":q"]),
                pick(rng, &AWKWARD)
            )
        })
        .collect();
    turtle
        .lines()
        .map(String::from)
        .chain(added)
        .map(|line| {
            if rng.u8(..3) == 0 {
                format!("{} {{ {line} }}\n", pick(rng, &[":g", ":a"]))
            } else {
                line + "\n"
            }
        })
        .collect()
}

#[test]
fn random_queries_on_conforming_graphs() {
    let mut with_rows = 0;
    let seeds = cases(3000);
    for seed in seeds.clone() {
        let mut generator = Generator::new(seed);
        let (schema, literals) =
            (generator.schema(), if seed % 4 == 0 { Literals::Normalized } else { Literals::Exact });
        let (rng, mut logic) = (&mut generator.rng, Logic::new(literals));
        let shapes =
            shapes_in(&format!("{TURTLE}{}", schema.turtle()), &mut logic).0.expect("readable shapes");
        let source = Queries::new(rng, None).select().0;
        let (Ok(query), Some(base)) =
            (parse_query(&source, &shapes.prefixes, None), conforming_graph(&schema, rng))
        else {
            continue;
        };
        let row = infer(&query, &[], &mut logic, &shapes.theory);
        let mut rows = 0;
        for turtle in (0..6).map(|_| roughened(&base, rng)) {
            let index = index_of(&format!("{TURTLE}{turtle}"));
            let store =
                (literals == Literals::Normalized).then(|| StoreGraph::copy_of(&index).expect("a store"));
            let graph = store.as_ref().map_or(&index as &dyn Graph, |store| store);
            if validate(&shapes, &logic, graph).expect("a report").results.is_empty() {
                rows += check_rows(
                    &query,
                    &row,
                    &logic,
                    graph,
                    &format!("seed {seed}:\n{}{source}\n{turtle}", schema.turtle()),
                );
            }
        }
        with_rows += usize::from(rows > 0);
    }
    println!("{with_rows} of {} queries gave rows", seeds.clone().count());
    assert!(with_rows * 3 >= seeds.count());
}

fn check(program: &str) -> crate::support::Output {
    Folder::new().with("main.lsh", format!("prefix : <http://example.org/>; {program}")).lsh("check main.lsh")
}

#[test]
fn expressions_that_always_fail_get_a_warning() {
    check(r#"query { SELECT ?n { ?s :name ?n FILTER REGEX(?n, "(old") } }"#).says(0, &["W0202", "`(old`"]);
    check(r#"query { SELECT (REPLACE(?n, "a", "b", "z") AS ?m) { ?s :name ?n } }"#)
        .says(0, &["W0202", "`a`"]);
    check("query { SELECT ?s { ?s :p ?o FILTER (COUNT(?o) > 1) } GROUP BY ?s }")
        .says(0, &["W0203", "HAVING"]);
}

#[test]
fn a_mistake_after_a_parameter_keeps_its_place() {
    check("let n = 1;\nquery { SELECT ?s { ?s :p ${n}, ${n} ?x } }")
        .says(1, &["E0009", "main.lsh:2:38", "`.`"]);
}

#[test]
fn a_grouping_key_that_reuses_a_name_has_its_own_type() {
    let program = "query { SELECT ?d (MIN(?d) AS ?first) { VALUES ?d { '2020-05-01'^^xsd:date '2020-03-01'^^xsd:date } } \
        GROUP BY (YEAR(?d) AS ?d) }";
    check(&format!("{program} |> map (fun row -> month row.d)")).says(1, &["E0203"]);
    let folder =
        Folder::new().with("main.lsh", format!("{program} |> map (fun row -> [row.d, month row.first])"));
    assert_eq!(folder.lsh("run main.lsh --format json").json(), serde_json::json!([[2020, 3]]));
}
