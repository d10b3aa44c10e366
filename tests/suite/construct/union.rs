//! The shapes that the checker claims of a union hold of it, on random graphs.

use fastrand::Rng;
use lsh_compiler::internal::CheckedProgram;
use lsh_compiler::{Compiler, MemoryLoader, Program};
use lsh_runtime::internal::{Format, Run};
use lsh_shacl::validate::satisfies;
use lsh_shacl::{Logic, Theory};
use lsh_types::Type;

use crate::random::graphs::conforming_graph;
use crate::random::pick;
use crate::random::queries::Queries;
use crate::random::shapes::Generator;
use crate::support::{Folder, Output, TURTLE, cases, index_of, shapes_in};

const NO_SUBCLASSES: &str = "[] sh:targetSubjectsOf rdfs:subClassOf ; sh:in () .\n";

/// A query on `g` makes the checker work out the shapes of `g`.
const QUERIED: &str = "let _ = query { ASK FROM ${g} {} } in g";

fn check(files: &[(&str, &str)], source: &str) -> Option<Program> {
    let mut loader = MemoryLoader::new().with("main.lsh", source);
    for (name, shapes) in files {
        loader = loader.with(*name, format!("{TURTLE}{shapes}"));
    }
    Compiler::new(loader).check("main.lsh").ok()
}

/// What is claimed of the graph that the program's last item is, or gives once it has its arguments.
fn claims(checked: &CheckedProgram) -> &Theory {
    let last = checked.globals.last().expect("an item");
    let (_, &Type::Graph(graph)) = last.scheme.ty.split(usize::MAX) else { panic!("it gives no graph") };
    &checked.scope.graphs.known_shapes(graph).expect("the graph is queried").theory
}

#[test]
fn graphs_of_declared_types() {
    let (mut surviving, mut lost) = (0, 0);
    for seed in cases(200) {
        let rng = &mut Rng::with_seed(seed);
        let problems = [seed, if rng.bool() { seed } else { !seed }].map(|seed| {
            let mut generator = Generator::new(seed);
            if seed % 3 == 0 { generator.schema() } else { generator.problem() }
        });
        let ban = pick(rng, &[NO_SUBCLASSES, NO_SUBCLASSES, ""]);
        let [first, second] = problems.each_ref().map(|problem| problem.turtle() + ban);
        let source = format!(
            "graph A = shapes \"a.ttl\"; graph B = shapes \"b.ttl\";\n\
             let merge (a : A) (b : B) = let g = union [a, b] in {QUERIED};"
        );
        let program = check(&[("a.ttl", &first), ("b.ttl", &second)], &source).expect("a valid program");
        let checked = program.checked();
        let claimed = claims(checked);
        surviving += claimed.axioms().count();
        let mut logic = Logic::default();
        let own = shapes_in(&format!("{TURTLE}{first}"), &mut logic).0.expect("shapes");
        for _ in 0..4 {
            let [Some(a), Some(b)] = problems.each_ref().map(|problem| conforming_graph(problem, rng)) else {
                continue;
            };
            let both = format!("{a}{b}");
            if !ban.is_empty() && both.contains("subClassOf") {
                continue;
            }
            let union = index_of(&format!("{TURTLE}{both}"));
            assert!(satisfies(claimed, &checked.logic, &union), "seed {seed}\n{first}\n{second}\n{a}\n{b}");
            lost += usize::from(!satisfies(&own.theory, &logic, &union));
        }
    }
    println!("{surviving} constraints survived, and {lost} unions broke the shapes of their first graph");
    assert!(surviving * 2 > cases(200).count() && lost > 0, "{surviving} {lost}");
}

#[test]
fn constructed_graphs() {
    let (mut surviving, mut unions) = (0, 0);
    for seed in cases(150) {
        let rng = &mut Rng::with_seed(seed);
        let schema = Generator::new(seed).schema();
        let with_parameter = Queries::new(rng, Some("${given}")).construct();
        let plain = Queries::new(rng, None).construct();
        let plain = if rng.u8(..4) == 0 { plain.replacen("WHERE", "FROM ${one} WHERE", 1) } else { plain };
        let arguments = pick(
            rng,
            &[
                "[:a, :b, 1]",
                "(query { SELECT ?x { ?x a :C } } |> map (fun r -> r.x))",
                "(query { SELECT ?x FROM ${one} { ?x ?p ?o } } |> map (fun r -> (r.x : node)))",
            ],
        );
        let list =
            pick(rng, &["many", "[one, other]", "[one, one]", "[other, union many]", "(cons one many)"]);
        let source = format!(
            "shapes \"shapes.ttl\";\nlet one = query {{ {} }};\nlet other = query {{ {plain} }};\n\
             let many = map (fun given -> query {{ {with_parameter} }}) {arguments};\n\
             let g = union {list} in {QUERIED}",
            Queries::new(rng, None).construct()
        );
        let Some(program) = check(&[("shapes.ttl", &schema.turtle())], &source) else { continue };
        let checked = program.checked();
        surviving += claims(checked).axioms().count();
        for data in (0..6).filter_map(|_| conforming_graph(&schema, rng)) {
            let mut run =
                Run { checked, graph: &index_of(&format!("{TURTLE}{data}")), state: &mut Default::default() };
            let mut out = Vec::new();
            run.evaluate(&mut std::io::sink()).expect("a run");
            run.write(Format::NTriples, &mut out).expect("a graph");
            let union = String::from_utf8(out).expect("text");
            assert!(
                satisfies(claims(checked), &checked.logic, &index_of(&union)),
                "seed {seed}\n{}\n{source}\n{data}\n{union}",
                schema.turtle()
            );
            unions += usize::from(!union.is_empty());
        }
    }
    println!("{surviving} constraints survived, and {unions} unions were not empty");
    assert!(surviving > cases(150).count() && unions > cases(150).count(), "{surviving} {unions}");
}

/// Checks that the union of `graphs`, in which `a` and `b` have the type `G` of `shapes`, is of that type too.
fn declared(shapes: &str, graphs: &str) -> Output {
    let source = format!(
        "prefix : <http://example.org/>; graph G = shapes \"g.ttl\";\n\
         let merge (a : G) (b : G) (more : G list) : G = union {graphs};"
    );
    Folder::new().with_turtle("g.ttl", shapes).with("main.lsh", source).lsh("check main.lsh")
}

#[test]
fn a_union_fits_a_declared_type_or_says_why_not() {
    let named = "[] sh:targetClass :C ; sh:property [ sh:path :name ; sh:minCount 1 ] .";
    declared(named, "[a, b]").says(1, &["E0209", "rdfs:subClassOf triple of one can give a class"]);
    declared(named, "[a]").says(0, &[]);
    declared(&format!("{named} {NO_SUBCLASSES}"), "more").says(0, &[]);

    let single = "[] sh:targetSubjectsOf :name ; sh:property [ sh:path :name ; sh:maxCount 1 ] .";
    declared(single, "[a, b]").says(1, &["E0209", "two of them may describe the same node"]);

    let rooted = "[] sh:targetNode :root ; sh:property [ sh:path :name ; sh:minCount 1 ] .";
    declared(rooted, "more").says(1, &["E0209", "the list may be empty"]);
    declared(rooted, "(cons a more)").says(0, &[]);

    let chained =
        ":S sh:targetObjectsOf :next ; sh:nodeKind sh:IRI ; sh:property [ sh:path :next ; sh:node :S ] .";
    declared(chained, "more").says(0, &[]);
}
