//! What queries give: against a plain evaluator of the algebra, against Oxigraph, and in fixed cases.

mod growth;
mod triple_terms;
mod values;

use fastrand::Rng;
use lsh_rdf::sparql::{Answers, Template, parameter_iri, parse_query};
use lsh_rdf::{Graph, Prefixes, TermId};
use lsh_runtime::internal::StoreGraph;
use oxigraph::io::RdfFormat;
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxigraph::store::Store;
use oxrdf::{Literal, NamedNode, Term, Variable};

use crate::random::algebra::{self, Evaluation};
use crate::random::queries::{Queries, Range, dataset};
use crate::support::{Folder, TURTLE, cases, index_of};

type Row = Vec<Option<TermId>>;

fn prefixes() -> Prefixes {
    let mut prefixes = Prefixes::standard();
    prefixes.declare("", "http://example.org/");
    prefixes
}

/// `None` if the query is not valid, as when it binds a variable twice.
fn try_template(source: &str) -> Option<Template> {
    let query = parse_query(source, &prefixes(), None).ok()?;
    let mut columns = Vec::new();
    lsh_rdf::sparql::walk::pattern_of(&query).on_in_scope_variable(|variable| columns.push(variable.clone()));
    Some(Template { query, columns })
}

fn template(source: &str) -> Template {
    try_template(source).unwrap_or_else(|| panic!("{source} is not valid"))
}

fn rows_of(answers: &Answers, columns: &[Variable]) -> Vec<Row> {
    (0..answers.rows).map(|row| answers.cells[row * columns.len()..][..columns.len()].to_vec()).collect()
}

fn show_row<T: Into<Term>>(cells: impl Iterator<Item = Option<T>>) -> String {
    let shown: Vec<String> =
        cells.map(|cell| cell.map_or("-".into(), |term| prefixes().show(&term.into()))).collect();
    shown.join(" ")
}

fn show(rows: &[Row], graph: &dyn Graph) -> Vec<String> {
    rows.iter().map(|row| show_row(row.iter().map(|cell| cell.map(|id| graph.term(id))))).collect()
}

/// The rows of a query on TriG, each as its terms with spaces between them.
fn answer(source: &str, data: &str) -> Vec<String> {
    let index = index_of(&format!("{TURTLE}{data}"));
    let template = template(source);
    let answers = template.run(&index, &[], None).unwrap_or_else(|error| panic!("{source}: {error}"));
    show(&rows_of(&answers, &template.columns), &index)
}

#[test]
fn the_planned_executor_agrees_with_the_algebra() {
    let parameter = parameter_iri(0).to_string();
    let node = |name: &str| Term::from(NamedNode::new_unchecked(format!("http://example.org/{name}")));
    let arguments = [node("a"), node("b"), Literal::from(1).into()];
    let mut with_rows = 0;
    let seeds = cases(3000);
    for seed in seeds.clone() {
        let rng = &mut Rng::with_seed(seed);
        let data = dataset(rng, Range::Full);
        let has_parameter = seed % 3 == 0;
        let (source, _) = Queries::new(rng, has_parameter.then_some(&parameter)).within(Range::Full).select();
        let Some(template) = try_template(&source) else { continue };
        let index = index_of(&format!("{TURTLE}{data}"));
        let store = (seed % 8 == 0).then(|| StoreGraph::copy_of(&index).expect("a store"));
        let graph = store.as_ref().map_or(&index as &dyn Graph, |store| store);
        let is_ordered = source.rsplit('}').next().is_some_and(|tail| tail.contains("ORDER BY"));
        // One plan serves all the arguments, as it serves all the focus nodes of a constraint.
        let mut prepared = template.prepare(graph, None).expect("a plan");
        let mut has_rows = false;
        for argument in &arguments[..if has_parameter { arguments.len() } else { 1 }] {
            let given = [graph.id(argument.as_ref())];
            let evaluation = algebra::evaluate(&template.query, &template.columns, graph, &given);
            let Some(Evaluation { rows: mut expected, is_open: false }) = evaluation else { continue };
            let mut found = rows_of(&prepared.run(&given, None).expect("rows"), &template.columns);
            if !is_ordered {
                found.sort();
                expected.sort();
            }
            if found != expected {
                let context = format!("seed {seed}, with {argument}:\n{source}\n{data}");
                assert_eq!(show(&found, graph), show(&expected, graph), "{context}");
            }
            has_rows |= !found.is_empty();
        }
        with_rows += usize::from(has_rows);
    }
    println!("{with_rows} of {} queries gave rows", seeds.clone().count());
    assert!(with_rows * 4 >= seeds.count());
}

#[test]
fn the_executor_agrees_with_oxigraph_on_tame_data() {
    let mut with_rows = 0;
    let seeds = cases(2000);
    for seed in seeds.clone() {
        let rng = &mut Rng::with_seed(seed);
        // Oxigraph lets a path of no steps start only at a node of the graph, so every node is put into it.
        let data = dataset(rng, Range::Tame) + ":a :mentions :b , :c , :g .";
        let (source, _) = Queries::new(rng, None).within(Range::Tame).select();
        let Some(template) = try_template(&source) else { continue };
        let store = Store::new().expect("a store");
        store.load_from_slice(RdfFormat::Turtle, &format!("{TURTLE}{data}")).expect("valid Turtle");
        let portable = lsh_endpoint::with_portable_counts(template.query.clone());
        let query = SparqlEvaluator::new().without_optimizations().for_query(portable);
        let Ok(QueryResults::Solutions(solutions)) = query.on_store(&store).execute() else {
            panic!("{source}")
        };
        let mut expected = Vec::new();
        for solution in solutions {
            let solution = solution.expect("a solution");
            expected.push(show_row(template.columns.iter().map(|column| solution.get(column).cloned())));
        }
        let mut found = answer(&source, &data);
        found.sort();
        expected.sort();
        assert_eq!(found, expected, "seed {seed}:\n{source}\n{data}");
        with_rows += usize::from(!found.is_empty());
    }
    println!("{with_rows} of {} queries gave rows", seeds.clone().count());
    assert!(with_rows * 3 >= seeds.count());
}

#[test]
fn order_ties_equal_values_and_is_total() {
    let data = ":a :v 1.0 ; :w 2 . :b :v 01 ; :w 1 . :c :v '1a' ; :w 0 . :d :v 0.99999999999999999999 ; :w 3 . :e :w 4 .";
    let query = "SELECT ?s { ?s :w ?w OPTIONAL { ?s :v ?v } } ORDER BY ?v ?w";
    assert_eq!(answer(query, data), [":e", ":d", ":b", ":a", ":c"]);
}

#[test]
fn a_limit_keeps_the_first_rows_of_the_whole_order() {
    let data: String =
        (0..5000).map(|n| format!(":n{n} :v {} ; :w {} .", n * 7919 % 101, n * 31 % 7)).collect();
    for head in ["?s ?v", "DISTINCT ?v ?w", "DISTINCT ?w"] {
        let query = format!("SELECT {head} {{ ?s :v ?v ; :w ?w }} ORDER BY DESC(?v) (?w + 1)");
        let all = answer(&query, &data);
        assert_eq!(answer(&format!("{query} OFFSET 2 LIMIT 5"), &data), all[2..7], "{head}");
    }
}

#[test]
fn a_subquery_that_is_joined_by_a_filter_keeps_its_variables_hidden() {
    let data = ":a :p 'x' . :b :q 'x', 'y', 'z' .";
    assert_eq!(answer("SELECT ?s { ?s :p ?x { SELECT ?y { ?s :q ?y } } FILTER(?x = ?y) }", data), [":a"]);
    assert!(
        answer("SELECT ?s { ?s :p ?x { SELECT ?y ?t ?z { ?t :q ?z } } FILTER(?x = ?y) }", data).is_empty()
    );
}

#[test]
fn a_grouping_key_may_replace_a_variable() {
    let query =
        "SELECT ?k (COUNT(*) AS ?n) { { SELECT (?v AS ?k) { ?s :v ?v } } } GROUP BY (STRLEN(?k) AS ?k)";
    // A grammar may refuse the form. If it does not, the key must have its new value.
    if try_template(query).is_some() {
        assert_eq!(answer(query, ":a :v 'x', 'y' ."), ["1 2"]);
    }
}

#[test]
fn random_functions_are_called_once_for_each_solution_of_their_group() {
    let data = ":a :v 1, 2, 3 .";
    let count = |pattern: &str| answer(&format!("SELECT (COUNT(DISTINCT ?r) AS ?n) {{ {pattern} }}"), data);
    for call in ["BNODE()", "BNODE('x')", "UUID()"] {
        assert_eq!(count(&format!("?s :v ?v BIND({call} AS ?r)")), ["3"], "{call}");
        assert_eq!(count(&format!("?s :v ?v OPTIONAL {{ BIND({call} AS ?r) }}")), ["1"], "{call}");
    }
    assert_eq!(count("?s :v ?v BIND(NOW() AS ?r)"), ["1"]);
    assert_eq!(count("?s :v ?v BIND(BNODE('x') AS ?r) BIND(BNODE('x') AS ?t) FILTER(?r = ?t)"), ["3"]);
}

#[test]
fn plans_can_be_shown() {
    let program = "prefix : <http://example.org/>;
        let orders (code : string) = query { SELECT ?o { ?o :for ${code} FILTER NOT EXISTS { ?o :paid true } } ORDER BY ?o LIMIT 3 };
        query { SELECT ?c (COUNT(*) AS ?n) { ?c :code ?x . ?o :for ?y FILTER (?x = ?y) } GROUP BY ?c }";
    let output = Folder::new().with("p.lsh", program).lsh("check p.lsh --emit plans");
    output.says(
        0,
        &[
            "p.lsh:2:\n  match ?o :for $1\n  filter !EXISTS\n    EXISTS\n      match ?o :paid true\n",
            "  sort by ?o, keeping the first 3\n  stop after 3\n",
            "    match ?c :code ?x\n    look up ?y by the value of ?x\n      match ?o :for ?y\n    filter (?x = ?y)\n",
        ],
    );
}

#[test]
fn a_large_scan_gives_each_match_once() {
    // Enough for several batches, and for the work to be shared among the cores.
    let subjects = 30_000;
    let data: String = (0..subjects).map(|n| format!(":s{n} :p {} ; :q {n} .\n", n % 7)).collect();
    for modifier in ["", "LIMIT 100000"] {
        let mut rows = answer(&format!("SELECT ?s ?a ?b {{ ?s :p ?a ; :q ?b }} {modifier}"), &data);
        assert_eq!(rows.len(), subjects);
        rows.sort();
        rows.dedup();
        assert_eq!(rows.len(), subjects);
    }
}
