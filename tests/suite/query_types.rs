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

/// Literals that a store rewrites, that machine numbers cannot hold, or that are ill-formed, and RDF 1.2.
const AWKWARD: [&str; 20] = [
    "<<( :a :p :b )>>",
    "<<( :a :p 1 )>>",
    "\"x\"@en--rtl",
    ":b ~ :a",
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

/// Each operator and function, on the operands `?a` and `?b`.
#[rustfmt::skip]
const EXPRESSIONS: &[&str] = &[
    "?a", "?a + ?b", "?a - ?b", "?a * ?b", "?a / ?b", "-?a", "+?a", "!?a", "?a && ?b", "?a || ?b", "?a = ?b", "?a != ?b",
    "?a < ?b", "?a >= ?b", "?a IN (?b, 1)", "?c NOT IN ()", "sameTerm(?a, ?b)", "IF(?a, ?b, ?a)", "COALESCE(?c, ?a)",
    "IF(isNumeric(?a), ?a + 1, ?a)", "IF(?a > 0.5, ?a, ?b)", "IF(?a = 1, ?a, ?b)", "IF(LANG(?a) = '', ?a, ?b)",
    "IF(DATATYPE(?a) = xsd:int, ?a, ?b)", "IF(DATATYPE(?a) = xsd:integer, ?a, ?b)", "IF(DATATYPE(?a) = rdf:langString, ?a, 1)",
    "STR(?a)", "LANG(?a)", "DATATYPE(?a)", "IRI(?a)", "BNODE(?a)", "STRDT(?a, xsd:int)", "STRDT(?a, rdf:langString)",
    "STRDT(?a, ?b)", "STRLANG(?a, 'en')", "STRLANG(?a, ?b)", "ABS(?a)", "CEIL(?a)", "FLOOR(?a)", "ROUND(?a)", "STRLEN(?a)",
    "UCASE(?a)", "SUBSTR(?a, ?b)", "SUBSTR('abc', ?a, ?b)", "CONCAT(?a, ?b)", "CONTAINS(?a, ?b)", "STRBEFORE(?a, ?b)",
    "STRAFTER(?a, 'z')", "ENCODE_FOR_URI(?a)", "LANGMATCHES(?a, ?b)", "REGEX(?a, ?b)", "REGEX(?a, 'x')",
    "REPLACE(?a, 'x', '$')", "REPLACE(?a, '(x)', '$2')", "MD5(?a)", "YEAR(?a)", "MONTH(?a)", "DAY(?a)", "HOURS(?a)", "MINUTES(?a)",
    "SECONDS(?a)", "TZ(?a)", "TIMEZONE(?a)", "ADJUST(?a, ?b)", "xsd:string(?a)", "xsd:boolean(?a)", "xsd:float(?a)",
    "xsd:double(?a)", "xsd:decimal(?a)", "xsd:integer(?a)", "xsd:byte(?a)", "xsd:date(?a)", "STR(1.50)", "DATATYPE('5'^^xsd:int)",
    "TRIPLE(?a, ?b, ?a)", "TRIPLE(:s, :p, ?a) = TRIPLE(:s, :p, ?b)", "SUBJECT(?a)", "PREDICATE(?a)", "OBJECT(?a)", "isTRIPLE(?a)",
    "LANGDIR(?a)", "hasLANG(?a)", "STRLANGDIR(?a, 'en', 'ltr')", "STRLANGDIR(?a, 'en', ?b)", "STRDT(?a, rdf:dirLangString)",
    "IF(hasLANG(?a), ?a, 1)", "IF(hasLANGDIR(?a), 1, ?a)", "IF(isLiteral(?a), true, ?a = ?b)", "IF(isBlank(?a), '', STR(?a))",
    "COUNT(?a + 1)", "SUM(?a)", "AVG(?a)", "MIN(?a)", "SAMPLE(?a)", "GROUP_CONCAT(?a)", "SUM(?a) / COUNT(*)",
];

/// Sets of operands. Within a set all have one type, so that the checker can prove something of them.
#[rustfmt::skip]
const OPERANDS: [&str; 14] = [
    "0 -1 '05'^^xsd:int 99999999999999999999", "1 2", "1.50 -0.000000000000000000000001", "1e0 'NaN'^^xsd:double '-INF'^^xsd:float 0e0",
    "'' 'x' '(' 'en' '7'", "'x'@en 'y'@fr", "true '0'^^xsd:boolean", "'2020-01-31'^^xsd:date '2020-01-31Z'^^xsd:date",
    "'2020-12-31T24:00:00'^^xsd:dateTime '2021-01-01T00:00:00Z'^^xsd:dateTimeStamp", "'PT1H'^^xsd:dayTimeDuration 'P1M'^^xsd:duration",
    "'abc'^^xsd:integer '300'^^xsd:byte 'x'^^:unknown 'x'^^rdf:langString", "xsd:int rdf:langString",
    "<<( :s :p 'x'^^:unknown )>> <<( :s :p 1 )>>", "'x'@en--ltr 'y'@ar--rtl",
];

#[test]
fn every_expression_has_its_type_on_awkward_operands() {
    let mut prefixes = Prefixes::standard();
    prefixes.declare("", "http://example.org/");
    let index = index_of("");
    let store = StoreGraph::copy_of(&index).expect("a store");
    let mut certain = 0;
    for expression in EXPRESSIONS {
        let is_aggregate = ["COUNT", "SUM", "AVG", "MIN(", "SAMPLE", "GROUP"]
            .iter()
            .any(|name| expression.starts_with(name));
        let grouping = if is_aggregate { "GROUP BY ?b" } else { "" };
        for (position, first) in OPERANDS.into_iter().enumerate() {
            let next = OPERANDS[(position + 1) % OPERANDS.len()];
            let second_operands = [OPERANDS[0], first, next, OPERANDS[4]];
            let count = if expression.contains("?b") { second_operands.len() } else { 1 };
            for second in &second_operands[..count] {
                let source = format!(
                    "SELECT ({expression} AS ?v) {{ VALUES ?a {{ {first} }} VALUES ?b {{ {second} }} }} {grouping}"
                );
                let query = parse_query(&source, &prefixes, None).expect("a valid query");
                for (literals, graph) in
                    [(Literals::Exact, &index as &dyn Graph), (Literals::Normalized, &store)]
                {
                    let mut logic = Logic::new(literals);
                    let row = infer(&query, &[], &mut logic, &Theory::default());
                    check_rows(&query, &row, &logic, graph, &format!("{literals:?}: {source}"));
                    certain += usize::from(matches!(row.columns[0].presence, Presence::Always(_)));
                }
            }
        }
    }
    println!("{certain} values are proved to exist");
    assert!(certain >= 500);
}

/// The result of `program`, on people who each have one age.
fn on_people(program: &str) -> crate::support::Output {
    let shapes = ":S sh:targetClass :P ; sh:property [ sh:path :age ; sh:minCount 1 ; sh:maxCount 1 ; sh:datatype xsd:int ] .";
    Folder::new()
        .with_turtle("shapes.ttl", shapes)
        .with_turtle("data.ttl", ":a a :P ; :age '5'^^xsd:int ; :name 'Ann' .")
        .with("main.lsh", format!("prefix : <http://example.org/>; shapes \"shapes.ttl\"; {program}"))
        .lsh("run main.lsh --data data.ttl --format json")
}

#[test]
fn values_that_cannot_fail_are_no_options() {
    let certain = "query { SELECT (SUM(?v) AS ?sum) (SUM(?v * ?v) / COUNT(*) AS ?mean) (MAX(?s) AS ?last) \
        (GROUP_CONCAT(?v) AS ?all) { ?s a :P ; :age ?v } GROUP BY ?s } \
        |> map (fun row -> [row.sum + 1, floor row.mean, row.last.age, text_length row.all])";
    assert_eq!(on_people(certain).json(), serde_json::json!([[6, 25, 5, 1]]));
    let quotient = "query { SELECT (1 / ?v AS ?q) { ?s a :P ; :age ?v } } |> map (fun row -> row.q + 1)";
    on_people(quotient).says(1, &["E0200", "`none`"]);
}

#[test]
fn a_value_that_cannot_fail_can_still_be_used_as_an_option() {
    let uses = "|> map (fun row -> [default 0 row.n, default 0 row.s?.age, match row.n with some n -> n | none -> 0 end, \
        length (option_list row.n), length row.s*.name, if row.n == none then 0 else 1, if row.n == some 25 then 1 else 0])";
    // The first query needs the shapes for its proof, and the second does not.
    for guard in ["", "FILTER (isNumeric(?v))"] {
        let query = format!(
            "query {{ SELECT (?v * ?v AS ?n) (IF(?v > 1, ?x, ?x) AS ?s) {{ ?x a :P ; :age ?v {guard} }} }}"
        );
        assert_eq!(
            on_people(&format!("{query} {uses}")).json(),
            serde_json::json!([[25, 5, 25, 1, 1, 1, 1]])
        );
    }
}
