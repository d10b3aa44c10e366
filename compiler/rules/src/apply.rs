//! Running rules on data until they add nothing.

use lsh_diagnostic::{Diagnostic, Span};
use lsh_rdf::sparql::walk::{pattern_of, pattern_of_mut};
use lsh_rdf::sparql::{ExtraGraph, Mint, Prepared, Template};
use lsh_rdf::{Graph, GraphError, Index, Overlay, TermId, TripleSet};
use lsh_shacl::Logic;
use lsh_shacl::validate::{Evaluator, Failure};
use oxrdf::NamedNodeRef;
use rustc_hash::FxHashSet;
use spargebra::algebra::GraphPattern;

use crate::Rule;

/// A rule that makes up terms may never stop. It may add triples this many times,
const MAX_INVENTING_ROUNDS: usize = 500;
/// and this many of them, and ten for each triple of the data.
const MAX_INVENTED_TRIPLES: usize = 200_000;
const MAX_DERIVED_TRIPLES: usize = 50_000_000;

/// The graph of the triples that a rule has not yet seen.
const DELTA: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("x-lsh-rules:new");

#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct ApplyError {
    cause: Failure,
    rule: Span,
}

impl ApplyError {
    pub fn diagnostic(&self) -> Diagnostic {
        self.cause.diagnostic().at(self.rule, "while applying this rule")
    }
}

/// What one rule has done so far.
#[derive(Default)]
struct RuleState {
    /// How many derived triples there were when it last ran.
    seen: Option<usize>,
    /// The solutions for which it has made blank nodes, so that it does not make them again.
    served: FxHashSet<Vec<Option<TermId>>>,
    /// How many times it has added triples.
    rounds: usize,
    added: usize,
}

/// The triples that `rules` add to `data`. The rules take turns, in order.
pub fn apply(rules: &[Rule], data: &Index, logic: &Logic) -> Result<TripleSet, ApplyError> {
    apply_within(rules, data, logic, MAX_INVENTING_ROUNDS)
}

pub fn apply_within(
    rules: &[Rule],
    data: &Index,
    logic: &Logic,
    inventing_rounds: usize,
) -> Result<TripleSet, ApplyError> {
    let mut closure = Closure {
        data,
        logic,
        inventing_rounds,
        derived: TripleSet::default(),
        log: Vec::new(),
        mint: Mint::default(),
    };
    let mut states: Vec<RuleState> = rules.iter().map(|_| RuleState::default()).collect();
    let mut has_run = true;
    while has_run {
        has_run = false;
        for (rule, state) in rules.iter().zip(&mut states) {
            if state.seen != Some(closure.log.len()) {
                closure.take_turn(rule, state).map_err(|cause| ApplyError { cause, rule: rule.span })?;
                has_run = true;
            }
        }
    }
    Ok(closure.derived)
}

/// The data, and what has been derived from it so far.
struct Closure<'a> {
    data: &'a Index,
    logic: &'a Logic,
    inventing_rounds: usize,
    derived: TripleSet,
    /// The derived triples in the order in which they came.
    log: Vec<[TermId; 3]>,
    mint: Mint,
}

impl Closure<'_> {
    fn take_turn(&mut self, rule: &Rule, state: &mut RuleState) -> Result<(), Failure> {
        let delta = state.seen.map(|seen| &self.log[seen..]);
        state.seen = Some(self.log.len());
        let graph = Overlay::on(self.data, &self.derived);
        let mut triples = run(rule, &graph, delta, self.logic, &self.mint, &mut state.served)?;
        triples.sort_unstable();
        triples.dedup();
        triples.retain(|triple| {
            let pattern = triple.map(Some);
            self.data.matching(pattern).chain(self.derived.matching(pattern)).next().is_none()
        });
        state.rounds += usize::from(!triples.is_empty());
        state.added += triples.len();
        let is_endless = state.rounds > self.inventing_rounds
            || state.added > MAX_INVENTED_TRIPLES + 10 * self.data.size();
        if is_endless && state.rounds > 1 && rule.template.makes_terms() {
            return Err(GraphError::limit("this rule keeps making up new terms, and may never stop").into());
        }
        lsh_memory::reserve(&mut self.log, triples.len())?;
        self.log.extend(&triples);
        if self.log.len() > MAX_DERIVED_TRIPLES {
            return Err(GraphError::limit(format!(
                "the rules derive more than {MAX_DERIVED_TRIPLES} triples"
            ))
            .into());
        }
        self.derived.check_room(triples.len())?;
        self.derived.add_new(triples);
        Ok(())
    }
}

/// Whether `rule` gives any triple on `graph`, new or not.
pub fn fires(rule: &Rule, graph: &dyn Graph, logic: &Logic) -> bool {
    let triples = run(rule, graph, None, logic, &Mint::default(), &mut FxHashSet::default());
    triples.is_ok_and(|triples| !triples.is_empty())
}

/// `delta` is the triples that `graph` has gained since the rule last ran on it.
fn run(
    rule: &Rule,
    graph: &dyn Graph,
    delta: Option<&[[TermId; 3]]>,
    logic: &Logic,
    mint: &Mint,
    served: &mut FxHashSet<Vec<Option<TermId>>>,
) -> Result<Vec<[TermId; 3]>, Failure> {
    let mut triples = Vec::new();
    let mut construct = |prepared: &mut Prepared<'_>, arguments: &[TermId], extra: Option<&ExtraGraph>| {
        let mut is_due = |row: &[Option<TermId>]| {
            served.insert(row.iter().copied().chain(arguments.iter().copied().map(Some)).collect())
        };
        let made = rule.template.construct_prepared(prepared, arguments, extra, mint, &mut is_due)?;
        lsh_memory::reserve(&mut triples, made.len())?;
        triples.extend(made);
        Ok::<_, GraphError>(())
    };
    if let Some((targets, condition)) = &rule.focus {
        let mut evaluator = Evaluator::new(logic, graph);
        let mut focus_nodes = Vec::new();
        for node in evaluator.targeted(targets)? {
            if evaluator.holds(*condition, node)? {
                focus_nodes.push(node);
            }
        }
        if !focus_nodes.is_empty() {
            let mut prepared = rule.template.prepare(graph, None)?;
            for node in focus_nodes {
                construct(&mut prepared, &[node], None)?;
            }
        }
    } else if let Some(delta) = delta
        && let Some(variants) = incremental(&rule.template)
    {
        let delta = ExtraGraph::new(graph.id(DELTA.into()), delta.into());
        for variant in variants {
            construct(&mut variant.prepare(graph, Some(&delta))?, &[], Some(&delta))?;
        }
    } else {
        construct(&mut rule.template.prepare(graph, None)?, &[], None)?;
    }
    Ok(triples)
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
