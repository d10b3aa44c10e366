//! Proofs that a node has few values, and of the other constraints that losing values cannot break.

use lsh_rdf::Path;
use lsh_shacl::logic::Pair;
use lsh_shacl::{Const, Formula, PathId};

use super::Slot;
use super::prove::{Prover, Step};
use super::scenario::{Node, Scenario};
use crate::expression::{Support, all};
use crate::facts::{Fact, Var};

impl Prover<'_> {
    /// Why `node` has at most `limit` values of `path` that meet `shape`.
    pub(super) fn at_most(
        &mut self,
        scenario: &Scenario,
        node: Node,
        limit: u64,
        path: PathId,
        shape: Formula,
    ) -> Support {
        let none = self.logic.every(path, !shape);
        let Some(step) = self.step(path) else { return self.holds(scenario, node, none) };
        let triples: Vec<usize> = self.query.emitting(step.0).collect();
        let counted = if self.logic.is_about_term(shape) { shape } else { Formula::TRUE };
        let found = self
            .has_one_value(scenario, node, step, &triples, counted)
            .or_else(|| self.by_sources(scenario, node, step, limit, counted));
        found.or_else(|| self.holds(scenario, node, none))
    }

    /// Why any two values that `triples` give to `node`, and that meet `counted`, are one term.
    fn has_one_value(
        &mut self,
        scenario: &Scenario,
        node: Node,
        step: Step,
        triples: &[usize],
        counted: Formula,
    ) -> Support {
        let mut axioms = Vec::new();
        for (at, &first) in triples.iter().enumerate() {
            for &second in &triples[at..] {
                let slots = [first, second].map(|it| self.query.triples[it][step.2]);
                // Two solutions make two blank nodes, so there must be only one solution.
                let is_minted = matches!(slots[0], Slot::Minted(_)) && slots[0] == slots[1];
                let compared = if is_minted && scenario.minter(node).is_none() {
                    self.query.key.clone().map(|key| key.into_iter().map(Some).collect())
                } else {
                    Some(vec![None])
                };
                let compared: Vec<Option<Var>> = compared.unwrap_or_else(|| vec![None]);
                for var in compared {
                    axioms.extend(self.agree(scenario, node, step, [first, second], var, counted)?);
                }
            }
        }
        Some(axioms)
    }

    /// Why two solutions that give `node` a value agree on `var`, or without one on that value.
    fn agree(
        &mut self,
        scenario: &Scenario,
        node: Node,
        (predicate, near, far): Step,
        triples: [usize; 2],
        var: Option<Var>,
        counted: Formula,
    ) -> Support {
        let with_value = |prover: &mut Self, scenario: &Scenario, triple| {
            let ways = prover.emitted(scenario, triple, Some(predicate), Some((near, node)), var.as_slice());
            let compared = |(mut scenario, nodes): (Scenario, [Node; 3])| {
                scenario.add(Fact::Is(nodes[far], counted), prover.logic)?;
                let bound = var.and_then(|var| scenario.solutions.last()?.get(Slot::Var(var)));
                Some((scenario, bound.unwrap_or(nodes[far])))
            };
            ways.into_iter().filter_map(compared).collect::<Vec<_>>()
        };
        let mut axioms = Vec::new();
        for (once, a) in with_value(self, scenario, triples[0]) {
            for (twice, b) in with_value(self, &once, triples[1]) {
                let found = self.are_same(&twice, a, b, &mut vec![]).or_else(|| self.rules_out(&twice));
                if found.is_none() {
                    self.doubt_count(&twice, 2);
                }
                axioms.extend(found?.into_iter().chain(twice.axioms));
            }
        }
        Some(axioms)
    }

    /// Why two nodes are one term: each is the only value of one path at the same node, or they are
    /// computed alike from the same terms.
    fn are_same(&mut self, scenario: &Scenario, a: Node, b: Node, trail: &mut Vec<(Node, Node)>) -> Support {
        let (a, b) = (scenario.find(a), scenario.find(b));
        if a == b {
            return Some(vec![]);
        }
        if trail.contains(&(a, b)) {
            return None;
        }
        self.spend()?;
        trail.push((a, b));
        let about = |node| scenario.facts.iter().filter(move |fact| fact.ends().contains(&node));
        let mut pairs =
            about(a).flat_map(|first| about(b).filter(|it| it.is_like(first)).map(move |it| (first, it)));
        let found = pairs.find_map(|pair| match pair {
            (Fact::Computed(first), Fact::Computed(second))
                if (first.result, second.result) == (Some(a), Some(b)) =>
            {
                all(first
                    .arguments
                    .iter()
                    .zip(&*second.arguments)
                    .map(|(&x, &y)| self.are_same(scenario, x, y, trail)))
            }
            (&Fact::Edge(x, path, first), &Fact::Edge(y, _, second)) => {
                let (x, y, path) = match (first, second) == (a, b) {
                    true => (x, y, path),
                    false if (x, y) == (a, b) => (first, second, self.logic.inverse(path)),
                    false => return None,
                };
                let (owners, single) =
                    (self.are_same(scenario, x, y, trail)?, self.logic.at_most(1, path, Formula::TRUE));
                Some(
                    [
                        owners,
                        self.entails(scenario, x, single).or_else(|| self.entails(scenario, y, single))?,
                    ]
                    .concat(),
                )
            }
            _ => None,
        });
        trail.pop();
        found
    }

    /// Notes, for each edge, that it may have to be there `count` times.
    fn doubt_count(&mut self, scenario: &Scenario, count: u64) {
        if self.doubts.is_none() {
            return;
        }
        self.doubt(scenario, vec![]);
        for (at, fact) in scenario.facts.iter().enumerate().rev() {
            if let Fact::Edge(from, path, to) = *fact {
                for (node, path, end, is_forward) in
                    [(from, path, to, true), (to, self.logic.inverse(path), from, false)]
                {
                    let value = scenario.describe_beyond(end, (at, is_forward), self.logic);
                    let several = self.logic.at_least(count, path, value);
                    self.doubt(scenario, vec![(node, several)]);
                }
            }
        }
    }

    /// A path of the input among whose values at `node` are all that `triples` give to it.
    fn source(
        &mut self,
        scenario: &Scenario,
        node: Node,
        (predicate, near, far): Step,
        triples: &[usize],
    ) -> Option<(Option<PathId>, Support)> {
        let (mut paths, mut axioms) = (Vec::new(), Vec::new());
        for &triple in triples {
            for (way, nodes) in self.emitted(scenario, triple, Some(predicate), Some((near, node)), &[]) {
                let ends = (way.find(node), way.find(nodes[far]));
                let edge = way.facts.iter().find_map(|fact| match *fact {
                    Fact::Edge(from, path, to) if (from, to) == ends => Some(self.logic.path(path).clone()),
                    Fact::Edge(from, path, to) if (to, from) == ends => Some(self.logic.path(path).inverse()),
                    _ => None,
                });
                match edge {
                    Some(path) => paths.push(path),
                    None => axioms.extend(self.rules_out(&way)?),
                }
                axioms.extend(way.axioms);
            }
        }
        paths.sort();
        paths.dedup();
        Some(((!paths.is_empty()).then(|| self.logic.intern_path(Path::alternative(paths))), Some(axioms)))
    }

    /// Counts one for each triple that gives a single value, and asks the input about the rest.
    fn by_sources(
        &mut self,
        scenario: &Scenario,
        node: Node,
        step: Step,
        limit: u64,
        counted: Formula,
    ) -> Support {
        let (mut copied, mut singles, mut axioms) = (Vec::new(), 0, Vec::new());
        for triple in self.query.emitting(step.0) {
            if self.source(scenario, node, step, &[triple]).is_some() {
                copied.push(triple);
            } else {
                axioms.extend(self.has_one_value(scenario, node, step, &[triple], counted)?);
                singles += 1;
            }
        }
        let (path, used) = self.source(scenario, node, step, &copied)?;
        let left = limit.checked_sub(singles)?;
        let few = path.map_or(Formula::TRUE, |path| self.logic.at_most(left, path, counted));
        let found = self.entails(scenario, node, few);
        if let (None, Some((witness, _))) = (&found, self.values(scenario, node, step).first()) {
            self.doubt(witness, vec![(node, !few)]);
        }
        all([Some(axioms), used, found])
    }

    /// The source of all values of `path`, or no path if there are none.
    fn whole_source(
        &mut self,
        scenario: &Scenario,
        node: Node,
        path: PathId,
    ) -> Option<(Option<PathId>, Support)> {
        let step = self.step(path)?;
        self.source(scenario, node, step, &self.query.emitting(step.0).collect::<Vec<_>>())
    }

    pub(super) fn unique_lang(&mut self, scenario: &Scenario, node: Node, path: PathId) -> Support {
        let inherited = self.whole_source(scenario, node, path).and_then(|(source, used)| {
            let unique = source.map_or(Formula::TRUE, |it| self.logic.unique_lang(it));
            all([used, self.inherits(scenario, node, unique)])
        });
        let tagged = self.logic.exact_datatype(lsh_rdf::vocab::rdf::LANG_STRING);
        inherited.or_else(|| self.at_most(scenario, node, 1, path, tagged))
    }

    pub(super) fn pair(
        &mut self,
        scenario: &Scenario,
        node: Node,
        relation: Pair,
        path: PathId,
        other: Const,
    ) -> Support {
        let sides = [path, self.logic.step(other)];
        let [left, right] = sides.map(|side| self.logic.every(side, Formula::FALSE));
        if relation == Pair::Equals {
            return all([left, right].map(|empty| self.holds(scenario, node, empty)));
        }
        let [own, others] = sides.map(|side| self.whole_source(scenario, node, side));
        let inherited = own.zip(others).and_then(|((own, first), (others, second))| {
            let Path::Forward(predicate) = *self.logic.path(others?) else { return None };
            let related = self.logic.pair(relation, own?, predicate);
            all([first, second, self.inherits(scenario, node, related)])
        });
        inherited.or_else(|| [left, right].into_iter().find_map(|empty| self.holds(scenario, node, empty)))
    }
}
