//! `param` and `--arg`.

mod tables;

use lambda_shacl::{Arguments, Code, Compiler, Data, Error, Format, MemoryLoader, Program, Value};
use lsh_runtime::oxigraph::store::Store;
use oxrdf::{BlankNode, Literal, NamedNode, Triple};
use serde_json::json;

use crate::mock::{Habits, Mock};
use crate::support::{ENGINES, Folder, TURTLE, lsh_in};

const SHAPES: &str = ":S sh:targetClass :Item ; sh:property [ sh:path :name ; sh:minCount 1 ; sh:maxCount 1 ; sh:datatype xsd:string ] .";
const DATA: &str = "@prefix shop: <http://shop.example/> . :a a :Item ; :name 'A' . :b a :Other . shop:c a :Item ; :name 'C' .";

fn folder(program: &str) -> Folder {
    Folder::new()
        .with("p.lsh", format!("shapes \"s.ttl\"; {program}"))
        .with_turtle("s.ttl", SHAPES)
        .with_turtle("d.ttl", DATA)
}

fn check(program: &str) -> Program {
    let files = MemoryLoader::new()
        .with("p.lsh", format!("shapes \"s.ttl\"; {program}"))
        .with("s.ttl", format!("{TURTLE}{SHAPES}"));
    Compiler::new(files).check("p.lsh").expect("the program checks")
}

fn data() -> Data {
    Data::from_files(MemoryLoader::new().with("d.ttl", format!("{TURTLE}{DATA}")), ["d.ttl"])
}

/// What `program` prints as text.
fn run(program: &Program, arguments: Arguments) -> Result<String, Error> {
    let mut out = Vec::new();
    program.gate(&data()).with_arguments(arguments).pass()?.write_result(Format::Text, &mut out)?;
    Ok(String::from_utf8_lossy(&out).trim_end().into())
}

#[test]
fn a_text_is_read_as_its_type_asks() {
    /// A text, with the value that it is shown as, or else a part of its error.
    type Reading<'a> = (&'a str, Result<&'a str, &'a str>);
    let cases: &[(&str, &[Reading<'_>])] = &[
        (
            "int",
            &[
                ("5", Ok("5")),
                (" -5 ", Ok("-5")),
                ("5.5", Err("`5.5` is not `int`")),
                ("", Err("an empty text")),
            ],
        ),
        ("double", &[("2", Ok("2.0")), ("1e3", Ok("1000.0")), ("1,5", Err("no separator"))]),
        ("decimal", &[("1.2E-05", Ok("0.000012")), ("1e999999999", Err("is not `decimal`"))]),
        ("int", &[("30.0", Ok("30")), ("1.000", Err("is not `int`")), ("1.23E+11", Err("is not `int`"))]),
        ("number", &[("0.10", Ok("0.1"))]),
        ("bool", &[("TRUE", Ok("true")), ("0", Ok("false")), ("maybe", Err("`true` or `false`"))]),
        (
            "string",
            &[
                ("5", Ok(r#""5""#)),
                (" a=b", Ok(r#"" a=b""#)),
                ("\"a\"@en", Ok(r#""\"a\"@en""#)),
                ("", Ok("\"\"")),
            ],
        ),
        ("text", &[("\"chat\"@fr", Ok("\"chat\"@fr")), (":a", Ok("\":a\"")), ("'a'", Ok("\"'a'\""))]),
        (
            "date",
            &[
                ("2024/1/31", Ok("\"2024-01-31\"^^xsd:date")),
                ("01/02/2024", Err("2024-01-31")),
                ("2023-02-29", Err("`date`")),
            ],
        ),
        ("dateTime", &[("2024-01-31 9:30", Ok("\"2024-01-31T09:30:00\"^^xsd:dateTime"))]),
        ("datatype xsd:gYear", &[("2024", Ok("\"2024\"^^xsd:gYear"))]),
        ("value \"up\" | value \"1\"", &[("1", Ok("\"1\"")), ("down", Err("`down` is not"))]),
        ("int | string", &[("1", Ok("1")), ("a:b", Ok("\"a:b\""))]),
        (
            "iri",
            &[
                ("http://example.org/a", Ok(":a")),
                ("<urn:x>", Ok("<urn:x>")),
                ("bob", Err("as in Turtle")),
                ("<a b>", Err("valid IRI")),
            ],
        ),
        (
            "node",
            &[("'1'^^xsd:integer", Ok("1")), ("two words", Ok("\"two words\"")), ("nope:a", Err("prefix"))],
        ),
        (
            "class :Item",
            &[
                (":a", Ok(":a")),
                ("shop:c", Ok("<http://shop.example/c>")),
                (":b", Err(":b is not `class :Item`")),
                (":z", Err("no triple")),
            ],
        ),
        (":S", &[(":a", Ok(":a")), (":b", Err("does not meet"))]),
        ("int option", &[("", Ok("none")), ("none", Ok("none")), ("1", Ok("1"))]),
        ("string option", &[("", Ok("none")), ("none", Ok("\"none\""))]),
        (
            "string list",
            &[("a, \"b,c\"", Ok(r#"["a", "b,c"]"#)), ("[\"1\"]", Ok(r#"["1"]"#)), ("", Ok("[]"))],
        ),
        ("int nonempty", &[("1,x", Err("item 2: `x`")), ("[]", Err("nonempty"))]),
        (
            "{ n : int, at : iri option }",
            &[("{\"N\": 1}", Ok("{ n = 1, at = none }")), ("[]", Err("is not"))],
        ),
    ];
    for (ty, texts) in cases {
        let program = check(&format!("param x : {ty}; show x"));
        for (text, expected) in *texts {
            match (run(&program, Arguments::new().with_text("x", *text)), expected) {
                (Ok(shown), Ok(expected)) => assert_eq!(shown, *expected, "{text} as {ty}"),
                (Err(error), Err(part)) => {
                    assert!(error.to_string().contains(part), "{text} as {ty}: {error}")
                }
                (outcome, _) => panic!("{text} as {ty}: {outcome:?}"),
            }
        }
    }
}

#[test]
fn wrong_usage_stops_the_program_before_it_starts() {
    let folder = folder(
        "print \"started\"; param depth : int; param word : string = \"a\"; { depth = depth, word = word }",
    );
    for (arguments, part) in [
        ("--data missing.ttl", "pass `--arg depth=VALUE`"),
        ("--arg depth=1 --arg wrod=b", "did you mean `word`"),
        ("--arg depth=1 --arg depth=1", "more than once"),
        ("--arg depth=three", "`three` is not `int`"),
        ("--arg depth", "NAME=VALUE"),
    ] {
        let output = folder.lsh(&format!("run p.lsh {arguments}"));
        output.says(2, &[part]);
        assert_eq!(output.stdout, "");
    }
    assert_eq!(
        folder.lsh("run p.lsh --format json --arg depth=2").json(),
        json!({ "depth": 2, "word": "a" })
    );
}

#[test]
fn a_default_is_evaluated_only_if_it_is_needed() {
    let program =
        check("param a : int = div 1 0; param b : int = a + 1; param c : int option; show [some b, c]");
    assert_eq!(run(&program, Arguments::new().with("a", 1)).ok().as_deref(), Some("[2, none]"));
}

#[test]
fn a_default_iri_is_validated_against_the_data() {
    let name_of =
        |default: &str| run(&check(&format!("param x : class :Item = {default}; x.name")), Arguments::new());
    assert_eq!(name_of(":a").ok().as_deref(), Some("A"));
    assert!(name_of(":b").is_err_and(|error| error.to_string().contains(":b is not `class :Item`")));
}

#[test]
fn declarations_are_checked() {
    for (declarations, code) in [
        ("param x : int = \"a\";", "E02"),
        ("param x : int = :a;", "E02"),
        ("param x : int; param x : int;", "E0007"),
        ("param x : int -> int;", "E0013"),
        ("param x : 'a list;", "E0013"),
        ("param x : graph list;", "E0013"),
        ("param x : { a : iri in graph };", "E0013"),
        ("param x : int option option;", "E0013"),
    ] {
        folder(declarations).lsh("check p.lsh").says(1, &[code]);
    }
}

#[test]
fn a_node_is_validated_on_every_source() {
    let folder = folder("param who : class :Item; who.name");
    let server = Mock::start(DATA, Habits::default());
    for source in ["--data d.ttl", "--data d.ttl --engine store", &format!("--endpoint {}", server.url)] {
        assert_eq!(folder.lsh(&format!("run p.lsh {source} --arg who=:a")).success(), "A\n");
        folder.lsh(&format!("run p.lsh {source} --arg who=:b --validate none")).says(2, &[":b is not"]);
    }
}

const NAMES_IN_OLD: &str = "graph Stock = shapes \"s.ttl\"; param old : Stock;
    query { SELECT ?s FROM ${old} WHERE { ?s a :Item } } |> map (fun row -> row.s.name) |> sort";

#[test]
fn a_graph_is_gated_by_the_shapes_of_its_type() {
    let folder = folder(NAMES_IN_OLD)
        .with_turtle("old.ttl", ":a a :Item ; :name 'old' . [] a :Item ; :name 'blank' .")
        .with_turtle("bad.ttl", ":a a :Item ; :name 'old' .\n[] a :Item .")
        .with("broken.ttl", ":a");
    let server = Mock::start(DATA, Habits::default());
    for source in ["--data d.ttl", "--data d.ttl --engine store", &format!("--endpoint {}", server.url)] {
        assert_eq!(folder.lsh(&format!("run p.lsh {source} --arg old=old.ttl")).success(), "blank\nold\n");
        let refused = folder.lsh(&format!("run p.lsh {source} --arg old=bad.ttl"));
        refused.says(1, &["the graph `old` breaks a constraint of its type", "bad.ttl:3"]);
    }
    folder.lsh("run p.lsh --arg old=broken.ttl").says(2, &["E0102"]);
    folder.lsh("run p.lsh --arg old=").says(2, &["takes a file"]);
    folder.lsh("run p.lsh").says(2, &["--arg old=FILE"]);
}

#[test]
fn each_graph_has_its_own_blank_nodes_and_lends_its_prefixes() {
    let subjects =
        |from: &str| format!("map (fun r -> (r.s : node)) (query {{ SELECT ?s {from} {{ ?s ?p ?o }} }})");
    let all = [subjects(""), subjects("FROM ${a}"), subjects("FROM ${b}")].join(" ++ ");
    let folder = folder(&format!("param a : graph; param b : graph; print (length (distinct ({all}))); a"))
        .with("g.ttl", "@prefix g: <urn:g:> . _:x g:p 1 .");
    for engine in ENGINES {
        let output =
            folder.lsh(&format!("run p.lsh --data g.ttl --engine {engine} --arg a=g.ttl --arg b=g.ttl"));
        assert_eq!(output.success(), "3\n@prefix g: <urn:g:> .\n[] g:p 1 .\n");
    }
}

#[test]
fn imports_compiled_programs_and_the_repl_take_arguments() {
    let folder = folder("import \"m.lsh\"; param b : int = 1; twice + b")
        .with("m.lsh", "param a : int; let twice = 2 * a;");
    folder.lsh("build p.lsh -o p.lshc").success();
    for file in ["p.lsh", "p.lshc"] {
        assert_eq!(folder.lsh(&format!("run {file} --arg a=3")).success(), "7\n");
    }
    folder.lsh("repl p.lsh").says(2, &["`a` needs a value"]);
    let inputs = b"b + 1\nparam c : int\nparam c : int = 40\n:load d.ttl\nb + c\n";
    let session = lsh_in(folder.path(), &["repl", "p.lsh", "--arg", "a=3", "--arg", "b=2"], inputs);
    session.says(2, &["`c` needs a value"]);
    assert_eq!(session.stdout, "3\nc : int\n42\n");
}

#[test]
fn the_library_lists_parameters_and_takes_values() {
    let program = check("param n : int; param rows : { a : string } list = []; n + length rows");
    let listed: Vec<_> = program
        .parameters()
        .into_iter()
        .map(|parameter| {
            (parameter.name, parameter.ty.to_string(), parameter.is_required, parameter.takes_file)
        })
        .collect();
    assert_eq!(
        listed,
        [("n".into(), "int".into(), true, false), ("rows".into(), "{ a : string } list".into(), false, true)]
    );
    let rows = Value::List(vec![Value::Record(vec![("a".into(), "x".into())])]);
    assert_eq!(run(&program, Arguments::new().with("n", 1).with("rows", rows)).ok().as_deref(), Some("2"));
    for arguments in
        [Arguments::new(), Arguments::new().with("n", "1"), Arguments::new().with_triples("n", [])]
    {
        let error = run(&program, arguments).expect_err("the arguments do not fit");
        assert!(
            error.diagnostics().is_some_and(|errors| errors.iter().all(|it| it.code == Code::BadArgument))
        );
    }
}

#[test]
fn the_library_takes_graphs() {
    let program = check(NAMES_IN_OLD);
    let iri = |name: &str| NamedNode::new_unchecked(format!("http://example.org/{name}"));
    let node = BlankNode::new_unchecked("x");
    let typed = Triple::new(node.clone(), oxrdf::vocab::rdf::TYPE, iri("Item"));
    let named = Triple::new(node, iri("name"), Literal::from("X"));
    let copy = check("query { CONSTRUCT WHERE { ?s ?p ?o } }").run(&data()).expect("a graph");
    for (arguments, expected) in [
        (Arguments::new().with_triples("old", [typed.clone(), named]), "X"),
        (Arguments::new().with_text("old", format!("{TURTLE} :y a :Item ; :name 'Y' .")), "Y"),
        (Arguments::new().with("old", copy), "A\nC"),
    ] {
        assert_eq!(run(&program, arguments).ok().as_deref(), Some(expected));
    }
    assert!(matches!(run(&program, Arguments::new().with_triples("old", [typed])), Err(Error::Refused(_))));
}

#[test]
fn an_instance_on_a_store_takes_arguments() {
    let store = Store::new().expect("a store");
    let result = |source: &str, arguments: &[(&str, lsh_runtime::Argument)]| {
        let files = MemoryLoader::new().with("p.lsh", source);
        let program = lsh_compiler::Compiler::new(files).for_store().check("p.lsh").expect("it checks");
        let instance = lsh_runtime::Instance::with_arguments(&program, &store, arguments);
        instance.and_then(|mut instance| instance.result::<i64>()).map_err(|error| error.to_string())
    };
    let sum = "param a : int; param b : int = 1; a + b";
    assert_eq!(result(sum, &[("a", 2.into())]), Ok(3));
    assert!(result(sum, &[]).is_err_and(|error| error.contains("`a` needs a value")));
    assert!(result(sum, &[("a", "x".into())]).is_err_and(|error| error.contains("is not `int`")));
    assert!(result("param g : graph; 1", &[]).is_err_and(|error| error.contains("takes a graph")));
}
