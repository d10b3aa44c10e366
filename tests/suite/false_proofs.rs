//! Claims that look provable and are false.

use crate::support::{Folder, Output};

const BADGES: &str = ":E sh:targetClass :Employee ; sh:property [ sh:path :badge ; sh:minCount 1 ] .";
const BROADER: &str = ":K sh:targetSubjectsOf :broader ; sh:nodeKind sh:BlankNodeOrIRI .";

fn rules(shapes: &str, rule: &str, flags: &str) -> Output {
    let folder = Folder::new().with_turtle("shapes.ttl", shapes).with("rule.rq", rule);
    folder.lsh(format!("rules --shapes shapes.ttl rule.rq {flags}").trim_end())
}

#[test]
fn a_derived_subclass_breaks_a_constraint_on_its_superclass() {
    let shapes = format!("{BADGES} {BROADER}");
    let direct = "CONSTRUCT { ?a rdfs:subClassOf ?b } WHERE { ?a :broader ?b }";
    rules(&shapes, direct, "").says(1, &["broken once", ":broader :Employee"]);
    rules(&shapes, direct, "--open").says(3, &["skipped: shapes.ttl:"]);
    assert!(!rules(&shapes, direct, "--emit schema").success().contains("->"));

    let variable = "CONSTRUCT { ?a ?p :Employee } WHERE { ?a :broader ?p }";
    rules(&shapes, variable, "").says(1, &["broken once"]);
    let chained =
        "CONSTRUCT { ?a rdfs:subClassOf :Staff . :Staff rdfs:subClassOf :Employee } WHERE { ?a :broader ?b }";
    assert_ne!(rules(&shapes, chained, "").status, 0);
    let unrelated = "CONSTRUCT { ?a rdfs:subClassOf :Animal } WHERE { ?a :broader ?b }";
    rules(&shapes, unrelated, "").says(0, &["kept"]);
}

#[test]
fn a_derived_subclass_can_also_meet_a_constraint() {
    let shapes = format!(":B sh:targetSubjectsOf :badge ; sh:class :Employee . {BROADER}");
    let rule =
        "CONSTRUCT { ?a :badge 1 ; a :Chief . :Chief rdfs:subClassOf :Employee } WHERE { ?a :broader ?b }";
    assert_ne!(rules(&shapes, rule, "").status, 1);
}

#[test]
fn open_data_has_predicates_that_nothing_mentions() {
    let shapes = ":S sh:targetSubjectsOf :p ; sh:property [ sh:path :p ; sh:in ( :a ) ] .";
    let rule = "CONSTRUCT { ?s ?q :c } WHERE { ?s ?q :b }";
    rules(shapes, rule, "").says(0, &["never fires"]);
    rules(shapes, rule, "--open --allow-skipped")
        .says(0, &["fires, for example", "no rdfs:subClassOf triples"]);

    // Each of the named predicates implies a badge, so only another one can break the constraint.
    let shapes = ":S sh:targetSubjectsOf :staff ; sh:property [ sh:path :badge ; sh:minCount 1 ] .";
    let rule = "CONSTRUCT { ?s :staff true } WHERE { ?s ?p ?o }";
    rules(shapes, rule, "").says(0, &["kept"]);
    rules(shapes, rule, "--open").says(1, &["broken once"]);
}

#[test]
fn a_yes_does_not_cover_constraints_that_the_rules_may_break() {
    let shapes = ":S sh:targetClass :C ; sh:property [ sh:path :one ; sh:maxCount 1 ] , [ sh:path :two ; sh:minCount 2 ] .
        :T sh:targetObjectsOf :colour ; sh:in ( :red :blue ) .";
    let deriving = |triple: &str, flags| {
        rules(shapes, &format!("CONSTRUCT {{ {triple} }} WHERE {{ ?x :two ?y }}"), flags)
    };
    for harmless in ["?x :other ?y", "?x :two 3", "?x :colour :red", "?x a :D"] {
        deriving(harmless, "").says(0, &["yes:"]);
    }
    for harmful in ["?x :one ?y", "?x a :C", "?x :colour ?y", "?x ?y 1"] {
        deriving(harmful, "").says(3, &["unknown:", "skipped: shapes.ttl:", "--allow-skipped"]);
        deriving(harmful, "--allow-skipped").says(0, &["skipped: shapes.ttl:"]);
    }
    let report = deriving("?x :one ?y", "--format json").json();
    assert_eq!(
        (report["answer"].as_str(), report["skipped"][0]["file"].as_str()),
        (Some("unknown"), Some("shapes.ttl"))
    );
}

#[test]
fn a_yes_does_not_cover_what_was_skipped() {
    let skipped_rules = [
        "sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate rdf:type ; sh:object [ :undefined () ] ]",
        "sh:rule [ sh:construct 'CONSTRUCT { $this a nowhere:Employee } WHERE {}' ]",
        "sh:rule [ sh:construct 'CONSTRUCT { $this :p 1 } WHERE {}' ; sh:condition :Script ] . :Script a sh:NodeShape ; sh:js []",
        "sh:rule [ sh:construct 'CONSTRUCT { $this :p 1 } WHERE {}' ] ; sh:target [ a :Custom ]",
    ];
    for rule in skipped_rules {
        let folder = Folder::new()
            .with_turtle("shapes.ttl", &format!("{BADGES} :R sh:targetSubjectsOf :worksIn ; {rule} ."))
            .with_turtle("data.ttl", ":a :worksIn :mine .");
        for flags in ["", " --emit schema", " --data data.ttl"] {
            folder.lsh(&format!("rules --shapes shapes.ttl{flags}")).says(3, &["skipped: shapes.ttl:"]);
            folder.lsh(&format!("rules --shapes shapes.ttl{flags} --allow-skipped")).success();
        }
        assert!(folder.lsh("rules --shapes shapes.ttl --format json").json()["skipped"][0]["line"].is_u64());
    }
    let script = format!("{BADGES} :E sh:js [ sh:jsFunctionName 'check' ] .");
    rules(&script, "CONSTRUCT { ?x :p 1 } WHERE { ?x :badge ?y }", "").says(3, &["1 constraint skipped"]);
}

#[test]
fn a_rule_finds_in_the_shapes_graph_what_the_data_cannot_have() {
    let rule = "CONSTRUCT { $this a ?class } WHERE { GRAPH $shapesGraph { $currentShape :gives ?class } }";
    let shapes = format!(
        "{BADGES} :R sh:targetSubjectsOf :worksIn ; :gives :Employee ; sh:rule [ sh:construct '{rule}' ] ."
    );
    Folder::new()
        .with_turtle("shapes.ttl", &shapes)
        .lsh("rules --shapes shapes.ttl")
        .says(1, &["broken once"]);
}

#[test]
fn a_rule_fires_on_targets_that_no_query_can_name() {
    for target in [
        "sh:targetNode []",
        "sh:target [ a :Custom ]",
        "sh:target [ sh:select 'SELECT ?this { VALUES ?this { :a } }' ]",
    ] {
        let shapes = format!(
            ":R a sh:NodeShape ; {target} ; sh:rule [ sh:construct 'CONSTRUCT {{ $this :p 1 }} WHERE {{}}' ] ."
        );
        let output =
            Folder::new().with_turtle("shapes.ttl", &shapes).lsh("rules --shapes shapes.ttl --allow-skipped");
        assert!(!output.success().contains("never fires"), "{target}");
    }
}
