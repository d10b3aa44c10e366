//! Whatever the quick reader takes, the general parser takes too, with the same graph and prefixes and no warning.

use std::sync::Arc;

use fastrand::Rng;
use oxrdf::graph::CanonicalizationAlgorithm;

use super::super::parse_generally;
use crate::read::error::ParseError;
use crate::read::{BlankScope, Document, MemoryLoader, Sink, Summary};
use crate::triple_of;

const DEFINITIONS: &[&str] = &[
    r#""@vocab": "http://v/""#,
    r#""@version": 1.1"#,
    r#""x": "http://www.w3.org/2001/XMLSchema#""#,
    r#""p": "e:p""#,
    r#""p": {"@id": "http://e/p", "@type": "@id"}"#,
    r#""q": {"@id": "e:q", "@type": "x:date"}"#,
    r#""q": {"@type": "@id"}"#,
    r#""e:p": {"@type": "e:t"}"#,
    r#""id": "@id""#,
    r#""type": "@type""#,
    r#""C": "urn:c""#,
    r#""C": "p""#,
    r#""urn": "e:u""#,
    r#""http": "https://h/""#,
    r#""f": "e:f/""#,
];
const USUAL_KEYS: &[&str] = &["e:p", "http://e/q", "urn:r"];
const OTHER_KEYS: &[&str] = &["p", "q", "f:g", "@id", "id", "type", "@list", "@graph", "_:p", ""];
const USUAL_NAMES: &[&str] = &["e:a", "http://e/b", "urn:c", "e:", "http://e/../é"];
const OTHER_NAMES: &[&str] = &[
    "_:k",
    "_:d0-0",
    "_:",
    "C",
    "p",
    "id",
    "e:a b",
    "x:integer",
    "x:string",
    "x:double",
    "p:a",
    ":a",
    "@json",
];
const USUAL_VALUES: &[&str] =
    &["null", "true", "0", "-12", "1.50", "-0.025", "20.0", "0.5", r#""a\n\u00e9\"""#, r#""e:a""#];
const OTHER_VALUES: &[&str] =
    &["-0", "-0.0", "1e3", "01", "1.", "0.10000000000000001", r#""\ud800""#, "[[1]]"];

/// Mostly one of `usual`.
fn pick(rng: &mut Rng, usual: &[&'static str], others: &[&'static str]) -> &'static str {
    let choices = if rng.u8(..10) == 0 { others } else { usual };
    choices[rng.usize(..choices.len())]
}

fn several(rng: &mut Rng, most: usize, mut make: impl FnMut(&mut Rng) -> String) -> Vec<String> {
    (0..rng.usize(..=most)).map(|_| make(rng)).collect()
}

fn value(rng: &mut Rng, depth: usize) -> String {
    let scalar = pick(rng, USUAL_VALUES, OTHER_VALUES);
    match rng.u8(..8) {
        0 if depth > 0 => format!("{{{}}}", members(rng, depth - 1)),
        1 => format!(r#"{{"@id": "{}"}}"#, pick(rng, USUAL_NAMES, OTHER_NAMES)),
        2 => format!(
            r#"{{"@type": "{}", "@value": {}}}"#,
            pick(rng, USUAL_NAMES, OTHER_NAMES),
            pick(rng, &["\"1\""], USUAL_VALUES)
        ),
        3 => format!(r#"{{"@value": "a", "@language": "{}"}}"#, pick(rng, &["en-GB"], &["", "e n"])),
        4 => format!(r#"{{"@value": {scalar}}}"#),
        _ => scalar.into(),
    }
}

fn members(rng: &mut Rng, depth: usize) -> String {
    let mut members = several(rng, 3, |rng| {
        let key = pick(rng, USUAL_KEYS, OTHER_KEYS);
        if rng.bool() {
            return format!("\"{key}\": {}", value(rng, depth));
        }
        format!("\"{key}\": [{}]", several(rng, 2, |rng| value(rng, depth)).join(","))
    });
    for keyword in ["@id", "@type"] {
        if rng.bool() {
            members.push(format!("\"{keyword}\": \"{}\"", pick(rng, USUAL_NAMES, OTHER_NAMES)));
        }
    }
    rng.shuffle(&mut members);
    members.join(",\n")
}

fn document(rng: &mut Rng) -> String {
    let mut definitions = several(rng, 4, |rng| pick(rng, DEFINITIONS, DEFINITIONS).into());
    definitions.push(r#""e": "http://e/""#.into());
    let context = format!("\"@context\": {{{}}}", definitions.join(","));
    let nodes = several(rng, 2, |rng| format!("{{{}}}", members(rng, 2))).join(",");
    match rng.u8(..4) {
        0 => format!("[{nodes}]"),
        1 => format!("{{{context}, {}}}", members(rng, 2)),
        _ => format!("{{{context}, \"@graph\": [{nodes}]}}\n"),
    }
}

fn damage(text: &mut Vec<u8>, rng: &mut Rng) {
    let marks = b"\"\\,:{}[]@_/#.-0 \n\xff";
    let place = rng.usize(..text.len());
    match rng.u8(..3) {
        0 => drop(text.remove(place)),
        1 => text.insert(place, marks[rng.usize(..marks.len())]),
        _ => text[place] = marks[rng.usize(..marks.len())],
    }
}

#[derive(Debug, PartialEq)]
struct Reading {
    graph: oxrdf::Graph,
    prefixes: Vec<String>,
    has_warnings: bool,
}

fn reading(parse: impl FnOnce(Sink<'_>) -> Option<Result<Summary, ParseError>>) -> Option<Reading> {
    let mut graph = oxrdf::Graph::new();
    let summary = parse(&mut |triple, name, _| {
        assert!(name.is_none(), "a graph has a name");
        graph.insert(&triple_of(triple).expect("it is a triple"));
        Ok(())
    });
    let Summary { prefixes, dropped, .. } = summary?.ok()?;
    graph.canonicalize(CanonicalizationAlgorithm::Unstable);
    let prefixes = prefixes.iter().map(|(prefix, namespace)| format!("{prefix} {namespace}")).collect();
    Some(Reading { graph, prefixes, has_warnings: !dropped.is_empty() })
}

#[test]
fn the_quick_reader_agrees_with_the_general_parser() {
    let cases = 20_000;
    let mut taken = 0;
    for seed in 0..cases {
        let rng = &mut Rng::with_seed(seed);
        let mut text = document(rng).into_bytes();
        if seed % 2 == 0 {
            damage(&mut text, rng);
        }
        let scope = BlankScope::Data(0);
        let Some(quick) = reading(|sink| super::parse(scope, &text[..], sink)) else { continue };
        let file =
            Document { loader: Arc::new(MemoryLoader::new().with("d", &text)), path: "d".into(), scope };
        let general = reading(|sink| Some(parse_generally(&file, sink)));
        assert_eq!(Some(quick), general, "seed {seed}: {}", String::from_utf8_lossy(&text));
        taken += 1;
    }
    assert!(taken * 5 > cases, "only {taken} files were taken");
}
