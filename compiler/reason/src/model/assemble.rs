//! One example from many small ones.
//!
//! Every target node is in every graph, so a search for one example has to describe them all at once. When there
//! are many, it is far cheaper to find a small graph for each node and each goal, and to validate their union.

use indexmap::IndexSet;
use lsh_rdf::{Graph, Index};
use lsh_shacl::validate::Evaluator;
use lsh_shacl::{Const, Formula, Logic};
use oxrdf::{BlankNode, NamedNode, Term, Triple};
use rustc_hash::FxHashSet;

use super::{Finder, TargetNodes, triple};
use crate::Example;
use crate::search::{Assumptions, Outcome, Scope, Search};

/// With fewer target nodes, one search gives smaller examples and is quick enough.
const MIN_TARGET_NODES: usize = 9;

/// The IRIs that stand for any node at all begin with this.
const INVENTED_NAMESPACE: &str = "http://example.org/";

/// An example of `goal`, if the theory has many target nodes and their examples fit together.
pub fn example(logic: &mut Logic, assumptions: Assumptions<'_>, goal: Formula) -> Option<Example> {
    let mut assembly = Assembly::new(logic, assumptions)?;
    let focus = assembly.add(goal)?;
    assembly.add_target_nodes()?;
    let triples = assembly.triples.into_iter().collect();
    Finder::new(logic, assumptions.theory, goal).confirm(triples, focus).ok()
}

/// For each of `goals`, whether one assembled graph was confirmed to have a node that meets it.
pub fn satisfied(logic: &mut Logic, assumptions: Assumptions<'_>, goals: &[Formula]) -> Option<Vec<bool>> {
    let mut assembly = Assembly::new(logic, assumptions)?;
    assembly.add_target_nodes()?;
    let foci: Vec<Option<Term>> = goals.iter().map(|&goal| assembly.add(goal)).collect();
    let mut triples: Vec<Triple> = assembly.triples.into_iter().collect();
    triples.extend(assumptions.theory.hierarchy_triples(logic));
    let graph = Index::from_triples(&triples);
    if !lsh_shacl::validate::satisfies(assumptions.theory, logic, &graph) {
        return None;
    }
    let mut evaluator = Evaluator::new(logic, &graph);
    let mut satisfied = Vec::new();
    for (&goal, focus) in goals.iter().zip(foci) {
        let is_met =
            focus.is_some_and(|focus| matches!(evaluator.holds(goal, graph.id(focus.as_ref())), Ok(true)));
        satisfied.push(is_met);
    }
    Some(satisfied)
}

struct Assembly<'a> {
    logic: &'a mut Logic,
    assumptions: Assumptions<'a>,
    triples: IndexSet<Triple>,
    /// The constants that have their triples. Giving them more could break an upper count.
    described: FxHashSet<Const>,
    /// How many small examples have been added.
    parts: usize,
}

impl<'a> Assembly<'a> {
    fn new(logic: &'a mut Logic, assumptions: Assumptions<'a>) -> Option<Self> {
        if assumptions.theory.target_nodes().len() < MIN_TARGET_NODES {
            return None;
        }
        Some(Self { logic, assumptions, triples: IndexSet::new(), described: FxHashSet::default(), parts: 0 })
    }

    fn add_target_nodes(&mut self) -> Option<()> {
        for &node in self.assumptions.theory.target_nodes() {
            if !self.described.contains(&node) {
                let is_node = self.logic.one_of([node]);
                self.add(is_node)?;
            }
        }
        Some(())
    }

    /// Adds an example of `goal` that ignores the target nodes which it does not need, and gives its focus.
    fn add(&mut self, goal: Formula) -> Option<Term> {
        let mut search = Search::new(self.logic, self.assumptions, &[]);
        let Outcome::Open(roots) = search.run(&[goal], Scope::GoalOnly) else { return None };
        let (frames, _) = search.finish();
        let mut finder = Finder::new(self.logic, self.assumptions.theory, goal);
        finder.target_nodes = TargetNodes::Mentioned;
        let part = finder.unravel(&frames, &roots)?;

        self.parts += 1;
        let mut newly_described = Vec::new();
        for own in part.triples {
            let subject = Term::from(own.subject);
            if let Some(constant) = self.logic.find_constant(subject.as_ref()) {
                if self.described.contains(&constant) {
                    continue;
                }
                newly_described.push(constant);
            }
            let renamed =
                triple(&self.rename_apart(subject), &own.predicate.into(), &self.rename_apart(own.object));
            self.triples.extend(renamed);
        }
        self.described.extend(newly_described);
        Some(self.rename_apart(part.focus))
    }

    /// Gives an invented node a name that no other part has.
    fn rename_apart(&self, term: Term) -> Term {
        if self.logic.find_constant(term.as_ref()).is_some() {
            return term;
        }
        match term {
            Term::NamedNode(iri) if iri.as_str().starts_with(INVENTED_NAMESPACE) => {
                NamedNode::new_unchecked(format!("{}-{}", iri.as_str(), self.parts)).into()
            }
            Term::BlankNode(node) => {
                BlankNode::new_unchecked(format!("{}-{}", node.as_str(), self.parts)).into()
            }
            other => other,
        }
    }
}
