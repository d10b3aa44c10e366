//! What people write out of the habits of other languages gets one error, which says what to write in lsh.

use lsh_compiler::{Compiler, MemoryLoader};

/// Each program, and a part of the help that it must get.
const HABITS: &[(&str, &str)] = &[
    (r#"join(", ", ["a"])"#, r#"`join ", " ["a"]`"#),
    ("take(1 + 1, reverse(r.xs), r.xs)", "`take (1 + 1) (reverse(r.xs)) r.xs`"),
    ("let f(a, b) = a;", "its own parentheses"),
    ("fun (a : int, b : int) -> a", "its own parentheses"),
    ("[(1, 2), (3, 4)]", "no tuples"),
    ("print()", "`{}`"),
    (r#""a,b".split(",")"#, "`split` is a function"),
    (r#"prefix : <a:>; "a,b".split(",")"#, "`split` is a function"),
    (r#"" a".strip()"#, "`x |> trim`"),
    (r#""a".replace("a", "b")"#, "`x |> replace`"),
    (r#""a".length"#, "`text_length` is a function"),
    ("[1].length", "`length` is a function"),
    ("[1].map(fun x -> x)", "`map` is a function"),
    ("// it's a comment, isn't it?\n1", "starts with `#`"),
    ("7 // 2", "`div a b`"),
    ("/* one;\n two's */ 1", "starts with `#`"),
    ("(* one; two *) 1", "starts with `#`"),
    ("-- a comment, as in SQL\n1", "starts with `#`"),
    ("for x in [1]: print(x)", "no loops"),
    ("[x + 1 for x in [1]]", "no loops"),
    ("for (let i = 0; i < 3; i++) {}", "no loops"),
    ("map (lambda x: x + 1) [1]", "`fun x -> x + 1`"),
    ("def f(x): return x", "`let f (x : int)"),
    ("let f (x : int) = return x;", "no `return`"),
    ("const x = 1;", "`let x = …;`"),
    ("x = 1", "starts with `let`"),
    ("if true then 1 elif false then 2 else 3", "`else if`"),
    ("if 1 > 0: 1", "`if c then a else b`"),
    ("1 if true else 2", "the condition comes first"),
    ("true ? 1 : 2", "`if c then a else b`"),
    ("open [1]", "`import \"file.lsh\";`"),
    ("len([1])", "`length`"),
    ("sorted [1]", "`sort`"),
    ("max [1]", "`maximum [a, b]`"),
    ("let sizes = 1; size", "`sizes`"),
    ("List.length [1]", "no modules"),
    ("True", "`true`"),
    ("None", "`none`"),
    ("1 is None", "`x == none`"),
    ("true and false", "`&&`"),
    ("1 < 2 or 2 < 1", "`||`"),
    ("true & false", "`&&`"),
    ("[1];\n|> length", "no `;`"),
    ("match { a = 1 } with { a = x } -> x end", "no pattern"),
    ("1 in [1]", "`member x xs`"),
    ("if 1 not in [1] then 1 else 2", "`not (member x xs)`"),
    ("[1][0]", "no index"),
    (r#"{ a = 1 }["a"]"#, "with a dot"),
    (r#"{"a":1}"#, "`name = value`"),
    ("{ access-url = 1 }", "needs quotes"),
    ("{ dct:title = 1 }", "needs quotes"),
    ("{ r with a = 1 }", "all its fields"),
    ("7 mod 2", "`mod a b`"),
    ("2 ** 3", "`pow"),
    ("1 :: [2]", "`cons x xs`"),
    ("match [1] with x::xs -> x | _ -> 0 end", "`cons x xs`"),
    ("[1; 2; 3]", "commas separate"),
    ("[1] @ [2]", "`++`"),
    (r#""a" ^ "b""#, "`++`"),
    ("1 <> 2", "`!=`"),
    ("1 === 2", "`==`"),
    ("map (x => x) [1]", "`->`"),
    ("let x = 1;;", "one `;`"),
    ("'a b'", "double quotes"),
    (r#"f"a {b}""#, "backticks"),
    ("\"\"\"one\ntwo's\"\"\"", "backticks"),
    ("param n:int list = [];", "spaces around the colon"),
    ("param n:int = 3;", "spaces around the colon"),
    ("SELECT ?s WHERE {\n ?s a :C ;\n :p 'x' .\n}", "inside `query { … }`"),
    ("PREFIX ex: <a:>\nlet n = select (count(*) as ?n) { ?s ?p ?o };", "inside `query { … }`"),
    ("ASK { ?s ?p ?o }", "inside `query { … }`"),
    (r#"query "SELECT * {}""#, "inside `query { … }`"),
    ("map (fun r -> ?s) []", "`row.s`"),
    ("http://example.org/a", "angle brackets"),
    ("@base <http://example.org/> .", "no base IRI"),
];

#[test]
fn a_habit_gets_one_error_with_its_help() {
    let mut failures = Vec::new();
    for (source, expected) in HABITS {
        let compiler = Compiler::new(MemoryLoader::new().with("main.lsh", *source));
        let errors = compiler.check("main.lsh").expect_err(source);
        let first = errors.iter().next().expect("an error");
        if !first.helps.iter().any(|help| help.contains(expected)) || errors.iter().count() > 1 {
            failures.push(format!("{source}\n{errors}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn the_words_of_other_languages_stay_free() {
    let source = "let for = 1; let len (x : int) = x; let lambda = 2; let SELECT = 3; let and = 4; len for + lambda * SELECT * and";
    let checked = Compiler::new(MemoryLoader::new().with("main.lsh", source)).check("main.lsh");
    assert_eq!(checked.expect("it checks").result_type().to_string(), "int");
}
