//! How much work queries do. The executor asks whether it is cancelled at fixed intervals, which counts its steps.

use std::sync::atomic::{AtomicUsize, Ordering};

use lsh_rdf::{ActiveGraph, Graph, GraphError, Index, Nodes, QuadIter, TermId};
use lsh_shacl::Logic;
use lsh_shacl::validate::validate;
use oxrdf::TermRef;

use super::{rows_of, template};
use crate::support::{TURTLE, index_of, shapes_in};

const ORDERS: usize = 2000;
/// About 200 steps for each order. A quadratic plan takes at least ten times as many.
const ALLOWED_CHECKS: usize = 400;

/// An index whose work is cancelled at a given check.
struct Impatient<'a> {
    index: &'a Index,
    checks: AtomicUsize,
    allowed: usize,
}

impl<'a> Impatient<'a> {
    fn new(index: &'a Index, allowed: usize) -> Self {
        Self { index, checks: AtomicUsize::new(0), allowed }
    }
}

impl Graph for Impatient<'_> {
    fn id(&self, term: TermRef<'_>) -> TermId {
        self.index.id(term)
    }

    fn term(&self, id: TermId) -> TermRef<'_> {
        self.index.term(id)
    }

    fn quads(&self, pattern: [Option<TermId>; 3], scope: ActiveGraph) -> QuadIter<'_> {
        self.index.quads(pattern, scope)
    }

    fn objects(&self, subject: TermId, predicate: TermId) -> Result<Nodes<'_>, GraphError> {
        self.index.objects(subject, predicate)
    }

    fn check_cancelled(&self) -> Result<(), GraphError> {
        if self.checks.fetch_add(1, Ordering::Relaxed) < self.allowed {
            Ok(())
        } else {
            Err(GraphError::new("cancelled"))
        }
    }
}

fn orders() -> Index {
    let mut data = TURTLE.to_owned();
    for n in 0..ORDERS {
        let next = n + 1;
        data += &format!(
            ":c{n} a :Customer ; :code 'k{n}' ; :number {n} ; :in :town ; :next :c{next} .
             :g{n} {{ :o{n} a :Order ; :by :c{n} ; :for 'k{n}' ; :upper 'K{n}' ; :amount {n}.0 ; :item :t{n} }}
             :t{n} :kg {n} {{| :scale :c{n} |}} .\n"
        );
    }
    index_of(&data)
}

#[test]
fn joins_take_linear_work() {
    let index = orders();
    let listed: String = (0..ORDERS).map(|n| format!(":c{n} ")).collect();
    let patterns = [
        ("?c a :Customer { ?o :by ?c BIND(?o AS ?x) } UNION { ?q :by ?c ; a :Quote }", ORDERS),
        ("?o a :Order FILTER NOT EXISTS { ?o :item ?t . ?t :kg ?k FILTER(?k > 5) }", 6),
        ("?c :code ?x . ?o :for ?y FILTER(?x = ?y)", ORDERS),
        ("?c :number ?x . ?o :amount ?y FILTER(?y = ?x)", ORDERS),
        ("?c :code ?x . ?o :upper ?y FILTER(?x = LCASE(?y) && ?c != ?o)", ORDERS),
        ("?c :code ?x BIND(UCASE(?x) AS ?k) ?o :upper ?y FILTER(?k = ?y)", ORDERS),
        ("?c :code ?x BIND(STR(?x) AS ?k) ?o :upper ?y BIND(LCASE(?y) AS ?l) FILTER(?k = ?l)", ORDERS),
        ("?c :code ?x . ?o :upper ?y BIND(LCASE(?y) AS ?l) FILTER(?x = ?l)", ORDERS),
        ("?c :code ?x { ?o :upper ?y BIND(LCASE(?y) AS ?x) }", ORDERS),
        ("?c :in ?t ; :number ?x . ?d :in ?t ; :number ?y FILTER(?x + 1 = ?y)", ORDERS - 1),
        ("?c :number ?x OPTIONAL { ?o a :Order ; :amount ?y FILTER(?x = ?y) }", ORDERS),
        ("?c :number ?x OPTIONAL { ?t :kg 1 } ?o :amount ?y FILTER(?x = ?y)", ORDERS),
        ("?c :number ?x FILTER EXISTS { ?o a :Order ; :amount ?y FILTER(?x = ?y) }", ORDERS),
        ("?c :in ?t FILTER NOT EXISTS { ?d :in ?t ; :number ?n FILTER(?n < 0) }", ORDERS),
        ("?c a :Customer MINUS { ?o :by ?c ; :amount ?a FILTER(?a > 0) }", 1),
        ("?c :code ?x MINUS { { ?o :by ?c } UNION { ?o :upper ?x } }", 0),
        ("?c a :Customer OPTIONAL { ?c :code ?x } ?o :for ?x", ORDERS),
        ("?c :in ?t { SELECT ?t (COUNT(*) AS ?n) { ?d :in ?t } GROUP BY ?t }", ORDERS),
        ("?c a :Customer { SELECT ?c (SUM(?a) AS ?n) { ?o :by ?c ; :amount ?a } GROUP BY ?c }", ORDERS),
        ("?c a :Customer . ?t :kg ?k FILTER(?k < 1)", ORDERS),
        ("?c a :Customer GRAPH ?g { ?o :by ?c OPTIONAL { ?o :item ?t } }", ORDERS),
        ("GRAPH ?g { SELECT (COUNT(*) AS ?n) { ?s ?p ?o } }", ORDERS),
        ("?c a :Customer FILTER EXISTS { ?c :next+ :c2000 }", ORDERS),
        (&format!("?c a :Customer FILTER EXISTS {{ VALUES ?c {{ {listed} }} }}"), ORDERS),
        ("?t :kg ?k {| :scale ?c |}", ORDERS),
        ("?o :item ?t OPTIONAL { << ?t :kg ?k >> :scale ?c }", ORDERS),
        ("?c :number ?k FILTER EXISTS { << ?t ?p ?k >> :scale [] }", ORDERS),
        ("?o :item ?t ; :by ?c . << ?t :kg ?k >> :scale ?d . ?d a :Customer", ORDERS),
        ("SELECT * { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i } LIMIT 7", 7),
    ];
    let mut slow = Vec::new();
    for (pattern, rows) in patterns {
        let graph = Impatient::new(&index, ALLOWED_CHECKS);
        match template(&format!("SELECT * {{ {pattern} }}")).run(&graph, &[], None) {
            Ok(answers) => assert_eq!(answers.rows, rows, "{pattern}"),
            Err(_) => slow.push(pattern),
        }
    }
    assert!(slow.is_empty(), "{slow:#?}");
}

#[test]
fn the_focus_nodes_of_a_constraint_share_its_tables() {
    let index = orders();
    for pattern in [
        "$this :number ?x . ?o :amount ?y FILTER(?x = ?y && ?y < 3)",
        "$this :number ?x FILTER NOT EXISTS { ?o :amount ?y FILTER(?y = ?x - 3) }",
        "$this :number ?x . << ?t :kg ?x >> :scale [] FILTER(?x < 3)",
        "$this :number ?x FILTER(?x < 3 && true || EXISTS { ?t :kg ?k FILTER(?k < 0) })",
    ] {
        let query = format!("PREFIX : <http://example.org/> SELECT $this {{ {pattern} }}");
        let shapes = format!("{TURTLE}:S sh:targetClass :Customer ; sh:sparql [ sh:select '{query}' ] .");
        let mut logic = Logic::default();
        let shapes = shapes_in(&shapes, &mut logic).0.expect("shapes");
        // Each run begins with a check.
        let graph = Impatient::new(&index, ORDERS + ALLOWED_CHECKS);
        assert_eq!(validate(&shapes, &logic, &graph).expect(pattern).results.len(), 3, "{pattern}");
    }
}

#[test]
fn a_cancellation_reaches_into_a_join() {
    let index = orders();
    let values: String = (0..8).map(|n| format!("VALUES ?v{n} {{ {} }}", "1 ".repeat(100))).collect();
    for pattern in ["?a ?b ?c . ?d ?e ?f . ?g ?h ?i", "?a :next* ?b . ?c :next* ?d", &values] {
        let query = template(&format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}"));
        let error = query.run(&Impatient::new(&index, 10), &[], None).expect_err("no end");
        assert_eq!(error.to_string(), "cancelled");
    }
}

#[test]
fn all_cores_give_the_rows_of_one() {
    let index = orders();
    // The hub makes the estimate large. A limit keeps a query on one core.
    let pattern = "?c :in ?t ; :number ?n . ?d :in ?t FILTER(?n < 20) OPTIONAL { ?o :by ?d }";
    let parallel = template(&format!("SELECT ?c ?o {{ {pattern} }}"));
    let sequential = template(&format!("SELECT ?c ?o {{ {pattern} }} LIMIT 1000000"));
    let [parallel, sequential] = [parallel, sequential]
        .map(|query| rows_of(&query.run(&index, &[], None).expect("rows"), &query.columns));
    assert_eq!(parallel.len(), 20 * ORDERS);
    assert!(parallel == sequential);
}
