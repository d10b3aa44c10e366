//! Rules and RDFS inference before validation.

use lambda_shacl::{Answer, Compiler, Data, MemoryLoader, Shapes};

use super::{TWICE, folder, validate};
use crate::support::TURTLE;

const NAMED: &str = ":S sh:targetClass :Item ; sh:property [ sh:path :name ; sh:minCount 1 ] .";
const DEFAULT_NAME: &str =
    "[ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :name ; sh:object 'unnamed' ]";
const RDFS: &str = "<> sh:entailment <http://www.w3.org/ns/entailment/RDFS> .";

/// What the rules of `shapes` derive, with a triple in each line.
#[track_caller]
fn derived(shapes: &str, data: &str) -> Vec<String> {
    let triples = folder(shapes, data)
        .lsh("rules --shapes shapes.ttl --data data.ttl --emit derived --format ntriples");
    let line = |line: &str| line.split(' ').take(3).map(super::short).collect::<Vec<_>>().join(" ");
    let mut lines: Vec<String> = triples.success().lines().map(line).collect();
    lines.sort();
    lines
}

#[test]
fn rules_are_applied_when_that_is_asked_for() {
    let shapes = format!("{NAMED} :S sh:rule {DEFAULT_NAME} .");
    validate(&shapes, ":a a :Item .", "").says(1, &["W0106", "--rules"]);
    for (shapes, flags) in
        [(shapes.clone(), "--rules"), (format!("{shapes} <> sh:entailment sh:Rules ."), "")]
    {
        let report = validate(&shapes, ":a a :Item .", flags);
        assert_eq!((report.status, &*report.stderr), (0, ""));
    }
}

#[test]
fn inference_works_on_each_file_and_with_an_ontology() {
    let folder =
        folder(&format!("{NAMED} :R sh:targetClass :Tool ; sh:rule {DEFAULT_NAME} ."), ":a :sku 1 .")
            .with_turtle("tool.ttl", ":b :sku 2 ; a :Saw .")
            .with_turtle(
                "ontology.ttl",
                ":sku rdfs:domain :Item . :Saw rdfs:subClassOf :Tool . :sample :sku 0 .",
            );
    let command = "validate --shapes shapes.ttl --data data.ttl tool.ttl --ontology ontology.ttl --each";
    folder.lsh(&format!("{command} --inference rdfs")).says(1, &["2 files: 2 failed"]);
    folder
        .lsh(&format!("{command} --inference rdfs --rules"))
        .says(1, &["2 files: 1 passed, 1 failed", "data.ttl:2: :a"]);
    let command = "validate --shapes shapes.ttl --data tool.ttl --hierarchy ontology.ttl --rules";
    folder.write("tool.ttl", format!("{TURTLE} :b a :Saw, :Item ."));
    folder.lsh(command).says(0, &[]);
}

#[test]
fn rules_take_turns_by_their_order() {
    let shapes = |order: i32| {
        format!(
            ":R sh:targetNode :a ; sh:rule
               [ sh:order 1 ; sh:subject sh:this ; sh:predicate :name ; sh:object 'given' ],
               [ sh:order {order} ; sh:condition ( [ sh:path :name ; sh:maxCount 0 ] ) ;
                 sh:subject sh:this ; sh:predicate :name ; sh:object 'default' ] ."
        )
    };
    assert_eq!(derived(&shapes(2), ":a :p 1 ."), [":a :name given"]);
    assert_eq!(derived(&shapes(0), ":a :p 1 ."), [":a :name default", ":a :name given"]);
}

#[test]
fn a_rule_may_use_all_of_sparql() {
    let data = ":a :part :b, :c ; :lost :c ; :size 2 . :z :lost :b .";
    for (query, expected) in [
        ("CONSTRUCT { $this :has ?x } { $this :part ?x MINUS { $this :lost ?x } }", &[":a :has :b"][..]),
        ("CONSTRUCT { $this :has 1 } { $this :part ?x MINUS { $this :lost ?y } }", &[]),
        ("CONSTRUCT { $this :has ?x } { VALUES ?x { :v } }", &[":a :has :v"]),
        (
            "CONSTRUCT { $this :has ?n } { SELECT (COUNT(*) AS ?n) { $this :lost ?x } }",
            &[":a :has 1 integer"],
        ),
        ("CONSTRUCT { $this :has ?n } { $this :size ?s BIND (:twice(?s) AS ?n) }", &[":a :has 4 integer"]),
        (
            "CONSTRUCT { $this :by $currentShape, ?v } { GRAPH $shapesGraph { $currentShape :v ?v } }",
            &[":a :by :R", ":a :by :w"],
        ),
    ] {
        let shapes = format!("{TWICE} :R sh:targetNode :a ; :v :w ; sh:rule [ sh:construct '{query}' ] .");
        assert_eq!(derived(&shapes, data), expected, "{query}");
    }
}

#[test]
fn a_rule_that_makes_a_new_term_each_time_fires_once() {
    for body in [
        "sh:construct 'CONSTRUCT { $this :id ?id } { $this :part ?x BIND (CONCAT(STR(?x), STRUUID()) AS ?y) BIND (IRI(?y) AS ?id) }'",
        "sh:subject [ sh:path :part ] ; sh:predicate :id ; sh:object [ sh:sparqlExpr 'UUID()' ]",
    ] {
        assert_eq!(
            derived(&format!(":R sh:targetNode :a ; sh:rule [ {body} ] ."), ":a :part :b, :c .").len(),
            2,
            "{body}"
        );
    }
}

#[test]
fn a_rule_that_never_ends_is_stopped() {
    let shapes = ":R sh:targetNode :a ; sh:rule [ sh:subject sh:this ; sh:predicate :n ; sh:object [ sh:count [ sh:path :n ] ] ] .";
    validate(shapes, ":a :p 1 .", "--rules").says(2, &["E0304", "may never stop", "shapes.ttl:2"]);
}

#[test]
fn a_rule_that_is_left_out_makes_the_answer_unknown() {
    let data = ":a a :Item ; :name 'A' .";
    for (rule, cause) in [
        ("a sh:JSRule", "either sh:construct"),
        ("sh:subject 'a' ; sh:predicate :p ; sh:object 1", "sh:subject is no IRI"),
        ("sh:subject sh:this ; sh:predicate :p", "no sh:object"),
        ("sh:subject sh:this ; sh:predicate :p ; sh:object [ :absent () ]", ":absent is not defined"),
        ("sh:subject sh:this ; sh:predicate :p ; sh:object 1 ; sh:condition :Absent", "no shape"),
        ("sh:subject sh:this ; sh:predicate :p ; sh:object 1 ; sh:condition [ sh:js [] ]", "sh:js"),
    ] {
        let shapes = format!("{NAMED} :S sh:rule [ {rule} ] .");
        validate(&shapes, data, "--rules").says(3, &["skipped: shapes.ttl:2", cause]);
        validate(&shapes, data, "--rules --allow-skipped").says(0, &["1 constraint skipped"]);
        validate(&shapes, data, "").says(0, &[]);
        validate(&format!("{NAMED} :T sh:targetClass :Absent ; sh:rule [ {rule} ] ."), data, "--rules")
            .says(0, &[]);
    }
}

#[test]
fn triple_rules_are_analysed() {
    let analyse = |rule: &str| {
        let shapes = format!(
            "{NAMED} :R sh:targetSubjectsOf :in ; sh:property [ sh:path :site ] ; sh:rule [ {rule} ] ."
        );
        folder(&shapes, "").lsh("rules --shapes shapes.ttl")
    };
    let typing =
        |subject: &str| analyse(&format!("sh:subject {subject} ; sh:predicate rdf:type ; sh:object :Item"));
    typing("sh:this").says(1, &["fires, for example on", "broken once"]);
    typing("[ sh:path ( :in :site ) ]").says(1, &[":site", "broken once"]);
    typing("[ sh:path [ sh:inversePath :unmentioned ] ]").says(0, &["never fires", "kept"]);
    typing("[ sh:path :name ; sh:nodes [ sh:union () ] ]").says(0, &["never fires"]);
    typing("[ sh:path [ sh:alternativePath ( :unmentioned :site ) ] ]").says(1, &["broken once"]);
    assert_ne!(typing("[ sh:select 'SELECT ?x { ?x :site 1 }' ]").status, 0);
    analyse("sh:subject [ sh:path [ sh:inversePath :name ] ] ; sh:predicate rdf:type ; sh:object :Item")
        .says(0, &["kept"]);
}

#[test]
fn rdfs_adds_its_four_kinds_of_inference() {
    for data in [
        ":sku rdfs:domain :Item . :a :sku 1 .",
        ":holds rdfs:range :Item . :box :holds :a, 'text' .",
        ":code rdfs:subPropertyOf [ rdfs:subPropertyOf :sku ] . :sku rdfs:domain :Item . :a :code 1 .",
        ":kind rdfs:subPropertyOf rdf:type . :a :kind :Item .",
        ":about rdfs:subPropertyOf rdfs:domain . :sku :about :Item . :a :sku 1 .",
    ] {
        validate(NAMED, data, "").says(0, &[]);
        validate(NAMED, data, "--inference rdfs").says(1, &[":a has", "1 violation"]);
        let declared = validate(&format!("{RDFS} {NAMED}"), data, "");
        declared.says(1, &["1 violation, from 1 constraint."]);
        assert_eq!(declared.stderr, "");
    }
    let typed = ":S sh:targetNode :a ; sh:property [ sh:path rdf:type ; sh:hasValue :C ; sh:maxCount 3 ] .";
    let chain = ":a a :A . :A rdfs:subClassOf :B . :B rdfs:subClassOf :C . :C rdfs:subClassOf :A .";
    validate(typed, chain, "--inference rdfs").says(0, &[]);
}

#[test]
fn rules_and_rdfs_see_what_the_other_derives() {
    let shapes = format!(
        "{RDFS} {NAMED} :R sh:targetClass :Box ; sh:rule [ sh:subject sh:this ; sh:predicate :holds ; sh:object :b ] ."
    );
    let data = ":lid rdfs:domain :Box . :holds rdfs:range :Item . :a :lid 1 .";
    validate(&shapes, data, "--rules").says(1, &[":b has", "1 violation, from 1 constraint."]);
}

#[test]
fn entailment_that_is_not_applied_is_skipped() {
    let data = ":a a :Item ; :name 'A' .";
    let owl = format!("<> sh:entailment <http://www.w3.org/ns/entailment/OWL-Direct> . {NAMED}");
    validate(&owl, data, "--inference rdfs --rules").says(3, &["sh:entailment", "1 constraint skipped"]);
    let folder = folder(&format!("{RDFS} {NAMED}"), data)
        .with("main.lsh", "shapes \"shapes.ttl\"; data \"data.ttl\"; 1");
    folder.lsh("run main.lsh --validate all").says(3, &["E0310", "sh:entailment"]);
    folder.lsh("sat --shapes shapes.ttl").says(3, &["sh:entailment"]);
}

fn shapes_of(turtle: &str) -> Shapes {
    let files = MemoryLoader::new().with("shapes.ttl", format!("{TURTLE}{turtle}"));
    Compiler::new(files).shapes(["shapes.ttl"]).expect("readable shapes")
}

#[test]
fn the_library_makes_new_data_and_leaves_the_old() {
    let data =
        Data::from_files(MemoryLoader::new().with("data.ttl", format!("{TURTLE}:a a :Item .")), ["data.ttl"]);
    let shapes = shapes_of(NAMED);
    let rules = shapes_of(&format!(":R sh:targetClass :Item ; sh:rule {DEFAULT_NAME} ."));
    for data in [data.clone(), data.clone().in_store()] {
        let named = rules.apply_rules(&data).expect("a closure");
        assert_eq!(shapes.validate(&named).expect("a report").answer(), Answer::Yes);
        assert_eq!(shapes.validate(&data).expect("a report").answer(), Answer::No);
    }
    let incomplete = shapes_of(":R sh:targetClass :Item ; sh:rule [ a sh:JSRule ] .")
        .apply_rules(&data)
        .expect("a closure");
    let error = shapes.validate(&incomplete).err().expect("a refusal");
    assert!(error.to_string().contains("rules of other shapes"), "{error}");
}
