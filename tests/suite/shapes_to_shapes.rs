//! The cases of Shapes2Shapes (Seifer, Hernández, Lämmel and Staab), with exact answers.

use std::collections::BTreeSet;
use std::time::Instant;

use lsh_diagnostic::Verdict;
use lsh_query::construct::{Prover, Transformation};
use lsh_reason::Reasoner;
use lsh_shacl::write::write_shapes;
use lsh_shacl::{Formula, Logic, Shapes, Target};
use oxrdf::NamedNode;
use serde_json::Value;

use crate::support::{TURTLE, parse_query, public_data, read, shapes_in};

fn strings(list: &Value) -> BTreeSet<String> {
    list.as_array().into_iter().flatten().filter_map(|it| Some(it.as_str()?.into())).collect()
}

/// `TARGET ⊑ CONSTRAINT` in the notation of the cases.
fn meaning(shape: &str, logic: &mut Logic) -> (Target, Formula) {
    let constant = |name: &str, logic: &mut Logic| {
        logic.constant(&NamedNode::new_unchecked(name.replace(':', "http://example.org/")))
    };
    let (target, constraint) = shape.split_once(" ⊑ ").expect("an inclusion");
    let target = match target.strip_prefix('∃').map(|it| it.trim_end_matches(".⊤")) {
        None => Target::Class(constant(target, logic)),
        Some(role) if let Some(role) = role.strip_prefix('-') => Target::ObjectsOf(constant(role, logic)),
        Some(role) => Target::SubjectsOf(constant(role, logic)),
    };
    let (role, class) = constraint.trim_start_matches(['∃', '∀']).split_once('.').unwrap_or(("", constraint));
    let class = if class == ":P" {
        Formula::FALSE
    } else {
        let class = constant(class, logic);
        logic.class(class)
    };
    if role.is_empty() {
        return (target, class);
    }
    let predicate = constant(role.trim_start_matches('-'), logic);
    let step = logic.step(predicate);
    let path = if role.starts_with('-') { logic.inverse(step) } else { step };
    (target, if constraint.starts_with('∃') { logic.some(path, class) } else { logic.every(path, class) })
}

/// The classes and the roles of the atoms in `text`.
fn vocabulary(text: &str) -> (BTreeSet<&str>, BTreeSet<&str>) {
    let atoms = || {
        text.split(['{', '}', '.'])
            .map(|it| it.split_whitespace().collect::<Vec<_>>())
            .filter(|it| it.len() == 3)
    };
    (
        atoms().filter(|it| it[1] == "a").map(|it| it[2]).collect(),
        atoms().map(|it| it[1]).filter(|&it| it != "a").collect(),
    )
}

/// The candidates that the answers range over.
fn candidates(query: &str) -> Vec<String> {
    let (classes, roles) = vocabulary(query.split("WHERE").next().unwrap_or_default());
    let roles: Vec<String> = roles.iter().flat_map(|it| [it.to_string(), format!("-{it}")]).collect();
    let mut all = Vec::new();
    for target in classes.iter().map(|it| it.to_string()).chain(roles.iter().map(|it| format!("∃{it}.⊤")))
    {
        all.extend(classes.iter().filter(|&&it| it != target).map(|it| format!("{target} ⊑ {it}")));
        for role in &roles {
            all.extend(classes.iter().map(|it| format!("{target} ⊑ ∃{role}.{it}")));
            if target.starts_with('∃') && target.contains('-') != role.contains('-') {
                all.extend(classes.iter().chain(&[":P"]).map(|it| format!("{target} ⊑ ∀{role}.{it}")));
            }
        }
    }
    all
}

fn read_shapes(turtle: &str, logic: &mut Logic) -> Shapes {
    let (shapes, warnings, _) = shapes_in(turtle, logic);
    assert!(warnings.is_empty(), "{turtle}\n{warnings:?}");
    shapes.expect("shapes")
}

/// The case's input shapes. The description logic has neither subclasses nor literals; `as_logic` says so.
fn input(case: &Value, as_logic: bool, logic: &mut Logic) -> Shapes {
    let stated: Vec<_> = strings(&case["input"]).iter().map(|it| meaning(it, logic)).collect();
    let prefixes = read_shapes(TURTLE, logic).prefixes;
    let mut turtle = format!("{TURTLE}{}", write_shapes(&stated, logic, &prefixes).expect("SHACL Core"));
    if as_logic {
        turtle += "[] sh:targetSubjectsOf rdfs:subClassOf ; sh:in () .";
        for role in vocabulary(case["query"].as_str().unwrap_or_default()).1 {
            turtle += &format!("[] sh:targetObjectsOf {role} ; sh:nodeKind sh:BlankNodeOrIRI .");
        }
    }
    read_shapes(&turtle, logic)
}

/// The candidates that follow from the SHACL that `lsh infer` prints.
fn inferred(case: &Value) -> BTreeSet<String> {
    let (text, logic) = (case["query"].as_str().expect("a query"), &mut Logic::default());
    let shapes = input(case, true, logic);
    let query = parse_query(text, &shapes.prefixes, None).expect("a valid query");
    let transformation = Transformation::new(&query, &[], logic, &shapes.theory);
    let inferred = Prover::new(&transformation, logic, &shapes.theory).infer(query.keyword(&[]));
    assert!(inferred.is_complete, "{case}");
    let output =
        read_shapes(&write_shapes(&inferred.guarantees, logic, &shapes.prefixes).expect("SHACL Core"), logic);
    let follows = |candidate: &String| {
        let (target, shape) = meaning(candidate, logic);
        let targeted = target.formula(logic);
        Reasoner::new(logic, &output.theory).prove(targeted, shape).is_some()
    };
    candidates(text).into_iter().filter(follows).collect()
}

/// Each case of `file`, with every candidate that is true of all outputs.
fn cases_of(file: &str) -> Vec<(Value, BTreeSet<String>)> {
    let folder = public_data("s2s");
    let cases: Vec<Value> = serde_json::from_str(&read(folder.join(file))).expect("JSON");
    let truth =
        |case: &Value| ["holds", "output", "missed"].iter().flat_map(|field| strings(&case[field])).collect();
    cases.into_iter().map(|case| (case.clone(), truth(&case))).collect()
}

fn check_exact(file: &str) {
    let (cases, start) = (cases_of(file), Instant::now());
    let fault = |(case, truth): &(Value, BTreeSet<String>)| {
        let found = inferred(case);
        let [lacking, untrue] = [truth.difference(&found), found.difference(truth)].map(Vec::from_iter);
        (found != *truth).then(|| {
            format!(
                "{} with {}\n  lacks {lacking:?}\n  is wrong in {untrue:?}\n",
                case["query"], case["input"]
            )
        })
    };
    let faults: Vec<String> = cases.iter().filter_map(fault).collect();
    println!(
        "{file}: {} of {} exact, {:?} a case",
        cases.len() - faults.len(),
        cases.len(),
        start.elapsed() / cases.len().max(1) as u32
    );
    assert!(faults.is_empty(), "{}", faults.concat());
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn the_validation_suite_gets_the_exact_answers() {
    check_exact("cases.json");
    check_exact("examples.json");
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn the_recorded_runs_get_the_exact_answers() {
    check_exact("recorded-small.json");
}

/// Without the two assumptions, every false candidate is refuted by a graph, and nearly every other is decided.
#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn in_real_rdf_false_candidates_are_refuted() {
    let (mut proved, mut lost, mut refuted, mut undecided) = (0, 0, 0, 0);
    for (case, truth) in [cases_of("cases.json"), cases_of("examples.json")].concat() {
        let (text, logic) = (case["query"].as_str().expect("a query"), &mut Logic::default());
        let shapes = input(&case, false, logic);
        let query = parse_query(text, &shapes.prefixes, None).expect("a valid query");
        let transformation = Transformation::new(&query, &[], logic, &shapes.theory);
        for candidate in candidates(text) {
            let (target, shape) = meaning(&candidate, logic);
            match (
                Prover::new(&transformation, logic, &shapes.theory).decide(target, shape),
                truth.contains(&candidate),
            ) {
                (Verdict::Yes(_), true) => proved += 1,
                (Verdict::No(_), true) => lost += 1,
                (Verdict::No(_), false) => refuted += 1,
                (Verdict::Unknown(()), true) => undecided += 1,
                (verdict, _) => panic!("{case}\n{candidate} is false, yet {verdict:?}"),
            }
        }
    }
    println!(
        "{proved} proved, {refuted} refuted, {lost} true only without subclasses and literals, {undecided} undecided"
    );
    assert!(undecided <= 6, "{undecided}");
}
