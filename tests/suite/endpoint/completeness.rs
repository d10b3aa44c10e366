//! Replies that lack rows without saying so.

use serde_json::Value;

use super::{ROSTER, agrees, on_both, program, students};
use crate::mock::{Habits, Mock, honest_json, reply};
use crate::support::university;

/// A server that keeps only the first `rows` rows of its reply to each query that `is_slow`, as on a quiet timeout.
fn timing_out(rows: usize, is_slow: impl Fn(&str) -> bool + Send + Sync + 'static) -> Habits {
    Habits::hook(move |request, store| {
        if !is_slow(&request.query) {
            return None;
        }
        let mut json = honest_json(&request.query, store)?;
        json.pointer_mut("/results/bindings").and_then(Value::as_array_mut)?.truncate(rows);
        Some(reply("200 OK", "", &json.to_string()))
    })
}

#[test]
fn an_empty_reply_is_no_proof_of_conformance() {
    let broken = students(3) + ":s1 :name \"Other\" .";
    let habits: [fn() -> Habits; 2] = [
        || timing_out(0, |_| true),
        || timing_out(0, |query| query.contains("name") && !query.contains("COUNT(*)")),
    ];
    for habits in habits {
        let mock = Mock::start(&broken, habits());
        let output = university().lsh(&format!("validate --shapes shapes.ttl --endpoint {}", mock.url));
        output.says(2, &["cuts its replies short"]);
        assert!(!output.stdout.contains("conforms"), "{output:?}");
    }
}

#[test]
fn a_count_that_stops_at_the_same_row_is_not_believed() {
    let habits = Habits::hook(|request, _| {
        let rows = if request.query.contains("COUNT(*)") {
            r#"{"lsh_rows": {"type": "literal", "value": "0"}}"#
        } else {
            ""
        };
        Some(reply("200 OK", "", &format!(r#"{{"results": {{"bindings": [{rows}]}}}}"#)))
    });
    let source = program("query { SELECT ?s { ?s :name ?n } }");
    on_both(&source, &students(3), &Mock::start(&students(3), habits).url)
        .1
        .says(2, &["cuts its replies short"]);
}

#[test]
fn a_short_reply_after_a_long_one_is_noticed() {
    let is_slow =
        |query: &str| query.contains("credits") && !query.contains("LIMIT") && !query.contains("COUNT");
    for order in ["", "ORDER BY DESC(?n)"] {
        let source = program(&format!(
            "{{ many = length (query {{ SELECT ?s {{ ?s :name ?n }} }}),
                few = sort (query {{ SELECT ?n {{ ?c :credits ?n }} {order} }}) }}"
        ));
        agrees(&source, &students(40), timing_out(2, is_slow));
    }
}

#[test]
fn an_ask_without_a_boolean_is_confirmed() {
    let as_rows = || {
        Habits::hook(|request, _| {
            request.query.starts_with("ASK").then(|| reply("200 OK", "", r#"{"results": {"bindings": []}}"#))
        })
    };
    agrees(
        &program("[query { ASK { :s0 :name ?n } }, query { ASK { :s0 :age ?n } }]"),
        &students(1),
        as_rows(),
    );
}

#[test]
fn a_server_that_refuses_the_closing_row_is_asked_to_count() {
    let refusing =
        Habits::hook(|request, _| request.query.contains("lsh_end").then(|| reply("400 No", "", "")));
    agrees(ROSTER, &students(300), Habits { cap: Some(70), ..refusing });
}

#[test]
fn a_query_may_use_the_names_that_lsh_does() {
    let source = program("sort (query { SELECT ?lsh_end ?lsh_rows { ?lsh_end :name ?lsh_rows } })");
    agrees(&source, &students(9), Habits { cap: Some(4), ..Habits::default() });
}

#[test]
fn a_reply_that_is_marked_as_capped_is_completed() {
    let capping = Habits::hook(|request, store| {
        let mut json = honest_json(&request.query, store)?;
        let rows = json.pointer_mut("/results/bindings").and_then(Value::as_array_mut)?;
        let status = if rows.len() >= 10 { "206 Partial Content" } else { "200 OK" };
        rows.truncate(10);
        Some(reply(status, "", &json.to_string()))
    });
    agrees(ROSTER, &students(45), capping);
}
