//! SHACL's Advanced Features: custom targets, functions and expression constraints.

mod imports;
mod inference;
mod published;
mod restated;

use crate::support::{Folder, Output};

const SIZES: &str = ":a :size 9 . :b :size 1 .";
const NEEDS_PERMIT: &str = "sh:property [ sh:path :permit ; sh:minCount 1 ]";
const LARGE: &str =
    "sh:target [ a sh:SPARQLTarget ; sh:select 'SELECT ?this { ?this :size ?n FILTER (?n > 5) }' ]";
const TWICE: &str =
    ":twice a sh:SPARQLFunction ; sh:parameter [ sh:path :n ] ; sh:select 'SELECT ($n * 2 AS ?r) {}' .";

fn folder(shapes: &str, data: &str) -> Folder {
    Folder::new().with_turtle("shapes.ttl", shapes).with_turtle("data.ttl", data)
}

fn validate(shapes: &str, data: &str, flags: &str) -> Output {
    folder(shapes, data).lsh(format!("validate --shapes shapes.ttl --data data.ttl {flags}").trim_end())
}

/// The focus nodes of the results. Nothing may be skipped.
#[track_caller]
fn failing(shapes: &str, data: &str) -> Vec<String> {
    let report = validate(shapes, data, "--format json").json();
    assert_eq!((&report["skipped"], &report["slips"]), (&serde_json::json!([]), &0.into()), "{shapes}");
    let results = report["results"].as_array().expect("results");
    let focus = |result: &serde_json::Value| result["focusNode"].as_str().map(short).expect("a focus node");
    results.iter().map(focus).collect()
}

fn short(term: &str) -> String {
    match term.strip_prefix("<http://example.org/") {
        Some(name) => format!(":{}", name.trim_end_matches('>')),
        None => term.replace("^^<http://www.w3.org/2001/XMLSchema#", " ").replace(['"', '>'], ""),
    }
}

#[test]
fn a_query_selects_the_focus_nodes() {
    let larger = ":Larger a sh:SPARQLTargetType ; sh:parameter [ sh:path :than ], [ sh:path :below ; sh:optional true ] ;
        sh:select 'SELECT ?this { ?this :size ?n FILTER (?n > $than && COALESCE(?n < $below, true)) }' .";
    for (target, expected) in [
        (LARGE, &[":a"][..]),
        (&format!("{LARGE} ; sh:targetNode :a, :c"), &[":a", ":c"]),
        ("sh:target [ a :Larger ; :than 0 ]", &[":a", ":b"]),
        ("sh:target [ a :Larger ; :than 0 ; :below 5 ]", &[":b"]),
        ("sh:target [ sh:select 'SELECT ?n ?this { ?this :size ?n FILTER (:twice(?n) = 2) }' ]", &[":b"]),
        (
            "sh:target [ sh:select 'SELECT ?this { VALUES ?this { :b :absent } MINUS { ?this :size 1 } }' ]",
            &[":absent"],
        ),
        (
            ":about :b ; sh:target [ sh:select 'SELECT ?this { GRAPH $shapesGraph { $currentShape :about ?this } }' ]",
            &[":b"],
        ),
        (
            "sh:targetNode :a ; sh:target [ sh:select 'SELECT ?this { ?this ?p ?o }' ; sh:deactivated true ]",
            &[":a"],
        ),
        ("sh:targetNode [ sh:select 'SELECT ?x { ?x :size 1 }' ]", &[":b"]),
        ("sh:targetNode [ sh:select 'SELECT $this { $this :size 1 }' ]", &[":b"]),
        ("sh:targetNode [ sh:path [ sh:inversePath :size ] ; sh:nodes 9 ]", &[":a"]),
    ] {
        assert_eq!(
            failing(&format!("{larger} {TWICE} :S {target} ; {NEEDS_PERMIT} ."), SIZES),
            expected,
            "{target}"
        );
    }
}

#[test]
fn a_query_does_not_select_the_classes_of_a_hierarchy() {
    let shapes = format!(
        ":S sh:target [ sh:select 'SELECT ?this {{ ?this rdfs:subClassOf+ :Top }}' ] ; {NEEDS_PERMIT} ."
    );
    let folder = folder(&shapes, ":Own rdfs:subClassOf :Low . :Middle rdfs:label 'described' .")
        .with_turtle("classes.ttl", ":Low rdfs:subClassOf :Middle . :Middle rdfs:subClassOf :Top .");
    for flags in ["", " --inference rdfs"] {
        let report = folder
            .lsh(&format!("validate --shapes shapes.ttl --data data.ttl --hierarchy classes.ttl{flags}"));
        report.says(1, &[":Own has", ":Middle has", "2 violations"]);
    }
}

#[test]
fn values_are_unique_among_the_nodes_that_a_query_selects() {
    let shapes = format!(":S {LARGE} ; sh:uniqueValuesFor :code .");
    assert_eq!(failing(&shapes, ":a :size 9 ; :code 1 . :b :size 1 ; :code 1 ."), [""; 0]);
    assert_eq!(failing(&shapes, ":a :size 9 ; :code 1 . :b :size 8 ; :code 1 ."), [":a", ":b"]);
}

#[test]
fn what_cannot_be_evaluated_is_skipped_with_its_cause() {
    let definitions = format!(
        "{TWICE} :Typed sh:parameter [ sh:path :of ] ; sh:select 'SELECT ?this {{ ?this a $of }}' .
         :broken a sh:SPARQLFunction ; sh:select 'SELECT ?x ?y {{}}' . :Script a sh:NodeShape ; sh:js [] ."
    );
    for (part, cause) in [
        ("sh:target [ a :Unknown ]", "it has no SPARQL query"),
        ("sh:target [ a :Typed ]", "it has no value for :of"),
        ("sh:target [ a :Typed ; :of :A, :B ]", "several values for :of"),
        ("sh:target [ sh:select 'SELECT ?x ?y { ?x ?p ?y }' ]", "does not select ?this"),
        ("sh:target [ sh:select 'SELECT ?this { SERVICE <urn:s> { ?this ?p ?y } }' ]", "SERVICE"),
        (
            "sh:target [ sh:select 'SELECT ?this { ?this ?p ?y FILTER :absent(?y) }' ]",
            ":absent is not defined",
        ),
        ("sh:expression [ :absent ( sh:this ) ]", ":absent is not defined"),
        ("sh:expression [ :twice ( 1 2 ) ]", "has 1 parameter, and is given 2 arguments"),
        ("sh:sparql [ sh:select 'SELECT $this { FILTER :twice() }' ]", "is given 0 arguments"),
        ("sh:sparql [ sh:select 'SELECT $this { FILTER :broken() }' ]", "selects 2 variables"),
        ("sh:expression [ sh:path :p ; sh:count sh:this ]", "both sh:count and sh:path"),
        ("sh:expression []", "not a node expression"),
        ("sh:expression _:e . _:e sh:exists _:e", "contains itself"),
        ("sh:expression [ sh:exists [ sh:filterShape :S ] ]", "refers back"),
        (
            "sh:expression [ sh:exists [ sh:filterShape [ sh:not :Script ] ] ]",
            "a part of its sh:filterShape is left out",
        ),
    ] {
        let shapes = format!("{definitions} :S sh:targetNode :a ; sh:nodeKind sh:IRI ; {part} .");
        validate(&shapes, SIZES, "").says(3, &["skipped: shapes.ttl:", cause]);
    }
}

/// The nodes that `expression` gives for `:a`, found by making them the focus nodes of a shape that all fail.
#[track_caller]
fn nodes(expression: &str) -> Vec<String> {
    let shapes = format!(
        "{TWICE} :a sh:targetNode [ sh:distinct {expression} ], :end ; sh:in () .
         :pair a sh:SPARQLFunction ; sh:parameter [ sh:path :z ; sh:order 1 ], [ sh:path :value ; sh:order 2 ; sh:optional true ] ;
           sh:select 'SELECT (CONCAT(STR($z), IF(BOUND($value), STR($value), \"-\")) AS ?r) {{}}' .
         :first a sh:SPARQLFunction ; sh:parameter [ sh:path :x ], [ sh:path :y ] ; sh:select 'SELECT $x {{}}' .
         :hasSize a sh:SPARQLFunction ; sh:parameter [ sh:path :x ] ; sh:ask 'ASK {{ $x :size [] }}' ."
    );
    let data = ":a :part :b, :c ; :size 5 . :b :size 2 ; :name 'B' . :c :size 1 ; :part :d .";
    let mut nodes = failing(&shapes, data);
    nodes.retain(|node| node != ":end");
    nodes.sort();
    nodes
}

#[test]
fn every_kind_of_expression_gives_its_nodes() {
    let parts = "[ sh:path :part ]";
    let sizes = "[ sh:path ( :part :size ) ]";
    let by_size = format!("sh:orderBy [ sh:path :size ] ; sh:nodes {parts}");
    for (expression, expected) in [
        ("sh:this".into(), &[":a"][..]),
        (format!("[ sh:path :part ; sh:nodes {parts} ]"), &[":d"]),
        (format!("[ sh:filterShape [ sh:path :name ; sh:minCount 1 ] ; sh:nodes {parts} ]"), &[":b"]),
        (format!("[ sh:union ( sh:this {parts} ) ]"), &[":a", ":b", ":c"]),
        (format!("[ sh:intersection ( {parts} [ sh:union ( :c :d ) ] ) ]"), &[":c"]),
        (format!("[ sh:minus :b ; sh:nodes {parts} ]"), &[":c"]),
        (format!("[ sh:count [ sh:union ( {parts} {parts} ) ] ]"), &["4 integer"]),
        (format!("[ sh:count [ sh:distinct [ sh:union ( {parts} {parts} ) ] ] ]"), &["2 integer"]),
        (
            format!("[ sh:union ( [ sh:min {sizes} ] [ sh:max {sizes} ] [ sh:max [ sh:path :none ] ] ) ]"),
            &["1 integer", "2 integer"],
        ),
        (format!("[ sh:union ( [ sh:sum {sizes} ] [ sh:sum {parts} ] ) ]"), &["3 integer"]),
        (format!("[ sh:limit 1 ; sh:nodes [ {by_size} ] ]"), &[":c"]),
        (format!("[ sh:offset 1 ; sh:nodes [ {by_size} ; sh:desc true ] ]"), &[":c"]),
        ("[ sh:groupConcat [ sh:union ( 'x' 1 ) ] ; sh:separator '+' ]".into(), &["x+1"]),
        (format!("[ sh:if [ sh:exists {parts} ] ; sh:then :yes ; sh:else :no ]"), &[":yes"]),
        ("[ sh:if [ sh:exists [ sh:path :none ] ] ; sh:then :yes ]".into(), &[]),
        (format!("[ sh:select 'SELECT ?n {{ $this :name ?n }}' ; sh:nodes {parts} ]"), &["B"]),
        ("[ sh:ask 'ASK { $this :size 5 }' ]".into(), &["true boolean"]),
        ("[ sh:sparqlExpr 'STRLEN(STR($this))' ]".into(), &["20 integer"]),
        (format!("[ :twice ( [ :twice ( {sizes} ) ] ) ]"), &["4 integer", "8 integer"]),
        ("[ :twice ( [ sh:path :none ] ) ]".into(), &[]),
        (format!("[ :pair ( {sizes} {sizes} ) ]"), &["11", "12", "21", "22"]),
        ("[ sh:union ( [ :pair ( 1 ) ] [ :pair ( 2 [ sh:path :none ] ) ] ) ]".into(), &["1-", "2-"]),
        ("[ :first ( :b :c ) ]".into(), &[":b"]),
        ("[ :hasSize ( :d ) ]".into(), &["false boolean"]),
    ] {
        assert_eq!(nodes(&expression), expected, "{expression}");
    }
}

#[test]
fn an_expression_must_give_true_for_each_value() {
    let shapes = ":small a sh:SPARQLFunction ; sh:parameter [ sh:path :n ] ; sh:ask 'ASK { FILTER ($n < 5) }' .
        :S sh:targetSubjectsOf :size ; sh:property [ sh:path :size ; sh:expression [ :small ( sh:this ) ; sh:message 'too large' ] ] .";
    validate(shapes, SIZES, "")
        .says(1, &[":a has 9", "too large", "sh:expression at shapes.ttl:", "1 violation"]);
    let nothing = ":S sh:targetSubjectsOf :size ; sh:expression [ sh:path :ok ] .";
    assert_eq!(
        failing(nothing, ":a :size 1 ; :ok true . :b :size 1 . :c :size 1 ; :ok true, false ."),
        [":b", ":c"]
    );
}

#[test]
fn a_function_may_call_itself_up_to_a_limit() {
    let shapes = |argument: i32| {
        format!(
            ":factorial a sh:SPARQLFunction ; sh:parameter [ sh:path :n ] ;
               sh:select 'SELECT (IF($n = 0, 1, $n * :factorial($n - 1)) AS ?r) {{}}' .
             :S sh:targetNode :a ; sh:sparql [ sh:select 'SELECT $this {{ FILTER (:factorial({argument}) = 120) }}' ] ."
        )
    };
    assert_eq!(failing(&shapes(5), SIZES), [":a"]);
    assert_eq!(failing(&shapes(4), SIZES), [""; 0]);
    validate(&shapes(-1), SIZES, "").says(2, &["E0304", "nested more than 100 deep", "shapes.ttl:"]);
}

#[test]
fn a_query_uses_the_prefixes_that_are_declared_anywhere() {
    let declare = |node: &str, namespace: &str| {
        format!("{node} sh:declare [ sh:prefix 'inv' ; sh:namespace '{namespace}' ] .")
    };
    let right = declare(":right", "http://example.org/");
    let wrong = declare(":wrong", "urn:other:");
    let shape = |more: &str| {
        format!(
            ":S sh:targetNode :a ; sh:sparql [ {more} sh:select 'SELECT $this {{ $this inv:size 9 }}' ] ."
        )
    };
    assert_eq!(failing(&format!("{right} {}", shape("")), SIZES), [":a"]);
    assert_eq!(failing(&format!("{right} {wrong} {}", shape("sh:prefixes :right ;")), SIZES), [":a"]);
    let versioned =
        "@prefix owl: <http://www.w3.org/2002/07/owl#> . :main owl:imports :v1 . :right owl:versionIRI :v1 .";
    assert_eq!(
        failing(&format!("{versioned} {right} {wrong} {}", shape("sh:prefixes :main ;")), SIZES),
        [":a"]
    );
    validate(&format!("{right} {wrong} {}", shape("")), SIZES, "").says(3, &["inv:", "skipped"]);
}

#[test]
fn a_diff_sees_targets_and_functions() {
    let diff = |old: &str, new: &str| {
        Folder::new().with_turtle("old.ttl", old).with_turtle("new.ttl", new).lsh("diff old.ttl new.ttl")
    };
    let permits =
        |count: u32| format!(":S {LARGE} ; sh:property [ sh:path :permit ; sh:minCount {count} ] .");
    diff(&permits(1), &permits(1)).says(0, &["yes"]);
    diff(&permits(2), &permits(1)).says(0, &["yes"]);
    assert_ne!(diff(&permits(1), &permits(2)).status, 0);
    assert_ne!(diff(&permits(1), &permits(1).replace("> 5", "> 4")).status, 0);
    let sized = format!(":S sh:target [ sh:select 'SELECT ?this {{ ?this :size ?n }}' ] ; {NEEDS_PERMIT} .");
    diff(":S sh:targetClass :T .", &sized).says(1, &["1 breaking change", ":size"]);

    for constraint in [
        "sh:expression [ :twice ( 1 ) ]",
        "sh:sparql [ sh:select 'SELECT $this { FILTER (:twice(1) > 2) }' ]",
    ] {
        let old = format!("{TWICE} :S sh:targetClass :T ; {constraint} .").replace("$n * 2", "$n < 2");
        diff(&old, &old).says(0, &["yes"]);
        assert_ne!(diff(&old, &old.replace("$n < 2", "$n * 3")).status, 0, "{constraint}");
    }
}

#[test]
fn an_example_conforms_to_the_custom_targets() {
    let shapes = ":NoItems sh:target [ sh:select 'SELECT ?this { ?this a/rdfs:subClassOf* :Item }' ] ; sh:in () . :Item sh:class :Item .";
    assert_ne!(folder(shapes, "").lsh("sat --shapes shapes.ttl :Item").status, 0);
    folder(shapes, "").lsh("scl --shapes shapes.ttl").says(2, &["SCL cannot state", "shapes.ttl:2"]);
}

#[test]
fn a_full_gate_checks_the_custom_targets() {
    let folder = folder(&format!(":S {LARGE} ; {NEEDS_PERMIT} ."), SIZES)
        .with("main.lsh", "shapes \"shapes.ttl\"; data \"data.ttl\"; 6 * 7");
    for engine in crate::support::ENGINES {
        folder.lsh(&format!("run main.lsh --validate all --engine {engine}")).says(1, &[":permit", ":a"]);
    }
}
