//! The calls of a query share requests to an endpoint.

pub mod seeded;

use serde_json::Value;

use crate::endpoint::{on_both, students};
use crate::mock::{Habits, Mock, reply};
use crate::support::{Folder, Output, command, finish, university};

const STUDENTS: usize = 600;

pub fn program(body: &str) -> String {
    format!(
        "prefix : <http://example.org/>; shapes \"shapes.ttl\";
        let students = query {{ SELECT ?s {{ ?s a :Student }} ORDER BY ?s }} |> map (fun row -> row.s);
        let courses (s : class :Student) = query {{ SELECT ?c {{ ${{s}} :takes ?c }} ORDER BY DESC(?c) }};
        {body}"
    )
}

/// Runs the program without the gate, checks that it gives what it does on a file, and counts the requests.
#[track_caller]
fn requests(body: &str, habits: Habits) -> usize {
    let data = students(STUDENTS);
    let mock = Mock::start(&data, habits);
    let (expected, found) = on_both(&program(body), &data, &format!("{} --validate none", mock.url));
    assert_eq!(found.json(), expected, "{body}");
    mock.requests()
}

fn run_on(mock: &Mock, body: &str) -> Output {
    let folder = university().with("main.lsh", program(body));
    folder.lsh(&format!("run main.lsh --validate none --endpoint {}", mock.url))
}

pub const LOOPS: [&str; 15] = [
    "map courses students",
    "students |> map (fun s -> courses s |> map (fun row -> row.c.name))",
    "students |> filter (fun s -> query { ASK { ${s} :takes :c2 } })",
    "students |> all (fun s -> query { ASK { ${s} :takes :c0 } })",
    "students |> any (fun s -> query { ASK { ${s} :takes :nothing } })",
    "students |> fold (fun total s -> total + length (courses s)) 0",
    "let rec count (xs : class :Student list) : int = match xs with cons s rest -> length (courses s) + count rest | nil -> 0 end; count students",
    "students |> map (fun s -> query { ASK { ${s} :name ${s.name} ; :studiesAt ${s.studiesAt} } })",
    "range 0 700 |> map (fun n -> let name = \"S\" ++ show n in query { SELECT ?s { ?s :name ${name} } })",
    "students |> map (fun s -> first (query { SELECT (COUNT(*) AS ?n) { ${s} :takes :c1 } }))",
    "students |> map (fun s -> query { SELECT ?c { ${s} :takes ?c } ORDER BY DESC(?c) LIMIT 1 OFFSET 1 })",
    "students |> map (fun s -> ntriples (query { CONSTRUCT { [] :of ${s} ; :is ?c } { ${s} :takes :c2 ; :name ?c } }))",
    "students |> map (fun s -> let cs = s.takes in query { SELECT ?c { VALUES ?c { ${cs} } ${s} :takes ?c } ORDER BY ?c })",
    "students |> map (fun s -> query { SELECT ?x { ${s} :studiesAt* ?x } ORDER BY ?x })",
    "students |> map (fun s -> courses s |> map (fun row -> query { ASK { ${s} :takes ${row.c} } }))",
];

#[test]
fn a_query_in_any_loop_takes_few_requests() {
    for body in LOOPS {
        let count = requests(body, Habits::default());
        assert!(count <= 35, "{count} requests for {body}");
    }
}

#[test]
fn a_walk_down_a_tree_takes_few_requests() {
    let data: String = (2..1024).map(|node| format!(":n{} :child :n{node} .\n", node / 2)).collect();
    let source = "prefix : <http://example.org/>;
        let rec size (node : node) : int =
          1 + sum (query { SELECT ?c { ${node} :child ?c } } |> map (fun row -> size row.c));
        size :n1";
    let mock = Mock::start(&data, Habits::default());
    assert_eq!(on_both(source, &data, &mock.url).1.json(), 1023);
    assert!(mock.requests() <= 60, "{}", mock.requests());
}

#[test]
fn a_loop_that_ends_early_asks_for_little_more() {
    let mock = Mock::start(&students(STUDENTS), Habits::default());
    run_on(&mock, "range 0 100000 |> find (fun n -> query { ASK { ?c :credits ${n} FILTER (${n} = 4) } })")
        .says(0, &["4"]);
    let names = "range 0 100000 |> find (fun n -> let name = \"S\" ++ show n in
        length (query { SELECT ?s { ?s :name ${name} } }) + n == 5)";
    let before = mock.rows_sent();
    run_on(&mock, names).says(0, &["4"]);
    assert!(mock.rows_sent() - before < STUDENTS + 50, "{}", mock.rows_sent() - before);
}

#[test]
fn looking_ahead_neither_prints_nor_fails_nor_hangs() {
    let mock = Mock::start(&students(STUDENTS), Habits::default());
    // The guess is the answer before, so the look-ahead meets what the program never does.
    let body = "let rec forever (n : int) : int = forever (n + 1);
        range 0 40 |> map (fun n ->
          let name = \"S\" ++ show n in
          let found = query { SELECT ?name { ?s :name ${name}, ?name } } |> map (fun row -> str row.name) in
          if found == [name] then print n else if n < 20 then fail \"wrong\" else print (forever 0)) |> length";
    let expected: String = (0..=40).map(|n| format!("{n}\n")).collect();
    assert_eq!(run_on(&mock, body).success(), expected);
}

#[test]
fn a_call_that_is_never_made_raises_no_error() {
    for status in ["500 Oops", "404 Not Found"] {
        let poisoned = || {
            Habits::hook(move |request, _| {
                request.query.contains("\"S9\"").then(|| reply(status, "", "poison"))
            })
        };
        let until = |last| {
            format!(
                "range 0 99 |> find (fun n -> let name = \"S\" ++ show n in query {{ ASK {{ :s{last} :name ${{name}} }} }})"
            )
        };
        requests(&until(8), poisoned());
        run_on(&Mock::start(&students(20), poisoned()), &until(10)).says(2, &["poison", "main.lsh:4:"]);
    }
}

#[test]
fn refused_and_capped_batches_lose_nothing() {
    let refusing = |is_refused: fn(&str) -> bool| {
        Habits::hook(move |request, _| is_refused(&request.query).then(|| reply("400 No", "", "")))
    };
    let body = "map courses students";
    assert!(requests(body, refusing(|query| query.len() > 5000)) < 60);
    assert!(requests(body, refusing(|query| query.contains("VALUES"))) < 60);
    // The rows of an ordered query are counted by a second request.
    assert!(requests(body, refusing(|query| query.contains("lsh_call"))) < 2 * STUDENTS + 30);
    requests(body, Habits { cap: Some(100), ..Habits::default() });
}

#[test]
fn a_random_query_is_sent_for_each_call() {
    let mock = Mock::start(&students(1), Habits::default());
    let body = "range 1 30 |> map (fun n -> query { SELECT (STRUUID() AS ?id) { :s0 a :Student } }) |> distinct |> length";
    let length = run_on(&mock, "length (range 1 30)").success();
    assert_eq!(run_on(&mock, body).success(), length);
}

#[test]
fn no_answer_outlives_its_input_to_the_repl() {
    let habits =
        Habits::hook(|request, store| request.query.contains("ASK").then(|| store.clear()).and(None));
    let mock = Mock::start(&students(9), habits);
    let count =
        "sum (map (fun s -> length (query { SELECT ?c { ${s} :takes ?c } })) [:s0, :s1, :s2, :s3, :s4])\n";
    let input = format!("{count}query {{ ASK {{}} }}\n{count}");
    let folder = university();
    let arguments = ["repl", "--shapes", "shapes.ttl", "--endpoint", &mock.url];
    assert_eq!(finish(&mut command(folder.path(), arguments), input.as_bytes()).success(), "9\ntrue\n0\n");
}

/// Constraints for the students, each of which some of them fail.
const CONSTRAINTS: [&str; 9] = [
    "sh:sparql [ sh:select 'SELECT $this { { SELECT $this (COUNT(*) AS ?n) { $this <takes> ?c } GROUP BY $this } FILTER (?n = 2) }' ]",
    "sh:sparql :Third",
    "sh:sparql [ sh:select 'SELECT $this (COUNT(?c) AS ?value) { $this <takes> ?c } GROUP BY $this HAVING (COUNT(?c) > 1)' ]",
    "sh:sparql [ sh:select 'SELECT $this { FILTER NOT EXISTS { $this <takes> <c1> } }' ]",
    "sh:property [ sh:path :name ; :ending '7' ]",
    "sh:property [ sh:path :takes ; :forbidden :c2 ]",
    "sh:or ( [ sh:sparql :Third ] [ :ending '7' ] )",
    "sh:property [ sh:path ( :studiesAt [ sh:inversePath :studiesAt ] ) ; sh:qualifiedMaxCount 9 ;
        sh:qualifiedValueShape [ sh:sparql :Third ] ]",
    "sh:sparql [ sh:select 'SELECT $this { FILTER (<load>($this) > 2) }' ]",
];

const DEFINITIONS: &str = "
    :Third sh:select 'SELECT $this ?value { $this <takes> <c2> ; <name> ?value }' .
    :Ending a sh:ConstraintComponent ; sh:parameter [ sh:path :ending ] ;
        sh:validator [ sh:ask 'ASK { FILTER STRENDS(STR($value), $ending) }' ] .
    :Forbidden a sh:ConstraintComponent ; sh:parameter [ sh:path :forbidden ] ;
        sh:propertyValidator [ sh:select 'SELECT $this ?value { $this $PATH ?value FILTER (?value = $forbidden) }' ] .
    :load a sh:SPARQLFunction ; sh:parameter [ sh:path :student ] ;
        sh:select 'SELECT (COUNT(*) AS ?n) { $student <takes> ?c }' .";

fn with_shapes(shapes: &str, data: &str) -> Folder {
    let mut shapes = format!("{shapes} {DEFINITIONS}");
    for name in ["takes", "name", "load", "c1", "c2"] {
        shapes = shapes.replace(&format!("<{name}>"), &format!("<http://example.org/{name}>"));
    }
    Folder::new().with_turtle("shapes.ttl", &shapes).with_turtle("data.ttl", data)
}

/// Checks that `shapes` give the same results on `url` as on `data`, and that there are some.
#[track_caller]
pub fn validation_agrees(shapes: &str, data: &str, url: &str) {
    let folder = with_shapes(shapes, data);
    let results = |source: &str| {
        let report = folder.lsh(&format!("validate --shapes shapes.ttl --format json {source}")).json();
        let key =
            |result: &Value| format!("{} {} {}", result["focusNode"], result["value"], result["message"]);
        let mut keys: Vec<String> = report["results"].as_array().expect("results").iter().map(key).collect();
        keys.sort();
        keys
    };
    let expected = results("--data data.ttl");
    assert!(!expected.is_empty() && results(&format!("--endpoint {url}")) == expected, "{shapes} on {url}");
}

pub fn sparql_shapes() -> Vec<String> {
    let mut all_shapes =
        CONSTRAINTS.map(|constraint| format!(":S sh:targetClass :Student ; {constraint} .")).to_vec();
    all_shapes.push(":S sh:targetWhere [ sh:class :Student ; sh:sparql :Third ] ; sh:class :Course .".into());
    all_shapes
}

#[test]
fn sparql_constraints_take_few_requests() {
    let data = students(STUDENTS);
    let mock = Mock::start(&data, Habits::default());
    for shapes in sparql_shapes() {
        let before = mock.requests();
        validation_agrees(&shapes, &data, &mock.url);
        assert!(mock.requests() - before <= 25, "{} requests for {shapes}", mock.requests() - before);
    }
}

#[test]
fn a_program_tests_nodes_against_a_sparql_constraint_in_few_requests() {
    let data = students(STUDENTS);
    let mock = Mock::start(&data, Habits::default());
    let folder = with_shapes(":Light a sh:NodeShape ; sh:sparql :Third .", &data).with(
        "main.lsh",
        "prefix : <http://example.org/>; shapes \"shapes.ttl\";
        query { SELECT ?s { ?s a :Student } } |> filter (fun row -> row.s is :Light) |> length",
    );
    assert_eq!(folder.lsh(&format!("run main.lsh --endpoint {}", mock.url)).success(), "400\n");
    assert!(mock.requests() <= 15, "{}", mock.requests());
}

#[test]
fn a_blank_focus_node_is_checked_among_the_others() {
    let data = students(30) + "[] a :Student ; :takes :c2 ; :name 'Nameless' . [] a :Student ; :takes :c0 .";
    for relabels in [false, true] {
        let mock = Mock::start(&data, Habits { relabels, ..Habits::default() });
        let folder = with_shapes(":S sh:targetClass :Student ; sh:sparql :Third .", &data);
        let report =
            folder.lsh(&format!("validate --shapes shapes.ttl --format json --endpoint {}", mock.url));
        assert_eq!(report.json()["results"].as_array().map(Vec::len), Some(11));
        assert!(report.stdout.contains("Nameless"));
    }
}

#[test]
fn the_nodes_of_an_argument_are_checked_in_few_requests() {
    let data = students(300);
    let mock = Mock::start(&data, Habits::default());
    let folder = with_shapes(":Light a sh:NodeShape ; sh:sparql :Third .", &data).with(
        "main.lsh",
        "prefix : <http://example.org/>; shapes \"shapes.ttl\"; param given : (iri & :Light) list; length given",
    );
    let given: Vec<String> = (0..100).map(|number| format!(":s{}", 3 * number)).collect();
    let run = |more| {
        folder.lsh(&format!("run main.lsh --endpoint {} --arg given={}{more}", mock.url, given.join(",")))
    };
    assert_eq!(run("").success(), "100\n");
    assert!(mock.requests() <= 15, "{}", mock.requests());
    run(",:s2").says(2, &["item 101: :s2 is not"]);
}
