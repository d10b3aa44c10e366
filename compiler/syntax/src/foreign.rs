//! Words of Python, OCaml, JavaScript and SPARQL, and what lsh has in their place.
//!
//! None of them is reserved. They are looked up only to explain an error, by the parser or by the checker.

pub(crate) const BARE_QUERY: &str =
    "a query is written inside `query { … }`, as in `query { SELECT ?s WHERE { ?s a :C } }`";

/// What to write in place of a form that begins with `word`.
pub(crate) fn keyword_advice(word: &str) -> Option<&'static str> {
    Some(match word {
        "for" | "foreach" => {
            "there are no loops; `xs |> map (fun x -> …)` goes through a list, as `filter` and `fold` do"
        }
        "while" => "there are no loops; use `fold`, or a function that calls itself with `let rec`",
        "lambda" => "a function without a name is written `fun x -> x + 1`",
        "def" | "fn" | "func" => "a function is defined by `let f (x : int) = x + 1;`",
        "function" => {
            "a function is written `let f (x : int) = …;` or `fun x -> …`, and its cases `match x with … end`"
        }
        "var" | "const" | "val" => "a value is defined by `let x = …;`",
        "return" => "a function gives the value of its body, so there is no `return`",
        "elif" | "elsif" | "elseif" => "write `else if`",
        "switch" | "case" => "cases are written `match x with some v -> … | none -> … end`",
        "when" => "an arm of a `match` has no guard; use `if` after its arrow",
        "and" | "AND" => "two conditions are joined by `&&`, and each definition has its own `let`",
        "or" | "OR" => "a choice of two conditions is written with `||`",
        "try" | "except" | "catch" => {
            "there are no exceptions; what may fail gives an option, which `match` takes apart"
        }
        "raise" | "throw" | "assert" => "`fail \"message\"` ends the run",
        "begin" => "parentheses group an expression",
        "import" | "open" => {
            "a file is brought in by `import \"file.lsh\";`, and the standard library needs no import"
        }
        "BASE" => "there is no base IRI; declare `prefix : <http://…>;`, and write `:name`",
        "param" => "an input is declared by `param name : TYPE;`, with spaces around the colon",
        _ => return None,
    })
}

/// What to write in place of `word`, which names nothing in the program.
pub fn advice(word: &str) -> Option<&'static str> {
    Some(match word {
        "SELECT" | "ASK" | "CONSTRUCT" | "query" => BARE_QUERY,
        "List" | "String" | "Option" | "Printf" | "Math" | "math" | "re" | "console" => {
            "the standard library has no modules; its functions go by plain names, such as `map` and `print`"
        }
        "format" | "printf" | "sprintf" => INTERPOLATION,
        "int" | "int_of_string" | "parseInt" => {
            "`parse_int` reads an integer from text, and `floor` makes one of a number"
        }
        "float" | "float_of_string" | "parseFloat" => "`parse_number` reads a number from text",
        "isinstance" | "typeof" => "`x is SHAPE` tests a node, as in `x is int` or `x is class :C`",
        "min" => "`minimum [a, b]` gives the least item of a list",
        "max" => "`maximum [a, b]` gives the greatest item of a list",
        "fst" | "snd" => "there are no tuples; a record's fields are read by name, as in `pair.key`",
        _ => return keyword_advice(word),
    })
}

pub const INTERPOLATION: &str = "a string in backticks puts values into text: `Hello, ${name}`";

/// The name in the standard library of the function that is called `word` elsewhere.
pub fn renamed(word: &str) -> Option<&'static str> {
    Some(match word {
        "len" | "size" | "count" | "COUNT" => "length",
        "strlen" | "STRLEN" => "text_length",
        "sorted" => "sort",
        "reversed" | "rev" => "reverse",
        "reduce" | "fold_left" | "foldl" => "fold",
        "enumerate" => "indexed",
        "set" | "unique" | "uniq" => "distinct",
        "hd" => "head",
        "tl" => "tail",
        "exists" => "any",
        "every" | "for_all" => "all",
        "mem" | "elem" | "includes" => "member",
        "concat_map" | "flatMap" => "flat_map",
        "strip" => "trim",
        "toUpperCase" | "uppercase" | "UCASE" => "upper",
        "toLowerCase" | "lowercase" | "LCASE" => "lower",
        "startswith" | "startsWith" | "STRSTARTS" => "starts_with",
        "endswith" | "endsWith" | "STRENDS" => "ends_with",
        "substr" | "SUBSTR" => "substring",
        "regex" | "REGEX" => "matches",
        "toString" | "to_string" | "string_of_int" | "string_of_float" => "str",
        "repr" => "show",
        "println" | "print_endline" | "print_string" | "puts" | "echo" => "print",
        "failwith" => "fail",
        "bound" | "BOUND" => "is_some",
        _ => return None,
    })
}
