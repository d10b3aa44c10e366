//! Polymorphic code follows a value's static type, whatever its layout.

use lsh_compiler::{Code, Compiler, MemoryLoader, Program};
use lsh_rdf::xsd::Value as Literal;
use lsh_runtime::internal::{Format, Run};
use lsh_runtime::{Argument, Instance};
use oxigraph::store::Store;
use serde_json::json;

use crate::random::programs::records::record_program;
use crate::reference::{Value, evaluate};
use crate::support::{Folder, cases, files_in, index_of, project, read};

fn check(source: &str) -> Program {
    let compiler = Compiler::new(MemoryLoader::new().with("main.lsh", source)).for_store();
    compiler.check("main.lsh").unwrap_or_else(|errors| panic!("{source}\n{errors}"))
}

#[derive(Debug, PartialEq)]
struct Outcome {
    printed: String,
    json: String,
}

fn run(program: &Program) -> Outcome {
    let (mut printed, mut json) = (Vec::new(), Vec::new());
    let mut run = Run { checked: program.checked(), graph: &index_of(""), state: &mut Default::default() };
    run.evaluate(&mut printed).expect("the program runs");
    run.write(Format::Json, &mut json).expect("the result is written");
    let [printed, json] = [printed, json].map(|bytes| String::from_utf8(bytes).expect("UTF-8"));
    Outcome { printed, json: json.trim_end().into() }
}

fn json_of(value: &Value) -> serde_json::Value {
    match value {
        Value::Node(term @ oxrdf::Term::Literal(literal)) => match Literal::of_term(term.as_ref()) {
            Literal::String(text) => json!(text),
            _ => literal.value().parse().expect("an integer or a boolean"),
        },
        Value::List(items) => items.iter().map(json_of).collect(),
        Value::Option(content) => content.as_deref().map_or(json!(null), json_of),
        Value::Record(fields) => fields.iter().map(|(name, field)| (name.clone(), json_of(field))).collect(),
        other => panic!("the generator makes no {other:?}"),
    }
}

#[test]
fn a_disguised_program_does_what_the_reference_says_of_its_plain_twin() {
    let (index, store) = (index_of(""), Store::new().expect("a store"));
    for seed in cases(400) {
        let twins = record_program(&mut fastrand::Rng::with_seed(seed));
        let context = format!("seed {seed}:\n{}", twins.disguised);
        let plain = check(&twins.plain);
        let expected = evaluate(plain.checked(), &index, &store)
            .unwrap_or_else(|stuck| panic!("{context}\n{}", stuck.0));
        let found = run(&check(&twins.disguised));
        assert_eq!(found.json, json_of(&expected).to_string(), "{context}");
        assert_eq!(found, run(&plain), "{context}");
    }
}

#[test]
fn the_generator_uses_every_polymorphic_function_of_the_library() {
    let programs: String =
        (0..400).map(|seed| record_program(&mut fastrand::Rng::with_seed(seed)).disguised).collect();
    let words: Vec<&str> = programs.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
    let library: String = files_in(&project("stdlib"), "lsh").iter().map(read).collect();
    for line in library.lines().filter(|line| line.contains("'a")) {
        let declared = ["native ", "let rec ", "let "].iter().find_map(|start| line.strip_prefix(start));
        if let Some(name) = declared.and_then(|rest| rest.split(' ').next()) {
            assert!(name.starts_with('_') || words.contains(&name), "no program uses `{name}`");
        }
    }
}

#[test]
fn print_writes_the_columns_of_the_type() {
    let source = "print ([{ a = 1, b = 2, c = 0 }, { b = 3, a = 4 }] : { b : int, a : int list } list)";
    assert_eq!(run(&check(source)).printed, "b  a\n-  ---\n2  [1]\n3  [4]\n");
}

#[test]
fn a_computed_polymorphic_definition_is_evaluated_once_where_it_stands() {
    let source = r#"
        let make (label : string) = let _ = print label in fun (x : 'a) -> label ++ show x;
        let first = make "1";
        let unused = make "2";
        let nested (y : 'b) = let inner = (let _ = print "4" in fun (x : 'c) -> show { x = x, y = y }) in [inner 1, inner y];
        let _ = print "3";
        [first (1 : int list), first ({ a = 1, b = 2 } : { b : int })] ++ nested (2 : int list)"#;
    let outcome = run(&check(source));
    assert_eq!(outcome.printed, "1\n2\n3\n4\n");
    assert_eq!(outcome.json, r#"["1[1]","1{ b = 2 }","{ x = 1, y = [2] }","{ x = [2], y = [2] }"]"#);
}

/// Converting the list at each step would take 2·10¹⁰ steps.
#[test]
fn viewing_a_list_at_another_type_costs_nothing() {
    let source = "
        let starts_with_zero (rows : { a : int } list) = member { a = 0 } (take 1 rows);
        let rec zeros (rows : { b : int, a : int } list) (found : int) : int =
          if null rows then found else zeros (tail rows) (if starts_with_zero rows then found + 1 else found);
        zeros (map (fun n -> { a = mod n 2, b = n, c = n }) (range 0 200000)) 0";
    assert_eq!(run(&check(source)).json, "100000");
}

#[test]
fn a_host_sees_and_passes_values_by_their_types() {
    let program = check(
        "let shown (x : 'a) (xs : 'a list) = show { x = x, xs = distinct xs };
         let show_all = map show;
         let has (row : { a : int, b : int list }) = member row [{ b = 2, c = 3, a = 1 }];
         let narrowed (n : int) : { a : int list } = { hidden = 0, a = n };",
    );
    let mut instance = Instance::new(&program, &Store::new().expect("a store")).expect("it runs");
    let mut call =
        |name, arguments: &[Argument]| instance.call::<serde_json::Value>(name, arguments).expect("a value");
    assert_eq!(call("shown", &[1.into(), 2.into()]), "{ x = 1, xs = [2] }");
    assert_eq!(call("show_all", &[vec![1, 2].into()]), json!(["1", "2"]));
    let row = Argument::Record(vec![("z".into(), 0.into()), ("b".into(), 2.into()), ("a".into(), 1.into())]);
    assert_eq!(call("has", &[row]), true);
    assert_eq!(call("narrowed", &[7.into()]), json!({ "a": [7] }));
}

#[test]
fn run_warns_of_an_unreachable_arm() {
    let folder = Folder::new().with("main.lsh", "match some 27 with None -> 0 | some n -> n end");
    folder.lsh("run main.lsh").says(0, &["W0205", "did you mean `none`?"]);
}

#[test]
fn polymorphic_equality_takes_all_functions_as_equal_and_warns() {
    let steps = "let up (n : int) = n + 1; let down (n : int) = n - 1;
        let steps = [{ size = 1, run = up }, { size = 1, run = down }, { size = 2, run = up }];
        let same (a : 'a) (b : 'a) = a == b;";
    for (expression, value) in [
        ("member up [down]", "true"),
        ("member { size = 3, run = up } steps", "false"),
        ("map (fun step -> step.run 0) (distinct steps)", "[1,1]"),
        ("map (fun group -> length group.items) (group_by (fun step -> step) steps)", "[2,1]"),
        ("same (some up) (some down)", "true"),
        ("same (some up) none", "false"),
    ] {
        let program = check(&format!("{steps} {expression}"));
        let codes: Vec<Code> = program.warnings().iter().map(|warning| warning.code).collect();
        assert_eq!(codes, [Code::IncomparableFunctions], "{expression}");
        assert_eq!(run(&program).json, value, "{expression}");
    }
}

#[test]
fn a_carriage_return_ends_a_comment() {
    assert_eq!(run(&check("# total\r1 + # one\r1\r\n")).json, "2");
    assert_eq!(run(&check("[query { ASK { # }\r FILTER(false) } }, # end\r true]")).json, "[false,true]");
}

/// Work for each pair of arms would be 2.5·10⁹ steps, and a union for each row 5 GB.
#[test]
fn a_match_on_a_large_enumeration_is_checked_in_one_pass() {
    let members: Vec<String> = (0..50_000).map(|n| format!("\"v{n}\"")).collect();
    let arms: Vec<String> =
        members.iter().map(|member| format!("{member} -> {{ code = {member} }}")).collect();
    let shapes = format!(":S sh:in ( {} ) .", members.join("\n"));
    let source = format!("shapes \"shapes.ttl\"; let row (x : :S) = match x with {} end;", arms.join("\n| "));
    Folder::new().with_turtle("shapes.ttl", &shapes).with("main.lsh", source).lsh("check main.lsh").success();
}
