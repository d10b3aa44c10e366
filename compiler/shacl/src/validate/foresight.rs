//! Telling the graph beforehand which predicates a validation will read, so that a store can scan them side by side.

use std::collections::BTreeMap;

use lsh_rdf::vocab::rdf;
use lsh_rdf::{ExpectedReads, Graph, TermId};

use crate::{Form, Formula, Logic};

/// For fewer nodes than this, it does not matter how a predicate is read.
const MIN_NODES: usize = 1000;

/// Each of `jobs` is a formula, and the number of nodes at which it will be evaluated.
pub(super) fn announce_reads(logic: &Logic, graph: &dyn Graph, jobs: impl Iterator<Item = (Formula, usize)>) {
    // Jobs mostly share their nodes, and a second read of a node costs nothing.
    let mut most_nodes: BTreeMap<TermId, usize> = BTreeMap::new();
    for (formula, nodes) in jobs.filter(|&(_, nodes)| nodes >= MIN_NODES) {
        for predicate in predicates_of(logic, graph, formula) {
            let most = most_nodes.entry(predicate).or_default();
            *most = nodes.max(*most);
        }
    }
    let reads: Vec<ExpectedReads> =
        most_nodes.into_iter().map(|(predicate, nodes)| ExpectedReads { predicate, nodes }).collect();
    if !reads.is_empty() {
        graph.prefetch(&reads, &|| graph.check_cancelled().is_ok());
    }
}

fn predicates_of(logic: &Logic, graph: &dyn Graph, formula: Formula) -> Vec<TermId> {
    let mut predicates = Vec::new();
    for part in logic.subformulas([formula]) {
        let paths = match *logic.form(part) {
            Form::AtLeast(_, path, _) | Form::UniqueLang(path) => vec![path],
            Form::Pair(_, left, right) => vec![left, right],
            Form::Class(_) => {
                predicates.push(graph.id(rdf::TYPE.into()));
                continue;
            }
            _ => continue,
        };
        for predicate in paths.into_iter().flat_map(|path| logic.path(path).predicates()) {
            predicates.push(graph.id(logic.term(predicate)));
        }
    }
    predicates
}
