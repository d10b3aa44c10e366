//! The shapes of CONSTRUCT results.

mod union;

use fastrand::Rng;
use lsh_diagnostic::Verdict;
use lsh_query::Query;
use lsh_query::construct::{Prover, Transformation};
use lsh_rdf::sparql::Mint;
use lsh_rdf::{Index, owned_triples};
use lsh_shacl::validate::{satisfies, validate};
use lsh_shacl::write::write_shapes;
use lsh_shacl::{Logic, Theory};

use crate::random::graphs::conforming_graph;
use crate::random::queries::Queries;
use crate::random::shapes::Generator;
use crate::support::{Folder, TURTLE, cases, index_of, parse_query, shapes_in, university};

/// The graph that `query` gives on `turtle`.
fn output(query: &Query, turtle: &str) -> Index {
    let input = index_of(turtle);
    let triples = query.template.construct(&input, &[], None, &Mint::default()).expect("a graph");
    Index::from_triples(&owned_triples(&input, triples.into_iter()))
}

/// Both the inferred shapes, and the random ones that `--expect` would say yes to.
#[test]
fn every_output_conforms_to_what_is_claimed() {
    let (mut outputs, mut claims, mut verdicts) = (0, 0, [0; 3]);
    for seed in cases(300) {
        let (rng, logic) = (&mut Rng::with_seed(seed), &mut Logic::default());
        let problem = Generator::new(seed).schema();
        let input = shapes_in(&format!("{TURTLE}{}", problem.turtle()), logic).0.expect("shapes");
        let expected = format!(
            "{TURTLE}{}",
            if seed % 2 == 0 {
                (if seed % 8 < 4 { Generator::new(!seed) } else { Generator::for_1_2(!seed) })
                    .problem()
                    .turtle()
            } else {
                Generator::new(seed + seed % 3).schema().turtle()
            }
        );
        let source = Queries::new(rng, None).construct();
        let Ok(query) = parse_query(&source, &input.prefixes, None) else { continue };
        let transformation = Transformation::new(&query, &[], logic, &input.theory);
        let inferred = Prover::new(&transformation, logic, &input.theory).infer(query.keyword(&[]));
        let turtle = write_shapes(&inferred.guarantees, logic, &input.prefixes).expect("SHACL Core");
        let [shapes, wanted] = [&turtle, &expected].map(|it| shapes_in(it, logic).0.expect("shapes"));
        let mut proved = Theory::default();
        for (_, axiom) in wanted.theory.axioms() {
            let verdict =
                Prover::new(&transformation, logic, &input.theory).decide(axiom.target, axiom.formula);
            verdicts[match verdict {
                Verdict::Yes(_) => 0,
                Verdict::No(_) => 1,
                Verdict::Unknown(()) => 2,
            }] += 1;
            if matches!(verdict, Verdict::Yes(_)) {
                proved.add(axiom.clone());
            }
        }
        claims += inferred.guarantees.len();
        for data in (0..6).filter_map(|_| conforming_graph(&problem, rng)) {
            let made = output(&query, &format!("{TURTLE}{data}"));
            let context = format!("seed {seed}\n{source}\n{}\n{data}", problem.turtle());
            let findings = validate(&shapes, logic, &made).expect("a verdict").results;
            assert!(
                findings.is_empty(),
                "{context}\n{turtle}\nat line {}",
                shapes[findings[0].constraint].span.start
            );
            assert!(satisfies(&proved, logic, &made), "{context}\n{expected}");
            outputs += usize::from(made.size() > 0);
        }
    }
    println!(
        "{outputs} outputs that are not empty, {claims} inferred constraints; yes, no, unknown: {verdicts:?}"
    );
    assert!(
        outputs > cases(300).count() && verdicts[2] * 4 < verdicts[0] + verdicts[1],
        "{outputs} {verdicts:?}"
    );
}

/// The answer of `--expect` on the university's shapes.
#[track_caller]
fn expect(template: &str, pattern: &str, shapes: &str, answer: &str) {
    let folder = university().with("query.rq", format!("CONSTRUCT {{ {template} }} WHERE {{ {pattern} }}"));
    let folder = folder.with_turtle("out.ttl", &format!(":Out sh:targetClass :Row ; {shapes} ."));
    let output = folder.lsh("infer --shapes shapes.ttl --expect out.ttl query.rq --format json");
    let report = output.json();
    assert_eq!(
        (report["answer"].as_str(), output.status),
        (
            Some(answer),
            [("yes", 0), ("no", 1), ("unknown", 3)]
                .into_iter()
                .find(|it| it.0 == answer)
                .map_or(-1, |it| it.1)
        ),
        "{report:#}"
    );
    if answer == "no" {
        ["graph", "output"]
            .iter()
            .for_each(|it| folder.write(&format!("{it}.ttl"), report[it].as_str().expect("Turtle")));
        folder.lsh("validate --shapes shapes.ttl --data graph.ttl").says(0, &[]);
        folder.lsh("validate --shapes out.ttl --data output.ttl").says(1, &[]);
    }
}

fn property(constraints: &str) -> String {
    format!("sh:property [ sh:path :v ; {constraints} ]")
}

#[test]
fn counts_and_datatypes_carry_over() {
    let (row, one) =
        ("?s a :Row ; :v ?v", property("sh:minCount 1 ; sh:maxCount 1 ; sh:datatype xsd:string"));
    expect(row, "?s a :Student ; :name ?v", &one, "yes");
    expect(row, "?s a :Student OPTIONAL { ?s :name ?v }", &one, "yes");
    expect(row, "?s a :Student ; :name ?n BIND (CONCAT(?n, \"!\") AS ?v)", &one, "yes");
    expect(row, "?s a :Student ; :advisor/:name ?v", &one, "yes");
    expect(row, "?s :name ?v", &one, "no");
    expect(row, "?s a :Student ; :takes/:name ?v", &one, "no");
    expect(
        row,
        "?s a :Student OPTIONAL { ?s :age ?v }",
        &property("sh:maxCount 1 ; sh:datatype xsd:integer"),
        "yes",
    );
    expect(row, "?s a :Student OPTIONAL { ?s :age ?v }", &property("sh:minCount 1"), "no");
    expect(row, "?s a :Student { ?s :name ?v } UNION { ?s :age ?v }", &property("sh:maxCount 2"), "yes");
    expect(row, "?s a :Student { ?s :name ?v } UNION { ?s :age ?v }", &property("sh:maxCount 1"), "no");
    expect(row, "?s a :Student ; :age ?v FILTER (?v >= 18)", &property("sh:minInclusive 18"), "yes");
    expect(row, "?s a :Student ; :age ?v FILTER (?v >= 18)", &property("sh:minInclusive 19"), "no");
    let counted = "{ SELECT ?s (COUNT(?c) AS ?v) WHERE { ?s :takes ?c } GROUP BY ?s }";
    expect(row, counted, &property("sh:minCount 1 ; sh:maxCount 1 ; sh:nodeKind sh:Literal"), "yes");
    expect(row, "?s a :Student BIND (RAND() AS ?v)", &property("sh:maxCount 1"), "unknown");
}

#[test]
fn blank_nodes_are_new_in_each_solution() {
    let (card, one) = ("?s a :Row ; :v [ :text ?n ]", "sh:minCount 1 ; sh:maxCount 1");
    let nested =
        property(&format!("{one} ; sh:nodeKind sh:BlankNode ; sh:property [ sh:path :text ; {one} ]"));
    expect(card, "?s a :Student ; :name ?n", &nested, "yes");
    expect(card, "?s a :Student ; :name ?n OPTIONAL { ?s :age ?a }", &nested, "yes");
    expect(card, "?s a :Student ; :name ?n ; :takes ?c", &nested, "no");
    expect(card, "{ ?s a :Student ; :name ?n } UNION { ?s a :Student ; :name ?n }", &nested, "no");
}

#[test]
fn triples_that_are_left_out_count() {
    expect("?s a :Row ; :v ?v . ?v a :Value", "?s :name ?v", &property("sh:class :Value"), "no");
    expect(
        "?s a :Row ; :v ?v . ?v a :Value",
        "?s :name ?v FILTER isIRI(?v)",
        &property("sh:class :Value"),
        "yes",
    );
    let all = "?s a :Row ; :v ?v";
    expect("?s a :Row ; :v ?v . ?v a :Row", "?s a :Student ; :advisor ?v", &property("sh:minCount 1"), "no");
    expect(
        all,
        "?s a :Student ; :advisor ?v",
        "sh:closed true ; sh:ignoredProperties ( rdf:type :v )",
        "yes",
    );
    expect(all, "?s a :Student ; :advisor ?v", "sh:closed true ; sh:ignoredProperties ( :v )", "no");
}

#[test]
fn a_copy_keeps_what_the_input_guarantees() {
    let name = "sh:property [ sh:path :name ; sh:minCount 1 ; sh:maxCount 1 ; sh:datatype xsd:string ]";
    let pattern = "?s a :Student ; ?p ?o FILTER (?p NOT IN (rdf:type, rdfs:subClassOf))";
    expect("?s a :Row ; ?p ?o", pattern, name, "yes");
    expect("?s a :Row ; ?p ?o", &format!("{pattern} FILTER (?p != :name)"), name, "no");
}

#[test]
fn recursive_shapes_are_proved_of_all_nodes_at_once() {
    let shapes = "sh:nodeKind sh:IRI ; sh:property [ sh:path :v ; sh:node :Out ]";
    expect("?s a :Row ; :v ?v", "?s :knows ?v FILTER (isIRI(?s) && isIRI(?v))", shapes, "yes");
    expect("?s a :Row ; :v ?v", "?s :knows ?v FILTER isIRI(?s)", shapes, "no");
}

#[test]
fn the_gate_checks_what_a_declared_graph_rests_on() {
    let folder = university().with_turtle("twice.ttl", ":a a :Student, :Person ; :name \"A\", \"B\" .");
    folder.lsh("run directory.lsh --data twice.ttl").says(1, &["E0301", ":name allows at most 1 value"]);
    assert_eq!(folder.lsh("run directory.lsh --format ntriples").success().lines().count(), 7);
    folder.lsh("run roster.lsh --format turtle").says(2, &["this format is for a graph"]);
    folder.lsh("build directory.lsh -o directory.lshc").success();
    std::fs::remove_file(folder.path().join("directory.shapes.ttl")).expect("a file");
    folder.lsh("run directory.lshc").says(0, &["foaf:knows :alice"]);
}

#[test]
fn a_select_has_no_output_to_expect() {
    let folder = Folder::new().with("q.rq", "SELECT * { ?s ?p ?o }").with_turtle("out.ttl", "");
    folder.lsh("infer --expect out.ttl q.rq").says(2, &["graph of a CONSTRUCT", "demand nothing"]);
}
