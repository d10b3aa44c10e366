//! What goes wrong at run time, and input that is very large or very deep.

use crate::support::{ENGINES, Folder, Output};

const SHAPES: &str = ":S sh:targetClass :C ; sh:property [ sh:path :n ; sh:minCount 1 ; sh:maxCount 1 ; sh:datatype xsd:integer ] .";
const READ: &str = "prefix : <http://example.org/>; shapes \"shapes.ttl\";\nquery { SELECT ?x WHERE { ?x a :C } }\n  |> map (fun row -> row.x.n + 1)";

fn run(source: &str) -> Output {
    Folder::new().with("main.lsh", source).lsh("run main.lsh")
}

#[test]
fn faults_are_reported_at_their_place() {
    let cases = [
        ("let x = 1;\nhead nil", "E0302", "main.lsh:2:1"),
        ("tail (tail [1])", "E0302", "main.lsh:1:1"),
        ("\n\n9223372036854775807 + 1", "E0303", "main.lsh:3:21"),
        ("-(0 - 9223372036854775807 - 1)", "E0303", "main.lsh:1:1"),
        ("1 / 0", "division by zero", "main.lsh:1:3"),
        ("div 1 0", "division by zero", "main.lsh:1:1"),
        ("round (1e0 / 0)", "E0303", "main.lsh:1:1"),
        ("let n = 1;\nsum [9223372036854775807, n]", "E0303", "main.lsh:2:1"),
        ("let rec f (x : decimal) : decimal = f (x * x);\nf 1.5", "decimal overflow", "main.lsh:1:42"),
        ("let rec f (n : int) : int = 1 + f n;\nf 0", "E0304", "main.lsh:1:33"),
        ("let rec f (n : int) : int = f n;\nf 0", "E0304", "main.lsh:1:29"),
        ("range 0 9999999999", "E0304", "main.lsh:1:1"),
    ];
    for (source, cause, place) in cases {
        let output = run(source);
        output.says(1, &[cause, place]);
        assert_eq!(output.stdout, "");
    }
}

#[test]
fn a_million_items_overflow_nothing() {
    let cases = [
        (
            "let rec count_up (n : int) (total : int) : int = if n == 0 then total else count_up (n - 1) (total + n); count_up 10000000 0",
            "50000005000000",
        ),
        (
            "let rec loop (n : int) : int -> int = fun m -> if n == 0 then m else loop (n - 1) (m + 1); loop 6000000 0",
            "6000000",
        ),
        (
            "let rec total (xs : int list) : int = if null xs then 0 else head xs + total (tail xs); total (range 0 1000000)",
            "499999500000",
        ),
        (
            "range 0 1000000 |> map (fun n -> n + 1) |> filter (fun n -> n > 1) |> sort_by (fun n -> -n) |> distinct |> head",
            "1000000",
        ),
        ("fold (fun xs n -> cons n xs) [] (range 0 1000000) == reverse (range 0 1000000)", "true"),
        (
            "fold (fun (f : int -> int) _ -> fun (n : int) -> f n + 1) (fun (n : int) -> n) (range 0 1000000) 0",
            "1000000",
        ),
        (
            "let deep = fold (fun (r : {}) _ -> { inner = [r] }) {} (range 0 1000000); length (distinct [deep, deep])",
            "1",
        ),
    ];
    for (source, value) in cases {
        assert_eq!(run(source).success().trim(), value);
    }
}

#[test]
fn absurd_nesting_is_refused() {
    let nested = |open: &str, middle: &str, close: &str| {
        format!("{}{middle}{}", open.repeat(50_000), close.repeat(50_000))
    };
    let programs = [
        nested("(", "1", ")"),
        nested("[", "1", "]"),
        nested("1 + ", "1", ""),
        nested("not ", "true", ""),
        nested("let x = 1 in ", "x", ""),
        nested("if true then 1 else ", "1", ""),
        format!("shape S = {}; 1", nested("!", "int", "")),
        format!("let f (x : {}) = 1; 1", nested("", "int", " list")),
    ];
    programs.iter().for_each(|source| run(source).says(1, &["E0003", "main.lsh:1:"]));
    let doubling: String = (1..40).map(|n| format!("let x{n} = {{ a = x{0}, b = x{0} }};", n - 1)).collect();
    run(&format!("let x0 = 1; {doubling} 1")).says(1, &["E0003"]);
    let filters = [
        nested("(", "1", ")"),
        nested("1 + ", "1", ""),
        format!("{}?x{}", "REGEX(".repeat(70), ", \"a\")".repeat(70)),
        format!("{}?x{}", "!(".repeat(70), ")".repeat(70)),
    ];
    filters.iter().for_each(|filter| {
        run(&format!("query {{ ASK {{ FILTER({filter}) }} }}")).says(1, &["E0009", "main.lsh:1:"])
    });
    let folder = Folder::new().with_turtle("data.ttl", "").with_turtle(
        "shapes.ttl",
        &format!(
            ":S sh:targetNode :a ; {} .",
            nested("sh:property [ sh:path :p ; sh:minCount 1 ; ", "", "]")
        ),
    );
    folder.lsh("validate --shapes shapes.ttl --data data.ttl").says(2, &["E0103", "shapes.ttl:2:"]);
    let folder = folder
        .with_turtle("shapes.ttl", SHAPES)
        .with("data.json", nested("{\"http://example.org/p\":", "1", "}"));
    folder.lsh("validate --shapes shapes.ttl --data data.json").says(2, &["E0102", "data.json:1:"]);
}

#[test]
fn nesting_within_the_limits_works() {
    assert_eq!(run(&format!("{}0", "1 + ".repeat(1900))).success(), "1900\n");
    assert_eq!(run(&format!("{}1{}", "(".repeat(250), ")".repeat(250))).success(), "1\n");
    // Each shape uses the next twice, so as a tree they are 2⁶⁰.
    let shapes: String = (0..60)
        .map(|n| format!(":S{n} sh:node :S{0} ; sh:or ( :S{0} [ sh:class :C ] ) .\n", n + 1))
        .collect();
    let folder = Folder::new()
        .with_turtle("graph.ttl", &format!(":S0 sh:targetNode :a . {shapes} :S60 sh:nodeKind sh:IRI ."));
    folder.lsh("validate --shapes graph.ttl --data graph.ttl").says(0, &["conforms"]);
    folder.lsh("contains --shapes graph.ttl :S0 :S60").says(0, &["yes"]);
}

#[test]
fn the_gate_names_the_node_the_constraint_and_the_line() {
    let folder = Folder::new().with("main.lsh", READ).with_turtle("shapes.ttl", SHAPES);
    for (data, observed, unchecked) in [
        (":a a :C .", ":a has none", "0 values"),
        (":a a :C ; :n 1, 2 .", ":a has 2", "2 values"),
        (":a a :C ; :n \"1\" .", ":a has \"1\"", "a number"),
    ] {
        folder.write("data.ttl", format!("{}{data}", crate::support::TURTLE));
        for engine in ENGINES {
            folder
                .lsh(&format!("run main.lsh --data data.ttl --engine {engine}"))
                .says(1, &["E0301", "main.lsh:3:", "shapes.ttl:2:", &format!("data.ttl:2: {observed}")]);
            folder
                .lsh(&format!("run main.lsh --data data.ttl --engine {engine} --validate none"))
                .says(1, &["E0305", "main.lsh:3:", unchecked]);
        }
    }
}

#[test]
fn validate_all_checks_what_the_program_does_not_need() {
    let folder = Folder::new()
        .with("main.lsh", READ)
        .with_turtle("shapes.ttl", &format!("{SHAPES} :S sh:class :D ."))
        .with_turtle("data.ttl", ":a a :C ; :n 1 .");
    assert_eq!(folder.lsh("run main.lsh --data data.ttl").success(), "2\n");
    folder.lsh("run main.lsh --data data.ttl --validate all").says(1, &["E0301", "does not rely on this"]);
}

#[test]
fn missing_and_malformed_files_exit_with_2() {
    let folder = Folder::new().with("main.lsh", READ).with("data.ttl", "<a:s> <a:p> 1 .\n<a:s> oops .");
    folder.lsh("run nothing.lsh").says(2, &["E0101", "no such file"]);
    folder.lsh("run main.lsh").says(2, &["E0101", "shapes.ttl", "main.lsh:1:"]);
    let folder = folder.with_turtle("shapes.ttl", SHAPES);
    folder.lsh("run main.lsh --data data.ttl").says(2, &["E0102", "data.ttl:2:7"]);
    folder.lsh("run main.lsh --data .").says(2, &["E0102", "data.ttl:2:7"]);
    folder.lsh("run main.lsh --shapes .").says(2, &["it is a folder"]);
    folder
        .with_turtle("shapes.ttl", ":S sh:class")
        .lsh("check main.lsh")
        .says(2, &["E0102", "shapes.ttl:2:"]);
    Folder::new()
        .with("a.lsh", "import \"b.lsh\"; 1")
        .with("b.lsh", "import \"./a.lsh\";")
        .lsh("check a.lsh")
        .says(1, &["E0008", "b.lsh:1:8"]);
}

/// A chain of `length` nodes along `:next`, all of class `:C`, after `shapes`.
fn chain(length: usize, shapes: &str, end: &str) -> Folder {
    let node = |n: usize| format!("<http://example.org/n{n}>");
    let links: String = (0..length).map(|n| format!("{0} <http://example.org/next> {1} .\n{0} <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://example.org/C> .\n", node(n), node(n + 1))).collect();
    Folder::new()
        .with("data.nt", links)
        .with_turtle("end.ttl", &format!("{} {end} .", node(length)))
        .with_turtle("shapes.ttl", shapes)
}

#[test]
fn recursion_and_closures_go_along_a_long_chain() {
    const VALIDATE: &str = "validate --shapes shapes.ttl --data data.nt --data end.ttl";
    let recursive = ":S sh:targetNode :n0 ; sh:class :C ; sh:property [ sh:path :next ; sh:node :S ] .";
    let folder = chain(1_000_000, recursive, "a :C ; :next :n0");
    folder.lsh(VALIDATE).says(0, &["conforms"]);
    folder.with_turtle("end.ttl", "").lsh(VALIDATE).says(1, &["1 violation"]);
    // Done naively, each of these is 2·10¹⁰ steps.
    let closures = ":S sh:targetClass :C ; sh:property [ sh:path [ sh:zeroOrMorePath :next ] ; sh:class :C ; sh:minCount 1 ] ,
        [ sh:path ( [ sh:oneOrMorePath :next ] :label ) ; sh:maxCount 1 ; sh:datatype xsd:string ] ,
        [ sh:path ( [ sh:zeroOrMorePath :next ] :label ) ; sh:hasValue \"end\" ] .";
    chain(200_000, closures, "a :C ; :label \"end\"").lsh(VALIDATE).says(0, &["conforms"]);
    chain(200_000, &recursive.replace("sh:targetNode :n0", "sh:targetClass :C"), "a :D")
        .lsh(VALIDATE)
        .says(1, &["200000 violations"]);
}

#[test]
fn a_cycle_through_negation_fails_only_if_the_data_closes_it() {
    let shapes = ":S sh:targetClass :C ; sh:property [ sh:path :next ; sh:not :S ] .";
    let validate = |data: &str| {
        Folder::new()
            .with_turtle("graph.ttl", &format!("{shapes} {data}"))
            .lsh("validate --shapes graph.ttl --data graph.ttl")
    };
    validate(":a a :C ; :next :b . :b :next :c .").says(0, &[]);
    validate(":a a :C ; :next :b .").says(1, &[]);
    validate(":a a :C ; :next :b . :b :next :a .").says(2, &["E0104", "graph.ttl:2:"]);
}

/// A proof about the value of `:code` compares the list with itself. With a linear search for each member, one
/// such comparison is more than 10¹¹ steps.
#[test]
fn a_long_list_of_values_is_not_quadratic_in_the_checker() {
    let members: String = (0..500_000).map(|n| format!(":v{n} ")).collect();
    let code = format!("sh:path :code ; sh:minCount 1 ; sh:maxCount 1 ; sh:in ( {members})");
    let program = |property: &str| READ.replace("row.x.n + 1", &format!("row.x.{property}"));
    let folder = Folder::new()
        .with_turtle("shapes.ttl", &format!("{SHAPES} :S sh:property [ {code} ] ."))
        .with("main.lsh", program("code"));
    folder.lsh("check main.lsh").success();
}
