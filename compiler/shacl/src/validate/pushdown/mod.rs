//! Validation on a server: queries find the nodes that *may* fail, and only those are validated here.
//!
//! Servers differ on ill-formed literals, regular expressions and much else. So each formula has two
//! translations, a sufficient condition and a necessary one, and what is in doubt is left to the validator.
//!
//! The work takes three rounds of queries, and those of one round are independent. The first counts the nodes of each
//! target. The second counts the triples that a large target would have scanned. The third searches for faults.

mod condition;
mod search;
mod terms;
mod translate;

use indexmap::IndexSet;
use lsh_rdf::sparql::{Answers, Server, parse_query};
use lsh_rdf::xsd::{Number, Value};
use lsh_rdf::{GraphError, Prefixes, TermId};
use oxrdf::Variable;
use rustc_hash::FxHashMap;
use search::{Plans, plans, searches};
use spargebra::Query;
use translate::Translator;

use super::{Evaluator, Failure};
use crate::{Formula, Target};

/// With fewer targeted nodes, a scan could not save what it costs to ask how long it is.
const MIN_NODES_FOR_SCAN: usize = 500;
/// A server scans about this many triples in the time of one look-up.
const TRIPLES_PER_LOOK_UP: usize = 5;

/// That every node of `targets` meets `formula`.
pub(super) struct Demand<'a> {
    pub targets: &'a [Target],
    pub formula: Formula,
}

pub(super) struct Candidates {
    /// The targeted nodes, apart from some that meet the demand.
    pub nodes: Vec<TermId>,
    /// How many nodes are targeted. One that both the server and lsh select counts twice.
    pub targeted: usize,
}

/// The work for one demand.
struct Job {
    /// The nodes of the targets that no pattern selects.
    found_here: Vec<TermId>,
    /// The pattern for the nodes of the other targets, if there are any.
    targeted: Option<String>,
    /// How many nodes that pattern has.
    size: usize,
    plans: Vec<Plans>,
}

/// For each pattern that was asked about, the values of the query's one column, or the server's refusal.
type Replies = FxHashMap<String, Result<Vec<TermId>, GraphError>>;

impl Evaluator<'_> {
    /// The nodes to validate for each of `demands`. Without a server, those are all its targeted nodes.
    pub(super) fn candidates(&mut self, demands: &[Demand<'_>]) -> Result<Vec<Candidates>, Failure> {
        let mut candidates = Vec::new();
        let Some(server) = self.graph.server() else {
            for demand in demands {
                let nodes = self.targeted(demand.targets)?;
                candidates.push(Candidates { targeted: nodes.len(), nodes });
            }
            return Ok(candidates);
        };
        let jobs = self.jobs(server, demands)?;
        let chosen = self.choose_plans(server, &jobs)?;
        let mut replies = ask_each(server, chosen.iter().flatten(), "this", nodes_query)?;
        for (job, patterns) in jobs.into_iter().zip(chosen) {
            let mut nodes = self.found_on_server(server, &job, &patterns, &mut replies)?;
            nodes.extend(&job.found_here);
            nodes.sort_unstable();
            nodes.dedup();
            candidates.push(Candidates { nodes, targeted: job.size + job.found_here.len() });
        }
        Ok(candidates)
    }

    fn jobs(&mut self, server: &dyn Server, demands: &[Demand<'_>]) -> Result<Vec<Job>, Failure> {
        let mut jobs = Vec::new();
        for demand in demands {
            let mut here = Vec::new();
            let mut patterns = Vec::new();
            for &target in demand.targets {
                match Translator::new(self).target("?this", target)? {
                    Some(pattern) => patterns.push(pattern.text),
                    None => here.push(target),
                }
            }
            let targeted = (!patterns.is_empty()).then(|| union(&patterns));
            let found_here = self.in_batches(|evaluator| evaluator.targeted(&here))?;
            jobs.push(Job { found_here, targeted, size: 0, plans: Vec::new() });
        }
        let sizes = ask_each(server, jobs.iter().flat_map(|job| &job.targeted), "count", |pattern| {
            format!("SELECT (COUNT(DISTINCT ?this) AS ?count) WHERE {{ {pattern} }}")
        })?;
        for (job, demand) in jobs.iter_mut().zip(demands) {
            let Some(targeted) = &job.targeted else { continue };
            job.size = self.count_in(&sizes[targeted])?;
            if job.size == 0 {
                continue;
            }
            let searches = searches(self, demand.formula);
            for &target in demand.targets {
                job.plans.extend(plans(self, &searches, target)?);
            }
        }
        Ok(jobs)
    }

    /// For each job, the patterns that find its candidates.
    fn choose_plans(&self, server: &dyn Server, jobs: &[Job]) -> Result<Vec<Vec<String>>, Failure> {
        let longest_scan = |job: &Job| job.size.saturating_mul(TRIPLES_PER_LOOK_UP);
        // Counting stops where no job would scan any more.
        let mut limits: FxHashMap<&str, usize> = FxHashMap::default();
        let mut scanned = Vec::new();
        for job in jobs.iter().filter(|job| job.size >= MIN_NODES_FOR_SCAN) {
            for pattern in job.plans.iter().flat_map(|plans| &plans.by_scan).flat_map(|scan| &scan.scanned) {
                let limit = limits.entry(pattern).or_default();
                *limit = longest_scan(job).max(*limit);
                scanned.push(pattern);
            }
        }
        let lengths = ask_each(server, scanned.into_iter(), "count", |pattern| {
            let limit = limits[pattern];
            format!("SELECT (COUNT(*) AS ?count) WHERE {{ SELECT * WHERE {{ {pattern} }} LIMIT {limit} }}")
        })?;
        let mut chosen = Vec::new();
        for job in jobs {
            let is_short = |pattern: &String| {
                job.size >= MIN_NODES_FOR_SCAN
                    && self.count_in(&lengths[pattern]).is_ok_and(|length| length < longest_scan(job))
            };
            let mut patterns = Vec::new();
            for plans in &job.plans {
                patterns.push(match &plans.by_scan {
                    Some(scan) if scan.scanned.iter().all(is_short) => scan.pattern.clone(),
                    _ => plans.by_look_ups.clone(),
                });
            }
            chosen.push(patterns);
        }
        Ok(chosen)
    }

    /// The nodes that `patterns` have found for `job`.
    fn found_on_server(
        &self,
        server: &dyn Server,
        job: &Job,
        patterns: &[String],
        replies: &mut Replies,
    ) -> Result<Vec<TermId>, Failure> {
        let Some(targeted) = &job.targeted else { return Ok(Vec::new()) };
        // A server may turn down an intricate query, and still answer the plain ones that replace it.
        if patterns.iter().any(|pattern| replies[pattern].is_err()) {
            if !replies.contains_key(targeted) {
                replies.insert(targeted.clone(), select(server, &nodes_query(targeted)));
            }
            return Ok(replies[targeted].clone()?);
        }
        Ok(patterns.iter().flat_map(|pattern| replies[pattern].iter().flatten()).copied().collect())
    }

    fn count_in(&self, reply: &Result<Vec<TermId>, GraphError>) -> Result<usize, GraphError> {
        if let [count] = reply.clone()?[..]
            && let Value::Number(Number::Integer(count)) = Value::of_term(self.graph.term(count))
            && let Ok(count) = usize::try_from(count)
        {
            return Ok(count);
        }
        Err(GraphError::new("the endpoint does not say how many nodes a target has"))
    }
}

fn union(patterns: &[String]) -> String {
    match patterns {
        [only] => only.clone(),
        _ => format!("{{ {} }}", patterns.join(" } UNION { ")),
    }
}

fn nodes_query(pattern: &str) -> String {
    format!("SELECT DISTINCT ?this WHERE {{ {pattern} }}")
}

/// Sends the `query` about each of `patterns`, once. Only a refusal is left for the caller to handle.
fn ask_each<'a>(
    server: &dyn Server,
    patterns: impl Iterator<Item = &'a String>,
    column: &str,
    query: impl Fn(&str) -> String,
) -> Result<Replies, GraphError> {
    let mut replies = Replies::default();
    let mut asked = Vec::new();
    let mut queries = Vec::new();
    for pattern in patterns.collect::<IndexSet<_>>() {
        match parse(&query(pattern)) {
            Ok(query) => {
                asked.push(pattern);
                queries.push(query);
            }
            Err(refusal) => drop(replies.insert(pattern.clone(), Err(refusal))),
        }
    }
    for (pattern, answer) in
        asked.into_iter().zip(server.answer_all(&queries, &[Variable::new_unchecked(column)]))
    {
        let reply = match answer {
            Err(error) if !error.is_refusal => return Err(error),
            answer => answer.map(values),
        };
        replies.insert(pattern.clone(), reply);
    }
    Ok(replies)
}

/// The values of `?this` in `query`.
pub(super) fn select(server: &dyn Server, query: &str) -> Result<Vec<TermId>, GraphError> {
    server.answer(&parse(query)?, &[Variable::new_unchecked("this")]).map(values)
}

/// A query beyond lsh's own limits counts as refused.
fn parse(query: &str) -> Result<Query, GraphError> {
    parse_query(query, &Prefixes::default(), None).map_err(GraphError::refusal)
}

fn values(answers: Answers) -> Vec<TermId> {
    answers.cells.into_iter().flatten().collect()
}
