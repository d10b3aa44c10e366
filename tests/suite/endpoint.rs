//! `--endpoint`, against servers that misbehave.

mod blank_nodes;
mod completeness;
mod folding;
mod warnings;

use std::time::Duration;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::mock::{Habits, Mock, reply};
use crate::programs::differences;
use crate::random::advanced::restated;
use crate::random::graphs::conforming_graph;
use crate::random::shapes::Generator;
use crate::support::{Folder, Output, cases, command, finish, project, read, university};

pub const ROSTER: &str = "prefix : <http://example.org/>; shapes \"shapes.ttl\";
    query { SELECT ?s WHERE { ?s a :Student } } |> map (fun row ->
      { name = row.s.name ++ \"\", university = row.s.studiesAt.name, courses = length row.s.takes }) |> sort";

/// Conforming data for the university's shapes.
pub fn students(number: usize) -> String {
    let place = |at| {
        format!(
            ":u{at} a :University ; :name \"U{at}\" . :c{at} a :Course ; :name \"C{at}\" ; :credits {at} .\n"
        )
    };
    let student = |at: usize| {
        let courses: Vec<String> = (0..=at % 3).map(|it| format!(":c{it}")).collect();
        format!(
            ":s{at} a :Student, :Person ; :name \"S{at}\" ; :status \"doctoral\" ; :studiesAt :u{} ; :takes {} .\n",
            at % 5,
            courses.join(", ")
        )
    };
    (0..5).map(place).chain((0..number).map(student)).collect()
}

/// The value of `source` on `data` in a file, and what it does on `url`.
pub fn on_both(source: &str, data: &str, url: &str) -> (Value, Output) {
    let folder = university().with("main.lsh", source).with_turtle("data.ttl", data);
    (
        folder.lsh("run main.lsh --format json --data data.ttl").json(),
        folder.lsh(&format!("run main.lsh --format json --endpoint {url}")),
    )
}

#[track_caller]
fn agrees(source: &str, data: &str, habits: Habits) -> Mock {
    let mock = Mock::start(data, habits);
    let (expected, found) = on_both(source, data, &mock.url);
    assert_eq!(found.json(), expected);
    mock
}

fn program(body: &str) -> String {
    format!("prefix : <http://example.org/>; {body}")
}

fn roster(habits: Habits) -> Output {
    on_both(ROSTER, &students(30), &Mock::start(&students(30), habits).url).1
}

#[test]
fn the_programs_give_the_marked_values() {
    for cap in [None, Some(2)] {
        let mock =
            Mock::start(&read(project("examples/university/data.ttl")), Habits { cap, ..Habits::default() });
        assert_eq!(differences(&["--endpoint", &mock.url]), [""; 0]);
    }
}

#[test]
fn the_server_gets_the_query_that_was_written() {
    let source = program(
        "query { SELECT ((?a + ?b) * ?c AS ?x) (?a - (?b - ?c) AS ?y) (SUM(?a) / (COUNT(*) + 1) AS ?z) \
         { ?s :a ?a ; :b ?b ; :c ?c FILTER (!(?a > ?b || ?c = 0)) } GROUP BY ?a ?b ?c HAVING (MAX(?c) > 1) }",
    );
    let data = ":s :a 20 ; :b 100 ; :c 2 .";
    let (expected, found) = on_both(&source, data, &Mock::start(data, Habits::default()).url);
    assert_eq!(found.json(), expected);
    assert_eq!([&expected[0]["x"], &expected[0]["y"]], [&json!(240), &json!(-78)]);
}

#[test]
fn projections_are_batched_and_the_gate_stays_on_the_server() {
    let requests = |number| {
        let mock = agrees(ROSTER, &students(number), Habits::default());
        // Each student, a name, a university and two courses on average, and nothing for the gate.
        assert!(mock.rows_sent() < 5 * number + 40, "{}", mock.rows_sent());
        mock.requests()
    };
    let (few, many) = (requests(100), requests(12_000));
    assert!(few < 25 && many < 35, "{few} {many}");
}

#[test]
fn a_silent_cap_loses_no_row() {
    let capped = |cap| Habits { cap: Some(cap), ..Habits::default() };
    for cap in [1, 7, 40] {
        agrees(ROSTER, &students(40), capped(cap));
    }
    for query in [
        "SELECT ?c { ?s :takes ?c } ORDER BY DESC(?c) OFFSET 3 LIMIT 50",
        "SELECT DISTINCT ?s ?u { ?s :studiesAt ?u } ORDER BY ?u ?s",
    ] {
        agrees(&program(&format!("query {{ {query} }}")), &students(40), capped(7));
    }
    agrees(&program(":c0*.(^:takes)*.name"), &students(40), capped(7));
    agrees(&program("map (fun n -> n*.(^:name)) (:c0*.(^:takes)*.name)"), &students(40), capped(7));
}

#[test]
fn a_server_that_refuses_large_queries_gets_smaller_ones() {
    agrees(
        ROSTER,
        &students(500),
        Habits::hook(|request, _| {
            (request.query.len() > 5000).then(|| reply("413 Content Too Large", "", ""))
        }),
    );
    agrees(
        ROSTER,
        &students(20),
        Habits::hook(|request, _| request.query.contains("EXISTS").then(|| reply("500 Oops", "", ""))),
    );
}

pub const BLANKS: &str = ":a :p [ :q [ :r 1 ], :b ], _:shared . :b :p _:shared ; :r 2 . _:shared :q [ :r 3 ] ; :r 4 . [] :r 5 ; :p :a .";
pub const THROUGH_BLANKS: &str = "prefix : <http://example.org/>; {
    deep = :a*.p*.q*.r, shared = length (filter (fun x -> x*.p == :b*.p) (:a*.p*.(^:p))), once = length ([:a, :b]*.p),
    rows = sort (query { SELECT ?x { ?x :r ?n } } |> map (fun row -> [sum (map (fun n -> if n is int then n else 0) row.x*.r), length row.x*.p])),
    tested = sort (map (fun x -> x is has :q [2..]) :a*.p) }";

#[test]
fn text_stays_text_in_both_directions() {
    let data = r#":a :name "x\" } ; DROP ALL #\\u0022\n", "é"@fr ."#;
    agrees(
        &program(
            "map (fun n -> [n*.(^:name), map (fun row -> row.s) (query { SELECT ?s { ?s :name ${n} } })]) :a*.name",
        ),
        data,
        Habits::default(),
    );
    let body = json!({ "results": { "bindings": [{ "s": { "type": "uri", "value": "http://example.org/a> } #" } }] } }).to_string();
    let mock = Mock::start(
        "",
        Habits::hook(move |request, _| {
            request.query.contains("SELECT ?s WHERE").then(|| reply("200 OK", "", &body))
        }),
    );
    on_both(&program("query { SELECT ?s { ?s :p ?o } }"), "", &mock.url)
        .1
        .says(2, &["as an IRI, which it is not"]);
}

#[test]
fn passing_faults_are_retried_and_lasting_ones_explained() {
    let faults = [
        reply("503 Busy", "Retry-After: 0\r\n", ""),
        String::new(),
        reply("200 OK", "", "{\"results\": {\"bind"),
    ];
    agrees(
        ROSTER,
        &students(5),
        Habits::hook(move |request, _| {
            faults.get(request.number / 2).filter(|_| request.number % 2 == 0).cloned()
        }),
    );
    for (answer, explanation) in [
        (reply("503 Busy", "", "try later"), "503 Service Unavailable: try later (tried 3 times)"),
        (reply("404 No", "", "\u{1b}[31mno such\n dataset"), "404 Not Found"),
        (
            reply("200 OK", "Content-Type: text/html\r\n", "<html>"),
            "did not answer with SPARQL results (text/html",
        ),
        (reply("200 OK", "", "{}"), "neither `results` nor `boolean`"),
        (reply("302 Found", "Location: /elsewhere\r\n", ""), "redirects to /elsewhere"),
        (reply("200 OK", "X-SQL-State: S1TAT\r\n", "{\"boolean\": true}"), "only part of the answer"),
        (reply("401 Unauthorized", "", ""), "set LSH_ENDPOINT_USER"),
    ] {
        let output = roster(Habits::hook(move |_, _| Some(answer.clone())));
        output.says(2, &["E0306", explanation]);
        assert!(output.stdout.is_empty() && !output.stderr.contains('\u{1b}'), "{output:?}");
    }
}

#[test]
fn a_server_that_never_answers_is_given_up_on() {
    let mock = Mock::start(
        "",
        Habits::hook(|_, _| {
            std::thread::sleep(Duration::from_secs(600));
            None
        }),
    );
    university()
        .lsh(&format!("run roster.lsh --endpoint {} --timeout 1", mock.url))
        .says(2, &["no answer within 1 s"]);
}

#[test]
fn credentials_are_sent_and_never_shown() {
    let run = |url: &str, variables: &[(&str, &str)]| {
        finish(
            command(university().path(), [])
                .current_dir(project("examples/university"))
                .args(["run", "roster.lsh", "--endpoint", url])
                .envs(variables.iter().copied()),
            b"",
        )
    };
    let (basic, bearer) = (
        [("LSH_ENDPOINT_USER", "ann"), ("LSH_ENDPOINT_PASSWORD", "s3cret")],
        [("LSH_ENDPOINT_TOKEN", "s3cret")],
    );
    for (variables, header) in [(&basic[..], "Basic YW5uOnMzY3JldA=="), (&bearer[..], "Bearer s3cret")] {
        let guarded = Mock::start(
            &students(1),
            Habits::hook(move |request, _| {
                (!request.headers.contains(header)).then(|| reply("401 No", "", ""))
            }),
        );
        run(&guarded.url, variables).says(0, &["S0"]);
        let echoing = Mock::start(
            "",
            Habits::hook(|request, _| Some(reply("418 Teapot", "", &format!("s3cret {}", request.headers)))),
        );
        for output in [
            run(&format!("{}?key=s3cret", echoing.url), variables),
            run(&echoing.url.replace("//", "//ann:s3cret@"), &[]),
        ] {
            assert!(
                output.status == 2 && !output.stderr.contains("s3cret") && !output.stderr.contains("YW5u"),
                "{output:?}"
            );
        }
    }
}

#[test]
fn the_gate_refuses_and_a_later_break_is_located() {
    let twice = students(3) + ":s1 :name \"Other\" .";
    let folder = university().with("main.lsh", ROSTER);
    let run = |mock: Mock| folder.lsh(&format!("run main.lsh --endpoint {}", mock.url));
    run(Mock::start(&twice, Habits::default())).says(1, &["E0301", ":s1", "allows at most 1 value"]);
    let habits = Habits::hook(|request, store| {
        if request.query.contains("VALUES") && request.query.contains("studiesAt") {
            let update = oxigraph::sparql::SparqlEvaluator::new()
                .parse_update("DELETE WHERE { <http://example.org/s1> ?p ?o }");
            update.expect("an update").on_store(store).execute().expect("it runs");
        }
        None
    });
    run(Mock::start(&students(3), habits))
        .says(1, &["E0305", ":s1 has 0 values of :studiesAt", "main.lsh:3:"]);
}

#[test]
fn a_hierarchy_serves_shapes_but_no_query_on_the_server() {
    let folder = university().with_turtle("classes.ttl", ":Fellow rdfs:subClassOf :Person .");
    let mock = Mock::start(":a a :Fellow ; :name \"A\" .", Habits::default());
    let run = |pattern: &str| {
        folder.write("main.lsh", program(&format!("shapes \"shapes.ttl\"; hierarchy \"classes.ttl\"; query {{ SELECT ?s {{ {pattern} }} }} |> map (fun r -> r.s.name)")));
        folder.lsh(&format!("run main.lsh --endpoint {}", mock.url))
    };
    run("?s a :Fellow").says(0, &["A"]);
    run("?s a/rdfs:subClassOf* :Person").says(2, &["lacks some of the `hierarchy`"]);
}

#[test]
fn the_repl_reads_anew_at_each_input() {
    let habits =
        Habits::hook(|request, store| request.query.contains("ASK").then(|| store.clear()).and(None));
    let (folder, mock) = (university(), Mock::start(&students(1), habits));
    let arguments = ["repl", "--shapes", "shapes.ttl", "--endpoint", &mock.url];
    let output = finish(&mut command(folder.path(), arguments), b":s0*.name\nquery { ASK {} }\n:s0*.name\n");
    assert_eq!(output.success(), "S0\ntrue\n[]\n");
}

/// Whether the shapes of this seed are restated with the Advanced Features.
pub fn has_custom_targets(seed: u64) -> bool {
    seed % 3 == 1
}

/// Validates random data against random shapes, in a file and where `serve` has put it.
pub fn validations_agree(seeds: impl Iterator<Item = u64>, serve: &dyn Fn(&str) -> String) {
    let mut results = 0;
    for seed in seeds {
        let mut generator = if seed % 4 < 2 { Generator::new(seed) } else { Generator::for_1_2(seed) };
        let problem = if seed % 2 == 0 { generator.problem() } else { generator.schema() };
        let Some(data) = conforming_graph(&Generator::new(!seed).schema(), &mut Rng::with_seed(seed)) else {
            continue;
        };
        let shapes = format!("{} :A sh:targetSubjectsOf :p .", problem.turtle());
        let shapes = if has_custom_targets(seed) { restated(&shapes, &mut generator.rng) } else { shapes };
        // An endpoint refuses a target that could have any node.
        let shapes = shapes.replace("sh:targetWhere [", "sh:targetWhere [ sh:node [ sh:class :C ] ;");
        let folder = Folder::new().with_turtle("shapes.ttl", &shapes).with_turtle("data.ttl", &data);
        let report = |source: &str| {
            let report = folder.lsh(&format!("validate --shapes shapes.ttl --format json {source}")).json();
            let key = |it: &Value| {
                ["sourceShape", "sourceConstraintComponent", "focusNode"]
                    .map(|field| it[field].as_str().filter(|it| !it.starts_with("_:")).map(str::to_owned))
            };
            let mut keys: Vec<_> = report["results"].as_array().into_iter().flatten().map(key).collect();
            keys.sort();
            keys
        };
        let expected = report("--data data.ttl");
        assert_eq!(
            report(&format!("--endpoint {}", serve(&data))),
            expected,
            "seed {seed}\n{shapes}\n{data}"
        );
        results += expected.len();
    }
    assert!(results > 0);
}

#[test]
fn validation_on_the_server_finds_the_same() {
    validations_agree(cases(60), &|data| Mock::start(data, Habits::default()).url);
}
