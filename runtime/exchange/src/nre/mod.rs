//! Certain answers to forward nested regular expressions (NREs).
//!
//! An NRE is a path that can also test the node that it has reached. If it has no inverse step, then what it
//! relates in a universal simulation solution it relates in every solution. So its certain answers are its
//! answers in that one solution, without the pairs that have an invented value.

mod evaluate;
mod parse;

use lsh_diagnostic::{Code, Diagnostic, FileId};
use lsh_memory::OutOfMemory;
use lsh_rdf::{Graph, Overlay, Path, Prefixes, TermId, TripleSet, term_order};
use oxrdf::{Term, TermRef};

use crate::memory::{charge_for_entry, try_push};
use crate::solution::BYTES_PER_ADDED_TRIPLE;
use crate::{Result, Solution};
use evaluate::{NodeSet, PathEvaluator};

/// A forward nested regular expression.
#[derive(Debug)]
pub struct PathQuery(Path<Step>);

#[derive(Clone, Debug)]
enum Step {
    /// Follows an edge of this predicate.
    Edge(Term),
    /// Follows an edge of any predicate but these.
    EdgeExcept(Vec<Term>),
    /// Stays at the node, if the node is this term.
    Is(Term),
    /// Stays at the node, if the path leads anywhere from it.
    Nested(Box<Path<Step>>),
}

pub struct Answers {
    /// The pairs of nodes that the path relates in every solution, sorted.
    pub pairs: Vec<[Term; 2]>,
    /// Whether the path relates some nodes in every solution. It can do so through invented values alone.
    pub is_satisfied: bool,
}

impl PathQuery {
    pub fn parse(text: &str, file: FileId, prefixes: &Prefixes) -> Result<Self> {
        parse::parse(text, file, prefixes).map(Self)
    }

    pub fn certain_answers(&self, solution: &Solution) -> Result<Answers> {
        self.evaluate(solution).map_err(|cause| {
            Diagnostic::new(Code::Limit, format!("the answers pass the memory limit: {cause}")).into()
        })
    }

    fn evaluate(&self, solution: &Solution) -> std::result::Result<Answers, OutOfMemory> {
        let exported = &solution.exported;
        lsh_memory::charge((solution.implied.len() + solution.invented.len()) * BYTES_PER_ADDED_TRIPLE)?;
        let added = TripleSet::from([&solution.implied[..], &solution.invented].concat());
        let graph = Overlay::on(exported, &added);

        let mut nodes = NodeSet::default();
        for [subject, _, object] in exported.matching([None; 3]).chain(added.matching([None; 3])) {
            for node in [subject, object] {
                charge_for_entry::<TermId>(nodes.len(), nodes.capacity())?;
                nodes.insert(node);
            }
        }

        let is_invented = |node| solution.written_as.contains_key(&node);
        let mut evaluator = PathEvaluator::new(&graph);
        let mut pairs = Vec::new();
        let mut is_satisfied = false;
        for start in nodes {
            for end in evaluator.reachable_from(&self.0, start)? {
                is_satisfied = true;
                if !is_invented(start) && !is_invented(end) {
                    try_push(&mut pairs, [to_owned(exported.term(start))?, to_owned(exported.term(end))?])?;
                }
            }
        }
        pairs.sort_unstable_by(|[left_start, left_end], [right_start, right_end]| {
            let by_start = term_order(left_start.as_ref(), right_start.as_ref());
            by_start.then_with(|| term_order(left_end.as_ref(), right_end.as_ref()))
        });
        Ok(Answers { pairs, is_satisfied })
    }
}

/// Copies `term` within the memory budget.
fn to_owned(term: TermRef<'_>) -> std::result::Result<Term, OutOfMemory> {
    lsh_memory::charge(lsh_rdf::heap_size(term))?;
    Ok(term.into_owned())
}
