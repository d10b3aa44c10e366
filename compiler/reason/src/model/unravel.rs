//! A graph straight from the frames that the search left open. This handles large counts and large
//! shapes graphs, but not what ties separate paths together.

use std::collections::VecDeque;

use indexmap::IndexSet;
use lsh_rdf::vocab::rdf;
use lsh_rdf::{Path, is_resource};
use lsh_shacl::{Const, Form, Formula};
use oxrdf::{NamedNode, Term, Triple};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Finder, triple};
use crate::search::{Edge, Frame, FrameId};
use crate::{Example, values};

/// The most triples that an example may have.
const MAX_TRIPLES: usize = 50_000;
/// Without sharing, the graph can grow exponentially, so that attempt may make only this many nodes.
const MAX_UNSHARED_NODES: usize = 200;

/// A predicate that no shape mentions, for a node that must not be closed.
pub(super) fn other_predicate() -> Term {
    NamedNode::new_unchecked("http://example.org/someOtherProperty").into()
}

/// A node of the graph, with the frame that describes it.
#[derive(Clone)]
struct Node {
    term: Term,
    frame: FrameId,
}

/// One edge of a path.
#[derive(Clone, Copy)]
struct Step {
    predicate: Const,
    is_forward: bool,
}

/// The terms that pass the tests of one frame.
#[derive(Default)]
struct Supply {
    terms: Vec<Term>,
    used: usize,
}

/// The methods of the builder return `None` when it gives up.
struct Builder<'a> {
    finder: &'a Finder<'a>,
    frames: &'a [Frame],
    /// Whether a node of some frame serves again as the neighbour of other nodes.
    shares_nodes: bool,
    triples: IndexSet<Triple>,
    taken: FxHashSet<Term>,
    /// How many more nodes may be made.
    room: usize,
    supplies: FxHashMap<FrameId, Supply>,
    /// For each frame, the nodes made so far.
    nodes: FxHashMap<FrameId, Vec<Term>>,
    /// The nodes that have yet to be given their triples, each with its ancestors from the root down.
    pending: VecDeque<(Node, Vec<Node>)>,
}

impl Finder<'_> {
    pub fn unravel(&mut self, frames: &[Frame], roots: &[FrameId]) -> Option<Example> {
        for shares_nodes in [true, false] {
            let mut builder = Builder {
                finder: self,
                frames,
                shares_nodes,
                room: if shares_nodes { MAX_TRIPLES } else { MAX_UNSHARED_NODES },
                triples: IndexSet::new(),
                taken: FxHashSet::default(),
                supplies: FxHashMap::default(),
                nodes: FxHashMap::default(),
                pending: VecDeque::new(),
            };
            let focus = builder.build(roots);
            let Builder { triples, supplies, .. } = builder;
            let mut supplies: Vec<(FrameId, Supply)> = supplies.into_iter().collect();
            supplies.sort_by_key(|(frame, _)| *frame);
            self.hints =
                supplies.into_iter().flat_map(|(_, supply)| supply.terms.into_iter().take(2)).collect();
            if let Some(focus) = focus
                && let Ok(example) = self.confirm(triples.into_iter().collect(), focus)
            {
                return Some(example);
            }
        }
        None
    }
}

impl Builder<'_> {
    /// Builds the graph, and returns the node of the first root.
    fn build(&mut self, roots: &[FrameId]) -> Option<Term> {
        let mut terms = Vec::new();
        for &root in roots {
            terms.push(self.node(root, &FxHashSet::default(), &[])?);
        }
        while let Some((node, mut branch)) = self.pending.pop_front() {
            branch.push(node.clone());
            self.add_own_triples(&node)?;
            self.add_neighbours(&node, &branch)?;
        }
        terms.into_iter().next()
    }

    /// A node of `frame` that is none of `siblings`. `branch` leads from a root down to its parent.
    fn node(&mut self, frame: FrameId, siblings: &FxHashSet<Term>, branch: &[Node]) -> Option<Term> {
        if let Some(known) = self.reusable_node(frame, siblings, branch) {
            return Some(known);
        }
        self.room = self.room.checked_sub(1)?;
        let term = self.free_term(frame, siblings)?;
        self.taken.insert(term.clone());
        let is_listed = self.frames[frame].domain.is_some();
        let nodes = self.nodes.entry(frame).or_default();
        if !is_listed || !nodes.contains(&term) {
            nodes.push(term.clone());
            let ancestors = if self.shares_nodes { vec![] } else { branch.to_vec() };
            self.pending.push_back((Node { term: term.clone(), frame }, ancestors));
        }
        Some(term)
    }

    fn reusable_node(&self, frame: FrameId, siblings: &FxHashSet<Term>, branch: &[Node]) -> Option<Term> {
        if self.shares_nodes {
            let nodes = self.nodes.get(&frame)?;
            // Siblings were taken in this order, so the first few candidates are known to be used.
            let first = siblings.len().min(nodes.len()).saturating_sub(4);
            return nodes[first..].iter().find(|term| !siblings.contains(*term)).cloned();
        }
        // Without sharing, a frame met for the third time on one branch still has to close the cycle.
        let ancestors: Vec<&Term> =
            branch.iter().filter(|node| node.frame == frame).map(|node| &node.term).collect();
        if ancestors.len() < 2 {
            return None;
        }
        ancestors.into_iter().find(|term| !siblings.contains(*term)).cloned()
    }

    /// A term that passes the tests of `frame`, and that is not yet in use if that can be helped.
    fn free_term(&mut self, frame: FrameId, siblings: &FxHashSet<Term>) -> Option<Term> {
        let is_listed = self.frames[frame].domain.is_some();
        let is_free = |term: &Term| {
            let may_repeat = is_listed || (term.is_literal() && self.shares_nodes);
            !siblings.contains(term) && (may_repeat || !self.taken.contains(term))
        };
        let supply = self.supplies.entry(frame).or_default();
        let first = if is_listed { 0 } else { supply.used };
        let mut free = (first..supply.terms.len()).find(|&index| is_free(&supply.terms[index]));
        if free.is_none() {
            let tests = values::tests_in(self.finder.logic, &self.frames[frame].label);
            let wanted = 2 * (self.taken.len() + siblings.len()) + 4;
            supply.terms = values::examples(self.finder.logic, &tests, wanted);
            free = supply.terms.iter().position(is_free);
        }
        if free.is_none() {
            free = supply.terms.iter().position(|term| term.is_literal() && !siblings.contains(term));
        }
        let index = free?;
        supply.used = index + 1;
        Some(supply.terms[index].clone())
    }

    fn add(&mut self, subject: &Term, predicate: &Term, object: &Term) -> Option<()> {
        self.triples.insert(triple(subject, predicate, object)?);
        if self.triples.len() > MAX_TRIPLES {
            return None;
        }
        Some(())
    }

    /// Adds the triples that give `node` its classes, and that make it fail the closed shapes that it must.
    fn add_own_triples(&mut self, node: &Node) -> Option<()> {
        let frame = &self.frames[node.frame];
        let has_types_as_neighbours = frame.label.iter().any(|&literal| self.describes_a_type(literal));
        for &literal in &frame.label {
            match *self.finder.logic.form(literal) {
                Form::Class(class) if !literal.is_negated() && !has_types_as_neighbours => {
                    self.add(&node.term, &rdf::TYPE.into(), &self.finder.term(class))?;
                }
                Form::InGraph if !literal.is_negated() => {
                    let is_subject = is_resource(node.term.as_ref());
                    let subject = if is_subject { node.term.clone() } else { other_predicate() };
                    self.add(&subject, &other_predicate(), &node.term)?;
                }
                Form::Closed(_) if literal.is_negated() => {
                    self.add(&node.term, &other_predicate(), &node.term)?
                }
                _ => {}
            }
        }
        Some(())
    }

    /// Whether `literal` asks for a value of `rdf:type` by a shape, and not by name.
    fn describes_a_type(&self, literal: Formula) -> bool {
        let logic = &*self.finder.logic;
        let Form::AtLeast(_, path, shape) = *logic.form(literal) else { return false };
        let Path::Forward(predicate) = *logic.path(path) else { return false };
        !literal.is_negated()
            && logic.iri(predicate) == rdf::TYPE.as_str()
            && shape != Formula::TRUE
            && !matches!(logic.form(shape), Form::OneOf(_))
    }

    /// Adds the edges of the frame of `node`, which is the last node of `branch`.
    fn add_neighbours(&mut self, node: &Node, branch: &[Node]) -> Option<()> {
        let logic = &*self.finder.logic;
        let mut edges: Vec<&Edge> = self.frames[node.frame].edges.iter().collect();
        // Single steps come before compound paths, and on one path the neighbours with the fewest terms come first.
        edges.sort_by_key(|edge| {
            let choices = self.frames[edge.frame].domain.as_ref().map_or(usize::MAX, Vec::len);
            (!logic.path(edge.path).is_step(), edge.path, choices)
        });
        for same_path in edges.chunk_by(|a, b| a.path == b.path) {
            let path = logic.path(same_path[0].path);
            let mut steps = Vec::new();
            one_walk(path, &mut steps);
            let (&last, leading) = steps.split_last()?;
            let mut from = node.term.clone();
            for &step in leading {
                from = self.follow(&from, step)?;
            }
            let mut siblings = FxHashSet::default();
            if let [.., parent, _] = branch {
                siblings.insert(parent.term.clone());
            }
            // The parts of a compound path have already given it one value.
            let given = if path.is_step() { 0 } else { 1 };
            for edge in same_path {
                for _ in given..edge.count {
                    let neighbour = match self.node(edge.frame, &siblings, branch) {
                        Some(neighbour) => neighbour,
                        None => self.node(edge.frame, &FxHashSet::default(), branch)?,
                    };
                    self.link(&from, last, &neighbour)?;
                    let is_repeated = !siblings.insert(neighbour);
                    if is_repeated && edge.count > 4 {
                        return None;
                    }
                }
            }
        }
        Some(())
    }

    fn link(&mut self, from: &Term, step: Step, to: &Term) -> Option<()> {
        let predicate = self.finder.term(step.predicate);
        if step.is_forward { self.add(from, &predicate, to) } else { self.add(to, &predicate, from) }
    }

    /// A neighbour of `from` along `step`, which is made up if there is none yet.
    fn follow(&mut self, from: &Term, step: Step) -> Option<Term> {
        let predicate = self.finder.logic.iri(step.predicate);
        for triple in self.triples.iter().filter(|triple| triple.predicate.as_str() == predicate) {
            let subject = Term::from(triple.subject.clone());
            if step.is_forward && subject == *from {
                return Some(triple.object.clone());
            }
            if !step.is_forward && triple.object == *from {
                return Some(subject);
            }
        }
        let next = NamedNode::new_unchecked(format!("http://example.org/link{}", self.triples.len())).into();
        self.link(from, step, &next)?;
        Some(next)
    }
}

/// Appends the steps of one walk that matches `path`.
fn one_walk(path: &Path<Const>, steps: &mut Vec<Step>) {
    match path {
        &Path::Forward(predicate) => steps.push(Step { predicate, is_forward: true }),
        &Path::Backward(predicate) => steps.push(Step { predicate, is_forward: false }),
        Path::Sequence(parts) => {
            for part in parts {
                one_walk(part, steps);
            }
        }
        Path::Alternative(options) => one_walk(&options[0], steps),
        Path::ZeroOrOne(inner) | Path::ZeroOrMore(inner) | Path::OneOrMore(inner) => one_walk(inner, steps),
    }
}
