//! Queries, rules and validation end in a located error when memory runs out, and do not grow quadratically.

use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;
use lsh_rdf::{ActiveGraph, Graph, Index, QuadIter, TermId};
use lsh_shacl::Logic;
use lsh_shacl::validate::validate;
use oxrdf::TermRef;

use crate::support::{TURTLE, cases, index_of, shapes_in};

#[cfg(target_os = "linux")]
mod in_little_memory {
    use std::process::{Command, Stdio};

    use crate::support::{Folder, Output, finish};

    const LIMIT_KILOBYTES: usize = 700_000;
    const CROSS_JOIN: &str = "?a <x:p> ?b . ?c <x:p> ?d . ?e <x:p> ?f . ?g <x:p> ?h";

    fn run(folder: Folder, arguments: &str) -> Output {
        let triples: String = (0..300).map(|n| format!("<x:{n}> <x:p> '{n}{}' .", "a".repeat(500))).collect();
        let folder = folder.with_turtle("data.ttl", &triples);
        let script = format!("ulimit -v {LIMIT_KILOBYTES}; exec \"$0\" {arguments} --data data.ttl");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_lsh")]).current_dir(folder.path());
        // Each thread takes address space of its own.
        shell.env("RAYON_NUM_THREADS", "2");
        finish(shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()), b"")
    }

    #[track_caller]
    fn assert_refused(output: &Output, file: &str) {
        assert!(matches!(output.status, 1 | 2), "{}", output.stderr);
        output.says(output.status, &["E0304", "more memory", file]);
    }

    #[track_caller]
    fn assert_rule_refused(rule: &str) {
        assert_refused(&run(Folder::new().with("rule.rq", rule), "rules rule.rq"), "rule.rq:1");
    }

    #[test]
    fn rows_that_a_query_holds() {
        for body in [
            format!("SELECT * {{ {CROSS_JOIN} }} ORDER BY ?h"),
            format!("SELECT DISTINCT * {{ {CROSS_JOIN} }} OFFSET 1000000000"),
            format!("SELECT ?a {{ {CROSS_JOIN} }} GROUP BY ?a ?b ?c ?d ?e ?f ?g ?h"),
            format!("?z <x:p> ?i OPTIONAL {{ ?z <x:q> ?a }} MINUS {{ {CROSS_JOIN} }}"),
        ] {
            assert_rule_refused(&format!("CONSTRUCT {{ ?a <x:q> 1 }} WHERE {{ {body} }}"));
        }
    }

    #[test]
    fn texts_that_a_query_builds() {
        let doublings: String =
            (0..40).map(|n| format!("BIND(CONCAT(?v{n}, ?v{n}) AS ?v{}) ", n + 1)).collect();
        for body in [
            format!("?a <x:p> ?v0 {doublings}"),
            format!("SELECT (GROUP_CONCAT(?b) AS ?v40) {{ {CROSS_JOIN} }}"),
            "?a <x:p> ?b BIND(REPLACE(?b, 'a', ?b) AS ?c) BIND(REPLACE(?c, 'a', ?c) AS ?v40)".into(),
        ] {
            assert_rule_refused(&format!("CONSTRUCT {{ <x:a> <x:q> ?v40 }} WHERE {{ {body} }}"));
        }
    }

    #[test]
    fn triples_that_rules_derive() {
        assert_rule_refused("CONSTRUCT { ?a <x:p> ?c } WHERE { ?a <x:p> ?b BIND(CONCAT(?b, ?b) AS ?c) }");
        let template: String = (0..50).map(|n| format!("?a <x:q{n}> ?c . ")).collect();
        assert_rule_refused(&format!(
            "CONSTRUCT {{ {template} }} WHERE {{ ?a <x:p> ?b . ?c <x:p> ?d VALUES ?e {{ 1 2 3 4 5 6 }} }}"
        ));
    }

    #[test]
    fn a_query_in_a_program() {
        let program = format!("query {{ SELECT * WHERE {{ {CROSS_JOIN} }} ORDER BY ?h }}");
        assert_refused(&run(Folder::new().with("p.lsh", program), "run p.lsh"), "p.lsh:1");
    }

    #[test]
    fn validation() {
        let query = format!("sh:sparql [ sh:select 'SELECT * {{ {CROSS_JOIN} }} ORDER BY ?h' ]");
        let everything =
            "sh:path [ sh:zeroOrMorePath [ sh:alternativePath ( :to [ sh:inversePath :to ] ) ] ]";
        let results = format!("sh:property [ {everything} ; sh:nodeKind sh:Literal ]");
        let links: String = (0..4000).map(|n| format!(":n{n} :to :hub .")).collect();
        for constraint in [query, results] {
            let folder = Folder::new()
                .with_turtle("shapes.ttl", &format!(":S sh:targetSubjectsOf :to ; {constraint} ."))
                .with_turtle("links.ttl", &links);
            assert_refused(&run(folder, "validate --shapes shapes.ttl --data links.ttl"), "shapes.ttl:");
        }
    }
}

/// Counts the triples and terms that are read. Like a store, it collects the values of each look-up anew.
struct Metered {
    index: Index,
    reads: AtomicUsize,
}

impl Graph for Metered {
    fn id(&self, term: TermRef<'_>) -> TermId {
        self.index.id(term)
    }

    fn term(&self, id: TermId) -> TermRef<'_> {
        self.reads.fetch_add(1, Ordering::Relaxed);
        self.index.term(id)
    }

    fn quads(&self, pattern: [Option<TermId>; 3], scope: ActiveGraph) -> QuadIter<'_> {
        Box::new(self.index.quads(pattern, scope).inspect(|_| _ = self.reads.fetch_add(1, Ordering::Relaxed)))
    }
}

struct Measured {
    results: usize,
    reads: usize,
}

fn measure(property: &str, data: &str) -> Measured {
    let mut logic = Logic::default();
    let shapes = format!("{TURTLE}:S sh:targetClass :Item ; sh:property [ {property} ] .");
    let shapes = shapes_in(&shapes, &mut logic).0.expect("shapes");
    let graph = Metered { index: index_of(&format!("{TURTLE}{data}")), reads: AtomicUsize::new(0) };
    let results = validate(&shapes, &logic, &graph).expect("a report").results.len();
    Measured { results, reads: graph.reads.into_inner() }
}

const SIBLINGS: &str = "sh:path ( :in [ sh:inversePath :in ] )";

#[test]
fn a_hub_is_walked_a_few_times() {
    const ITEMS: usize = 1000;
    let item = |n| {
        format!(
            ":n{n} a :Item ; :in :hub ; :rank {n} ; :limit {ITEMS} . :hub a :T{n} ; :label 'a'@x-{n} , 'b'@en ."
        )
    };
    let data = (0..ITEMS).map(item).collect::<String>() + ":odd :in :hub ; a :Odd .";
    let members = "sh:path [ sh:inversePath :in ]";
    let cases = [
        (format!("{SIBLINGS} ; sh:minCount 2"), 0),
        (format!("{SIBLINGS} ; sh:maxCount 100"), ITEMS),
        (format!("{SIBLINGS} ; sh:minCount 5000"), ITEMS),
        (format!("{SIBLINGS} ; sh:qualifiedValueShape [ sh:class :Odd ] ; sh:qualifiedMinCount 2"), ITEMS),
        (format!("{SIBLINGS} ; sh:class :Item"), ITEMS),
        (format!("{SIBLINGS} ; sh:property [ sh:path :rank ; sh:minCount 1 ]"), ITEMS),
        (format!("{SIBLINGS} ; sh:closed true ; sh:ignoredProperties ( rdf:type :in :rank :limit )"), 0),
        (format!("{SIBLINGS} ; sh:disjoint :in"), 0),
        (format!("sh:path :limit ; sh:not [ {SIBLINGS} ; sh:equals :in ]"), ITEMS),
        ("sh:path ( :in [ sh:inversePath :in ] :rank ) ; sh:lessThan :limit".into(), 0),
        ("sh:path ( :in [ sh:inversePath :in ] :rank ) ; sh:uniqueLang true".into(), 0),
        ("sh:path ( [ sh:zeroOrOnePath :in ] [ sh:inversePath :in ] :in ) ; sh:maxCount 1".into(), 0),
        ("sh:path :in ; sh:class :Missing".into(), ITEMS),
        ("sh:path :in ; sh:closed true ; sh:ignoredProperties ( rdf:type :label )".into(), 0),
        (format!("sh:path :in ; sh:node [ sh:property [ {members} ; sh:class :Odd ] ]"), ITEMS),
        (format!("sh:path :in ; sh:property [ {members} ; sh:class :Item ]"), ITEMS),
    ];
    for (property, results) in cases {
        let measured = measure(&property, &data);
        assert_eq!(measured.results, results, "{property}");
        assert!(measured.reads < 50 * ITEMS, "{} reads for {property}", measured.reads);
    }
}

/// Each item also has its far values as the objects of `:far`, which takes no walk to read.
#[test]
fn sharing_a_hub_changes_no_result() {
    for seed in cases(12) {
        let rng = &mut Rng::with_seed(seed);
        let value = |rng: &mut Rng| match seed % 3 {
            0 => rng.u8(..).to_string(),
            1 => format!("{}{}", rng.u8(..), [".5", "", "e0"][rng.usize(..3)]),
            _ => format!("'{}'@x-{}", rng.u8(..2), rng.u16(..2000)),
        };
        let hubs: Vec<Vec<String>> =
            (0..4).map(|_| (0..rng.usize(50..100)).map(|_| value(rng)).collect()).collect();
        let mut data = String::new();
        for (at, values) in hubs.iter().enumerate() {
            data += &format!(":h{at} :has {} .", values.join(" , "));
        }
        for item in 0..12 {
            data += &format!(":n{item} a :Item ; :bound {} , {} .", rng.u16(245..270), value(rng));
            data += &format!(":n{item} :top {} .", rng.u16(245..270));
            for hub in [rng.usize(..4), rng.usize(..4)] {
                data += &format!(":n{item} :in :h{hub} ; :far {} .", hubs[hub].join(" , "));
            }
        }
        let count = rng.usize(60..140);
        let qualified =
            format!("sh:qualifiedValueShape [ sh:maxInclusive 20 ] ; sh:qualifiedMinCount {}", count / 10);
        let counted = format!("sh:maxCount {count}");
        let constraints = [
            &counted,
            &qualified,
            "sh:lessThan :top",
            "sh:disjoint :bound",
            "sh:uniqueLang true",
            "sh:minInclusive 3",
        ];
        for constraint in constraints {
            let through_hubs = measure(&format!("sh:path ( :in :has ) ; {constraint}"), &data);
            let direct = measure(&format!("sh:path [ sh:oneOrMorePath :far ] ; {constraint}"), &data);
            assert_eq!(through_hubs.results, direct.results, "seed {seed}: {constraint}");
        }
        assert_eq!(measure("sh:path ( :in :has ) ; sh:equals :far", &data).results, 0, "seed {seed}");
    }
}
