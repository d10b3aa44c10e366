//! Reads that a validation is known to make later, begun early so that a store can use every core for them.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use lsh_rdf::vocab::rdf;
use lsh_rdf::{ExpectedReads, Graph, TermId};

use crate::{Form, Formula, Logic, Target, Theory};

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

/// Does `work`, while another thread reads the types of the subjects of `changed`. A store remembers those, and they
/// are needed next, to tell which of the nodes are targeted.
pub(super) fn while_reading_types<R>(
    theory: &Theory,
    graph: &dyn Graph,
    changed: &[[TermId; 3]],
    work: impl FnOnce() -> R,
) -> R {
    let targets_classes = theory.axioms().any(|(_, axiom)| matches!(axiom.target, Target::Class(_)));
    if changed.len() < MIN_NODES || !targets_classes {
        return work();
    }
    let rdf_type = graph.id(rdf::TYPE.into());
    let is_done = AtomicBool::new(false);
    let read_types = || {
        for &[subject, ..] in changed {
            // A failure is left for the read that meets it again.
            if is_done.load(Ordering::Relaxed) || graph.objects(subject, rdf_type).is_err() {
                return;
            }
        }
    };
    thread::scope(|scope| {
        // If the system refuses a thread, the types are read when they are needed.
        let _ = thread::Builder::new().spawn_scoped(scope, read_types);
        let result = work();
        is_done.store(true, Ordering::Relaxed);
        result
    })
}
