//! Guarded updates in the library, on a store in memory.

mod reading;

use std::collections::BTreeSet;

use fastrand::Rng;
use lsh_compiler::{Code, Compiler, MemoryLoader, Schema};
use lsh_runtime::internal::{StoreGraph, admit};
use lsh_runtime::{Error, Guard};
use oxigraph::io::RdfFormat;
use oxigraph::sparql::SparqlEvaluator;
use oxigraph::store::Store;

use self::reading::{low_thresholds, store_in};
use crate::endpoint::students;
use crate::random::advanced::restated;
use crate::random::graphs::{Universe, conforming_graph_in};
use crate::random::pick;
use crate::random::shapes::Generator;
use crate::support::{Folder, TURTLE, cases, project, read};

fn schema(statements: &str) -> Schema {
    let files = MemoryLoader::new().with("shapes.ttl", format!("{TURTLE}{statements}"));
    Compiler::new(files).for_store().schema(["shapes.ttl"]).expect("shapes")
}

fn store_of(statements: &str) -> Store {
    let store = Store::new().expect("a store");
    store.load_from_slice(RdfFormat::TriG, &format!("{TURTLE}{statements}")).expect("valid TriG");
    store
}

fn university(number: usize) -> (Guard, Store) {
    let store = store_of(&students(number));
    (Guard::new(&schema(&read(project("examples/university/shapes.ttl"))), &store).expect("a guard"), store)
}

fn copy(store: &Store) -> Store {
    let copy = Store::new().expect("a store");
    copy.extend(store.iter().flatten()).expect("room");
    store.named_graphs().flatten().for_each(|name| copy.insert_named_graph(&name).expect("room"));
    copy
}

fn content(store: &Store) -> BTreeSet<String> {
    store
        .iter()
        .flatten()
        .map(|it| it.to_string())
        .chain(store.named_graphs().flatten().map(|it| it.to_string()))
        .collect()
}

fn random_update(rng: &mut Rng) -> String {
    let triple = |rng: &mut Rng| {
        let [subject, object] = [(); 2].map(|()| pick(rng, &[":a", ":b", ":c", ":n"]));
        match rng.u8(..14) {
            12 => {
                let link = pick(
                    rng,
                    &["first> 1", "first> :b", "rest> :b", "rest> ()", "reifies> <<( :a :p :b )>>"],
                );
                format!("{subject} <http://www.w3.org/1999/02/22-rdf-syntax-ns#{link}")
            }
            0..=2 => format!("{subject} a {}", pick(rng, &[":C", ":D", ":E"])),
            3 => pick(rng, &[":E rdfs:subClassOf :C", ":C rdfs:subClassOf :D", ":a :other 1"]).into(),
            _ => format!(
                "{subject} {} {}",
                pick(rng, &[":p", ":q"]),
                pick(rng, &[object, object, "1", "2", "\"x\"", "\"x\"@en"])
            ),
        }
    };
    let operation = |rng: &mut Rng| match rng.u8(..20) {
        18 => format!("DELETE DATA {{ GRAPH :g {{ {} }} }}", triple(rng)),
        19 => pick(
            rng,
            &[
                "DELETE WHERE { GRAPH ?g { ?s ?p ?o } }",
                "DELETE { ?s :q ?o } INSERT { GRAPH :g { ?s :q ?o } } WHERE { ?s :q ?o }",
                "DELETE { ?s :p ?o } INSERT { ?s :p ?o } WHERE { ?s :p ?o }",
                "ADD DEFAULT TO :h",
            ],
        )
        .into(),
        16 => {
            let triples: Vec<String> = (0..rng.usize(3..8)).map(|_| triple(rng)).collect();
            format!("INSERT DATA {{ {} . GRAPH :g {{ {} }} }}", triples.join(" . "), triples[0])
        }
        17 => {
            let node = pick(rng, &[":a", ":n", ":E"]);
            let copy = format!("INSERT {{ {node} ?p ?o }} WHERE {{ {} ?p ?o }}", pick(rng, &[":b", ":c"]));
            format!("DELETE WHERE {{ {node} ?p ?o }} ; {copy}")
        }
        0..=5 => format!("INSERT DATA {{ {} }}", triple(rng)),
        6..=8 => format!("DELETE DATA {{ {} }}", triple(rng)),
        9 => format!("INSERT DATA {{ GRAPH :g {{ {} }} }}", triple(rng)),
        10 | 11 => format!(
            "DELETE WHERE {{ {} }}",
            pick(rng, &[":a :p ?o", "?s :q :b", "?s a :D", ":b ?p ?o", "?s rdfs:subClassOf ?o"])
        ),
        12 | 13 => {
            pick(
                rng,
                &[
                    "DELETE { ?s :p ?o } INSERT { ?s :q ?o }",
                    "INSERT { ?o :p ?s }",
                    "WITH :g DELETE { ?s :p ?o }",
                ],
            )
            .to_owned()
                + " WHERE { ?s :p ?o }"
        }
        _ => pick(
            rng,
            &[
                "DROP SILENT GRAPH :g",
                "CLEAR NAMED",
                "CLEAR DEFAULT",
                "COPY DEFAULT TO :g",
                "MOVE SILENT :g TO DEFAULT",
                "CREATE SILENT GRAPH :h",
            ],
        )
        .into(),
    };
    (0..rng.usize(1..=2)).map(|_| operation(rng)).collect::<Vec<_>>().join(" ; ")
}

/// The guard commits just when Oxigraph's own update, validated in full, conforms; and then to the same state.
///
/// Most guards have thresholds so low that they treat these changes as large ones.
#[test]
fn revalidation_agrees_with_full_validation() {
    const SPARQL: &str =
        r#"[] sh:targetClass :D ; sh:sparql [ sh:select "SELECT $this { $this :q ?x . ?x :q $this }" ] ."#;
    const NAMED: &str = r#"[] sh:targetSubjectsOf :p ;
        sh:sparql [ sh:select "SELECT $this { GRAPH ?g { $this :p ?x } GRAPH :g { ?x :q ?y } }" ] ."#;
    let (mut committed, mut refused) = (0, 0);
    for seed in cases(300) {
        let is_1_2 = seed % 4 == 3;
        let rng = &mut Rng::with_seed(seed);
        let mut generator = if is_1_2 { Generator::for_1_2(seed) } else { Generator::new(seed) };
        let universe = if is_1_2 { Universe::random_in_1_2 } else { Universe::random };
        let problem = if seed % 3 == 0 { generator.schema() } else { generator.problem() };
        let shapes = problem.turtle()
            + pick(rng, &["", ":A sh:targetClass :C .", ":B sh:targetObjectsOf :q .", SPARQL, NAMED]);
        let shapes = if seed % 4 == 1 { restated(&shapes, rng) } else { shapes };
        let schema = schema(&shapes);
        let data = store_of(&conforming_graph_in(universe, &problem, rng).unwrap_or_default());
        let folder = Folder::new();
        let store = if seed % 7 == 0 { store_in(&folder) } else { Store::new().expect("a store") };
        store.extend(data.iter().flatten()).expect("room");
        let mut guard = Guard::new(&schema, &store).expect("a guard");
        if seed % 5 >= 2 {
            guard = guard.with_thresholds(low_thresholds(rng));
        }
        for update in (0..25).map(|_| random_update(rng)) {
            let (before, expected) = (content(&store), copy(&store));
            let plain = SparqlEvaluator::new().parse_update(&format!(
                "PREFIX : <http://example.org/> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> {update}"
            ));
            plain.expect("an update").on_store(&expected).execute().expect("it runs");
            let conforms =
                admit(schema.checked(), &StoreGraph::new(expected.clone()), &[], Default::default()).is_ok();
            let context = format!("seed {seed}\n{shapes}\n{before:#?}\n{update}");
            assert_eq!(guard.update(&update).is_ok(), conforms, "{context}");
            assert_eq!(content(&store), if conforms { content(&expected) } else { before }, "{context}");
            *if conforms { &mut committed } else { &mut refused } += 1;
        }
    }
    println!("{committed} committed, {refused} refused");
    assert!(committed > 5 * cases(300).count() && refused > 3 * cases(300).count(), "{committed} {refused}");
}

#[test]
fn only_the_affected_nodes_are_validated_again() {
    let (guard, _) = university(200);
    assert!(guard.update("").expect("it conforms").validated > 2000);
    let change = guard.update("DELETE { :u0 :name ?n } INSERT { :u0 :name \"New\" . :s1 :age \"07\"^^xsd:int } WHERE { :u0 :name ?n }");
    let change = change.expect("it conforms");
    assert_eq!((change.inserted, change.removed, change.validated), (2, 1, 5));
    assert!(change.warnings.to_string().contains("\"07\"^^xsd:int becomes 7"), "{}", change.warnings);
    let Err(Error::Failed(errors)) = guard.update("DELETE DATA { :u0 a :University }") else {
        panic!("it was committed")
    };
    assert!(
        errors.iter().any(|it| it.code == Code::Rejected) && errors.to_string().contains("37 more results"),
        "{errors}"
    );
}

#[test]
fn a_new_type_affects_only_its_own_classes() {
    let (guard, _) = university(200);
    guard.update("").expect("it conforms");
    assert_eq!(guard.update("INSERT DATA { :u0 a :Landmark }").expect("it conforms").validated, 0);
}

/// With the usual thresholds, these changes scan the store and have new subjects.
#[test]
fn one_fault_in_a_large_change_is_found() {
    let (guard, store) = university(100);
    guard.update("").expect("it conforms");
    let before = content(&store);
    let newcomers = "INSERT { ?new ?p ?o } WHERE { ?s a :Student ; ?p ?o VALUES ?n { 1 2 3 4 5 6 7 8 9 } \
        BIND (IRI(CONCAT(STR(?s), '-', STR(?n))) AS ?new) }";
    for fault in [
        "INSERT DATA { :s50-5 :name 'Another' }",
        "DELETE WHERE { :s50-5 :name ?name }",
        "INSERT DATA { GRAPH :g { :s50-5 :studiesAt :s7-1 } }",
        "DELETE DATA { :u0 a :University }",
    ] {
        let Err(Error::Failed(errors)) = guard.update(&format!("{newcomers} ; {fault}")) else {
            panic!("{fault} was committed")
        };
        assert!(errors.iter().any(|error| error.code == Code::Rejected), "{errors}");
        assert_eq!(content(&store), before);
    }
    let change = guard.update(&format!("{newcomers} ; DELETE WHERE {{ :s50-5 ?p ?o }}"));
    let change = change.expect("it conforms");
    assert!(change.inserted > 4000);
    assert_eq!(content(&store).len(), before.len() + change.inserted - change.removed);
}

#[test]
fn a_change_keeps_the_blank_nodes_of_the_store() {
    let store = store_of(":a :p [ :q 1 ] .");
    let schema = schema("[] sh:targetObjectsOf :p ; sh:class :C .");
    let guard = Guard::new(&schema, &store).expect("a guard");
    let change =
        guard.update("DELETE { ?o :q 1 } INSERT { ?o a :C } WHERE { :a :p ?o }").expect("it conforms");
    assert_eq!((change.inserted, change.removed), (1, 1));
    assert!(admit(schema.checked(), &StoreGraph::new(store), &[], Default::default()).is_ok());
}

#[test]
fn a_faulty_update_changes_nothing() {
    let (guard, store) = university(2);
    let before = content(&store);
    for (fault, explanation) in [
        ("INSERT DATA { :a :b }", "not valid"),
        ("LOAD <data.ttl:x>", "LOAD is not supported"),
        ("DROP GRAPH :none", "there is no graph"),
    ] {
        let error = guard
            .update(&format!("INSERT DATA {{ :x :y :z }} ; {fault}"))
            .expect_err("a refusal")
            .to_string();
        assert!(error.contains(explanation) && content(&store) == before, "{error}");
    }
    let large: String = (0..6000).map(|at| format!("GRAPH :g {{ :a :p {at} }} ")).collect();
    assert_eq!(guard.update(&format!("INSERT DATA {{ {large} }}")).expect("no limit").inserted, 6000);
}

/// Each of the two ages would be fine alone.
#[test]
fn concurrent_writers_take_turns() {
    let (guard, _) = university(40);
    let write = |age: u8| {
        (0..40).filter(|at| guard.update(&format!("INSERT DATA {{ :s{at} :age {age} }}")).is_ok()).count()
    };
    let committed = std::thread::scope(|scope| {
        [20, 21].map(|age| scope.spawn(move || write(age))).map(|it| it.join().expect("no panic"))
    });
    assert_eq!(committed[0] + committed[1], 40);
    assert_eq!(
        guard.read(|store| store
            .iter()
            .flatten()
            .filter(|it| it.predicate.as_str().ends_with("age"))
            .count()),
        40
    );
}

#[cfg(not(feature = "disk"))]
#[test]
fn without_the_feature_the_error_says_how_to_get_it() {
    for command in
        ["run roster.lsh --store db", "store dump --store db", "store load --store db --shapes shapes.ttl"]
    {
        let folder = crate::support::university();
        folder.lsh(command).says(2, &["--features disk"]);
        assert!(!folder.path().join("db").exists());
    }
}
