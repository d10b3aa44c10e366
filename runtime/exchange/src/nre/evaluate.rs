//! Evaluates a nested regular expression, one set of nodes at a time.
//!
//! Each level of nested tests or of repetitions would multiply the work. So the results of a test, and of a
//! repetition inside another, are remembered for each node. A subexpression is identified by its address.

use lsh_memory::OutOfMemory;
use lsh_rdf::{ActiveGraph, Graph, Path, TermId};
use oxrdf::Term;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Step;
use crate::memory::charge_for_entry;

pub type NodeSet = FxHashSet<TermId>;

/// A subexpression, and a node to start from.
type MemoKey = (*const Path<Step>, TermId);

#[derive(Clone, Copy)]
enum Context {
    /// The subexpression is evaluated once for each start.
    Once,
    /// The subexpression is evaluated in each round of a repetition.
    InRepetition,
}

pub struct PathEvaluator<'a> {
    graph: &'a dyn Graph,
    /// Whether the path of a nested test leads anywhere.
    tests: FxHashMap<MemoKey, bool>,
    /// Where the body of a repetition leads when it is followed once or more.
    closures: FxHashMap<MemoKey, NodeSet>,
}

impl<'a> PathEvaluator<'a> {
    pub fn new(graph: &'a dyn Graph) -> Self {
        Self { graph, tests: FxHashMap::default(), closures: FxHashMap::default() }
    }

    pub fn reachable_from(&mut self, path: &Path<Step>, start: TermId) -> Result<NodeSet, OutOfMemory> {
        self.follow(path, NodeSet::from_iter([start]), Context::Once)
    }

    /// The nodes that `path` leads to from any of `nodes`.
    fn follow(
        &mut self,
        path: &Path<Step>,
        mut nodes: NodeSet,
        context: Context,
    ) -> Result<NodeSet, OutOfMemory> {
        match path {
            Path::Forward(step) => return self.step(step, nodes),
            Path::Backward(_) => unreachable!("the parser refuses inverse steps"),
            Path::Sequence(steps) => {
                for step in steps {
                    nodes = self.follow(step, nodes, context)?;
                }
            }
            Path::Alternative(options) => {
                let starts = std::mem::take(&mut nodes);
                for option in options {
                    nodes.extend(self.follow(option, starts.clone(), context)?);
                }
            }
            Path::ZeroOrOne(inner) => nodes.extend(self.follow(inner, nodes.clone(), context)?),
            Path::ZeroOrMore(body) => nodes.extend(self.repeat(body, nodes.clone(), context)?),
            Path::OneOrMore(body) => return self.repeat(body, nodes, context),
        }
        Ok(nodes)
    }

    fn step(&mut self, step: &Step, nodes: NodeSet) -> Result<NodeSet, OutOfMemory> {
        let mut reached = NodeSet::default();
        match step {
            Step::Edge(predicate) => {
                return self.objects(&nodes, Some(self.graph.id(predicate.as_ref())), &[]);
            }
            Step::EdgeExcept(excluded) => return self.objects(&nodes, None, excluded),
            Step::Is(term) => {
                let node = self.graph.id(term.as_ref());
                if nodes.contains(&node) {
                    reached.insert(node);
                }
            }
            Step::Nested(path) => {
                for node in nodes {
                    if self.leads_anywhere(path, node)? {
                        reached.insert(node);
                    }
                }
            }
        }
        Ok(reached)
    }

    /// The objects of the edges from `nodes` that match `predicate` and have none of the `excluded` predicates.
    fn objects(
        &self,
        nodes: &NodeSet,
        predicate: Option<TermId>,
        excluded: &[Term],
    ) -> Result<NodeSet, OutOfMemory> {
        let mut objects = NodeSet::default();
        for &node in nodes {
            for quad in self.graph.quads([Some(node), predicate, None], ActiveGraph::Union) {
                let ([_, predicate, object], _) =
                    quad.expect("a solution is in memory, so reading it cannot fail");
                if !excluded.iter().any(|term| term.as_ref() == self.graph.term(predicate)) {
                    charge_for_entry::<TermId>(objects.len(), objects.capacity())?;
                    objects.insert(object);
                }
            }
        }
        Ok(objects)
    }

    fn leads_anywhere(&mut self, path: &Path<Step>, node: TermId) -> Result<bool, OutOfMemory> {
        let key: MemoKey = (path, node);
        if let Some(&known) = self.tests.get(&key) {
            return Ok(known);
        }
        let leads_anywhere = !self.reachable_from(path, node)?.is_empty();
        charge_for_entry::<(MemoKey, bool)>(self.tests.len(), self.tests.capacity())?;
        self.tests.insert(key, leads_anywhere);
        Ok(leads_anywhere)
    }

    /// The nodes that `body` leads to from any of `nodes`, when it is followed once or more.
    fn repeat(
        &mut self,
        body: &Path<Step>,
        nodes: NodeSet,
        context: Context,
    ) -> Result<NodeSet, OutOfMemory> {
        if let Context::Once = context {
            return self.closure(body, nodes);
        }
        let mut reached = NodeSet::default();
        for node in nodes {
            let key: MemoKey = (body, node);
            if !self.closures.contains_key(&key) {
                let closure = self.closure(body, NodeSet::from_iter([node]))?;
                lsh_memory::charge(2 * closure.capacity() * size_of::<TermId>())?;
                charge_for_entry::<(MemoKey, NodeSet)>(self.closures.len(), self.closures.capacity())?;
                self.closures.insert(key, closure);
            }
            reached.extend(&self.closures[&key]);
        }
        Ok(reached)
    }

    fn closure(&mut self, body: &Path<Step>, mut frontier: NodeSet) -> Result<NodeSet, OutOfMemory> {
        let mut reached = NodeSet::default();
        while !frontier.is_empty() {
            frontier = self.follow(body, frontier, Context::InRepetition)?;
            frontier.retain(|&node| reached.insert(node));
        }
        Ok(reached)
    }
}
