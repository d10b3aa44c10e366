//! The reasoner against exhaustive small graphs, against cvc5, and on the published examples.

use std::io::Write;
use std::ops::Range;
use std::process::{Command, Stdio};

use fastrand::Rng;
use lsh_diagnostic::Verdict;
use lsh_rdf::{Graph, Index};
use lsh_reason::{ContainmentVerdict, Reasoner};
use lsh_shacl::validate::{Evaluator, validate};
use lsh_shacl::{Formula, Logic, Shapes};
use oxrdf::{NamedNode, Term};

use crate::random::graphs::Universe;
use crate::random::shapes::{Generator, Problem};
use crate::support::{TURTLE, cases, index_of, lsh_in, public_data, read, shapes_in};

struct Loaded {
    logic: Logic,
    shapes: Shapes,
    names: [Term; 2],
}

impl Loaded {
    fn new(problem: &Problem) -> Self {
        let mut logic = Logic::default();
        let (shapes, warnings, _) = shapes_in(&format!("{TURTLE}{}", problem.turtle()), &mut logic);
        assert_eq!(warnings, []);
        Self {
            logic,
            shapes: shapes.expect("readable shapes"),
            names: ["A", "B"]
                .map(|name| NamedNode::new_unchecked(format!("http://example.org/{name}")).into()),
        }
    }

    fn formulas(&self) -> [lsh_shacl::Formula; 2] {
        self.names.each_ref().map(|name| self.shapes.find(name).expect("a shape").no_violation)
    }

    fn decide(&mut self) -> ContainmentVerdict {
        let [sub, sup] = self.formulas();
        Reasoner::new(&mut self.logic, &self.shapes.theory).contains(sub, sup)
    }

    /// Whether `graph` conforms, and whether `node` is an `:A` and no `:B` there.
    fn validate(&self, graph: &Index, node: &Term) -> (bool, bool) {
        let mut evaluator = Evaluator::new(&self.logic, graph);
        let [sub, sup] =
            self.formulas().map(|shape| evaluator.holds(shape, graph.id(node.as_ref())).expect("a verdict"));
        (!validate(&self.shapes, &self.logic, graph).expect("a report").has_failures, sub && !sup)
    }
}

#[test]
fn no_answer_is_contradicted_by_a_small_graph() {
    compare_with_small_graphs(cases(2000), Generator::new, Universe::random);
}

#[test]
fn no_answer_about_shacl_1_2_is_contradicted_by_a_small_graph() {
    compare_with_small_graphs(cases(600), Generator::for_1_2, Universe::random_in_1_2);
}

fn compare_with_small_graphs(
    seeds: Range<u64>,
    generator: fn(u64) -> Generator,
    draw: fn(&mut Rng) -> Universe,
) {
    let (mut yes, mut no, mut unknown) = (0, 0, 0);
    for seed in seeds {
        let mut generator = generator(seed);
        let problem = generator.problem();
        let (mut loaded, context) = (Loaded::new(&problem), format!("seed {seed}:\n{}", problem.turtle()));
        // The validator confirms every no, so it must itself agree with the oracle.
        let (universe, graph) =
            (draw(&mut generator.rng), generator.rng.usize(..1 << 16) & generator.rng.usize(..));
        let (conforming, escapes) = universe.judge(&problem);
        for (node, escapes) in universe.terms.iter().zip(escapes) {
            // A graph in which the node escapes is the likeliest to have a list or a reifier that matters.
            let graph = if seed % 2 == 0 { escapes.first().unwrap_or(graph) } else { graph };
            let index = index_of(&format!("{TURTLE}{}", universe.turtle(graph)));
            let term = crate::support::parse_turtle(&format!("{TURTLE}:s :p {node} ."), "/".as_ref())
                .iter()
                .next()
                .expect("a triple")
                .object
                .into_owned();
            assert_eq!(
                loaded.validate(&index, &term),
                (conforming.has(graph), escapes.has(graph)),
                "{context}{node} in\n{}",
                universe.turtle(graph)
            );
        }

        match loaded.decide() {
            Verdict::Yes(_) => {
                for universe in (0..4).map(|_| draw(&mut generator.rng)) {
                    assert_eq!(
                        universe.counterexample(&problem).map(|(graph, node)| (universe.turtle(graph), node)),
                        None,
                        "{context}"
                    );
                }
                yes += 1;
            }
            Verdict::No(example) => {
                assert_eq!(
                    loaded.validate(&Index::from_triples(&example.triples), &example.focus),
                    (true, true),
                    "{context}"
                );
                no += 1;
            }
            Verdict::Unknown(reason) => {
                println!("{context}{reason}\n");
                unknown += 1;
            }
        }
    }
    println!("{yes} yes, {no} no, {unknown} unknown");
    assert!(unknown * 100 <= yes + no + unknown, "fewer than 99% were decided");
}

/// cvc5's verdict on an SMT-LIB problem, or `None` if it is not installed.
fn cvc5(problem: &str) -> Option<String> {
    let mut child = Command::new("cvc5")
        .args(["--lang=smt2", "--finite-model-find", "--rlimit-per=100000", "--tlimit-per=2000"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .ok()?;
    child.stdin.take()?.write_all(problem.as_bytes()).ok()?;
    Some(String::from_utf8(child.wait_with_output().ok()?.stdout).ok()?.trim().into())
}

#[test]
#[ignore = "needs cvc5"]
fn cvc5_agrees_on_first_order_problems() {
    let (mut compared, mut tried) = (0, 0);
    for seed in cases(150) {
        let mut generator = Generator::new(seed);
        generator.is_first_order = true;
        let problem = generator.problem();
        let mut loaded = Loaded::new(&problem);
        let exported =
            lsh_scl::Problem::new(&loaded.shapes, &mut loaded.logic, Some(loaded.names.each_ref()))
                .expect("small counts")
                .smtlib();
        let verdict = cvc5(&exported).expect("cvc5 is installed");
        tried += 1;
        match (loaded.decide(), verdict.as_str()) {
            (Verdict::Yes(_), "unsat") | (Verdict::No(_), "sat") => compared += 1,
            (Verdict::Unknown(_), "sat" | "unsat") | (_, "unknown") => {}
            (answer, _) => panic!("seed {seed}: cvc5 says {verdict}, lsh {answer:?}\n{}", problem.turtle()),
        }
    }
    println!("both decided {compared} of {tried}");
    assert!(compared * 10 >= tried * 9);
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn the_examples_of_shacl2fol() {
    let folder = public_data("containment");
    let cases: serde_json::Value = read(folder.join("cases.json")).parse().expect("valid JSON");
    for case in cases.as_array().expect("a list") {
        let file = |key: &str| case[key].as_str().unwrap_or_default();
        let arguments = match file("problem") {
            "satisfiable" => vec!["sat", "--shapes", file("shapes")],
            "contained" => vec!["diff", file("first"), file("second")],
            _ => vec!["validate", "--shapes", file("shapes"), "--data", file("data")],
        };
        lsh_in(&folder, &arguments, b"").says(i32::from(case["expected"] == false), &[]);
    }
}

fn many_shapes(count: usize, shape: impl Fn(usize) -> String) -> (Logic, Shapes) {
    let mut logic = Logic::default();
    let turtle = format!("{TURTLE}{}", (0..count).map(shape).collect::<String>());
    let shapes = shapes_in(&turtle, &mut logic).0.expect("readable shapes");
    (logic, shapes)
}

/// One search for all of these nodes runs out of steps, and a search for each shape would take hours.
#[test]
fn many_target_nodes_are_satisfied_together() {
    let (mut logic, shapes) = many_shapes(2000, |n| {
        let property = format!("sh:path :p{n} ; sh:minCount 1 ; sh:maxCount 1 ; sh:class :C{n}");
        format!(":S{n} sh:targetNode :n{n} ; sh:property [ {property} ] .")
    });
    let mut goals: Vec<Formula> = shapes.iter().map(|(_, shape)| shape.no_violation).collect();
    let first_node = logic.is(&NamedNode::new_unchecked("http://example.org/n0"));
    let first_shape =
        shapes.find(&NamedNode::new_unchecked("http://example.org/S0").into()).expect("a shape");
    goals.push(logic.and([first_node, !first_shape.no_violation]));

    let mut reasoner = Reasoner::new(&mut logic, &shapes.theory);
    let mut satisfied = reasoner.satisfy_together(&goals);
    assert_eq!(satisfied.pop(), Some(false));
    assert!(!satisfied.contains(&false));
    let Verdict::No(example) = reasoner.contains(Formula::TRUE, Formula::FALSE) else { panic!("no example") };
    let validation = validate(&shapes, &logic, &Index::from_triples(&example.triples)).expect("a report");
    assert!(validation.results.is_empty());
}

#[test]
fn examples_that_clash_are_not_put_together() {
    let (mut logic, shapes) = many_shapes(13, |n| match n {
        0 => ":H sh:targetObjectsOf :p ; sh:property [ sh:path [ sh:inversePath :p ] ; sh:maxCount 11 ] ."
            .into(),
        _ => format!(":S{n} sh:targetNode :n{n} ; sh:property [ sh:path :p ; sh:hasValue :hub ] ."),
    });
    let mut reasoner = Reasoner::new(&mut logic, &shapes.theory);
    assert_eq!(reasoner.satisfy_together(&[Formula::TRUE]), [false]);
    assert!(!matches!(reasoner.contains(Formula::TRUE, Formula::FALSE), Verdict::No(_)));
}
