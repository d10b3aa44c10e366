//! The triples that one rule gives on one graph.

use lsh_rdf::sparql::walk::{pattern_of, pattern_of_mut};
use lsh_rdf::sparql::{ExtraGraph, Mint, Template};
use lsh_rdf::{Graph, GraphError, TermId, is_resource};
use lsh_shacl::validate::{Evaluator, Failure};
use lsh_shacl::{Logic, TripleRule};
use oxrdf::NamedNodeRef;
use rustc_hash::FxHashSet;
use spargebra::algebra::GraphPattern;

use crate::Rule;
use crate::apply::MAX_DERIVED_TRIPLES;
use crate::repetition::Repetition;
use crate::rule::{Derivation, Focus};

/// The graph of the triples that a rule has not yet seen.
const DELTA: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("x-lsh-rules:new");

/// The solutions for which a rule has fired, if it must not fire for them again.
#[derive(Default)]
pub struct Served(FxHashSet<Vec<Option<TermId>>>);

impl Served {
    fn is_due(&mut self, rule: &Rule, focus: Option<TermId>, row: &[Option<TermId>]) -> bool {
        match &rule.repetition {
            Repetition::Harmless => true,
            Repetition::OnceFor(columns) => {
                self.0.insert(columns.iter().map(|&column| row[column]).chain([focus]).collect())
            }
        }
    }
}

/// Whether `rule` gives any triple on `graph`, new or not.
pub fn fires(rule: &Rule, graph: &dyn Graph, logic: &Logic) -> bool {
    let triples = derive(rule, graph, None, logic, &Mint::default(), &mut Served::default());
    triples.is_ok_and(|triples| !triples.is_empty())
}

/// `delta` is the triples that `graph` has gained since the rule last ran on it.
pub fn derive(
    rule: &Rule,
    graph: &dyn Graph,
    delta: Option<&[[TermId; 3]]>,
    logic: &Logic,
    mint: &Mint,
    served: &mut Served,
) -> Result<Vec<[TermId; 3]>, Failure> {
    let mut triples = Vec::new();
    let mut evaluator = Evaluator::new(logic, graph);
    match &rule.derivation {
        Derivation::Query(template) => {
            let mut is_due = |row: &[Option<TermId>]| served.is_due(rule, None, row);
            let mut construct = |query: &Template, extra: Option<&ExtraGraph>| {
                let made = template.construct_prepared(
                    &mut query.prepare(graph, extra)?,
                    &[],
                    extra,
                    mint,
                    &mut is_due,
                )?;
                append(&mut triples, made)
            };
            if let Some(delta) = delta
                && let Some(variants) = incremental(template)
            {
                let delta = ExtraGraph::new(graph.id(DELTA.into()), delta.into());
                for variant in variants {
                    construct(&variant, Some(&delta))?;
                }
            } else {
                construct(template, None)?;
            }
        }
        Derivation::QueryOfShape(focus, query) => {
            for node in focus_nodes(focus, &mut evaluator)? {
                let made = evaluator
                    .construct(query, node, mint, &mut |row| served.is_due(rule, Some(node), row))?;
                append(&mut triples, made)?;
            }
        }
        Derivation::Triple(focus, triple) => {
            for node in focus_nodes(focus, &mut evaluator)? {
                let made = combinations(triple, node, graph, &mut evaluator)?;
                if !made.is_empty() && served.is_due(rule, Some(node), &[]) {
                    append(&mut triples, made)?;
                }
            }
        }
    }
    Ok(triples)
}

pub fn focus_nodes(focus: &Focus, evaluator: &mut Evaluator<'_>) -> Result<Vec<TermId>, Failure> {
    let mut nodes = Vec::new();
    for node in evaluator.targeted(&focus.targets)? {
        if evaluator.holds(focus.condition, node)? {
            nodes.push(node);
        }
    }
    Ok(nodes)
}

/// As in a CONSTRUCT, a combination with a term that cannot stand in its place makes no triple.
fn combinations(
    rule: &TripleRule,
    focus: TermId,
    graph: &dyn Graph,
    evaluator: &mut Evaluator<'_>,
) -> Result<Vec<[TermId; 3]>, Failure> {
    let mut subjects = evaluator.nodes(&rule.subject, focus)?;
    subjects.retain(|&subject| is_resource(graph.term(subject)));
    let mut predicates = evaluator.nodes(&rule.predicate, focus)?;
    predicates.retain(|&predicate| graph.term(predicate).is_named_node());
    let objects = evaluator.nodes(&rule.object, focus)?;
    let mut triples = Vec::new();
    make_room(&mut triples, subjects.len().saturating_mul(predicates.len()).saturating_mul(objects.len()))?;
    for &subject in &subjects {
        for &predicate in &predicates {
            triples.extend(objects.iter().map(|&object| [subject, predicate, object]));
        }
    }
    Ok(triples)
}

fn append(triples: &mut Vec<[TermId; 3]>, more: Vec<[TermId; 3]>) -> Result<(), GraphError> {
    // Many focus nodes may give the same triples. Repeats are dropped whenever the list has to grow.
    if triples.len() + more.len() > triples.capacity() {
        triples.sort_unstable();
        triples.dedup();
        lsh_memory::reserve(triples, triples.len())?;
    }
    make_room(triples, more.len())?;
    triples.extend(more);
    Ok(())
}

fn make_room(triples: &mut Vec<[TermId; 3]>, additional: usize) -> Result<(), GraphError> {
    if triples.len().saturating_add(additional) > MAX_DERIVED_TRIPLES {
        return Err(GraphError::limit(format!("this rule derives more than {MAX_DERIVED_TRIPLES} triples")));
    }
    Ok(lsh_memory::reserve(triples, additional)?)
}

/// For a body of triples alone: the queries in which one of them matches only what is new.
fn incremental(template: &Template) -> Option<Vec<Template>> {
    let body = match pattern_of(&template.query) {
        GraphPattern::Project { inner, .. } => inner,
        body => body,
    };
    let GraphPattern::Bgp { patterns } = body else { return None };
    if template.query.dataset().is_some() {
        return None;
    }
    let mut variants = Vec::new();
    for position in 0..patterns.len() {
        let mut rest = patterns.clone();
        let new = GraphPattern::Graph {
            name: DELTA.into_owned().into(),
            inner: GraphPattern::Bgp { patterns: vec![rest.remove(position)] }.into(),
        };
        let mut variant = template.clone();
        *pattern_of_mut(&mut variant.query) =
            GraphPattern::Lateral { left: new.into(), right: GraphPattern::Bgp { patterns: rest }.into() };
        variants.push(variant);
    }
    Some(variants)
}
