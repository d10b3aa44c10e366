//! Random queries give the same answers in batches as one by one.

use std::ops;
use std::sync::Mutex;
use std::time::Duration;

use fastrand::Rng;
use lsh_endpoint::{Client, Dialect, Endpoint, Predicates, Workload};
use lsh_rdf::sparql::syntax::print_query;
use lsh_rdf::sparql::walk::pattern_of;
use lsh_rdf::sparql::{Answers, Batches, Server, Template, parameter_iri, parse_query};
use lsh_rdf::{ActiveGraph, Graph, GraphError, Index, Prefixes, QuadIter, TermId};
use oxrdf::{Literal, NamedNode, Term, TermRef, Variable};
use spargebra::Query;

use crate::mock::{Habits, Mock};
use crate::random::queries::{Queries, Range, dataset};
use crate::random::{algebra, pick};
use crate::support::{TURTLE, cases, index_of};

const QUERIES_FOR_A_GRAPH: u64 = 20;

/// Passes queries on to the server of a graph, or evaluates their text if the graph has none.
struct Relay<'a> {
    graph: &'a dyn Graph,
    refuses_joins: bool,
    /// The batches that have been answered.
    batches: Mutex<Vec<String>>,
}

fn is_join(text: &str) -> bool {
    text.contains("?lsh_call") && !text.contains("AS ?lsh_call)")
}

impl Graph for Relay<'_> {
    fn id(&self, term: TermRef<'_>) -> TermId {
        self.graph.id(term)
    }

    fn term(&self, id: TermId) -> TermRef<'_> {
        self.graph.term(id)
    }

    fn quads(&self, pattern: [Option<TermId>; 3], scope: ActiveGraph) -> QuadIter<'_> {
        self.graph.quads(pattern, scope)
    }

    fn server(&self) -> Option<&dyn Server> {
        Some(self)
    }
}

impl Server for Relay<'_> {
    fn answer(&self, query: &Query, columns: &[Variable]) -> Result<Answers, GraphError> {
        let text = print_query(query);
        if self.refuses_joins && is_join(&text) {
            return Err(GraphError::refusal("no joins"));
        }
        let answers = match self.graph.server() {
            Some(server) => server.answer(query, columns)?,
            None => {
                let query = parse_query(&text, &Prefixes::default(), None).map_err(GraphError::refusal)?;
                Template { query, columns: columns.into() }.run(self.graph, &[], None)?
            }
        };
        if text.contains("?lsh_call") {
            self.batches.lock().expect("no panic").push(text);
        }
        Ok(answers)
    }

    fn is_fragile(&self) -> bool {
        self.graph.server().is_some_and(Server::is_fragile)
    }

    fn has_everything(&self) -> bool {
        true
    }

    fn forget(&self) {}
}

/// A query with up to two parameters. It is ordered only by keys that leave no ties.
fn random_query(rng: &mut Rng, range: Range) -> String {
    let (mut source, columns) = Queries::new(rng, Some("%")).within(range).select();
    let start = pick(rng, &["% :p ?x .", "% :q ?y .", "?x :p % .", "% :p [ :q ?z ] .", "% :p* ?x .", ""]);
    source = source.replacen("WHERE {", &format!("WHERE {{ {start}"), 1);
    for subject in ["?x :p", "?y :p", "?x :q", "?z :q"] {
        if rng.u8(..3) == 0 {
            source = source.replace(subject, &format!("%{}", &subject[2..]));
        }
    }
    match rng.u8(..8) {
        0 => source = format!("ASK {{ {source} }}"),
        1 | 2 if range == Range::Tame => {
            source += " ORDER BY";
            for column in columns {
                source += &format!(" {}(STR(?{column})) LANG(?{column})", pick(rng, &["ASC", "DESC"]));
            }
            source += pick(rng, &["", " LIMIT 1", " LIMIT 2 OFFSET 1"]);
        }
        _ => {}
    }
    while source.contains('%') {
        source = source.replacen('%', &parameter_iri(rng.usize(..3) / 2).to_string(), 1);
    }
    source
}

fn random_calls(rng: &mut Rng) -> Vec<[Term; 2]> {
    let node = |name| Term::from(NamedNode::new_unchecked(format!("http://example.org/{name}")));
    let english = |text| Term::from(Literal::new_language_tagged_literal_unchecked(text, "en"));
    let mut terms: Vec<Term> = ["a", "b", "c", "g", "absent"].map(node).into();
    if rng.bool() {
        terms.extend(
            [Literal::from(1), Literal::from(2), Literal::from(3), "x".into(), "y".into()].map(Term::from),
        );
        terms.extend([english("x"), english("y")]);
    }
    let shared = pick(rng, &terms);
    let is_shared = rng.bool();
    let mut calls = Vec::new();
    for first in &terms {
        calls.push([first.clone(), if is_shared { shared.clone() } else { pick(rng, &terms) }]);
    }
    calls
}

fn shown(answers: &Answers, graph: &dyn Graph, is_ordered: bool) -> Vec<String> {
    let width = answers.cells.len() / answers.rows.max(1);
    let show = |cell: &Option<TermId>| cell.map_or("-".into(), |id| graph.term(id).to_string());
    let mut rows = Vec::new();
    for row in 0..answers.rows {
        rows.push(answers.cells[row * width..][..width].iter().map(show).collect::<Vec<_>>().join(" "));
    }
    if !is_ordered {
        rows.sort();
    }
    rows
}

/// How much a comparison has covered.
#[derive(Debug, Default)]
struct Tally {
    joins: usize,
    unions: usize,
    calls_with_rows: usize,
}

/// `None` if the query is not valid, as when it binds a variable twice.
fn template_of(source: &str) -> Option<Template> {
    let mut prefixes = Prefixes::standard();
    prefixes.declare("", "http://example.org/");
    let query = parse_query(source, &prefixes, None).ok()?;
    let mut columns = Vec::new();
    if !matches!(query, Query::Ask { .. }) {
        pattern_of(&query).on_in_scope_variable(|variable| columns.push(variable.clone()));
    }
    Some(Template { query, columns })
}

fn ids(call: &[Term; 2], graph: &dyn Graph) -> [TermId; 2] {
    call.each_ref().map(|term| graph.id(term.as_ref()))
}

/// Compares one query on `graph`, which has the triples of `index`.
fn compare(seed: u64, range: Range, index: &Index, graph: &dyn Graph, tally: &mut Tally) {
    let rng = &mut Rng::with_seed(seed);
    let source = random_query(rng, range);
    let Some(template) = template_of(&source) else { return };
    let is_ordered = source.rsplit('}').next().is_some_and(|tail| tail.contains("ORDER BY"));
    let relay = Relay { graph, refuses_joins: seed.is_multiple_of(4), batches: Mutex::default() };
    let calls = random_calls(rng);

    let batches = Batches::default();
    let mut prepared = template.prepare(&relay, None).expect("a query").in_batches(Some(&batches));
    let run_all = |(): &mut ()| calls.iter().map(|call| prepared.run(&ids(call, graph), None)).collect();
    let outcomes: Vec<_> = batches.in_rounds(&relay, &mut (), run_all, |()| {});
    let sent = relay.batches.lock().expect("no panic").clone();
    if sent.is_empty() {
        return;
    }
    tally.joins += sent.iter().filter(|text| is_join(text)).count();
    tally.unions += sent.iter().filter(|text| !is_join(text)).count();

    for (call, outcome) in calls.iter().zip(outcomes) {
        let Ok(single) = template.run(&relay, &ids(call, graph), None) else { continue };
        let single = shown(&single, graph, is_ordered);
        let batched =
            shown(&outcome.unwrap_or_else(|error| panic!("seed {seed}: {error}")), graph, is_ordered);
        tally.calls_with_rows += usize::from(!single.is_empty());
        if batched == single {
            continue;
        }
        let arguments = ids(call, index);
        let evaluation = algebra::evaluate(&template.query, &template.columns, index, &arguments);
        let is_open = evaluation.is_none_or(|evaluation| evaluation.is_open);
        // A fragile server gets some single calls wrong too, and a batch need not be wrong in the same way.
        let standard = shown(&template.run(index, &arguments, None).expect("rows"), index, is_ordered);
        if !is_open && (single == standard || !relay.is_fragile()) {
            let [first, second] = call;
            assert_eq!(
                batched,
                single,
                "seed {seed}, with {first} and {second}:\n{source}\n{}",
                sent.join("\n")
            );
        }
    }
}

fn open(url: &str) -> Endpoint {
    let client = Client::new(url, None, Duration::from_secs(60), None).expect("a URL");
    let dialect = Dialect::of(&client).expect("a server");
    let workload = Workload {
        normalizes: false,
        read: Predicates::Any,
        surveyed: Predicates::Only(Vec::new()),
        has_queries: true,
        has_intricate_queries: true,
        is_one_query: false,
    };
    Endpoint::open(client, dialect, workload, std::iter::empty()).expect("an endpoint")
}

/// Compares on random graphs. `serve` puts one on a server, and gives its URL.
pub fn batches_agree(seeds: ops::Range<u64>, range: Range, serve: Option<&dyn Fn(&str) -> String>) {
    let mut tally = Tally::default();
    for first in seeds.step_by(QUERIES_FOR_A_GRAPH as usize) {
        let data = dataset(&mut Rng::with_seed(!first), range);
        let index = index_of(&format!("{TURTLE}{data}"));
        let endpoint = serve.map(|serve| open(&serve(&data)));
        let graph = endpoint.as_ref().map_or(&index as &dyn Graph, |endpoint| endpoint);
        for seed in first..first + QUERIES_FOR_A_GRAPH {
            compare(seed, range, &index, graph, &mut tally);
        }
    }
    println!("{tally:?}");
    assert!(tally.joins > 0 && tally.unions > 0 && tally.calls_with_rows > 0, "{tally:?}");
}

#[test]
fn the_rewritings_keep_the_answers_of_any_query() {
    batches_agree(cases(1000), Range::Full, None);
}

#[test]
fn batches_agree_on_the_mock() {
    batches_agree(cases(100), Range::Tame, Some(&|data| Mock::start(data, Habits::default()).url));
}
