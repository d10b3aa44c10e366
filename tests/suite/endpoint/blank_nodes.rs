//! Blank nodes, on servers that keep their labels and on those that do not.

use super::{BLANKS, THROUGH_BLANKS, agrees, on_both, program};
use crate::mock::{Habits, Mock};
use crate::support::{Folder, command, finish};

fn relabelling() -> Habits {
    Habits { relabels: true, ..Habits::default() }
}

#[test]
fn they_are_followed_and_compared() {
    let across_queries = program(
        "let from_a = query { SELECT ?x { :a :p ?x } } |> map (fun row -> row.x);
         query { SELECT ?x ?n { ?x :r ?n } ORDER BY DESC(?n) } |> map (fun row -> [row.n, member row.x from_a])",
    );
    let passed = program("sort (map (fun x -> query { ASK { ${x} :r 4 } }) :a*.p)");
    let any_predicate = program("sort (query { SELECT ?o { :a ?p ?o } } |> map (fun row -> row.o*.r))");
    for source in [THROUGH_BLANKS, &across_queries, &passed, &any_predicate] {
        agrees(source, BLANKS, Habits::default());
        agrees(source, BLANKS, Habits { cap: Some(2), ..Habits::default() });
        agrees(source, BLANKS, relabelling());
    }
}

#[test]
fn a_long_list_takes_few_requests() {
    let members: Vec<String> = (0..300).map(|number| format!("\"m{number}\"")).collect();
    let data = format!(":a :p ( {} ) .", members.join(" "));
    for habits in [Habits::default(), relabelling()] {
        let mock = agrees(&program("map rdf_list :a*.p"), &data, habits);
        assert!(mock.requests() < 30, "{}", mock.requests());
    }
}

#[test]
fn only_the_triples_that_can_be_read_are_fetched() {
    let noise: String = (0..500).map(|number| format!("[] :other {number} .")).collect();
    let mock = agrees(THROUGH_BLANKS, &format!("{BLANKS} {noise}"), relabelling());
    assert!(mock.rows_sent() < 100, "{}", mock.rows_sent());
    let alone = program("length (query { SELECT ?s ?p ?o { ?s ?p ?o } LIMIT 20 })");
    assert!(agrees(&alone, &noise, relabelling()).rows_sent() < 50);
}

#[test]
fn what_cannot_be_followed_is_an_error() {
    let capped = Habits { cap: Some(4), ..relabelling() };
    on_both(THROUGH_BLANKS, BLANKS, &Mock::start(BLANKS, capped).url)
        .1
        .says(2, &["anew in each reply", "raise its limit"]);

    let whole_graph = "query { SELECT ?s { ?s ?p ?o } }";
    agrees(&program(&format!("[length ({whole_graph}), length :b*.r]")), BLANKS, relabelling());
    let url = Mock::start(BLANKS, relabelling()).url;
    for body in [
        format!("{whole_graph} |> map (fun row -> row.s*.r)"),
        format!("[length :a*.p, length ({whole_graph})]"),
    ] {
        on_both(&program(&body), BLANKS, &url).1.says(2, &["E0306", "anew in each reply"]);
    }
}

#[test]
fn the_repl_keeps_them_until_their_data_changes() {
    let changing = Habits::hook(|request, store| {
        if request.query.contains("ASK") {
            let update =
                oxigraph::sparql::SparqlEvaluator::new().parse_update("INSERT DATA { [] <urn:new> 1 }");
            update.expect("an update").on_store(store).execute().expect("it runs");
        }
        None
    });
    let mock = Mock::start(BLANKS, Habits { relabels: true, ..changing });
    let input = program("\nlet x = :b*.p;\nx*.r\nquery { ASK {} }\nx*.r\n:b*.p*.r\n");
    let folder = Folder::new();
    let output = finish(&mut command(folder.path(), ["repl", "--endpoint", &mock.url]), input.as_bytes());
    assert!(output.stdout.ends_with("4\ntrue\n4\n"), "{output:?}");
    assert!(output.stderr.contains("from before its data changed"), "{output:?}");
}
