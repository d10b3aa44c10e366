//! Running rules on data until they add nothing.

use lsh_diagnostic::{Diagnostic, Span};
use lsh_rdf::sparql::walk::{pattern_of, pattern_of_mut};
use lsh_rdf::sparql::{ExtraGraph, Mint, Template};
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
const NEWS: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("x-lsh-rules:new");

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
struct Progress {
    /// How many derived triples there were when it last ran.
    seen: Option<usize>,
    /// The values for which it has made blank nodes, so that it does not make them again.
    served: FxHashSet<Vec<Option<TermId>>>,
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
    let (mut derived, mut log, mint) = (TripleSet::default(), Vec::new(), Mint::default());
    let mut progress: Vec<Progress> = rules.iter().map(|_| Progress::default()).collect();
    while progress.iter().any(|it| it.seen != Some(log.len())) {
        for (rule, progress) in rules.iter().zip(&mut progress) {
            let news = progress.seen.replace(log.len()).map(|seen| &log[seen..]);
            if news.is_some_and(<[_]>::is_empty) {
                continue;
            }
            let fail = |cause| ApplyError { cause, rule: rule.span };
            let graph = Overlay::on(data, &derived);
            let mut triples = run(rule, &graph, news, logic, &mint, &mut progress.served).map_err(fail)?;
            triples.sort_unstable();
            triples.dedup();
            triples.retain(|it| {
                data.matching(it.map(Some)).chain(derived.matching(it.map(Some))).next().is_none()
            });
            progress.rounds += usize::from(!triples.is_empty());
            progress.added += triples.len();
            let is_endless = progress.rounds > inventing_rounds
                || progress.added > MAX_INVENTED_TRIPLES + 10 * data.size();
            if is_endless && progress.rounds > 1 && rule.template.makes_terms() {
                return Err(fail(
                    GraphError::limit("this rule keeps making up new terms, and may never stop").into(),
                ));
            }
            lsh_memory::reserve(&mut log, triples.len()).map_err(|error| fail(error.into()))?;
            log.extend(&triples);
            if log.len() > MAX_DERIVED_TRIPLES {
                return Err(fail(
                    GraphError::limit(format!("the rules derive more than {MAX_DERIVED_TRIPLES} triples"))
                        .into(),
                ));
            }
            derived.check_room(triples.len()).map_err(|error| fail(error.into()))?;
            derived.add_new(triples);
        }
    }
    Ok(derived)
}

/// Whether `rule` gives any triple on `graph`, new or not.
pub fn fires(rule: &Rule, graph: &dyn Graph, logic: &Logic) -> bool {
    run(rule, graph, None, logic, &Mint::default(), &mut FxHashSet::default()).is_ok_and(|it| !it.is_empty())
}

/// `news` are the triples that `graph` has gained since the rule last ran on it.
fn run(
    rule: &Rule,
    graph: &dyn Graph,
    news: Option<&[[TermId; 3]]>,
    logic: &Logic,
    mint: &Mint,
    served: &mut FxHashSet<Vec<Option<TermId>>>,
) -> Result<Vec<[TermId; 3]>, Failure> {
    let mut triples = Vec::new();
    let mut construct = |template: &Template, arguments: &[TermId], extra: Option<&ExtraGraph>| {
        let mut is_due = |row: &[Option<TermId>]| {
            served.insert(row.iter().copied().chain(arguments.iter().copied().map(Some)).collect())
        };
        let made = template.construct_once(graph, arguments, extra, mint, &mut is_due)?;
        lsh_memory::reserve(&mut triples, made.len())?;
        triples.extend(made);
        Ok::<_, GraphError>(())
    };
    match (&rule.focus, news.zip(incremental(&rule.template))) {
        (Some((targets, condition)), _) => {
            let mut evaluator = Evaluator::new(logic, graph);
            for node in evaluator.targeted(targets)? {
                if evaluator.holds(*condition, node)? {
                    construct(&rule.template, &[node], None)?;
                }
            }
        }
        (None, Some((news, variants))) => {
            let news = ExtraGraph::new(graph.id(NEWS.into()), news.into());
            variants.iter().try_for_each(|variant| construct(variant, &[], Some(&news)))?;
        }
        (None, None) => construct(&rule.template, &[], None)?,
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
    let variant = |at: usize| {
        let (mut rest, mut variant) = (patterns.clone(), template.clone());
        let new = GraphPattern::Graph {
            name: NEWS.into_owned().into(),
            inner: GraphPattern::Bgp { patterns: vec![rest.remove(at)] }.into(),
        };
        *pattern_of_mut(&mut variant.query) =
            GraphPattern::Lateral { left: new.into(), right: GraphPattern::Bgp { patterns: rest }.into() };
        variant
    };
    template.query.dataset().is_none().then(|| (0..patterns.len()).map(variant).collect())
}
