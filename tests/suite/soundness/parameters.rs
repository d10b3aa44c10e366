//! Programs with parameters. An argument is accepted exactly if it has its type, and the program then agrees with
//! the reference.

use fastrand::Rng;
use lsh_compiler::{Code, Diagnostics, Program};
use lsh_rdf::{Graph, Index, owned_triples};
use lsh_runtime::internal::{Format, Input, Run, Validate};
use oxigraph::io::RdfFormat;
use oxigraph::store::Store;
use oxrdf::{Literal, NamedNode, Term};

use super::{check, inhabits, json_of, rows};
use crate::random::graphs::{Universe, conforming_graph};
use crate::random::programs::parameters::{graph_parameter_program, parameter_program};
use crate::random::shapes::Generator;
use crate::reference::{Value, evaluate_with, graph_of};
use crate::support::{TURTLE, cases, index_of};

/// Runs `program` with `input` for its only parameter.
fn run(program: &Program, graph: &dyn Graph, input: &Input<'_>) -> Result<serde_json::Value, Diagnostics> {
    let checked = program.checked();
    let mut run = Run { checked, graph, state: &mut Default::default() };
    let parameter = checked.parameters().next().expect("a parameter");
    run.bind(parameter, input).map_err(|rejection| rejection.diagnostics)?;
    run.gate(&[], Validate::Relied).map_err(|rejection| rejection.diagnostics)?;
    run.evaluate(&mut std::io::sink())?;
    let mut out = Vec::new();
    run.write(Format::Json, &mut out)?;
    Ok(serde_json::from_slice(&out).expect("valid JSON"))
}

/// Asserts that the reference gives `result` too, and that this has the program's type.
fn assert_agrees(
    program: &Program,
    index: &Index,
    store: &Store,
    argument: Value,
    result: &serde_json::Value,
    context: &str,
) {
    let checked = program.checked();
    let parameter = checked.parameters().next().expect("a parameter");
    let expected = evaluate_with(checked, index, store, [(parameter.index, argument)].into());
    let expected = expected.unwrap_or_else(|stuck| panic!("{context}stuck: {}", stuck.0));
    assert!(inhabits(&expected, &checked.result().expect("a result").scheme.ty, checked, index), "{context}");
    assert_eq!(rows(result), rows(&json_of(&expected)), "{context}");
}

/// The nodes of `index` that can be written down, and two that are in no triple.
fn nodes_of(index: &Index) -> Vec<Term> {
    let mut nodes: Vec<Term> = vec![NamedNode::new_unchecked("urn:absent").into(), Literal::from(77).into()];
    for [subject, _, object] in index.matching([None; 3]) {
        nodes.extend([subject, object].map(|id| index.term(id).into_owned()));
    }
    nodes.retain(|node| !node.is_blank_node());
    nodes
}

#[test]
fn an_argument_that_is_accepted_does_not_go_wrong() {
    let mut runs = 0;
    for seed in cases(300) {
        let rng = &mut Rng::with_seed(!seed);
        let schema = Generator::new(seed).schema();
        let source = parameter_program(rng);
        let Ok(program) = check(&schema, &source, false) else { continue };
        let Some(data) = conforming_graph(&schema, rng) else { continue };
        let data = format!("{TURTLE}{data}");
        let index = index_of(&data);
        let store = Store::new().expect("a store");
        store.load_from_slice(RdfFormat::Turtle, &data).expect("valid Turtle");
        let checked = program.checked();
        let parameter = checked.parameters().next().expect("a parameter");
        for node in rng.choose_multiple(nodes_of(&index), 6) {
            let context = format!("seed {seed}, with {node}:\n{}{source}\n{data}", schema.turtle());
            let argument = Value::Node(node.clone());
            let has_type = inhabits(&argument, parameter.ty, checked, &index);
            match run(&program, &index, &Input::Value(node.into())) {
                Ok(result) => {
                    assert!(has_type, "{context}");
                    assert_agrees(&program, &index, &store, argument, &result, &context);
                    runs += 1;
                }
                Err(errors) => {
                    assert!(
                        !has_type && errors.iter().all(|error| error.code == Code::BadArgument),
                        "{context}{errors}"
                    )
                }
            }
        }
    }
    assert!(runs * 10 > cases(300).count(), "only {runs} arguments were accepted");
}

#[test]
fn a_graph_that_is_accepted_does_not_go_wrong() {
    let no_data = index_of("");
    let store = Store::new().expect("a store");
    let mut row_count = 0;
    for seed in cases(150) {
        let rng = &mut Rng::with_seed(!seed);
        let schema = Generator::new(seed).schema();
        let source = graph_parameter_program(rng);
        let Ok(program) = check(&schema, &source, false) else { continue };
        let conforming = conforming_graph(&schema, rng);
        let wild = Universe::random(rng).turtle(rng.usize(..1 << 16));
        for turtle in conforming.iter().chain([&wild]) {
            let given = index_of(&format!("{TURTLE}{turtle}"));
            let triples = owned_triples(&given, given.matching([None; 3]));
            let context = format!("seed {seed}:\n{}{source}\n{turtle}", schema.turtle());
            match run(&program, &no_data, &Input::Triples(&triples)) {
                Ok(result) => {
                    assert_agrees(&program, &no_data, &store, graph_of(triples), &result, &context);
                    row_count += rows(&result).len();
                }
                Err(errors) => {
                    assert_ne!(Some(turtle), conforming.as_ref(), "{context}{errors}");
                    assert!(errors.iter().any(|error| error.code == Code::Gate), "{context}{errors}");
                }
            }
        }
    }
    assert!(row_count * 10 > cases(150).count(), "only {row_count} rows");
}
