//! Proofs that a node has few values, and of the other constraints that losing values cannot break.
//!
//! There are two arguments. Either any two values that the output gives to the node are the same term, or the
//! values are all copied from a *source*: a path of the input, on which the input's shapes put a limit.

use lsh_rdf::Path;
use lsh_shacl::logic::Pair;
use lsh_shacl::{AxiomId, Const, Formula, PathId};

use super::Slot;
use super::prover::{Prover, Step};
use super::scenario::{Followed, Goal, Node, Scenario};
use super::suppose::{Emission, Focus, SupposedTriple};
use crate::facts::{Fact, Var};
use crate::support::{Support, UNCONDITIONAL, all_of};

/// The values of `step` at `node` in the output that meet `shape`, which is about the term alone.
#[derive(Clone, Copy)]
struct CountedValues {
    node: Node,
    step: Step,
    shape: Formula,
}

/// What two solutions are compared by.
#[derive(Clone, Copy)]
enum Compared {
    /// The value that each gives to the node.
    Value,
    Variable(Var),
}

/// Where in the input the values of a step come from.
struct Source {
    /// A path that has all the values among its own. There is none if there are no values.
    path: Option<PathId>,
    axioms: Vec<AxiomId>,
}

impl Prover<'_> {
    /// Proves that `node` has at most `limit` values of `path` that meet `shape`.
    pub(super) fn at_most(
        &mut self,
        scenario: &Scenario,
        node: Node,
        limit: u64,
        path: PathId,
        shape: Formula,
    ) -> Support {
        let has_none = self.logic.every(path, !shape);
        let Some(step) = self.as_step(path) else { return self.holds(scenario, node, has_none) };
        let triples: Vec<usize> = self.query.emitting(step.predicate).collect();
        // Only a shape about the term alone is sure to mean the same in the input.
        let shape = if self.logic.is_about_term(shape) { shape } else { Formula::TRUE };
        let counted = CountedValues { node, step, shape };
        self.has_one_value(scenario, counted, &triples)
            .or_else(|| self.at_most_by_source(scenario, counted, limit))
            .or_else(|| self.holds(scenario, node, has_none))
    }

    /// Proves that any two of the `counted` values that `triples` give are one term.
    fn has_one_value(&mut self, scenario: &Scenario, counted: CountedValues, triples: &[usize]) -> Support {
        let mut axioms = Vec::new();
        for (index, &first) in triples.iter().enumerate() {
            for &second in &triples[index..] {
                let slot = self.query.triples[first][counted.step.end];
                let is_same_blank = slot.is_blank() && slot == self.query.triples[second][counted.step.end];
                let comparisons = match &self.query.key {
                    // Two solutions create two blank nodes, so there must be only one solution.
                    Some(key) if is_same_blank && scenario.creator(counted.node).is_none() => {
                        key.iter().copied().map(Compared::Variable).collect()
                    }
                    _ => vec![Compared::Value],
                };
                for compared in comparisons {
                    axioms.extend(self.solutions_agree(scenario, counted, first, second, compared)?);
                }
            }
        }
        Some(axioms)
    }

    /// Proves that two solutions, which give a counted value by the triples `first` and `second`, agree.
    fn solutions_agree(
        &mut self,
        scenario: &Scenario,
        counted: CountedValues,
        first: usize,
        second: usize,
        compared: Compared,
    ) -> Support {
        let mut axioms = Vec::new();
        for once in self.suppose_counted_value(scenario, counted, first, compared) {
            for twice in self.suppose_counted_value(&once.scenario, counted, second, compared) {
                let support = self
                    .are_same(&twice.scenario, once.node, twice.node, &mut Vec::new())
                    .or_else(|| self.rules_out(&twice.scenario));
                let Some(used) = support else {
                    self.leave_open_with_doubled_edges(&twice.scenario);
                    return None;
                };
                axioms.extend(used);
                axioms.extend(twice.scenario.axioms);
            }
        }
        Some(axioms)
    }

    /// The ways for `triple` to give a counted value. The focus of each is the node to be compared.
    fn suppose_counted_value(
        &mut self,
        scenario: &Scenario,
        counted: CountedValues,
        triple: usize,
        compared: Compared,
    ) -> Vec<Focus> {
        let mut supposed = SupposedTriple::from_node(triple, counted.node, counted.step);
        if let Compared::Variable(var) = compared {
            supposed.also_bound = Some(var);
        }
        let mut ways = Vec::new();
        for Emission { mut scenario, nodes } in self.suppose_triple(scenario, supposed) {
            let value = nodes[counted.step.end];
            if scenario.add(Fact::Is(value, counted.shape), self.logic).is_err() {
                continue;
            }
            let bound = supposed.also_bound.and_then(|var| scenario.solutions.last()?.get(Slot::Var(var)));
            ways.push(Focus { scenario, node: bound.unwrap_or(value) });
        }
        ways
    }

    /// Proves that two nodes are one term: each is the only value of one path at the same node, or they are
    /// computed alike from the same terms. `pending` has the pairs whose proofs wait for this one.
    fn are_same(
        &mut self,
        scenario: &Scenario,
        a: Node,
        b: Node,
        pending: &mut Vec<(Node, Node)>,
    ) -> Support {
        let a = scenario.find(a);
        let b = scenario.find(b);
        if a == b {
            return UNCONDITIONAL;
        }
        if pending.contains(&(a, b)) || !self.spend() {
            return None;
        }
        pending.push((a, b));
        let support = self.are_same_by_some_facts(scenario, a, b, pending);
        pending.pop();
        support
    }

    fn are_same_by_some_facts(
        &mut self,
        scenario: &Scenario,
        a: Node,
        b: Node,
        pending: &mut Vec<(Node, Node)>,
    ) -> Support {
        let facts_about = |node| scenario.facts.iter().filter(move |fact| fact.arguments().contains(&node));
        for about_a in facts_about(a) {
            for about_b in facts_about(b).filter(|fact| fact.is_like(about_a)) {
                let support = match (about_a, about_b) {
                    (Fact::Computed(first), Fact::Computed(second))
                        if first.result == Some(a) && second.result == Some(b) =>
                    {
                        let arguments = first.arguments.iter().zip(second.arguments.iter());
                        all_of(arguments.map(|(&x, &y)| self.are_same(scenario, x, y, pending)))
                    }
                    (&Fact::Edge(x, path, to_a), &Fact::Edge(y, _, to_b)) if to_a == a && to_b == b => {
                        self.share_single_value(scenario, x, y, path, pending)
                    }
                    (&Fact::Edge(from_a, path, x), &Fact::Edge(from_b, _, y))
                        if from_a == a && from_b == b =>
                    {
                        let inverse = self.logic.inverse(path);
                        self.share_single_value(scenario, x, y, inverse, pending)
                    }
                    _ => None,
                };
                if support.is_some() {
                    return support;
                }
            }
        }
        None
    }

    /// Proves that `x` and `y` are one term, and that it has at most one value of `path` in the input.
    fn share_single_value(
        &mut self,
        scenario: &Scenario,
        x: Node,
        y: Node,
        path: PathId,
        pending: &mut Vec<(Node, Node)>,
    ) -> Support {
        let mut axioms = self.are_same(scenario, x, y, pending)?;
        let is_single = self.logic.at_most(1, path, Formula::TRUE);
        axioms.extend(self.entails(scenario, x, is_single).or_else(|| self.entails(scenario, y, is_single))?);
        Some(axioms)
    }

    /// Records that a counterexample may need one of the scenario's edges twice, from either of its ends.
    fn leave_open_with_doubled_edges(&mut self, scenario: &Scenario) {
        if self.open_goals.is_none() {
            return;
        }
        self.leave_open(scenario, Vec::new());
        for (index, fact) in scenario.facts.iter().enumerate().rev() {
            let Fact::Edge(from, path, to) = *fact else { continue };
            let inverse = self.logic.inverse(path);
            let value = scenario.describe_beyond(to, Followed::Forward(index), self.logic);
            let two_values = self.logic.at_least(2, path, value);
            self.leave_open(scenario, vec![Goal { node: from, shape: two_values }]);
            let owner = scenario.describe_beyond(from, Followed::Backward(index), self.logic);
            let two_owners = self.logic.at_least(2, inverse, owner);
            self.leave_open(scenario, vec![Goal { node: to, shape: two_owners }]);
        }
    }

    /// The source of the values of `step` that `triples` give to `node`, if they are all copied.
    fn source(&mut self, scenario: &Scenario, node: Node, step: Step, triples: &[usize]) -> Option<Source> {
        let mut paths = Vec::new();
        let mut axioms = Vec::new();
        for &triple in triples {
            let supposed = SupposedTriple::from_node(triple, node, step);
            for Emission { scenario, nodes } in self.suppose_triple(scenario, supposed) {
                match self.path_between(&scenario, node, nodes[step.end]) {
                    Some(path) => paths.push(path),
                    None => axioms.extend(self.rules_out(&scenario)?),
                }
                axioms.extend(scenario.axioms);
            }
        }
        if paths.is_empty() {
            return Some(Source { path: None, axioms });
        }
        paths.sort();
        paths.dedup();
        Some(Source { path: Some(self.logic.intern_path(Path::alternative(paths))), axioms })
    }

    /// The path of an edge that joins `start` to `end`, in that direction.
    fn path_between(&self, scenario: &Scenario, start: Node, end: Node) -> Option<Path<Const>> {
        let start = scenario.find(start);
        let end = scenario.find(end);
        scenario.facts.iter().find_map(|fact| match *fact {
            Fact::Edge(from, path, to) if from == start && to == end => Some(self.logic.path(path).clone()),
            Fact::Edge(from, path, to) if to == start && from == end => Some(self.logic.path(path).inverse()),
            _ => None,
        })
    }

    /// Counts one for each triple that gives a single value, and asks the input about the copied values.
    fn at_most_by_source(&mut self, scenario: &Scenario, counted: CountedValues, limit: u64) -> Support {
        let CountedValues { node, step, shape } = counted;
        let mut copying_triples = Vec::new();
        let mut single_values = 0;
        let mut axioms = Vec::new();
        for triple in self.query.emitting(step.predicate) {
            if self.source(scenario, node, step, &[triple]).is_some() {
                copying_triples.push(triple);
            } else {
                axioms.extend(self.has_one_value(scenario, counted, &[triple])?);
                single_values += 1;
            }
        }
        let source = self.source(scenario, node, step, &copying_triples)?;
        let remaining = limit.checked_sub(single_values)?;
        let has_few = source.path.map_or(Formula::TRUE, |path| self.logic.at_most(remaining, path, shape));
        let support = self.entails(scenario, node, has_few);
        let values = self.values(scenario, node, step);
        if support.is_none()
            && let Some(value) = values.first()
        {
            self.leave_open(&value.scenario, vec![Goal { node, shape: !has_few }]);
        }
        all_of([Some(axioms), Some(source.axioms), support])
    }

    /// The source of all the values of `path` at `node`.
    fn source_of_all(&mut self, scenario: &Scenario, node: Node, path: PathId) -> Option<Source> {
        let step = self.as_step(path)?;
        let triples: Vec<usize> = self.query.emitting(step.predicate).collect();
        self.source(scenario, node, step, &triples)
    }

    /// Proves `sh:uniqueLang`: the source has it, or there is at most one value with a language.
    pub(super) fn unique_lang(&mut self, scenario: &Scenario, node: Node, path: PathId) -> Support {
        if let Some(source) = self.source_of_all(scenario, node, path) {
            let is_unique = source.path.map_or(Formula::TRUE, |path| self.logic.unique_lang(path));
            if let Some(axioms) = self.require_of_input(scenario, node, is_unique) {
                return Some([source.axioms, axioms].concat());
            }
        }
        let has_language = self.logic.tagged();
        self.at_most(scenario, node, 1, path, has_language)
    }

    /// Proves a constraint on the values of `path` and those of `other_path`.
    pub(super) fn pair(
        &mut self,
        scenario: &Scenario,
        node: Node,
        relation: Pair,
        path: PathId,
        other_path: PathId,
    ) -> Support {
        let left_is_empty = self.logic.every(path, Formula::FALSE);
        let right_is_empty = self.logic.every(other_path, Formula::FALSE);
        // Equality does not survive the loss of values, so the sources say nothing about it.
        if relation == Pair::Equals {
            return all_of([
                self.holds(scenario, node, left_is_empty),
                self.holds(scenario, node, right_is_empty),
            ]);
        }
        if relation == Pair::SubsetOf {
            return self.holds(scenario, node, left_is_empty);
        }
        self.pair_by_sources(scenario, node, relation, path, other_path)
            .or_else(|| self.holds(scenario, node, left_is_empty))
            .or_else(|| self.holds(scenario, node, right_is_empty))
    }

    fn pair_by_sources(
        &mut self,
        scenario: &Scenario,
        node: Node,
        relation: Pair,
        left: PathId,
        right: PathId,
    ) -> Support {
        let left = self.source_of_all(scenario, node, left);
        let right = self.source_of_all(scenario, node, right);
        let (Some(left), Some(right)) = (left, right) else { return None };
        let are_related = self.logic.pair(relation, left.path?, right.path?);
        all_of([Some(left.axioms), Some(right.axioms), self.require_of_input(scenario, node, are_related)])
    }
}
