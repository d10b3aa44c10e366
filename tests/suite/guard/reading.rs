//! A store gives the same answers by look-ups, from its cache and by scans.

use fastrand::Rng;
use lsh_compiler::{Compiler, MemoryLoader};
use lsh_rdf::{ActiveGraph, Graph, TermId};
use lsh_runtime::Instance;
use lsh_runtime::internal::{StoreGraph, Thresholds};
use oxigraph::store::Store;
use oxrdf::{BlankNode, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term};

use crate::random::pick;
use crate::support::{Folder, TURTLE, cases};

/// Thresholds under which a few triples take the ways of millions, up to outgrowing the cache.
pub fn low_thresholds(rng: &mut Rng) -> Thresholds {
    Thresholds {
        spent_before_scan: pick(rng, &[1, 1, 10, 100]),
        long_answer: pick(rng, &[1, 2, 10]),
        table_bytes: pick(rng, &[0, 1000, 3000, 1 << 20, 1 << 20]),
        answer_bytes: pick(rng, &[0, 1000, 1 << 20]),
        quads_of_new_subject: pick(rng, &[1, 1, 2]),
    }
}

/// An empty store, which is in `folder` if this build can have stores on disk.
pub fn store_in(folder: &Folder) -> Store {
    #[cfg(feature = "disk")]
    return Store::open(folder.path().join("db")).expect("a store");
    #[cfg(not(feature = "disk"))]
    {
        let _ = folder;
        Store::new().expect("a store")
    }
}

fn iri(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("http://example.org/{name}"))
}

/// The keys of `_:ff` and of 255 end in the byte 255, and the keys of `_:100` and 256 follow them.
fn resource(rng: &mut Rng) -> NamedOrBlankNode {
    match rng.u8(..8) {
        0 | 1 => BlankNode::new_unchecked(pick(rng, &["ff", "100", "x"])).into(),
        2 | 3 => iri("hub").into(),
        _ => iri(&format!("n{}", rng.u8(..20))).into(),
    }
}

fn random_quad(rng: &mut Rng, has_named_graphs: bool) -> Quad {
    let predicate = pick(rng, &["p", "p", "q", "kind"]);
    let object: Term = match rng.u8(..6) {
        _ if predicate == "kind" => iri(pick(rng, &["hub", "n1", "n2"])).into(),
        0 => Literal::from(pick(rng, &[-1, 0, 255, 256, 300])).into(),
        1 => Literal::from(pick(rng, &["a", "a text that is too long for a key"])).into(),
        _ => resource(rng).into(),
    };
    let mut graph = GraphName::DefaultGraph;
    if has_named_graphs && rng.bool() {
        graph = pick(rng, &[iri("g").into(), iri("h").into(), BlankNode::new_unchecked("ff").into()]);
    }
    Quad::new(resource(rng), iri(predicate), object, graph)
}

fn graph_term(quad: &Quad) -> Option<Term> {
    match &quad.graph_name {
        GraphName::NamedNode(name) => Some(name.clone().into()),
        GraphName::BlankNode(name) => Some(name.clone().into()),
        GraphName::DefaultGraph => None,
    }
}

fn triple_terms(quad: &Quad) -> [Term; 3] {
    [quad.subject.clone().into(), quad.predicate.clone().into(), quad.object.clone()]
}

#[derive(Debug)]
enum Scope {
    Union,
    Named(Term),
    EachNamed,
}

#[derive(Debug)]
struct Question {
    pattern: [Option<Term>; 3],
    scope: Scope,
}

/// A subject, a predicate, an object and perhaps a graph.
type Row = Vec<String>;

impl Question {
    fn random(rng: &mut Rng) -> Self {
        let quad = random_quad(rng, true);
        let scope = match graph_term(&quad) {
            None => Scope::Union,
            Some(_) if rng.bool() => Scope::EachNamed,
            Some(name) => Scope::Named(name),
        };
        Self { pattern: triple_terms(&quad).map(|term| if rng.bool() { Some(term) } else { None }), scope }
    }

    fn ids(&self, graph: &dyn Graph) -> [Option<TermId>; 3] {
        self.pattern.each_ref().map(|term| term.as_ref().map(|term| graph.id(term.as_ref())))
    }

    fn ask(&self, graph: &dyn Graph, limit: usize) -> Vec<Row> {
        let scope = match &self.scope {
            Scope::Union => ActiveGraph::Union,
            Scope::Named(name) => ActiveGraph::Named(graph.id(name.as_ref())),
            Scope::EachNamed => ActiveGraph::EachNamed,
        };
        let mut rows = Vec::new();
        for quad in graph.quads(self.ids(graph), scope).take(limit) {
            let (triple, name) = quad.expect("the store is readable");
            rows.push(triple.into_iter().chain(name).map(|id| graph.term(id).to_string()).collect());
        }
        rows
    }

    fn filter(&self, quads: &[Quad]) -> Vec<Row> {
        let mut rows = Vec::new();
        for quad in quads {
            let triple = triple_terms(quad);
            let name = match (&self.scope, graph_term(quad)) {
                (Scope::Union, _) => None,
                (Scope::EachNamed, Some(name)) => Some(name),
                (Scope::Named(wanted), Some(name)) if *wanted == name => Some(name),
                _ => continue,
            };
            if self.pattern.iter().zip(&triple).all(|(wanted, term)| wanted.iter().all(|it| it == term)) {
                rows.push(triple.iter().chain(&name).map(Term::to_string).collect());
            }
        }
        rows.sort();
        rows.dedup();
        rows
    }
}

fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort();
    items
}

/// The order matters too, or paging with `OFFSET` would lose rows when a scan comes between two pages.
#[test]
fn answers_and_their_order_do_not_depend_on_what_was_read_before() {
    for seed in cases(60) {
        let rng = &mut Rng::with_seed(seed);
        let folder = Folder::new();
        let is_on_disk = seed % 3 != 0 && cfg!(feature = "disk");
        let store = if is_on_disk { store_in(&folder) } else { Store::new().expect("a store") };
        let mut quads: Vec<Quad> = (0..rng.usize(..200)).map(|_| random_quad(rng, seed % 2 == 0)).collect();
        if seed % 4 == 0 {
            quads.retain(|quad| !quad.graph_name.is_default_graph());
        }
        store.extend(quads.clone()).expect("room");
        let thresholds = low_thresholds(rng);
        let graph =
            if is_on_disk { StoreGraph::on_disk(store.clone()) } else { StoreGraph::new(store.clone()) };
        let graph = graph.with_thresholds(thresholds);
        for _ in 0..100 {
            let question = Question::random(rng);
            let context = format!("seed {seed}: {question:?} with {thresholds:?}");
            let by_look_up = question.ask(&StoreGraph::new(store.clone()), usize::MAX);
            assert_eq!(sorted(by_look_up.clone()), question.filter(&quads), "{context}");
            let limit = pick(rng, &[1, 5, usize::MAX, usize::MAX]);
            assert_eq!(question.ask(&graph, limit), by_look_up[..limit.min(by_look_up.len())], "{context}");
            if !matches!(question.scope, Scope::Union) {
                continue;
            }
            let pattern = question.ids(&graph);
            assert_eq!(graph.has_match(pattern).expect("an answer"), !by_look_up.is_empty(), "{context}");
            let position = rng.usize(..3);
            let nodes = graph.distinct(pattern, position).expect("an answer");
            let mut expected = sorted(by_look_up.iter().map(|row| row[position].clone()).collect());
            expected.dedup();
            let found = nodes.iter().map(|&id| graph.term(id).to_string()).collect();
            assert_eq!(sorted(found), expected, "{context}");
        }
    }
}

fn aged(node: usize, age: i64) -> Quad {
    Quad::new(iri(&format!("n{node}")), iri("age"), Literal::from(age), GraphName::DefaultGraph)
}

/// A graph that has scanned no longer asks the store, which shows in that it misses a later write.
#[test]
fn a_predicate_is_scanned_only_after_many_look_ups() {
    let store = Store::new().expect("a store");
    store.extend((0..4000).map(|node| aged(node, 1))).expect("room");
    let graph = StoreGraph::new(store.clone());
    let ages = |node: usize| {
        let [node, age] = [iri(&format!("n{node}")), iri("age")].map(|name| graph.id((&name).into()));
        graph.objects(node, age).expect("an answer").len()
    };
    assert_eq!((0..500).map(ages).sum::<usize>(), 500);
    store.insert(&aged(3998, 2)).expect("room");
    assert_eq!(ages(3998), 2);
    assert_eq!((500..1500).map(ages).sum::<usize>(), 1000);
    store.insert(&aged(3999, 2)).expect("room");
    assert_eq!(ages(3999), 1);
}

#[test]
fn each_call_sees_what_the_host_has_written() {
    let source = "shapes \"shapes.ttl\"; let ages (n : iri) = length n*.:age;";
    let files = MemoryLoader::new().with("shapes.ttl", TURTLE).with("main.lsh", source);
    let store = Store::new().expect("a store");

    let program = Compiler::new(files.clone()).for_store().check("main.lsh").expect("it checks");
    let mut small = Instance::new(&program, &store).expect("it runs");
    let data = lambda_shacl::Data::from_store(&store);
    let program = lambda_shacl::Compiler::new(files).for_store().check("main.lsh").expect("it checks");
    let mut full = program.gate(&data).pass().expect("it runs");
    for number in 0..3 {
        let node = iri("n0");
        assert_eq!(small.call::<i64>("ages", &[Term::from(node.clone()).into()]).expect("a value"), number);
        assert_eq!(full.call("ages", &[Term::from(node).into()]).expect("a value"), number.into());
        store.insert(&aged(0, number)).expect("room");
    }
}

#[cfg(feature = "disk")]
#[test]
fn looking_up_255_does_not_find_256() {
    let folder = Folder::new()
        .with_turtle("data.ttl", ":a :id 255 . :b :id 256 .")
        .with_turtle(
            "shapes.ttl",
            "[] sh:targetObjectsOf :id ; sh:property [ sh:path [ sh:inversePath :id ] ; sh:maxCount 1 ] .",
        )
        .with("main.lsh", "shapes \"shapes.ttl\"; length (query { SELECT ?s { ?s :id 255 } })");
    folder.lsh("store load --store db --shapes shapes.ttl --data data.ttl").says(0, &["committed"]);
    folder.lsh("validate --store db").success();
    assert_eq!(folder.lsh("run main.lsh --store db").success().trim(), "1");
}

#[cfg(feature = "disk")]
#[test]
fn arguments_are_checked_against_a_store_on_disk() {
    let program = "shapes \"shapes.ttl\"; param old : graph; param course : class :Course; \
        query { SELECT ?c FROM ${old} { ?c :follows ${course} } } \
        |> filter (fun row -> not ((row.c : node) is class :Course)) |> length";
    let folder = crate::support::university()
        .with("main.lsh", program)
        .with_turtle("data.ttl", &crate::endpoint::students(1))
        .with_turtle("old.ttl", ":c1 :follows :c0 . :gone :follows :c0 . [] :follows :c0 .");
    folder.lsh("store load --store db --shapes shapes.ttl --data data.ttl").says(0, &["committed"]);
    let run = |course: &str| {
        folder.lsh(&format!("run main.lsh --store db --arg old=old.ttl --arg course={course}"))
    };
    assert_eq!(run(":c0").success().trim(), "2");
    run(":s0").says(2, &["E0110"]);
}
