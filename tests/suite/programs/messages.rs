//! What warnings and errors suggest, and how they are grouped.

use crate::support::{Folder, Output};

const SHAPES: &str = ":S sh:targetClass :Siding ; sh:property [ sh:path :length ; sh:maxCount 1 ] .";

fn check(source: &str, flags: &str) -> Output {
    let source = format!("prefix : <http://example.org/>; shapes \"s.ttl\";\n{source}");
    Folder::new()
        .with_turtle("s.ttl", SHAPES)
        .with("main.lsh", source)
        .lsh(format!("check main.lsh {flags}").trim_end())
}

#[test]
fn a_suggestion_is_of_the_kind_that_its_place_needs() {
    let across = [
        "query { ASK { ?a :siding ?b } }",
        "query { ASK { ?a :siding+ ?b } }",
        "query { ASK { ?a ?p ?b FILTER (?p = :siding) } }",
        "query { ASK { ?a a :Length } }",
        "query { ASK { ?a a/rdfs:subClassOf* :lengt } }",
        "(:a)*.siding",
        ":a is class :Length",
    ];
    for source in across {
        let output = check(source, "");
        assert_eq!((output.status, output.stderr.as_str()), (0, ""), "{source}");
    }
    check("query { ASK { ?a :Length ?b } }", "").says(0, &["did you mean `:length`"]);
    check("query { ASK { ?a a :siding } }", "").says(0, &["did you mean `:Siding`"]);
    check("query { ASK { ?a ?p ?b FILTER (?p = :lenght) } }", "").says(0, &["did you mean `:length`"]);
    check(":a is class :Sidnig", "").says(0, &["did you mean `:Siding`"]);
}

#[test]
fn a_repeated_warning_is_shown_once_in_text() {
    let source = "query { ASK { ?a :lenght ?b .\n?b :lenght ?c .\n?c :lenght ?d ; :lengh ?e } }";
    let text = check(source, "");
    text.says(0, &["2 more places", "main.lsh:3:4", "main.lsh:4:4"]);
    assert_eq!(text.stderr.matches("warning[W0201]").count(), 2, "{}", text.stderr);
    assert_eq!(check(source, "--format json").stdout.matches("W0201").count(), 4);

    let query = "SELECT * { ?a :lenght ?b }";
    let folder = Folder::new().with_turtle("s.ttl", SHAPES).with("a.rq", query).with("b.rq", query);
    let inferred = folder.lsh("infer --shapes s.ttl a.rq b.rq");
    inferred.says(0, &["1 more place", "b.rq:1:15"]);
    assert_eq!(inferred.stderr.matches("warning[W0201]").count(), 1, "{}", inferred.stderr);
}

#[test]
fn similar_changes_share_one_example_in_text() {
    let required = |name| format!(":S sh:property [ sh:path :{name} ; sh:minCount 1 ] .\n");
    let new = format!("{SHAPES} :S sh:nodeKind sh:IRI .\n{}", ["a", "b", "c"].map(required).concat());
    let folder = Folder::new().with_turtle("old.ttl", SHAPES).with_turtle("new.ttl", &new);
    let grouped = folder.lsh("diff old.ttl new.ttl").stdout;
    assert_eq!(grouped.matches("this graph conformed").count(), 2, "{grouped}");
    for part in ["4 breaking changes", "2 similar changes", ":a needs", ":b needs", ":c needs"] {
        assert!(grouped.contains(part), "{grouped}");
    }
    assert_eq!(folder.lsh("diff old.ttl new.ttl --why").stdout.matches("this graph conformed").count(), 4);
    let changes = folder.lsh("diff old.ttl new.ttl --format json").json()["changes"].clone();
    assert_eq!(changes.as_array().map(Vec::len), Some(4));
}

/// The graph of the example in `error`, if it has one.
fn example(error: &str) -> Option<String> {
    let lines = error.lines().skip_while(|line| !line.contains("this graph conforms")).skip(1);
    let graph: String = lines.take_while(|line| line.starts_with("    ")).collect();
    if graph.is_empty() { None } else { Some(graph) }
}

#[test]
fn an_example_passes_the_filters_of_its_query() {
    let with_example = [
        "DATATYPE(?m) = xsd:dateTime",
        "?m > \"2020-06-01\"^^xsd:date",
        "?m >= 18 && ?m != 18",
        "!(?m < 100)",
        "?m IN (55, 77)",
        "REGEX(?m, \"^zo+x\")",
        "CONTAINS(STR(?m), \"a.b\")",
        "YEAR(?m) = 1066 || ?m = true",
    ];
    let without = ["YEAR(?m) = 1066", "STRLEN(?m) > 30", "?m != ?s"];
    for filter in with_example.into_iter().chain(without) {
        let pattern = format!("{{ ?s :m ?m FILTER ({filter}) }}");
        let error = check(&format!("query {{ SELECT ?s {pattern} }} |> map (fun r -> r.s.length)"), "");
        error.says(1, &["E0201"]);
        let graph = example(&error.stderr);
        assert_eq!(graph.is_some(), with_example.contains(&filter), "{}", error.stderr);
        let Some(graph) = graph else { continue };
        let ask = format!("data \"d.ttl\"; query {{ ASK {pattern} }}");
        let folder = Folder::new().with_turtle("d.ttl", &graph);
        let answer =
            folder.with("ask.lsh", format!("prefix : <http://example.org/>; {ask}")).lsh("run ask.lsh");
        assert_eq!(answer.stdout, "true\n", "{filter}: {graph}");
    }
    let dates =
        "query { SELECT ?m { ?s :m ?m FILTER (DATATYPE(?m) = xsd:dateTime) } } |> map (fun r -> year r.m)";
    check(dates, "").says(1, &["yet \"abc\"^^xsd:dateTime is not one", "ill-formed"]);
}
