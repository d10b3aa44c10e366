//! `lsh rules`.

use std::collections::BTreeSet;

use fastrand::Rng;
use lsh_compiler::Sources;
use lsh_diagnostic::Verdict;
use lsh_rdf::{Graph, Index, Prefixes, owned_triples};
use lsh_rules::{
    Rule, Searcher, TriplestoreSchema, World, apply, consequence, from_shacl, read_schema, to_shacl,
};
use lsh_shacl::Logic;
use lsh_shacl::validate::satisfies;
use lsh_shacl::write::write_shapes;
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxigraph::store::Store;
use oxrdf::{GraphNameRef, Triple};
use serde_json::{Value, json};

use crate::random::critical::{Problem, Sizes, admits};
use crate::random::pick;
use crate::support::{
    Folder, TURTLE, cases, index_of, parse_query, parse_turtle, public_data, read, shapes_in,
};

const SMALL: Sizes =
    Sizes { predicates: 3, constants: 2, patterns: 6, rules: 3, atoms: 2, has_variable_predicates: true };

const PREFIX: &str = "PREFIX : <http://example.org/>\n";

fn prefixes() -> Prefixes {
    let mut prefixes = Prefixes::standard();
    prefixes.declare("", "http://example.org/");
    prefixes
}

fn schema_of(text: &str, logic: &mut Logic) -> TriplestoreSchema {
    read_schema(text, Sources::default().add("schema", text), &mut prefixes(), logic).expect("a schema")
}

fn rules_of(queries: &[String], logic: &mut Logic) -> Vec<Rule> {
    let parsed = queries.iter().map(|query| parse_query(query, &prefixes(), None).expect("a query"));
    parsed.map(|query| Rule::new(query.template.clone(), query.keyword(&[]), logic)).collect()
}

/// Judges graphs with Oxigraph alone.
struct Judge(Store);

impl Judge {
    fn new(triples: &[Triple]) -> Self {
        let store = Store::new().expect("a store");
        triples.iter().for_each(|triple| {
            store.insert(triple.as_ref().in_graph(GraphNameRef::DefaultGraph)).expect("room")
        });
        Self(store)
    }

    fn close(&self, queries: &[String]) -> &Self {
        let mut before = None;
        while before.replace(self.0.len().expect("a size")) != self.0.len().ok() {
            for query in queries {
                let update = SparqlEvaluator::new()
                    .parse_update(&format!("{PREFIX}{}", query.replace("CONSTRUCT", "INSERT")));
                update.expect("an update").on_store(&self.0).execute().expect("it runs");
            }
        }
        self
    }

    fn breaks(&self, constraint: &str) -> bool {
        let (body, head) = constraint.split_once("->").expect("a constraint");
        let query = SparqlEvaluator::new()
            .parse_query(&format!("{PREFIX}ASK {{ {body} FILTER NOT EXISTS {{ {head} }} }}"));
        matches!(query.expect("a query").on_store(&self.0).execute(), Ok(QueryResults::Boolean(true)))
    }
}

fn is_instance(triples: &[Triple], schema: &str) -> bool {
    let (constraints, patterns): (Vec<&str>, Vec<&str>) =
        schema.lines().partition(|line| line.contains("->"));
    let is_allowed = |triple: &Triple| {
        let terms = [
            prefixes().show(&triple.subject),
            prefixes().show(&triple.predicate).replace("rdf:type", "a"),
            prefixes().show(&triple.object),
        ];
        patterns.iter().any(|pattern| pattern.split(' ').zip(&terms).all(|(place, term)| admits(place, term)))
    };
    triples.iter().all(is_allowed)
        && !constraints.iter().any(|constraint| Judge::new(triples).breaks(constraint))
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn the_shared_cases() {
    let root = public_data("rules");
    let all: Vec<Value> = serde_json::from_str(&read(root.join("cases.json"))).expect("JSON");
    assert_eq!(all.len(), 22);
    for case in all {
        let lines = |field: &str| {
            case[field].as_array().into_iter().flatten().filter_map(Value::as_str).collect::<Vec<_>>()
        };
        let schema = [lines("schema"), lines("existentials")].concat().join("\n");
        let construct = |rule: &&str| {
            rule.split_once("->").map(|(body, head)| format!("CONSTRUCT {{{head} }} WHERE {{ {body}}}"))
        };
        let queries: Vec<String> = lines("rules").iter().filter_map(construct).collect();
        let folder = Folder::new().with("case.schema", format!("{PREFIX}{schema}"));
        queries.iter().enumerate().for_each(|(at, query)| folder.write(&format!("{at}.rq"), query));
        let files: String = (0..queries.len()).map(|at| format!(" {at}.rq")).collect();
        let output = folder.lsh(&format!("rules --schema case.schema --format json{files}"));
        let (report, id) = (output.json(), &case["id"]);
        let answering = |list: &str, question: &str| -> Vec<usize> {
            let answers: Vec<&Value> =
                report[list].as_array().into_iter().flatten().map(|entry| &entry[question]).collect();
            assert!(!answers.contains(&&json!("unknown")), "{id}");
            (0..answers.len()).filter(|&at| answers[at] == "yes").collect()
        };
        assert_eq!(json!(answering("rules", "fires")), case["applicable_rules"], "{id}");
        let patterns = report["consequence"].as_array().into_iter().flatten().filter_map(Value::as_str);
        assert_eq!(patterns.collect::<BTreeSet<_>>(), lines("consequence").into_iter().collect(), "{id}");
        let violable: Vec<&Value> =
            case["violable"].as_array().into_iter().flatten().map(|entry| &entry["existential"]).collect();
        assert_eq!(json!(answering("constraints", "breakable")), json!(violable), "{id}");
        assert_eq!(output.status, i32::from(!violable.is_empty()), "{id}");
        for at in answering("constraints", "breakable") {
            let graph =
                parse_turtle(report["constraints"][at]["graph"].as_str().expect("a graph"), folder.path());
            let witness: Vec<Triple> = graph.iter().map(Into::into).collect();
            assert!(is_instance(&witness, &schema), "{id}");
            assert!(Judge::new(&witness).close(&queries).breaks(lines("existentials")[at]), "{id}");
        }
    }
}

/// The paper's Theorem 1.
#[test]
fn score_equals_critical() {
    let mut grown = 0;
    for seed in cases(1000) {
        let sizes = Sizes { patterns: 4, atoms: 3, ..SMALL };
        let (problem, logic) = (Problem::random(&mut Rng::with_seed(seed), &sizes), &mut Logic::default());
        let queries: Vec<String> = problem.queries().collect();
        let (schema, rules) = (schema_of(&problem.schema(), logic), rules_of(&queries, logic));
        let found = consequence(&schema, &rules, logic).schema;
        let shown: BTreeSet<String> = found.show_patterns(logic, &prefixes()).into_iter().collect();
        assert_eq!(shown, problem.critical(), "seed {seed}\n{}{queries:#?}", problem.schema());
        grown += usize::from(found.patterns != schema.patterns);
    }
    assert!(grown * 4 > cases(1000).count(), "{grown}");
}

fn random_constraint(rng: &mut Rng) -> String {
    let [p, q] = [(); 2].map(|()| format!(":p{}", rng.u8(..3)));
    let body = pick(rng, &["?x P ?y", "?x P ?y", "?y P ?x", "?x P :c0", ":c0 P ?x"]).replace('P', &p);
    format!("{body} -> {}", pick(rng, &["?x P ?n", "?x P ?n", "?n P ?x", "?x P :c1"]).replace('P', &q))
}

fn random_graph(rng: &mut Rng) -> Vec<Triple> {
    let nodes = [":c0", ":c1", ":n", ":m", "\"0\"", "\"v\""];
    let triple = |_| format!("{} :p{} {} .", pick(rng, &nodes[..4]), rng.u8(..3), pick(rng, &nodes));
    let graph = index_of(&format!("{TURTLE}{}", (0..4).map(triple).collect::<String>()));
    owned_triples(&graph, graph.matching([None; 3]).take(rng.usize(1..=4)))
}

/// Examples are real, and no sampled instance contradicts a "never". The fixpoint is Oxigraph's.
#[test]
fn verdicts_agree_with_running_the_rules() {
    let (mut broken, mut kept, mut undecided) = (0, 0, 0);
    for seed in cases(150) {
        let (rng, logic) = (&mut Rng::with_seed(seed), &mut Logic::default());
        let problem = Problem::random(rng, &SMALL);
        let constraints = [random_constraint(rng), random_constraint(rng)];
        let (text, queries) =
            (problem.schema() + &constraints.join("\n"), problem.queries().collect::<Vec<_>>());
        let (schema, rules, context) = (
            schema_of(&text, logic),
            rules_of(&queries, logic),
            format!("seed {seed}\n{text}\n{queries:#?}"),
        );
        let found = consequence(&schema, &rules, logic);
        let findings = Searcher::new(&schema, &rules, &found, logic).breaches();
        for (possibility, constraint) in findings.iter().zip(&constraints) {
            match possibility {
                Verdict::Yes(witness) => {
                    assert!(
                        is_instance(witness, &text) && Judge::new(witness).close(&queries).breaks(constraint),
                        "{context}"
                    );
                    broken += 1;
                }
                Verdict::No(()) => kept += 1,
                Verdict::Unknown(()) => undecided += 1,
            }
        }
        for instance in (0..60).map(|_| random_graph(rng)).filter(|graph| is_instance(graph, &text)) {
            let (judge, index) = (Judge::new(&instance), Index::from_triples(&instance));
            let derived = apply(&rules, &index, logic).expect("a fixpoint");
            assert_eq!(judge.close(&queries).0.len().ok(), Some(index.size() + derived.size()), "{context}");
            for (possibility, constraint) in findings.iter().zip(&constraints) {
                assert!(
                    *possibility != Verdict::No(()) || !judge.breaks(constraint),
                    "{context}\n{instance:?}"
                );
            }
        }
    }
    println!("{broken} broken, {kept} kept, {undecided} undecided");
    assert!(broken > 10 * undecided && kept > 10 * undecided, "{broken} {kept} {undecided}");
}

/// A schema, its SHACL and the schema of that SHACL have the same instances, over the schema's predicates.
#[test]
fn translations_keep_the_meaning() {
    let mut instances = 0;
    for seed in cases(150) {
        let (rng, logic) = (&mut Rng::with_seed(seed), &mut Logic::default());
        let mut problem = Problem::random(rng, &Sizes { rules: 0, atoms: 1, ..SMALL });
        (0..6).for_each(|at| problem.patterns[at][1] = format!(":p{}", at % 3));
        let (text, warnings) = (problem.schema() + &random_constraint(rng), &mut vec![]);
        let demands = to_shacl(&schema_of(&text, logic), logic, warnings);
        let turtle = write_shapes(&demands, logic, &prefixes()).expect("SHACL Core");
        let shapes = shapes_in(&turtle, logic).0.expect("shapes");
        let back = lsh_rules::write_schema(
            &from_shacl(&shapes, World::Closed, logic, warnings).schema,
            logic,
            &prefixes(),
        )
        .replace(PREFIX, "");
        assert!(warnings.is_empty(), "seed {seed}\n{text}\n{turtle}\n{warnings:?}");
        for graph in (0..30).map(|_| random_graph(rng)) {
            let (expected, index) = (is_instance(&graph, &text), Index::from_triples(&graph));
            let found = [satisfies(&shapes.theory, logic, &index as &dyn Graph), is_instance(&graph, &back)];
            assert_eq!(found, [expected; 2], "seed {seed}\n{text}\n{turtle}\n{back}\n{graph:?}");
            instances += usize::from(expected);
        }
    }
    assert!(instances > cases(150).count(), "{instances}");
}

const SHAPES: &str = r#"
    :Employee sh:targetClass :Employee ; sh:property [ sh:path :badge ; sh:minCount 1 ; sh:maxCount 1 ] .
    :Works sh:targetSubjectsOf :worksIn ; sh:rule [ sh:construct "CONSTRUCT { $this a :Employee } WHERE { $this :worksIn ?unit }" ] .
    :Off sh:targetClass :Employee ; sh:rule [ sh:deactivated true ; sh:construct "CONSTRUCT { $this :off 1 } WHERE {}" ] ,
        [ a sh:JSRule ] ."#;

#[test]
fn rules_come_from_shapes_and_what_is_left_out_is_named() {
    let folder =
        Folder::new().with_turtle("shapes.ttl", SHAPES).with_turtle("data.ttl", ":a :worksIn :mine .");
    let output = folder.lsh("rules --shapes shapes.ttl");
    output.says(
        1,
        &[
            "?x a :Employee -> ?x :badge ?y: broken",
            "W0108",
            ":badge allows at most 1 value",
            "a rule has either sh:construct",
        ],
    );
    assert!(!output.stderr.contains("not evaluated"), "{}", output.stderr);
    folder
        .lsh("rules --shapes shapes.ttl --data data.ttl --emit derived")
        .says(3, &["\n:a a :Employee .\n", "skipped: shapes.ttl:"]);
    folder.lsh("rules --shapes shapes.ttl --data data.ttl --allow-skipped").success();
}

#[test]
fn only_the_mentioned_predicates_are_allowed_unless_open() {
    let folder = Folder::new()
        .with_turtle("shapes.ttl", ":S sh:targetClass :C ; sh:property [ sh:path :name ; sh:minCount 1 ] .")
        .with("rule.rq", "CONSTRUCT { ?x a :C } WHERE { ?x :other ?y FILTER (?y != :z) }");
    folder
        .lsh("rules --shapes shapes.ttl rule.rq")
        .says(0, &["never fires", "only predicates that the shapes mention"]);
    folder.lsh("rules --shapes shapes.ttl rule.rq --open").says(1, &["fires, for example", "broken once"]);
}

#[test]
fn fixpoints_end_or_are_refused() {
    let chain: String = (0..60).map(|at| format!(":n{at} :next :n{} .", at + 1)).collect();
    let folder = Folder::new()
        .with_turtle("data.ttl", &chain)
        .with("reach.rq", format!("{PREFIX}CONSTRUCT {{ ?x :next ?y }} WHERE {{ ?x :next/:next ?y }}"))
        .with("once.rq", format!("{PREFIX}CONSTRUCT {{ ?x :note [ :about ?x ] }} WHERE {{ ?x :next :n1 }}"))
        .with("ever.rq", format!("{PREFIX}CONSTRUCT {{ ?y :next [] }} WHERE {{ ?x :next ?y }}"));
    let closure = folder.lsh("rules reach.rq once.rq --data data.ttl --format ntriples").success();
    assert_eq!(closure.lines().count(), 61 * 60 / 2 + 2);
    folder.lsh("rules ever.rq --data data.ttl").says(1, &["E0304", "may never stop", "ever.rq"]);
}

#[test]
fn a_faulty_schema_is_refused_at_its_line() {
    let refusal = |text: &str, cause: &str| {
        Folder::new()
            .with("s", format!("{PREFIX}{text}"))
            .lsh("rules --schema s")
            .says(2, &["E0106", "s:2:", cause])
    };
    refusal("?x :p ?any", "`?iri` for any term");
    refusal("\"1\" :p ?any", "cannot be a subject");
    refusal("?iri :p", "one triple");
    refusal("?iri ex:p ?any", "`ex:` is not declared");
    refusal("?x :p ?y ->", "one triple");
    refusal("?iri :p ?any } FILTER (1) {", "one triple");
}
