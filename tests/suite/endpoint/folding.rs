//! Reads that are folded into the query which found their nodes.

use std::sync::{Arc, Mutex};

use super::{ROSTER, agrees, program, students};
use crate::mock::{Habits, reply};

const MANY: usize = 2500;

/// The queries that the server gets while `source` runs with the same result as on files.
fn queries(source: &str, data: &str, habits: Habits) -> Vec<String> {
    let log = Arc::new(Mutex::new(Vec::new()));
    let written = Arc::clone(&log);
    let logging = Habits::hook(move |request, store| {
        written.lock().expect("no panic").push(request.query.clone());
        habits.hook.as_ref().and_then(|hook| hook(request, store))
    });
    agrees(source, data, Habits { cap: habits.cap, ..logging });
    log.lock().expect("no panic").clone()
}

fn folded(queries: &[String]) -> Vec<&String> {
    queries.iter().filter(|query| query.contains("OPTIONAL") && query.contains("BOUND(?s)")).collect()
}

#[test]
fn the_server_joins_the_reads_and_single_values_share_a_query() {
    let sent = queries(ROSTER, &students(MANY), Habits::default());
    let mut joins: Vec<usize> = folded(&sent).iter().map(|query| query.matches("OPTIONAL").count()).collect();
    joins.sort_unstable();
    assert_eq!(joins, [1, 2]);
    // No query lists more than the first few students.
    assert!(sent.iter().all(|query| query.len() < 10_000));
}

#[test]
fn a_few_reads_do_not_fetch_a_property_for_all() {
    let source = program(
        "length (query { SELECT ?s { ?s a :Student } } |> take 3 |> flat_map (fun row -> row.s*.status))",
    );
    let mock = agrees(&source, &students(MANY), Habits::default());
    assert!(mock.rows_sent() < MANY + 300, "{}", mock.rows_sent());
}

#[test]
fn late_surprises_change_no_value() {
    // The last nodes have several values where the first had one, and some rows leave the column unbound.
    let several: String =
        (0..40).map(|number| format!(":z :name \"N{number}\" ; :status \"T{number}\" .")).collect();
    let data = students(MANY) + &several + ":z a :Student . :y :credits 9 .";
    let source = program(
        "query { SELECT ?s { { ?s a :Student } UNION { :y :credits ?n } } ORDER BY ?s }
           |> map (fun row -> [length row.s*.name, length row.s*.status])",
    );
    assert!(!folded(&queries(&source, &data, Habits::default())).is_empty());
    agrees(&source, &(data + &several.replace(":z", ":s999").replace('N', "M")), Habits::default());
}

#[test]
fn a_query_that_gives_other_rows_each_time_loses_no_read() {
    let source = program(
        "query { SELECT ?s { ?s a :Student FILTER (RAND() < 0.95) } } |> all (fun row -> length row.s*.name == 1)",
    );
    assert!(!folded(&queries(&source, &students(MANY), Habits::default())).is_empty());
}

#[test]
fn batches_step_in_when_a_fold_is_refused_or_capped() {
    let refusing =
        Habits::hook(|request, _| request.query.contains("BOUND(?s)").then(|| reply("500 No", "", "")));
    assert_eq!(folded(&queries(ROSTER, &students(MANY), refusing)).len(), 2);
    agrees(ROSTER, &students(MANY), Habits { cap: Some(MANY + 100), ..Habits::default() });
}
