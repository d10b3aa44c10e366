//! The W3C SPARQL evaluation tests, compared by their results, on the index and on a store.

use std::path::Path;

use lsh_rdf::sparql::walk::{Part, pattern_of, walk};
use lsh_rdf::sparql::{Mint, Template, parse_query, variables_of};
use lsh_rdf::xsd::normalize;
use lsh_rdf::{Graph, Index, IndexBuilder, Prefixes, owned_triples};
use lsh_runtime::internal::StoreGraph;
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};
use oxrdf::graph::CanonicalizationAlgorithm;
use oxrdf::vocab::rdf;
use oxrdf::{BlankNode, Literal, NamedNode, Term, Triple};
use spargebra::Query;
use spargebra::algebra::{GraphPattern, QueryDataset};

use crate::manifest::{MF, each_entry, file_of, value, values};
use crate::support::{public_data, read};

const QT: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-query#";
const RS: &str = "http://www.w3.org/2001/sw/DataAccess/tests/result-set#";

/// Tests that give another result on a store, by the end of their IRIs. The index has no exceptions.
struct Exception {
    tests: &'static [&'static str],
    reason: &'static str,
}

const EXCEPTIONS: &[Exception] = &[
    Exception {
        tests: &["open-eq-01", "eq-graph-1", "eq-graph-2"],
        reason: "a store finds a number in a triple pattern under any spelling",
    },
    Exception {
        tests: &["dawg-str-1", "dawg-str-2"],
        reason: "`STR` sees the spelling that the store has given a number",
    },
    Exception {
        tests: &[
            "sameTerm-simple",
            "sameTerm-eq",
            "sameTerm-not-eq",
            "eq-2-1",
            "eq-2-2",
            "no-distinct-1",
            "distinct-1",
            "no-distinct-9",
            "distinct-9",
        ],
        reason: "a store keeps several spellings of a number as one term",
    },
];

type Row = Vec<(String, Term)>;

enum Outcome {
    Boolean(bool),
    Rows(Vec<Row>),
    Triples(Vec<Triple>),
}

fn triples_in(file: &Path) -> Vec<Triple> {
    let is_xml = file.extension().is_some_and(|extension| extension == "rdf");
    let parser = RdfParser::from_format(if is_xml { RdfFormat::RdfXml } else { RdfFormat::Turtle })
        .rename_blank_nodes()
        .with_base_iri(format!("file://{}", file.display()))
        .expect("a valid base");
    parser.for_slice(&read(file)).map(|quad| quad.expect("valid RDF").into()).collect()
}

fn expected_in(file: &Path) -> Outcome {
    let extension = file.extension().and_then(|extension| extension.to_str()).expect("an extension");
    if !["srx", "srj"].contains(&extension) {
        return result_set(triples_in(file));
    }
    let text = read(file);
    let format = QueryResultsFormat::from_extension(extension).expect("a format");
    match QueryResultsParser::from_format(format).for_slice(&text).expect("valid results") {
        SliceQueryResultsParserOutput::Boolean(holds) => Outcome::Boolean(holds),
        SliceQueryResultsParserOutput::Solutions(solutions) => {
            let mut rows = Vec::new();
            for solution in solutions {
                let solution = solution.expect("a valid solution");
                rows.push(solution.iter().map(|(name, term)| (name.as_str().into(), term.clone())).collect());
            }
            Outcome::Rows(rows)
        }
    }
}

/// Reads the vocabulary in which the older tests give rows. Other triples are the result of a CONSTRUCT.
fn result_set(triples: Vec<Triple>) -> Outcome {
    let graph: oxrdf::Graph = triples.iter().collect();
    let class = NamedNode::new_unchecked(format!("{RS}ResultSet"));
    let Some(set) = graph.subject_for_predicate_object(rdf::TYPE, &class) else {
        return Outcome::Triples(triples);
    };
    let set = Term::from(set.into_owned());
    let text = |subject: &Term, name: &str| match value(&graph, subject, RS, name) {
        Some(Term::Literal(literal)) => Some(literal.value().to_owned()),
        _ => None,
    };
    if let Some(holds) = text(&set, "boolean") {
        return Outcome::Boolean(holds == "true");
    }
    let mut solutions = values(&graph, &set, RS, "solution");
    solutions.sort_by_key(|solution| {
        text(solution, "index").map(|index| index.parse::<usize>().expect("a number"))
    });
    let binding = |node: Term| {
        (text(&node, "variable").expect("a variable"), value(&graph, &node, RS, "value").expect("a value"))
    };
    let row = |solution: &Term| values(&graph, solution, RS, "binding").into_iter().map(binding).collect();
    Outcome::Rows(solutions.iter().map(row).collect())
}

#[derive(Clone, Copy)]
struct Comparison {
    is_ordered: bool,
    /// `REDUCED` may drop any number of repeats.
    ignores_repeats: bool,
    respell: fn(Term) -> Term,
}

impl Comparison {
    /// The outcome as a graph with canonical blank nodes, one triple on each line.
    fn canonical(self, outcome: &Outcome) -> Vec<String> {
        let mut graph = oxrdf::Graph::new();
        match outcome {
            Outcome::Boolean(holds) => return vec![holds.to_string()],
            Outcome::Triples(triples) => {
                graph.extend(
                    triples.iter().cloned().map(|it| Triple { object: (self.respell)(it.object), ..it }),
                );
            }
            Outcome::Rows(rows) => {
                let mut seen = Vec::new();
                for (position, row) in rows.iter().enumerate() {
                    let mut row = row.clone();
                    row.sort_by(|a, b| a.0.cmp(&b.0));
                    if self.ignores_repeats && seen.contains(&row) {
                        continue;
                    }
                    // Repeated rows are numbered, which spares canonicalisation from trying each order of them.
                    let repeats = seen.iter().filter(|earlier| **earlier == row).count();
                    let number = Literal::from(if self.is_ordered { position } else { repeats } as i64);
                    let node = BlankNode::default();
                    graph.insert(&Triple::new(node.clone(), rdf::VALUE, number));
                    for (name, term) in &row {
                        let predicate = NamedNode::new_unchecked(format!("variable:{name}"));
                        graph.insert(&Triple::new(node.clone(), predicate, (self.respell)(term.clone())));
                    }
                    seen.push(row);
                }
            }
        }
        graph.canonicalize(CanonicalizationAlgorithm::Unstable);
        let mut lines: Vec<String> = graph.iter().map(|triple| triple.to_string()).collect();
        lines.sort();
        lines
    }
}

fn as_stored(term: Term) -> Term {
    normalize(term.as_ref())
}

/// The standard leaves the spelling of a computed value open, but not its datatype.
fn in_usual_spelling(term: Term) -> Term {
    match (&term, normalize(term.as_ref())) {
        (Term::Literal(written), Term::Literal(stored)) if written.language().is_none() => {
            Literal::new_typed_literal(stored.value(), written.datatype()).into()
        }
        _ => term,
    }
}

/// Loads the test's files. lsh's default graph is the union of all graphs, so with named ones the query gets a `FROM`.
fn load(data: &[Term], named: &[Term], query: &mut Query) -> Index {
    let (Query::Select { dataset, .. }
    | Query::Ask { dataset, .. }
    | Query::Construct { dataset, .. }
    | Query::Describe { dataset, .. }) = query;
    let iri = |term: &Term| NamedNode::try_from(term.clone()).expect("an IRI");
    if dataset.is_none() && !named.is_empty() {
        let default = data.iter().map(iri).collect();
        *dataset = Some(QueryDataset { default, named: Some(named.iter().map(iri).collect()) });
    }
    let mut files: Vec<NamedNode> = match dataset {
        Some(dataset) => dataset.default.iter().chain(dataset.named.iter().flatten()).cloned().collect(),
        None => data.iter().map(iri).collect(),
    };
    files.sort();
    files.dedup();
    let mut builder = IndexBuilder::default();
    for file in files.into_iter().map(Term::from) {
        for Triple { subject, predicate, object } in triples_in(&file_of(&file)) {
            let triple = [subject.as_ref().into(), predicate.as_ref().into(), object.as_ref()];
            builder.insert(triple, dataset.as_ref().map(|_| file.as_ref()));
        }
    }
    builder.build()
}

fn run(query: &Query, graph: &dyn Graph) -> Outcome {
    let mut columns = Vec::new();
    match query {
        Query::Construct { template, .. } => columns = variables_of(template),
        _ => pattern_of(query).on_in_scope_variable(|variable| columns.push(variable.clone())),
    }
    let template = Template { query: query.clone(), columns };
    if template.gives_graph() {
        let triples = template.construct(graph, &[], None, &Mint::default()).expect("triples");
        return Outcome::Triples(owned_triples(graph, triples.into_iter()));
    }
    let answers = template.run(graph, &[], None).expect("rows");
    if template.is_ask() {
        return Outcome::Boolean(answers.rows > 0);
    }
    let mut rows = vec![Row::new(); answers.rows];
    for (position, cell) in answers.cells.iter().enumerate() {
        let width = template.columns.len();
        if let Some(id) = *cell {
            let name = template.columns[position % width].as_str().into();
            rows[position / width].push((name, graph.term(id).into_owned()));
        }
    }
    Outcome::Rows(rows)
}

fn comparison_for(query: &Query, is_store: bool) -> Comparison {
    let mut comparison = Comparison { is_ordered: false, ignores_repeats: false, respell: |term| term };
    let mut top = pattern_of(query);
    while let GraphPattern::Slice { inner, .. }
    | GraphPattern::Distinct { inner }
    | GraphPattern::Reduced { inner }
    | GraphPattern::Project { inner, .. } = top
    {
        comparison.ignores_repeats |= matches!(top, GraphPattern::Reduced { .. });
        top = inner;
    }
    comparison.is_ordered = matches!(top, GraphPattern::OrderBy { .. });
    walk(&mut top.clone(), &mut |part| {
        if let Part::Pattern(GraphPattern::Extend { .. }) = part {
            comparison.respell = in_usual_spelling;
        }
    });
    if is_store {
        comparison.respell = as_stored;
    }
    comparison
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn the_evaluation_tests_give_the_expected_results() {
    let root = public_data("w3c-sparql");
    let mut problems = Vec::new();
    let mut passed = [0, 0];
    let mut total = 0;
    for manifest in ["sparql10/manifest.ttl", "sparql11/manifest-sparql11-query.ttl"] {
        each_entry(&root.join(manifest), &mut |manifest, entry| {
            let Some(action) = value(manifest, entry, MF, "action") else { return };
            let Some(file) = value(manifest, &action, QT, "query").map(|iri| file_of(&iri)) else { return };
            let expected = expected_in(&file_of(&value(manifest, entry, MF, "result").expect("a result")));
            let base = format!("file://{}", file.display());
            total += 1;
            let mut query = match parse_query(&read(&file), &Prefixes::default(), Some(&base)) {
                Ok(query) => query,
                Err(error) => return problems.push(format!("{entry}: {error}")),
            };
            let named = values(manifest, &action, QT, "graphData");
            let index = load(&values(manifest, &action, QT, "data"), &named, &mut query);
            let store = StoreGraph::copy_of(&index).expect("a store");
            let name = entry.to_string();
            for (is_store, graph) in [(false, &index as &dyn Graph), (true, &store)] {
                let comparison = comparison_for(&query, is_store);
                let agrees = comparison.canonical(&run(&query, graph)) == comparison.canonical(&expected);
                let exception = EXCEPTIONS.iter().find(|exception| {
                    let is_listed = exception.tests.iter().any(|test| name.ends_with(&format!("#{test}>")));
                    is_listed && is_store
                });
                let engine = if is_store { "a store" } else { "the index" };
                match exception {
                    None if agrees => passed[usize::from(is_store)] += 1,
                    None => problems.push(format!("{name} fails on {engine}")),
                    Some(exception) if agrees => {
                        problems.push(format!("{name} passes on {engine}, although {}", exception.reason));
                    }
                    Some(_) => {}
                }
            }
        });
    }
    println!("of {total} tests, {} pass on the index and {} on a store", passed[0], passed[1]);
    assert!(problems.is_empty(), "{}", problems.join("\n"));
    assert!(total > 500);
}
