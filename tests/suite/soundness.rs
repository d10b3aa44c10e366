//! Progress and preservation, on random shapes, graphs and programs.

mod parameters;

use fastrand::Rng;
use lsh_compiler::internal::CheckedProgram;
use lsh_compiler::{Code, Compiler, Diagnostics, MemoryLoader, Program};
use lsh_rdf::xsd::Value as Literal;
use lsh_rdf::{Graph, Index};
use lsh_runtime::internal::{Format, Run, StoreGraph, Validate};
use lsh_shacl::validate::{Evaluator, validate_axioms};
use lsh_shacl::{AxiomId, Form};
use lsh_types::{Size, Type};
use oxigraph::io::RdfFormat;
use oxigraph::store::Store;
use oxrdf::Term;
use serde_json::json;

use crate::random::advanced::restated;
use crate::random::graphs::{Universe, conforming_graph, conforming_graph_in};
use crate::random::pick;
use crate::random::programs::{graph_program, program};
use crate::random::shapes::{Generator, Problem};
use crate::reference::{Value, evaluate};
use crate::support::{TURTLE, cases, index_of};

fn check(schema: &Problem, source: &str, for_store: bool) -> Result<Program, Diagnostics> {
    check_against(&schema.turtle(), source, for_store)
}

fn check_against(shapes: &str, source: &str, for_store: bool) -> Result<Program, Diagnostics> {
    let compiler = Compiler::new(
        MemoryLoader::new()
            .with("shapes.ttl", format!("{TURTLE}{shapes}"))
            .with("main.lsh", format!("shapes \"shapes.ttl\";\n{source}")),
    );
    if for_store { compiler.for_store() } else { compiler }.check("main.lsh")
}

fn satisfies(checked: &CheckedProgram, graph: &Index, axioms: &[AxiomId]) -> bool {
    validate_axioms(&checked.shapes, &checked.logic, graph, axioms).expect("a report").is_empty()
}

fn inhabits(value: &Value, ty: &Type, checked: &CheckedProgram, graph: &Index) -> bool {
    match (value, ty) {
        // What a graph value is sure to satisfy is tested with its reads, and in `construct`.
        (Value::Node(term) | Value::Member(term, _), &Type::Member(_, shape)) => {
            let own = value.own_graph().map_or(graph, |own| &own.index);
            checked.logic.mentions_given(shape)
                || Evaluator::new(&checked.logic, own).holds(shape, own.id(term.as_ref())).expect("a verdict")
        }
        (Value::Node(term) | Value::Member(term, _), &Type::Node(shape)) => {
            let is_void = |it: &_| matches!(checked.logic.form(*it), Form::Given(axioms, _) if !satisfies(checked, graph, axioms));
            Evaluator::new(&checked.logic, graph).holds(shape, graph.id(term.as_ref())).expect("a verdict")
                || checked.logic.subformulas([shape]).iter().any(is_void)
        }
        (Value::Node(_) | Value::Member(..), Type::List(item, _) | Type::Option(item, _)) => {
            inhabits(value, item, checked, graph)
        }
        (Value::List(items), Type::List(item, size)) => {
            (*size == Size::Any || !items.is_empty())
                && items.iter().all(|it| inhabits(it, item, checked, graph))
        }
        (Value::Option(None), Type::Option(_, assured)) => {
            !assured.as_ref().is_some_and(|axioms| satisfies(checked, graph, axioms))
        }
        (Value::Option(Some(content)), Type::Option(item, _)) => inhabits(content, item, checked, graph),
        (Value::Record(fields), Type::Record(types)) => types.iter().all(|(name, ty)| {
            fields.iter().any(|(it, value)| *it == **name && inhabits(value, ty, checked, graph))
        }),
        _ => false,
    }
}

/// What the reference evaluator gives, which must not be stuck and must have the program's type.
fn well_typed_result(program: &lsh_compiler::Program, index: &Index, store: &Store, context: &str) -> Value {
    let checked = program.checked();
    let value = evaluate(checked, index, store).unwrap_or_else(|stuck| panic!("{context}stuck: {}", stuck.0));
    let ty = &checked.result().expect("a result").scheme.ty;
    assert!(inhabits(&value, ty, checked, index), "{context}{value:?} is no {}", program.result_type());
    value
}

/// The value as JSON, with each singleton list taken as its item: the two are one value to the language.
fn json_of(value: &Value) -> serde_json::Value {
    match value {
        Value::Node(Term::Literal(it)) => match Literal::of(it.as_ref()) {
            Literal::Number(number) if number.to_f64().is_finite() => json!(number.to_f64()),
            Literal::Boolean(holds) => json!(holds),
            Literal::String(text) => json!(text),
            Literal::Tagged(text) => match it.direction() {
                Some(direction) => {
                    json!({ "@value": text, "@language": it.language(), "@direction": direction.to_string() })
                }
                None => json!({ "@value": text, "@language": it.language() }),
            },
            _ => json!({ "@value": it.value(), "@type": it.datatype().as_str() }),
        },
        Value::Node(Term::Triple(triple)) => json!({
            "subject": json_of(&Value::Node(triple.subject.clone().into())),
            "predicate": triple.predicate.as_str(),
            "object": json_of(&Value::Node(triple.object.clone())),
        }),
        Value::Node(other) => json!(other.to_string().trim_matches(['<', '>'])),
        Value::Member(term, _) => json_of(&Value::Node(term.clone())),
        Value::List(items) => items.iter().map(json_of).collect(),
        Value::Option(content) => content.as_deref().map_or(json!(null), json_of),
        Value::Record(fields) => fields.iter().map(|(name, value)| (name.clone(), json_of(value))).collect(),
        Value::Function(..) | Value::Native(..) => json!("<function>"),
        Value::Layout | Value::Graph(_) => unreachable!("no generated program gives one"),
    }
}

fn canonical(value: &serde_json::Value) -> String {
    match value {
        serde_json::Value::Array(items) if items.len() == 1 => canonical(&items[0]),
        serde_json::Value::Array(items) => {
            format!("[{}]", items.iter().map(canonical).collect::<Vec<_>>().join(","))
        }
        serde_json::Value::Object(fields) => format!(
            "{{{}}}",
            fields.iter().map(|(name, it)| format!("{name}:{}", canonical(it))).collect::<String>()
        ),
        serde_json::Value::Number(number) => format!("{:.6}", number.as_f64().unwrap_or_default() + 0.0),
        other => other.to_string(),
    }
}

/// A query's rows come in no particular order.
fn rows(value: &serde_json::Value) -> Vec<String> {
    let mut rows: Vec<String> = value.as_array().expect("a list").iter().map(canonical).collect();
    rows.sort();
    rows
}

fn run(program: &Program, graph: &dyn Graph) -> Result<serde_json::Value, Diagnostics> {
    let mut out = Vec::new();
    let mut run = Run { checked: program.checked(), graph, state: &mut Default::default() };
    run.gate(&[], Validate::Relied).map_err(|rejection| rejection.diagnostics)?;
    run.evaluate(&mut std::io::sink())?;
    run.write(Format::Json, &mut out)?;
    Ok(serde_json::from_slice(&out).expect("valid JSON"))
}

/// Runs a checked program every way. Tells how many rows it gave, or `None` if the gate refused the graph.
fn exercise(programs: &[Program; 2], source: &str, turtle: &str, context: &str) -> Option<usize> {
    let (checked, turtle) = (programs[0].checked(), format!("{TURTLE}{turtle}"));
    let (index, store) = (index_of(&turtle), Store::new().expect("a store"));
    store.load_from_slice(RdfFormat::Turtle, &turtle).expect("valid Turtle");
    let from_index = match run(&programs[0], &index) {
        Err(errors) if errors.iter().any(|it| it.code == Code::Gate) => return None,
        outcome => outcome.unwrap_or_else(|errors| panic!("{context}\n{turtle}{errors}")),
    };
    let value = evaluate(checked, &index, &store)
        .unwrap_or_else(|stuck| panic!("{context}\n{turtle}stuck: {}", stuck.0));
    assert!(
        inhabits(&value, &checked.result().expect("a result").scheme.ty, checked, &index),
        "{context}\n{turtle}{value:?} is no {}",
        programs[0].result_type()
    );
    // These depend on the order in which a back end happens to find solutions.
    if !["SAMPLE", "GROUP_CONCAT", "MIN(", "MAX("].iter().any(|it| source.contains(it)) {
        assert_eq!(rows(&from_index), rows(&json_of(&value)), "{context}\n{turtle}");
        match run(&programs[1], &StoreGraph::new(store)) {
            Ok(from_store) => assert_eq!(rows(&from_index), rows(&from_store), "{context}\n{turtle}"),
            // Two proofs of one fact may rely on different constraints.
            Err(errors) => assert!(
                errors.iter().any(|it| it.code == Code::Gate)
                    && checked.reliances != programs[1].checked().reliances,
                "{context}\n{turtle}{errors}"
            ),
        }
    }
    Some(rows(&from_index).len())
}

#[test]
fn a_program_that_checks_does_not_go_wrong() {
    let (mut accepted, mut with_rows, mut partly_conforming) = (0, 0, 0);
    let seeds = cases(1500);
    for seed in seeds.clone() {
        let (mut generator, mut rng) = (Generator::new(seed), Rng::with_seed(!seed));
        let (schema, source) = (generator.schema(), program(&mut rng));
        let context = format!("seed {seed}:\n{}{source}", schema.turtle());
        let program = match check(&schema, &source, false) {
            Ok(program) => program,
            Err(errors)
                if errors.iter().all(|it| {
                    !it.is_error() || it.code.as_str().starts_with("E02") || it.code == Code::QuerySyntax
                }) =>
            {
                continue;
            }
            Err(errors) => panic!("{context}{errors}"),
        };
        accepted += 1;
        let programs =
            [program, check(&schema, &source, true).unwrap_or_else(|errors| panic!("{context}{errors}"))];
        if let Some(turtle) = conforming_graph(&schema, &mut rng) {
            with_rows += usize::from(
                exercise(&programs, &source, &turtle, &context)
                    .unwrap_or_else(|| panic!("{context}\nthe gate refused\n{turtle}"))
                    > 0,
            );
        }
        // Any graph at all will do, if it gets through the gate.
        let wild =
            (0..3).map(|_| Universe::random(&mut rng).turtle(rng.usize(..1 << 16))).collect::<Vec<_>>();
        partly_conforming += wild
            .iter()
            .filter(|turtle| exercise(&programs, &source, turtle, &context).is_some_and(|rows| rows > 0))
            .count();
        let mut stronger = schema.clone();
        stronger.targeted.extend(generator.schema().targeted.into_iter().filter(|_| rng.u8(..4) == 0));
        check(&stronger, &source, false)
            .unwrap_or_else(|errors| panic!("{context}\nfails under\n{}{errors}", stronger.turtle()));
    }
    println!(
        "{accepted} of {} accepted; {with_rows} gave rows on a conforming graph, and {partly_conforming} runs did on other graphs",
        seeds.count()
    );
    assert!(with_rows * 3 >= accepted && partly_conforming > 0, "the programs are mostly idle");
}

/// A program that rules out some kinds of value, and takes what is left to be of another.
fn program_by_elimination(rng: &mut Rng) -> String {
    let cases: [(&[&str], &str); 8] = [
        (&["iri", "blank"], "literal"),
        (&["iri", "blank", "triple"], "literal"),
        (&["literal"], "(iri | blank)"),
        (&["!text", "string"], "datatype rdf:langString"),
        (&["!triple"], "!(has :p [1..])"),
        (&["iri", "triple"], "text"),
        (&[], "int"),
        (&[], "(class :C | class :D)"),
    ];
    let (excluded, rest) = pick(rng, &cases);
    let tests: String = excluded.iter().map(|kind| format!("if v is {kind} then [] else ")).collect();
    let values =
        pick(rng, &["row.x*.p", "row.x*.q", "row.x*.p*.(rdf:rest*/rdf:first)", "row.x*.(rdf:reifies)"]);
    format!(
        "let keep (v : {rest}) = v;\n\
         query {{ SELECT ?x WHERE {{ ?x a :C }} }} |> flat_map (fun row -> {values} |> flat_map (fun v -> {tests}[keep v]))"
    )
}

#[test]
fn a_program_that_checks_does_not_go_wrong_in_rdf_1_2() {
    let (mut accepted, mut with_rows, mut refused_for_terms) = (0, 0, 0);
    for seed in cases(400) {
        let (rng, schema) = (&mut Rng::with_seed(!seed), Generator::for_1_2(seed).schema());
        let source = if seed % 2 == 0 { program_by_elimination(rng) } else { program(rng) };
        let Ok(program) = check(&schema, &source, false) else { continue };
        accepted += 1;
        let mut graphs: Vec<String> =
            (0..2).map(|_| Universe::random_in_1_2(rng).turtle(rng.usize(..1 << 16))).collect();
        graphs.extend(conforming_graph_in(Universe::random_in_1_2, &schema, rng));
        for turtle in graphs {
            let context = format!("seed {seed}:\n{}{source}\n{turtle}", schema.turtle());
            let turtle = format!("{TURTLE}{turtle}");
            let (index, store) = (index_of(&turtle), Store::new().expect("a store"));
            match run(&program, &index) {
                Ok(value) => with_rows += usize::from(!rows(&value).is_empty()),
                Err(errors) => {
                    assert!(errors.iter().any(|error| error.code == Code::Gate), "{context}{errors}");
                    refused_for_terms +=
                        usize::from(errors.to_string().contains("relies on the data having no"));
                    continue;
                }
            }
            store.load_from_slice(RdfFormat::Turtle, &turtle).expect("valid Turtle");
            well_typed_result(&program, &index, &store, &context);
        }
    }
    println!(
        "{accepted} accepted; {with_rows} runs gave rows, and {refused_for_terms} met a term that they rule out"
    );
    assert!(with_rows * 3 >= accepted && refused_for_terms > 0, "the programs are mostly idle");
}

/// The checker cannot look into a custom target or an expression, so it accepts fewer programs, and no wrong one.
#[test]
fn a_program_does_not_go_wrong_under_advanced_shapes() {
    let mut accepted = 0;
    for seed in cases(300) {
        let rng = &mut Rng::with_seed(!seed);
        let schema = Generator::new(seed).schema();
        let source = program(rng);
        let shapes = restated(&schema.turtle(), rng);
        let [Ok(exact), Ok(for_store)] =
            [false, true].map(|for_store| check_against(&shapes, &source, for_store))
        else {
            continue;
        };
        accepted += 1;
        let programs = [exact, for_store];
        let context = format!("seed {seed}:\n{shapes}{source}");
        if let Some(turtle) = conforming_graph(&schema, rng) {
            assert!(
                exercise(&programs, &source, &turtle, &context).is_some(),
                "{context}\nthe gate refused\n{turtle}"
            );
        }
        exercise(&programs, &source, &Universe::random(rng).turtle(rng.usize(..1 << 16)), &context);
    }
    assert!(accepted * 10 > cases(300).count(), "{accepted}");
}

#[test]
fn programs_with_graph_values_do_not_go_wrong() {
    let (mut accepted, mut found) = (0, 0);
    for seed in cases(300) {
        let (rng, schema) = (&mut Rng::with_seed(seed), Generator::new(seed).schema());
        let source = graph_program(rng);
        let Ok(program) = check(&schema, &source, false) else { continue };
        accepted += 1;
        // Graphs of another schema get as far as the gate lets them.
        let others = Generator::new(!seed).schema();
        for data in [&schema, &schema, &schema, &others, &others]
            .map(|it| conforming_graph(it, rng))
            .into_iter()
            .flatten()
        {
            let context = format!("seed {seed}\n{}\n{source}\n{data}\n", schema.turtle());
            let turtle = format!("{TURTLE}{data}");
            let index = index_of(&turtle);
            let output = match run(&program, &index) {
                Ok(output) => output,
                Err(errors) => {
                    assert!(errors.iter().any(|error| error.code == Code::Gate), "{context}{errors}");
                    continue;
                }
            };
            let store = Store::new().expect("a store");
            store.load_from_slice(RdfFormat::Turtle, &turtle).expect("valid Turtle");
            let value = well_typed_result(&program, &index, &store, &context);
            // The two evaluators differ in their blank nodes' labels, and in the order of solutions.
            if !["_:", "LIMIT", "SAMPLE", "GROUP_CONCAT", "MIN(", "MAX("]
                .iter()
                .any(|text| source.contains(text))
            {
                assert_eq!(rows(&output), rows(&json_of(&value)), "{context}");
            }
            found += rows(&output).len();
        }
    }
    println!("{accepted} accepted, {found} rows");
    assert!(accepted * 8 > cases(300).count() && found > accepted, "{accepted} {found}");
}
