//! Random shapes and programs on awkward data, in files and on each server. Where the two differ, lsh must give an
//! error or a warning, and it may not do so too often.

use std::fmt;

use fastrand::Rng;
use lsh_compiler::{Compiler, MemoryLoader};
use serde_json::Value;

use super::awkward::{Case, Palette, case};
use super::{SERVERS, Server};
use crate::random::graphs::conforming_graph;
use crate::random::pick;
use crate::random::programs::program;
use crate::random::queries::Queries;
use crate::random::shapes::Generator;
use crate::support::{Folder, Output, TURTLE, cases};

/// Programs that send the literals of the data back to the server, which random ones seldom do.
const ROUND_TRIPS: [&str; 5] = [
    "query { SELECT ?x { ?x a :C } } |> map (fun row -> row.x*.(:p/^:p))",
    "query { SELECT ?y { ?x :p ?y } } |> map (fun row -> [length row.y*.(^:p), length row.y*.(^:q)])",
    "query { SELECT ?y { ?x :p ?y FILTER isLiteral(?y) } } |> map (fun row -> let y = row.y in length (query { SELECT ?x { ?x :p ${y} } }))",
    "query { SELECT ?x ?y { ?x :p ?y } }",
    "query { SELECT DISTINCT ?y { ?x :p ?y } } |> map (fun row -> [row.y is int, row.y is string, row.y is has ^:p [2..]])",
];

/// How the cases on one server have ended.
#[derive(Default)]
struct Tally {
    agreed: usize,
    /// The outcome is that of files, and lsh has warned all the same.
    agreed_with_warning: usize,
    differed_with_warning: usize,
    errors: usize,
    /// A description of each case that must not end as it did.
    faults: Vec<String>,
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} agreed, {} agreed with a warning, {} differed with a warning, {} gave an error, {} went wrong",
            self.agreed,
            self.agreed_with_warning,
            self.differed_with_warning,
            self.errors,
            self.faults.len()
        )
    }
}

/// One command on one graph.
struct Trial {
    seed: u64,
    case: Case,
    /// The program to run. Without one, the graph is validated.
    source: Option<String>,
}

impl Trial {
    fn run(&self, data: &str) -> Output {
        let folder = Folder::new()
            .with_turtle("shapes.ttl", &self.case.shapes)
            .with_turtle("data.ttl", &self.case.data);
        let Some(source) = &self.source else {
            return folder.lsh(&format!("validate --shapes shapes.ttl --format json {data}"));
        };
        folder.with("main.lsh", source).lsh(&format!("run main.lsh --format json {data}"))
    }

    /// What must be the same. A server that rewrites literals may spell those of a report in its own way.
    fn outcome(&self, output: &Output, server: &Server) -> (i32, Vec<String>) {
        let details = match &self.source {
            _ if output.status == 2 => Vec::new(),
            None => results(output, server.keeps_literals || self.case.is_plain),
            Some(_) if output.status != 0 => Vec::new(),
            Some(_) => rows(output),
        };
        (output.status, details)
    }

    fn compare(&self, from_files: &Output, server: &Server, tally: &mut Tally) {
        let found = self.run(&format!("--endpoint {}", server.serve(&self.case.data)));
        let expected = self.outcome(from_files, server);
        let outcome = self.outcome(&found, server);
        let has_warned = warnings(&found).any(|code| !warnings(from_files).any(|usual| usual == code));
        // The warning about literals does not excuse a difference where the server has kept them all.
        let has_rewritten = !server.keeps_literals && !self.case.is_plain;
        let may_differ = has_rewritten || found.stderr.contains("seems to be Virtuoso");
        if outcome == expected {
            *(if has_warned { &mut tally.agreed_with_warning } else { &mut tally.agreed }) += 1;
        } else if found.status == 2 && found.stderr.contains("E0306") {
            tally.errors += 1;
            println!("seed {} on {}: {}", self.seed, server.name, found.stderr);
        } else if has_warned && may_differ {
            tally.differed_with_warning += 1;
        } else {
            let Case { shapes, data, .. } = &self.case;
            let source = self.source.as_deref().unwrap_or_default();
            tally.faults.push(format!(
                "seed {} on {}\n{shapes}\n{data}\n{source}\nfiles:  {expected:?}\nserver: {outcome:?}\n{}",
                self.seed, server.name, found.stderr
            ));
        }
    }
}

/// The code of each warning that lsh has given.
fn warnings(output: &Output) -> impl Iterator<Item = &str> {
    let words = output.stderr.split(|c: char| !c.is_ascii_alphanumeric());
    words.filter(|word| word.len() == 5 && word.starts_with("W0"))
}

/// `value` as text, without the labels of blank nodes. Those also decide the order of a list, so each is sorted.
fn canonical(value: &Value) -> String {
    match value {
        Value::String(text) if text.starts_with("_:") => "_:".into(),
        Value::Number(number) => format!("{:?}", number.as_f64().map(|number| number + 0.0)),
        Value::Array(items) => {
            let mut items: Vec<String> = items.iter().map(canonical).collect();
            if items.iter().any(|item| item.contains("_:")) {
                items.sort();
            }
            format!("[{}]", items.join(", "))
        }
        Value::Object(fields) => {
            let fields: Vec<String> =
                fields.iter().map(|(name, value)| format!("{name}: {}", canonical(value))).collect();
            format!("{{{}}}", fields.join(", "))
        }
        _ => value.to_string(),
    }
}

fn rows(output: &Output) -> Vec<String> {
    let mut rows: Vec<String> = output.json().as_array().expect("a list").iter().map(canonical).collect();
    rows.sort();
    rows
}

/// The results of a validation, in order.
pub fn results(output: &Output, with_literals: bool) -> Vec<String> {
    let report = output.json();
    let mut results = Vec::new();
    for result in report["results"].as_array().unwrap_or_else(|| panic!("no report in {output:#?}")) {
        let mut parts = Vec::new();
        for field in ["sourceShape", "sourceConstraintComponent", "focusNode", "value"] {
            let is_resource = result[field].as_str().is_some_and(|text| text.starts_with("<http:"));
            // This value is any one of the other nodes with the same key.
            let is_arbitrary = field == "value"
                && result["sourceConstraintComponent"].to_string().contains("UniqueValuesFor");
            if (with_literals || is_resource) && !is_arbitrary {
                parts.push(canonical(&result[field]));
            }
        }
        results.push(parts.join(" "));
    }
    results.sort();
    results
}

/// On each server, two trials in three must agree with files, and at most `percent_of_errors` may end in an error.
fn compare_all(trials: &[Trial], percent_of_errors: usize) {
    let from_files: Vec<Output> = trials.iter().map(|trial| trial.run("--data data.ttl")).collect();
    let tally_of = |server: &Server| {
        let mut tally = Tally::default();
        for (trial, from_files) in trials.iter().zip(&from_files) {
            trial.compare(from_files, server, &mut tally);
        }
        tally
    };
    let tallies = std::thread::scope(|scope| {
        let threads = SERVERS.each_ref().map(|server| scope.spawn(move || tally_of(server)));
        threads.map(|thread| thread.join().expect("the trials end"))
    });
    for (server, tally) in SERVERS.iter().zip(&tallies) {
        println!("{}: {tally}", server.name);
    }
    let faults: Vec<&str> = tallies.iter().flat_map(|tally| &tally.faults).map(String::as_str).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    for (server, tally) in SERVERS.iter().zip(&tallies) {
        assert!(tally.errors * 100 <= trials.len() * percent_of_errors, "{}: {tally}", server.name);
        assert!(
            (tally.agreed + tally.agreed_with_warning) * 3 >= trials.len() * 2,
            "{}: {tally}",
            server.name
        );
        if server.keeps_literals {
            assert_eq!(tally.agreed_with_warning, 0, "{}: {tally}", server.name);
        }
    }
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn validation_agrees_with_files_or_says_why_not() {
    let trials: Vec<Trial> = cases(90).map(|seed| Trial { seed, case: case(seed), source: None }).collect();
    compare_all(&trials, 2);
}

fn any_program(rng: &mut Rng) -> String {
    if rng.u8(..4) == 0 { pick(rng, &ROUND_TRIPS).into() } else { program(rng) }
}

fn lone_query(rng: &mut Rng) -> String {
    format!("query {{ {} }}", Queries::new(rng, None).select().0)
}

/// The first program of `draw` that has a type with `shapes`, and whose value does not depend on the order of rows.
fn checked_program(shapes: &str, rng: &mut Rng, draw: fn(&mut Rng) -> String) -> String {
    loop {
        let body = draw(rng);
        let source = format!("shapes \"shapes.ttl\";\n{body}");
        let files =
            MemoryLoader::new().with("shapes.ttl", format!("{TURTLE}{shapes}")).with("main.lsh", &*source);
        // Jena 4.5 and Virtuoso know no SPARQL 1.2, and Virtuoso shows the named graphs of the other cases.
        let is_unfit = [
            "SAMPLE",
            "GROUP_CONCAT",
            "<<",
            "~",
            "--",
            "TRIPLE",
            "hasLANG",
            "LANGDIR",
            "SUBJECT",
            "PREDICATE",
            "OBJECT",
            "GRAPH",
        ]
        .iter()
        .any(|word| body.contains(word));
        if !is_unfit && Compiler::new(files).check("main.lsh").is_ok() {
            return source;
        }
    }
}

fn program_trial(seed: u64, draw: fn(&mut Rng) -> String) -> Trial {
    let rng = &mut Rng::with_seed(!seed);
    let schema = Generator::new(seed).schema();
    let is_plain = seed.is_multiple_of(3);
    let palette = if is_plain { Palette::plain(rng) } else { Palette::awkward(rng) };
    let shapes = palette.applied_to(&schema.turtle());
    // The gate lets most of the first kind of graph through, and stops some of the second.
    let data = match conforming_graph(&schema, rng) {
        Some(graph) if rng.bool() => palette.applied_to(&graph),
        _ => palette.graph(rng),
    };
    let source = Some(checked_program(&shapes, rng, draw));
    Trial { seed, case: Case { shapes, data, is_plain }, source }
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn programs_agree_with_files_or_say_why_not() {
    let trials: Vec<Trial> = cases(120).map(|seed| program_trial(seed, any_program)).collect();
    compare_all(&trials, 5);
}

#[test]
#[ignore = "needs tests/servers.sh"]
fn queries_agree_with_files_or_say_why_not() {
    let trials: Vec<Trial> = cases(60).map(|seed| program_trial(seed, lone_query)).collect();
    // Virtuoso gives up on a query where a function meets a term of the wrong kind.
    compare_all(&trials, 20);
}
