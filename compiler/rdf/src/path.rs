//! Property paths, and their evaluation as SHACL defines it.

use oxrdf::NamedNode;
use rustc_hash::FxHashSet;
use spargebra::algebra::PropertyPathExpression;

use crate::{Graph, GraphError, Nodes, TermId};

/// A path over predicates of type `P`. Inverses are pushed down to the predicates.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Path<P> {
    Forward(P),
    Backward(P),
    /// With no steps, the path from each node to itself.
    Sequence(Vec<Path<P>>),
    Alternative(Vec<Path<P>>),
    ZeroOrOne(Box<Path<P>>),
    ZeroOrMore(Box<Path<P>>),
    OneOrMore(Box<Path<P>>),
}

impl<P: Clone> Path<P> {
    pub const IDENTITY: Self = Path::Sequence(Vec::new());

    pub fn is_identity(&self) -> bool {
        matches!(self, Path::Sequence(steps) if steps.is_empty())
    }

    /// A flat sequence, so that equal paths are equal values.
    pub fn sequence(steps: impl IntoIterator<Item = Self>) -> Self {
        let mut flat = Vec::new();
        for step in steps {
            match step {
                Path::Sequence(inner) => flat.extend(inner),
                _ => flat.push(step),
            }
        }
        if flat.len() == 1 { flat.remove(0) } else { Path::Sequence(flat) }
    }

    pub fn alternative(options: impl IntoIterator<Item = Self>) -> Self {
        let mut flat = Vec::new();
        for option in options {
            match option {
                Path::Alternative(inner) => flat.extend(inner),
                _ => flat.push(option),
            }
        }
        if flat.len() == 1 { flat.remove(0) } else { Path::Alternative(flat) }
    }

    /// `None` if `predicate` declines one, and for a negated property set, which SHACL does not have.
    pub fn from_sparql(
        path: &PropertyPathExpression,
        predicate: &mut dyn FnMut(&NamedNode) -> Option<P>,
    ) -> Option<Self> {
        let mut convert = |inner| Self::from_sparql(inner, predicate);
        Some(match path {
            PropertyPathExpression::Reverse(inner) => convert(inner)?.inverse(),
            PropertyPathExpression::Sequence(first, second) => {
                Path::sequence([convert(first)?, convert(second)?])
            }
            PropertyPathExpression::Alternative(first, second) => {
                Path::alternative([convert(first)?, convert(second)?])
            }
            PropertyPathExpression::ZeroOrMore(inner) => Path::ZeroOrMore(convert(inner)?.into()),
            PropertyPathExpression::OneOrMore(inner) => Path::OneOrMore(convert(inner)?.into()),
            PropertyPathExpression::ZeroOrOne(inner) => Path::ZeroOrOne(convert(inner)?.into()),
            PropertyPathExpression::NamedNode(iri) => Path::Forward(predicate(iri)?),
            PropertyPathExpression::NegatedPropertySet(_) => return None,
        })
    }

    pub fn inverse(&self) -> Self {
        match self {
            Path::Forward(predicate) => Path::Backward(predicate.clone()),
            Path::Backward(predicate) => Path::Forward(predicate.clone()),
            Path::Sequence(steps) => Path::Sequence(steps.iter().rev().map(Self::inverse).collect()),
            Path::Alternative(options) => Path::Alternative(options.iter().map(Self::inverse).collect()),
            Path::ZeroOrOne(inner) => Path::ZeroOrOne(inner.inverse().into()),
            Path::ZeroOrMore(inner) => Path::ZeroOrMore(inner.inverse().into()),
            Path::OneOrMore(inner) => Path::OneOrMore(inner.inverse().into()),
        }
    }

    pub fn map<Q>(&self, convert: &mut impl FnMut(&P) -> Q) -> Path<Q> {
        match self {
            Path::Forward(predicate) => Path::Forward(convert(predicate)),
            Path::Backward(predicate) => Path::Backward(convert(predicate)),
            Path::Sequence(steps) => Path::Sequence(steps.iter().map(|part| part.map(convert)).collect()),
            Path::Alternative(options) => {
                Path::Alternative(options.iter().map(|part| part.map(convert)).collect())
            }
            Path::ZeroOrOne(inner) => Path::ZeroOrOne(inner.map(convert).into()),
            Path::ZeroOrMore(inner) => Path::ZeroOrMore(inner.map(convert).into()),
            Path::OneOrMore(inner) => Path::OneOrMore(inner.map(convert).into()),
        }
    }

    pub fn predicates(&self) -> Vec<P> {
        let mut found = Vec::new();
        self.map(&mut |predicate| found.push(predicate.clone()));
        found
    }

    /// Whether the path is one edge, in either direction.
    pub fn is_step(&self) -> bool {
        matches!(self, Path::Forward(_) | Path::Backward(_))
    }

    /// Whether `step` alone is plainly one way along the path.
    pub fn includes(&self, step: &Self) -> bool
    where
        P: PartialEq,
    {
        match self {
            Path::Alternative(options) => options.iter().any(|option| option.includes(step)),
            Path::ZeroOrOne(inner) | Path::ZeroOrMore(inner) | Path::OneOrMore(inner) => inner.includes(step),
            _ => self == step,
        }
    }

    /// Whether some step of the path goes from an object of `predicate` to a subject.
    pub fn follows_backwards(&self, predicate: &P) -> bool
    where
        P: PartialEq,
    {
        match self {
            Path::Forward(_) => false,
            Path::Backward(own) => own == predicate,
            Path::Sequence(parts) | Path::Alternative(parts) => {
                parts.iter().any(|part| part.follows_backwards(predicate))
            }
            Path::ZeroOrOne(inner) | Path::ZeroOrMore(inner) | Path::OneOrMore(inner) => {
                inner.follows_backwards(predicate)
            }
        }
    }

    /// Whether it leads from each node to that node itself, along no edge.
    pub fn can_be_empty(&self) -> bool {
        match self {
            Path::Forward(_) | Path::Backward(_) => false,
            Path::Sequence(steps) => steps.iter().all(Self::can_be_empty),
            Path::Alternative(options) => options.iter().any(Self::can_be_empty),
            Path::ZeroOrOne(_) | Path::ZeroOrMore(_) => true,
            Path::OneOrMore(inner) => inner.can_be_empty(),
        }
    }

    pub fn has_closure(&self) -> bool {
        match self {
            Path::Forward(_) | Path::Backward(_) => false,
            Path::Sequence(parts) | Path::Alternative(parts) => parts.iter().any(Self::has_closure),
            Path::ZeroOrOne(inner) => inner.has_closure(),
            Path::ZeroOrMore(_) | Path::OneOrMore(_) => true,
        }
    }

    /// The path in SPARQL syntax.
    pub fn show(&self, name: &impl Fn(&P) -> String) -> String {
        let join = |parts: &[Self], separator: &str| {
            let show = |part: &Self| match part {
                Path::Sequence(_) | Path::Alternative(_) => format!("({})", part.show(name)),
                _ => part.show(name),
            };
            parts.iter().map(show).collect::<Vec<_>>().join(separator)
        };
        let repeat = |inner: &Self, mark: char| match inner {
            Path::Forward(predicate) => format!("{}{mark}", name(predicate)),
            _ => format!("({}){mark}", inner.show(name)),
        };
        match self {
            Path::Forward(predicate) => name(predicate),
            Path::Backward(predicate) => format!("^{}", name(predicate)),
            Path::Sequence(steps) if steps.is_empty() => "itself".into(),
            Path::Sequence(steps) => join(steps, "/"),
            Path::Alternative(options) => join(options, "|"),
            Path::ZeroOrOne(inner) => repeat(inner, '?'),
            Path::ZeroOrMore(inner) => repeat(inner, '*'),
            Path::OneOrMore(inner) => repeat(inner, '+'),
        }
    }
}

pub(crate) const START: usize = 0;
pub(crate) const END: usize = 1;

/// How far a walk along a path has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Position {
    pub node: TermId,
    state: u32,
}

impl Position {
    pub fn start(node: TermId) -> Self {
        Self { node, state: START as u32 }
    }

    /// Whether the node is a value of the path.
    pub fn is_end(self) -> bool {
        self.state == END as u32
    }
}

/// A step and the state that it leads to. A move without a step stays on its node.
type Move<'a, P> = (Option<&'a Path<P>>, usize);

pub struct Automaton<'a, P = TermId> {
    /// For each state, the moves that leave it.
    moves: Vec<Vec<Move<'a, P>>>,
}

impl<'a, P> Automaton<'a, P> {
    pub(crate) fn moves_from(&self, state: usize) -> &[Move<'a, P>] {
        &self.moves[state]
    }
}

impl Automaton<'_> {
    /// Gives `next` each position one move on from `from`.
    pub fn advance(
        &self,
        graph: &dyn Graph,
        from: Position,
        next: &mut dyn FnMut(Position),
    ) -> Result<(), GraphError> {
        for &(step, state) in &self.moves[from.state as usize] {
            let state = state as u32;
            let Some(step) = step else {
                next(Position { node: from.node, state });
                continue;
            };
            for &node in step.values(graph, from.node)?.iter() {
                next(Position { node, state });
            }
        }
        Ok(())
    }
}

/// Receives the nodes that a walk reaches, and says whether to stop.
type Visit<'a, E> = &'a mut dyn FnMut(TermId) -> Result<bool, E>;

impl Path<TermId> {
    /// The distinct nodes that the path leads to from `start`.
    pub fn values<'g>(&self, graph: &'g dyn Graph, start: TermId) -> Result<Nodes<'g>, GraphError> {
        match self {
            Path::Forward(predicate) => graph.objects(start, *predicate),
            Path::Backward(predicate) => graph.subjects(*predicate, start),
            _ => {
                let mut found = Vec::new();
                self.find(graph, start, &mut |node| {
                    found.push(node);
                    Ok::<_, GraphError>(false)
                })?;
                Ok(found.into())
            }
        }
    }

    /// Gives each value to `visit` once, until it returns true, and tells whether it did.
    ///
    /// A search over pairs of a node and a state of the path's automaton, so linear in the graph.
    pub fn find<E: From<GraphError>>(
        &self,
        graph: &dyn Graph,
        start: TermId,
        visit: Visit<'_, E>,
    ) -> Result<bool, E> {
        let automaton = self.automaton();
        let mut seen = FxHashSet::from_iter([Position::start(start)]);
        let mut pending = std::collections::VecDeque::from([Position::start(start)]);
        while let Some(position) = pending.pop_front() {
            if position.is_end() && visit(position.node)? {
                return Ok(true);
            }
            automaton.advance(graph, position, &mut |next| {
                if seen.insert(next) {
                    pending.push_back(next);
                }
            })?;
        }
        Ok(false)
    }
}

impl<P> Path<P> {
    pub fn automaton(&self) -> Automaton<'_, P> {
        let mut moves = vec![vec![], vec![]];
        self.connect(START, END, &mut moves);
        Automaton { moves }
    }

    /// Adds the moves that lead from state `from` to state `to`.
    fn connect<'a>(&'a self, from: usize, to: usize, moves: &mut Vec<Vec<Move<'a, P>>>) {
        let new_state = |moves: &mut Vec<_>| {
            moves.push(vec![]);
            moves.len() - 1
        };
        match self {
            Path::Forward(_) | Path::Backward(_) => moves[from].push((Some(self), to)),
            Path::Sequence(steps) => {
                let mut last = from;
                for step in steps {
                    let next = new_state(moves);
                    step.connect(last, next, moves);
                    last = next;
                }
                moves[last].push((None, to));
            }
            Path::Alternative(options) => options.iter().for_each(|option| option.connect(from, to, moves)),
            Path::ZeroOrOne(inner) => inner.connect(from, to, moves),
            Path::ZeroOrMore(inner) | Path::OneOrMore(inner) => {
                let entry = new_state(moves);
                let exit = new_state(moves);
                moves[from].push((None, entry));
                inner.connect(entry, exit, moves);
                moves[exit].extend([(None, entry), (None, to)]);
            }
        }
        if matches!(self, Path::ZeroOrOne(_) | Path::ZeroOrMore(_)) {
            moves[from].push((None, to));
        }
    }
}
