//! A graph straight from the frames that the search left open. This handles large counts and large
//! shapes graphs, but not what ties separate paths together.

use std::collections::VecDeque;

use indexmap::IndexSet;
use lsh_rdf::Path;
use lsh_rdf::vocab::rdf;
use lsh_shacl::{Const, Form, Formula};
use oxrdf::{NamedNode, Term, Triple};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Finder, triple};
use crate::search::{Edge, Frame, FrameId};
use crate::{Example, values};

/// The most triples that an example may have.
const MAX_TRIPLES: usize = 50_000;

/// A predicate that no shape mentions, for a node that must not be closed.
pub(super) fn other_predicate() -> Term {
    NamedNode::new_unchecked("http://example.org/someOtherProperty").into()
}

/// The nodes from a root down, with their frames.
type Branch = Vec<(Term, FrameId)>;

struct Builder<'a> {
    finder: &'a Finder<'a>,
    frames: &'a [Frame],
    /// Whether a node of some frame serves again as the neighbour of other nodes.
    shares_nodes: bool,
    triples: IndexSet<Triple>,
    taken: FxHashSet<Term>,
    /// How many more nodes may be made.
    room: usize,
    /// For each frame, the terms that pass its tests, and how many of them are used up.
    supply: FxHashMap<FrameId, (Vec<Term>, usize)>,
    /// For each frame, the nodes made so far.
    made: FxHashMap<FrameId, Vec<Term>>,
    /// Nodes still to be given their triples, each with the frames above it.
    pending: VecDeque<(Term, FrameId, Branch)>,
}

impl Finder<'_> {
    pub fn unravel(&mut self, frames: &[Frame], roots: &[FrameId]) -> Option<Example> {
        // Without sharing the graph can grow exponentially, so that attempt gets little room.
        for (shares_nodes, room) in [(true, MAX_TRIPLES), (false, 200)] {
            let mut builder = Builder {
                finder: self,
                frames,
                shares_nodes,
                room,
                triples: IndexSet::new(),
                taken: FxHashSet::default(),
                supply: FxHashMap::default(),
                made: FxHashMap::default(),
                pending: VecDeque::new(),
            };
            let focus = builder.build(roots);
            let Builder { triples, supply, .. } = builder;
            let mut hints: Vec<_> = supply.into_iter().collect();
            hints.sort_by_key(|(frame, _)| *frame);
            self.hints = hints.into_iter().flat_map(|(_, (terms, _))| terms.into_iter().take(2)).collect();
            if let Some(Ok(example)) = focus.map(|focus| self.confirm(triples.into_iter().collect(), focus)) {
                return Some(example);
            }
        }
        None
    }
}

impl Builder<'_> {
    fn build(&mut self, roots: &[FrameId]) -> Option<Term> {
        let nodes: Vec<Term> =
            roots.iter().map(|&root| self.node(root, &FxHashSet::default(), &[])).collect::<Option<_>>()?;
        while let Some((node, frame, mut above)) = self.pending.pop_front() {
            above.push((node.clone(), frame));
            self.describe(&node, frame, &above)?;
        }
        nodes.into_iter().next()
    }

    /// A node of `frame` that is none of `siblings`.
    fn node(
        &mut self,
        frame: FrameId,
        siblings: &FxHashSet<Term>,
        above: &[(Term, FrameId)],
    ) -> Option<Term> {
        let made = self.made.entry(frame).or_default();
        // Without sharing, a frame met for the third time on one branch still has to close the cycle.
        let ancestors: Vec<&Term> = above.iter().filter(|it| it.1 == frame).map(|it| &it.0).collect();
        let reusable = match self.shares_nodes {
            // Siblings were taken in this order, so the first few candidates are known to be used.
            true => made[siblings.len().min(made.len()).saturating_sub(4)..]
                .iter()
                .find(|it| !siblings.contains(*it)),
            false => ancestors.iter().copied().find(|it| ancestors.len() > 1 && !siblings.contains(*it)),
        };
        if let Some(known) = reusable {
            return Some(known.clone());
        }
        self.room = self.room.checked_sub(1)?;
        let logic = &*self.finder.logic;
        let tests: Vec<Formula> = self.frames[frame]
            .label
            .iter()
            .copied()
            .filter(|&it| values::is_about_value(logic, it))
            .collect();
        let is_listed = self.frames[frame].domain.is_some();
        let is_free = |term: &&Term| {
            !siblings.contains(*term)
                && (is_listed || term.is_literal() && self.shares_nodes || !self.taken.contains(*term))
        };
        let (supply, next) = self.supply.entry(frame).or_default();
        let mut free = supply
            .iter()
            .skip(if is_listed { 0 } else { *next })
            .position(|it| is_free(&it))
            .map(|at| at + if is_listed { 0 } else { *next });
        if free.is_none() {
            *supply = values::examples(logic, &tests, 2 * (self.taken.len() + siblings.len()) + 4);
            free = supply
                .iter()
                .position(|it| is_free(&it))
                .or_else(|| supply.iter().position(|it| it.is_literal() && !siblings.contains(it)));
        }
        *next = free? + 1;
        let term = supply[free?].clone();
        self.taken.insert(term.clone());
        if !(is_listed && made.contains(&term)) {
            made.push(term.clone());
            self.pending.push_back((
                term.clone(),
                frame,
                if self.shares_nodes { vec![] } else { above.to_vec() },
            ));
        }
        Some(term)
    }

    fn add(&mut self, subject: &Term, predicate: &Term, object: &Term) -> Option<()> {
        self.triples.insert(triple(subject, predicate, object)?);
        (self.triples.len() <= MAX_TRIPLES).then_some(())
    }

    fn describe(&mut self, node: &Term, id: FrameId, above: &[(Term, FrameId)]) -> Option<()> {
        let (finder, frame) = (self.finder, &self.frames[id]);
        let logic = &*finder.logic;
        let is_type =
            |path| matches!(logic.path(path), Path::Forward(it) if logic.iri(*it) == rdf::TYPE.as_str());
        let is_open = |shape| shape != Formula::TRUE && !matches!(logic.form(shape), Form::OneOf(_));
        let spells_out_types = frame.label.iter().any(|&it| match *logic.form(it) {
            Form::AtLeast(_, path, shape) => !it.is_negated() && is_type(path) && is_open(shape),
            _ => false,
        });
        for &literal in &frame.label {
            match *logic.form(literal) {
                Form::Class(class) if !literal.is_negated() && !spells_out_types => {
                    self.add(node, &rdf::TYPE.into(), &finder.term(class))?
                }
                Form::Closed(_) if literal.is_negated() => self.add(node, &other_predicate(), node)?,
                _ => {}
            }
        }
        let mut edges: Vec<&Edge> = frame.edges.iter().collect();
        edges.sort_by_key(|edge| {
            (
                !logic.path(edge.path).is_step(),
                edge.path,
                self.frames[edge.frame].domain.as_ref().map_or(usize::MAX, Vec::len),
            )
        });
        for same_path in edges.chunk_by(|a, b| a.path == b.path) {
            let mut steps = Vec::new();
            route(logic.path(same_path[0].path), &mut steps);
            let (last, leading) = steps.split_last()?;
            let mut from = node.clone();
            for step in leading {
                from = self.follow(&from, step)?;
            }
            let mut siblings: FxHashSet<Term> =
                above.iter().rev().nth(1).map(|it| it.0.clone()).into_iter().collect();
            for edge in same_path {
                // The parts of a compound path have already given it one value.
                let given = u64::from(!logic.path(edge.path).is_step());
                for _ in given..edge.count {
                    let neighbour = self
                        .node(edge.frame, &siblings, above)
                        .or_else(|| self.node(edge.frame, &FxHashSet::default(), above))?;
                    self.link(&from, last, &neighbour)?;
                    if !siblings.insert(neighbour) && edge.count > 4 {
                        return None;
                    }
                }
            }
        }
        Some(())
    }

    fn link(&mut self, from: &Term, &(predicate, is_forward): &(Const, bool), to: &Term) -> Option<()> {
        let predicate = self.finder.term(predicate);
        if is_forward { self.add(from, &predicate, to) } else { self.add(to, &predicate, from) }
    }

    /// A neighbour of `from` along `step`, which is made up if there is none yet.
    fn follow(&mut self, from: &Term, step: &(Const, bool)) -> Option<Term> {
        let predicate = self.finder.logic.iri(step.0);
        let ends = self
            .triples
            .iter()
            .filter(|it| it.predicate.as_str() == predicate)
            .map(|it| (Term::from(it.subject.clone()), it.object.clone()));
        let known = ends
            .map(|(subject, object)| if step.1 { (subject, object) } else { (object, subject) })
            .find(|(start, _)| start == from);
        let next = known.map_or_else(
            || NamedNode::new_unchecked(format!("http://example.org/link{}", self.triples.len())).into(),
            |(_, end)| end,
        );
        self.link(from, step, &next).map(|()| next)
    }
}

/// One way along `path`, as predicates with their directions.
fn route(path: &Path<Const>, steps: &mut Vec<(Const, bool)>) {
    match path {
        Path::Forward(predicate) => steps.push((*predicate, true)),
        Path::Backward(predicate) => steps.push((*predicate, false)),
        Path::Sequence(parts) => parts.iter().for_each(|part| route(part, steps)),
        Path::Alternative(options) => route(&options[0], steps),
        Path::ZeroOrOne(inner) | Path::ZeroOrMore(inner) | Path::OneOrMore(inner) => route(inner, steps),
    }
}
